"""The finished trials as arrays, scaled for the surrogate model."""

import numpy as np

from ..analysis.goals import Goals
from ..arrays import Mask, Real

MAX_KEPT, MAX_LEADING = 1500, 1000
"""The maximum numbers of trials kept off the front and on it, which bound the cost of a trial."""

LEVEL = 0.01
"""An objective is level if nearly all feasible trials are within this share of its best, as η is
after thinning to a required floor. Trials spent on it would be wasted."""

HALF_MISS_DB = 2.0
"""A design that misses a limit by this much counts as half as bad as one that cannot exist."""

MIN_SPAN = 0.1
"""The minimum relative range by which an objective is normalised along the front."""

MAX_FACTOR = 100
"""An objective that spans more along the front is heading for zero. Its logarithm would draw the
whole search to that end."""


def _no_worse(these: Real, those: Real) -> Mask:
    """Whether each of `these` is no worse in any cost than each of `those`: (these, those)."""
    pairs = zip(these.T, those.T, strict=True)
    return np.logical_and.reduce([a[:, None] <= b for a, b in pairs])


class History:
    """The trials, a row each: `units` (n, d) in the unit cube, `places` as the model sees them,
    `costs` (n, objectives) and `excesses` (n, bounds + 1).

    The last excess is −1 for a design with figures. For one without, whose other numbers are NaN,
    it is +1, or less if it came near its limits.
    `leading` marks the feasible front. `relative` says that a small share of an objective is
    of no account, as for an antenna; a user's function may have any offset.
    """

    def __init__(self, goals: Goals, random: np.random.Generator, relative: bool = True) -> None:
        self._names, self._relative = list(goals.objectives), relative
        self._signs = np.array([1 if goal == "min" else -1 for goal in goals.objectives.values()])
        self._in_decibels = np.array(["_db" in name for name in goals.objectives])
        self._random, self._scaled = random, np.empty(0)
        self.units: Real = np.empty((0, 0))
        self.places: Real = np.empty((0, 0))
        self.excesses: Real = np.empty((0, 0))
        self.costs: Real = np.empty((0, len(self._signs)))
        self.leading: Mask = np.empty(0, dtype=bool)
        self.held: list[str] = []
        """The objectives that a limit holds, as of the last `add`."""

    def add(
        self, units: Real, places: Real, values: Real, past: Real, misses_db: Real | float = np.inf
    ) -> None:
        """Add some hundreds of trials at most. `past` says how far each is past each bound, and
        `misses_db` how far one with no figures is past its `[limits]`."""
        # Compressed, so that designs far past a bound do not outweigh those near it.
        compressed = np.sign(past) * np.log1p(np.abs(past))
        missed = 1 - HALF_MISS_DB / (HALF_MISS_DB + misses_db)
        excesses = np.column_stack([compressed, np.where(np.isnan(values[:, 0]), missed, -1)])
        costs = self._signs * values
        leading = np.append(self.leading, self._join_front(costs, np.all(excesses <= 0, axis=1)))
        kept = leading | (np.cumsum(~leading[::-1])[::-1] <= MAX_KEPT)

        def joined(old: Real, new: Real) -> Real:
            return np.vstack([old.reshape(-1, new.shape[1]), new])[kept]

        self.units, self.places = joined(self.units, units), joined(self.places, places)
        self.costs, self.excesses = joined(self.costs, costs), joined(self.excesses, excesses)
        self.leading, self._scaled = leading[kept], np.empty(0)
        self._thin_front()

    def _join_front(self, costs: Real, feasible: Mask) -> Mask:
        """Which new trials lead; the old ones that they beat no longer do. Of equals, the first."""
        front = self.costs[self.leading]
        among = _no_worse(costs, costs) & feasible[:, None]
        beaten = (among & ~among.T) | np.triu(among, 1)
        leads = feasible & ~beaten.any(axis=0) & ~_no_worse(front, costs).any(axis=0)
        self.leading[self.leading] = ~_no_worse(costs[leads], front).any(axis=0)
        return leads

    def _thin_front(self) -> None:
        """A random part of a crowded front will do, with its ends."""
        front = np.flatnonzero(self.leading)
        if (surplus := len(front) - MAX_LEADING) > 0:
            inner = np.delete(front, self.costs[front].argmin(axis=0))
            self.leading[self._random.choice(inner, surplus, replace=False)] = False

    @property
    def measured(self) -> Mask:
        """Which trials have figures, or say how near they came to having them."""
        return self.excesses[:, -1] < 1 if len(self.excesses) else np.empty(0, dtype=bool)

    @property
    def violations(self) -> Real:
        """Each trial's total excess over the bounds; NaN unless it is `measured`."""
        return np.where(self.measured, np.fmax(self.excesses, 0).sum(axis=1), np.nan)

    @property
    def feasible(self) -> Mask:
        return np.all(self.excesses <= 0, axis=1)

    def scaled_costs(self) -> Real:
        """Costs from 0 to 1 along the front, without the objectives that are level or held.

        Sizes, which grow by factors, go by their logarithm.
        """
        if len(self._scaled):
            return self._scaled
        sizes = (np.nanmin(self.costs, axis=0) > 0) & ~self._in_decibels
        front = self.costs[self.leading]
        sizes &= front.max(axis=0) <= MAX_FACTOR * front.min(axis=0)
        costs = np.where(sizes, np.log(np.where(sizes, self.costs, 1)), self.costs)
        best = costs[self.leading].min(axis=0)
        whole = np.select([sizes, self._in_decibels], [1, 10 / np.log(10)], np.abs(best) + 1e-12)
        changes = (costs - best) / whole
        spread = np.quantile(changes[self.feasible], 0.9, axis=0, method="higher")
        live = spread >= LEVEL if self._relative else spread > 0
        live &= [name not in self.held for name in self._names]
        least = MIN_SPAN * (1 if self._relative else np.where(live, spread, 1))
        scaled = changes / np.maximum(changes[self.leading].max(axis=0), least)
        self._scaled = scaled[:, live] if live.any() else scaled
        return self._scaled
