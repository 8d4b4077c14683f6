"""Excitations of pencil beams (Vilenko 2011, eqs. 17 to 21): each alone, and then together."""

import numpy as np

from ...common.progress import stage
from ...common.threads import map_on_cores, unsplit_sums
from ..bisection import bisect
from ..optimize.descent import Effort, descend, refuse_unmet
from ..optimize.lagrangian import Lagrangian
from ..optimize.problem import Attempt, Problem
from ..types import Complex, Index, Real

HARD_DB = 8
BATCH_WEIGHTS = 6000
"""Independent beams descend together, up to this many weights."""


ALONE = Effort(calls=25, stride=3)
"""A pencil beam has few weights, so its searches cost more than its descent."""

UNLIMITED = Effort(calls=12, first_sharpness=4, stride=4)
TOGETHER = Effort(calls=20, first_sharpness=2, stride=2, settled_db=0.02)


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
            size, aims = max(BATCH_WEIGHTS // weights.shape[1], 1), directions[pending]
            batches = bisect(aims, aims, lambda part, *_: len(part) <= size)
            map_on_cores(lambda part: optimize(alone, pending[part], effort), batches)
        if problem.coupled:
            optimize(problem, np.arange(len(weights)), TOGETHER)
    return weights
