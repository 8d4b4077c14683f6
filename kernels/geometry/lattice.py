"""A periodic lattice in a plane: of array elements, of grating lobes or of beams."""

from dataclasses import dataclass
from functools import cached_property
from math import ceil, floor, hypot, sqrt

import numpy as np

from ..types import Index, Real

Basis = tuple[tuple[float, float], tuple[float, float]]
"""A lattice's two vectors in units of its spacing. No lattice vector is shorter than these."""

HEXAGONAL: Basis = ((sqrt(3) / 2, 0.5), (0.0, 1.0))
"""Columns along y."""

SQUARE: Basis = ((1.0, 0.0), (0.0, 1.0))

_AROUND = np.array([[1, 0], [1, 1], [0, 1], [-1, 1], [-1, 0], [-1, -1], [0, -1], [1, -1]])


def rectangular(aspect: float) -> Basis:
    """The spacing is along x, and `aspect` times it along y."""
    return (1.0, 0.0), (0.0, aspect)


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

    @property
    def shortest(self) -> float:
        """The distance between nearest neighbours."""
        return self.spacing * min(round(hypot(*vector), 12) for vector in self.basis)

    @cached_property
    def longest(self) -> float:
        """The length of the longer of the two vectors."""
        return self.spacing * max(round(hypot(*vector), 12) for vector in self.basis)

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

    @cached_property
    def symmetries(self) -> Real:
        """The turns and reflections (2 to 12, 2, 2) that map the lattice onto itself."""
        basis = np.array(self.basis)
        images = np.array([[first, second] for first in _AROUND for second in _AROUND]) @ basis
        maps = (np.linalg.inv(basis) @ images).mT
        return maps[np.abs(maps @ maps.mT - np.eye(2)).max(axis=(1, 2)) < 1e-9]

    @property
    def mirrored(self) -> "Lattice":
        """The lattice with y reversed, as an element's frame sees the array's lattice."""
        (a, b), (c, d) = self.basis
        symmetric = self.basis == HEXAGONAL or b == c == 0
        return self if symmetric else Lattice(self.spacing, ((a, -b), (c, -d)))

    def mapped(self, turn: Real) -> "Lattice":
        """The lattice after a turn or a reflection (2, 2)."""
        (a, b), (c, d) = (np.array(self.basis) @ turn.T).tolist()
        return Lattice(self.spacing, ((a, b), (c, d)))

    @cached_property
    def _in_pitches(self) -> tuple[Real, Real]:
        """The vectors in each axis's pitch, and the pitches. Mirror images then come out exact."""
        pitches = np.abs(self.vectors).max(axis=0)
        return self.vectors / pitches, pitches

    def place(self, indices: Index | Real) -> Real:
        """The positions (..., 2) of the sites (i, j)."""
        steps, pitches = self._in_pitches
        return indices @ steps * pitches

    def indices_of(self, positions: Real) -> Index:
        """The indices (i, j) of the sites at `positions` (..., 2)."""
        return np.rint(positions @ np.linalg.inv(self.vectors)).astype(int)

    def nearest(self, points: Real) -> Index:
        """(i, j) of the site nearest to each of `points` (..., 2)."""
        rounded = self.indices_of(points)
        moves = np.vstack([[0, 0], self.neighbours])
        steps = self.place(moves)
        gains = (points - self.place(rounded)) @ steps.T - np.sum(steps**2, axis=1) / 2
        return rounded + moves[gains.argmax(axis=-1)]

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
