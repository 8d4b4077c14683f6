"""The active set: the directions at which the optimiser evaluates one extreme.

It starts on a coarse grid. After each round the fine grid is surveyed, and the worst of the
directions that slipped between the watched ones join them.
"""

import numpy as np

from ..coverage.samples import GROUP
from ..types import Complex, Index, Mask, Real
from .multipliers import SmoothMax
from .problem import Extreme

DB = 10 / np.log(10)
UNUSED = -1e3
"""The level of the places that pad a beam's directions to those of the others."""


def max_active(members: int) -> int:
    """How many coarse directions a beam starts with: few can bind, with so few weights."""
    return 12 * members + 32


def _highest(candidates: Index, levels: Real, count: int) -> Index:
    """About `count` of them, in their own order."""
    if len(candidates) <= count:
        return candidates
    own = levels[candidates]
    return candidates[own >= np.partition(own, -count)[-count]]


def _worst_of_each_run(levels: Real) -> Index:
    runs = np.concatenate([levels, np.full(-len(levels) % GROUP, -np.inf, levels.dtype)])
    return runs.reshape(-1, GROUP).argmax(axis=1) + np.arange(0, len(levels), GROUP)


class ActiveSet:
    """One `extreme` of some `beams`, as a smooth function of their weights (beams, n)."""

    def __init__(self, extreme: Extreme, beams: Index, members: int) -> None:
        self.extreme, self.beams = extreme, beams
        self._watched = [np.zeros(0, dtype=np.intp)] * len(beams)
        self._used: Mask = np.zeros((len(beams), 0), dtype=bool)
        # Partials (beams, directions, n), with the power to which each field enters the level.
        kinds = {False: -1, True: 1} if extreme.cross else {False: extreme.sign}
        self._powers = kinds
        self._partials = {kind: np.zeros((len(beams), 0, members), np.complex64) for kind in kinds}
        self._fields: dict[bool, Complex] = {}
        self._max: SmoothMax | None = None

    def survey(self, weights: Complex, rows: Index) -> Real:
        """The true extremes of some `rows` of the beams, whose worst directions now join."""
        values, joining = np.empty(len(rows)), {}
        for place, row in enumerate(rows):
            levels = self.extreme.levels(self.beams[row], weights[row])
            values[place] = levels.max()
            joining[row] = self._newcomers(row, levels, max_active(weights.shape[1]))
        self._add(joining)
        return values

    def _newcomers(self, row: int, levels: Real, most: int) -> Index:
        worst, watched = _worst_of_each_run(levels), self._watched[row]
        if len(watched) == 0:
            coarse = np.arange(GROUP // 2, len(levels), GROUP)
            return np.union1d(_highest(coarse, levels, most), _highest(worst, levels, most // 8))
        worst = worst[levels[worst] > levels[watched].max() - 0.05]
        return _highest(np.setdiff1d(worst, watched), levels, most // 8)

    def _add(self, joining: dict[int, Index]) -> None:
        for row, chosen in joining.items():
            self._watched[row] = np.concatenate([self._watched[row], chosen])
        counts = np.array([len(watched) for watched in self._watched])
        more = counts.max() - self._used.shape[1]
        self._used = np.arange(counts.max()) < counts[:, None]
        zone = self.extreme.zone
        for kind, partials in self._partials.items():
            self._partials[kind] = np.pad(partials, [(0, 0), (0, more), (0, 0)])
        for row, chosen in joining.items():
            if len(chosen):
                directions = zone.samples(self.beams[row]).directions(chosen)
                for kind, partials in self._partials.items():
                    own = zone.partials(self.beams[row], directions, kind)
                    partials[row, counts[row] - len(chosen) : counts[row]] = own
        if self._max is None:
            self._max = SmoothMax(len(self.beams), more)
        else:
            self._max.widen(more)

    @property
    def smooth_max(self) -> SmoothMax:
        assert self._max is not None, "survey comes first"
        return self._max

    def __call__(self, weights: Complex, sharpness: float) -> Real:
        """The smooth extreme (beams,) over the watched directions."""
        single, levels = weights.astype(np.complex64)[..., None], np.float32(0)
        for kind, partials in self._partials.items():
            # The offset keeps an exact null finite.
            field = self._fields[kind] = (partials @ single)[..., 0] + np.float32(1e-9)
            levels = levels + self._powers[kind] * np.log(field.real**2 + field.imag**2)
        return self.smooth_max(np.where(self._used, DB * levels, UNUSED), sharpness)

    def gradient(self, slopes: Real) -> Complex:
        """Of Σ slopes × the last call's values, as ∂/∂Re a + j ∂/∂Im a."""
        pulls = (2 * DB * slopes[:, None] * self.smooth_max.shares).astype(np.float32)
        parts = [
            power * ((pulls / self._fields[kind])[:, None] @ self._partials[kind])[:, 0]
            for kind, power in self._powers.items()
        ]
        return np.sum(parts, axis=0).conj()
