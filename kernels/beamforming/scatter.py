"""Levels with a margin for random errors in the channels, for the optimiser.

Errors of variance σ² add a random part of power σ² v to a beam's field u, with v = Σ|a F|². Each
level here is its mean plus some standard deviations. That is only a guide: true builds judge the
result, so these extremes look at samples and do not climb to their peaks.
"""

from dataclasses import dataclass
from functools import cached_property
from itertools import chain
from typing import NamedTuple

import numpy as np

from ..coverage.peaks import Peaks
from ..jit import compiled, use_widest_vectors
from ..optimize.problem import Smoothed
from ..types import Complex, Index, Mask, Real
from .active_set import DB, UNUSED
from .extremes import GainExtreme, GainSet
from .interference import Group, Interference, InterferenceSet
from .zones import TINY


class Scatter(NamedTuple):
    variance: float
    """Of a channel's complex error."""
    deviations: float


@dataclass(frozen=True, eq=False, kw_only=True)
class ScatteredGain(GainExtreme):
    """A gain is raised, or lowered, as if the random part of its field were in line with it."""

    scatter: Scatter

    def values(self, weights: Complex, powers: Real | None = None) -> Real:
        return self.smoothed(np.arange(len(weights))).update(weights, np.ones(len(weights)))

    def smoothed(self, beams: Index) -> Smoothed:
        return _ScatteredGainSet(self, beams)


class _ScatteredGainSet(GainSet):
    def __init__(self, extreme: ScatteredGain, beams: Index) -> None:
        super().__init__(extreme, beams)
        variance, deviations = extreme.scatter
        self._reach = np.float32(deviations * np.sqrt(variance / 2))

    def _level(self, partials: Complex, weights: Complex, cross: bool) -> tuple[Real, tuple]:
        """The level (rows, points) in nepers of `partials` (rows, points, n), and its parts."""
        single, powers = (
            weights.astype(np.complex64)[..., None],
            partials.real**2 + partials.imag**2,
        )
        field = (partials @ single)[..., 0]
        gain = field.real**2 + field.imag**2 + TINY
        incoherent = (powers @ np.abs(single) ** 2)[..., 0] + TINY
        random = self._reach * np.sqrt(incoherent / gain)
        level = self._exponents[cross] * np.log(gain) + 2 * np.log1p(random)
        return level, (field, gain, incoherent, powers, random / (1 + random))

    def _peaks(self, weights: Complex, powers: Real, with_samples: bool) -> list[Peaks]:
        found = super()._peaks(weights, powers, with_samples)
        for zone, peaks in zip(self._extreme.zones, found, strict=True):
            peaks.levels[:] = 1
            for cross in self._exponents:
                partials = zone.partials(self.beams[peaks.owners], peaks.directions, cross)
                level, _ = self._level(partials[:, None], weights[peaks.owners], cross)
                peaks.levels[:] *= np.exp(level[:, 0])
        return found

    def update(self, weights: Complex, powers: Real) -> Real:
        # The search finds the peaks of the gain without errors; the set may know a worse place.
        at_peaks = super().update(weights, powers)
        in_set = np.where(self.used, self._levels(weights, powers), UNUSED).max(axis=1)
        return np.maximum(at_peaks, in_set)

    def _levels(self, weights: Complex, powers: Real) -> Real:
        found = {c: self._level(self._partials[c], weights, c) for c in self._exponents}
        self._weights, self._parts = weights, {cross: parts for cross, (_, parts) in found.items()}
        return np.float32(DB) * np.sum([level for level, _ in found.values()], axis=0)

    def _adjoint(self, pulls: Real) -> tuple[Complex, float]:
        gradient = np.zeros_like(self._weights)
        for cross, (field, gain, incoherent, powers, share) in self._parts.items():
            along_gain = pulls * (self._exponents[cross] - share) / gain
            gradient += ((field.conj() * along_gain)[:, None] @ self._partials[cross])[:, 0].conj()
            gradient += ((pulls * share / incoherent)[:, None] @ powers)[:, 0] * self._weights
        return 2 * DB * gradient, 0.0


