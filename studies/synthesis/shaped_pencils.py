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
from ...kernels.beamforming.thinning import best_array, thin
from ...kernels.optics import clearance_margin, ray_clearance
from ...kernels.optimize.descent import Effort
from ...kernels.optimize.problem import Problem
from ...kernels.shaping.form import min_curvature_radius
from ...kernels.shaping.joint import descend_jointly, soft_step
from ...kernels.shaping.modes import Shape, reshaped
from ...kernels.shaping.starts import refocused_shape
from ...kernels.types import Real
from ..build.brief import Brief
from ..build.service import Limits
from ..build.shaping import Shaping
from ..build.solution import Solution
from .as_built import beams_as_built
from .beamforming import REPEATS_WITHIN
from .pencils import in_arrays_shadow, pencil_beams, ranking_of
from .problem import problem_of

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


def weakest_problem(brief: Brief, beams: Solution) -> Problem:
    free = Limits(across_band=brief.service.limits.across_band)
    return replace(problem_of(beams.zones, free, brief.goal), for_worst_beam=True)


def beam_costs(brief: Brief, beams: Solution) -> Real:
    """Minus the gain (b,) in dB that the brief's synthesis raises."""
    weights = beams.clusters.weights
    return weakest_problem(brief, beams).goal.values(weights, np.ones(len(weights)))


def _step(
    brief: Brief, shaping: Shaping, beams: Solution, costs: Real, shape: Shape, is_soft: bool
) -> Shape:
    weakest = np.sort(np.argsort(-costs, stable=True)[: SOFT_BEAMS if is_soft else HARD_BEAMS])
    few = beams.with_only(weakest)
    start = weakest_problem(brief, few), shaping.bendable, shape, few.clusters.weights
    if not is_soft:
        return descend_jointly(*start, HARD).shape
    step = soft_step(*start).heights - shape.heights
    return replace(shape, heights=shape.heights + OVERSHOOT * step)


def _on(brief: Brief, shape: Shape) -> Brief:
    return brief.with_dish(reshaped(brief.hardware.antenna, shape).dish)


def _for_weakest_beam(brief: Brief, shaping: Shaping) -> Shape:
    free = brief.service.without_limits(brief.service.limits.across_band)
    brief, shape = replace(brief, service=free, min_eta=None), Shape.flat(shaping.modes)
    best, best_cost = shape, np.inf
    for number in counted(range(2 * HARD_STEPS)):
        beams = pencil_beams(_on(brief, shape), {})
        costs = beam_costs(brief, beams)
        if costs.max() > best_cost - NOTABLE_GAIN_DB:
            break
        best, best_cost = shape, costs.max()
        if number < 2 * HARD_STEPS - 1:
            shape = _step(brief, shaping, beams, costs, shape, is_soft=False)
    return best


class _Cut(NamedTuple):
    """A surface, and conjugate beams on the array that it serves best."""

    shape: Shape
    beams: Solution

    @property
    def eta(self) -> float:
        return float(self.beams.clusters.eta.min())

    @property
    def elements(self) -> int:
        return len(self.beams.antenna.sites)


def _best_on(brief: Brief, shape: Shape, count: int | None) -> _Cut:
    ranking, size = ranking_of(_on(brief, shape), {}), brief.cluster_size
    clusters = ranking.clusters(size, best_array(ranking, size, count) if count else None)
    return _Cut(shape, Solution.of(brief.hardware, brief.service, clusters))


def _tuned(brief: Brief, shaping: Shaping, shape: Shape, count: int | None) -> _Cut:
    """The surface of the highest η on `count` elements, or on as many as the beams want."""
    cut, found = _best_on(brief, shape, count), []
    for is_soft in counted([True] * SOFT_STEPS + [False] * HARD_STEPS):
        shape = _step(brief, shaping, cut.beams, -cut.beams.clusters.eta, cut.shape, is_soft)
        cut = _best_on(brief, shape, count)
        # An overshoot may pass the limit on the curvature.
        found += [] if is_soft else [cut]
    return max(found, key=lambda cut: cut.eta)


def _focus_shift(brief: Brief, array: Antenna, most: float) -> float:
    """How far the focus may move along the array towards the beam, in whole lattice periods.

    A smaller offset has smaller aberrations, and after whole periods the lattice fits the beams as
    before. The array must stay out of every beam's rays, and keep its clearance if it had that.
    """
    if brief.hardware.antenna.positions is not None or array.dish.clearance <= 0:
        return 0.0
    steps = np.array([(1, 0), (0, 1), (1, 1), (1, -1)]) @ array.lattice.vectors
    period, margin = np.abs(steps[np.abs(steps[:, 0]) < 1e-9, 1]).min(), clearance_margin(array)
    for shift in period * np.arange(int(most / period), 0, -1):
        moved = array.with_positions(array.sites + np.array([0, shift]))
        if not 0 <= margin < shift and ray_clearance(moved, brief.service.plan.beams) > period / 2:
            return float(shift)
    return 0.0


