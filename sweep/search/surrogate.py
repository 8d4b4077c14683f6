"""The default sampler: Bayesian optimisation with a local Gaussian process.

It uses random hypervolume scalarisation. The hypervolume of a Pareto front is a mean over rays
from a reference point, of a power of each ray's reach: its length inside the dominated region.
For each trial the sampler draws a ray, and takes the design with the maximum reach along it. It
fits a Gaussian process to the trials near that design, and proposes the nearby candidate with the
maximum expected improvement in reach, times its probability of being feasible.
"""

from collections import Counter
from collections.abc import Callable, Container, Sequence

import numpy as np
from scipy.special import log_ndtr, ndtr

from ..analysis.goals import Goals
from ..analysis.regression import Regression, fit, refit
from ..arrays import Index, Real
from ..outcomes import State
from .history import History
from .space import Point, Space
from .trial import Trial

NEAREST, OTHERS = 40, 16
"""A model's trials: those nearest to its centre, and some from anywhere to show the trend."""

CANDIDATES, MIN_CANDIDATES = 128, 24
"""How many a model compares, and how many at least for each trial that it proposes."""

AHEAD_PER_PROPOSAL, MAX_PER_MODEL = 16, 16
"""With many trials under way, a fresh model for each one would know little more than the last.
So a model proposes one trial for every so many that are under way."""

LEARNT_AT_ONCE = 256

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

