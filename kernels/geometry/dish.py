"""The main reflector: an offset paraboloid with its focus at the origin and its beam along +z."""

from dataclasses import dataclass, replace
from typing import Protocol

import numpy as np

from ..types import Real
from .quadrature import Polygon
from .rim import CIRCLE, Rim


class Deformation(Protocol):
    """How far a real surface lies above the paraboloid, along z. Must be hashable."""

    @property
    def bandwidth(self) -> float:
        """The highest spatial frequency that it adds to the aperture field, in rad/wavelength."""

    def height_and_slopes(self, x: Real, y: Real) -> tuple[Real, Real, Real]:
        """The added height at (x, y), and its derivatives along x and y."""


@dataclass(frozen=True)
class ScaledDeformation:
    """The same `surface` at `ratio` times its frequency."""

    surface: Deformation
    ratio: float

    @property
    def bandwidth(self) -> float:
        # The same bumps cause more phase at a higher frequency.
        return self.surface.bandwidth / min(self.ratio, 1)

    def height_and_slopes(self, x: Real, y: Real) -> tuple[Real, Real, Real]:
        height, slope_x, slope_y = self.surface.height_and_slopes(x / self.ratio, y / self.ratio)
        return self.ratio * height, slope_x, slope_y


@dataclass(frozen=True)
class Dish:
    """z = (x² + y²)/4f − f, from y = `clearance` to `clearance` + `diameter`, within its `rim`."""

    diameter: float
    focal_length: float
    clearance: float
    deformation: Deformation | None = None
    rim: Rim = CIRCLE
    shadows: tuple[Polygon, ...] = ()
    """The parts of the aperture that are blocked, in the rim's own origin and unit."""
    is_shaped: bool = False
    """Whether the `deformation` is designed, and no error."""

    @property
    def radius(self) -> float:
        """Half the diameter, which is the unit of the rim."""
        return self.diameter / 2

    @property
    def mesh_radius(self) -> float:
        """Half the largest extent. It sizes the mesh."""
        return self.radius * self.rim.stretch

    @property
    def largest_extent(self) -> float:
        """The larger extent along x or y. The pattern's finest detail is its inverse."""
        return self.diameter * self.rim.stretch

    @property
    def smallest_extent(self) -> float:
        """The smaller extent along x or y. The widest lobes' width is its inverse."""
        return self.diameter * min(self.rim.half_extents)

    @property
    def centre_y(self) -> float:
        return self.clearance + self.radius

    @property
    def area(self) -> float:
        """The area of the projected aperture."""
        return self.rim.area * self.radius**2

    @property
    def ideal_gain(self) -> float:
        """4πA, the gain at η = 1."""
        return 4 * np.pi * self.area

    @property
    def aiming_tilt(self) -> float:
        """The tilt that aims an array in the focus at the aperture's centre."""
        return float(2 * np.arctan(self.centre_y / (2 * self.focal_length)))

    def surface(self, x: Real, y: Real) -> tuple[Real, Real]:
        """Points (..., 3), and normals (..., 3) with a z part of 1, so that n̂ dS = normal dx dy."""
        f = self.focal_length
        z, slope_x, slope_y = (x * x + y * y) / (4 * f) - f, x / (2 * f), y / (2 * f)
        if self.deformation is not None:
            height, extra_x, extra_y = self.deformation.height_and_slopes(x, y)
            z, slope_x, slope_y = z + height, slope_x + extra_x, slope_y + extra_y
        points = np.stack([x, y, z], axis=-1)
        return points, np.stack([-slope_x, -slope_y, np.ones_like(z)], axis=-1)

    def surface_over_aperture(self, places: Real) -> tuple[Real, Real]:
        """`surface` above `places` (..., 2) in the rim's own origin and unit."""
        offsets = self.radius * places
        return self.surface(offsets[..., 0], self.centre_y + offsets[..., 1])

    def surface_over_disc(self, disc: Real) -> tuple[Real, Real]:
        """`surface` above points (..., 2) of the unit disc, which the rim maps to the aperture."""
        return self.surface_over_aperture(self.rim.from_disc(disc))

    def scaled(self, ratio: float) -> "Dish":
        """The same dish at `ratio` times its frequency."""
        return replace(
            self,
            diameter=ratio * self.diameter,
            focal_length=ratio * self.focal_length,
            clearance=ratio * self.clearance,
            deformation=self.deformation and ScaledDeformation(self.deformation, ratio),
        )
