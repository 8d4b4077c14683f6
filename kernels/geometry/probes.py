"""A few sample points on a reflector or an array, for quantities that vary slowly."""

from functools import lru_cache

import numpy as np

from ..types import Real
from .dish import Dish
from .quadrature import ring

PROBES = np.concatenate([ring(16, 1.0), ring(10, 0.7), ring(6, 0.35), ring(1, 0.0)])
"""Points of the unit disc at which the slowly varying geometry is sampled; the centre is last."""

COMPASS = ring(12, 1.0)
"""Twelve directions in the plane, along which the extreme points of a set are found."""


def outermost(points: Real) -> Real:
    """The extreme `points` (..., n, 2) in each direction of `COMPASS`."""
    farthest = np.argmax(COMPASS @ points.swapaxes(-1, -2), axis=-1)
    if points.ndim == 2:
        return points[farthest]
    return np.take_along_axis(points, farthest[..., None], axis=-2)


@lru_cache(maxsize=4)
def probed(dish: Dish) -> tuple[Real, Real]:
    """The dish's points and normals above `PROBES`. Do not change them."""
    return dish.surface_over_disc(PROBES)
