"""Clusters that the limits steer: members are exchanged while the weights are optimised."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ...kernels.beamforming.pencils import exchange_members
from ...kernels.beamforming.ranking import Ranking
from ...kernels.types import Index, Mask
from ..build.brief import SPARES_FOR_CELL, Brief
from ..build.solution import Solution
from .problem import problem_of


class Pass(NamedTuple):
    candidates: int
    """For each beam, beside its members. One table of fields serves all choices among them."""
    spares: tuple[int, ...]
    """How many of them are in use at each step. A step with none finds the limits' prices."""


QUICK = Pass(12, (0, 2, 1))
THOROUGH = (
    Pass(SPARES_FOR_CELL, (0, 4, 8, 4, 2, 1)),
    Pass(SPARES_FOR_CELL, (0, 3, 2, 1, 0, 1)),
    Pass(16, (16, 8, 4, 3, 2, 1)),
)
"""Each ends in a local optimum, which another may leave."""

BEAM_PASSES = 250
"""Beams times thorough passes. A small design can afford several, and any has one."""


def passes(beams: int) -> list[Pass]:
    return [QUICK, *(3 * THOROUGH)[: max(BEAM_PASSES // beams, 1)]]


def _allowed(ranking: Ranking, used: Index, most: int | None) -> Mask:
    """The elements `used`, and as many of the worthiest others as `most` leaves room for."""
    worth = np.bincount(ranking.elements.ravel() + 1, ranking.eta_parts.ravel())[1:]
    worth[used] = np.inf
    return np.argsort(-worth, stable=True).argsort() < (most or len(worth))


def steered(brief: Brief, ranking: Ranking, start: Solution, weak: Mask, how: Pass) -> Solution:
    """`start` with better members for its `weak` beams, or for all if a limit couples them.

    The candidates are the first of `ranking`. Raises LimitsNotMet.
    """
    size, plan = brief.cluster_size, brief.service.plan
    members, weights = ranking.numbers_of(start.clusters), start.clusters.weights
    allowed = np.append(_allowed(ranking, members, brief.max_elements), False)
    places = np.where(allowed[ranking.elements], 0.0, -1.0)
    for column, elements in enumerate(members.T):
        places[ranking.elements == elements[:, None]] = size - column
    ranking = ranking.by_shares(places)
    count = min(size + how.candidates, (ranking.elements >= 0).sum(axis=1).min())
    pool = Solution.of(brief.hardware, brief.service, ranking.clusters(count))
    # The weakest channel of the pool is one that no beam uses.
    limits = brief.service.limits.without("power_spread_db")
    min_gain = brief.min_eta and brief.min_eta * pool.antenna.dish.ideal_gain
    weights = exchange_members(
        problem_of(pool.zones, limits, brief.goal, min_gain),
        plan.beams,
        np.pad(weights, [(0, 0), (0, count - size)]),
        [plan.label(beam) for beam in range(len(weights))],
        np.flatnonzero(weak),
        allowed[ranking.elements[:, :count]],
        size,
        how.spares,
    )
    shares = np.pad(np.abs(weights), [(0, 0), (0, places.shape[1] - count)])
    weights = np.take_along_axis(weights, np.argsort(-shares, stable=True)[:, :size], axis=1)
    chosen = ranking.by_shares(shares).clusters(size)
    clusters = replace(chosen, weights=weights, for_cells=True, for_limits=True)
    return Solution.of(brief.hardware, brief.service, clusters)
