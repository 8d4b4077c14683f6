"""An Optuna sampler that asks a cheap local model where the front can be pushed.

For each trial it picks a good design, fits a Gaussian process to the trials round it, and tries
the nearby candidate that promises most: its expected lead over the front (the maximin improvement)
times its chance of being feasible. The cost of a trial hardly grows with their number.
"""

from collections.abc import Callable, Container, Sequence
from typing import Any

import numpy as np
import optuna
from optuna.distributions import BaseDistribution
from optuna.trial import FrozenTrial, TrialState
from scipy.special import log_ndtr, ndtr

from ...kernels.arrays import Index, Real
from .history import History
from .regression import Regression, fit, refit
from .space import Point

NEAREST, OTHERS = 40, 16
"""A model's trials: those nearest to its centre, and some from anywhere to show the trend."""

CANDIDATES = 128
RADIUS_RANGE = (0.015, 0.3)
"""Each trial draws how far it may go, in the unit cube. Left to choose for itself, the model
would always go far, where it knows least."""

END_SHARE = 0.4
"""The share of trials that push one objective alone: the ends of a front are what users quote."""

KNEE_SHARE = 0.5

STRAY_SHARE = 0.15
"""The share of trials that start from a lesser design, which may lie in a better valley."""


def _expected_lead(mean: Real, deviation: Real, rivals: Real) -> Real:
    """log E[max(lead, 0)], where lead = min over rivals of max over objectives (rival − cost)."""
    gaps = rivals.T[:, None, :] - mean.T[:, :, None]
    each = np.arange(len(mean))
    closest = gaps[:, each, gaps.max(axis=0).argmin(axis=1)].T
    sigma = deviation[each, closest.argmax(axis=1)]
    z = closest.max(axis=1) / sigma
    near = np.maximum(z, -5)
    gain = near * ndtr(near) + np.exp(-near * near / 2) / np.sqrt(2 * np.pi)
    # Far behind, the two terms cancel; the Gaussian's tail still orders the candidates.
    return np.log(sigma * gain) - (z * z - near * near) / 2


