"""The sections on the one design that a report shows in full."""

import warnings
from collections.abc import Container, Iterator
from dataclasses import dataclass

import numpy as np

from ...common.errors import FocalisWarning, InputError, NotEnoughMemory, WorkFailed
from ...kernels.geometry.rim import CIRCLE
from ...studies.assessment.figures import FIGURES
from ...studies.build.design import Design
from ...studies.checks.memory import check_design_memory
from ...studies.checks.verification import TOLERANCE, verify, verify_contour
from ...studies.contour_beam import ContourBeam
from ...studies.evaluation import evaluate
from ...studies.own_figures.definition import built_in_work, lacking_functions, lacking_text
from ...studies.performance import Performance, subject
from ...studies.schema.settings import Settings
from ...studies.selection import figures_of, reported_figures, requested_figures
from ...studies.study import Study
from ...sweep.analysis.frames import number_column
from ...sweep.experiment import column_name
from ...sweep.runs.results import Results
from .. import plots
from ..plots.beams import OF_CELLS, beam_subset, is_about_cells, representative_beams
from ..plots.geometry import length_unit
from ..plots.labels import Labels
from ..plots.style import even_indices
from ..text import counted
from .margins import margin_tables
from .parts import Cell, Column, Fact, Panel, Section, Table, settings_text, study_listing
from .radiation import contour_section, ground_section, pattern_section
from .shaping import surface_panels

MAX_VERIFIED = 64
"""The maximum number of beams to verify. `focalis design --verify` checks them all."""
OF_CELL_STUDY: tuple[str, ...] = (*OF_CELLS, "n_elements", "n_beams")
OF_EFFICIENCY = ("eta_min", "gain_min_dbi", "n_elements", "n_beams", "array_area_wl2")
OF_SHAPED_CONTOUR = (
    "contour_gain_min_dbi",
    "contour_band_gain_min_dbi",
    "n_elements",
    "curvature_radius_wl",
    "departure_rms_wl",
)
LEFT_OUT = (
    "its plots, its patterns and the check with the plain solver are left out. The figures on this "
    "page are those that the run stored."
)
HEADLINE_LENGTH = 6
"""The usual figures fill the headline up to this many."""


@dataclass(frozen=True)
class ReportedDesign:
    """The first recommended design, or else the design that the study file states."""

    introduction: str
    study: Study
    performance: Performance | None
    """The solved design. It is None if it cannot be solved, and a warning then says why."""
    figures: dict[str, float]
    """The figures by name. Those that cannot be computed again come from the run."""
    warning_texts: list[str]
    headline: list[str]
    """The names of the figures that lead."""
    is_about_cells: bool


def _headline(settings: Settings, figures: Container[str]) -> list[str]:
    """The leading figures: those that the study optimises, requires or limits, then others."""
    limited = settings.limits.binding("pencil").given
    over = settings.limits.twin_prefix
    named = [*requested_figures(settings)]
    named += [over + name if over + name in figures else name for name in limited]
    named = [name for name in dict.fromkeys(named) if name in figures]
    usual = OF_CELL_STUDY if is_about_cells(settings) else OF_EFFICIENCY
    usual = OF_SHAPED_CONTOUR if settings.shapes_contour else usual
    rest = [name for name in (*usual, "total_power_w") if name in figures and name not in named]
    return [*named, *rest[: max(HEADLINE_LENGTH - len(named), 0)]]


def _pick(results: Results) -> tuple[str, Study]:
    best = results.recommended.head(1)
    if best.empty or not results.varied:
        lacking = "No design can be recommended, so this is" if results.varied else "This is"
        return f"{lacking} the design that the study file states.", results.study.with_values()
    row, counter = best.iloc[0], number_column(best)
    keys = settings_text(row, results.varied)
    return f"Recommended design 1, {counter} {row[counter]}: {keys}.", results.study_of(row)


