"""`[link]`: what beams and channels must carry, and what the worst-placed user gets."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ...kernels.link.power import Supply, channel_powers
from ...kernels.types import Complex, Index, Real, decibels
from ..build.design import Design
from ..synthesis.problem import supply


@dataclass(frozen=True, eq=False, repr=False)
class Payload:
    """Beams of `members` and `weights` (b, n). Figures in watts are None without a power."""

    design: Design
    members: Index
    weights: Complex
    least_gain_dbi: Callable[[], Real]
    """Each beam's minimum gain over its cell, which is costly, so it is computed on demand."""
    source: Supply | None = None
    """By default, what `[link]` says."""
    centre: "Payload | None" = None
    """Elsewhere in the band, the payload at its centre, which sets the powers."""

    @property
    def _supply(self) -> Supply:
        return self.source or supply(self.design)

    @cached_property
    def relative_powers(self) -> Real:
        """Each beam's power (b,): in watts if `[link]` sets it, and otherwise all equal."""
        if self.centre:
            return self.centre.relative_powers
        source = self._supply
        return source.beam_powers(
            self.least_gain_dbi() if source.in_watts else np.zeros(len(self.members))
        )

    @property
    def beam_power_w(self) -> Real | None:
        return self.relative_powers if self._supply.in_watts else None

    @property
    def total_power_w(self) -> float | None:
        return None if self.beam_power_w is None else float(self.beam_power_w.sum())

    @cached_property
    def channel_share(self) -> Real:
        """Each channel's part (elements,) of the whole power."""
        powers = self.relative_powers
        return channel_powers(self.members, self.weights, powers / powers.sum())

    @property
    def channel_power_w(self) -> Real | None:
        return None if self.total_power_w is None else self.total_power_w * self.channel_share

    @property
    def channel_max_w(self) -> float | None:
        return None if self.channel_power_w is None else float(self.channel_power_w.max())

    @property
    def power_spread_db(self) -> float:
        return float(np.ptp(decibels(self.channel_share)))

    @property
    def eirp_min_dbw(self) -> float | None:
        if self.beam_power_w is None:
            return None
        return float((decibels(self.beam_power_w) + self.least_gain_dbi()).min())

    @property
    def beam_g_over_t_dbk(self) -> Real | None:
        """G/T (Vilenko 2011, eq. 16) at the worst place of each cell."""
        kelvin = self.design.settings.link.noise_temperature_k
        return None if kelvin is None else self.least_gain_dbi() - decibels(kelvin)

    @property
    def g_over_t_dbk(self) -> float | None:
        return None if self.beam_g_over_t_dbk is None else float(self.beam_g_over_t_dbk.min())

    def cost_db(self, other: "Payload") -> float:
        """How much more power these beams need than `other`'s, for the same EIRP; at least 0."""
        own, others = (np.sum(10 ** (-p.least_gain_dbi() / 10)) for p in (self, other))
        return max(float(decibels(own / others)), 0.0)
