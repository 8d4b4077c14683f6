"""A service's goal, limits and supply as a problem for the optimiser."""

from ...kernels.optimize.problem import Limit, Problem
from ...kernels.types import decibels
from ..assessment.figures import LIMITED
from ..assessment.limits import Extremes
from ..build.service import Limits
from ..build.zones import Zones


def problem_of(
    zones: Zones, limits: Limits, goal: str = "cells", min_gain: float | None = None
) -> Problem:
    """For the highest minimum gain over the zone `goal`, and `min_gain` in each beam's aim."""
    band = [zones.under(frequency) for frequency in zones.service.band if limits.across_band]
    extremes = Extremes(band or [zones])
    held: list[Limit] = []
    centre = extremes.at(zones)
    for key, bound in limits.bounds.items():
        figure, sign = LIMITED[key], 1 if LIMITED[key].goal == "min" else -1
        assert figure.limit is not None
        held += figure.limit.limits(extremes, key, bound, figure.unit, sign)
    if min_gain:
        terms, bound = {centre.minus_minimum("aims"): 1}, -float(decibels(min_gain))
        name = "[cluster] min_efficiency"
        held.append(Limit(name, terms, bound, show=lambda level: f"{-level:.2f} dBi"))
    return Problem(
        goal=extremes.minus_minimum(goal),
        limits=tuple(held),
        edge=centre.minus_minimum("cells"),
        supply=zones.service.supply,
        for_worst_beam="c_over_i_db" in limits.bounds,
    )
