"""A service's goal, limits and supply as a problem for the optimiser."""

from dataclasses import replace
from statistics import NormalDist

from ...kernels.beamforming.scatter import Scatter
from ...kernels.optimize.problem import Limit, Problem
from ...kernels.types import decibels
from ..assessment.figures import LIMITED
from ..assessment.limits import Extremes
from ..build.service import Limits
from ..build.zones import Zones


def _scatter(zones: Zones) -> Scatter | None:
    """The margin at which all of the coverage holds at once in the study's share of builds."""
    service, dish = zones.service, zones.antenna.dish
    if not (variance := service.tolerances.errors.channel_variance):
        return None
    # About one place in a beam's area varies by itself.
    places = max(len(service.plan.beams), 1)
    if service.kind == "contour" and service.coverage:
        places = max(round(service.coverage.solid_angle * dish.area), 1)
    each = service.tolerances.keys.confidence ** (1 / places)
    return Scatter(variance, NormalDist().inv_cdf(each))


def problem_of(
    zones: Zones, limits: Limits, goal: str = "cells", min_gain: float | None = None
) -> Problem:
    """For the highest minimum gain over the zone `goal`, and `min_gain` in each beam's aim."""
    band = [zones.under(frequency) for frequency in zones.service.band if limits.across_band]
    extremes = Extremes(band or [zones], _scatter(zones) if limits.as_built else None)
    nominal = replace(extremes.at(zones), scatter=None)
    held: list[Limit] = []
    for key, bound in limits.bounds.items():
        figure, offset = LIMITED[key], limits.offsets_db.get(key, 0.0)
        assert figure.limit is not None
        made = figure.limit.limits(extremes, key, bound, figure.unit, figure.sign)
        held += [replace(limit, bound=limit.bound - offset, key=key) for limit in made]
    if min_gain:
        terms, bound = {nominal.minus_minimum("aims"): 1}, -float(decibels(min_gain))
        name = "[cluster] min_efficiency"
        held.append(Limit(name, terms, bound, show=lambda level: f"{-level:.2f} dBi"))
    return Problem(
        goal=extremes.minus_minimum(goal),
        limits=tuple(held),
        edge=nominal.minus_minimum("cells"),
        supply=zones.service.supply,
        for_worst_beam="c_over_i_db" in limits.bounds,
    )
