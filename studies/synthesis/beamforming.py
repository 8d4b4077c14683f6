"""From conjugate field matching to the excitations that the study's limits ask for."""

import warnings
from contextlib import suppress
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ...common.errors import FocalisWarning, LimitsNotMet
from ...kernels.beamforming.fixed_count import best_array
from ...kernels.beamforming.pencils import optimize_pencils
from ...kernels.beamforming.ranking import Ranking
from ...kernels.beamforming.thinning import thin
from ...kernels.beamforming.zones import Quantity
from ...kernels.po.clusters import Clusters
from ...kernels.types import Mask, Real, decibels, from_decibels
from ..build.design import Design
from ..build.zones import maximum_db, pencil_zones
from ..checks.problem_size import SPARES_FOR_CELL, may_choose_for_cells
from ..schema.payload import LimitKeys
from .problem import ProblemBuilder, is_optimized

GOAL_ZONES = {"peak": "aims", "max-min": "cells"}
NOTABLE_LOSS_DB = 6

RESERVES = (0.15, 0.5)
"""For each try, the share of a beam's η above the floor that thinning leaves for optimising."""

NEW_CHOICES = 3
"""An array of `max_elements` is chosen again this often at most, while that gains notably."""

NOTABLE_GAIN_DB = 0.1

CELL_CHOICE_DB = 0.3
"""`choice = "auto"` leaves the strongest elements if that gives the weakest cell this much more."""

LAST_RESORT = 1e-3
"""The factor on the fields of elements that were not tried for a cell, so that they come last."""

REPEATS_WITHIN = 0.999
"""A beam that is optimised again, among other beams, keeps this much of its η."""


def optimize_beams(
    design: Design,
    clusters: Clusters,
    limits: LimitKeys | None = None,
    min_eta: float | None = None,
) -> Clusters:
    """Under the design's or other `limits`, and above any `min_eta`. Raises LimitsNotMet."""
    if not is_optimized(design):
        return clusters
    keys = design.settings
    zones, limits = pencil_zones(design, clusters.antenna, clusters.members), limits or keys.limits
    min_gain = min_eta and min_eta * clusters.antenna.dish.ideal_gain
    problem = ProblemBuilder(zones, limits).problem(GOAL_ZONES[keys.cluster.synthesis], min_gain)
    is_best = keys.cluster.synthesis == "peak" and not limits.across_band
    names = [design.plan.label(beam) for beam in range(len(design.beams))]
    weights = optimize_pencils(problem, design.beams, clusters.weights, names, is_best)
    return replace(clusters, weights=weights)


def _thinned_and_optimized(design: Design, ranking: Ranking, floor: float) -> Clusters:
    """Optimised beams that all keep the η `floor`, or the unthinned minimum if that is lower.

    Thinning sees conjugate weights only. If the optimised ones then break the floor or a limit,
    it is shown each beam as weakened by what they cost on the whole array, and by a reserve.
    """
    size = design.cluster_size

    def optimized(seen: Ranking, floor: float, min_eta: float | None = None) -> Clusters | None:
        clusters = ranking.clusters(size, thin(seen, size, floor))
        with suppress(LimitsNotMet):
            return optimize_beams(design, clusters, min_eta=min_eta)
        return None

    first = optimized(ranking, floor)
    if first and first.eta.min() >= floor:
        return first
    whole = optimize_beams(design, ranking.clusters(size))
    floor = min(floor, REPEATS_WITHIN * whole.eta.min())
    if first and first.eta.min() >= floor:
        return first
    left = whole.eta / ranking.eta_by_size[:, size - 1]
    for reserve in RESERVES:
        scale = np.sqrt(left * floor / (floor + reserve * (whole.eta - floor)))
        beams = optimized(
            replace(ranking, partials=ranking.partials * scale[:, None]), floor, floor
        )
        if beams and beams.eta.min() >= floor:
            return beams
    return whole


class _Choice(NamedTuple):
    beams: Clusters
    goal: float
    """The minimum of `_goal_eta`."""
    worth: Real
    """Each beam's `_goal_eta` over the sum of its members' shares."""


def _goal_eta(design: Design, beams: Clusters) -> Real:
    """What the synthesis maximises for each beam (b,), as a share of the ideal gain."""
    if design.settings.cluster.synthesis == "peak":
        return beams.eta
    cells = pencil_zones(design, beams.antenna, beams.members).cells
    edge_dbi = -maximum_db(cells, beams.weights, Quantity.INVERSE_GAIN)
    return from_decibels(edge_dbi) / beams.antenna.dish.ideal_gain


