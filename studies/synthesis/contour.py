"""One beam over the whole coverage: its array, its weights, and any dish that is shaped for it."""

from contextlib import suppress
from dataclasses import replace

import numpy as np

from ...common.errors import LimitsNotMet
from ...kernels.antenna import Antenna
from ...kernels.beamforming.contour import optimize_contour
from ...kernels.shaping.contour import shape_contour
from ...kernels.shaping.modes import Shape, reshaped
from ...kernels.shaping.starts import central_elements
from ...kernels.types import Complex
from ..build.brief import Brief
from ..build.given import given_contour
from ..build.role import Role
from ..build.service import Limits, Service
from ..build.shaping import Shaping
from ..build.solution import Solution
from ..build.zones import Zones
from .as_built import held_as_built
from .beamforming import conjugate_beams
from .pencils import ranking_of
from .problem import problem_of


def zones_of_all(brief: Brief, service: Service, array: Antenna) -> Zones:
    return Zones(brief.hardware.with_antenna(array), service, np.arange(len(array.sites))[None])


def _optimized(zones: Zones, limits: Limits) -> Solution:
    weights = optimize_contour(problem_of(zones, limits), zones.cells, zones.antenna.dish)
    return replace(Solution.of_one_beam(zones.hardware, zones.service, weights), zones=zones)


def _with_uncapped(beam: Solution) -> Solution:
    if "channel_max_w" in (limits := beam.service.limits).bounds:
        with suppress(LimitsNotMet):
            return replace(beam, uncapped=_optimized(beam.zones, limits.without("channel_max_w")))
    return beam


def contour_beam(brief: Brief, service: Service, array: Antenna) -> Solution:
    """The brief's given weights, or the best of all of `array`. Raises LimitsNotMet."""
    if brief.given_weights:
        return given_contour(brief, service)
    zones = zones_of_all(brief, service, array)
    return _with_uncapped(held_as_built(service, lambda limits, _: _optimized(zones, limits)))


def contour_in_role(role: Role, brief: Brief, service: Service, array: Antenna) -> Solution:
    """`contour_beam` from the elements that work. Those that have failed get a weight of zero."""
    with role.naming():
        if not role.failed:
            return contour_beam(brief, service, array)
        working = role.working(len(array.sites))
        beam = contour_beam(brief, service, array.subset(np.flatnonzero(working)))
    weights = np.zeros(len(working), complex)
    weights[working] = beam.clusters.weights[0]
    whole = Solution.of_one_beam(brief.hardware.with_antenna(array), service, weights)
    return replace(whole, uncapped=beam.uncapped)


def array_for_shaping(brief: Brief, service: Service) -> Antenna:
    """The given elements, or those of the paraboloid's pencil beams; at most `max_elements`."""
    array = brief.hardware.antenna
    if is_lattice := array.positions is None:
        ranking = ranking_of(replace(brief, hardware=brief.hardware.on_paraboloid()), {})
        array = array.with_positions(conjugate_beams(brief, ranking).antenna.sites)
    if most := brief.max_elements:
        array = array.subset(central_elements(array, service.cells(array.dish)[0], most))
    return brief.hardware.shaded(array, brief.service.plan.beams) if is_lattice else array


def contour_on_shape(brief: Brief, zones: Zones, shape: Shape, weights: Complex) -> Solution:
    hardware = zones.hardware.with_antenna(reshaped(zones.antenna, shape))
    if zones.service.limits.as_built:
        return contour_beam(brief, zones.service, hardware.antenna)
    return _with_uncapped(Solution.of_one_beam(hardware, zones.service, weights))


def shaped_contour(brief: Brief, service: Service, shaping: Shaping) -> Solution:
    """The dish and the weights that together serve the contour best. Raises LimitsNotMet."""
    brief = replace(brief, hardware=brief.hardware.on_paraboloid())
    zones = zones_of_all(brief, service, array := array_for_shaping(brief, service))
    # The dish is shaped without the errors of `[budget]`; only the weights allow for those.
    problem = problem_of(zones, nominal := replace(service.limits, as_built=False))
    at_centre = problem_of(zones, replace(nominal, across_band=False))
    coverage = zones.cells, service.cells(array.dish)[0]
    shape, weights = shape_contour(problem, at_centre, *coverage, shaping.bendable, shaping.modes)
    return contour_on_shape(brief, zones, shape, weights)
