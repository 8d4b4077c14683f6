"""From a brief to its pencil beams, on the dish that it has."""

from contextlib import suppress
from dataclasses import replace
from typing import Any

from ...common.errors import LimitsNotMet
from ...kernels.beamforming.ranking import Ranking, rank_elements
from ...kernels.errors import PoseError
from ...kernels.ports import Ports
from ...kernels.types import Mask, Real
from ..build.brief import Brief
from ..build.given import given_pencils
from ..build.solution import Solution
from .as_built import beams_as_built
from .beamforming import optimize_again

Rankings = dict[tuple[Any, ...], Ranking]


def ranked(
    brief: Brief, beams: Real, size: int, depth: int, orthogonal: Mask | None = None
) -> Ranking:
    try:
        return rank_elements(brief.hardware.antenna, beams, size, depth, orthogonal)
    except PoseError as error:
        cure = "check tilt_deg, standoff_over_d, the element and the coverage"
        raise PoseError(f"{error}: {cure}") from None


def ranking_of(brief: Brief, known: Rankings) -> Ranking:
    """The brief's ranking, from `known` if a brief of the same geometry left it there."""
    if any(key[0] != brief.geometry for key in known):
        known.clear()
    key = brief.geometry, brief.ranked_sizes, brief.hardware.antenna.dish.shadows
    if key not in known:
        plan = brief.service.plan
        known[key] = ranked(brief, plan.beams, *brief.ranked_sizes, plan.orthogonal)
    return known[key]


def in_arrays_shadow(brief: Brief, known: Rankings) -> Brief:
    """The brief with any blockage by its array, which is first chosen without that shadow."""
    hardware = brief.hardware
    if not hardware.casts_shadows or hardware.antenna.positions is not None:
        return brief
    if brief.given_weights:
        array = given_pencils(brief).antenna
    elif brief.chooses_array:
        array = beams_as_built(brief, ranking_of(brief, known)).antenna
    else:
        array = ranking_of(brief, known).clusters(brief.cluster_size).antenna
    return brief.with_dish(hardware.dish_behind(array, brief.service.plan.beams))


def pencil_beams(brief: Brief, known: Rankings) -> Solution:
    """The brief's given weights, or the best beams for it. Raises LimitsNotMet."""
    brief = in_arrays_shadow(brief, known)
    if brief.given_weights:
        return given_pencils(brief)
    return beams_as_built(brief, ranking_of(brief, known))


def with_uncapped(brief: Brief, beams: Solution) -> Solution:
    """`beams` with the same clusters optimised without the limit on a channel, if there is one."""
    if "channel_max_w" in (limits := brief.service.limits).bounds and brief.optimizes:
        conjugate = Ports.normalized(beams.clusters.partials.conj())
        with suppress(LimitsNotMet):
            free = optimize_again(brief, beams, conjugate, limits.without("channel_max_w"))
            return replace(beams, uncapped=free)
    return beams
