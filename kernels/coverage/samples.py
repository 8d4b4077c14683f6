"""A region of directions for each beam, as the search for extremes needs it. All in (α, β)."""

from dataclasses import dataclass
from functools import cached_property
from threading import Lock
from typing import Protocol

import numpy as np
import shapely

from ..types import Index, Mask, Real
from .beam_grid import Shapes

OUTLINE_STEP = 1 / 36
"""The step between the samples of an outline, in λ/D. Its corners are samples too."""

CORNER_TURN = 0.3
"""In radians."""

_GEOS = Lock()


class Regions(Protocol):
    @property
    def bounds(self) -> Real:
        """The lowest α and β, and the highest, of each beam's region (b, 4)."""

    def outline(self, beams: Index) -> tuple[Index, Real]:
        """Samples (k, 2) in order along the edges, and for each its place (k,) in `beams`."""

    def contains(self, beams: Index, alpha: Real, beta: Real) -> Mask:
        """Whether directions lie in the regions of `beams`. The three arrays broadcast."""


@dataclass(frozen=True, eq=False)
class Polygons:
    """Shapely `shapes` (b,), whose outlines are sampled every `step`. Points will do too."""

    shapes: Shapes
    step: float

    @classmethod
    def shared(cls, region: shapely.Geometry, beams: int, step: float) -> "Polygons":
        return cls(np.full(beams, region, dtype=object), step)

    @cached_property
    def bounds(self) -> Real:
        return shapely.bounds(self.shapes)

    @cached_property
    def _outlines(self) -> tuple[Index, Index, Real]:
        """Each beam's first sample and count, and all samples. Equal objects share theirs."""
        identities = [id(shape) for shape in self.shapes]
        _, firsts, kinds = np.unique(identities, return_index=True, return_inverse=True)
        fine = shapely.segmentize(self.shapes[firsts], self.step)
        ends = np.cumsum(counts := shapely.get_num_coordinates(fine))
        return (ends - counts)[kinds], counts[kinds], shapely.get_coordinates(fine)

    def outline(self, beams: Index) -> tuple[Index, Real]:
        starts, counts, points = self._outlines
        owners = np.repeat(np.arange(len(beams)), counts[beams])
        shifts = starts[beams] - (np.cumsum(counts[beams]) - counts[beams])
        return owners, points[np.arange(len(owners)) + shifts[owners]]

    def contains(self, beams: Index, alpha: Real, beta: Real) -> Mask:
        # GEOS builds a prepared shape's index on first use, which is not thread-safe.
        with _GEOS:
            shapely.prepare(shapes := self.shapes[beams])
            return shapely.contains_xy(shapes, alpha, beta)


@dataclass(frozen=True, eq=False)
class Rings:
    """Regions from `gap` to `radii` (b,) round `centres` (b, 2), within `extent` of the axis."""

    centres: Real
    gap: float
    radii: Real
    extent: float
    step: float

    @cached_property
    def bounds(self) -> Real:
        corners = np.tile(self.centres, 2) + np.outer(self.radii, [-1, -1, 1, 1])
        return np.clip(corners, -self.extent, self.extent)

    def _circle(self, radius: float) -> Real:
        angles = np.linspace(0, 2 * np.pi, int(2 * np.pi * radius / self.step) + 8, endpoint=False)
        return radius * np.stack([np.cos(angles), np.sin(angles)], axis=-1)

    def outline(self, beams: Index) -> tuple[Index, Real]:
        """Samples of the edges, but not of the circle of `radii`, which only ends the search."""
        centres = self.centres[beams, None]
        points = centres + self._circle(self.gap * (1 + 1e-9))
        if np.any(np.hypot(*self.centres[beams].T) + self.radii[beams] > self.extent):
            outer = self._circle(self.extent * (1 - 1e-9))
            points = np.hstack([points, np.broadcast_to(outer, (len(beams), *outer.shape))])
        kept = self.contains(beams[:, None], points[..., 0], points[..., 1])
        return np.nonzero(kept)[0], points[kept]

    def contains(self, beams: Index, alpha: Real, beta: Real) -> Mask:
        centres = self.centres[beams]
        across, along = (alpha - centres[..., 0]) ** 2, (beta - centres[..., 1]) ** 2
        within = (along >= self.gap**2 - across) & (along <= self.radii[beams] ** 2 - across)
        return within & (beta**2 <= self.extent**2 - alpha**2)


def disc(centre: Real, radius: float) -> shapely.Polygon:
    return shapely.Point(centre).buffer(radius, quad_segs=64)


def spread_over(regions: Regions, beams: Index, along: float, inside: float) -> tuple[Index, Real]:
    """Directions (k, 2) at the corners, about every `along` the outlines, and every `inside` within
    the regions of `beams`; and for each its place (k,) in `beams`."""
    owners, points = regions.outline(beams)
    steps = np.diff(points @ [1, 1j])
    kept = np.ones(len(points), dtype=bool)
    is_corner = np.abs(np.angle(steps[1:] * steps[:-1].conj())) > CORNER_TURN
    kept[1:-1] = is_corner | (np.diff(np.cumsum(np.abs(steps)) // along) > 0) | (steps[1:] == 0)
    kept[1:] |= np.diff(owners) != 0
    found = [(owners[kept], points[kept])]
    for place, box in enumerate(regions.bounds[beams].reshape(-1, 2, 2)):
        alpha, beta = (np.arange(low + inside / 2, high, inside) for low, high in box.T)
        i, j = np.nonzero(regions.contains(beams[place, None, None], alpha[:, None], beta))
        found.append((np.full(len(i), place), np.column_stack([alpha[i], beta[j]])))
    return np.concatenate([f[0] for f in found]), np.concatenate([f[1] for f in found])
