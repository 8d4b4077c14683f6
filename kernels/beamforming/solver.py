"""Excitations for a problem (Vilenko 2011, eqs. 17 to 21), by rounds of L-BFGS-B."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace
from functools import partial

import numpy as np
from threadpoolctl import threadpool_limits

from ..errors import LimitsNotMet
from ..threads import map_on_cores
from ..types import Complex, Index, Real
from .lagrangian import Lagrangian
from .problem import Limit, Problem, Values

TOLERANCE_DB = 0.03
"""Weights that pass a limit by more are refused. The solver aims inside it, so few pass at all."""

SETTLED_DB = 0.003
BATCH = 32
"""Independent beams descend this many at a time."""


@dataclass(frozen=True)
class Effort:
    """Rounds of L-BFGS-B `steps`. A soft start keeps limits that are not convex from jamming."""

    rounds: int = 30
    steps: int = 100
    first_sharpness: float = 1.0
    stride: int = 1
    """Rounds from one survey of the fine grid to the next."""

    def sharpness(self, number: int) -> float:
        return min(self.first_sharpness * 1.5**number, 50.0)


PENCIL_EFFORT = Effort(steps=60, stride=2)
"""A pencil beam has few weights, so its surveys cost more than its descent."""


@contextmanager
def one_blas_thread() -> Iterator[None]:
    """So that weights do not depend on the core count. SciPy brings a BLAS of its own."""
    import scipy.optimize  # noqa: F401 - it must be loaded to be limited

    with threadpool_limits(1, "blas"):
        yield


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
    def cost(self) -> Real:
        return self.problem.cost(self.values)[0]

    @property
    def rank(self) -> Real:
        """Ranks attempts: any that holds the limits by its cost, and then the others by excess."""
        return np.where(self.excess > 0, 1e3 * (1 + self.excess), self.cost)

    def or_better(self, other: "Attempt") -> "Attempt":
        """Each beam as it is in the better of two attempts."""
        better = other.rank < self.rank
        values = {
            name: np.where(better[: len(own)], other.values[name], own)
            for name, own in self.values.items()
        }
        return Attempt(self.problem, np.where(better[:, None], other.weights, self.weights), values)


def _rounds(problem: Problem, beams: Index, weights: Complex, effort: Effort) -> Iterator[Attempt]:
    """The start, and then each round's result, until every beam has settled within the limits."""
    lagrangian = Lagrangian(problem, beams)
    unsettled, calm_rounds = np.arange(len(beams)), np.zeros(len(beams), dtype=int)
    values = {
        name: active_set.survey(weights, unsettled)
        for name, active_set in lagrangian.active_sets.items()
    }
    yield (last := Attempt(problem, weights, problem.with_channels(weights, values)))
    for first in range(0, effort.rounds, effort.stride):
        for number in range(first, first + effort.stride):
            weights = lagrangian.descend(weights, effort.sharpness(number), effort.steps)
        # Surveys are the costly part, so a beam that has settled stays as it was last surveyed.
        surveyed, values = last.weights.copy(), {name: own.copy() for name, own in values.items()}
        surveyed[unsettled] = weights[unsettled]
        for name, active_set in lagrangian.active_sets.items():
            values[name][unsettled] = active_set.survey(weights, unsettled)
        yield (now := Attempt(problem, surveyed, problem.with_channels(surveyed, values)))
        calm_rounds = np.where(
            np.abs(now.cost - last.cost) < SETTLED_DB, calm_rounds + effort.stride, 0
        )
        unsettled, last = np.flatnonzero((calm_rounds < 2) | (now.excess > 0)), now
        if len(unsettled) == 0:
            return


def _is_hopeless(excesses: list[float]) -> bool:
    """Whether limits that now pull hard are being neared too slowly ever to be met."""
    return len(excesses) > 15 and excesses[-1] > max(0.95 * excesses[-6], 3 * TOLERANCE_DB)


def descend(problem: Problem, beams: Index, weights: Complex, effort: Effort) -> Attempt:
    """The best that `beams` reach from `weights` (beams, n), whether it holds the limits or not."""
    rounds = _rounds(problem, beams, weights, effort)
    best, excesses = next(rounds), []
    for attempt in rounds:
        best = best.or_better(attempt)
        excesses += [best.excess.max()] * effort.stride
        if _is_hopeless(excesses):
            break
    return best


def refuse_unmet(attempt: Attempt, names: list[str]) -> None:
    """Raise LimitsNotMet for the worst beam, which `names` calls by name, if it passes a limit."""
    if attempt.excess.max() <= TOLERANCE_DB:
        return
    excesses = {limit: limit.excess(attempt.values) for limit in attempt.problem.limits}
    worst = max(excesses, key=lambda limit: (not limit.safeguard, excesses[limit].max()))
    beam = int(excesses[worst].argmax())

    def excess_of(limit: Limit) -> float:
        return float(
            excesses[limit].max() if limit.couples or worst.couples else excesses[limit][beam]
        )

    def reached(limit: Limit) -> str:
        return f"reached {limit.show(limit.bound + excess_of(limit))}"

    where = f" for {names[beam]}" if len(names) == 1 or not worst.couples else ""
    rivals = [limit for limit in excesses if limit is not worst and excess_of(limit) > -0.15]
    also = "; ".join(f"{limit.name} ({reached(limit)})" for limit in rivals)
    raise LimitsNotMet(
        f"{worst.name} cannot be met{where}: the best attempt {reached(worst)}, "
        f"{excess_of(worst):.2f} dB past the limit.{also and f' Also binding: {also}.'} "
        "Ease the limits, or use more elements."
    )


def _measure(problem: Problem, weights: Complex) -> Attempt:
    values = {name: extreme.values(weights) for name, extreme in problem.beam_extremes.items()}
    return Attempt(problem, weights, problem.with_channels(weights, values))


def optimize_pencils(problem: Problem, conjugate: Complex, names: list[str]) -> Complex:
    """Weights (b, n) for many beams, from their `conjugate` ones. Raises LimitsNotMet.

    Each beam is first shaped alone. Only if the channels then pass a limit do all move together.
    """
    alone = problem.uncoupled()
    weights, every = conjugate.copy(), np.arange(len(conjugate))

    def shape(own: Problem, beams: Index) -> None:
        effort = PENCIL_EFFORT if own.limits else replace(PENCIL_EFFORT, first_sharpness=3)
        attempt = descend(own, beams, weights[beams], effort)
        refuse_unmet(attempt, [names[beam] for beam in beams])
        weights[beams] = attempt.weights

    with one_blas_thread():
        passing = _measure(alone, weights).excess > 0
        # Conjugate weights are already the best in the beam's direction, where they are allowed.
        pending = every[passing] if alone.goal == "aim" else every
        batches = [pending[start : start + BATCH] for start in range(0, len(pending), BATCH)]
        map_on_cores(partial(shape, alone), batches)
        if problem.coupled and _measure(problem, weights).excess.max() > 0:
            shape(problem, every)
    return weights
