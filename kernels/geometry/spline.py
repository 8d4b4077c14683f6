"""A smooth surface through scattered heights over the unit disc: a penalised B-spline fit.

SciPy is slow to import, so each function imports what it needs: most designs have no such surface.
"""

from dataclasses import dataclass
from typing import Any

import numpy as np

from ..types import Real

MAX_INTERVALS = 100
"""Knot intervals across the diameter. Points closer together than one interval are averaged."""

SLOPE_SMOOTHING = 0.2
"""Slopes leave out ripples of a shorter period than this, in radii.

Slopes set the directions of rays, and a scanner's noise has steep slopes that do not deflect a real
wave. The fields' phases come from the heights, which keep all of their detail.
"""

BLOCK = 100_000


def _knots(intervals: int) -> Real:
    return 2 * np.arange(-3, intervals + 4) / intervals - 1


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
        from scipy.interpolate import NdBSpline

        knots, step = _knots(self.intervals), 2 / self.intervals
        # A derivative is a spline of lower degree, which is quicker to evaluate as such.
        splines = (
            NdBSpline((knots, knots), self.sharp, 3),
            NdBSpline((knots[1:-1], knots), np.diff(self.smooth, axis=0) / step, (2, 3)),
            NdBSpline((knots, knots[1:-1]), np.diff(self.smooth, axis=1) / step, (3, 2)),
        )
        return np.stack([spline(disc) for spline in splines])


def _design_matrix(disc: Real, intervals: int) -> Any:
    from scipy.interpolate import NdBSpline

    matrix = NdBSpline.design_matrix(disc, (_knots(intervals),) * 2, 3)
    # SciPy leaves out the last columns if no point lies in that corner of the square.
    matrix.resize(len(disc), (intervals + 3) ** 2)
    return matrix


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


def _min_smoothing(disc: Real, spacing: float) -> float:
    """The least smoothing that keeps noise on a close pair of points from distorting the fit."""
    from scipy.spatial import KDTree

    few = disc[:: len(disc) // 2000 + 1]
    nearest = KDTree(disc, balanced_tree=False).query(few, k=2)[0][:, 1]
    return float(max(2.2 * (spacing - np.quantile(nearest, 0.05)), 0.3 * spacing))


def fit_spline(
    disc: Real, heights: Real, smoothing: float = 0.0, area: float = np.pi, is_noisy: bool = True
) -> Spline:
    """The thin-plate smoothing spline for `heights` (n,) above points (n, 2) of the unit disc.

    The points may fill another aperture of this `area`, within the square round that disc.
    A ripple whose period is `smoothing` radii keeps half of its height; finer ones vanish. The
    plate bends about the best quadratic, so that defocus and astigmatism are exact to the rim.
    """
    spacing = float(np.sqrt(area / len(disc)))
    intervals = int(min(np.ceil(4 / spacing), MAX_INTERVALS))
    size, step = intervals + 3, 2 / intervals
    smoothing = max(smoothing, _min_smoothing(disc, spacing), step / 2)

    trend = np.linalg.lstsq(_quadratics(*disc.T), heights)[0]
    rest = heights - _quadratics(*disc.T) @ trend
    normal, right = 0, np.zeros(size**2)
    for start in range(0, len(disc), BLOCK):
        design = _design_matrix(disc[start : start + BLOCK], intervals)
        normal, right = normal + design.T @ design, right + rest[start : start + BLOCK] @ design

    centres = _knots(intervals)[2:-2]
    # A B-spline's own spread adds step²/3 to a square.
    quadratic = _quadratics(*np.meshgrid(centres, centres, indexing="ij"), bias=step**2 / 3) @ trend

    def plate(period: float) -> Real:
        stiffness = (step / spacing) ** 2 * (period / (2 * np.pi * step)) ** 4
        bent = _solve_banded(normal + stiffness * _bending(size), right)
        return quadratic + bent.reshape(size, size)

    sharp = plate(smoothing)
    return Spline(sharp, plate(max(smoothing, SLOPE_SMOOTHING)) if is_noisy else sharp)
