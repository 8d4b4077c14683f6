"""The finished trials as arrays, scaled for the surrogate model."""

from collections.abc import Sequence

import numpy as np
from optuna.trial import FrozenTrial

from ...kernels.types import Mask, Real
from ..analysis.goals import Goals
from .space import Space

MAX_KEPT = 1500
"""The maximum number of trials kept off the front, which bounds the cost of a trial."""

LEVEL = 0.01
"""An objective is level if nearly all feasible trials are within this share of its best, as η is
after thinning to a required floor. Trials spent on it would be wasted."""

MIN_SPAN = 0.1
"""The minimum relative range by which an objective is normalised along the front."""


class History:
    """`units` (n, d), `costs` (n, objectives) and `excesses` (n, bounds + 1), a row a trial.

    The last excess is +1 for a design with no figures, whose other numbers are NaN, and else −1.
    `leading` marks the feasible front.
    """

    def __init__(self, space: Space, goals: Goals) -> None:
        self.space = space
        self._signs = np.array([1 if goal == "min" else -1 for goal in goals.objectives.values()])
        self._in_decibels = np.array(["_db" in name for name in goals.objectives])
        self.units, self.costs = np.empty((0, len(space.names))), np.empty((0, len(self._signs)))
        self.excesses, self.leading = np.empty((0, 0)), np.empty(0, dtype=bool)

    def add(self, trial: FrozenTrial, values: Sequence[float] | None) -> None:
        unit = self.space.units_of(np.array([[trial.params[n] for n in self.space.names]]))
        cost = self._signs * np.array(values or np.nan)
        past = np.array(list(trial.constraints.values())) * (1 if values else np.nan)
        # Compressed, so that designs far past a bound do not outweigh those near it.
        excess = np.append(np.sign(past) * np.log1p(np.abs(past)), -1 if values else 1)
        leads = np.all(excess <= 0) and not np.all(self.costs[self.leading] <= cost, axis=1).any()
        if leads:
            self.leading &= np.any(self.costs < cost, axis=1)
        kept = self.leading | (np.cumsum(~self.leading[::-1])[::-1] < MAX_KEPT)
        self.units = np.vstack([self.units[kept], unit])
        self.costs = np.vstack([self.costs[kept], cost])
        self.excesses = np.vstack([self.excesses.reshape(-1, len(excess))[kept], excess])
        self.leading = np.append(self.leading[kept], leads)

    @property
    def solved(self) -> Mask:
        return ~np.isnan(self.costs[:, 0])

    @property
    def feasible(self) -> Mask:
        return np.all(self.excesses <= 0, axis=1)

    def scaled_costs(self) -> Real:
        """Costs from 0 to 1 along the front, without the objectives that are level.

        Sizes, which grow by factors, go by their logarithm.
        """
        sizes = (np.nanmin(self.costs, axis=0) > 0) & ~self._in_decibels
        costs = np.where(sizes, np.log(np.where(sizes, self.costs, 1)), self.costs)
        best = costs[self.leading].min(axis=0)
        whole = np.select([sizes, self._in_decibels], [1, 10 / np.log(10)], np.abs(best) + 1e-12)
        changes = (costs - best) / whole
        live = np.quantile(changes[self.feasible], 0.9, axis=0, method="higher") >= LEVEL
        scaled = changes / np.maximum(changes[self.leading].max(axis=0), MIN_SPAN)
        return scaled[:, live] if live.any() else scaled
