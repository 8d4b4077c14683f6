"""Each beam's cell: the directions in which its users may be seen. All in (α, β)."""

import numpy as np
import shapely

from ..types import Real
from .beam_grid import BeamGrid, Shapes, voronoi_cells
from .region import Coverage, widen_each

OUTLINE_TOLERANCE = 0.01 / 12
"""Outlines are simplified by this many λ/D, which moves no gain by 0.02 dB."""


def simplified(area: Coverage, diameter: float) -> shapely.Geometry:
    """The region without the corners that are too slight to matter to a dish of `diameter`."""
    return shapely.simplify(area.region, OUTLINE_TOLERANCE / diameter)


def _clipped(parts: Shapes, region: shapely.Geometry) -> Shapes:
    shapely.prepare(region)
    at_the_edge = ~shapely.contains_properly(region, parts)
    clipped = parts.copy()
    clipped[at_the_edge] = shapely.intersection(parts[at_the_edge], region)
    return clipped


def grid_cells(
    beams: Real, grid: BeamGrid | None, area: Coverage, pointing_error: float, diameter: float
) -> Shapes:
    """The part of `area` nearest to each beam, widened by the pointing error.

    Beams that are nodes of a `grid` get theirs sooner.
    """
    coverage = simplified(area.widened(pointing_error), diameter)
    nearest = (grid.voronoi_cells if grid else voronoi_cells)(beams, np.array(coverage.bounds))
    shapes = _clipped(nearest, coverage)
    if pointing_error:
        served = _clipped(nearest, simplified(area, diameter))
        widened = widen_each(served, pointing_error, quad_segs=8)
        # A beam in the margin may be nearest to no user, yet it has its share of that margin.
        at_the_edge = served != nearest
        widened[at_the_edge] = shapely.union(widened[at_the_edge], shapes[at_the_edge])
        shapes = widened
    # Simplifying may have cut off the sliver that a beam was there for.
    if (lost := shapely.is_empty(shapes)).any():
        shapes[lost] = _clipped(nearest[lost], area.widened(pointing_error).region)
    return np.where(shapely.is_empty(shapes), shapely.points(beams), shapes)


def round_cells(beams: Real, radius: Real | float) -> Shapes:
    """A disc round each beam's direction; with no radius, that direction alone."""
    points = np.asarray(shapely.points(beams))
    return np.where(np.greater(radius, 0), shapely.buffer(points, radius, quad_segs=16), points)


def cell_reaches(beams: Real, cells: Shapes) -> Real:
    """The distance (b,) from each beam to the farthest point of its cell."""
    corners, owners = shapely.get_coordinates(cells, return_index=True)
    reaches = np.zeros(len(beams))
    np.maximum.at(reaches, owners, np.hypot(*(corners - beams[owners]).T))
    return reaches
