"""The reflectors between the array and the sky. Code that needs their path asks here."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import NamedTuple

from ..types import Complex, Real
from .dish import Dish
from .probes import probed
from .rays import Rays, reflect

Source = Callable[[Real], Complex]
"""An element's magnetic field ηH (n, 3) at points (n, 3)."""


class LitSurface(NamedTuple):
    """The reflector that the array faces: a few `points` (n, 3) of it, and its largest radius."""

    points: Real
    radius: float


@dataclass(frozen=True)
class ReflectorSystem:
    """One `dish`, which the array lights directly."""

    dish: Dish

    @property
    def reflections(self) -> int:
        """Each one reverses the hand of circular polarisation."""
        return 1

    @property
    def aiming_tilt(self) -> float:
        """The array's tilt that aims it along the central ray."""
        return self.dish.aiming_tilt

    @property
    def effective_focal_length(self) -> float:
        """How far a beam's focal spot moves for one radian of scan."""
        return self.dish.focal_length + self.dish.centre_y**2 / (4 * self.dish.focal_length)

    @property
    def lit_surface(self) -> LitSurface:
        return LitSurface(probed(self.dish)[0], self.dish.mesh_radius)

    def trace(self, directions: Real, disc: Real) -> Rays:
        """Plane waves from `directions` (..., 2) on their last leg, towards the array.

        The rays enter the aperture at the points `disc` (n, 2) of the unit disc.
        """
        return reflect(self.dish, directions, disc)

    def illumination(self, source: Source, points: Real) -> Complex:
        """The magnetic field ηH (n, 3) that an element sets up at `points` (n, 3) of the dish."""
        return source(points)

    def scaled(self, ratio: float) -> "ReflectorSystem":
        """The same reflectors at `ratio` times their frequency."""
        return replace(self, dish=self.dish.scaled(ratio))
