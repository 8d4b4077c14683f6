"""Chebyshev interpolation of a dish's far field over a rectangle of directions.

A dish of finite size radiates a band-limited field. A few solved directions for each λ/D therefore
give the field anywhere between them, to better than the mesh's own error, at almost no cost.
Series are referred to the dish's centre, which changes no gain.
"""

from dataclasses import dataclass, replace
from functools import cached_property, lru_cache
from typing import TypeVar

import numpy as np

from ..antenna import Antenna
from ..geometry.dish import Dish
from ..geometry.probes import outermost, probed
from ..jit import compiled
from ..types import WAVENUMBER, Complex, Index, Real, unit_vectors

BLOCK = 4_000_000
"""The maximum entries of a working matrix."""

MIN_SKELETON_TERMS = 24

Values = TypeVar("Values", Real, Complex)


def centre_phase(dish: Dish, directions: Real) -> Complex:
    """The factor (...) that refers a field from the dish's centre back to the focus."""
    centre = probed(dish)[0][-1]
    return np.exp(1j * WAVENUMBER * (unit_vectors(directions) @ centre))


def _direct_sources(antenna: Antenna) -> Real:
    """The outermost points (n, 3) of the array and any subreflector, which lie off the dish."""
    sites = np.zeros((1, 2)) if antenna.positions is None else outermost(antenna.positions)
    return np.vstack([antenna.pose.place(sites), antenna.system.lit_surface.points])


def _reach(half_sizes: Real, corner: Real) -> Real:
    """The half widths (2,) of a source with `half_sizes` (3,), as seen up to the `corner` (3,).

    Off the axis its depth adds to its width, and one wavelength allows for the turning of the
    polarisation vectors.
    """
    return half_sizes[..., :2] + 1 + half_sizes[..., 2:] * corner[:2] / max(corner[2], 0.05)


@compiled
def _polynomials(places: Real, out: Real) -> None:
    """T_k(x) into `out` (places, terms), by the three-term recurrence."""
    for row in range(len(places)):
        x = min(max(places[row], -1.0), 1.0)
        older, old = x, 1.0
        for term in range(out.shape[1]):
            out[row, term] = old
            older, old = old, 2 * x * old - older


@lru_cache(maxsize=256)
def _skeleton(terms: int, turning: int) -> tuple[Index, Real]:
    """Some of the Chebyshev nodes, and the matrix (some, terms) that gives the values at all.

    The nodes crowd at the ends, more than a field of this bandwidth needs. A pivoted Cholesky
    factorisation of the band's kernel picks those that hold it to float32's precision.
    """
    x = np.cos(np.pi * (np.arange(terms) + 0.5) / terms)
    if terms < MIN_SKELETON_TERMS:
        return np.arange(terms), np.eye(terms)
    left, factors, chosen = np.sinc(turning * (x[:, None] - x) / np.pi), [], []
    while left.diagonal().max() > 1e-11:
        pivot = left.diagonal().argmax()
        factors.append(left[pivot] / np.sqrt(left[pivot, pivot]))
        left = left - np.outer(factors[-1], factors[-1])
        chosen.append(pivot)
    return np.array(chosen), np.linalg.solve(np.array(factors)[:, chosen], np.array(factors))


