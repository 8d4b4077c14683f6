"""The array's ports: the power that a weight vector carries, and the noise that it receives."""

from dataclasses import dataclass

import numpy as np

from .types import Complex, Real, decibels


@dataclass(frozen=True, eq=False)
class Ports:
    """Weights (..., n) are the incident waves at matched ports."""

    noise_k: Real | float | None = None
    """The system temperature of a beam of unit power, for all beams or for each."""

    @staticmethod
    def power(weights: Complex | Real) -> Real:
        """Σ|a|² of each beam."""
        return np.sum((weights.conj() * weights).real, axis=-1)

    @staticmethod
    def normalized(weights: Complex | Real) -> Complex:
        """Each beam scaled to unit power, at which the square of its field is its gain."""
        return np.divide(weights, np.sqrt(Ports.power(weights))[..., None])

    def g_over_t_dbk(self, gain_dbi: Real, weights: Complex | Real) -> Real | None:
        """G/T (Vilenko 2011, eq. 16) of each beam. A channel's noise follows its weight."""
        if self.noise_k is None:
            return None
        power = self.power(weights)
        return gain_dbi - decibels(self.noise_k * np.where(power > 0, power, 1))