def _stored_figures(results: Results) -> dict[str, float]:
    """The figures that the run stored for its first recommended design."""
    best = results.recommended.head(1).dropna(axis=1).to_dict("records")
    columns = {name: column_name(name, results.varied) for name in results.study.figure_names}
    return {name: row[column] for row in best for name, column in columns.items() if column in row}


def reported_design(results: Results) -> ReportedDesign:
    introduction, study = _pick(results)
    settings = results.study.settings
    performance, figures, refusal = None, _stored_figures(results), []
    lacking = lacking_functions(settings)
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", FocalisWarning)
        try:
            reported = reported_figures(study.settings)
            check_design_memory(study.design, built_in_work(study.settings, reported))
            solved = evaluate(study)
            names = {*reported, *requested_figures(settings)}
            found = {
                name: figures.get(name) if name in lacking else getattr(solved, name)
                for name in figures_of(settings)
                if name in names
            }
            performance, figures = solved, {n: v for n, v in found.items() if v is not None}
        except (InputError, WorkFailed, NotEnoughMemory) as error:
            refusal = [f"this design cannot be solved: {str(error).rstrip('.')}."]
            refusal += [LEFT_OUT] if figures else []
    warning_texts = [
        f"{one.message}."
        for one in caught
        if issubclass(one.category, FocalisWarning) and str(one.message) != lacking_text(lacking)
    ]
    warning_texts = [*dict.fromkeys(refusal + warning_texts)]
    headline = _headline(settings, figures)
    about_cells = is_about_cells(settings)
    return ReportedDesign(
        introduction, study, performance, figures, warning_texts, headline, about_cells
    )


def _check_contour(beam: ContourBeam) -> tuple[bool, str]:
    check = verify_contour(beam)
    verdict = "" if check.agrees else " Do not trust this result."
    return check.agrees, (
        f"the plain solver gives an edge-of-coverage gain of {check.gain_min_dbi:.2f} dBi, which "
        f"differs by {check.gain_difference_db:.3f} dB.{verdict}"
    )


def _check(performance: Performance, by_cells: bool) -> tuple[bool, str]:
    """Whether the plain solver agrees, and a sentence that gives the difference."""
    if isinstance(beam := subject(performance), ContourBeam):
        return _check_contour(beam)
    spread = even_indices(performance.n_beams, MAX_VERIFIED)
    notable = [*representative_beams(performance, by_cells), int(performance.eta.argmin())]
    beams = np.union1d(notable, spread).tolist()
    check = verify(beam_subset(performance, beams))
    which = counted(performance.n_beams, "beam")
    if len(beams) < performance.n_beams:
        which = f"{len(beams)} of the {which}, the weakest and the outermost among them"
    verdict = "" if check.agrees else f" That exceeds {TOLERANCE} in η: do not trust this result."
    return check.agrees, (
        f"the plain solver on a finer mesh gives a minimum η of {check.eta_min:.4f}, and differs "
        f"by at most {check.eta_difference:.1e} in η or {check.gain_difference_db:.4f} dB over "
        f"{which}.{verdict}"
    )


def _rim_text(design: Design) -> str:
    """A sentence on an aperture that is not a circle, which a side view cannot show."""
    dish, rim = design.antenna.dish, design.settings.reflector.rim
    if dish.rim == CIRCLE:
        return ""
    if isinstance(rim, str):
        shape = f"an {rim}" if rim == "ellipse" else f"a {rim}"
    else:
        exponent = rim.superellipse
        shape = f"a superellipse of exponent {exponent:g}" if exponent else "a polygon"
    scale, unit = length_unit(design, "m")
    width, height = scale * dish.diameter * np.array(dish.rim.half_extents)
    return f" The aperture is {shape}, {width:.4g} {unit} wide and {height:.4g} {unit} high."


