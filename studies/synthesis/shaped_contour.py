"""`[shaping] goal = "contour"`: the array, the dish and the weights of one beam."""

from dataclasses import replace

import numpy as np
import shapely

from ...kernels.antenna import Antenna
from ...kernels.beamforming.thinning import thin
from ...kernels.po.clusters import Clusters
from ...kernels.po.field_model import CO
from ...kernels.shaping.contour import shape_contour
from ...kernels.shaping.modes import reshaped
from ...kernels.shaping.starts import central_elements
from ...kernels.tuned import TunedModel
from ...kernels.types import Complex
from ..build import regions
from ..build.design import Design
from ..build.physics import with_physics
from ..build.plan import plan_of
from ..build.zones import contour_zones
from .pencils import ranking_of
from .problem import ProblemBuilder
from .shaping import ShapedBeams, bendable, on_paraboloid, surface_modes, with_dish


def contour_array(design: Design) -> Antenna:
    """The given elements, or those of the paraboloid's pencil beams; at most `max_elements`."""
    keys, array = design.settings, design.antenna
    if is_lattice := array.positions is None:
        size, floor = design.cluster_size, keys.cluster.min_efficiency
        ranking = ranking_of(on_paraboloid(design), {})
        chosen = ranking.clusters(size, thin(ranking, size, floor) if floor else None).antenna
        array = array.with_positions(chosen.sites)
    if most := keys.cluster.max_elements:
        array = array.subset(central_elements(array, regions.contour_region(design), most))
    return with_physics(array, keys, design.spacing, design.beams) if is_lattice else array


def shaped_contour(design: Design) -> ShapedBeams:
    """Raises LimitsNotMet."""
    design, limits = on_paraboloid(design), design.settings.limits
    array, region = contour_array(design), regions.contour_region(design)
    zones, at_centre = (
        contour_zones(design, array),
        limits.model_copy(update={"across_band": False}),
    )
    problem, first = (ProblemBuilder(zones, own).problem() for own in (limits, at_centre))
    surfaces = bendable(design), surface_modes(design)
    shape, weights = shape_contour(problem, first, zones.cells, region, *surfaces)
    array = reshaped(array, shape)
    return as_one_cluster(with_dish(design, array.dish), array, weights)


def as_one_cluster(design: Design, array: Antenna, weights: Complex) -> ShapedBeams:
    """A contour beam as the design's only beam, whose cell is the whole coverage."""
    inside = shapely.get_coordinates(regions.contour_region(design).point_on_surface())
    plan = replace(plan_of(inside, None, design.settings), radii=np.full(1, np.nan))
    model = TunedModel.towards(array, inside)
    partials = model.partials(model.all_elements, inside, CO)[0]
    clusters = Clusters(array, inside, model.all_elements[None], weights[None], partials)
    return ShapedBeams(replace(design, beams=inside, beam_spacing=None, known_plan=plan), clusters)
