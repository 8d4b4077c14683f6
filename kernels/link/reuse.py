"""Frequency and polarisation reuse: each beam's colour, and the bands that each channel carries."""

from collections.abc import Iterator
from functools import cache
from itertools import product
from math import isqrt
from typing import NamedTuple

import numpy as np

from ..coverage.beam_grid import BeamGrid, nearest_steps
from ..types import Index, Mask, Real

CLEARLY_FARTHER = 1.2
"""The greedy colouring replaces a regular one only if it parts the beams this much more."""


class Colours(NamedTuple):
    bands: Index
    """Each beam's band (b,), counted from 0."""
    orthogonal: Mask
    """Which beams (b,) have the second polarisation."""


def is_regular(count: int) -> bool:
    """Whether each of `count` colours can form a hexagonal grid: i² + ij + j². Two form stripes."""
    pairs = product(range(isqrt(count) + 1), repeat=2)
    return count == 2 or any(i * i + i * j + j * j == count for i, j in pairs)


class _Tiling(NamedTuple):
    """Band 0 is a sublattice in Hermite normal form: every `period`-th node of every `rows`-th row.

    Each of these rows starts `shift` nodes before the last. The polarisation alternates along
    those of the sublattice's two vectors that `alternates` marks with 1.
    """

    rows: int
    period: int
    shift: int
    alternates: tuple[int, int]

    def colours(self, indices: Index) -> Colours:
        across, row = np.divmod(indices[:, 0], self.rows)
        along, place = np.divmod(indices[:, 1] + self.shift * across, self.period)
        parity = self.alternates[0] * across + self.alternates[1] * along
        return Colours(place + self.period * row, parity % 2 == 1)


def _tilings(bands: int, polarizations: int) -> Iterator[_Tiling]:
    ways = [(0, 0)] if polarizations == 1 else [(1, 0), (0, 1), (1, 1)]
    for rows in range(1, bands + 1):
        if bands % rows == 0:
            for shift, alternates in product(range(bands // rows), ways):
                yield _Tiling(rows, bands // rows, shift, alternates)


@cache
def _best_tiling(bands: int, polarizations: int) -> _Tiling:
    """The one that keeps a colour's beams farthest apart, and then a band's."""
    reach = 2 * isqrt(bands * polarizations) + 3
    indices = np.mgrid[-reach : reach + 1, -reach : reach + 1].reshape(2, -1).T
    squares = np.sum(indices**2, axis=1) + np.prod(indices, axis=1)

    def distances(tiling: _Tiling) -> list[list[int]]:
        band, orthogonal = tiling.colours(indices)
        alike = (band == 0) & ~orthogonal, band == 0
        return [np.sort(squares[same])[:7].tolist() for same in alike]

    return max(_tilings(bands, polarizations), key=distances)


def colour_grid(beams: Real, grid: BeamGrid, bands: int, polarizations: int = 1) -> Colours:
    """For nodes of `grid`. With a regular count N of colours, each repeats √N spacings away."""
    return _best_tiling(bands, polarizations).colours(grid.indices_of(beams))


def colour_in_turn(beams: Real, bands: int) -> Index:
    """For beams anywhere: each in its turn takes the band whose nearest user is farthest."""
    colours = np.zeros(len(beams), dtype=int)
    nearest = np.full((bands, len(beams)), np.inf)
    for beam, direction in enumerate(beams):
        band = colours[beam] = nearest[:, beam].argmax()
        np.minimum(nearest[band], np.hypot(*(beams - direction).T), out=nearest[band])
    return colours


def _reuse_distance(beams: Real, colours: Colours) -> float:
    numbers = 2 * colours.bands + colours.orthogonal
    return min(np.abs(nearest_steps(beams[numbers == n])).min() for n in np.unique(numbers))


def colour_listed(beams: Real, bands: int, polarizations: int = 1) -> tuple[Colours, bool]:
    """The colours of any beams, and whether they are only a greedy guess, for want of a grid."""
    second, band = np.divmod(colour_in_turn(beams, bands * polarizations), bands)
    greedy = Colours(band, second == 1)
    if bands * polarizations == 1 or len(beams) <= bands * polarizations:
        return greedy, False
    if (grid := BeamGrid.through(beams)) is None:
        return greedy, True
    regular = colour_grid(beams, grid, bands, polarizations)
    # A single row, or a few scattered nodes, would leave some of a regular tiling's colours unused.
    is_sparse = _reuse_distance(beams, greedy) > CLEARLY_FARTHER * _reuse_distance(beams, regular)
    return greedy if is_sparse else regular, False


def carried_colours(members: Index, colours: Index, count: int, elements: int = 0) -> Mask:
    """Whether each channel (elements, count) amplifies each colour."""
    carried = np.zeros((max(members.max() + 1, elements), count), dtype=bool)
    carried[members, colours[:, None]] = True
    return carried
