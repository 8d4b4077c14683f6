"""`[shaping] goal = "pencil"`: the dish for the best weakest beam, or for the fewest elements.

The choice of elements is discrete, so it alternates with descents on the surface and the weights.
Those see the gain of the weakest beams, and no limits: the final excitations hold the limits.
"""

from dataclasses import replace
from itertools import product
from math import ceil
from typing import NamedTuple

import numpy as np

from ...common.errors import LimitsNotMet
from ...common.progress import counted, stage
from ...kernels.antenna import Antenna
from ...kernels.beamforming.fixed_count import best_array
from ...kernels.beamforming.ranking import Ranking
from ...kernels.beamforming.thinning import thin
from ...kernels.optics import clearance_margin, ray_clearance
from ...kernels.optimize.descent import Effort
from ...kernels.optimize.problem import Problem
from ...kernels.po.clusters import Clusters
from ...kernels.shaping.curvature import min_curvature_radius
from ...kernels.shaping.joint import descend_jointly, soft_step
from ...kernels.shaping.modes import Shape, reshaped
from ...kernels.shaping.starts import refocused_shape
from ...kernels.types import Real
from ..build.design import Design
from ..build.physics import with_physics
from ..build.zones import pencil_zones
from ..schema.payload import LimitKeys
from .beamforming import GOAL_ZONES, REPEATS_WITHIN, form_beams
from .pencils import in_own_shadow, ranking_of, solve_beams
from .problem import ProblemBuilder
from .shaping import ShapedBeams, bendable, on_paraboloid, shaping_keys, surface_modes, with_dish

SOFT_BEAMS, HARD_BEAMS = 100, 70
"""How many of the weakest beams a descent sees."""

HARD = Effort(rounds=10, calls=50, first_sharpness=15, sharpest=600, stride=10, longest=1)
SOFT_STEPS, HARD_STEPS = 3, 2

OVERSHOOT = 1.5
"""A soft step goes this much too far, since the new choice of elements will follow it."""

NOTABLE_GAIN_DB = 0.002
FIRST_CUT = 0.03
"""The share of the elements that the first attempt does without."""

FOCAL_SCALES = (1, 0.995, 0.99)
"""A shorter focal length shrinks the coverage's image, as fewer elements need."""

ATTEMPTS = 5
SAFETY = 1.5e-4
"""Added to the floor, so that it also holds for the surface as it is read from a file."""


def _problem(design: Design, beams: Clusters) -> Problem:
    keys, zones = design.settings, pencil_zones(design, beams.antenna, beams.members)
    free = LimitKeys(across_band=keys.limits.across_band)
    problem = ProblemBuilder(zones, free).problem(GOAL_ZONES[keys.cluster.synthesis])
    return replace(problem, for_worst_beam=True)


def _costs(design: Design, beams: Clusters) -> Real:
    """Minus the gain (b,) in dB that the study's synthesis raises."""
    return _problem(design, beams).goal.values(beams.weights, np.ones(len(beams.weights)))


def _step(design: Design, beams: Clusters, costs: Real, shape: Shape, is_soft: bool) -> Shape:
    weakest = np.sort(np.argsort(-costs, stable=True)[: SOFT_BEAMS if is_soft else HARD_BEAMS])
    few = beams.subset(weakest)
    start = _problem(design.with_only(weakest), few), bendable(design), shape, few.weights
    if not is_soft:
        return descend_jointly(*start, HARD).shape
    step = soft_step(*start).heights - shape.heights
    return replace(shape, heights=shape.heights + OVERSHOOT * step)


def _on(design: Design, shape: Shape) -> Design:
    return with_dish(design, reshaped(design.antenna, shape).dish)


def _without_limits(design: Design, across_band: bool, **cluster: object) -> Design:
    keys = design.settings
    changes = {
        "limits": LimitKeys(across_band=across_band),
        "cluster": keys.cluster.model_copy(update=cluster),
    }
    return replace(design, settings=keys.model_copy(update=changes))


def _for_weakest_beam(design: Design) -> Shape:
    design = _without_limits(design, design.settings.limits.across_band, min_efficiency=None)
    shape = Shape.flat(surface_modes(design))
    best, best_cost = shape, np.inf
    for number in counted(range(2 * HARD_STEPS)):
        there, beams = solve_beams(_on(design, shape), {})
        costs = _costs(there, beams)
        if costs.max() > best_cost - NOTABLE_GAIN_DB:
            break
        best, best_cost = shape, costs.max()
        if number < 2 * HARD_STEPS - 1:
            shape = _step(there, beams, costs, shape, is_soft=False)
    return best


class _Cut(NamedTuple):
    """A surface, and conjugate beams on the array that it serves best."""

    shape: Shape
    beams: Clusters

    @property
    def eta(self) -> float:
        return float(self.beams.eta.min())

    @property
    def elements(self) -> int:
        return len(self.beams.antenna.sites)


def _best_on(design: Design, shape: Shape, count: int | None) -> _Cut:
    ranking, size = _ranking(design, shape), design.cluster_size
    return _Cut(shape, ranking.clusters(size, best_array(ranking, size, count) if count else None))


def _ranking(design: Design, shape: Shape) -> Ranking:
    return ranking_of(_on(design, shape), {})


