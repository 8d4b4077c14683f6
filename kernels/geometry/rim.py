"""The outline of a reflector's projected aperture, in units of half its extent along y.

Its origin is the middle of the box round it. Every `width` is the extent along x over that along y.
"""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from functools import cached_property, lru_cache

import numpy as np

from ..types import Real
from .quadrature import (
    Polygon,
    Rule,
    cross,
    disc_rule,
    harmonics,
    interval_rule,
    polygon_rule,
    ring,
)

CURVE_VERTICES = 1024
"""A polygon of this many sides stays within 10⁻⁵ radii of a smooth rim."""


class Rim(ABC):
    """A hashable outline. A *turning* is an integrand's largest phase change over `stretch`."""

    width: float

    @property
    def half_extents(self) -> tuple[float, float]:
        """How far the aperture reaches from its centre, along x and along y."""
        return self.width, 1.0

    @property
    def stretch(self) -> float:
        """The larger half extent. It sizes the mesh."""
        return max(self.half_extents)

    @property
    @abstractmethod
    def area(self) -> float: ...

    @property
    @abstractmethod
    def outline(self) -> Polygon: ...

    @abstractmethod
    def from_disc(self, disc: Real) -> Real:
        """Points (..., 2) of the unit disc as points of the aperture. The circle gives the edge."""

    @abstractmethod
    def relative_radius(self, points: Real) -> Real:
        """How far out (...) `points` (..., 2) lie: 0 at the centre, and 1 on the edge."""

    @abstractmethod
    def rule(self, turning: int) -> Rule:
        """A quadrature over the aperture."""

    @abstractmethod
    def edge_rule(self, turning: int) -> Rule:
        """A quadrature along the edge."""


@dataclass(frozen=True)
class EllipticalRim(Rim):
    """An elliptical rim; by default a circle."""

    width: float = 1.0

    @property
    def area(self) -> float:
        return np.pi * self.width

    @cached_property
    def outline(self) -> Polygon:
        return Polygon.through(self.from_disc(ring(CURVE_VERTICES, 1.0)))

    def from_disc(self, disc: Real) -> Real:
        return disc * self.half_extents

    def relative_radius(self, points: Real) -> Real:
        return np.hypot(points[..., 0] / self.width, points[..., 1])

    def rule(self, turning: int) -> Rule:
        disc, weights = disc_rule(turning)
        return Rule(self.from_disc(disc), weights * self.width)

    def edge_rule(self, turning: int) -> Rule:
        # An edge has no taper to hide its highest harmonics, so it takes a few more.
        disc = ring(2 * int(harmonics(harmonics(turning)) / 2) + 8, 1.0)
        steps = 2 * np.pi / len(disc) * disc[:, ::-1] * [-1, 1]
        return Rule(self.from_disc(disc), self.from_disc(steps))


@dataclass(frozen=True)
class PolygonalRim(Rim):
    """A rim whose `shape` spans −1 to 1 both ways, and is crossed once by each ray from 0."""

    shape: Polygon
    width: float = 1.0

    @property
    def area(self) -> float:
        return self.shape.area * self.width

    @cached_property
    def outline(self) -> Polygon:
        return Polygon.through(self.shape.vertices * self.half_extents)

    @cached_property
    def _sectors(self) -> tuple[Real, Real]:
        """The rising angles at which the sides of `shape` start, and each side's n in n·ρ = 1."""
        vertices, sides = self.shape.vertices, self.shape.sides
        angles = np.arctan2(vertices[:, 1], vertices[:, 0])
        normals = sides[:, ::-1] * [1, -1] / cross(vertices, sides)[:, None]
        return np.sort(angles), normals[angles.argsort()]

    def _radius_in_shape(self, points: Real) -> Real:
        angles, normals = self._sectors
        sides = angles.searchsorted(np.arctan2(points[..., 1], points[..., 0])) - 1
        return np.sum(normals[sides] * points, axis=-1)

    def from_disc(self, disc: Real) -> Real:
        scale = np.linalg.norm(disc, axis=-1) / np.maximum(self._radius_in_shape(disc), 1e-300)
        return disc * scale[..., None] * self.half_extents

    def relative_radius(self, points: Real) -> Real:
        return self._radius_in_shape(points / self.half_extents)

    def rule(self, turning: int) -> Rule:
        return polygon_rule(self.outline, turning / self.stretch)

    def edge_rule(self, turning: int) -> Rule:
        return self.outline.edge_rule(turning / self.stretch + 8)


SQUARE = Polygon.through([[1, 1], [-1, 1], [-1, -1], [1, -1]])


@dataclass(frozen=True)
class RectangularRim(PolygonalRim):
    shape: Polygon = SQUARE

    def rule(self, turning: int) -> Rule:
        """Gauss-Legendre each way, which takes fewer nodes than a polygon's rule."""
        (x, along_x), (y, along_y) = (
            interval_rule(2.1 * (turning + 1) * half / self.stretch) for half in self.half_extents
        )
        nodes = np.stack(np.meshgrid(2 * x - 1, 2 * y - 1, indexing="ij"), axis=-1).reshape(-1, 2)
        return Rule(nodes * self.half_extents, self.area * np.outer(along_x, along_y).ravel())


@lru_cache(maxsize=16)
def superelliptic_rim(exponent: float, width: float = 1.0) -> Rim:
    """The rim |x/width|ⁿ + |y|ⁿ = 1, for the `exponent` n."""
    if exponent == 2:
        return EllipticalRim(width)
    spokes = ring(CURVE_VERTICES, 1.0)
    shape = spokes / np.linalg.norm(spokes, exponent, axis=1, keepdims=True)
    return PolygonalRim(Polygon.through(shape), width)


CIRCLE = EllipticalRim()
