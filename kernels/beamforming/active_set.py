"""The active set: the few directions at which the optimiser evaluates a maximum.

This is an exchange method. After each round the whole region is searched, its highest peaks join
the set, and directions that no longer matter leave it.
"""

from abc import abstractmethod

import numpy as np

from ..coverage.peaks import Peaks
from ..optimize.multipliers import SmoothMax
from ..optimize.problem import Smoothed
from ..types import Complex, Index, Mask, Real, decibels

DB = 10 / np.log(10)
MAX_MISS_DB = 3.0
UNUSED = np.float32(-1e3)
"""The level of the slots that hold no direction."""


def max_active(members: int) -> int:
    """How many directions a beam starts with. With few weights, few of them can bind."""
    return 4 * members + 16


def _ranks(owners: Index, levels: Real) -> Index:
    """Each level's place among those of its owner, from 0 for the highest."""
    order = np.argsort(1e3 * owners - levels.astype(float))
    ranks, counts = np.empty(len(order), int), np.bincount(owners)
    ranks[order] = np.arange(len(order)) - (np.cumsum(counts) - counts)[owners[order]]
    return ranks


class ActiveSet(Smoothed):
    """The maximum of a level in dB for each of `beams`, as a smooth function of the weights.

    The level may be pooled from several zones, one for each frequency. `powers` (beams,) are the
    beams' own, which only interference depends on.
    """

    depth_db = 10.0
    """A direction with no share leaves the set when it is this far below the maximum."""

    def __init__(self, beams: Index) -> None:
        self.beams = beams
        self.used: Mask = np.zeros((len(beams), 0), dtype=bool)
        self._keys: Complex = np.zeros((len(beams), 0), dtype=complex)
        self.maximum, self._depths = SmoothMax(beams, 0), np.full(len(beams), self.depth_db)
        self._lost: Mask = np.ones(len(beams), dtype=bool)
        """The beams whose sets are to be filled with samples of their whole regions."""

    @abstractmethod
    def _peaks(self, weights: Complex, powers: Real, with_samples: bool) -> list[Peaks]:
        """The local maxima of the level in each zone."""

    @abstractmethod
    def _store(self, zone: int, rows: Index, slots: Index, directions: Real) -> None:
        """Put the fields towards `directions` into these slots of `used`."""

    @abstractmethod
    def _levels(self, weights: Complex, powers: Real) -> Real:
        """The level in each slot, in dB."""

    @abstractmethod
    def _adjoint(self, pulls: Real) -> tuple[Complex, Real | float]:
        """The gradient of Σ pulls × the last levels; see `gradient`."""

    def _room(self, weights: Complex) -> int:
        return max_active(weights.shape[1])

    def update(self, weights: Complex, powers: Real) -> Real:
        """Exchange directions, and give the true maximum (beams,) in dB."""
        is_first = self.used.size == 0
        parts = self._peaks(weights, powers, bool(self._lost.any()))
        peaks, zones = Peaks.joined(parts), np.repeat(range(len(parts)), [len(p[0]) for p in parts])
        levels, room = decibels(peaks.levels), self._room(weights) * len(parts)
        keys = peaks.directions @ [1, 1j] + 4 * (self.beams[peaks.owners] + 1j * zones)
        highest = decibels(peaks.highest(len(self.beams)))
        wanted = levels > (highest - self._depths)[peaks.owners]
        refilled, self._lost = self._lost, np.zeros_like(self._lost)
        if not is_first:
            in_slots, sharing = self._levels(weights, powers), self.maximum.memory > 0
            # A set that has missed the maximum by far is too thin for how much the weights move.
            self._lost = highest > np.where(self.used, in_slots, UNUSED).max(axis=1) + MAX_MISS_DB
            self._depths[self._lost] *= 2
            self.used &= sharing | (in_slots > (highest - self._depths)[:, None])
            lowest_sharing = np.where(sharing & self.used, in_slots, highest[:, None]).min(axis=1)
            wanted &= refilled[peaks.owners] | (levels > lowest_sharing[peaks.owners] - 0.05)
            wanted[wanted] = ~np.isin(keys[wanted], self._keys[self.used])
            room //= 4
        (chosen,) = np.nonzero(wanted)
        ranks = _ranks(peaks.owners[chosen], levels[chosen])
        chosen, ranks = chosen[ranks < room], ranks[ranks < room]
        rows = peaks.owners[chosen]
        slots = self._free_slots(rows, ranks)
        self._keys[rows, slots] = keys[chosen]
        for zone in range(len(parts)):
            here = zones[chosen] == zone
            self._store(zone, rows[here], slots[here], peaks.directions[chosen[here]])
        self.used[rows, slots] = True
        return highest

    def _free_slots(self, rows: Index, ranks: Index) -> Index:
        """The free slot number `ranks` of each of `rows`, with more slots added if needed."""
        counts = self.used.sum(axis=1) + np.bincount(rows, minlength=len(self.beams))
        more = max(counts.max() - self.used.shape[1], self.used.size == 0)
        if self.used.size == 0:
            self.maximum = SmoothMax(counts, 0)
        self.maximum.widen(more)
        self.used = np.pad(self.used, [(0, 0), (0, more)])
        self._keys = np.pad(self._keys, [(0, 0), (0, more)])
        return self.used.argsort(axis=1, kind="stable")[rows, ranks]

    def __call__(self, weights: Complex, powers: Real, sharpness: float) -> Real:
        return self.maximum(np.where(self.used, self._levels(weights, powers), UNUSED), sharpness)

    def gradient(self, slopes: Real) -> tuple[Complex, Real | float]:
        return self._adjoint((slopes[:, None] * self.maximum.shares).astype(np.float32) * self.used)

    def forget(self) -> None:
        self.maximum = SmoothMax(self.used.sum(axis=1), self.used.shape[1])

    def keep(self, rows: Index) -> None:
        self.beams, self.used, self._keys = self.beams[rows], self.used[rows], self._keys[rows]
        self._depths, self._lost = self._depths[rows], self._lost[rows]
        self.maximum.keep(rows)
