"""Beams as weighted groups of an array's elements."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ..antenna import Antenna
from ..ports import Ports
from ..types import Complex, Index, Mask, Real


def by_polarization(antenna: Antenna, orthogonal: Mask) -> Iterator[tuple[Antenna, Index]]:
    """Each polarisation that is used, as the antenna that radiates it, with its beams."""
    for other in np.unique(orthogonal):
        yield antenna.orthogonal if other else antenna, np.flatnonzero(orthogonal == other)


@dataclass(frozen=True, eq=False)
class Clusters:
    """The `members` (b, n) of `antenna`'s array that form `beams` (b, 2), and their `weights`.

    Each beam has Σ|a|² = 1. `partials` (b, n) are the members' co-polar fields in its direction.
    `orthogonal` (b,) marks the beams that are fed in the other polarisation; by default none.
    """

    antenna: Antenna
    beams: Real
    members: Index
    weights: Complex
    partials: Complex
    orthogonal: Mask | None = None
    for_cells: bool = False
    """Whether the members were chosen for the beams' cells, and not as the strongest."""
    for_limits: bool = False
    """Whether the limits steered that choice."""

    @classmethod
    def conjugate(
        cls,
        antenna: Antenna,
        beams: Real,
        members: Index,
        partials: Complex,
        orthogonal: Mask | None = None,
    ) -> "Clusters":
        """Conjugate field matching: the maximum gain in each beam's direction, G = Σ|F_i|²."""
        partials = partials.astype(complex)
        weights = Ports.normalized(partials.conj())
        return cls(antenna, beams, members, weights, partials, orthogonal)

    @property
    def rule(self) -> str:
        return "limits" if self.for_limits else "cell" if self.for_cells else "strongest"

    @property
    def is_orthogonal(self) -> Mask:
        return np.zeros(len(self.beams), bool) if self.orthogonal is None else self.orthogonal

    def subset(self, kept: Index) -> "Clusters":
        """Only the beams `kept`, on the same array."""
        rows = self.beams[kept], self.members[kept], self.weights[kept], self.partials[kept]
        marks = self.is_orthogonal[kept], self.for_cells, self.for_limits
        return Clusters(self.antenna, *rows, *marks)

    @cached_property
    def gain(self) -> Real:
        """Each beam's gain (b,) in its own direction (Vilenko 2011, eq. 14)."""
        return np.abs(np.einsum("bn,bn->b", self.weights, self.partials)) ** 2

    @property
    def eta(self) -> Real:
        return self.gain / self.antenna.dish.ideal_gain

    def feed_of(self, beam: int) -> tuple[Antenna, Complex]:
        """One beam's elements, in its polarisation, and weights, as the solvers' `field` wants."""
        antenna = self.antenna.orthogonal if self.is_orthogonal[beam] else self.antenna
        return antenna.subset(self.members[beam]), self.weights[beam]
