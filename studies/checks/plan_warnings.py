"""Where the beam plan, and not the antenna, sets a figure."""

from collections.abc import Collection, Iterable

from ...kernels.feeds.elements import Mirrored
from ..assessment.figures import FIGURES
from ..build.cell_faults import COVER, CellFault, cell_faults
from ..build.design import Design
from ..build.requirements import all_met, limits_contour
from ..own_figures.definition import built_in_work
from ..schema.parameters import parameter
from ..schema.settings import Settings
from ..selection import requested_figures

CELL_FIGURES = [name for name, figure in FIGURES.items() if figure.of_cells and not figure.nominal]


def _cell_figures_used(settings: Settings, requested: Collection[str]) -> list[str]:
    """Those that the study asks for, by name or through its keys."""
    stored = (name for name in CELL_FIGURES if FIGURES[name].is_stored(settings))
    names = [*requested, *(() if limits_contour(settings) else stored)]
    names += ["edge_gain_dbi"] if settings.cluster.synthesis == "max-min" else []
    figures = (FIGURES[name] for name in built_in_work(settings, names))
    used = {f.plain.name for f in figures if f.of_cells and all_met(f.requirements, settings)}
    return [name for name in CELL_FIGURES if name in used]


def _colour_warnings(design: Design) -> Iterable[str]:
    if design.plan.is_greedy:
        yield (
            "the listed beams lie on no hexagonal grid, so they are coloured greedily, in their "
            "order, and C/I may be lower than it need be: give each its band in a beam_plan"
        )
    if design.orthogonal.any() and isinstance(design.antenna.orthogonal.patterns[0], Mirrored):
        yield (
            "the pattern file gives one port, so the second polarisation's is taken to be its "
            "mirror image in the plane x = y: this holds only for an element with that symmetry"
        )


def plan_warnings(design: Design, requested: Collection[str] = ()) -> list[str]:
    """For one design. `requested` names figures that its own settings do not."""
    keys = design.settings
    used = _cell_figures_used(keys, (*requested, *requested_figures(keys)))
    faults = cell_faults(design) if used else []
    return [*(fault.message(used) for fault in faults), *_colour_warnings(design)]


def _moves_grid(settings: Settings, name: str) -> bool:
    follows_dish = settings.coverage.beam_spacing_deg is None
    sizes = ("diameter_wl", "diameter_m", "frequency_ghz")
    return parameter(name).path[0] == "coverage" or (follows_dish and name in sizes)


def run_warnings(design: Design, varied: Collection[str], requested: Collection[str]) -> list[str]:
    """For a sweep or a search, of which `design` is any one point."""
    keys, found = design.settings, plan_warnings(design, requested)
    used, moving = _cell_figures_used(keys, requested), [n for n in varied if _moves_grid(keys, n)]
    if used and moving and design.grid and keys.coverage.beam_grid == "inside":
        cause = f"the outer cells stretch to the outline, anew for each {' and '.join(moving)}"
        return [CellFault("stretched", cause, COVER).message(used), *_colour_warnings(design)]
    return found
