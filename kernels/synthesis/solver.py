"""Weights for a problem [17–21]: rounds of descent, each judged on the fine grid."""

from dataclasses import dataclass, replace

import numpy as np

from ..arrays import Complex, Index, Real
from ..errors import LimitsNotMet
from ..threads import one_thread
from .lagrangian import Lagrangian
from .problem import Problem, Values

TOLERANCE_DB = 0.03
"""Weights that pass a limit by more are refused. The solver aims inside it, so few pass at all."""

SETTLED_DB = 0.003
BATCH = 32
"""Independent beams descend this many at a time."""


@dataclass(frozen=True)
class Effort:
    rounds: int = 24
    steps: int = 100
    """Of L-BFGS-B in a round."""


FIRST, GROWTH, SHARPEST = 1.0, 1.5, 40.0


@dataclass(frozen=True, eq=False)
class Attempt:
    """For some beams, `weights` (b, n) and the true `values` of their extremes."""

    problem: Problem
    weights: Complex
    values: Values

    @property
    def excess(self) -> Real:
        return self.problem.worst_excess(self.values)

    @property
    def demerit(self) -> Real:
        """Ranks attempts: any that holds the limits by its cost, and then the others by excess."""
        return np.where(self.excess > 0, 1e3 * (1 + self.excess), self.problem.cost(self.values)[0])

    def or_better(self, other: "Attempt") -> "Attempt":
        """Each beam as it is in the better of two attempts."""
        better = other.demerit < self.demerit
        values = {
            name: np.where(better[: len(own)], other.values[name], own)
            for name, own in self.values.items()
        }
        return Attempt(self.problem, np.where(better[:, None], other.weights, self.weights), values)


def descend(problem: Problem, beams: Index, weights: Complex, effort: Effort) -> Attempt:
    """The best that `beams` reach from `weights` (beams, n), whether it holds the limits or not."""
    lagrangian = Lagrangian(problem, beams)
    unsettled = np.arange(len(beams))
    values = {name: w.survey(weights, unsettled) for name, w in lagrangian.watches.items()}
    best = last = Attempt(problem, weights, problem.with_channels(weights, values))
    for number in range(effort.rounds):
        if len(unsettled) == 0:
            break
        sharpness = min(FIRST * GROWTH**number, SHARPEST)
        weights, moved = last.weights.copy(), lagrangian.descend(weights, sharpness, effort.steps)
        weights[unsettled] = moved[unsettled]
        values = {name: own.copy() for name, own in values.items()}
        for name, watch in lagrangian.watches.items():
            values[name][unsettled] = watch.survey(weights, unsettled)
        now = Attempt(problem, weights, problem.with_channels(weights, values))
        change = np.abs(problem.cost(now.values)[0] - problem.cost(last.values)[0])
        if DEBUG:
            print(
                number,
                problem.cost(now.values)[0].mean().round(4),
                [l.excess(now.values).max().round(3) for l in problem.limits],
                len(unsettled),
                [w._used.shape[1] for w in lagrangian.watches.values()],
            )
        if number >= 2:
            unsettled = np.flatnonzero((now.excess > 0) | (change > SETTLED_DB))
        best, last, weights = best.or_better(now), now, moved
    return best


DEBUG = False


def refuse_unmet(attempt: Attempt, names: list[str]) -> None:
    """Raise LimitsNotMet for the worst beam, which `names` calls by name, if it passes a limit."""
    if not attempt.excess.max() > TOLERANCE_DB:
        return
    limits = attempt.problem.limits
    excesses = [limit.excess(attempt.values) for limit in limits]
    worst = int(np.argmax([excess.max() for excess in excesses]))
    limit, beam = limits[worst], int(excesses[worst].argmax())
    reached = limit.show(limit.bound + excesses[worst][beam])
    where = f" for {names[beam]}" if len(names) == 1 or not limit.couples else ""
    rivals = [
        f"{other.name} (reached {other.show(other.bound + own)})"
        for other, excess in zip(limits, excesses, strict=True)
        if other is not limit and (own := excess[0] if other.couples else excess[beam]) > -0.1
    ]
    raise LimitsNotMet(
        f"[limits] {limit.name} cannot be met{where}: the best attempt reached {reached}, "
        f"{excesses[worst][beam]:.2f} dB past the limit."
        + (f" Also binding: {', '.join(rivals)}." if rivals else "")
        + " Ease the limit, or give the beam more elements."
    )


def _measure(problem: Problem, weights: Complex) -> Attempt:
    values = {name: extreme.values(weights) for name, extreme in problem.beam_extremes.items()}
    return Attempt(problem, weights, problem.with_channels(weights, values))


def shape_pencils(problem: Problem, conjugate: Complex, names: list[str]) -> Complex:
    """Weights (b, n) for many beams, from their `conjugate` ones. Raises LimitsNotMet.

    Each beam is first shaped alone. Only if the channels then pass a limit do all move together.
    """
    alone = replace(problem, limits=tuple(limit for limit in problem.limits if not limit.couples))
    weights, every = conjugate.copy(), np.arange(len(conjugate))
    with one_thread():
        # Conjugate weights are already the best in the beam's direction, where they are allowed.
        pending = every[_measure(alone, weights).excess > 0] if alone.goal == "aim" else every
        for start in range(0, len(pending), BATCH):
            beams = pending[start : start + BATCH]
            attempt = descend(alone, beams, weights[beams], Effort())
            refuse_unmet(attempt, [names[beam] for beam in beams])
            weights[beams] = attempt.weights
        if problem.coupled and _measure(problem, weights).excess.max() > 0:
            attempt = descend(problem, every, weights, Effort())
            refuse_unmet(attempt, names)
            weights = attempt.weights
    return weights
