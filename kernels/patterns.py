"""Far-field cuts and maps for any excitations, and a beam's peak, beamwidths and sidelobes."""

from dataclasses import dataclass

import numpy as np

from . import tuned
from .antenna import Antenna
from .po.chebyshev import ChebyshevBox, centre_phase
from .po.field_model import FarField
from .types import Complex, Real, decibels, unit_vectors

SAMPLES = 161
"""The number of samples along each side of the map that `beam_shape` searches."""


def _grid(alpha: Real, beta: Real) -> Real:
    return np.stack(np.meshgrid(alpha, beta), axis=-1)


def field_map(antenna: Antenna, weights: Complex, alpha: Real, beta: Real) -> FarField:
    """The far field on a grid of directions. A dense grid uses Chebyshev interpolation.

    Args:
        antenna: An antenna with positions, such as the first item of `clusters.feed_of(beam)`.
        weights: The complex excitations (elements,).
        alpha: The grid's values of α (m,), in radians.
        beta: The grid's values of β (n,), in radians.

    Returns:
        `co` and `cross`, each (n, m). If Σ|a|² = 1, |field|² is gain, as a ratio.
    """
    grid = _grid(alpha, beta)
    low, high = np.array([alpha.min(), beta.min()]), np.array([alpha.max(), beta.max()])
    box = ChebyshevBox.between(antenna, low, high, tail=6)
    # Near the horizon cos θ has a branch point, so Chebyshev interpolation fails.
    if box.size >= grid.size / 2 or unit_vectors(np.maximum(-low, high))[2] < 0.6:
        fields = np.array(tuned.field(antenna, weights, grid.reshape(-1, 2)))
        return FarField(*fields.reshape(2, *grid.shape[:2]))
    solved: Complex = np.array(tuned.field(antenna, weights, box.nodes), complex)
    solved *= centre_phase(antenna.dish, box.nodes).conj()
    series = box.series(solved.reshape(2, *box.terms))
    fields = box.basis(1, beta, float) @ series.swapaxes(1, 2) @ box.basis(0, alpha, float).T
    return FarField(*(fields * centre_phase(antenna.dish, grid)))


def cut(
    antenna: Antenna, weights: Complex, centre: Real, heading: float, offsets: Real
) -> FarField:
    """The far field along a straight line in the (α, β) plane.

    Args:
        antenna: An antenna with positions, such as the first item of `clusters.feed_of(beam)`.
        weights: The complex excitations (elements,).
        centre: A direction (2,) on the line, as (α, β) in radians.
        heading: The line's angle in radians: 0 is along α, and π/2 is along β.
        offsets: Angles (n,) from `centre` along the line, in radians.

    Returns:
        `co` and `cross`, each (n,). If Σ|a|² = 1, |field|² is gain, as a ratio.
    """
    directions = centre + np.outer(offsets, [np.cos(heading), np.sin(heading)])
    return tuned.field(antenna, weights, directions)


@dataclass(frozen=True)
class BeamShape:
    """A beam's peak, beamwidths and lobes. Levels in dB are relative to the co-polar peak."""

    peak_dbi: float
    alpha_deg: float
    beta_deg: float
    pointing_error_deg: float
    width_alpha_deg: float | None
    width_beta_deg: float | None
    """Both widths are between the half-power points of the cuts through the peak."""
    first_sidelobe_db: float | None
    """The highest sidelobe near the main lobe, in any plane."""
    cross_peak_db: float


def _lobe_peaks(level: Real) -> Real:
    """The local maxima of a map in dB, highest first, refined by parabolic interpolation."""
    inner = level[1:-1, 1:-1]
    is_top = np.ones(inner.shape, dtype=bool)
    for down, right in np.ndindex(3, 3):
        is_top &= inner >= level[down:, right:][: inner.shape[0], : inner.shape[1]]
    row, column = np.nonzero(is_top)
    tops = inner[row, column]
    heights = tops.copy()
    for before, after in (
        (level[row, column + 1], level[row + 2, column + 1]),
        (level[row + 1, column], level[row + 1, column + 2]),
    ):
        heights += (after - before) ** 2 / (8 * np.maximum(2 * tops - before - after, 1e-12))
    return np.sort(heights)[::-1]


