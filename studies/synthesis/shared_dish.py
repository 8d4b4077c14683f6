"""`[shaping]` for a study together with its scenarios: one dish, and one array, for all."""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace

import numpy as np
import shapely

from ...common.errors import LimitsNotMet
from ...common.progress import counted, stage
from ...kernels.shaping.contour import Contour, shape_contours
from ...kernels.shaping.form import min_curvature_radius
from ...kernels.shaping.modes import Shape
from ...kernels.shaping.starts import central_elements
from ...kernels.shaping.together import Part, descend_together
from ...kernels.types import decibels
from ..build.shaping import Shaping
from ..build.solution import Solution
from .contour import array_for_shaping, contour_on_shape, zones_of_all
from .problem import problem_of
from .shaped_pencils import HARD, HARD_BEAMS, HARD_STEPS, beam_costs, weakest_problem
from .shared_array import Found, State, shared_pencils, union


def _contours(states: Sequence[State], shapings: Sequence[Shaping]) -> Found:
    arrays = [array_for_shaping(replace(s.brief, max_elements=None), s.service) for s in states]
    sites = union(states, arrays)
    regions = [state.service.cells(state.brief.hardware.antenna.dish)[0] for state in states]
    if most := states[0].brief.max_elements:
        whole = states[0].with_elements(sites)
        sites = sites[central_elements(whole, shapely.union_all(regions), most)]
    zones = [zones_of_all(s.brief, s.service, s.with_elements(sites)) for s in states]
    contours = []
    for state, of_state, region, shaping in zip(states, zones, regions, shapings, strict=True):
        name = f"the contour beam{state.role.name and f' of [scenarios.{state.role.name}]'}"
        problem = problem_of(of_state, replace(state.service.limits, as_built=False))
        contours.append(Contour(problem, of_state.cells, region, shaping.bendable, name))
    modes = max(shapings, key=lambda shaping: shaping.mode_count).modes
    shape, weights = shape_contours(contours, modes)
    each = zip(states, zones, weights, strict=True)
    return sites, [contour_on_shape(s.brief, z, shape, w) for s, z, w in each]


def _ideal_db(beams: Solution) -> float:
    return float(decibels(beams.antenna.dish.ideal_gain))


def _rank(states: Sequence[State], found: Found) -> tuple[float, float]:
    """Less is better: the elements, if they are thinned to a floor, and the weakest beam's loss."""
    sites, solutions = found
    pairs = zip(states, solutions, strict=True)
    loss = max(beam_costs(state.brief, beams).max() + _ideal_db(beams) for state, beams in pairs)
    has_floor = any(state.brief.min_eta and not state.brief.max_elements for state in states)
    return len(sites) * has_floor, loss


def _without_limits(state: State) -> State:
    brief, service = state.brief, state.service.without_limits(state.service.limits.across_band)
    floor = None if brief.max_elements else brief.min_eta
    return state._replace(brief=replace(brief, service=service, min_eta=floor), service=service)


def _weakest(state: State, shaping: Shaping, beams: Solution) -> Part:
    few = beams.with_only(np.sort(np.argsort(-beam_costs(state.brief, beams))[:HARD_BEAMS]))
    problem = weakest_problem(state.brief, few)
    return Part(problem, shaping.bendable, few.clusters.weights, _ideal_db(beams))


def _pencils(states: Sequence[State], shapings: Sequence[Shaping]) -> Found:
    """Choices of the array alternate with descents, which see no limits, as for one study."""
    free, flat = list(map(_without_limits, states)), Shape.flat(shapings[0].modes)
    shape, limit, ranks = flat, shapings[0].bendable, {}
    with stage("Shaping the dish"):
        for left in counted(range(2 * HARD_STEPS, -1, -1)):
            found = shared_pencils([state.on_shape(shape) for state in free], {})
            if min_curvature_radius(limit.dish, shape) >= limit.min_radius:
                ranks[shape] = _rank(free, found)
            if left:
                parts = list(map(_weakest, free, shapings, found[1]))
                shape = descend_together(parts, shape, HARD).shape
    best, results = min(ranks, key=ranks.__getitem__), []
    if best is not flat:
        with suppress(LimitsNotMet):
            results.append(shared_pencils([state.on_shape(best) for state in states], {}))
    # Under the limits the paraboloid may be the better, or the only one that holds them.
    with suppress(*[LimitsNotMet] * len(results)):
        results.append(shared_pencils([state.on_shape(flat) for state in states], {}))
    return min(results, key=lambda found: _rank(states, found))


def shaped_for_all(states: Sequence[State]) -> Found:
    """Raises LimitsNotMet."""
    states = [
        state._replace(brief=replace(state.brief, hardware=state.brief.hardware.on_paraboloid()))
        for state in states
    ]
    shapings = [state.shaping for state in states if state.shaping]
    return (_contours if states[0].service.kind == "contour" else _pencils)(states, shapings)
