"""A smooth surface through scattered heights over the unit disc."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from ..types import Index, Real

MOST_INTERVALS = 100
"""Across the diameter. Points that lie closer than this resolves are averaged."""

SLOPE_SMOOTHING = 0.2
"""Slopes leave out ripples of a shorter period than this, in radii.

They steer rays, and a scanner's noise has steep slopes that turn no wave. The fields' phases come
from the heights, which keep all of their detail.
"""

BLOCK = 100_000


def _basis(places: Real, intervals: int) -> tuple[Index, Real, Real]:
    """The four cubic B-splines (n, 4) that reach each place: numbers, values and derivatives."""
    along = (places + 1) * intervals / 2
    first = np.clip(along.astype(int), 0, intervals - 1)
    t = along - first
    s = 1 - t
    values = [s**3, 4 - t * t * (6 - 3 * t), 4 - s * s * (6 - 3 * s), t**3]
    slopes = [-s * s, t * (3 * t - 4), s * (4 - 3 * s), t * t]
    return (
        first[:, None] + np.arange(4),
        np.stack(values, 1) / 6,
        np.stack(slopes, 1) * intervals / 4,
    )


def _quadratics(x: Real, y: Real, bias: float = 0.0) -> Real:
    return np.stack([np.ones_like(x), x, y, x * y, x * x - bias, y * y - bias], axis=-1)


@dataclass(frozen=True, eq=False)
class Spline:
    """Cubic B-splines on even knots over the square round the unit disc.

    Heights come from the coefficients `sharp`, and slopes from `smooth`.
    """

    sharp: Real
    smooth: Real

    @property
    def intervals(self) -> int:
        return len(self.sharp) - 3

    def height_and_slopes(self, disc: Real) -> Real:
        """Rows (3, n) of the height and its two slopes at points (n, 2)."""
        out = np.empty((3, len(disc)))
        for start in range(0, len(disc), BLOCK):
            part = slice(start, start + BLOCK)
            (i, x, dx), (j, y, dy) = (_basis(places, self.intervals) for places in disc[part].T)
            near = i[:, :, None], j[:, None]
            sharp, smooth = self.sharp[near], self.smooth[near]
            sums = (sharp, x, y), (smooth, dx, y), (smooth, x, dy)
            out[:, part] = [np.einsum("nij,ni,nj->n", *terms) for terms in sums]
        return out


def _design_matrix(disc: Real, intervals: int) -> Any:
    from scipy import sparse

    size = intervals + 3
    (i, x, _), (j, y, _) = (_basis(places, intervals) for places in disc.T)
    columns, values = size * i[:, :, None] + j[:, None], x[:, :, None] * y[:, None]
    starts = 16 * np.arange(len(disc) + 1)
    return sparse.csr_array((values.ravel(), columns.ravel(), starts), (len(disc), size**2))


def _bending(size: int) -> Any:
    """A thin plate's energy, h_xx² + 2 h_xy² + h_yy², in differences of the coefficients."""
    from scipy import sparse

    differences = (sparse.csr_array(np.diff(np.eye(size), order, axis=0)) for order in range(3))
    level, slope, curve = (matrix.T @ matrix for matrix in differences)
    return sparse.kron(curve, level) + 2 * sparse.kron(slope, slope) + sparse.kron(level, curve)


def _solve_banded(matrix: Any, right: Real) -> Real:
    from scipy import linalg, sparse

    lower = sparse.tril(matrix, format="coo")
    bands = np.zeros(((lower.row - lower.col).max() + 1, len(right)), order="F")
    bands[lower.row - lower.col, lower.col] = lower.data
    return linalg.solveh_banded(bands, right, lower=True, overwrite_ab=True)


def _least_smoothing(disc: Real, spacing: float) -> float:
    """Next to none for a grid. Uneven points need more, or noise on a close pair swings the fit."""
    from scipy.spatial import KDTree

    few = disc[:: len(disc) // 2000 + 1]
    nearest = KDTree(disc, balanced_tree=False).query(few, k=2)[0][:, 1]
    return float(max(2.2 * (spacing - np.quantile(nearest, 0.05)), 0.3 * spacing))


def fit_spline(disc: Real, heights: Real, smoothing: float = 0.0) -> Spline:
    """The thin plate through `heights` (n,) above points (n, 2) of the unit disc.

    A ripple whose period is `smoothing` radii keeps half of its height; finer ones vanish. The
    plate bends about the best quadratic, so that defocus and astigmatism are exact to the rim.
    """
    spacing = float(np.sqrt(np.pi / len(disc)))
    intervals = int(min(np.ceil(4 / spacing), MOST_INTERVALS))
    size, step = intervals + 3, 2 / intervals
    smoothing = max(smoothing, _least_smoothing(disc, spacing), step / 2)

    trend = np.linalg.lstsq(_quadratics(*disc.T), heights)[0]
    rest = heights - _quadratics(*disc.T) @ trend
    normal, right = 0, np.zeros(size**2)
    for start in range(0, len(disc), BLOCK):
        design = _design_matrix(disc[start : start + BLOCK], intervals)
        normal, right = normal + design.T @ design, right + rest[start : start + BLOCK] @ design

    knots = step * np.arange(-1, size - 1) - 1
    # A B-spline's own spread adds step²/3 to a square.
    quadratic = _quadratics(*np.meshgrid(knots, knots, indexing="ij"), bias=step**2 / 3) @ trend

    def plate(period: float) -> Real:
        stiffness = (step / spacing) ** 2 * (period / (2 * np.pi * step)) ** 4
        bent = _solve_banded(normal + stiffness * _bending(size), right)
        return quadratic + bent.reshape(size, size)

    return Spline(plate(smoothing), plate(max(smoothing, SLOPE_SMOOTHING)))
