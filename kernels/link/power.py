"""The power that beams and channels need. All beams radiate at once."""

from dataclasses import dataclass

import numpy as np

from ..types import Complex, Index, Real, from_decibels


@dataclass(frozen=True, eq=False)
class Supply:
    """What sets the beams' powers: the `eirp_dbw` that every cell needs, or the total `power_w`.

    `eirp_dbw` may differ between beams. With `power_w` too, it only sets their ratios. With
    neither, the beams share 1 W equally.
    """

    eirp_dbw: Real | float | None = None
    power_w: float | None = None

    @property
    def in_watts(self) -> bool:
        return self.eirp_dbw is not None or self.power_w is not None

    def beam_powers(self, min_gain_dbi: Real) -> Real:
        """P₀ = EIRP/G (Vilenko 2011, eq. 15), from each cell's minimum gain (b,)."""
        if not self.in_watts:
            return np.full(len(min_gain_dbi), 1 / len(min_gain_dbi))
        needs = from_decibels((0.0 if self.eirp_dbw is None else self.eirp_dbw) - min_gain_dbi)
        return needs if self.power_w is None else needs * (self.power_w / needs.sum())

    def gain_slopes(self, powers: Real, per_db: Real) -> Real:
        """The adjoint of `beam_powers`: from slopes per dB of power, those per dB of lost gain."""
        return per_db if self.power_w is None else per_db - per_db.sum() * powers / self.power_w


def channel_powers(members: Index, weights: Complex, beam_powers: Real) -> Real:
    """Σ_b P_b |a_bi|² for each element: beams carry unrelated signals, so their powers add."""
    parts = beam_powers[:, None] * (weights.real**2 + weights.imag**2)
    return np.bincount(members.ravel(), parts.ravel()).astype(float)
