"""Ray tracing of scanned beams in the focal region: footprints, caustics and the array's pose."""

from dataclasses import dataclass

import numpy as np
import shapely

from .geometry.dish import Dish
from .geometry.pose import Pose
from .geometry.quadrature import cross
from .geometry.rays import land, reflect
from .geometry.system import ReflectorSystem
from .types import Real

RINGS, SPOKES = 24, 96


def _polar_disc() -> Real:
    turn = np.exp(2j * np.pi * np.arange(SPOKES) / SPOKES)
    disc = np.outer(np.linspace(0.02, 1, RINGS), turn)
    return np.stack([disc.real, disc.imag], axis=-1).reshape(-1, 2)


def footprint(dish: Dish, pose: Pose, direction: Real) -> Real:
    """Where the reflected rays of a plane wave cross the array plane.

    Args:
        dish: Such as `performance.antenna.dish`.
        pose: Such as `performance.antenna.pose`.
        direction: Where the wave comes from (2,), as (α, β) in radians.

    Returns:
        Positions (n, 2) on the array, in wavelengths. Rays that miss its front are left out.
    """
    positions, cosines = land(reflect(dish, direction, _polar_disc()), pose)
    return positions[cosines > 0]


def caustic(dish: Dish, pose: Pose, direction: Real) -> Real:
    """Where the caustic of a reflected plane wave crosses the array plane. The field peaks there.

    Args:
        dish: Such as `performance.antenna.dish`.
        pose: Such as `performance.antenna.pose`.
        direction: Where the wave comes from (2,), as (α, β) in radians.

    Returns:
        Unordered positions (n, 2) on the array, in wavelengths, at which the Jacobian of the ray
        map changes sign. There may be none.
    """
    disc, step = _polar_disc(), 1e-5
    here, right, up = (
        land(reflect(dish, direction, disc + nudge), pose)
        for nudge in ([0, 0], [step, 0], [0, step])
    )
    along_x, along_y = right.positions - here.positions, up.positions - here.positions
    jacobian = cross(along_x, along_y) / step**2
    # At a perfect focus the Jacobian is only rounding error. Ignore its sign changes.
    jacobian = np.where((here.cosines > 0) & (np.abs(jacobian) > 1e-9), jacobian, 0)
    index = np.arange(len(disc)).reshape(RINGS, SPOKES)
    first = np.concatenate([index[:-1].ravel(), index.ravel()])
    second = np.concatenate([index[1:].ravel(), np.roll(index, 1, axis=1).ravel()])
    folds = jacobian[first] * jacobian[second] < 0
    first, second = first[folds], second[folds]
    share = (jacobian[first] / (jacobian[first] - jacobian[second]))[:, None]
    on_fold = disc[first] * (1 - share) + disc[second] * share
    return land(reflect(dish, direction, on_fold), pose).positions


def waist(dish: Dish, beta: float) -> Real:
    """(y, z) where the rays from the lower and upper rim cross, for a wave from (0, β)."""
    starts, headings = reflect(dish, np.array([0, beta]), np.array([[0, -1.0], [0, 1.0]]))
    starts, headings = starts[:, 1:], headings[:, 1:]
    lengths = np.linalg.solve(headings.T * [1, -1], starts[1] - starts[0])
    return starts[0] + lengths[0] * headings[0]


@dataclass(frozen=True)
class Circle:
    """A circle in the plane x = 0 of the reflector's frame, in wavelengths."""

    centre_y: float
    centre_z: float
    radius: float


def scan_circle(dish: Dish) -> Circle:
    """The circle on which the narrowest part of the ray bundle moves as a beam scans in β.

    Args:
        dish: Such as `performance.antenna.dish`.

    Returns:
        The circle through the focus and the lower and upper rim points, in wavelengths.
    """
    rims = dish.surface_over_disc(np.array([[0, -1.0], [0, 1.0]]))[0][:, 1:]
    y, z = np.linalg.lstsq(2 * rims, np.sum(rims**2, axis=1))[0]
    return Circle(float(y), float(z), float(np.hypot(y, z)))


def smallest_array(dish: Dish, beta_low: float, beta_high: float) -> Pose:
    """The pose of the array of minimum height for a scan range in β.

    The array lies on the chord of the scan circle between the two ends of the range.

    Args:
        dish: Such as `performance.antenna.dish`.
        beta_low: The lower end of the scan range, in radians.
        beta_high: The upper end, in radians.

    Returns:
        The pose, with `tilt` in radians and `standoff` in wavelengths.
    """
    # A sector of no width gives the tangent.
    low, high = waist(dish, beta_low - 1e-6), waist(dish, beta_high + 1e-6)
    slope = (high[1] - low[1]) / (high[0] - low[0])
    return Pose(tilt=float(np.arctan(slope)), standoff=float(slope * low[0] - low[1]))


def lit_region(system: ReflectorSystem, pose: Pose, directions: Real) -> shapely.Geometry:
    """The convex hull of the footprints of `directions` (n, 2) on the array plane."""
    rim = _polar_disc()[-SPOKES:]
    edge = shapely.get_coordinates(shapely.multipoints(directions).convex_hull)
    positions, cosines = land(system.trace(edge, rim), pose)
    return shapely.multipoints(positions[cosines > 0]).convex_hull