CATEGORY_SHARE, SWITCH_SHARE = 0.2, 0.25
"""With a key whose choices have no order: the share of trials that improve the designs of one
random choice, since each choice may have its own optimum; and of candidates that change choice.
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
    tails = (z * z - near * near) / 2
    least = tails.min(axis=1)
    return np.log(np.sum(sigma * gain * np.exp(least[:, None] - tails), axis=1)) - least


class SurrogateSampler:
    """Proposes designs that are not in `tried`. Its models and steps follow `drift`, which says
    how far the valley of good designs has shifted at points (n, d) of the unit cube. `relative`
    is as in `History`."""

    def __init__(
        self,
        space: Space,
        goals: Goals,
        tried: Container[Point],
        drift: Callable[[Real], Real],
        seed: int,
        relative: bool,
    ) -> None:
        self._space, self._goals, self._tried, self._drift = space, goals, tried, drift
        self._random = np.random.default_rng(seed)
        self._history = History(goals, self._random, relative)
        self._lengths: Real = np.ones(len(space.names))
        self._unlearnt: list[tuple[Point, Trial]] = []
        self._at_limit, self._feasible = Counter[str](), 0

    def reject(self, point: Point) -> None:
        """Nothing is kept of a proposal."""

    def learn(self, points: Sequence[Point], trials: Sequence[Trial]) -> None:
        """Keep trials for the next model, since learning many costs little more than one."""
        pairs = zip(points, trials, strict=True)
        self._unlearnt += [pair for pair in pairs if pair[1].state is not State.FAILED]

    def _catch_up(self) -> None:
        goals, waiting, self._unlearnt = self._goals, self._unlearnt, []
        names, unsolved = goals.columns, [np.nan] * len(goals.columns)
        for start in range(0, len(waiting), LEARNT_AT_ONCE):
            points, trials = zip(*waiting[start : start + LEARNT_AT_ONCE], strict=True)
            numbers = (trial.numbers if trial.figures else None for trial in trials)
            table = np.array([[row[n] for n in names] if row else unsolved for row in numbers])
            excesses = goals.excesses(dict(zip(names, table.T, strict=True)))
            past = np.reshape(list(excesses.values()), (len(excesses), len(table))).T
            units = self._space.units_of(np.array(points))
            values, misses = table[:, : len(goals.objectives)], [t.miss_db for t in trials]
            self._history.add(units, self._places(units), values, past, np.array(misses))
        for trial in (trial for _, trial in waiting if goals.limits and trial.state is State.DONE):
            self._at_limit.update(goals.at_limit(trial.figures))
            self._feasible += 1
        self._history.held = goals.held(self._at_limit, self._feasible)

    def propose(self, ahead: int) -> list[Point]:
        self._catch_up()
        history, count = self._history, min(max(ahead // AHEAD_PER_PROPOSAL, 1), MAX_PER_MODEL)
        if history.measured.sum() <= len(self._lengths):
            anywhere = self._random.random((count, len(self._lengths)))
            return list(map(self._space.point, self._space.values_at(anywhere)))
        costs, contenders, rivals = self._contest()
        k = costs.shape[1]
        ray = np.abs(self._random.normal(size=k)) + 1e-3
        centre = self._centre(costs, contenders, ray)
        model = self._model(np.hstack([costs, history.excesses]), history.places[centre])
        values = self._space.values_at(self._candidates(history.units[centre], count))
        mean, deviation = model.predict(self._places(self._space.units_of(values)))

        fan = ray * np.exp(self._random.normal(0, FAN, (RAYS if k > 1 else 1, k)))
        fan /= np.linalg.norm(fan, axis=1, keepdims=True)
        score = _log_expected_improvement(mean[:, :k], deviation[:, :k], costs[rivals], fan)
        if history.leading.any():
            score += log_ndtr(-mean[:, k:] / deviation[:, k:]).sum(axis=1)
        best = map(self._best_new, np.split(values, count), np.split(score, count))
        return [point for point in best if point is not None]

    def _contest(self) -> tuple[Real, Index, Index]:
        """The costs (trials, k) to lower this time, the trials to start from, and those to beat."""
        history = self._history
        if history.leading.any():
            costs, contenders, rivals = history.scaled_costs(), history.feasible, history.leading
            if self._random.random() < END_SHARE:
                costs = costs[:, [self._random.integers(costs.shape[1])]]
        else:
            costs, contenders, rivals = history.violations[:, None], *[history.measured] * 2
        if self._space.unordered and self._random.random() < CATEGORY_SHARE:
            choices = history.units[:, self._random.choice(self._space.unordered)]
            chosen = self._random.choice(np.unique(choices[contenders]))
            contenders = rivals = contenders & (choices == chosen)
        return costs, np.flatnonzero(contenders), np.flatnonzero(rivals)

    def _centre(self, costs: Real, contenders: Index, ray: Real) -> int:
        if len(ray) == 1 and self._random.random() < EXPLORE_SHARE:
            contenders = self._random.choice(contenders, 4)
        # Shuffled, since counts tie, and the first of the best is no better a start than the last.
        contenders = self._random.permutation(contenders)
        return int(contenders[np.argmax(_reach(costs[contenders], ray[None]).min(axis=0))])

    def _places(self, units: Real) -> Real:
        return self._space.embedded(units - self._drift(units))

    def _model(self, outputs: Real, centre: Real) -> Regression:
        """The lengths carry over from model to model, and each model tries one change to them."""
        places, keys = self._history.places, self._space.embedded_keys
        order = np.argsort((places - centre) ** 2 @ self._lengths[keys] ** -2)
        chosen = np.append(order[:NEAREST], self._random.permutation(order[NEAREST:])[:OTHERS])
        known = outputs[chosen]
        # A design with no figures counts as the worst of its neighbours.
        known = np.where(np.isnan(known), np.fmax.reduce(known, initial=0), known)
        factors = np.exp(self._random.normal(0, 0.25, len(self._lengths)))
        model = refit(fit(places[chosen], known, self._lengths[keys]), known, factors[keys])
        self._lengths[keys] = model.lengths
        return model

    def _candidates(self, centre: Real, count: int) -> Real:
        """An equal run of candidates for each of `count` trials, each with its own radius."""
        each = max(CANDIDATES // count, MIN_CANDIDATES)
        shape, unordered = (count * each, len(centre)), self._space.unordered
        least, most = np.log(RADIUS_RANGE)
        radii = np.exp(self._random.uniform(least, most, count)).repeat(each)
        sizes = radii * self._random.uniform(0.2, 1, len(radii))
        stretch = np.clip(self._lengths / np.median(self._lengths), 0.5, 2)
        steps = sizes[:, None] * stretch * self._random.normal(size=shape)
        # A key with few values needs a long stride to change at all.
        strides = [1 / dimension.count for dimension in self._space.dimensions.values()]
        steps += self._random.choice([-1, 0, 0, 1], shape) * strides
        switches, anywhere = self._random.random((2, len(steps), len(unordered)))
        steps[:, unordered] = np.where(switches < SWITCH_SHARE, anywhere - centre[unordered], 0)
        moved = np.clip(centre + steps, 0, 1)
        return np.clip(centre + steps + self._drift(moved) - self._drift(centre[None]), 0, 1)

    def _best_new(self, values: Real, score: Real) -> Point | None:
        points = (self._space.point(values[index]) for index in np.argsort(-score))
        return next((point for point in points if point not in self._tried), None)
