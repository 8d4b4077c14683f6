"""Elements' far fields over a box of directions, as Chebyshev series.

A dish of finite size radiates a band-limited field. A few solved directions for each λ/D therefore
give the field anywhere between them, to better than the mesh's own error, at almost no cost.
Fields are referred to the dish's centre, which changes no gain.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from .antenna import Antenna
from .arrays import WAVENUMBER, Complex, Index, Real, unit_vectors
from .dish import Dish
from .errors import TooLarge
from .mesh import PROBES, Mesh, mesh_for
from .plain import FarField
from .samples import Samples

Solver = Callable[[Antenna, Real, Mesh], FarField]
"""`plain.partials` or `tuned.partials`."""

MAX_ENTRIES = 60_000_000
"""Elements times terms in one table, at 16 bytes each."""

MAX_TERMS = 60_000
"""In one series: a box about 140 λ/D square. The time to solve it grows as the square of this."""

BLOCK = 4_000_000
"""The most entries of a working matrix."""


@dataclass(frozen=True, eq=False)
class Box:
    """Directions within `half` (2,) of `middle` (2,), and the `terms` along α and β."""

    middle: Real
    half: Real
    terms: tuple[int, int]

    @classmethod
    def round(cls, dish: Dish, low: Real, high: Real) -> "Box":
        """The box between two corners, with enough terms for any field of `dish`."""
        points, _ = dish.surface_over_disc(PROBES)
        depth = np.abs(points[:, 2] - points[-1, 2]).max()
        # Off the axis the dish's depth adds to its width, and one wavelength pays for the
        # turning of the polarisation vectors.
        corner = unit_vectors(np.maximum(np.abs(low), np.abs(high)))
        reach = dish.radius + 1 + depth * corner[:2] / max(corner[2], 0.05)
        half = np.maximum((high - low) / 2, 1e-12)
        turning = WAVENUMBER * reach * half
        along_alpha, along_beta = (turning + 2.8 * np.cbrt(turning)).astype(int) + 2
        return cls((low + high) / 2, half, (int(along_alpha), int(along_beta)))

    @property
    def size(self) -> int:
        return self.terms[0] * self.terms[1]

    def ticks(self, axis: int) -> Real:
        """The Chebyshev nodes along one axis."""
        angles = np.pi * (np.arange(self.terms[axis]) + 0.5) / self.terms[axis]
        return self.middle[axis] + self.half[axis] * np.cos(angles)

    @cached_property
    def nodes(self) -> Real:
        """The directions (size, 2) at which a field must be solved."""
        alpha, beta = np.meshgrid(self.ticks(0), self.ticks(1), indexing="ij")
        return np.stack([alpha.ravel(), beta.ravel()], axis=-1)

    def basis(self, axis: int, angles: Real, dtype: type = np.float32) -> Real:
        """The polynomials (angles, terms) along one axis."""
        place = np.minimum(np.maximum((angles - self.middle[axis]) / self.half[axis], -1), 1)
        return np.cos(
            np.arccos(place).astype(dtype)[:, None] * np.arange(self.terms[axis], dtype=dtype)
        )

    def series(self, values: Complex) -> Complex:
        """The coefficients (..., α terms, β terms) of values on the grid of `ticks`."""
        fits = []
        for axis, count in enumerate(self.terms):
            fit = self.basis(axis, self.ticks(axis), float) * (2 / count)
            fit[:, 0] /= 2
            fits.append(fit.astype(values.real.dtype))
        return fits[0].T @ values @ fits[1]

    def series_of(self, dish: Dish, fields: Complex) -> Complex:
        """The series of a dish's `fields` (..., size) at `nodes`, referred to its centre."""
        centre, _ = dish.surface_over_disc(np.zeros(2))
        to_centre = np.exp(-1j * WAVENUMBER * (unit_vectors(self.nodes) @ centre))
        referred = fields * to_centre.astype(fields.dtype)
        return self.series(referred.reshape(*fields.shape[:-1], *self.terms))

    def evaluate(self, series: Complex, samples: Samples) -> Complex:
        """One series at each of `samples`, in its own precision."""
        dtype, rows, columns = series.real.dtype.type, len(samples.alpha), len(samples.beta)
        along_alpha = self.basis(0, np.concatenate([samples.alpha, samples.rim[:, 0]]), dtype)
        along_beta = self.basis(1, np.concatenate([samples.beta, samples.rim[:, 1]]), dtype)
        lines = series @ along_beta.T
        # The polynomials are real, so the real and imaginary parts go through as one real product.
        grid = (along_alpha[:rows] @ lines[:, :columns].view(dtype)).view(lines.dtype)
        rim = np.einsum("rt,tr->r", along_alpha[rows:], lines[:, columns:])
        return np.concatenate([grid.take(samples.inside), rim])


@dataclass(frozen=True, eq=False)
class FieldTable:
    """`series` (2, elements, α terms, β terms) holds the co- and then the cross-polar partials."""

    box: Box
    series: Complex

    def combined(self, elements: Index, weights: Complex, cross: bool = False) -> Complex:
        """The series of Σ a_i F_i."""
        own = self.series[int(cross), elements].reshape(len(elements), -1)
        return (weights.astype(np.complex64) @ own).reshape(self.box.terms)

    def partials(self, elements: Index, directions: Real, cross: bool = False) -> Complex:
        """Each element's own field (directions, elements)."""
        own = self.series[int(cross), elements].reshape(len(elements), -1)
        parts = np.ascontiguousarray(own.T).view(np.float32)
        fields = np.empty((len(directions), parts.shape[1]), np.float32)
        step = max(1, BLOCK // self.box.size)
        for start in range(0, len(directions), step):
            alpha, beta = directions[start : start + step].T
            terms = self.box.basis(0, alpha)[:, :, None] * self.box.basis(1, beta)[:, None]
            fields[start : start + step] = terms.reshape(len(alpha), -1) @ parts
        return fields.view(np.complex64)


def check_size(box: Box, elements: float) -> None:
    excess = max(box.size * elements / MAX_ENTRIES, box.size / MAX_TERMS)
    if excess > 1:
        width, height = np.degrees(2 * box.half)
        raise TooLarge(
            f"the fields of about {elements:,.0f} elements over {width:.3g}° × {height:.3g}° are "
            f"{excess:.2f} times the limit on size: narrow that region, or use a smaller dish"
        )


def tabulate(antenna: Antenna, box: Box, solver: Solver) -> FieldTable:
    """The table of all of `antenna`'s elements, from one of the solvers."""
    count = len(antenna.sites)
    check_size(box, count)
    nodes, step = box.nodes, max(1, BLOCK // box.size)
    mesh = mesh_for(antenna, nodes)
    series = np.empty((2, count, *box.terms), np.complex64)
    for start in range(0, count, step):
        some = antenna.subset(np.arange(start, min(start + step, count)))
        fields = np.array([part.T for part in solver(some, nodes, mesh)], np.complex64)
        series[:, start : start + step] = box.series_of(antenna.dish, fields)
    return FieldTable(box, series)
