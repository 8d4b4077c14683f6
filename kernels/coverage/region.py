"""The directions to be served, in (α, β), and how to widen a region by a margin.

Moved out by the margin, each edge of a jagged outline crosses all others within that margin, and
GEOS keeps every crossing. So detail that cannot show in the result is taken out first.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import shapely

from ..types import Real
from .beam_grid import BeamGrid, Shapes
from .globe import merged, polygons_of, repaired

MAX_PLAIN_POINTS = 1000
"""Shapes with no more points than this are widened as they are."""

MAX_PLAIN_POINTS_EACH = 100
"""Each of many shapes, such as the cells along a coast, is plain up to this many points."""

LONGEST_BRIDGE = 1 / 8
"""The longest edge L across a bay, in margins. It moves the result by at most L²/8."""

STEP_TOLERANCE = 3e-4
"""The share of the margin by which a step's arcs, or its simplification, may move the edge."""

STEP_RATIO = 4
MAX_STEPS = 6


def _bridged(ring: Real, longest: float) -> Real:
    """A closed ring, with its region on the left, without the bays that short edges can span."""
    points, idle, turn = ring[:-1] @ [1, 1j], 0, 0
    while idle < 2 and len(points) > 8:
        before, after = np.roll(points, 1) - points, np.roll(points, -1) - points
        needless = ((before.conj() * after).imag >= 0) & (np.abs(after - before) <= longest)
        # Never two neighbours at once, since each was judged with the other in place.
        needless[turn % 2 :: 2] = needless[-1] = False
        idle = 0 if needless.sum() > len(points) / 200 else idle + 1
        points, turn = points[~needless], turn + 1
    return np.stack([points.real, points.imag], axis=-1)


def _without_narrow_bays(region: shapely.Geometry, longest: float) -> shapely.Geometry:
    parts = []
    for part in shapely.get_parts(shapely.orient_polygons(region)):
        outer, *holes = (
            _bridged(shapely.get_coordinates(ring), longest) for ring in shapely.get_rings(part)
        )
        parts.append(shapely.Polygon(outer, holes))
    # A bridge may cross another part of the edge.
    return merged(repaired(parts))


def _in_steps(region: shapely.Geometry, margin: float) -> shapely.Geometry:
    """Each step closes the gaps of its own size, before a larger one can cross them."""
    gap = region.convex_hull.length / shapely.get_num_coordinates(region)
    steps = int(np.clip(np.log(margin / gap) / np.log(STEP_RATIO) + 1, 1, MAX_STEPS))
    tolerance = STEP_TOLERANCE * margin
    for step in np.diff(margin / STEP_RATIO ** np.arange(steps)[::-1], prepend=0):
        segments = int(np.ceil(np.pi / 4 / np.arccos(1 - tolerance / step)))
        region = region.buffer(step, quad_segs=segments).simplify(tolerance)
    return region


def _widen_detailed(shape: shapely.Geometry, margin: float) -> shapely.Geometry:
    return _in_steps(_without_narrow_bays(polygons_of(shape), LONGEST_BRIDGE * margin), margin)


def widen(shape: shapely.Geometry, margin: float, quad_segs: int = 16) -> shapely.Geometry:
    """A shape grown by `margin`. A plain one gets `quad_segs` edges for a quarter turn.

    The edge of a detailed one is right to within 1% of the margin.
    """
    if not margin or shapely.get_num_coordinates(shape) <= MAX_PLAIN_POINTS:
        return shape.buffer(margin, quad_segs=quad_segs)
    return _widen_detailed(shape, margin)


def widen_each(shapes: Shapes, margin: float, quad_segs: int) -> Shapes:
    """Each of many shapes grown by `margin`, of which few are detailed."""
    detailed = shapely.get_num_coordinates(shapes) > MAX_PLAIN_POINTS_EACH
    widened = shapes.copy()
    widened[~detailed] = shapely.buffer(shapes[~detailed], margin, quad_segs=quad_segs)
    for at in np.flatnonzero(detailed):
        widened[at] = _widen_detailed(shapes[at], margin)
    return widened


@dataclass(frozen=True, eq=False)
class Coverage:
    """One or more polygons, holes allowed."""

    region: shapely.Polygon | shapely.MultiPolygon

    @cached_property
    def solid_angle(self) -> float:
        """Ω in steradians: ∬ du dv / w, as the integral of asin(u/√(1 − v²)) dv round the edge."""
        total = 0.0
        fine = shapely.orient_polygons(shapely.segmentize(self.region, 1e-3))
        for ring in shapely.get_rings(shapely.get_parts(fine)):
            u, v = np.sin(shapely.get_coordinates(ring)).T
            height = np.arcsin(np.clip(u / np.sqrt(1 - v * v), -1, 1))
            total += np.trapezoid(height, v)
        return float(total)

    @cached_property
    def vertices(self) -> Real:
        return shapely.get_coordinates(self.region)

    def widened(self, margin: float) -> "Coverage":
        return Coverage(widen(self.region, margin)) if margin else self

    def grid_fits(self, spacing: float, most_beams: int) -> bool:
        """Whether `beam_grid` would stay near `most_beams`, judged without making it."""
        return BeamGrid(spacing).fits(self.region, most_beams)

    def beam_grid(self, spacing: float) -> Real:
        """The nodes (n, 2) inside the outline of a hexagonal grid with rows along α."""
        return BeamGrid(spacing).nodes_inside(self.region)
