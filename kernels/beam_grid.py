"""Who neighbours whom on the hexagonal beam grid, and the directions nearest to each beam."""

import numpy as np
import shapely
from numpy.typing import NDArray

from .arrays import Index, Mask, Real
from .lattice import COLUMN_PITCH

Shapes = NDArray[np.object_]

NEIGHBOURS = np.array([[1, 0], [0, 1], [-1, 1], [-1, 0], [0, -1], [1, -1]])
TO_ANGLES = np.array([[1, 0], [0.5, COLUMN_PITCH]])
"""The node (q, r) lies at (q, r) @ TO_ANGLES spacings."""

BLOCK = 1_000_000


def grid_indices(beams: Real, spacing: float) -> Index:
    """(q, r) of each beam (b, 2)."""
    return np.rint(beams @ np.linalg.inv(TO_ANGLES) / spacing).astype(int)


def _neighbours_present(indices: Index) -> Mask:
    as_number = [1, 2**31]
    return np.isin((indices[:, None] + NEIGHBOURS) @ as_number, indices @ as_number)


def _within_half_planes(poles: Real, centres: Real) -> Shapes:
    """For each row of `poles` (m, k, 2), the polygon of the x with (x − centre)·pole ≤ 1 for all.

    Only the poles on their convex hull bound it, and each side of that hull gives one corner.
    """
    hulls = shapely.convex_hull(shapely.linestrings(poles))
    points, owners = shapely.get_coordinates(hulls, return_index=True)
    is_side = owners[:-1] == owners[1:]
    ends = np.stack([points[:-1][is_side], points[1:][is_side]], axis=1)
    owners = owners[:-1][is_side]
    corners = np.linalg.solve(ends, np.ones(2)) + centres[owners]
    return np.asarray(shapely.convex_hull(shapely.linestrings(corners, indices=owners)))


def nearest_parts(beams: Real, spacing: float, bounds: Real) -> Shapes:
    """For each beam, the part of the box `bounds` (4,), and a fringe, that is nearest to it.

    GEOS's Voronoi diagram goes wrong on a lattice, where many beams lie on one circle.
    """
    steps = spacing * NEIGHBOURS @ TO_ANGLES
    hexagon = (steps + np.roll(steps, 1, axis=0)) / 3
    parts = np.asarray(shapely.polygons(beams[:, None] + hexagon))
    present = _neighbours_present(grid_indices(beams, spacing))
    # A beam that lacks a neighbour is bounded by those that it has, and by others that lack one.
    exposed = np.flatnonzero(~present.all(axis=1))
    for some in np.array_split(exposed, len(exposed) ** 2 // BLOCK + 1):
        own = beams[some]
        rivals = np.hstack([beams[exposed] - own[:, None], present[some, :, None] * steps])
        bisectors = 2 * rivals / np.maximum(np.sum(rivals**2, axis=-1, keepdims=True), 1e-30)
        to_sides = np.abs(bounds - np.tile(own, 2)) + spacing
        sides = np.vstack([-np.eye(2), np.eye(2)]) / to_sides[..., None]
        parts[some] = _within_half_planes(np.hstack([bisectors, sides]), own)
    return parts
