"""The sections on the one design that a report shows in full."""

import warnings
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
import tomli_w

from ...kernels.errors import FocalisWarning, InputError, WorkFailed
from ...studies.evaluation import evaluate
from ...studies.figures import reported_figures
from ...studies.performance import Performance
from ...studies.results import Results
from ...studies.study import Study
from ...studies.verification import TOLERANCE, verify
from .. import plots
from ..plots.beams import some_beams, telling_beams
from ..plots.designs import number_column
from ..plots.labels import label, quantity
from ..plots.style import evenly
from .parts import Cell, Column, Fact, Panel, Section, Table, counted, settings_text
from .radiation import contour_section, ground_section, pattern_section

MOST_VERIFIED = 64
"""Beams; `focalis design --verify` checks them all."""
HEADLINE = ("eta_min", "gain_min_dbi", "n_elements", "n_beams", "array_area_wl2", "total_power_w")


@dataclass(frozen=True)
class Chosen:
    """The first recommended design, or else the study file's own."""

    introduction: str
    study: Study
    performance: Performance | None
    """None if it cannot be solved; a caution then says why."""
    figures: dict[str, float]
    cautions: list[str]


def _pick(results: Results) -> tuple[str, Study]:
    best = results.recommended.head(1)
    if best.empty or not results.varied:
        lacking = "No design can be recommended, so this is" if results.varied else "This is"
        return f"{lacking} the design that the study file states.", results.study.with_values()
    row, counter = best.iloc[0], number_column(best)
    keys = settings_text(row, results.varied)
    return f"Recommended design 1, {counter} {row[counter]}: {keys}.", results.study_of(row)


def choose(results: Results) -> Chosen:
    introduction, study = _pick(results)
    performance, figures, refusal = None, {}, []
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", FocalisWarning)
        try:
            solved = evaluate(study)
            figures = {name: getattr(solved, name) for name in reported_figures(study.settings)}
            performance = solved
        except (InputError, WorkFailed) as error:
            refusal = [f"this design cannot be solved: {error}."]
    cautions = [f"{one.message}." for one in caught if issubclass(one.category, FocalisWarning)]
    known = {name: value for name, value in figures.items() if value is not None}
    return Chosen(introduction, study, performance, known, [*dict.fromkeys(refusal + cautions)])


def _check(performance: Performance) -> tuple[bool, str]:
    """Whether the plain solver agrees, and a sentence that says how well."""
    spread = evenly(performance.n_beams, MOST_VERIFIED)
    beams = np.union1d(telling_beams(performance), spread).tolist()
    check = verify(some_beams(performance, beams))
    which = counted(performance.n_beams, "beam")
    if len(beams) < performance.n_beams:
        which = f"{len(beams)} of the {which}, the weakest and the outermost among them"
    verdict = "" if check.agrees else f" That is past the tolerance of {TOLERANCE}: trust neither."
    return check.agrees, (
        f"the plain solver on a finer mesh gives a least η of {check.eta_min:.4f}, and differs by "
        f"at most {check.eta_difference:.1e} in η or {check.gain_difference_db:.4f} dB over "
        f"{which}.{verdict}"
    )


def _panels(performance: Performance) -> Iterator[Panel]:
    yield Panel(
        "Dish, array and rays",
        "From the side and to scale, with the middle, lowest and highest beams (α, β).",
        [plots.side_view(performance)],
    )
    yield Panel(
        "Round the array",
        "The same view, close up.",
        [plots.side_view(performance, close_up=True)],
    )
    yield Panel(
        "Array layout",
        "Each element by the number of beams that use it.",
        [plots.array_layout(performance)],
    )
    yield Panel(
        "Efficiency over the coverage",
        "Each beam's η in its own direction.",
        [plots.efficiency_map(performance)],
    )
    yield Panel(
        "Footprints and clusters",
        "Where a beam's rays land (lines), and the elements that form it (shaded).",
        [plots.footprints(performance)],
    )
    if performance.n_elements > 1:
        yield Panel(
            "Efficiency against cluster size",
            "Before any thinning or limit. The dotted line is this design's size.",
            [plots.cluster_size_curves(performance)],
        )
    if performance.total_power_w is not None:
        yield Panel(
            "Channel power", "With all beams on at once.", [plots.channel_power_map(performance)]
        )


def _figures_table(figures: dict[str, float]) -> Table:
    rows = [
        [Cell(label(name)), Cell(name), Cell(quantity(name, value), value)]
        for name, value in figures.items()
    ]
    columns = [Column("Figure"), Column("Name in results"), Column("Value", is_number=True)]
    return Table(columns, rows, folded="Every figure of merit")


def design_sections(chosen: Chosen) -> list[Section | None]:
    title, performance = "Chosen design", chosen.performance
    if performance is None:
        return [Section("design", title, chosen.introduction, cautions=chosen.cautions)]
    agrees, check = _check(performance)
    figures = chosen.figures
    design = Section(
        "design",
        title,
        chosen.introduction,
        facts=[Fact(label(n), quantity(n, figures[n])) for n in HEADLINE if n in figures],
        passed=[check] if agrees else [],
        cautions=chosen.cautions if agrees else [check, *chosen.cautions],
        panels=list(_panels(performance)),
        tables=[_figures_table(figures)],
        listing=tomli_w.dumps(chosen.study.document),
    )
    of_contour = {n: v for n, v in figures.items() if n == "nu" or n.startswith("contour_")}
    contour = performance.contour if of_contour else None
    return [
        design,
        contour and contour_section(contour, of_contour),
        ground_section(performance, contour),
        pattern_section(performance),
    ]