def _for_cells(design: Design, ranking: Ranking) -> tuple[Ranking, Ranking]:
    """The elements by their shares of each beam's edge gain: with their true partials, and with
    those shares in their place.

    An element's share is that of its power in the max-min beam of a much larger cluster.
    """
    pool = min(design.cluster_size + SPARES_FOR_CELL, (ranking.elements >= 0).sum(axis=1).min())
    wide = optimize_beams(design, ranking.clusters(pool), LimitKeys())
    edge_gain = _goal_eta(design, wide) * ranking.antenna.dish.ideal_gain
    amplitudes = LAST_RESORT * np.abs(ranking.partials)
    amplitudes[:, :pool] = np.abs(wide.weights) * np.sqrt(edge_gain)[:, None]
    shares = replace(ranking, partials=amplitudes + 0j)
    return ranking.by_falling(amplitudes), shares.by_falling(amplitudes)


def _best_array(design: Design, shares: Ranking, worth: Real | float = 1.0) -> Mask:
    """`max_elements` elements, for the highest minimum of each beam's η times its `worth`."""
    size, most = design.cluster_size, design.settings.cluster.max_elements
    assert most is not None
    seen = replace(shares, partials=shares.partials * np.sqrt(worth).reshape(-1, 1))
    kept = best_array(seen, size, most)
    if (count := len(shares.clusters(size, kept).antenna.sites)) > most:
        raise LimitsNotMet(
            f"[cluster] max_elements = {most} is too few to give each beam {size} elements near "
            f"its focus: the smallest array found has {count}. Raise it, lower size, or widen "
            "the spacing."
        )
    return kept


def _within_count(design: Design, ranking: Ranking, shares: Ranking) -> Clusters:
    """The best beams on `max_elements` elements, which are chosen by their `shares` of each beam.

    That choice does not see the limits. For optimised beams it is made again, with each beam
    weakened by what its cell and its limits cost it, and the best array is kept.
    """
    keys, size, first = design.settings.cluster, design.cluster_size, _best_array(design, shares)
    conjugate = ranking.clusters(size, first)
    if (floor := keys.min_efficiency) and conjugate.eta.min() < floor:
        raise LimitsNotMet(
            f"[cluster] min_efficiency = {floor:g} cannot be met with max_elements = "
            f"{keys.max_elements}: the best array reached {conjugate.eta.min():.4f}. Ease one."
        )
    whole = ranking.clusters(size)
    if not is_optimized(design) or np.array_equal(whole.partials, conjugate.partials):
        return optimize_beams(design, conjugate, min_eta=floor)

    def optimized(kept: Mask | None) -> _Choice:
        beams = optimize_beams(design, ranking.clusters(size, kept), min_eta=floor)
        goals = _goal_eta(design, beams)
        return _Choice(beams, goals.min(), goals / shares.clusters(size, kept).eta)

    try:
        best = optimized(first)
    except LimitsNotMet:
        return optimized(_best_array(design, shares, optimized(None).worth)).beams
    with suppress(LimitsNotMet):
        for _ in range(NEW_CHOICES):
            before, other = best.goal, optimized(_best_array(design, shares, best.worth))
            best = other if other.goal > before else best
            if decibels(best.goal / before) < NOTABLE_GAIN_DB:
                break
    return best.beams


def _warn_of_loss(design: Design, beams: Clusters) -> None:
    losses = decibels(np.sum(np.abs(beams.partials) ** 2, axis=1) / beams.gain)
    if losses.max() > NOTABLE_LOSS_DB:
        warnings.warn(
            f"shaping costs {design.plan.label(losses.argmax())} {losses.max():.1f} dB in "
            "its own direction: check [limits] and its cell",
            FocalisWarning,
            stacklevel=4,
        )


def _formed(design: Design, ranking: Ranking, shares: Ranking) -> Clusters:
    size, floor = design.cluster_size, design.settings.cluster.min_efficiency
    if design.settings.cluster.max_elements:
        beams = _within_count(design, ranking, shares)
    elif not is_optimized(design):
        return ranking.clusters(size, thin(ranking, size, floor) if floor else None)
    elif floor:
        beams = _thinned_and_optimized(design, ranking, floor)
    else:
        beams = optimize_beams(design, ranking.clusters(size))
    _warn_of_loss(design, beams)
    return beams


def _weakest_cell_db(design: Design, ranking: Ranking) -> float:
    """With max-min beams on the first elements of `ranking`, and no limits."""
    beams = optimize_beams(design, ranking.clusters(design.cluster_size), LimitKeys())
    return float(decibels(_goal_eta(design, beams).min()))


def form_beams(design: Design, ranking: Ranking) -> Clusters:
    """The design's clusters, thinned and optimised. Raises LimitsNotMet."""
    if not may_choose_for_cells(design):
        return _formed(design, ranking, ranking)
    for_cells, shares = _for_cells(design, ranking)
    failures = []
    if design.settings.cluster.choice == "auto" and (
        _weakest_cell_db(design, for_cells) < _weakest_cell_db(design, ranking) + CELL_CHOICE_DB
    ):
        try:
            return _formed(design, ranking, ranking)
        except LimitsNotMet as failure:
            failures.append(failure)
    try:
        return replace(_formed(design, for_cells, shares), for_cells=True)
    except LimitsNotMet as failure:
        failures.append(failure)
    raise min(failures, key=lambda failure: failure.miss_db)
