"""Who neighbours whom on the hexagonal beam grid, and the directions nearest to each beam."""

import numpy as np
import shapely
from numpy.typing import NDArray

from ..arrays import Index, Mask, Real
from ..lattice import COLUMN_PITCH

Shapes = NDArray[np.object_]

NEIGHBOURS = np.array([[1, 0], [0, 1], [-1, 1], [-1, 0], [0, -1], [1, -1]])
TO_ANGLES = np.array([[1, 0], [0.5, COLUMN_PITCH]])
"""The node (q, r) lies at (q, r) @ TO_ANGLES spacings."""

BLOCK = 250_000


def grid_indices(beams: Real, spacing: float) -> Index:
    """(q, r) of each beam (b, 2)."""
    return np.rint(beams @ np.linalg.inv(TO_ANGLES) / spacing).astype(int)


def _neighbours_present(indices: Index) -> Mask:
    as_number = [1, 2**31]
    return np.isin((indices[:, None] + NEIGHBOURS) @ as_number, indices @ as_number)


def _cut(corners: Real, poles: Real) -> Real:
    """What convex polygons (m, v, 2) keep of x·pole ≤ 1. Spare places repeat the first corner."""
    past = np.vecdot(corners, poles[:, None]) - 1
    following, next_past = np.roll(corners, -1, axis=1), np.roll(past, -1, axis=1)
    crosses = (past > 0) != (next_past > 0)
    share = past / np.where(crosses, past - next_past, 1)
    crossings = corners + share[..., None] * (following - corners)
    found = np.stack([corners, crossings], axis=2).reshape(len(corners), -1, 2)
    kept = np.stack([past <= 0, crosses], axis=2).reshape(len(corners), -1)
    order = np.argsort(~kept, axis=1, kind="stable")[:, : kept.sum(axis=1).max()]
    order = np.where(np.take_along_axis(kept, order, axis=1), order, order[:, :1])
    return np.take_along_axis(found, order[..., None], axis=1)


def _nearer_than(rivals: Real, corners: Real) -> Real:
    """What polygons (m, v, 2) keep that is nearer to the origin than to `rivals` (m, k, 2)."""
    poles = 2 * rivals / np.maximum(np.sum(rivals**2, axis=-1, keepdims=True), 1e-30)
    while (reach := (corners @ poles.swapaxes(1, 2)).max(axis=1)).max() > 1 + 1e-9:
        corners = _cut(corners, poles[np.arange(len(poles)), reach.argmax(axis=1)])
    return corners


def _polygons(corners: Real, tolerance: float) -> Shapes:
    distinct = np.linalg.norm(corners - np.roll(corners, -1, axis=1), axis=-1) > tolerance
    rings = shapely.linearrings(corners[distinct], indices=np.nonzero(distinct)[0])
    return np.asarray(shapely.polygons(rings))


def nearest_parts(beams: Real, spacing: float, bounds: Real) -> Shapes:
    """For each beam, the part of the box `bounds` (4,), and a fringe, that is nearest to it.

    GEOS's Voronoi diagram goes wrong on a lattice, where many beams lie on one circle.
    """
    steps = spacing * NEIGHBOURS @ TO_ANGLES
    hexagon = (steps + np.roll(steps, 1, axis=0)) / 3
    parts = np.asarray(shapely.polygons(beams[:, None] + hexagon))
    left, bottom, right, top = bounds + spacing * np.array([-1, -1, 1, 1])
    box = np.array([[left, bottom], [right, bottom], [right, top], [left, top]])
    present = _neighbours_present(grid_indices(beams, spacing))
    # A beam that lacks a neighbour is bounded by those that it has, and by others that lack one.
    exposed = np.flatnonzero(~present.all(axis=1))
    for some in np.array_split(exposed, len(exposed) ** 2 // BLOCK + 1):
        own = beams[some, None]
        rivals = np.hstack([beams[exposed] - own, present[some, :, None] * steps])
        parts[some] = _polygons(own + _nearer_than(rivals, box - own), 1e-7 * spacing)
    return parts
