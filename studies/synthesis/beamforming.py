"""From conjugate field matching to the excitations that a brief asks for."""

import warnings
from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ...common.errors import FocalisWarning, LimitsNotMet
from ...common.threads import unsplit_sums
from ...kernels.beamforming.pencils import ALONE, HARD_DB, TOGETHER, optimize_pencils
from ...kernels.beamforming.ranking import Ranking
from ...kernels.beamforming.thinning import best_array, thin
from ...kernels.beamforming.zones import Quantity
from ...kernels.optimize.descent import TOLERANCE_DB, Effort, descend
from ...kernels.optimize.lagrangian import Lagrangian
from ...kernels.optimize.problem import Attempt, Problem
from ...kernels.types import Complex, Index, Mask, Real, decibels, from_decibels
from ..build.brief import SPARES_FOR_CELL, Brief
from ..build.service import Limits
from ..build.solution import Solution
from .problem import problem_of
from .steering import THOROUGH, Pass, passes, steered

NOTABLE_LOSS_DB = 6

RESERVES = (0.15, 0.5)
"""For each try, the share of a beam's η above the floor that thinning leaves for optimising."""

NEW_CHOICES = 3
"""An array of `max_elements` is chosen again this often at most, while that gains notably."""

NOTABLE_GAIN_DB = 0.1

WORTH_CHOOSING_DB = 0.3
"""The choice "auto" seeks other elements if the weakest cell may gain this much by them."""

MANY_BEAMS = 125
"""Past this many, each further design takes seconds."""

NOISE_DB = 0.05
"""Runs of the optimiser differ by about this much. Other elements must gain more."""

PROBES = 8
"""So many of the hardest beams show whether the strongest elements are worth a whole design."""

LAST_RESORT = 1e-6
"""The factor on the shares of elements that were not tried for a cell, so that they come last."""

REPEATS_WITHIN = 0.999
"""A beam that is optimised again, among other beams, keeps this much of its η."""


def _clusters(brief: Brief, ranking: Ranking, allowed: Mask | None = None) -> Solution:
    """Conjugate beams on each one's first `allowed` elements."""
    return Solution.of(brief.hardware, brief.service, ranking.clusters(brief.cluster_size, allowed))


def conjugate_beams(brief: Brief, ranking: Ranking) -> Solution:
    """Conjugate beams, on an array that is thinned to the brief's floor on η if it has one."""
    floor = brief.min_eta
    return _clusters(brief, ranking, thin(ranking, brief.cluster_size, floor) if floor else None)


def optimize_beams(
    brief: Brief, start: Solution, limits: Limits | None = None, min_eta: float | None = None
) -> Solution:
    """The best weights under the brief's or other `limits`, and above any `min_eta`.

    Raises LimitsNotMet.
    """
    if not brief.optimizes:
        return start
    plan, limits = brief.service.plan, limits or brief.service.limits
    min_gain = min_eta and min_eta * start.antenna.dish.ideal_gain
    problem = problem_of(start.zones, limits, brief.goal, min_gain)
    is_best = brief.goal == "aims" and not limits.across_band
    names = [plan.label(beam) for beam in range(len(plan.beams))]
    weights = optimize_pencils(problem, plan.beams, start.clusters.weights, names, is_best)
    return start.with_weights(weights)


def optimize_again(brief: Brief, beams: Solution, weights: Complex, limits: Limits) -> Solution:
    """`beams` optimised from `weights`, keeping as much of the floor on η as they hold now."""
    min_eta = brief.min_eta and min(brief.min_eta, beams.clusters.eta.min())
    return optimize_beams(brief, beams.with_weights(weights), limits, min_eta)


def _thinned_and_optimized(brief: Brief, ranking: Ranking, floor: float) -> Solution:
    """Optimised beams that all keep the η `floor`, or the unthinned minimum if that is lower.

    Thinning sees conjugate weights only. If the optimised ones then break the floor or a limit,
    it is shown each beam as weakened by what they cost on the whole array, and by a reserve.
    """
    size, ranking = brief.cluster_size, replace(ranking, shares=None)

    def optimized(seen: Ranking, floor: float, min_eta: float | None = None) -> Solution | None:
        with suppress(LimitsNotMet):
            thinned = _clusters(brief, ranking, thin(seen, size, floor))
            return optimize_beams(brief, thinned, min_eta=min_eta)
        return None

    first = optimized(ranking, floor)
    if first and first.clusters.eta.min() >= floor:
        return first
    whole = optimize_beams(brief, _clusters(brief, ranking))
    floor = min(floor, REPEATS_WITHIN * (eta := whole.clusters.eta).min())
    if first and first.clusters.eta.min() >= floor:
        return first
    left = eta / ranking.eta_by_size[:, size - 1]
    for reserve in RESERVES:
        seen = ranking.weakened(left * floor / (floor + reserve * (eta - floor)))
        if (beams := optimized(seen, floor, floor)) and beams.clusters.eta.min() >= floor:
            return beams
    return whole


