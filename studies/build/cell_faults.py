"""Cells that make their figures mean less than a user would assume."""

from collections.abc import Collection
from typing import Literal, NamedTuple

import numpy as np

from ...kernels.coverage.beam_grid import nearest_steps
from ...kernels.coverage.cells import cell_reaches
from .design import Design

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
    if design.main_service.kind == "contour":
        return []
    return [fault for fault in (_stretched(design), _points(design)) if fault]
