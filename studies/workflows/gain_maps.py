"""Gain maps, and their contours in the antenna's directions and on the ground."""

import warnings
from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np
import shapely

from ...common.errors import FocalisWarning
from ...common.progress import counted
from ...kernels.antenna import Antenna
from ...kernels.coverage.globe import Region, merged, repaired
from ...kernels.patterns import field_map
from ...kernels.po.clusters import Clusters
from ...kernels.types import Complex, Real, decibels
from ..build.design import Design
from ..inputs.coverage import satellite_view

# Angles here are in units of λ/D, which is about a beam's width.
STEP = 1 / 12
MARGIN = 6.7
MAIN_LOBE = 2.0

MAX_SAMPLES = 1501
"""The maximum number of samples along a side of a map."""

MAX_ANGLE = np.radians(45)


@dataclass(frozen=True, eq=False)
class GainMap:
    """Co-polar gain (len(beta), len(alpha)) on a grid of directions, in radians."""

    alpha: Real
    beta: Real
    gain_dbi: Real

    @property
    def peak_dbi(self) -> float:
        return float(self.gain_dbi.max())

    @property
    def peak(self) -> Real:
        row, column = np.unravel_index(self.gain_dbi.argmax(), self.gain_dbi.shape)
        return np.array([self.alpha[column], self.beta[row]])


@dataclass(frozen=True, eq=False)
class Contour:
    """Where the gain is at least `level_dbi`: in (α, β) and, with a satellite, on the ground."""

    level_dbi: float
    directions: Region
    ground: Region | None


def served_directions(design: Design) -> Real:
    """The beams and the outline's corners (n, 2)."""
    if design.coverage is None:
        return design.beams
    return np.concatenate([design.beams, design.coverage.vertices])


def window(around: Real, margin: float) -> tuple[Real, Real]:
    """The minimum and maximum (α, β) within `margin` of directions (n, 2)."""
    low, high = around.min(axis=0) - margin, around.max(axis=0) + margin
    return np.maximum(low, -MAX_ANGLE), np.minimum(high, MAX_ANGLE)


def _axes(antenna: Antenna, around: Real, margin: float) -> tuple[Real, Real]:
    low, high = window(around, margin)
    # Odd counts put a sample on a single beam's own direction.
    counts = 2 * np.ceil((high - low) * antenna.dish.largest_extent / STEP / 2).astype(int) + 1
    alpha, beta = map(np.linspace, low, high, np.minimum(counts, MAX_SAMPLES))
    return alpha, beta


def gain_map(
    design: Design,
    antenna: Antenna,
    weights: Complex,
    around: Real | None = None,
    margin: float | None = None,
) -> GainMap:
    """The co-polar gain of any excitations on a grid of directions.

    Args:
        design: Such as `study.design`.
        antenna: An antenna with positions, such as the first item of `clusters.feed_of(beam)`.
        weights: The complex excitations (elements,), with Σ|a|² = 1.
        around: Directions (n, 2) that the map must cover, as (α, β) in radians. By default the
            whole coverage.
        margin: How far the map extends beyond them, in radians. By default 6.7 λ/D.

    Returns:
        `alpha` (m,) and `beta` (k,) in radians, and `gain_dbi` (k, m).
    """
    around = served_directions(design) if around is None else around
    alpha, beta = _axes(antenna, around, margin or MARGIN / antenna.dish.smallest_extent)
    return GainMap(alpha, beta, decibels(np.abs(field_map(antenna, weights, alpha, beta).co) ** 2))


def best_beam_map(design: Design, clusters: Clusters) -> GainMap:
    """The co-polar gain of the best beam at each point. Each beam counts only near its main lobe.

    Args:
        design: Such as `performance.design`.
        clusters: Such as `performance.clusters`.

    Returns:
        `alpha` (m,) and `beta` (k,) in radians, and `gain_dbi` (k, m). Far from every beam the gain
        reads −300 dBi.
    """
    reach = MAIN_LOBE / clusters.antenna.dish.smallest_extent + (design.beam_spacing or 0)
    alpha, beta = _axes(clusters.antenna, served_directions(design), reach)
    best = np.zeros((len(beta), len(alpha)))
    for beam, direction in enumerate(counted(clusters.beams)):
        columns, rows = (
            slice(
                max(np.searchsorted(axis, at - reach) - 1, 0), np.searchsorted(axis, at + reach) + 1
            )
            for axis, at in zip((alpha, beta), direction, strict=True)
        )
        field = field_map(*clusters.feed_of(beam), alpha[columns], beta[rows])
        best[rows, columns] = np.maximum(best[rows, columns], np.abs(field.co) ** 2)
    return GainMap(alpha, beta, decibels(best))


def region_above(gains: GainMap, level_dbi: float) -> Region:
    from contourpy import contour_generator

    # The field's size is close to linear between samples even beside a null, and decibels are not.
    tracer = contour_generator(
        gains.alpha, gains.beta, 10 ** ((gains.gain_dbi - level_dbi) / 20), fill_type="OuterOffset"
    )
    polygons = []
    for points, offsets in zip(*tracer.filled(1, np.inf), strict=True):
        outline, *holes = np.split(points, offsets[1:-1])
        polygons.append(shapely.Polygon(outline, holes))
    return merged(repaired(polygons))


def gain_contours(design: Design, gains: GainMap, levels_dbi: Iterable[float]) -> list[Contour]:
    """The regions in which the gain is at or above given levels.

    Args:
        design: Such as `study.design`. It gives the satellite, if there is one.
        gains: From `gain_map` or `best_beam_map`.
        levels_dbi: The contour levels.

    Returns:
        One contour a level, with shapely polygons: `directions` as (α, β) in radians, and `ground`
        as longitude and latitude in degrees, or None without a satellite. The polygons are empty if
        the level is never reached.
    """
    view = satellite_view(design.settings.coverage, design.files)
    frame = shapely.box(gains.alpha[0], gains.beta[0], gains.alpha[-1], gains.beta[-1]).exterior
    edge = (frame.intersection(view.disc) if view else frame).buffer(1e-9)
    contours = []
    for level in levels_dbi:
        directions = region_above(gains, level)
        if directions.intersects(edge):
            message = f"the {level:.2f} dBi contour is cut off by the edge of the computed map"
            warnings.warn(message, FocalisWarning, stacklevel=2)
        ground = view.region_on_ground(directions) if view else None
        contours.append(Contour(float(level), directions, ground))
    return contours