class SurrogateSampler(optuna.samplers.BaseSampler):
    """`drift` gives for points (n, d) of the unit cube how far the valley of good designs has
    shifted there. Models and steps follow it. No design in `tried` is proposed."""

    def __init__(
        self, history: History, tried: Container[Point], drift: Callable[[Real], Real], seed: int
    ) -> None:
        self.per_model = 1
        """How many trials one model proposes. Raise it to keep up with many workers."""
        self._history, self._space, self._tried, self._drift = history, history.space, tried, drift
        self._random = np.random.default_rng(seed)
        self._lengths = np.ones(len(self._space.names))
        self._proposals: list[Point] = []

    def infer_relative_search_space(
        self, study: optuna.Study, trial: FrozenTrial
    ) -> dict[str, BaseDistribution]:
        return self._space.distributions

    def sample_independent(self, *_: Any, **__: Any) -> Any:
        raise NotImplementedError("every key is sampled with the others")

    def sample_relative(
        self, study: optuna.Study, trial: FrozenTrial, search_space: dict[str, BaseDistribution]
    ) -> dict[str, Any]:
        self._proposals = self._proposals or self._propose(self._history)
        return dict(zip(self._space.names, self._proposals.pop(), strict=True))

    def after_trial(
        self,
        study: optuna.Study,
        trial: FrozenTrial,
        state: TrialState,
        values: Sequence[float] | None,
    ) -> None:
        if state in (TrialState.COMPLETE, TrialState.PRUNED):
            self._history.add(trial, values)

    def _propose(self, history: History) -> list[Point]:
        if history.solved.sum() <= len(self._lengths):
            anywhere = self._random.random((1, len(self._lengths)))
            return [self._space.point(self._space.values_at(anywhere)[0])]
        costs, contenders, leaders = self._contest(history)
        centre = history.units[self._centre(costs, contenders, leaders)]
        model = self._model(history, np.hstack([costs, history.excesses]), centre)
        values = self._space.values_at(self._candidates(centre, model))
        mean, deviation = model.predict(self._straightened(self._space.units_of(values)))

        k = costs.shape[1]
        promise = _expected_lead(mean[:, :k], deviation[:, :k], costs[leaders])
        if history.leading.any():
            promise += log_ndtr(-mean[:, k:] / deviation[:, k:]).sum(axis=1)
        shares = np.array_split(np.arange(len(values)), min(self.per_model, CANDIDATES // 16))
        return [self._best_new(values[share], promise[share]) for share in shares]

    def _contest(self, history: History) -> tuple[Real, Index, Index]:
        """The costs (trials, k) to lower this time, the trials that compete, and the best."""
        if history.leading.any():
            costs, contenders = history.scaled_costs(), np.flatnonzero(history.feasible)
            if self._random.random() > END_SHARE:
                return costs, contenders, np.flatnonzero(history.leading)
            costs = costs[:, [self._random.integers(costs.shape[1])]]
        else:
            costs = np.maximum(history.excesses, 0).sum(axis=1, keepdims=True)
            contenders = np.flatnonzero(history.solved)
        return costs, contenders, contenders[[np.argmin(costs[contenders])]]

    def _centre(self, costs: Real, contenders: Index, leaders: Index) -> int:
        if self._random.random() < STRAY_SHARE:
            some = self._random.choice(contenders, 3)
            return int(some[np.argmin(costs[some].sum(axis=1))])
        if len(leaders) < 3:
            return int(self._random.choice(leaders))
        if self._random.random() < KNEE_SHARE:
            weights = np.abs(self._random.normal(size=costs.shape[1]))
            return int(leaders[np.argmax(np.min((1.1 - costs[leaders]) / weights, axis=1))])
        # Lonely parts of the front have most to gain.
        pair = self._random.choice(leaders, 2, replace=False)
        gaps = np.linalg.norm(costs[pair, None] - costs[leaders], axis=-1)
        return int(pair[np.argmax(np.partition(gaps, 1, axis=1)[:, 1])])

    def _straightened(self, units: Real) -> Real:
        return units - self._drift(units)

    def _model(self, history: History, outputs: Real, centre: Real) -> Regression:
        points = self._straightened(history.units)
        offsets = (points - self._straightened(centre[None])) / self._lengths
        order = np.argsort(np.sum(offsets**2, axis=1))
        far = order[NEAREST:]
        chosen = np.append(order[:NEAREST], self._random.permutation(far)[:OTHERS])
        known = outputs[chosen]
        # A design with no figures counts as the worst of its neighbours.
        known = np.where(np.isnan(known), np.fmax.reduce(known, initial=0), known)
        factors = np.exp(self._random.normal(0, 0.25, len(self._lengths)))
        model = refit(fit(points[chosen], known, self._lengths), known, factors)
        self._lengths = model.lengths
        return model

    def _candidates(self, centre: Real, model: Regression) -> Real:
        shape = (CANDIDATES, len(centre))
        radius = np.exp(self._random.uniform(*np.log(RADIUS_RANGE)))
        sizes = radius * self._random.uniform(0.2, 1, (CANDIDATES, 1))
        reach = np.clip(model.lengths / np.median(model.lengths), 0.5, 2)
        steps = sizes * reach * self._random.normal(size=shape)
        # A key with few values needs a long stride to change at all.
        strides = 1 / np.array([d.count for d in self._space.dimensions.values()])
        steps += strides * self._random.choice([-1, 0, 0, 1], shape)
        moved = np.clip(centre + steps, 0, 1)
        return np.clip(centre + steps + self._drift(moved) - self._drift(centre[None]), 0, 1)

    def _best_new(self, values: Real, promise: Real) -> Point:
        points = (self._space.point(values[index]) for index in np.argsort(-promise))
        return next((p for p in points if p not in self._tried), self._space.point(values[0]))
