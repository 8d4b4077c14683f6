"""The baseline for a contour beam: one elliptical beam from a small reflector and one horn."""

from dataclasses import dataclass

import numpy as np
import shapely

from ..types import Real, decibels
from .region import Coverage

EFFICIENCY = 0.65
HALF_POWER_WIDTH = np.radians(70)
"""Typical values for a horn-fed reflector: its η, and its beamwidth times D/λ."""


@dataclass(frozen=True)
class EllipticalBeam:
    """An ideal elliptical beam. `heading_deg` is that of its long axis, from +α towards +β."""

    aperture_wl: tuple[float, float]
    """The reflector's size across the beam's long axis, and along it."""
    alpha_deg: float
    beta_deg: float
    heading_deg: float
    gain_max_dbi: float
    gain_min_dbi: float
    nu: float


def enclosing_ellipse(points: Real) -> tuple[Real, Real, Real]:
    """The minimum-area ellipse around `points` (n, 2), by Titterington's multiplicative algorithm.

    Gives its centre, its semi-axes in ascending order, and their directions as columns.
    """
    scaled = (points - points.mean(axis=0)) / np.ptp(points)
    lifted = np.column_stack([scaled, np.ones(len(points))])
    weights = np.full(len(points), 1 / len(points))
    for _ in range(500):
        weights *= np.vecdot(lifted @ np.linalg.inv(lifted.T * weights @ lifted), lifted) / 3
    centre = weights @ points
    variances, axes = np.linalg.eigh((points - centre).T * weights @ (points - centre))
    reach = np.sum(((points - centre) @ axes) ** 2 / variances, axis=1).max()
    return centre, np.sqrt(variances * reach), axes


def ellipse_round(region: shapely.Geometry) -> tuple[Real, Real, Real]:
    return enclosing_ellipse(shapely.get_coordinates(region.convex_hull))


def elliptical_beam(coverage: Coverage) -> EllipticalBeam:
    """The Gaussian beam with the maximum edge-of-coverage gain.

    If the beam's power falls by exp(−x) at the ellipse that encloses the coverage, the gain there
    is proportional to x exp(−x). The optimum is x = 1, or 4.34 dB below the peak.
    """
    centre, semi_axes, axes = ellipse_round(coverage.region)
    across, along = HALF_POWER_WIDTH / (2 * semi_axes * np.sqrt(np.log(2)))
    peak = EFFICIENCY * np.pi**2 * across * along
    heading = np.degrees(np.arctan2(axes[1, 1], axes[0, 1]))
    return EllipticalBeam(
        aperture_wl=(float(across), float(along)),
        alpha_deg=float(np.degrees(centre[0])),
        beta_deg=float(np.degrees(centre[1])),
        heading_deg=float((heading + 90) % 180 - 90),
        gain_max_dbi=float(decibels(peak)),
        gain_min_dbi=float(decibels(peak / np.e)),
        nu=float(peak / np.e * coverage.solid_angle / (4 * np.pi)),
    )
