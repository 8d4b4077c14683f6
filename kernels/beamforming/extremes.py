"""The extremes of beamforming: the maxima, in dB, of gains and of the channels' powers."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from ..coverage.peaks import Peaks
from ..link.power import channel_powers
from ..optimize.multipliers import SmoothMax
from ..optimize.problem import Smoothed
from ..types import Complex, Index, Real, decibels
from .active_set import DB, ActiveSet
from .zones import TINY, Quantity, Zone


@dataclass(frozen=True, eq=False)
class GainExtreme:
    """Each beam's maximum of a `quantity`, over one zone for each frequency."""

    zones: Sequence[Zone]
    quantity: Quantity = Quantity.GAIN
    couples: ClassVar[bool] = False

    def values(self, weights: Complex, powers: Real | None = None) -> Real:
        beams = np.arange(len(weights))
        peaks = Peaks.joined([zone.peaks(self.quantity, beams, weights) for zone in self.zones])
        return decibels(peaks.highest(len(beams)))

    def smoothed(self, beams: Index) -> Smoothed:
        return GainSet(self, beams)


class GainSet(ActiveSet):
    def __init__(self, extreme: GainExtreme, beams: Index) -> None:
        super().__init__(beams)
        self._extreme, self._exponents = extreme, extreme.quantity.exponents
        self._partials: dict[bool, Complex] = {}
        """(beams, slots, n), co- and cross-polar."""
        self._last: dict[bool, tuple[Complex, Real]] = {}

    def _peaks(self, weights: Complex, powers: Real, with_samples: bool) -> list[Peaks]:
        quantity, zones = self._extreme.quantity, self._extreme.zones
        return [zone.peaks(quantity, self.beams, weights, with_samples) for zone in zones]

    def _store(self, zone: int, rows: Index, slots: Index, directions: Real) -> None:
        for cross in self._exponents:
            new = self._extreme.zones[zone].partials(self.beams[rows], directions, cross)
            old = self._partials.get(cross, np.zeros((len(self.beams), 0, new.shape[1]), new.dtype))
            more = self.used.shape[1] - old.shape[1]
            self._partials[cross] = np.pad(old, [(0, 0), (0, more), (0, 0)]) if more else old
            self._partials[cross][rows, slots] = new

    def _levels(self, weights: Complex, powers: Real) -> Real:
        single, levels = weights.astype(np.complex64)[..., None], []
        for cross, exponent in self._exponents.items():
            field = (self._partials[cross] @ single)[..., 0]
            gain = field.real**2 + field.imag**2 + TINY
            self._last[cross] = field, gain
            levels.append(np.float32(DB * exponent) * np.log(gain))
        return sum(levels[1:], levels[0])

    def _adjoint(self, pulls: Real) -> tuple[Complex, float]:
        gradient = np.complex128(0)
        for cross, exponent in self._exponents.items():
            field, gain = self._last[cross]
            pulled = (field.conj() * (pulls / gain))[:, None] @ self._partials[cross]
            gradient = gradient + 2 * DB * exponent * pulled[:, 0]
        return np.conj(gradient), 0.0

    def keep(self, rows: Index) -> None:
        super().keep(rows)
        self._partials = {cross: partials[rows] for cross, partials in self._partials.items()}


@dataclass(frozen=True, eq=False)
class ChannelExtreme:
    """The power of the strongest channel in dBW; with a `sign` of −1, minus that of the weakest."""

    members: Index
    sign: int
    couples: ClassVar[bool] = True

    def values(self, weights: Complex, powers: Real) -> Real:
        channels = channel_powers(self.members, weights, powers)
        return (self.sign * decibels(channels)).max(keepdims=True)

    def smoothed(self, beams: Index) -> Smoothed:
        return _SmoothChannels(self)


class _SmoothChannels(Smoothed):
    def __init__(self, extreme: ChannelExtreme) -> None:
        self._members, self._sign, self._extreme = extreme.members, extreme.sign, extreme
        self.forget()

    def update(self, weights: Complex, powers: Real) -> Real:
        return self._extreme.values(weights, powers)

    def forget(self) -> None:
        channels = int(self._members.max()) + 1
        self.maximum = SmoothMax(np.array([channels]), channels)

    def __call__(self, weights: Complex, powers: Real, sharpness: float) -> Real:
        channels = channel_powers(self._members, weights, powers)
        self._last = weights, powers, channels
        return self.maximum(self._sign * decibels(channels)[None], sharpness)

    def gradient(self, slopes: Real) -> tuple[Complex, Real]:
        weights, powers, channels = self._last
        per_watt = self._sign * slopes * self.maximum.shares[0] / np.maximum(channels, 1e-30)
        pulls = powers[:, None] * per_watt[self._members]
        return 2 * DB * pulls * weights, np.sum(pulls * np.abs(weights) ** 2, axis=1)
