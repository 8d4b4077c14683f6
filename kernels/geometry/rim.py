"""The outline of a reflector's projected aperture, in units of half its extent along y."""

from dataclasses import dataclass
from typing import Protocol

import numpy as np

from ..types import Real


class Rim(Protocol):
    """A smooth map from the unit disc to the aperture. Must be hashable."""

    @property
    def area(self) -> float: ...

    @property
    def half_extents(self) -> tuple[float, float]:
        """How far the aperture reaches from its centre, along x and along y."""

    @property
    def stretch(self) -> float:
        """The maximum factor by which the map lengthens a step on the disc. It sizes the mesh."""

    def from_disc(self, disc: Real) -> Real:
        """Points (..., 2) of the unit disc as points of the aperture. The circle gives the edge."""

    def jacobian(self, disc: Real) -> Real:
        """The aperture's area (...) for a unit of the disc's area, at points (..., 2)."""


@dataclass(frozen=True)
class EllipticalRim:
    """`width` is the extent along x over that along y. The default is a circle."""

    width: float = 1.0

    @property
    def area(self) -> float:
        return np.pi * self.width

    @property
    def half_extents(self) -> tuple[float, float]:
        return self.width, 1.0

    @property
    def stretch(self) -> float:
        return max(self.half_extents)

    def from_disc(self, disc: Real) -> Real:
        return disc * self.half_extents

    def jacobian(self, disc: Real) -> Real:
        return np.full(disc.shape[:-1], self.width)


CIRCLE = EllipticalRim()
