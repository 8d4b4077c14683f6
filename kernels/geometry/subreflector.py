"""The subreflector: part of a conic of revolution, with one focus at the dish's."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Literal

import numpy as np

from ...common.errors import InputError
from ..types import Real
from .pose import Triple
from .rays import Rays

Kind = Literal["gregorian", "cassegrain", "dragone", "confocal"]


def magnification(kind: Kind, eccentricity: float) -> float:
    """The tangent of an axial ray cone's half-angle at the dish, over that at the feed."""
    ratio = (1 + eccentricity) / abs(1 - eccentricity)
    return 1 / ratio if kind == "dragone" else ratio


def balancing_tilt(kind: Kind, eccentricity: float, offset_angle: float) -> float:
    """The axis tilt that cancels cross-polarisation: the Mizuguchi-Dragone condition.

    It centres the equivalent paraboloid. `offset_angle` is that of the dish's centre at its focus.
    """
    squared, offset = magnification(kind, eccentricity) ** -2, np.tan(offset_angle / 2)
    discriminant = (1 - squared) ** 2 - 4 * squared * offset**2
    if discriminant < 0:
        raise InputError(
            "no tilt of this subreflector cancels the cross-polarisation of so large an offset"
        )
    root = 1 - squared + np.copysign(np.sqrt(discriminant), 1 - squared)
    return float(2 * np.arctan(-2 * squared * offset / root))


@dataclass(frozen=True)
class Subreflector:
    """A conic: in its `frame` (x, t, s), the surface ρ² − 2R (s − v) + (1 − e²)(s − v)² = 0.

    ρ² = x² + t², v is the `vertex` and R the signed `curvature_radius` there. The rim is an ellipse
    as seen along the axis s. `shift` moves the surface, along the dish's axes.
    """

    kind: Kind
    eccentricity: float
    vertex: float
    curvature_radius: float
    axis_tilt: float = 0.0
    rim_centre: float = 0.0
    rim_width: float = 0.0
    rim_height: float = 0.0
    shift: Triple = (0.0, 0.0, 0.0)

    @classmethod
    def conic(
        cls, kind: Kind, eccentricity: float, foci_distance: float, axis_tilt: float
    ) -> "Subreflector":
        c = foci_distance / 2
        a = c / eccentricity * (-1 if kind == "dragone" else 1)
        return cls(kind, eccentricity, c - a, (a * a - c * c) / a, axis_tilt)

    @classmethod
    def confocal(cls, focal_length: float) -> "Subreflector":
        """A paraboloid that faces the dish, with this `focal_length` of its own."""
        return cls("confocal", 1.0, -focal_length, 2 * focal_length)

    @cached_property
    def frame(self) -> Real:
        """Its axes x, t and s as rows. The last points to the second focus."""
        cos, sin = np.cos(self.axis_tilt), np.sin(self.axis_tilt)
        return np.array([[1, 0, 0], [0, cos, sin], [0, sin, -cos]])

    @property
    def second_focus(self) -> Real:
        """The conic's other focus, without the shift."""
        semi_axis = self.curvature_radius / (1 - self.eccentricity**2)
        return 2 * (self.vertex + semi_axis) * self.frame[2]

    @property
    def half_axes(self) -> Real:
        return np.array([self.rim_width, self.rim_height]) / 2

    @property
    def max_radius(self) -> float:
        """How far from the axis the surface reaches. Only an ellipsoid ends."""
        closed = 1 - self.eccentricity**2
        return abs(self.curvature_radius) / closed**0.5 if closed > 0 else np.inf

    def _normals(self, local: Real) -> Real:
        """The lit side's normals at points (..., 3) of the frame, with an axial part of ±1."""
        along = self.curvature_radius - (1 - self.eccentricity**2) * (local[..., 2:] - self.vertex)
        return np.concatenate([-local[..., :2] / along, np.ones_like(along)], axis=-1)

    def surface_over_disc(self, disc: Real) -> tuple[Real, Real]:
        """Points and normals (..., 3) in the dish's frame, such that n̂ dS = normal dx dt."""
        across = disc * self.half_axes + [0, self.rim_centre]
        squared, radius = np.sum(across**2, axis=-1, keepdims=True), self.curvature_radius
        root = np.sqrt(1 - (1 - self.eccentricity**2) * squared / radius**2)
        local = np.concatenate([across, self.vertex + squared / (radius * (1 + root))], axis=-1)
        return local @ self.frame + self.shift, self._normals(local) @ self.frame

    def tangents(self, normals: Real) -> Real:
        """The steps (..., 2, 3) on the surface for a unit step in x and in t."""
        slopes = -(normals @ self.frame[:2].T)
        return self.frame[:2] + slopes[..., None] * self.frame[2]

    def reflect(self, rays: Rays) -> Rays:
        """Reflect `rays`, whatever the rim. Those that miss the lit side start at NaN."""
        starts = (rays.starts - self.shift) @ self.frame.T - [0, 0, self.vertex]
        headings = rays.headings @ self.frame.T
        radius, metric = self.curvature_radius, np.array([1, 1, 1 - self.eccentricity**2])
        a = headings**2 @ metric
        b = (starts * headings) @ metric - radius * headings[..., 2]
        c = starts**2 @ metric - 2 * radius * starts[..., 2]
        with np.errstate(invalid="ignore", divide="ignore"):
            # Of the two roots, this is the one at which the ray meets the lit side.
            root = np.sign(radius) * np.sqrt(b * b - a * c)
            length = np.where(b * root > 0, -c / (b + root), (root - b) / a)
            local = starts + length[..., None] * headings
            on_sheet = (length > 0) & (metric[2] * local[..., 2] / radius < 1)
            local = np.where(on_sheet[..., None], local, np.nan) + np.array([0, 0, self.vertex])
        normals = self._normals(local)
        along = 2 * np.vecdot(headings, normals) / np.vecdot(normals, normals)
        reflected = headings - along[..., None] * normals
        return Rays(local @ self.frame + self.shift, reflected @ self.frame)

    def scaled(self, ratio: float) -> "Subreflector":
        """The same subreflector at `ratio` times its frequency."""
        lengths = "vertex", "curvature_radius", "rim_centre", "rim_width", "rim_height"
        x, y, z = (ratio * part for part in self.shift)
        scaled = {name: ratio * getattr(self, name) for name in lengths}
        return replace(self, shift=(x, y, z), **scaled)
