"""The reflector: an offset paraboloid with its focus at the origin and its beam along +z."""

from dataclasses import dataclass
from typing import Protocol

import numpy as np

from .arrays import Real


class Deformation(Protocol):
    """How far a real surface lies above the paraboloid, along z. Must be hashable."""

    @property
    def bandwidth(self) -> float:
        """The finest detail that it puts in the aperture field, in radians per wavelength."""

    def height_and_slopes(self, x: Real, y: Real) -> tuple[Real, Real, Real]:
        """The added height at (x, y), and its derivatives along x and y."""


@dataclass(frozen=True)
class Dish:
    """z = (x² + y²)/4f − f, over a circle whose near rim lies at y = `clearance`."""

    diameter: float
    focal_length: float
    clearance: float
    deformation: Deformation | None = None

    @property
    def radius(self) -> float:
        return self.diameter / 2

    @property
    def centre_y(self) -> float:
        return self.clearance + self.radius

    @property
    def ideal_gain(self) -> float:
        """(πD)², the gain at η = 1."""
        return (np.pi * self.diameter) ** 2

    @property
    def aiming_tilt(self) -> float:
        """The tilt that aims the array at the aperture's centre."""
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

    def surface_over_disc(self, disc: Real) -> tuple[Real, Real]:
        """`surface` above points (..., 2) of the unit disc, which stands for the aperture."""
        return self.surface(self.radius * disc[..., 0], self.centre_y + self.radius * disc[..., 1])
