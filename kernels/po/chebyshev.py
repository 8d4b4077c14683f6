"""Chebyshev interpolation of a dish's far field over a rectangle of directions.

A dish of finite size radiates a band-limited field. A few solved directions for each λ/D therefore
give the field anywhere between them, to better than the mesh's own error, at almost no cost.
Series are referred to the dish's centre, which changes no gain.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ..coverage.samples import Samples
from ..geometry.dish import Dish
from ..geometry.probes import probed
from ..types import WAVENUMBER, Complex, Real, unit_vectors

BLOCK = 4_000_000
"""The maximum entries of a working matrix."""


def centre_phase(dish: Dish, directions: Real) -> Complex:
    """The factor (...) that refers a field from the dish's centre back to the focus."""
    centre = probed(dish)[0][-1]
    return np.exp(1j * WAVENUMBER * (unit_vectors(directions) @ centre))


@dataclass(frozen=True, eq=False)
class ChebyshevBox:
    """Directions within `half` (2,) of `middle` (2,), and the `terms` along α and β."""

    middle: Real
    half: Real
    terms: tuple[int, int]

    @classmethod
    def between(cls, dish: Dish, low: Real, high: Real, tail: float = 2.8) -> "ChebyshevBox":
        """The box between two corners, with enough terms for any field of `dish`.

        Terms die away past the field's bandwidth; the default `tail` leaves errors under −65 dB.
        """
        points, _ = probed(dish)
        depth = np.abs(points[:, 2] - points[-1, 2]).max()
        # Off the axis the dish's depth adds to its width, and one wavelength allows for the
        # turning of the polarisation vectors.
        corner = unit_vectors(np.maximum(np.abs(low), np.abs(high)))
        reach = (
            dish.radius * np.array(dish.rim.half_extents)
            + 1
            + depth * corner[:2] / max(corner[2], 0.05)
        )
        half = np.maximum((high - low) / 2, 1e-12)
        turning = WAVENUMBER * reach * half
        along_alpha, along_beta = (turning + tail * np.cbrt(turning)).astype(int) + 2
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

    def _fit(self, axis: int) -> Real:
        """The matrix (ticks, terms) from values at the ticks to coefficients."""
        fit = self.basis(axis, self.ticks(axis), float) * (2 / self.terms[axis])
        fit[:, 0] /= 2
        return fit

    def series(self, values: Complex) -> Complex:
        """The coefficients (..., α terms, β terms) of values on the grid of `ticks`."""
        along_alpha, along_beta = (self._fit(axis).astype(values.real.dtype) for axis in (0, 1))
        return along_alpha.T @ values @ along_beta

    def series_of(self, dish: Dish, fields: Complex) -> Complex:
        """The series of a dish's `fields` (..., size) at `nodes`, referred to its centre."""
        referred = fields * centre_phase(dish, self.nodes).conj().astype(fields.dtype)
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

    def at(self, series: Complex, directions: Real) -> Complex:
        """Several `series` (s, α terms, β terms) towards any `directions`, as (directions, s)."""
        along_alpha, along_beta = (self.basis(axis, directions[:, axis]) for axis in (0, 1))
        return _blend(along_alpha, along_beta, series.reshape(len(series), -1).T)

    def resample(self, dish: Dish, fields: Complex, directions: Real) -> Complex:
        """A dish's `fields` (size, s) at `nodes` as (directions, s), both referred to the focus."""
        along_alpha, along_beta = (
            self.basis(axis, directions[:, axis]) @ self._fit(axis).T.astype(np.float32)
            for axis in (0, 1)
        )
        there, back = (centre_phase(dish, d).astype(np.complex64) for d in (self.nodes, directions))
        return _blend(along_alpha, along_beta, fields * there.conj()[:, None]) * back[:, None]


def _blend(along_alpha: Real, along_beta: Real, values: Complex) -> Complex:
    """Σ_ij along_alpha[d, i] · along_beta[d, j] · values[ij, s], as (d, s) in complex64."""
    # The factors are real, so the real and imaginary parts go through as one real product.
    parts = np.ascontiguousarray(values).view(np.float32)
    fields = np.empty((len(along_alpha), parts.shape[1]), np.float32)
    step = max(1, BLOCK // len(parts))
    for start in range(0, len(fields), step):
        some = slice(start, start + step)
        factors = along_alpha[some, :, None] * along_beta[some, None]
        fields[some] = factors.reshape(-1, len(parts)) @ parts
    return fields.view(np.complex64)
