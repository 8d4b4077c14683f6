"""Many Chebyshev series over one box of directions, each evaluated at its own points."""

from dataclasses import dataclass

import numpy as np

from ..jit import compiled, inlined, use_widest_vectors
from ..types import Complex, Index, Real
from .chebyshev import ChebyshevBox, blend

BLOCK = 128
LANES = 16
"""Points are evaluated in blocks, padded to whole vectors. The loops over them vectorise."""


@compiled
def _polynomials(places: Real, lanes: int, out: Real) -> None:
    """T_k(x) into the first `lanes` of `out` (terms, BLOCK), by the three-term recurrence."""
    use_widest_vectors()
    x = out[1]
    for lane in range(lanes):
        out[0, lane], x[lane] = 1, 0
    for lane in range(len(places)):
        x[lane] = min(max(places[lane], -1.0), 1.0)
    for term in range(2, len(out)):
        older, old, new = out[term - 2], out[term - 1], out[term]
        for lane in range(lanes):
            new[lane] = (x[lane] + x[lane]) * old[lane] - older[lane]


@inlined
def _add_line(row: Real, x: Real, y: Real, lanes: int, total: Real) -> None:
    """total += x Σ_j row[j] y[j]. Four terms in a pass keep the sums in registers."""
    whole = len(row) - len(row) % 4
    for j in range(0, whole, 4):
        a, b, c, d = row[j], row[j + 1], row[j + 2], row[j + 3]
        for lane in range(lanes):
            pairs = a * y[j, lane] + b * y[j + 1, lane], c * y[j + 2, lane] + d * y[j + 3, lane]
            total[lane] += x[lane] * (pairs[0] + pairs[1])
    for j in range(whole, len(row)):
        a = row[j]
        for lane in range(lanes):
            total[lane] += x[lane] * (a * y[j, lane])


@compiled
def _evaluate(planes: Real, rows: Index, starts: Index, x: Real, y: Real, out: Real) -> None:
    """For each owner, the series `planes[rows[owner]]` at its run of points, into `out`."""
    use_widest_vectors()
    _, parts, alpha_terms, beta_terms = planes.shape
    along_x = np.empty((alpha_terms, BLOCK), planes.dtype)
    along_y = np.empty((beta_terms, BLOCK), planes.dtype)
    total = np.empty(BLOCK, planes.dtype)
    for owner in range(len(rows)):
        for first in range(starts[owner], starts[owner + 1], BLOCK):
            last = min(first + BLOCK, starts[owner + 1])
            lanes = last - first + (first - last) % LANES
            _polynomials(x[first:last], lanes, along_x)
            _polynomials(y[first:last], lanes, along_y)
            for column in range(rows.shape[1]):
                for part in range(parts):
                    plane = planes[rows[owner, column], part]
                    for lane in range(lanes):
                        total[lane] = 0
                    for i in range(alpha_terms):
                        _add_line(plane[i], along_x[i], along_y, lanes, total)
                    for lane in range(last - first):
                        out[first + lane, column, part] = total[lane]


@dataclass(frozen=True, eq=False)
class Series:
    """Series as `planes` (s, parts, α terms, β terms): fields' two parts, or real powers."""

    box: ChebyshevBox
    planes: Real

    def _parts_at(self, rows: Index, owners: Index, directions: Real) -> Real:
        x, y = ((directions[:, k] - self.box.middle[k]) / self.box.half[k] for k in (0, 1))
        starts = owners.searchsorted(np.arange(len(rows) + 1))
        out = np.empty((len(x), rows.shape[1], self.planes.shape[1]), self.planes.dtype)
        _evaluate(self.planes, np.ascontiguousarray(rows, np.int64), starts, x, y, out)
        return out

    def fields_at(self, rows: Index, owners: Index, directions: Real) -> Complex:
        """The series `rows[owners]` (k, n) at `directions` (k, 2). `owners` must not fall."""
        if len(rows) > 1 or len(owners) < BLOCK or 2 * rows.size < len(self.planes):
            return self._parts_at(rows, owners, directions).view(np.complex64)[..., 0]
        # Most of the table at the same points is one large product, which BLAS does faster.
        along_alpha, along_beta = (self.box.basis(axis, directions[:, axis]) for axis in (0, 1))
        every = blend(along_alpha, along_beta, self.planes.reshape(2 * len(self.planes), -1).T)
        return every[:, rows[0]]

    def _power(self, parts: Real) -> Real:
        if self.planes.shape[1] == 1:
            return parts[:, 0]
        np.square(parts, out=parts)
        return parts[:, 0] + parts[:, 1]

    def power_at(self, owners: Index, directions: Real) -> Real:
        """The power (k,) of the series `owners`, or of the only one, at `directions` (k, 2)."""
        rows = np.arange(len(self.planes))[:, None]
        owners = owners if len(rows) > 1 else np.zeros_like(owners)
        return self._power(self._parts_at(rows, owners, directions)[:, 0])

    def on_grid(self, alpha: Real, beta: Real) -> Real:
        """The parts (s, parts, p, q) of each series on its grid, `alpha` (s, p) × `beta` (s, q)."""
        along_alpha, along_beta = (
            self.box.basis(axis, ticks, self.planes.dtype.type)[:, None]
            for axis, ticks in enumerate((alpha, beta))
        )
        return along_alpha @ self.planes @ along_beta.swapaxes(2, 3)

    def power_on_grid(self, alpha: Real, beta: Real) -> Real:
        """The power (s, p, q) on the same grids."""
        return self._power(self.on_grid(alpha, beta))


@dataclass(frozen=True, eq=False)
class Patches(Series):
    """Each series is over its own copy of the box, which is moved by one of `shifts` (s, 2)."""

    shifts: Real

    def power_at(self, owners: Index, directions: Real) -> Real:
        return super().power_at(owners, directions - self.shifts.take(owners, axis=0))

    def on_grid(self, alpha: Real, beta: Real) -> Real:
        return super().on_grid(alpha - self.shifts[:, :1], beta - self.shifts[:, 1:])
