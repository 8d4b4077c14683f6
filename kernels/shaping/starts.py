"""Where the shaping of a contour beam starts: dishes that spread a pencil beam over the coverage."""

from dataclasses import replace

import numpy as np
import shapely

from ..antenna import Antenna
from ..coverage.elliptical_beam import enclosing_ellipse
from ..geometry.rays import land
from ..po.mesh import dish_mesh
from ..types import WAVENUMBER, Index, Real
from .currents import phase_rate
from .modes import Modes, Shape, aperture_places

PROBE = 1e-3
"""In radians: a small scan, to see how a beam's image moves."""


def beam_directions(antenna: Antenna) -> Real:
    """Roughly where each element's own beam points (n, 2), from the ray through the dish's centre."""
    ideal = replace(antenna, dish=replace(antenna.dish, deformation=None))
    rays = ideal.system.trace(PROBE * np.eye(3, 2, -1), np.zeros((1, 2)))
    middle, *scanned = land(rays, antenna.pose).positions[:, 0]
    if antenna.system.equivalent_dish is None:
        return np.zeros_like(antenna.sites)
    return (antenna.sites - middle) @ np.linalg.pinv((np.array(scanned) - middle) / PROBE)


def _ellipse(region: shapely.Geometry) -> tuple[Real, Real]:
    """The centre, and the matrix that takes the unit disc to the ellipse round `region`."""
    centre, semi_axes, axes = enclosing_ellipse(shapely.get_coordinates(region.convex_hull))
    return centre, axes * semi_axes @ axes.T


def central_elements(antenna: Antenna, region: shapely.Geometry, count: int) -> Index:
    """The `count` elements round the image of the region's centre.

    A few make a round cluster. As they grow to the whole array, they take the region's shape.
    """
    centre, spread = _ellipse(region)
    share, beamwidth = count / len(antenna.sites), 1 / antenna.dish.largest_extent
    offsets = beam_directions(antenna) - centre
    distances = np.vecdot(offsets @ np.linalg.inv((share * spread) @ (share * spread) + beamwidth**2 * np.eye(2)), offsets)
    return np.sort(distances.round(6).argsort(stable=True)[:count])


def pointing_error(antenna: Antenna, region: shapely.Geometry) -> tuple[Real, Real]:
    """The direction of the element that points nearest to the region's centre, and that centre."""
    centre, directions = _ellipse(region)[0], beam_directions(antenna)
    return directions[np.hypot(*(directions - centre).T).argmin()], centre


def spreading_shape(
    antenna: Antenna, modes: Modes, region: shapely.Geometry, turn: Real, spread: Real
) -> Shape:
    """Turns a beam by `turn` (2,), and sends the rim's rays towards the ellipse round `region`.

    `spread` (2,) says how far, along that ellipse's short and long axis. Where it is negative, the
    rays cross in front of the dish.
    """
    dish = replace(antenna.dish, deformation=None)
    mesh = dish_mesh(replace(dish, shadows=()), 2 * modes.wavenumbers[-1])
    places = aperture_places(dish, *mesh.points.T[:2])
    _, semi_axes, axes = enclosing_ellipse(shapely.get_coordinates(region.convex_hull))
    reach = np.hypot(*(axes.T * dish.rim.half_extents).T) / dish.rim.stretch
    paths = places @ turn + (places @ axes) ** 2 @ (spread * semi_axes / reach) / 2
    heights = -paths * WAVENUMBER / phase_rate(antenna, mesh.points)
    return Shape(modes, modes.fitted(places, mesh.weights, heights))
