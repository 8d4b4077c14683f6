"""Where the beam plan, and not the antenna, sets a figure."""

from collections.abc import Collection, Iterable
from typing import Literal, NamedTuple

import numpy as np

from ...kernels.coverage.beam_grid import nearest_steps
from ...kernels.coverage.cells import cell_reaches
from ...kernels.feeds.elements import Mirrored
from ..assessment.figure import all_met
from ..assessment.figures import FIGURES
from ..build.design import Design
from ..own_figures.definition import built_in_work
from ..schema.parameters import parameter
from ..schema.settings import Settings
from ..selection import requested_figures, stored_figures

CELL_FIGURES = (
    *("edge_gain_dbi", "total_power_w", "beam_max_w", "channel_max_w", "cap_cost_db"),
    *("eirp_min_dbw", "g_over_t_dbk", "c_over_i_db", "ripple_db", "cross_db"),
)

GRID_REACH = 1.05 / 3**0.5
"""In spacings: a cell that reaches 5% past its hexagon's corners is stretched."""

LISTED_REACH = 0.75
"""The same for listed beams, which allows for the corners of a square grid's cells."""

POINT_RADIUS = 0.25
"""In λ/D. Within this of its centre a beam loses about 0.5 dB, far less than at a cell's edge."""

COVER = 'set [coverage] beam_grid = "cover"'


class CellFault(NamedTuple):
    kind: Literal["stretched", "points"]
    cause: str
    cure: str

    def message(self, figures: Collection[str]) -> str:
        effect = {
            "stretched": "depend on where the outline happens to fall",
            "points": "are peak figures, from the beams' centres",
        }[self.kind]
        return f"{self.cause}, so the cell figures ({', '.join(figures)}) {effect}: {self.cure}"


def is_cell_figure(name: str) -> bool:
    return name.removeprefix("band_") in CELL_FIGURES


def _stretched(design: Design) -> CellFault | None:
    plan, shares = design.plan, np.isnan(design.plan.radii)
    if design.settings.coverage.beam_grid == "cover" or not shares.any():
        return None
    if plan.grid:
        spacings, allowed, cure = np.array(plan.grid.spacing), GRID_REACH, COVER
    else:
        nearest = np.abs(nearest_steps(plan.beams))
        spacings, allowed = np.maximum(nearest, np.median(nearest)), LISTED_REACH
        cure = "add beams there, or give these a radius_deg"
    reaches = shares * (cell_reaches(plan.beams, design.cells) - design.pointing_error) / spacings
    if not (count := np.count_nonzero(reaches > allowed)):
        return None
    cause = (
        f"{count} of {len(reaches)} cells stretch to parts of the coverage that have no beam, up "
        f"to {reaches.max():.2g} beam spacings from {plan.label(reaches.argmax())}"
    )
    return CellFault("stretched", cause, cure)


def _points(design: Design) -> CellFault | None:
    points = design.plan.radii == 0
    if (
        not points.any()
        or design.pointing_error * design.antenna.dish.largest_extent >= POINT_RADIUS
    ):
        return None
    which = "each beam" if points.all() else f"{points.sum()} of {len(points)} beams"
    widened = " and the pointing error" if design.pointing_error else ""
    cure = "give each beam a radius_deg in a beam_plan"
    if design.settings.coverage.beams_deg is not None:
        cure += ', or replace beams_deg by an outline with beam_grid = "cover"'
    return CellFault("points", f"the cell of {which} is only its own direction{widened}", cure)


def cell_faults(design: Design) -> list[CellFault]:
    if design.settings.shapes_contour:
        return []
    return [fault for fault in (_stretched(design), _points(design)) if fault]


def _cell_figures_used(settings: Settings, requested: Collection[str]) -> list[str]:
    """Those that the study asks for, by name or through its keys."""
    for_pencils = settings.limits.applies_to != "contour"
    names = [*requested, *(stored_figures([settings], ()) if for_pencils else ())]
    names += ["edge_gain_dbi"] if settings.cluster.synthesis == "max-min" else []
    names = built_in_work(settings, names)
    names = [n for n in names if all_met(FIGURES[n].needs, settings)]
    used = {name.removeprefix("band_") for name in names}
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