@dataclass(frozen=True, eq=False, kw_only=True)
class ScatteredInterference(Interference):
    """ln(I/C) has the variance 2σ² v/C + Σ (2σ² |u|² v + σ⁴ v²)/I², over the interfering beams."""

    scatter: Scatter

    def values(self, weights: Complex, powers: Real) -> Real:
        return self.smoothed(np.arange(len(weights))).update(weights, powers)

    def smoothed(self, beams: Index) -> Smoothed:
        return _ScatteredInterferenceSet(self, beams)


@compiled
def _incoherent(powers: Real, ports: Index, drives: Real, out: Real) -> None:
    """Each beam's Σ|a|²|F|² into `out` (beams, points), from `powers` (ports, points)."""
    use_widest_vectors()
    for beam in range(len(ports)):
        row = out[beam]
        row[:] = 0
        for member in range(ports.shape[1]):
            drive, power = drives[beam, member], powers[ports[beam, member]]
            for point in range(len(row)):
                row[point] += drive * power[point]


class _ScatteredGroup(Group):
    scatter: Scatter

    def exchange(self, kept: Mask, rows: Index, slots: Index, directions: Real) -> None:
        super().exchange(kept, rows, slots, directions)
        vars(self).pop("_powers", None)

    @cached_property
    def _powers(self) -> Real:
        return self.table[:, 0] ** 2 + self.table[:, 1] ** 2

    def ratios(self, drives: Complex) -> Real:
        (variance, deviations), count = self.scatter, len(self.owners)
        super().ratios(drives)
        self._drives, carriers = drives[self.beams], (self.owners, np.arange(count))
        incoherent = np.empty((len(self.beams), self._powers.shape[1]), np.float32)
        _incoherent(self._powers, self.ports, np.abs(self._drives) ** 2, incoherent)
        random = variance * incoherent[:, :count]
        self._of_carrier = 2 * random[carriers] / self.carrier
        random[carriers] = 0
        self._gains = self.fields[:, 0, :count] ** 2 + self.fields[:, 1, :count] ** 2
        self._random, self._mean = random, self.interference + random.sum(axis=0)
        self._of_others = np.einsum("bp,bp->p", random, 2 * self._gains + random) / self._mean
        self._of_others /= self._mean
        self._deviation = np.sqrt(self._of_carrier + self._of_others + TINY)
        # A carrier in a null has no meaningful deviation, and must not overflow.
        return self._mean / self.carrier * np.exp(np.minimum(deviations * self._deviation, 20))

    def adjoint(self, pulls: Real) -> Complex:
        (variance, deviations), (at,) = self.scatter, np.nonzero(pulls)
        pull, mean, carrier = pulls[at], self._mean[at], self.carrier[at]
        slope, random = deviations / (2 * self._deviation[at]), self._random[:, at]
        along_mean, along_spread = pull * (1 - 2 * slope * self._of_others[at]), 2 * pull * slope
        along_gain = (along_mean + along_spread * (random / mean)) / mean
        along_random = (along_mean + along_spread * ((self._gains[:, at] + random) / mean)) / mean
        carriers = self.owners[at], np.arange(len(at))
        along_gain[carriers] = -pull * (1 + slope * self._of_carrier[at]) / carrier
        along_random[carriers] = along_spread / carrier
        pulled = (self.fields[:, 0, at] + 1j * self.fields[:, 1, at]) * along_gain
        coherent, random = pulled @ self.partials[at].conj(), along_random @ self._powers[:, at].T
        members = np.arange(len(self.beams))[:, None], self.ports
        return coherent[members] + variance * random[members] * self._drives


class _ScatteredInterferenceSet(InterferenceSet):
    def __init__(self, extreme: ScatteredInterference, beams: Index) -> None:
        super().__init__(extreme.zones, beams, _ScatteredGroup)
        self._surveys = [
            [_ScatteredGroup.like(group) for group in zone.sampled_groups] for zone in extreme.zones
        ]
        for group in chain[Group](*self._groups, *self._surveys):
            vars(group)["scatter"] = extreme.scatter

    def _peaks(self, weights: Complex, powers: Real, with_samples: bool) -> list[Peaks]:
        drives = (weights * np.sqrt(powers / powers.max())[:, None]).astype(np.complex64)
        nothing = Peaks(np.zeros(0, int), np.zeros((0, 2)), np.zeros(0))
        return [
            Peaks.joined(
                [nothing, *(Peaks(g.rows, g.directions, g.ratios(drives)) for g in groups)]
            )
            for groups in self._surveys
        ]
