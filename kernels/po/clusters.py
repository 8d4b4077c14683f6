"""Beams as weighted groups of an array's elements."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ..antenna import Antenna
from ..types import Complex, Index, Real


@dataclass(frozen=True, eq=False)
class Clusters:
    """For `beams` (b, 2): `members` (b, n) of `antenna`'s elements, and their `weights` (b, n).

    Each beam has Σ|a|² = 1. `partials` (b, n) are the members' co-polar fields in its direction.
    """

    antenna: Antenna
    beams: Real
    members: Index
    weights: Complex
    partials: Complex

    @classmethod
    def conjugate(
        cls, antenna: Antenna, beams: Real, members: Index, partials: Complex
    ) -> "Clusters":
        """Conjugate field matching: the maximum gain in each beam's direction, G = Σ|F_i|²."""
        partials = partials.astype(complex)
        weights = partials.conj() / np.linalg.norm(partials, axis=1, keepdims=True)
        return cls(antenna, beams, members, weights, partials)

    @cached_property
    def gain(self) -> Real:
        """Each beam's gain (b,) in its own direction (Vilenko 2011, eq. 14)."""
        return np.abs(np.einsum("bn,bn->b", self.weights, self.partials)) ** 2

    @property
    def eta(self) -> Real:
        return self.gain / self.antenna.dish.ideal_gain

    def feed_of(self, beam: int) -> tuple[Antenna, Complex]:
        """One beam's elements and weights, as the solvers' `field` takes them."""
        return self.antenna.subset(self.members[beam]), self.weights[beam]