def _refocused(brief: Brief, shaping: Shaping, array: Antenna) -> list[Shape]:
    """Nearby paraboloids, which no descent reaches: the choice of elements holds it in place."""
    if array.subreflector:
        return []
    most, along = shaping.max_shift, array.pose.axes[1]
    scales = [s for s in FOCAL_SCALES if (1 - s) * array.system.effective_focal_length <= most]
    moves = [*product(dict.fromkeys([0.0, _focus_shift(brief, array, most)]), scales)][1:]
    return [refocused_shape(array, shaping.modes, shift * along, scale) for shift, scale in moves]


def _fewest_elements(brief: Brief, shaping: Shaping, floor: float) -> _Cut | None:
    """The smallest array whose conjugate beams keep η `floor`; None if no surface saves any."""
    brief = in_arrays_shadow(brief, {}).for_conjugate_beams()
    size, found = brief.cluster_size, None
    shape, floor = Shape.flat(shaping.modes), floor + SAFETY
    if _best_on(brief, shape, None).eta < floor:
        shape = (found := _tuned(brief, shaping, shape, None)).shape
        if found.eta < floor:
            return found
    ranking = ranking_of(_on(brief, shape), {})
    array = ranking.clusters(size, thin(ranking, size, floor)).antenna
    too_few, enough = size - 1, len(array.sites)
    count = max(enough - ceil(FIRST_CUT * enough), size)
    if count == enough:
        return found
    # Each element is worth about this much η, by which the later counts are guessed.
    worth = max(floor - _best_on(brief, shape, count).eta, SAFETY) / (enough - count)
    starts = counted([shape, *_refocused(brief, shaping, array)])
    cut = max((_tuned(brief, shaping, start, count) for start in starts), key=lambda c: c.eta)
    for left in counted(range(ATTEMPTS, -1, -1)):
        if cut.eta >= floor and cut.elements < enough:
            found, enough = cut, cut.elements
        else:
            too_few = count
        if enough - too_few <= 1 or left == 0:
            break
        count = int(np.clip(ceil(count + (floor - cut.eta) / worth), too_few + 1, enough - 1))
        cut = _tuned(brief, shaping, (found or cut).shape, count)
    return found


def _solved(brief: Brief, shape: Shape, array: Antenna | None = None) -> Solution:
    """The beams on `shape` under all limits, from the elements of `array` or else from any."""
    brief = _on(brief, shape)
    if array is None:
        return pencil_beams(brief, {})
    hardware = brief.hardware
    array = replace(array, dish=hardware.antenna.dish)
    if hardware.antenna.positions is None:
        array = hardware.shaded(array, brief.service.plan.beams)
    brief = replace(brief, hardware=hardware.with_antenna(array))
    return beams_as_built(brief, ranking_of(brief, {}))


def shaped_pencils(brief: Brief, shaping: Shaping) -> Solution:
    """The dish and its beams, which are never worse than the paraboloid's. Raises LimitsNotMet."""
    brief = replace(brief, hardware=brief.hardware.on_paraboloid())
    floor = None if brief.max_elements else brief.min_eta
    choices: list[tuple[Shape, Antenna | None]] = [(Shape.flat(shaping.modes), None)]
    with stage("Shaping the dish"):
        if not floor:
            choices.append((_for_weakest_beam(brief, shaping), None))
        elif cut := _fewest_elements(brief, shaping, floor):
            choices += [(cut.shape, cut.beams.antenna), (cut.shape, None)]
    limit, results, refusals = shaping.bendable, [], []
    choices = [c for c in choices if min_curvature_radius(limit.dish, c[0]) >= limit.min_radius]
    for choice in choices:
        try:
            results.append(_solved(brief, *choice))
        except LimitsNotMet as refusal:
            refusals.append(refusal)
    if not results:
        raise refusals[-1]
    if not floor:
        return min(results, key=lambda beams: beam_costs(brief, beams).max())
    if holding := [one for one in results if one.clusters.eta.min() >= REPEATS_WITHIN * floor]:
        return min(holding, key=lambda beams: len(beams.antenna.sites))
    raise LimitsNotMet(
        f"[cluster] min_efficiency = {floor:g} cannot be met: the best surface reached "
        f"{max(beams.clusters.eta.min() for beams in results):.4f}. Ease it, or raise size."
    )
