"""A periodic lattice in a plane: of array elements, of grating lobes or of beams."""

from dataclasses import dataclass
from functools import cached_property
from math import ceil, floor, sqrt

import numpy as np

from ..types import Index, Real

Basis = tuple[tuple[float, float], tuple[float, float]]
"""A lattice's two vectors in units of its spacing. No lattice vector is shorter than these."""

HEXAGONAL: Basis = ((sqrt(3) / 2, 0.5), (0.0, 1.0))
"""Columns along y."""

_AROUND = np.array([[1, 0], [1, 1], [0, 1], [-1, 1], [-1, 0], [-1, -1], [0, -1], [1, -1]])


@dataclass(frozen=True)
class Lattice:
    """The sites `spacing` · (i, j) @ `basis`, for all whole i and j."""

    spacing: float
    basis: Basis = HEXAGONAL

    @cached_property
    def vectors(self) -> Real:
        """The two vectors (2, 2), as rows."""
        return self.spacing * np.array(self.basis)

    @property
    def cell_area(self) -> float:
        (a, b), (c, d) = self.basis
        return abs(a * d - b * c) * self.spacing**2

    @cached_property
    def reciprocal(self) -> "Lattice":
        """The lattice of the grating lobes in (u, v). Its spacing is its shortest vector."""
        vectors = np.linalg.inv(self.vectors).T
        shortest = float(np.linalg.norm(vectors, axis=1).min())
        (a, b), (c, d) = (vectors / shortest).tolist()
        return Lattice(shortest, ((a, b), (c, d)))

    @cached_property
    def neighbours(self) -> Index:
        """(i, j) of the four or six Voronoi neighbours of the origin, in order of angle."""
        steps = _AROUND @ np.array(self.basis)
        # A site shares a side if the point half way to it is nearer to it than to any other.
        nearness = steps @ steps.T / np.sum(steps**2, axis=1)
        return _AROUND[np.sum(nearness > 1 - 1e-9, axis=1) == 1]

    @cached_property
    def cell(self) -> Real:
        """The corners (4 or 6, 2) of the origin's Voronoi cell."""
        # Each is the circumcentre of the origin and two neighbours, a and b.
        pair = self.neighbours, np.roll(self.neighbours, 1, axis=0)
        a, b = (indices @ np.array(self.basis) for indices in pair)
        aa, ab, bb = (np.vecdot(*two).round(12)[:, None] for two in ((a, a), (a, b), (b, b)))
        a, b = map(self.place, pair)
        return (bb * (aa - ab) * a + aa * (bb - ab) * b) / (2 * (aa * bb - ab * ab))

    def place(self, indices: Index | Real) -> Real:
        """The positions (..., 2) of the sites (i, j)."""
        # In units of each axis's own pitch the sums are exact, so mirror images are too.
        pitches = np.abs(self.vectors).max(axis=0)
        return indices @ (self.vectors / pitches) * pitches

    def indices_of(self, positions: Real) -> Index:
        """(i, j) of sites (..., 2)."""
        return np.rint(positions @ np.linalg.inv(self.vectors)).astype(int)

    def lines_in_box(
        self, left: float, bottom: float, right: float, top: float
    ) -> tuple[Index, Index, int]:
        """The lines i (n,) that cross a box, the first j (n,) of each, and their length."""
        (a, b), (c, d) = self.vectors.tolist()
        across = [(x * d - y * c) / (a * d - b * c) for x in (left, right) for y in (bottom, top)]
        i = np.arange(floor(min(across)), ceil(max(across)) + 1)
        low, high, shift, step = (bottom, top, b, d) if abs(d) >= abs(c) else (left, right, a, c)
        first = np.floor(((low if step > 0 else high) - i * shift) / step).astype(int)
        return i, first, ceil((high - low) / abs(step)) + 2

    def sites_in_box(
        self, left: float, bottom: float, right: float, top: float
    ) -> tuple[Real, Index]:
        """Every site (n, 2) in a box or just outside it, and numbers that sort by i, then j."""
        i, first, length = self.lines_in_box(left, bottom, right, top)
        indices = np.empty((len(i), length, 2))
        indices[..., 0], indices[..., 1] = i[:, None], (j := first[:, None] + np.arange(length))
        return self.place(indices.reshape(-1, 2)), (i[:, None] * 2**32 + j).ravel()