@dataclass(frozen=True, eq=False)
class ChebyshevBox:
    """Directions within `half` (2,) of `middle` (2,), and the `terms` along α and β."""

    middle: Real
    half: Real
    terms: tuple[int, int]
    turning: tuple[float, float]
    """The field's bandwidth along α and β, as its fastest phase change over `half`."""

    @classmethod
    def between(cls, antenna: Antenna, low: Real, high: Real, tail: float = 2.8) -> "ChebyshevBox":
        """The box between two corners, with enough terms for any field of `antenna`.

        Terms die away past the field's bandwidth; the default `tail` leaves errors under −65 dB.
        """
        dish = antenna.dish
        points, _ = probed(dish)
        depth = np.abs(points[:, 2] - points[-1, 2]).max()
        corner = unit_vectors(np.maximum(np.abs(low), np.abs(high)))
        reach = _reach(np.append(dish.radius * np.array(dish.rim.half_extents), depth), corner)
        if antenna.effects.direct_radiation:
            further = _reach(np.abs(_direct_sources(antenna) - points[-1]), corner)
            detail = max(pattern.detail for pattern in antenna.patterns)
            reach = np.maximum(reach, further.max(axis=0) + detail / WAVENUMBER)
        half = np.maximum((high - low) / 2, 1e-12)
        turning = WAVENUMBER * reach * half
        along_alpha, along_beta = (turning + tail * np.cbrt(turning)).astype(int) + 2
        return cls((low + high) / 2, half, (int(along_alpha), int(along_beta)), tuple(turning))

    def for_source(self, half_sizes: Real) -> "ChebyshevBox":
        """The same nodes, of which a smaller source with these `half_sizes` (3,) needs fewer."""
        corner = unit_vectors(np.abs(self.middle) + self.half)
        return replace(self, turning=tuple(WAVENUMBER * _reach(half_sizes, corner) * self.half))

    @property
    def size(self) -> int:
        return self.terms[0] * self.terms[1]

    @property
    def squared(self) -> "ChebyshevBox":
        """The box with twice the terms, which hold the power of a field of this box."""
        return replace(self, terms=(2 * self.terms[0], 2 * self.terms[1]))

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
        """The polynomials (..., terms) along one axis."""
        places = (np.ravel(angles) - self.middle[axis]) / self.half[axis]
        out: Real = np.empty((len(places), self.terms[axis]), dtype)
        _polynomials(places, out)
        return out.reshape(*np.shape(angles), self.terms[axis])

    def _fit(self, axis: int) -> Real:
        """The matrix (ticks, terms) from values at the ticks to coefficients."""
        fit = self.basis(axis, self.ticks(axis), float) * (2 / self.terms[axis])
        fit[:, 0] /= 2
        return fit

    def series(self, values: Values) -> Values:
        """The coefficients (..., α terms, β terms) of values on the grid of `ticks`."""
        along_alpha, along_beta = (self._fit(axis).astype(values.real.dtype) for axis in (0, 1))
        return along_alpha.T @ values @ along_beta

    def _skeleton(self, axis: int) -> tuple[Index, Real]:
        return _skeleton(self.terms[axis], int(self.turning[axis]) + 1)

    @cached_property
    def few_nodes(self) -> Real:
        """The subset of `nodes` from which a band-limited field follows at the others."""
        alpha, beta = (self.ticks(axis)[self._skeleton(axis)[0]] for axis in (0, 1))
        return np.stack(np.meshgrid(alpha, beta, indexing="ij"), axis=-1).reshape(-1, 2)

    def towards_few_nodes(self, other: "ChebyshevBox", axis: int) -> Real:
        """The matrix from its `few_nodes` along one axis to those of an `other` with its nodes."""
        return self._skeleton(axis)[1].T[other._skeleton(axis)[0]].astype(np.float32)

    def planes_of(self, dish: Dish, fields: Complex) -> Real:
        """The series of `fields` (nodes, s) at `few_nodes`, as real and imaginary planes."""
        phase = centre_phase(dish, self.few_nodes).conj()[:, None]
        referred = np.multiply(fields, phase, dtype=np.complex64, order="C")
        along_alpha, along_beta = (
            (self._skeleton(axis)[1] @ self._fit(axis)).astype(np.float32) for axis in (0, 1)
        )
        lines = along_alpha.T @ referred.view(np.float32).reshape(len(along_alpha), -1)
        # One product for each α term, which leaves the β terms innermost.
        planes = lines.reshape(self.terms[0], len(along_beta), -1).swapaxes(1, 2) @ along_beta
        return np.ascontiguousarray(planes.swapaxes(0, 1)).reshape(-1, 2, *self.terms)

    def resample(self, dish: Dish, fields: Complex, directions: Real) -> Complex:
        """A dish's `fields` (size, s) at `nodes` as (directions, s), both referred to the focus."""
        along_alpha, along_beta = (
            self.basis(axis, directions[:, axis]) @ self._fit(axis).T.astype(np.float32)
            for axis in (0, 1)
        )
        there, back = (centre_phase(dish, d).astype(np.complex64) for d in (self.nodes, directions))
        referred = np.ascontiguousarray(fields * there.conj()[:, None])
        return blend(along_alpha, along_beta, referred.view(np.float32)) * back[:, None]


def blend(along_alpha: Real, along_beta: Real, parts: Real) -> Complex:
    """Σ_ij along_alpha[d, i] · along_beta[d, j] · values[ij, s], as (d, s) in complex64.

    The factors are real, so the values go through as their real and imaginary `parts` (ij, 2s).
    """
    fields = np.empty((len(along_alpha), parts.shape[1]), np.float32)
    step = max(1, BLOCK // len(parts))
    for start in range(0, len(fields), step):
        some = slice(start, start + step)
        factors = along_alpha[some, :, None] * along_beta[some, None]
        fields[some] = factors.reshape(-1, len(parts)) @ parts
    return fields.view(np.complex64)
