"""What a maker asks of a shaped dish: how sharply it bends, and how far it is from a paraboloid."""

from dataclasses import dataclass, replace
from functools import lru_cache
from typing import ClassVar

import numpy as np
import shapely

from ..beamforming.active_set import DB, UNUSED
from ..geometry.dish import Dish
from ..geometry.paraboloid import Paraboloid, best_fit
from ..geometry.quadrature import ring
from ..geometry.rim import Rim
from ..optimize.multipliers import SmoothMax
from ..optimize.problem import Smoothed
from ..po.mesh import dish_mesh
from ..types import Complex, Index, Real, decibels
from .modes import Modes, Samples, Shape, Shaped

SECOND_DERIVATIVES = ((2, 0), (1, 1), (0, 2))

STEP = 0.45
"""The samples' step in radians of the finest mode, whose peaks are then seen within 2.5%."""

MAX_ACTIVE, SPREAD_ACTIVE = 600, 400
"""The optimiser sees the sharpest samples, and some more from all over the dish."""


@lru_cache(maxsize=4)
def _places(rim: Rim, wavenumber: float) -> Real:
    step = STEP / wavenumber
    ticks = np.linspace(-1, 1, int(2 / step) + 2)
    grid = np.stack(np.meshgrid(ticks, ticks), axis=-1).reshape(-1, 2)
    edge = rim.from_disc(ring(int(4 * np.pi / step), 1.0)) / rim.stretch
    return np.vstack([grid[rim.relative_radius(grid * rim.stretch) < 1], edge])


class _Bends:
    """The larger principal curvature at `places`, in 1/λ, for surfaces near to that of `shape`."""

    def __init__(self, dish: Dish, shape: Shape, places: Real) -> None:
        self._at, self._radius = Samples(shape.modes, places, 2, np.float32), dish.mesh_radius
        self._paraboloid = np.array([[1], [0], [1]]) / (2 * dish.focal_length)
        ideal = replace(dish, deformation=None).surface_over_aperture(places * dish.rim.stretch)[1]
        p = self._at(shape.spline, 1, 0) - ideal[:, 0]
        q = self._at(shape.spline, 0, 1) - ideal[:, 1]
        # Second derivatives along two unit tangents at right angles, over the normal's length.
        norm = np.sqrt(1 + p * p + q * q)
        fold = 1 / (norm * (1 + norm))
        a, b, c = 1 - fold * p * p, -fold * p * q, 1 - fold * q * q
        mean = [(a * a + b * b) / 2, b * (a + c), (b * b + c * c) / 2]
        saddle = [(a * a - b * b) / 2, b * (a - c), (b * b - c * c) / 2]
        self._parts = np.array([mean, saddle, [a * b, a * c + b * b, b * c]]) / norm

    def __call__(self, spline: Real) -> Real:
        second = np.array([self._at(spline, *order) for order in SECOND_DERIVATIVES])
        second = second / self._radius + self._paraboloid
        mean, saddle, twist = np.einsum("ijn,jn->in", self._parts, second)
        uneven = np.sqrt(saddle * saddle + twist * twist + 1e-30)
        self._slopes = np.array([np.sign(mean), saddle / uneven, twist / uneven])
        return np.abs(mean) + uneven

    def adjoint(self, pulls: Real) -> Real:
        """The gradient along the spline of Σ pulls × the last call's values."""
        second = np.einsum("ijn,in->jn", self._parts, self._slopes * pulls / self._radius)
        pairs = zip(second, SECOND_DERIVATIVES, strict=True)
        return np.sum([self._at.adjoint(part, *order) for part, order in pairs], axis=0)


def fine_places(modes: Modes) -> Real:
    return _places(modes.rim, float(modes.wavenumbers[-1]))


def min_curvature_radius(dish: Dish, shape: Shape) -> float:
    """The smallest radius of curvature within the rim, convex or concave, in wavelengths."""
    return float(1 / _Bends(dish, shape, fine_places(shape.modes))(shape.spline).max())


def paraboloid_radius(dish: Dish) -> float:
    """The paraboloid's smallest radius of curvature, which is where it is nearest to its axis."""
    edge = dish.radius * dish.rim.outline.vertices + [0, dish.centre_y]
    inside = dish.rim.relative_radius(np.array([0, -dish.centre_y / dish.radius])) < 1
    nearest = 0.0 if inside else shapely.LinearRing(edge).distance(shapely.Point(0, 0))
    return float(np.hypot(2 * dish.focal_length, nearest))


class Curvature(Smoothed):
    """The maximum curvature in dB over 1/λ, as an `Extreme` that is its own smoothed form.

    The optimiser sets `shape` before each call, and takes the gradient from `along_spline`.
    """

    couples: ClassVar[bool] = True

    def __init__(self, dish: Dish, shape: Shape) -> None:
        self._dish, self.shape, self._places = dish, shape, fine_places(shape.modes)
        self.along_spline: Real | float = 0.0
        self.forget()

    def smoothed(self, beams: Index) -> "Curvature":
        return self

    def values(self, weights: Complex, powers: Real) -> Real:
        return -decibels([min_curvature_radius(self._dish, self.shape)])

    def update(self, weights: Complex, powers: Real) -> Real:
        every = _Bends(self._dish, self.shape, self._places)(self.shape.spline)
        chosen = self.maximum.memory[0] > 0
        chosen[every.argsort()[-MAX_ACTIVE:]] = True
        chosen[:: len(every) // SPREAD_ACTIVE | 1] = True
        self._active = np.flatnonzero(chosen)
        self._bends = _Bends(self._dish, self.shape, self._places[self._active])
        return decibels(every.max(keepdims=True))

    def __call__(self, weights: Complex, powers: Real, sharpness: float) -> Real:
        self._last, self.along_spline = self._bends(self.shape.spline), 0.0
        levels = np.full((1, len(self._places)), UNUSED, float)
        levels[0, self._active] = DB * np.log(self._last)
        return self.maximum(levels, sharpness)

    def gradient(self, slopes: Real) -> tuple[Complex, float]:
        pulls = slopes * self.maximum.shares[0, self._active] * DB / self._last
        self.along_spline = self._bends.adjoint(pulls)
        return np.zeros((), complex), 0.0

    def forget(self) -> None:
        self.maximum = SmoothMax(np.array([MAX_ACTIVE]), len(self._places))


@dataclass(frozen=True)
class SurfaceForm:
    """A dish's form in wavelengths. Departures are along z from `best_fit`, weighted by area."""

    curvature_radius: float
    departure_rms: float
    departure_peak: float
    height_rms: float
    """Above the dish's own paraboloid."""
    best_fit: Paraboloid


def surface_form(surface: Shaped) -> SurfaceForm:
    dish, modes = replace(surface.ideal, deformation=surface, shadows=()), surface.shape.modes
    mesh = dish_mesh(dish, 2 * modes.wavenumbers[-1])
    ideal = Paraboloid.at_origin(dish.focal_length)
    fit = best_fit(mesh.points, mesh.weights) or ideal
    points, _ = dish.surface_over_aperture(fine_places(modes) * dish.rim.stretch)
    return SurfaceForm(
        min_curvature_radius(dish, surface.shape),
        fit.rms_errors(mesh.points, mesh.weights).along_z,
        float(np.abs(fit.height_errors(points)).max()),
        ideal.rms_errors(mesh.points, mesh.weights).along_z,
        fit,
    )
