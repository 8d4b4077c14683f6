"""The sections on the one design that a report shows in full."""

import warnings
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import partial

import numpy as np
import plotly.graph_objects as go

from ...kernels.errors import FocalisWarning, InputError, WorkFailed
from ...studies.evaluation import evaluate
from ...studies.metrics.performance import Performance
from ...studies.metrics.selection import reported_figures
from ...studies.metrics.verification import TOLERANCE, verify
from ...studies.runs.results import Results
from ...studies.study import Study
from .. import plots
from ..plots.beams import some_beams, telling_beams
from ..plots.designs import number_column
from ..plots.labels import label, quantity
from ..plots.style import evenly
from ..wording import counted
from .parts import Cell, Column, Fact, Panel, Section, Table, settings_text, study_listing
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
            refusal = [f"this design cannot be solved: {str(error).rstrip('.')}."]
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
    def panel(title: str, caption: str, plot: Callable[[Performance], go.Figure]) -> Panel:
        return Panel(title, caption, [plot(performance)])

    caption = "From the side and to scale, with the middle, lowest and highest beams (α, β)."
    yield panel("Dish, array and rays", caption, plots.side_view)
    close_up = partial(plots.side_view, close_up=True)
    yield panel("Round the array", "The same view, close up.", close_up)
    is_array = performance.n_elements > 1
    if is_array:
        caption = "Each element by the number of beams that use it."
        yield panel("Array layout", caption, plots.array_layout)
    if is_array or performance.n_beams > 1:
        caption = "Each beam's η in its own direction."
        yield panel("Efficiency over the coverage", caption, plots.efficiency_map)
    if not is_array:
        return
    caption = "Where a beam's rays land (lines), and the elements that form it (shaded)."
    yield panel("Footprints and clusters", caption, plots.footprints)
    caption = "Before any thinning or limit. The dotted line is this design's size."
    yield panel("Efficiency against cluster size", caption, plots.cluster_size_curves)
    if performance.total_power_w is not None:
        yield panel("Channel power", "With all beams on at once.", plots.channel_power_map)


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
        listing=study_listing(chosen.study.document),
    )
    of_contour = {n: v for n, v in figures.items() if n == "nu" or n.startswith("contour_")}
    contour = performance.contour if of_contour else None
    return [
        design,
        contour_section(contour, of_contour) if contour else None,
        ground_section(performance, contour),
        pattern_section(performance),
    ]
