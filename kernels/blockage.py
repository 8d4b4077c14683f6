"""Blockage of the beam by the array and the subreflector, and what it costs."""

from dataclasses import replace

import numpy as np
import shapely

from ..common.errors import InputError
from .antenna import NO_EFFECTS, Antenna
from .geometry.dish import Dish
from .geometry.quadrature import Polygon, ring
from .po.cluster_fields import group_beams, member_partials
from .po.clusters import Clusters
from .po.mesh import mesh_for_clusters, shadow_mesh
from .tuned import TunedModel
from .types import Real, decibels, unit_vectors

ROUND = ring(64, 1.0)
FRAME = ROUND / np.abs(ROUND).max(axis=1, keepdims=True)
"""Points along the edge of a square, with its corners."""

MAX_SHADED = 0.9
"""Past this share of the aperture, the field is the small difference of two quadratures."""


def _cast(dish: Dish, points: Real, outward: Real) -> Real:
    """Where lines along `outward` through `points` (n, 3) meet the dish, in the rim's unit."""
    f, (across, along) = dish.focal_length, np.split(outward, [2])
    # The line P − t k̂ meets it where a t² − 2b t + c = 0; the other root is far out in the sky.
    a, b = across @ across, points[:, :2] @ across - 2 * f * along
    c = np.sum(points[:, :2] ** 2, axis=1) - 4 * f * (points[:, 2] + f)
    lengths = c / np.minimum(b - np.sqrt(np.maximum(b * b - a * c, 0)), -1e-9)
    return (points[:, :2] - lengths[:, None] * across - [0, dish.centre_y]) / dish.radius


def _may_shade(dish: Dish, places: Real) -> bool:
    """Whether the box round cast `places` (n, 2) overlaps the box round the rim."""
    reach = np.array(dish.rim.half_extents)
    return bool((places.min(axis=0) < reach).all() and (places.max(axis=0) > -reach).all())


def shaded_dish(array: Antenna, border: float, beams: Real) -> Dish:
    """The dish in the shadows of `array` and its subreflector, cast along the middle of `beams`.

    The array is a flat plate that reaches `border` past the hull of its elements' centres. An
    obstacle behind the dish counts too, since the dish then needs a hole of that size.
    """
    dish, sites, obstacles = array.dish, array.sites, []
    low, high = sites.min(axis=0), sites.max(axis=0)
    outward = unit_vectors((beams.min(axis=0) + beams.max(axis=0)) / 2)
    # Most arrays stand clear, which a frame round them shows much sooner than their hull does.
    frame = (low + high) / 2 + FRAME * ((high - low) / 2 + border + 0.1)
    if _may_shade(dish, _cast(dish, array.pose.place(frame), outward)):
        hull = shapely.convex_hull(shapely.linestrings(np.vstack([sites, sites[:1]])))
        plate = shapely.get_coordinates(hull.buffer(border, quad_segs=16))
        obstacles.append(array.pose.place(plate))
    if array.subreflector:
        discs = np.concatenate([radius * ROUND for radius in (1, 0.8, 0.5)])
        obstacles.append(array.subreflector.surface_over_disc(discs)[0])
    casts = (_cast(dish, points, outward) for points in obstacles)
    hulls = [shapely.convex_hull(shapely.linestrings(c)) for c in casts if _may_shade(dish, c)]
    if not hulls:
        return replace(dish, shadows=()) if dish.shadows else dish
    dark = shapely.union_all(hulls) & shapely.Polygon(dish.rim.outline.vertices)
    if dark.area > MAX_SHADED * dish.rim.area:
        raise InputError(
            f"the shadow of the feed covers {dark.area / dish.rim.area:.0%} of the dish: offset "
            "the dish further, or make the array, its margin or the subreflector smaller"
        )
    parts = (part for part in shapely.get_parts(dark) if part.area > 1e-9)
    return replace(dish, shadows=tuple(Polygon.through(part.exterior.coords) for part in parts))


def blockage_loss_db(clusters: Clusters, dish: Dish) -> Real:
    """Each beam's gain (b,) without the shadows of `dish`, over that with them.

    Both are with conjugate field matching. `clusters` are solved with those shadows, or with none.
    """
    if not dish.shadows:
        return np.zeros(len(clusters.beams))
    antenna = replace(clusters.antenna, dish=dish, effects=NO_EFFECTS)
    whole = mesh_for_clusters(antenna, clusters.members, clusters.beams[:, None])
    model = TunedModel(antenna, replace(shadow_mesh(dish, whole.turning), source=whole.source))
    change = member_partials(model, group_beams(clusters))
    clear = clusters.partials - change if clusters.antenna.dish.shadows else clusters.partials
    return decibels(np.vecdot(clear, clear).real / np.vecdot(clear + change, clear + change).real)
