"""A paraboloid in any position, the errors of points about it, and the one that fits them best."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ..types import WAVENUMBER, Real, decibels, unit_vectors

MAX_FOCAL_RATIO = 1e3
"""The maximum focal length of a fit, as a multiple of the points' extent."""


class SurfaceErrors(NamedTuple):
    along_z: float
    half_path: float


@dataclass(frozen=True, eq=False)
class Paraboloid:
    """A paraboloid whose axis runs from its vertex through `focus` (3,) to `direction` (α, β)."""

    focal_length: float
    focus: Real
    direction: Real

    @classmethod
    def at_origin(cls, focal_length: float) -> "Paraboloid":
        return cls(focal_length, np.zeros(3), np.zeros(2))

    @property
    def axis(self) -> Real:
        return unit_vectors(self.direction)

    @property
    def vertex(self) -> Real:
        return self.focus - self.focal_length * self.axis

    def half_path_errors(self, points: Real) -> Real:
        """Half of each point's (n, 3) shortfall from the ideal path 2f = |P − F| − axis·(P − F)."""
        rays = points - self.focus
        return self.focal_length - (np.linalg.norm(rays, axis=-1) - rays @ self.axis) / 2

    def height_errors(self, points: Real) -> Real:
        """How far each point (n, 3) lies above it, along z."""
        rays, axis = points - self.focus, self.axis
        # The height h solves |ray − h ẑ| = 2f + axis·(ray − h ẑ), which is quadratic in h.
        directrix = 2 * self.focal_length + rays @ axis
        a, b = 1 - axis[2] ** 2, directrix * axis[2] - rays[:, 2]
        c = directrix**2 - np.sum(rays**2, axis=-1)
        return c / (b + np.sqrt(np.maximum(b * b + a * c, 0)))

    def rms_errors(self, points: Real, weights: Real | None = None) -> SurfaceErrors:
        """The RMS errors of points (n, 3), weighted by their areas `weights` (n,)."""
        squares = np.array([self.height_errors(points), self.half_path_errors(points)]) ** 2
        return SurfaceErrors(*np.sqrt(np.average(squares, axis=1, weights=weights)).tolist())


def upright_fit(points: Real) -> Paraboloid | None:
    """The least-squares paraboloid with its axis along +z; None if it does not open towards +z."""
    centre, extent = points.mean(axis=0), np.ptp(points[:, :2], axis=0).max()
    if not extent > 1e-12 * np.abs(points).max():
        return None
    x, y, z = ((points - centre) / extent).T
    terms = np.stack([np.ones_like(x), x, y, x * x + y * y], axis=-1)
    (level, *slopes, curvature), _, rank, _ = np.linalg.lstsq(terms, z, rcond=1e-6)
    if rank < 4 or not 1 / MAX_FOCAL_RATIO < 4 * curvature < MAX_FOCAL_RATIO:
        return None
    f, under_vertex = 1 / (4 * curvature), -np.array(slopes) / (2 * curvature)
    focus = np.array([*under_vertex, level - curvature * under_vertex @ under_vertex + f])
    return Paraboloid(float(f * extent), centre + extent * focus, np.zeros(2))


def best_fit(points: Real, weights: Real | None = None) -> Paraboloid | None:
    """The paraboloid of minimum RMS half-path error, by Levenberg-Marquardt; None if none fits."""
    start = upright_fit(points) if len(points) >= 6 else None
    if start is None:
        return None
    from scipy.optimize import least_squares  # slow to import

    size = start.focal_length
    scale = (1 if weights is None else np.sqrt(weights / weights.mean())) / size

    def moved(by: Real) -> Paraboloid:
        return Paraboloid(float(size * (1 + by[0])), start.focus + size * by[1:4], by[4:])

    def misfit(by: Real) -> Real:
        return scale * moved(by).half_path_errors(points)

    return moved(least_squares(misfit, np.zeros(6), method="lm", max_nfev=400).x)


def ruze_loss_db(half_path_rms: float) -> float:
    """Ruze's gain loss exp(−(4π ε)²) for a half-path RMS of ε wavelengths, in positive dB."""
    return float(decibels(np.e) * (2 * WAVENUMBER * half_path_rms) ** 2)
