"""Ray tracing of plane waves from the reflector to the array plane."""

from typing import NamedTuple

import numpy as np

from ..types import Real, unit_vectors
from .dish import Dish
from .pose import Pose
from .probes import PROBES, probed


class Rays(NamedTuple):
    """Reflected rays: where each leaves the reflector, and its heading; both (..., points, 3)."""

    starts: Real
    headings: Real


class Landings(NamedTuple):
    """Where rays cross the array's plane (..., 2), and the cosine of their incidence (...).

    A ray that never reaches the array's face has a cosine of zero or less.
    """

    positions: Real
    cosines: Real


def reflect(dish: Dish, directions: Real, disc: Real) -> Rays:
    """Waves from `directions` (..., 2), reflected above the points `disc` of the unit disc."""
    points, normals = probed(dish) if disc is PROBES else dish.surface_over_disc(disc)
    outward = unit_vectors(directions)
    along_normal = 2 * (outward @ normals.T) / np.sum(normals**2, axis=-1)
    return Rays(points, along_normal[..., None] * normals - outward[..., None, :])


def land(rays: Rays, pose: Pose) -> Landings:
    starts, headings = (rays.starts - pose.origin) @ pose.axes.T, rays.headings @ pose.axes.T
    cosines = np.where(starts[..., 2] > 0, -headings[..., 2], 0)
    lengths = starts[..., 2] / np.maximum(cosines, 1e-9)
    return Landings(starts[..., :2] + lengths[..., None] * headings[..., :2], cosines)
