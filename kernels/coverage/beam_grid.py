"""The hexagonal grid of beam directions, and the directions that are nearest to each beam."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import shapely
from numpy.typing import NDArray

from ..geometry.lattice import HEXAGONAL, Lattice
from ..types import Complex, Index, Mask, Real

Shapes = NDArray[np.object_]

BLOCK = 250_000

OFF_GRID = 0.2
"""How many spacings rounding may have moved a listed beam from its node."""

NEARBY = 18
"""So many nearest beams are enough to bound most cells."""


def nearest_steps(beams: Real) -> Complex:
    """The step α + jβ (b,) from each beam to the nearest other direction; infinite if none."""
    points, steps = shapely.points(beams), np.full(len(beams), complex(np.inf))
    beam, other = shapely.STRtree(points).query_nearest(points, exclusive=True, all_matches=False)
    steps[beam] = (beams[other] - beams[beam]) @ [1, 1j]
    return steps


@dataclass(frozen=True)
class BeamGrid:
    """Nodes `spacing` apart in (α, β), with one at `offset`, in rows at `turn` from α towards β."""

    spacing: float
    offset: tuple[float, float] = (0.0, 0.0)
    turn: float = 0.0

    @classmethod
    def through(cls, beams: Real) -> "BeamGrid | None":
        """The grid that has a node at each of the beams, by least squares; None if none has."""
        steps = nearest_steps(beams)
        if not np.isfinite(steps).all():
            return None
        steps = steps[np.abs(steps) < 1.5 * np.abs(steps).min()]
        step = np.abs(steps).mean() * np.exp(1j * np.angle(np.sum(steps**6)) / 6)
        places = beams[:, 0] + 1j * beams[:, 1]
        origin = places[np.abs(places - places.mean()).argmin()]
        unit, radius = cls(1.0), 2.2

        def nearest_nodes(points: Complex) -> Complex:
            scaled = (points - origin) / step
            indices = unit.indices_of(np.column_stack([scaled.real, scaled.imag]))
            alpha, beta = unit.lattice.place(indices).T
            return alpha + 1j * beta

        # Outwards from the middle, since an error in the step grows with the distance.
        near = np.zeros(len(beams), dtype=bool)
        while not near.all():
            near, radius = np.abs(places - origin) <= radius * abs(step), 2 * radius
            if len(np.unique(nodes := nearest_nodes(places[near]))) > 2:
                terms = np.column_stack([np.ones(len(nodes)), nodes])
                origin, step = np.linalg.lstsq(terms, places[near])[0]
        nodes = nearest_nodes(places)
        errors = np.abs((places - origin) / step - nodes)
        if errors.max() > OFF_GRID or len(np.unique(nodes)) < len(nodes):
            return None
        origin += step * nearest_nodes(np.zeros(1, complex))[0]
        return cls(float(abs(step)), (origin.real, origin.imag), float(np.angle(step)))

    @cached_property
    def lattice(self) -> Lattice:
        """The grid's lattice. A node's indices are its row, and its place along that row."""
        cos, sin = np.cos(self.turn), np.sin(self.turn)
        (a, b), (c, d) = (np.array(HEXAGONAL)[:, ::-1] @ [[cos, sin], [-sin, cos]]).tolist()
        return Lattice(self.spacing, ((a, b), (c, d)))

    def indices_of(self, beams: Real) -> Index:
        return self.lattice.indices_of(beams - self.offset)

    def hexagons(self, beams: Real, scale: float = 1.0) -> Shapes:
        """The regular cell (b,) of each node."""
        return np.asarray(shapely.polygons(beams[:, None] + scale * self.lattice.cell))

    def fits(self, region: shapely.Geometry, max_beams: int) -> bool:
        """Whether `nodes_inside` would stay near `max_beams`, judged without making them."""
        left, bottom, right, top = region.bounds
        allowed = max_beams * self.lattice.cell_area
        # Scattered islands hold few beams, but the grid still has to be searched between them.
        searched = (right - left + self.spacing) * (top - bottom + self.spacing)
        return bool(region.area <= allowed and searched <= 200 * allowed)

    def _rows(self, region: shapely.Geometry, margin: float) -> Iterator[Real]:
        """Each row's nodes (n, 2) across the region's box and a margin."""
        box = np.reshape(region.bounds, (2, 2)) - self.offset + [[-margin], [margin]]
        rows, firsts, length = self.lattice.lines_in_box(*box.ravel().tolist())
        for row, first in zip(rows, firsts, strict=True):
            indices = np.column_stack([[row] * length, first + np.arange(length)])
            yield self.lattice.place(indices) + self.offset

    def nodes_inside(self, region: shapely.Geometry) -> Real:
        """The nodes (n, 2) inside `region`, row by row."""
        shapely.prepare(region)
        rows = self._rows(region, 0)
        return np.concatenate([row[shapely.contains_xy(region, *row.T)] for row in rows])

    def nodes_covering(self, region: shapely.Geometry) -> Real:
        """The nodes (n, 2) whose hexagons overlap `region`, row by row."""
        shapely.prepare(region)
        nodes = []
        for row in self._rows(region, self.spacing):
            kept = shapely.contains_xy(region, *row.T)
            # Slightly shrunk, so that a hexagon which only touches the outline gets no beam.
            kept[~kept] = shapely.intersects(region, self.hexagons(row[~kept], 1 - 1e-6))
            nodes.append(row[kept])
        return np.concatenate(nodes)

    def _neighbours_present(self, beams: Real) -> Mask:
        indices, as_number = self.indices_of(beams), [2**31, 1]
        around = indices[:, None] + self.lattice.neighbours
        return np.isin(around @ as_number, indices @ as_number)

    def voronoi_cells(self, beams: Real, bounds: Real) -> Shapes:
        """For each beam, the part of the box `bounds` (4,), with a margin, that is nearest to it.

        GEOS's Voronoi diagram goes wrong on a lattice, where many beams lie on one circle.
        """
        steps = self.lattice.place(self.lattice.neighbours)
        parts = self.hexagons(beams)
        left, bottom, right, top = bounds + self.spacing * np.array([-1, -1, 1, 1])
        box = np.array([[left, bottom], [right, bottom], [right, top], [left, top]])
        present = self._neighbours_present(beams)
        # The cell of an outer beam is bounded by its neighbours, and by other outer beams.
        exposed = np.flatnonzero(~present.all(axis=1))
        for some in np.array_split(exposed, len(exposed) ** 2 // BLOCK + 1):
            centres = beams[some, None]
            others = np.hstack([beams[exposed] - centres, present[some, :, None] * steps])
            corners = centres + _nearer_than(others, box - centres)
            parts[some] = _polygons(corners, 1e-7 * self.spacing)
        return parts


def voronoi_cells(beams: Real, bounds: Real) -> Shapes:
    """Each beam's nearest part of a box, for beams on no grid. Coincident beams share a cell."""
    from scipy.spatial import KDTree  # Slow to import.

    points = np.vstack([beams, bounds.reshape(2, 2)])
    size = np.ptp(points, axis=0).max()
    (left, bottom), (right, top) = points.min(axis=0) - size / 10, points.max(axis=0) + size / 10
    box = np.array([[left, bottom], [right, bottom], [right, top], [left, top]])
    tree, parts = KDTree(beams), np.empty(len(beams), dtype=object)
    pending, count = np.arange(len(beams)), NEARBY
    while len(pending):
        count, unsure = min(count, len(beams)), []
        for some in np.array_split(pending, len(pending) * count // BLOCK + 1):
            distances, others = tree.query(beams[some], np.arange(count) + 1)
            centres = beams[some, None]
            corners = _nearer_than(beams[others] - centres, box - centres)
            parts[some] = _polygons(centres + corners, 1e-10 * size)
            # A beam farther than twice the farthest corner cannot cut the cell.
            reach = np.linalg.norm(corners, axis=-1).max(axis=1)
            unsure.append(some[(2 * reach > distances[:, -1]) & (count < len(beams))])
        pending, count = np.concatenate(unsure), 8 * count
    return parts


def _cut(corners: Real, poles: Real) -> Real:
    """Clip convex polygons (m, v, 2) to x·pole ≤ 1. Unused corners repeat the first."""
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


def _nearer_than(others: Real, corners: Real) -> Real:
    """The part of polygons (m, v, 2) that is nearer to the origin than to `others` (m, k, 2)."""
    poles = 2 * others / np.maximum(np.sum(others**2, axis=-1, keepdims=True), 1e-30)
    while (reach := (corners @ poles.swapaxes(1, 2)).max(axis=1)).max() > 1 + 1e-9:
        corners = _cut(corners, poles[np.arange(len(poles)), reach.argmax(axis=1)])
    return corners


def _polygons(corners: Real, tolerance: float) -> Shapes:
    distinct = np.linalg.norm(corners - np.roll(corners, -1, axis=1), axis=-1) > tolerance
    rings = shapely.linearrings(corners[distinct], indices=np.nonzero(distinct)[0])
    return np.asarray(shapely.polygons(rings))
