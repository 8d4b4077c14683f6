"""From a design to its beams, on the dish that it has."""

from dataclasses import replace
from typing import Any

from ...kernels.beamforming.ranking import Ranking, rank_elements
from ...kernels.errors import PoseError
from ...kernels.po.clusters import Clusters
from ...kernels.types import Mask, Real
from ..build.design import Design
from ..build.given import given_clusters
from ..build.physics import dish_behind
from ..checks.problem_size import is_array_chosen, ranked_sizes
from ..schema.settings import Invalidates, tables_invalidating
from .beamforming import form_beams

Rankings = dict[tuple[Any, ...], Ranking]


def ranked(
    design: Design, beams: Real, size: int, depth: int, orthogonal: Mask | None = None
) -> Ranking:
    try:
        return rank_elements(design.antenna, beams, size, depth, orthogonal)
    except PoseError as error:
        cure = "check tilt_deg, standoff_over_d, the element and the coverage"
        raise PoseError(f"{error}: {cure}") from None


def ranking_of(design: Design, known: Rankings) -> Ranking:
    """The design's ranking, from `known` if a design of the same geometry left it there."""
    size, depth = ranked_sizes(design)
    keys = design.settings
    tables = tables_invalidating(Invalidates.FIELDS, root=type(keys))
    geometry = *(getattr(keys, table) for table in tables), design.orthogonal.tobytes()
    if any(key[0] != geometry for key in known):
        known.clear()
    key = geometry, size, depth, design.antenna.dish.shadows
    if key not in known:
        known[key] = ranked(design, design.beams, size, depth, design.orthogonal)
    return known[key]


def in_own_shadow(design: Design, known: Rankings) -> Design:
    """The array is chosen from the fields, so its shadow comes from a solution without one."""
    keys = design.settings
    if not keys.physics.blockage or design.antenna.positions is not None:
        return design
    if keys.cluster.weights:
        array = given_clusters(design).antenna
    elif is_array_chosen(design):
        array = form_beams(design, ranking_of(design, known)).antenna
    else:
        array = ranking_of(design, known).clusters(design.cluster_size).antenna
    dish = dish_behind(array, keys, design.spacing, design.beams)
    return replace(design, antenna=replace(design.antenna, dish=dish))


def solve_beams(design: Design, known: Rankings) -> tuple[Design, Clusters]:
    """With the design as it is solved, which may have gained its array's shadow."""
    design = in_own_shadow(design, known)
    if design.settings.cluster.weights:
        return design, given_clusters(design)
    return design, form_beams(design, ranking_of(design, known))
