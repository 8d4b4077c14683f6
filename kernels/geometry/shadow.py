"""The shadows that the array and the subreflector cast on the dish."""

from dataclasses import replace

import numpy as np
import shapely

from ...common.errors import InputError
from ..types import Real, unit_vectors
from .dish import Dish
from .quadrature import Polygon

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


def shaded(dish: Dish, obstacles: list[Real], direction: Real) -> Dish:
    """`dish` with the shadows of convex `obstacles`, each given as points (n, 3), along (α, β).

    An obstacle behind the dish counts too, since the dish then needs a hole of that size.
    """
    outward, reach = unit_vectors(direction), np.array(dish.rim.half_extents)
    hulls = []
    for places in (_cast(dish, points, outward) for points in obstacles):
        if (places.min(axis=0) < reach).all() and (places.max(axis=0) > -reach).all():
            hulls.append(shapely.convex_hull(shapely.linestrings(places)))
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
