"""What beams and channels must carry, and what the worst-placed user gets."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from ...kernels.link.power import Supply, channel_powers
from ...kernels.ports import Ports
from ...kernels.types import Complex, Index, Real, decibels, from_decibels


@dataclass(frozen=True, eq=False, repr=False)
class Payload:
    """Beams of `members` and `weights` (b, n). Figures in watts are None without a power."""

    members: Index
    weights: Complex
    least_gain_dbi: Callable[[], Real]
    """Each beam's minimum gain over its cell, which is costly, so it is computed on demand."""
    source: Supply
    ports: Ports
    centre: "Payload | None" = None
    """In a scenario, the payload as it was designed, which sets the beams' powers."""
    design: Any = None
    """For the user's reference; nothing here reads it."""
    n_channels: int = 0
    """An array that serves other scenarios too has channels that these beams leave idle."""

    @cached_property
    def relative_powers(self) -> Real:
        """Each beam's power (b,): in watts if the supply sets it, and otherwise all equal."""
        if self.centre:
            return self.centre.relative_powers
        gains = self.least_gain_dbi() if self.source.in_watts else np.zeros(len(self.members))
        return self.source.beam_powers(gains)

    @property
    def beam_power_w(self) -> Real | None:
        return self.relative_powers if self.source.in_watts else None

    @property
    def total_power_w(self) -> float | None:
        return None if self.beam_power_w is None else float(self.beam_power_w.sum())

    @cached_property
    def channel_share(self) -> Real:
        """Each channel's part (elements,) of the whole power."""
        powers = self.relative_powers
        shares = channel_powers(self.members, self.weights, powers / powers.sum())
        return np.pad(shares, (0, max(self.n_channels - len(shares), 0)))

    @property
    def channel_power_w(self) -> Real | None:
        return None if self.total_power_w is None else self.total_power_w * self.channel_share

    @property
    def channel_max_w(self) -> float | None:
        return None if self.channel_power_w is None else float(self.channel_power_w.max())

    @property
    def power_spread_db(self) -> float:
        return float(np.ptp(decibels(self.channel_share[self.channel_share > 0])))

    @property
    def eirp_min_dbw(self) -> float | None:
        if self.beam_power_w is None:
            return None
        return float((decibels(self.beam_power_w) + self.least_gain_dbi()).min())

    @property
    def beam_g_over_t_dbk(self) -> Real | None:
        """G/T at the worst place of each cell."""
        if self.ports.noise_k is None:
            return None
        return self.ports.g_over_t_dbk(self.least_gain_dbi(), self.weights)

    @property
    def g_over_t_dbk(self) -> float | None:
        return None if self.beam_g_over_t_dbk is None else float(self.beam_g_over_t_dbk.min())

    def cost_db(self, other: "Payload") -> float:
        """How much more power these beams need than `other`'s, for the same EIRP; at least 0."""
        here, there = (from_decibels(-p.least_gain_dbi()).sum() for p in (self, other))
        return max(float(decibels(here / there)), 0.0)