def _tuned(design: Design, shape: Shape, count: int | None) -> _Cut:
    """For the highest η on `count` elements, or with None on as many as the beams want."""
    cut, found = _best_on(design, shape, count), []
    for is_soft in counted([True] * SOFT_STEPS + [False] * HARD_STEPS):
        shape = _step(design, cut.beams, -cut.beams.eta, cut.shape, is_soft)
        cut = _best_on(design, shape, count)
        # An overshoot may pass the limit on the curvature.
        found += [] if is_soft else [cut]
    return max(found, key=lambda own: own.eta)


def _focus_shift(design: Design, array: Antenna, most: float) -> float:
    """How far the focus may move along the array towards the beam, in whole lattice periods.

    A smaller offset has smaller aberrations, and after whole periods the lattice fits the beams as
    before. The array must stay out of every beam's rays, and keep its clearance if it had that.
    """
    if design.antenna.positions is not None or array.dish.clearance <= 0:
        return 0.0
    steps = np.array([(1, 0), (0, 1), (1, 1), (1, -1)]) @ array.lattice.vectors
    period, margin = np.abs(steps[np.abs(steps[:, 0]) < 1e-9, 1]).min(), clearance_margin(array)
    for shift in period * np.arange(int(most / period), 0, -1):
        moved = array.with_positions(array.sites + np.array([0, shift]))
        if not 0 <= margin < shift and ray_clearance(moved, design.beams) > period / 2:
            return float(shift)
    return 0.0


def _refocused(design: Design, array: Antenna) -> list[Shape]:
    """Nearby paraboloids, which no descent reaches: the choice of elements holds it in place."""
    if array.subreflector:
        return []
    most = shaping_keys(design).max_shift_over_d * array.dish.diameter
    scales = [s for s in FOCAL_SCALES if (1 - s) * array.system.effective_focal_length <= most]
    moves = product(dict.fromkeys([0.0, _focus_shift(design, array, most)]), scales)
    modes, along = surface_modes(design), array.pose.axes[1]
    return [refocused_shape(array, modes, shift * along, scale) for shift, scale in moves][1:]


def _fewest_elements(design: Design, floor: float) -> _Cut | None:
    """With conjugate weights. None if no surface saves an element."""
    design = _without_limits(in_own_shadow(design, {}), False, synthesis="peak")
    size, modes, found = design.cluster_size, surface_modes(design), None
    shape, floor = Shape.flat(modes), floor + SAFETY
    if _best_on(design, shape, None).eta < floor:
        shape = (found := _tuned(design, shape, None)).shape
        if found.eta < floor:
            return found
    ranking = _ranking(design, shape)
    array = ranking.clusters(size, thin(ranking, size, floor)).antenna
    too_few, enough = size - 1, len(array.sites)
    count = max(enough - ceil(FIRST_CUT * enough), size)
    if count == enough:
        return found
    # Each element is worth about this much η, by which the later counts are guessed.
    worth = max(floor - _best_on(design, shape, count).eta, SAFETY) / (enough - count)
    starts = [shape, *_refocused(design, array)]
    cut = max((_tuned(design, start, count) for start in counted(starts)), key=lambda c: c.eta)
    for left in counted(range(ATTEMPTS, -1, -1)):
        if cut.eta >= floor and cut.elements < enough:
            found, enough = cut, cut.elements
        else:
            too_few = count
        if enough - too_few <= 1 or left == 0:
            break
        count = int(np.clip(ceil(count + (floor - cut.eta) / worth), too_few + 1, enough - 1))
        cut = _tuned(design, (found or cut).shape, count)
    return found


def _solved(design: Design, shape: Shape, array: Antenna | None = None) -> ShapedBeams:
    """Under all limits, from the elements of `array` or else from the design's own."""
    design = _on(design, shape)
    if array is None:
        return ShapedBeams(*solve_beams(design, {}))
    array = replace(array, dish=design.antenna.dish)
    if design.antenna.positions is None:
        array = with_physics(array, design.settings, design.spacing, design.beams)
    design = with_dish(design, array.dish)
    return ShapedBeams(design, form_beams(design, ranking_of(replace(design, antenna=array), {})))


def shaped_pencils(design: Design) -> ShapedBeams:
    """Never worse than on the paraboloid. Raises LimitsNotMet."""
    design, keys = on_paraboloid(design), design.settings.cluster
    floor = None if keys.max_elements else keys.min_efficiency
    choices: list[tuple[Shape, Antenna | None]] = [(Shape.flat(surface_modes(design)), None)]
    with stage("Shaping the dish"):
        if not floor:
            choices.append((_for_weakest_beam(design), None))
        elif cut := _fewest_elements(design, floor):
            choices += [(cut.shape, cut.beams.antenna), (cut.shape, None)]
    limit, results, refusals = bendable(design), [], []
    choices = [c for c in choices if min_curvature_radius(limit.dish, c[0]) >= limit.min_radius]
    for choice in choices:
        try:
            results.append(_solved(design, *choice))
        except LimitsNotMet as refusal:
            refusals.append(refusal)
    if not results:
        raise refusals[-1]
    if not floor:
        return min(results, key=lambda own: _costs(own.design, own.clusters).max())
    if holding := [own for own in results if own.clusters.eta.min() >= REPEATS_WITHIN * floor]:
        return min(holding, key=lambda own: len(own.clusters.antenna.sites))
    raise LimitsNotMet(
        f"[cluster] min_efficiency = {floor:g} cannot be met: the best surface reached "
        f"{max(own.clusters.eta.min() for own in results):.4f}. Ease it, or raise size."
    )