class _Choice(NamedTuple):
    beams: Solution
    goal: float
    """The weakest beam's `_goal_eta`."""
    yields: Real
    """How much of the η that its members promised each beam (b,) keeps once it is optimised."""


def _goal_eta(brief: Brief, beams: Solution) -> Real:
    """What the synthesis maximises for each beam (b,), as a share of the ideal gain."""
    if brief.goal == "aims":
        return beams.clusters.eta
    zones = beams.zones
    edge_dbi = -zones.maximum_db(zones.cells, beams.clusters.weights, Quantity.INVERSE_GAIN)
    return from_decibels(edge_dbi) / beams.antenna.dish.ideal_gain


def _ranked_for_cells(brief: Brief, ranking: Ranking) -> Ranking:
    """The elements by their shares of each beam's edge gain.

    An element's share is that of its power in the max-min beam of a much larger cluster.
    """
    pool = min(brief.cluster_size + SPARES_FOR_CELL, (ranking.elements >= 0).sum(axis=1).min())
    wide = optimize_beams(brief, _clusters(replace(brief, cluster_size=pool), ranking), Limits())
    shares = LAST_RESORT * ranking.eta_parts
    shares[:, :pool] = np.abs(wide.clusters.weights) ** 2 * _goal_eta(brief, wide)[:, None]
    return ranking.by_shares(shares)


def array_within_count(brief: Brief, ranking: Ranking, beams: str = "each beam") -> Mask:
    """`max_elements` elements, for the highest minimum of the sums of shares of these `beams`."""
    size, most = brief.cluster_size, brief.max_elements
    assert most is not None
    kept = best_array(ranking, size, most)
    if (count := len(ranking.clusters(size, kept).antenna.sites)) > most:
        raise LimitsNotMet(
            f"[cluster] max_elements = {most} is too few to give {beams} {size} elements near "
            f"its focus: the smallest array found has {count}. Raise it, lower size, or widen "
            "the spacing."
        )
    return kept


def _within_count(brief: Brief, ranking: Ranking) -> Solution:
    """The best beams on `max_elements` elements, which are chosen by their shares of each beam.

    That choice does not see the limits. For optimised beams it is made again, with each beam
    weakened by what its cell and its limits cost it, and the best array is kept.
    """
    size, floor, first = brief.cluster_size, brief.min_eta, array_within_count(brief, ranking)
    conjugate = _clusters(brief, ranking, first)
    if floor and (reached := conjugate.clusters.eta.min()) < floor:
        raise LimitsNotMet(
            f"[cluster] min_efficiency = {floor:g} cannot be met with max_elements = "
            f"{brief.max_elements}: the best array reached {reached:.4f}. Ease one."
        )
    is_whole = np.array_equal(ranking.partials[:, :size], conjugate.clusters.partials)
    if is_whole or not brief.optimizes:
        return optimize_beams(brief, conjugate, min_eta=floor)

    def optimized(kept: Mask | None) -> _Choice:
        beams = optimize_beams(brief, _clusters(brief, ranking, kept), min_eta=floor)
        goals, promised = _goal_eta(brief, beams), ranking.of_members(ranking.eta_parts, size, kept)
        return _Choice(beams, goals.min(), goals / promised.sum(axis=1))

    def chosen_again(before: _Choice) -> _Choice:
        return optimized(array_within_count(brief, ranking.weakened(before.yields)))

    try:
        best = optimized(first)
    except LimitsNotMet:
        return chosen_again(optimized(None)).beams
    with suppress(LimitsNotMet):
        for _ in range(NEW_CHOICES):
            before, other = best.goal, chosen_again(best)
            best = other if other.goal > before else best
            if decibels(best.goal / before) < NOTABLE_GAIN_DB:
                break
    return best.beams


def _warn_of_loss(beams: Solution) -> None:
    losses = decibels(np.sum(np.abs(beams.clusters.partials) ** 2, axis=1) / beams.clusters.gain)
    if losses.max() > NOTABLE_LOSS_DB:
        warnings.warn(
            f"shaping costs {beams.service.plan.label(losses.argmax())} {losses.max():.1f} dB in "
            "its own direction: check [limits] and its cell",
            FocalisWarning,
            stacklevel=3,
        )


def _formed(brief: Brief, ranking: Ranking) -> Solution:
    if brief.max_elements:
        return _within_count(brief, ranking)
    if not brief.optimizes:
        return conjugate_beams(brief, ranking)
    if brief.min_eta:
        return _thinned_and_optimized(brief, ranking, brief.min_eta)
    return optimize_beams(brief, _clusters(brief, ranking))


def _formed_for_cells(brief: Brief, for_cells: Ranking) -> Solution:
    beams = _formed(brief, for_cells)
    return replace(beams, clusters=replace(beams.clusters, for_cells=True))


def _weakest_cell_db(brief: Brief, ranking: Ranking) -> float:
    """The lowest edge gain of max-min beams on the first elements of `ranking`, with no limits."""
    beams = optimize_beams(brief, _clusters(brief, ranking), Limits())
    return float(decibels(_goal_eta(brief, beams).min()))