def _half_power_width(offsets: Real, gain: Real) -> float | None:
    middle = len(gain) // 2
    width, half = 0.0, gain[middle] / 2
    for side in (gain[middle:], gain[middle::-1]):
        below = int(np.argmax(side < half))
        if below == 0:
            return None
        width += below - (half - side[below]) / (side[below - 1] - side[below])
    return float(np.degrees(width * (offsets[1] - offsets[0])))


def _window(antenna: Antenna, weights: Complex, centre: Real) -> tuple[Real, Real, Real]:
    """Offsets from `centre` that cover the main lobe and near sidelobes, and the gains there."""
    half, widest = 6 / antenna.dish.smallest_extent, 0.5
    while True:
        offsets = np.linspace(-1, 1, SAMPLES) * min(half, widest)
        co, cross = np.abs(field_map(antenna, weights, *(centre[:, None] + offsets))) ** 2
        border = max(co[[0, -1]].max(), co[:, [0, -1]].max())
        if border < co.max() / 100 or half >= widest:
            return offsets, co, cross
        half *= 1.6


def _refine_peak(antenna: Antenna, weights: Complex, near: Real, step: float) -> Real:
    """The direction of the peak within one `step` of `near`, from a quadratic fit in dB."""
    offsets = np.linspace(-step, step, 9)
    patch = _grid(offsets, offsets).reshape(-1, 2)
    level = decibels(np.abs(tuned.field(antenna, weights, near + patch).co) ** 2)
    a, b = patch.T / step
    terms = np.stack([a * a / 2, a * b, b * b / 2, a, b, np.ones_like(a)], axis=1)
    aa, ab, bb, slope_a, slope_b, _ = np.linalg.lstsq(terms, level)[0]
    shift = -np.linalg.pinv([[aa, ab], [ab, bb]]) @ [slope_a, slope_b]
    return near + step * np.clip(shift, -1, 1)


def beam_shape(antenna: Antenna, weights: Complex, direction: Real) -> BeamShape:
    """Find a beam's peak, half-power beamwidths, first sidelobe and cross-polar peak.

    Args:
        antenna: An antenna with positions, such as the first item of `clusters.feed_of(beam)`.
        weights: The complex excitations (elements,), with Σ|a|² = 1.
        direction: The intended direction (2,), as (α, β) in radians.

    Returns:
        The values in dBi, dB and degrees. A beamwidth or sidelobe that is not found is None.
    """
    offsets, co, cross = _window(antenna, weights, direction)
    row, column = np.unravel_index(co.argmax(), co.shape)
    near = direction + offsets[[column, row]]
    peak = _refine_peak(antenna, weights, near, offsets[1] - offsets[0])
    fine = np.linspace(offsets[0], offsets[-1], 4 * SAMPLES + 1)
    cuts = [np.abs(cut(antenna, weights, peak, h, fine).co) ** 2 for h in (0, np.pi / 2)]
    peak_dbi = float(decibels(cuts[0][len(fine) // 2]))
    # Ripples on the top of a broad beam are not sidelobes.
    lobes = _lobe_peaks(decibels(co)) - peak_dbi
    lobes = lobes[lobes < -3]
    return BeamShape(
        peak_dbi=peak_dbi,
        alpha_deg=float(np.degrees(peak[0])),
        beta_deg=float(np.degrees(peak[1])),
        pointing_error_deg=float(np.degrees(np.linalg.norm(peak - direction))),
        width_alpha_deg=_half_power_width(fine, cuts[0]),
        width_beta_deg=_half_power_width(fine, cuts[1]),
        first_sidelobe_db=float(lobes[0]) if len(lobes) else None,
        cross_peak_db=float(decibels(cross.max())) - peak_dbi,
    )
