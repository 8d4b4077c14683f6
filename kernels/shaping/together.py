"""One shape for several beamforming problems, each with its own weights and frequency."""

from collections.abc import Sequence
from functools import partial
from math import gcd
from typing import Any, NamedTuple

import numpy as np

from ...common.progress import counted
from ...common.threads import unsplit_sums
from ..optimize.descent import Effort
from ..optimize.lbfgs import History, minimize
from ..optimize.problem import Problem
from ..types import Complex, Real
from .joint import Bendable, JointLagrangian, ShapedAttempt
from .modes import Shape

WORST_SHARE, WORST_SHARPNESS = 0.5, 3.0
"""The worst problem has this share of the cost, and the mean the rest: a problem with no share
could not pull the shape inside its limits."""


class Part(NamedTuple):
    problem: Problem
    bendable: Bendable
    weights: Complex
    offset_db: float = 0.0
    """Added to its cost, where the problems are compared."""


class Attempts(NamedTuple):
    """An attempt at each part, all on one shape, and their one `cost`."""

    each: list[ShapedAttempt]
    cost: float

    @property
    def shape(self) -> Shape:
        return self.each[0].shape

    @property
    def excess(self) -> float:
        return max(attempt.excess.max() for attempt in self.each)

    @property
    def rank(self) -> tuple[float, float]:
        return max(self.excess, 0), self.cost


def _shared_cost(costs: Real) -> tuple[float, Real]:
    """The cost of all parts, and its slope along each one's."""
    powers = np.exp(WORST_SHARPNESS * (costs - costs.max()))
    worst, even = costs.max() + np.log(powers.sum()) / WORST_SHARPNESS, 1 - WORST_SHARE
    slopes = WORST_SHARE * powers / powers.sum() + even / len(costs)
    return float(WORST_SHARE * worst + even * costs.mean()), slopes


class _Together:
    """The variables are each part's weights, and then the modes' phases for the first part."""

    def __init__(self, parts: Sequence[Part], shape: Shape) -> None:
        self.each = [JointLagrangian(p.problem, p.bendable, shape, len(p.weights)) for p in parts]
        self._offsets = np.array([part.offset_db for part in parts])
        starts = [
            one.start(one.problem, p.weights) for one, p in zip(self.each, parts, strict=True)
        ]
        self.first = self._attempts(starts)
        self._ends = np.cumsum([2 * part.weights.size for part in parts])
        self._ratios = [one.radians / self.each[0].radians for one in self.each]
        block, self._modes = 2 * gcd(*(part.weights.shape[1] for part in parts)), len(shape.modes)
        weights = [np.ascontiguousarray(p.weights, complex).view(float).ravel() for p in parts]
        phases = np.pad(self.each[0].radians * shape.heights, (0, -self._modes % block))
        self._variables = np.concatenate([*weights, phases])[None]
        self._history = History.empty(1, self._variables.size, self._variables.size // block)

    def _attempts(self, each: list[Any]) -> Attempts:
        costs = np.array([attempt.cost[0] for attempt in each]) + self._offsets
        return Attempts(each, _shared_cost(costs)[0])

    def _of_each(self, variables: Real) -> list[tuple[JointLagrangian, Real]]:
        *weights, phases = np.split(variables[0], self._ends)
        part = (np.append(w, r * phases)[None] for w, r in zip(weights, self._ratios, strict=True))
        return list(zip(self.each, part, strict=True))

    def _value_and_gradient(self, variables: Real, sharpness: float) -> tuple[Real, Real]:
        found = [one.value_and_gradient(part, sharpness) for one, part in self._of_each(variables)]
        cost, slopes = _shared_cost(np.array([costs[0] for costs, _ in found]) + self._offsets)
        gradient = np.zeros(variables.size)
        *along_weights, along_phases = np.split(gradient, self._ends)
        for (_, part), slope, ratio, out in zip(
            found, slopes, self._ratios, along_weights, strict=True
        ):
            out[:] = slope * part[0, : len(out)]
            along_phases[: self._modes] += slope * ratio * part[0, len(out) :][: self._modes]
        return np.array([cost]), gradient[None]

    def descend(self, sharpness: float, calls: int) -> None:
        objective = partial(self._value_and_gradient, sharpness=sharpness)
        start, tolerance = self._variables, self.each[0].tolerance_db
        self._variables, _ = minimize(objective, start, self._history, calls, tolerance)
        for one, part in self._of_each(self._variables):
            one.move_to(part, sharpness)

    def search(self) -> Attempts:
        return self._attempts([one.search() for one in self.each])


def descend_together(parts: Sequence[Part], shape: Shape, effort: Effort) -> Attempts:
    """The best shape and weights found from these, whether they hold the limits or not."""
    with unsplit_sums():
        together = _Together(parts, shape)
        best = together.first
        for first in counted(iter(range(0, effort.rounds, effort.stride))):
            for number in range(first, first + effort.stride):
                together.descend(effort.sharpness(number), effort.calls)
            best = min(best, together.search(), key=lambda attempts: attempts.rank)
            if number + 1 >= effort.enough and best.excess <= 0:
                break
    return best
