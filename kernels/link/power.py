"""The power that beams and channels need. All beams radiate at once."""

from dataclasses import dataclass

import numpy as np

from ..types import Complex, Index, Real, from_decibels


@dataclass(frozen=True)
class Supply:
    """What sets the beams' powers: the `eirp_dbw` that every cell needs, or the total `power_w`.

    Either way all cells get the same minimum EIRP. With neither, the beams share 1 W equally.
    """

    eirp_dbw: float | None = None
    power_w: float | None = None

    @property
    def in_watts(self) -> bool:
        return self.eirp_dbw is not None or self.power_w is not None

    def beam_powers(self, least_gain_dbi: Real) -> Real:
        """P₀ = EIRP/G (Vilenko 2011, eq. 15), from each cell's minimum gain (b,)."""
        if not self.in_watts:
            return np.full(len(least_gain_dbi), 1 / len(least_gain_dbi))
        needs = from_decibels((self.eirp_dbw or 0.0) - least_gain_dbi)
        return needs if self.power_w is None else needs * (self.power_w / needs.sum())


def channel_powers(members: Index, weights: Complex, beam_powers: Real) -> Real:
    """Σ_b P_b |a_bi|² for each element: beams carry unrelated signals, so their powers add."""
    parts = beam_powers[:, None] * (weights.real**2 + weights.imag**2)
    return np.bincount(members.ravel(), parts.ravel()).astype(float)
