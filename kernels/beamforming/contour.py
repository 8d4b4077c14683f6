"""One beam over a whole coverage, from all elements."""

from dataclasses import replace

import numpy as np

from ...common.progress import stage
from ...common.threads import unsplit_sums
from ..geometry.dish import Dish
from ..optimize.descent import Effort, descend, refuse_unmet
from ..optimize.lagrangian import Lagrangian
from ..optimize.problem import Limit, Problem
from ..types import WAVENUMBER, Complex, Real
from .zones import FixedZone, Quantity

SPREADS = (0.0, 0.3, -0.3)
"""For each start, how far across the dish's radius the rays to the coverage's edge leave it."""

TRIAL = Effort(rounds=2, calls=25, first_sharpness=4, stride=2)
UNLIMITED = Effort(calls=60, first_sharpness=4)
NEAR_MISS_DB = 2.0
"""Another start may meet limits that the first misses by no more than this."""

MAX_LOSS_DB = 10
ONLY_BEAM = np.zeros(1, dtype=int)


def starting_weights(dish: Dish, coverage: FixedZone) -> Complex:
    """Least-squares fits (starts, elements) to fields of even gain and smooth phase.

    The problem is not convex. A null inside the coverage cannot be moved out by descent, and these
    fields have none. Their phase curvature picks the part of the dish that serves each direction.
    """
    any_weights = np.ones(coverage.tables.feeds.members.shape, complex)
    directions = coverage.peaks(Quantity.GAIN, ONLY_BEAM, any_weights, True).directions[::2]
    partials = coverage.partials(np.zeros(len(directions), int), directions)
    half: Real = np.maximum(np.ptp(directions, axis=0) / 2, 1 / dish.smallest_extent)
    offsets = directions - (directions.max(axis=0) + directions.min(axis=0)) / 2
    bowl = np.sum(offsets**2 / (2 * half) * dish.rim.half_extents, axis=1)
    targets = np.exp(1j * np.outer(WAVENUMBER * dish.radius * bowl, SPREADS)).astype(np.complex64)
    gram = (partials.conj().T @ partials).astype(complex)
    # The ridge keeps power out of the patterns that hardly reach the coverage.
    ridge = 0.1 * np.linalg.norm(gram) ** 2 / np.trace(gram).real
    fits = np.linalg.solve(gram + ridge * np.eye(len(gram)), partials.conj().T @ targets).T
    return np.ascontiguousarray(fits / np.linalg.norm(fits, axis=1, keepdims=True))


def gain_floor(problem: Problem, unlimited: float) -> Limit:
    """Almost any sidelobe limit is met by a narrow beam, which is no contour beam at all."""
    name = f"a minimum gain within {MAX_LOSS_DB} dB of that without limits"
    bound = unlimited + MAX_LOSS_DB
    return Limit(
        name, {problem.goal: 1}, bound, 0.1, lambda level: f"{-level:.2f} dBi", safeguard=True
    )


@stage("Optimising the contour beam")
def optimize_contour(problem: Problem, coverage: FixedZone, dish: Dish) -> Complex:
    """The weights (elements,) of the maximum minimum gain. Raises LimitsNotMet."""
    free, lagrangian = replace(problem, limits=()), Lagrangian(ONLY_BEAM)
    effort = Effort() if problem.limits else UNLIMITED
    with unsplit_sums():
        starts = starting_weights(dish, coverage)
        trials = [descend(lagrangian, free, start[None], TRIAL) for start in starts]
        first, second, *_ = sorted(trials, key=lambda trial: trial.cost[0])
        if problem.limits and not any(limit.safeguard for limit in problem.limits):
            problem = replace(problem, limits=(*problem.limits, gain_floor(problem, first.cost[0])))
        attempt = descend(lagrangian, problem, first.weights, effort)
        # The best start without limits is often not the best with them.
        if problem.limits and attempt.excess[0] < NEAR_MISS_DB:
            attempt = attempt.with_better(descend(lagrangian, problem, second.weights, effort))
    refuse_unmet(attempt, ["the contour beam"])
    return attempt.weights[0]
