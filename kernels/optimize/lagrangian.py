"""A problem as a smooth function of its beams' weights: the augmented Lagrangian."""

from functools import partial

import numpy as np

from ..types import Complex, Index, Real
from .lbfgs import History, minimize
from .multipliers import Penalty, SmoothMax
from .problem import Attempt, Extreme, Problem, Smoothed, Values

FIRMNESS = 0.2
"""A limit's stiffness over the sharpness of the extremes."""


class Lagrangian:
    """The cost of some `beams` and the penalties of their limits. Coupled beams must all be in.

    Independent beams are as many problems for L-BFGS, and coupled ones are one.
    """

    tolerance_db = 1e-5
    """A step that gains less for each beam counts as no progress."""

    def __init__(self, beams: Index) -> None:
        self._beams = beams
        self._extremes: dict[Extreme, Smoothed] = {}

    def start(self, problem: Problem, weights: Complex) -> Attempt:
        """Begin from `weights` (beams, n). Active sets of an earlier start are used again."""
        self.problem, self.weights, count = problem, weights, len(weights)
        for smoothed in self._extremes.values():
            smoothed.forget()
        known = self._extremes
        self._extremes = {e: known.get(e) or e.smoothed(self._beams) for e in problem.extremes}
        self._worst_beam = SmoothMax(np.array([count]), count)
        problems, size = self._variables.shape
        self._history = History.empty(problems, size, size // (2 * weights.shape[1]))
        attempt = self.search()
        self._penalties: list[Penalty] = []
        for limit in problem.limits:
            cap = np.inf if limit.safeguard else limit.max_price
            self._penalties.append(Penalty(len(limit.excess(attempt.values)), cap, problem.coupled))
        return attempt

    @property
    def _variables(self) -> Real:
        parts = np.ascontiguousarray(self.weights, complex).view(float)
        return parts.reshape(1, -1) if self.problem.coupled else parts

    def search(self) -> Attempt:
        """What the weights truly achieve. The worst directions join the active sets."""

        def value_of(extreme: Extreme, powers: Real) -> Real:
            return self._extremes[extreme].update(self.weights, powers)

        values, _ = self.problem.evaluate(value_of, len(self.weights))
        return Attempt(self.problem, self.weights, values)

    def descend(self, sharpness: float, calls: int) -> Real:
        """One round: better weights for the present multipliers, which are then renewed.

        Gives the minimum of each problem's Lagrangian, or NaN if that was not reached. It is a
        lower estimate of the best cost within the limits.
        """
        objective = partial(self.value_and_gradient, sharpness=sharpness)
        start = self._variables
        found, resting = minimize(objective, start, self._history, calls, self.tolerance_db)
        # The multipliers are those of the last call, which may have been a step too far.
        estimates = np.where(resting, objective(found)[0], np.nan)
        for maximum in (self._worst_beam, *(each.maximum for each in self._extremes.values())):
            maximum.remember()
        for penalty in self._penalties:
            penalty.remember()
        self.weights = self._unpack(found)[0]
        return estimates

    @property
    def is_at_cap(self) -> bool:
        """Whether some limit pulls as hard as it may."""
        return any(penalty.is_at_cap for penalty in self._penalties)

    def keep(self, rows: Index) -> None:
        """Go on with only some of the beams, which must be independent."""
        self.weights, self._history = self.weights[rows], self._history.take(rows)
        for smoothed in self._extremes.values():
            smoothed.keep(rows)
        for penalty in self._penalties:
            penalty.keep(rows)

    def _unpack(self, variables: Real) -> tuple[Complex, Real]:
        free = variables.reshape(len(self.weights), -1)
        scales = 1 / np.sqrt(np.vecdot(free, free))[:, None]
        return (free * scales).view(complex), scales

    def value_and_gradient(self, variables: Real, sharpness: float) -> tuple[Real, Real]:
        weights, scales = self._unpack(variables)
        costs, gradient = self._along_weights(weights, sharpness)
        # Only the direction of each beam's variables counts, since Σ|a|² = 1.
        along, unit = gradient.view(float), weights.view(float)
        along = (along - unit * np.vecdot(unit, along)[:, None]) * scales
        return costs, along.reshape(variables.shape)

    def _along_weights(self, weights: Complex, sharpness: float) -> tuple[Real, Complex]:
        problem = self.problem
        values, powers = problem.evaluate(
            lambda extreme, powers: self._extremes[extreme](weights, powers, sharpness),
            len(weights),
        )
        costs, slopes = self._penalised_cost(values, sharpness)
        gradient, per_db = np.zeros_like(weights), np.zeros(len(weights))
        # Backwards, so that the pull of all others on the powers reaches the edge gain.
        for extreme in reversed(problem.extremes):
            if problem.has_powers and extreme is problem.edge:
                slopes[extreme] = slopes[extreme] + problem.supply.gain_slopes(powers, per_db)
            if slopes[extreme].any():
                along_weights, along_powers = self._extremes[extreme].gradient(slopes[extreme])
                gradient, per_db = gradient + along_weights, per_db + along_powers
        return costs, gradient

    def _penalised_cost(self, values: Values, sharpness: float) -> tuple[Real, dict[Extreme, Real]]:
        """The cost of each independent problem, and its slope along each extreme."""
        problem, goal = self.problem, values[self.problem.goal]
        slopes: dict[Extreme, Real] = {key: np.zeros(len(value)) for key, value in values.items()}
        costs, slopes[problem.goal] = goal, np.ones(len(goal))
        if problem.coupled:
            worst = self._worst_beam(goal[None], sharpness)[0]
            cost, along_mean, along_worst = problem.shared_cost(goal, worst)
            costs = np.array([cost])
            slopes[problem.goal] = along_mean + along_worst * self._worst_beam.shares[0]
        for limit, penalty in zip(problem.limits, self._penalties, strict=True):
            penalties = penalty(limit.excess(values) + limit.margin, FIRMNESS * sharpness)
            share = len(costs) / len(penalties)
            costs = costs + (penalties.mean() if problem.coupled else penalties)
            for extreme, factor in limit.terms.items():
                slopes[extreme] = slopes[extreme] + factor * share * penalty.multipliers
        return costs, slopes