def _cell_panels(performance: Performance) -> Iterator[Panel]:
    if performance.n_beams < 2:
        return
    over_band = performance.design.settings.band is not None
    where = "The minimum over each cell" + (" and over the band." if over_band else ".")
    yield Panel("Edge gain", where, [plots.edge_gain_map(performance, over_band)])
    if performance.c_over_i_db is not None:
        caption = f"{where} All beams are on."
        yield Panel("C/I", caption, [plots.c_over_i_map(performance, over_band)])
    if performance.beam_band is not None:
        caption = "Cells of one colour share a band and a polarisation."
        yield Panel("Colour plan", caption, [plots.colour_plan_map(performance)])


def _panels(performance: Performance) -> Iterator[Panel]:
    caption = "From the side and to scale, with the middle, lowest and highest beams (α, β)."
    caption += _rim_text(performance.design)
    yield Panel("Dish, array and rays", caption, [plots.side_view(performance)])
    if subject(performance) is not performance:
        return
    close_up = plots.side_view(performance, close_up=True)
    yield Panel("Focal region", "The same view, close up.", [close_up])
    is_array = performance.n_elements > 1
    if is_array:
        caption = "The colour is the number of beams that use each element."
        yield Panel("Array layout", caption, [plots.array_layout(performance)])
    if is_array or performance.n_beams > 1:
        caption = "The aperture efficiency η of each beam, in that beam's direction."
        yield Panel("Efficiency over the coverage", caption, [plots.efficiency_map(performance)])
    if not is_array:
        return
    caption = "Where a beam's rays meet the array plane (lines), and its cluster (shaded)."
    if performance.clusters.for_cells:
        caption += " Each cluster is the best for its beam's cell, not the strongest at its centre."
    yield Panel("Footprints and clusters", caption, [plots.footprints(performance)])
    caption = "With conjugate field matching, before thinning. Dotted: this design's cluster size."
    curves = plots.cluster_size_curves(performance)
    yield Panel("Efficiency against cluster size", caption, [curves])
    if performance.total_power_w is not None:
        power = plots.channel_power_map(performance)
        yield Panel("Channel power", "With all beams on at once.", [power])


def _figures_table(labels: Labels, figures: dict[str, float]) -> Table:
    rows = [
        [Cell(labels.label(name)), Cell(name), Cell(labels.quantity(name, value), value)]
        for name, value in figures.items()
    ]
    columns = [Column("Figure"), Column("Name in results"), Column("Value", is_number=True)]
    return Table(columns, rows, folded="Every figure of merit")


def design_sections(reported: ReportedDesign) -> list[Section | None]:
    title, performance = "Chosen design", reported.performance
    figures, labels = reported.figures, Labels(reported.study)
    facts = [
        Fact(labels.label(name), labels.quantity(name, figures[name])) for name in reported.headline
    ]
    table = _figures_table(labels, figures)
    if performance is None:
        text, why = reported.introduction, reported.warning_texts
        tables = [table] if figures else []
        return [Section("design", title, text, facts, warning_texts=why, tables=tables)]
    by_cells = reported.is_about_cells
    agrees, check = _check(performance, by_cells)
    settings = performance.design.settings
    of_contour = {n: figures[n] for n, f in FIGURES.items() if f.kind == "contour" and n in figures}
    contour = performance.contour if of_contour else None
    design = Section(
        "design",
        title,
        reported.introduction,
        facts=facts,
        passed=[check] if agrees else [],
        warning_texts=reported.warning_texts if agrees else [check, *reported.warning_texts],
        panels=[
            *(_cell_panels(performance) if by_cells else ()),
            *_panels(performance),
            *(surface_panels(performance) if settings.shaping else ()),
        ],
        tables=[
            *margin_tables(subject(performance)),
            table,
        ],
        listing=study_listing(reported.study.document),
    )
    return [
        design,
        contour_section(contour, of_contour) if contour else None,
        ground_section(performance, contour, by_cells),
        pattern_section(performance, by_cells) if subject(performance) is performance else None,
    ]
