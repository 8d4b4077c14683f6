"""First estimates of the array's size by geometrical optics."""

from dataclasses import dataclass

import numpy as np

from .antenna import Antenna
from .geometry.dish import Dish
from .geometry.lattice import HEXAGONAL, Basis, Lattice
from .types import Real

FRINGE_FACTOR = 1.15
"""χ (Vilenko 2011, eq. 25): a real array needs extra elements around its outline."""


@dataclass(frozen=True)
class Sizing:
    """The results of `size_array`. Those that need a coverage or a lattice may be None."""

    psi_deg: float
    k: float
    area_wl2: float | None
    tau: float | None
    n_go: float | None
    n_elements: float | None
    zeta: float | None


def opening_angle(dish: Dish) -> float:
    """The angle that the dish subtends at its focus, ψ = 2 atan(D/2f)."""
    return float(2 * np.arctan(dish.diameter / (2 * dish.focal_length)))


def scale_factor(psi: float) -> float:
    """k(ψ): a footprint's shift per radian of scan, in diameters (Vilenko 2011, eq. 2)."""
    return float(np.sqrt(1 + np.tan(psi / 2) ** 2 / 4) / np.sin(psi))


def minimum_elements(dish: Dish, solid_angle: float) -> float:
    """N_min = Ω (πD)²/4π (Vilenko 2011, eq. 23)."""
    return solid_angle * dish.ideal_gain / (4 * np.pi)


def size_array(
    dish: Dish, spacing: float | None, solid_angle: float | None, lattice_basis: Basis = HEXAGONAL
) -> Sizing:
    """The array's size by geometrical optics (Vilenko 2011, eqs. 2, 5 to 7, 25 and 27).

    Args:
        dish: Such as `performance.antenna.dish`.
        spacing: Of the elements, in wavelengths.
        solid_angle: Of the coverage, in steradians.
        lattice_basis: Such as `performance.antenna.lattice_basis`.

    Returns:
        The estimates. Those that need an argument that is None are None.
    """
    psi = opening_angle(dish)
    k = scale_factor(psi)
    area = (k * dish.diameter) ** 2 * solid_angle if solid_angle else None
    count = area / Lattice(spacing, lattice_basis).cell_area if area and spacing else None
    cell_over_hexagon = Lattice(1.0, lattice_basis).cell_area / Lattice(1.0).cell_area
    areas = dish.rim.area / np.pi * cell_over_hexagon
    return Sizing(
        psi_deg=float(np.degrees(psi)),
        k=k,
        area_wl2=area,
        tau=area / dish.area if area else None,
        n_go=count,
        n_elements=FRINGE_FACTOR * count if count else None,
        zeta=0.57 * areas * (spacing / k) ** 2 if spacing else None,
    )


def size_antenna(antenna: Antenna, spacing: float | None, solid_angle: float | None) -> Sizing:
    """`size_array` for the antenna's equivalent paraboloid. A confocal pair has none."""
    if (dish := antenna.system.equivalent_dish) is None:
        return size_array(antenna.dish, None, None)
    return size_array(dish, spacing, solid_angle, antenna.lattice_basis)


def clearance_margin(antenna: Antenna) -> float:
    """L − (l_y/2 + √f), in wavelengths. It is negative if the array may block the beam.

    A subreflector's and its array's own extent along y takes the place of ±l_y/2. A dish on the
    other side counts from its near rim too. In front of a centred dish, the margin is minus the
    height of what stands in the beam, with √f each side of that.
    """
    dish, fresnel = antenna.dish, np.sqrt(antenna.dish.focal_length)
    top = np.ptp(antenna.sites[:, 1]) / 2
    bottom = -top
    if dish.is_shaped:
        # Shaping may move the focus, and the array with it.
        top = max(top, antenna.pose.place(antenna.sites)[:, 1].max())
    if antenna.subreflector:
        points = np.vstack([antenna.system.lit_surface.points, antenna.pose.place(antenna.sites)])
        bottom, top = points[:, 1].min(), points[:, 1].max()
    below, above = dish.clearance - top - fresnel, bottom - fresnel - dish.clearance - dish.diameter
    return float(max(below, above, bottom - top - 2 * fresnel))


def ray_clearance(antenna: Antenna, beams: Real) -> float:
    """How far the rays of `beams` (b, 2) from the dish's lower edge pass above the elements."""
    dish, elements = antenna.dish, antenna.pose.place(antenna.sites)
    edge = dish.surface_over_aperture(np.array([0.0, -1.0]))[0]
    rays = edge[1] + (elements[:, 2] - edge[2]) * np.tan(beams[:, 1].min())
    return float(np.min(rays - elements[:, 1]))
