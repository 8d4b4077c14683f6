"""An Optuna sampler: Bayesian optimisation with a local Gaussian process.

It uses random hypervolume scalarisation. The hypervolume of a Pareto front is a mean over rays
from a reference point, of a power of each ray's reach: its length inside the dominated region.
For each trial the sampler draws a ray, and takes the design with the maximum reach along it. It
fits a Gaussian process to the trials near that design, and proposes the nearby candidate with the
maximum expected improvement in reach, times its probability of being feasible.
"""

from collections.abc import Callable, Container, Sequence
from typing import Any

import numpy as np
import optuna
from optuna.distributions import BaseDistribution
from optuna.trial import FrozenTrial, TrialState
from scipy.special import log_ndtr, ndtr

from ...kernels.types import Index, Real
from ..analysis.regression import Regression, fit, refit
from .history import History
from .space import Point

NEAREST, OTHERS = 40, 16
"""A model's trials: those nearest to its centre, and some from anywhere to show the trend."""

CANDIDATES = 128
RADIUS_RANGE = (0.025, 0.4)
"""The range of the trust region's radius in the unit cube, drawn for each trial. Without this
limit, the model would always propose distant points, where it is most uncertain.
"""

REFERENCE = 1.1
"""Where rays start, in costs that run from 0 to 1 along the front."""

RAYS, FAN = 24, 0.3
"""A candidate is judged on a fan of rays round the drawn one, and so by the volume that it adds."""

END_SHARE = 0.2
"""The share of trials that push one objective alone: the ends of a front are what users quote."""

EXPLORE_SHARE = 0.1
"""With one objective, the share of trials that start from a worse design, to escape a local
optimum. With several objectives, the random rays already spread the starts.
"""


def _reach(costs: Real, rays: Real) -> Real:
    """How far each objective of costs (n, k) lets each of the rays (r, k) run: (k, n, r)."""
    return (REFERENCE - costs.T)[:, :, None] / rays.T[:, None, :]


def _log_expected_improvement(mean: Real, deviation: Real, rivals: Real, rays: Real) -> Real:
    """log Σ E[max(reach − the rivals' best reach, 0)] over the rays, for each candidate."""
    reach = _reach(mean, rays)
    binding = reach.argmin(axis=0)
    sigma = np.take_along_axis(deviation, binding, axis=1) / rays[np.arange(len(rays)), binding]
    z = (reach.min(axis=0) - _reach(rivals, rays).min(axis=0).max(axis=0)) / sigma
    near = np.maximum(z, -5)
    gain = near * ndtr(near) + np.exp(-near * near / 2) / np.sqrt(2 * np.pi)
    # Far behind, the two terms cancel; the Gaussian's tail still orders the candidates.
    return np.logaddexp.reduce(np.log(sigma * gain) - (z * z - near * near) / 2, axis=1)


class SurrogateSampler(optuna.samplers.BaseSampler):
    """`drift` gives for points (n, d) of the unit cube how far the valley of good designs has
    shifted there. Models and steps follow it. Designs in `tried` are avoided."""

    def __init__(
        self, history: History, tried: Container[Point], drift: Callable[[Real], Real], seed: int
    ) -> None:
        self.per_model = 1
        """How many trials one model proposes. Raise it to keep up with many workers."""
        self._history, self._space, self._tried, self._drift = history, history.space, tried, drift
        self._random = np.random.default_rng(seed)
        self._lengths: Real = np.ones(len(self._space.names))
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
        self._proposals = self._proposals or self._propose()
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

    def _propose(self) -> list[Point]:
        history = self._history
        if history.solved.sum() <= len(self._lengths):
            anywhere = self._random.random((1, len(self._lengths)))
            return [self._space.point(self._space.values_at(anywhere)[0])]
        costs, contenders = self._costs_and_contenders()
        k = costs.shape[1]
        ray = np.abs(self._random.normal(size=k)) + 1e-3
        centre = history.units[self._centre(costs, contenders, ray)]
        model = self._model(np.hstack([costs, history.excesses]), centre)
        values = self._space.values_at(self._candidates(centre, model))
        mean, deviation = model.predict(self._straightened(self._space.units_of(values)))

        fan = ray * np.exp(self._random.normal(0, FAN, (RAYS if k > 1 else 1, k)))
        fan /= np.linalg.norm(fan, axis=1, keepdims=True)
        score = _log_expected_improvement(mean[:, :k], deviation[:, :k], costs[contenders], fan)
        if history.leading.any():
            score += log_ndtr(-mean[:, k:] / deviation[:, k:]).sum(axis=1)
        shares = np.array_split(np.arange(CANDIDATES), min(self.per_model, CANDIDATES // 16))
        return [self._best_new(values[share], score[share]) for share in shares]

    def _costs_and_contenders(self) -> tuple[Real, Index]:
        """The costs (trials, k) to lower this time, and the trials that compete in them."""
        history = self._history
        if not history.leading.any():
            shortfall = np.maximum(history.excesses, 0).sum(axis=1, keepdims=True)
            return shortfall, np.flatnonzero(history.solved)
        costs = history.scaled_costs()
        if self._random.random() < END_SHARE:
            costs = costs[:, [self._random.integers(costs.shape[1])]]
        return costs, np.flatnonzero(history.feasible)

    def _centre(self, costs: Real, contenders: Index, ray: Real) -> int:
        if len(ray) == 1 and self._random.random() < EXPLORE_SHARE:
            contenders = self._random.choice(contenders, 4)
        # Shuffled, since counts tie, and the first of the best is no better a start than the last.
        contenders = self._random.permutation(contenders)
        return int(contenders[np.argmax(_reach(costs[contenders], ray[None]).min(axis=0))])

    def _straightened(self, units: Real) -> Real:
        return units - self._drift(units)

    def _model(self, outputs: Real, centre: Real) -> Regression:
        """The lengths carry over from model to model, and each model tries one change to them."""
        points = self._straightened(self._history.units)
        offsets = (points - self._straightened(centre[None])) / self._lengths
        order = np.argsort(np.sum(offsets**2, axis=1))
        chosen = np.append(order[:NEAREST], self._random.permutation(order[NEAREST:])[:OTHERS])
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
        stretch = np.clip(model.lengths / np.median(model.lengths), 0.5, 2)
        steps = sizes * stretch * self._random.normal(size=shape)
        # A key with few values needs a long stride to change at all.
        strides = [1 / dimension.count for dimension in self._space.dimensions.values()]
        steps += self._random.choice([-1, 0, 0, 1], shape) * strides
        moved = np.clip(centre + steps, 0, 1)
        return np.clip(centre + steps + self._drift(moved) - self._drift(centre[None]), 0, 1)

    def _best_new(self, values: Real, score: Real) -> Point:
        points = (self._space.point(values[index]) for index in np.argsort(-score))
        return next((p for p in points if p not in self._tried), self._space.point(values[0]))
