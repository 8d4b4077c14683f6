"""Excitations of pencil beams (Vilenko 2011, eqs. 17 to 21): each alone, and then together."""

from collections.abc import Sequence

import numpy as np

from ...common.progress import stage
from ...common.threads import map_on_cores, unsplit_sums
from ..bisection import bisect
from ..optimize.descent import Effort, descend, refuse_unmet
from ..optimize.exchange import Exchange
from ..optimize.lagrangian import Lagrangian
from ..optimize.problem import Attempt, Problem
from ..types import Complex, Index, Mask, Real

HARD_DB = 8
BATCH_WEIGHTS = 6000
"""Independent beams descend together, up to this many weights."""


ALONE = Effort(calls=25, stride=3)
"""A pencil beam has few weights, so its searches cost more than its descent."""

UNLIMITED = Effort(calls=12, first_sharpness=4, stride=4)
TOGETHER = Effort(calls=20, first_sharpness=2, stride=2, settled_db=0.02)


def _batches(beams: Index, directions: Real, members: int) -> list[Index]:
    """Neighbours among `beams`, which share tables of fields."""
    size, aims = max(BATCH_WEIGHTS // members, 1), directions[beams]
    return [beams[part] for part in bisect(aims, aims, lambda part, *_: len(part) <= size)]


@stage("Optimising the beams")
def optimize_pencils(
    problem: Problem, directions: Real, conjugate: Complex, names: list[str], is_best: bool
) -> Complex:
    """Weights (b, n) for beams towards `directions` (b, 2). Raises LimitsNotMet.

    Each beam is first optimised alone, from its `conjugate` weights. If those are the best for the
    goal (`is_best`), a beam within the limits keeps them. Only if a limit that couples the beams is
    then passed do all move together.
    """
    alone, weights = problem.uncoupled(), conjugate.copy()
    pending = np.arange(len(weights))

    def optimize(posed: Problem, beams: Index, effort: Effort) -> None:
        attempt = descend(Lagrangian(beams), posed, weights[beams], effort, if_needed=posed.coupled)
        refuse_unmet(attempt, [names[beam] for beam in beams])
        weights[beams] = attempt.weights

    with unsplit_sums():
        if alone.limits:
            excess = Attempt.measured(alone, weights).excess
            pending = pending[excess > 0] if is_best else pending
            if excess.max() > HARD_DB and len(pending) > 1:
                # The beam farthest from the limits goes first, so that a hopeless one fails soon.
                optimize(alone, np.array([excess.argmax()]), ALONE)
                pending = pending[pending != excess.argmax()]
        elif is_best:
            pending = pending[:0]
        if len(pending):
            effort = ALONE if alone.limits else UNLIMITED
            batches = _batches(pending, directions, weights.shape[1])
            map_on_cores(lambda beams: optimize(alone, beams, effort), batches)
        if problem.coupled:
            optimize(problem, np.arange(len(weights)), TOGETHER)
    return weights


@stage("Choosing the elements")
def exchange_members(
    problem: Problem,
    directions: Real,
    start: Complex,
    names: list[str],
    weak: Index,
    allowed: Mask,
    size: int,
    spares: Sequence[int],
) -> Complex:
    """Weights (b, n) of which each beam uses `size`, as in `start`. Raises LimitsNotMet.

    The `weak` beams may take any that are `allowed` (b, n); coupled beams all may.
    """
    weights = start.copy()

    def exchange(beams: Index) -> None:
        attempt = Exchange(beams, allowed[beams], size).run(problem, start[beams], spares)
        refuse_unmet(attempt, [names[beam] for beam in beams])
        weights[beams] = attempt.weights

    with unsplit_sums():
        if problem.coupled:
            exchange(np.arange(len(start)))
        else:
            map_on_cores(exchange, _batches(weak, directions, start.shape[1]))
    return weights