def _without_limits(brief: Brief, ranking: Ranking, for_cells: Ranking) -> Solution:
    if _weakest_cell_db(brief, for_cells) < _weakest_cell_db(brief, ranking) + WORTH_CHOOSING_DB:
        with suppress(LimitsNotMet):
            return _formed(brief, ranking)
    return _formed_for_cells(brief, for_cells)


class _Contest:
    """The best of some designs for one brief, by the cost that the optimiser lowers."""

    def __init__(self, brief: Brief) -> None:
        self._brief, self.cost = brief, np.inf
        self.best: Solution | None = None
        self.failures: list[LimitsNotMet] = []

    def enter(self, design: Callable[..., Solution], *args: object, by_db: float = 0.0) -> bool:
        """Whether `design(brief, *args)` meets the limits, and beats the best `by_db`."""
        try:
            beams = design(self._brief, *args)
        except LimitsNotMet as failure:
            # Without its traceback, which holds the tables of fields.
            self.failures.append(failure.with_traceback(None))
            return False
        problem = problem_of(beams.zones, self._brief.service.limits)
        goals = problem.goal.values(beams.clusters.weights, np.ones(0))
        cost = decibels(from_decibels(goals).mean()) if problem.is_for_mean else goals.max()
        if wins := cost < self.cost - by_db:
            self.best, self.cost = beams, float(cost)
        return bool(wins)


def _steered(brief: Brief, ranking: Ranking, start: Solution, weak: Mask, how: Pass) -> Solution:
    beams = steered(brief, ranking, start, weak, how)
    if "power_spread_db" in (limits := brief.service.limits).bounds:
        return optimize_again(brief, beams, beams.clusters.weights, limits)
    return beams


def _may_beat(brief: Brief, ranking: Ranking, hardest_first: Index, cost: float) -> bool:
    """False if a part of the work shows that the first of `ranking` cannot reach `cost`."""
    start = _clusters(brief, ranking)
    problem = problem_of(start.zones, brief.service.limits)
    if brief.max_elements or problem.is_for_mean or cost == np.inf:
        return True

    def tried(posed: Problem, beams: Index, weights: Complex, effort: Effort) -> Attempt:
        with unsplit_sums():
            return descend(Lagrangian(beams), posed, weights[beams], effort)

    alone = tried(problem.uncoupled(), hardest_first[:PROBES], start.clusters.weights, ALONE)
    if alone.excess.max() > TOLERANCE_DB or alone.cost.max() > cost:
        return False
    if not problem.coupled or len(hardest_first) <= MANY_BEAMS:
        return True
    # Gain is given up on the way to the limits, and little of it comes back.
    free = optimize_beams(brief, start, Limits()).clusters.weights
    early = tried(problem, np.arange(len(free)), free, replace(TOGETHER, rounds=4))
    return early.values[problem.goal].max() < cost + WORTH_CHOOSING_DB


def _under_limits(brief: Brief, ranking: Ranking, for_cells: Ranking) -> Solution:
    """The best of both rules, and of exchanges while the weakest cell has notably more to gain."""
    contest, ceilings = _Contest(brief), for_cells.eta_parts.sum(axis=1)
    near_ceiling = ceilings.min() / from_decibels(WORTH_CHOOSING_DB)
    if not contest.enter(_formed_for_cells, for_cells) and contest.failures[0].miss_db < HARD_DB:
        kept = array_within_count(brief, for_cells) if brief.max_elements else None
        start = _clusters(brief, for_cells, kept)
        contest.enter(_steered, for_cells, start, np.ones(len(ceilings), bool), THOROUGH[0])
    in_vain: set[Pass] = set()
    for how in passes(len(ceilings)):
        if not contest.best or not (weak := _goal_eta(brief, contest.best) < near_ceiling).any():
            break
        if how not in in_vain:
            wins = contest.enter(_steered, for_cells, contest.best, weak, how, by_db=NOISE_DB)
            in_vain = set() if wins else in_vain | {how}
    # Where the limits are dear the probes flatter the strongest elements, so a tie is no chance.
    to_beat = contest.cost - NOISE_DB * bool(contest.best and contest.best.clusters.for_limits)
    if _may_beat(brief, ranking, ceilings.argsort(), to_beat):
        contest.enter(_formed, ranking)
    if contest.best is None:
        raise min(contest.failures, key=lambda failure: failure.miss_db)
    return contest.best


def form_beams(brief: Brief, ranking: Ranking) -> Solution:
    """The brief's clusters, thinned and optimised. Raises LimitsNotMet."""
    if brief.choice == "strongest":
        beams = _formed(brief, ranking)
    elif brief.choice == "cell":
        beams = _formed_for_cells(brief, _ranked_for_cells(brief, ranking))
    else:
        choose = _under_limits if brief.service.limits.bounds else _without_limits
        beams = choose(brief, ranking, _ranked_for_cells(brief, ranking))
    if brief.optimizes or brief.max_elements:
        _warn_of_loss(beams)
    return beams
