"""The surfaces from which shaping starts, by geometrical optics."""

from dataclasses import replace

import numpy as np
import shapely

from ..antenna import Antenna
from ..coverage.elliptical_beam import ellipse_round
from ..geometry.rays import land
from ..po.mesh import Mesh, dish_mesh
from ..types import WAVENUMBER, Index, Real
from .currents import phase_rate
from .modes import Modes, Shape, aperture_places

SMALL_SCAN = 1e-3
"""The scan, in radians, that shows how a beam's image moves."""


def beam_directions(antenna: Antenna) -> Real:
    """Roughly where each element's beam points (n, 2), by the ray through the dish's centre."""
    system = replace(antenna, dish=replace(antenna.dish, deformation=None)).system
    if system.equivalent_dish is None:
        return np.zeros_like(antenna.sites)
    rays = system.trace(SMALL_SCAN * np.eye(3, 2, -1), np.zeros((1, 2)))
    middle, *scanned = land(rays, antenna.pose).positions[:, 0]
    return (antenna.sites - middle) @ np.linalg.pinv((np.array(scanned) - middle) / SMALL_SCAN)


def central_elements(antenna: Antenna, region: shapely.Geometry, count: int) -> Index:
    """The `count` elements round the image of the region's centre.

    A few make a round cluster. As they grow to the whole array, they take the region's shape.
    """
    centre, semi_axes, axes = ellipse_round(region)
    reach = np.hypot(count / len(antenna.sites) * semi_axes, 1 / antenna.dish.largest_extent)
    distances = np.hypot(*((beam_directions(antenna) - centre) @ axes / reach).T)
    return np.sort(distances.round(3).argsort(stable=True)[:count])


def _paraboloid(antenna: Antenna, modes: Modes) -> tuple[Mesh, Real]:
    """A mesh that resolves the modes, and its nodes as their places."""
    dish = replace(antenna.dish, deformation=None, shadows=())
    mesh = dish_mesh(dish, 2 * modes.wavenumbers[-1])
    return mesh, aperture_places(dish, *mesh.points.T[:2])


def spreading_shape(
    antenna: Antenna, modes: Modes, region: shapely.Geometry, direction: Real, spread: Real
) -> Shape:
    """Spreads the beam that points in `direction` (2,) over the ellipse round `region`.

    The rim's rays go `spread` (2,) times as far as that ellipse's short and long axis. Where it is
    negative, they cross in front of the dish.
    """
    (mesh, places), rim = _paraboloid(antenna, modes), antenna.dish.rim
    centre, semi_axes, axes = ellipse_round(region)
    reach = np.hypot(*(axes.T * rim.half_extents).T) / rim.stretch
    paths = places @ (centre - direction) + (places @ axes) ** 2 @ (spread * semi_axes / reach) / 2
    heights = -paths * WAVENUMBER / phase_rate(antenna, mesh.points)
    return Shape(modes, modes.fitted(places, mesh.weights, heights))


def refocused_shape(antenna: Antenna, modes: Modes, focus: Real, scale: float) -> Shape:
    """The paraboloid about this `focus` (3,) through the dish's centre, `scale` times as large."""
    (mesh, places), dish = _paraboloid(antenna, modes), replace(antenna.dish, deformation=None)
    centre = scale * (dish.surface_over_aperture(np.zeros(2))[0] - focus)
    length, (x, y, z) = (np.linalg.norm(centre) - centre[2]) / 2, (mesh.points - focus).T
    heights = ((x * x + y * y) / (4 * length) - length - z) / dish.mesh_radius
    mean = float(np.average(heights, weights=mesh.weights))
    return Shape(modes, modes.fitted(places, mesh.weights, heights - mean), mean)
