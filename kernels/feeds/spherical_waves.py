"""The far field of a spherical wave expansion (Hansen 1988), in the time convention exp(+jωt)."""

from collections.abc import Iterator

import numpy as np

from ..types import Complex, Real

MAX_DEGREE = 1000
"""Well below the degree, about 1900, at which the recurrence's first terms underflow."""


def _legendre_terms(theta: Real, degrees: int, orders: int) -> Iterator[tuple[Real, Real]]:
    """For n = 1, 2, ...: m P/sin θ and dP/dθ (orders + 1, θ) of the normalised functions Pₙᵐ.

    The recurrence runs on P/sin θ, which is finite at the poles for every m from 1.
    """
    cos, sin = np.cos(theta), np.sin(theta)
    m = np.arange(1.0, max(orders, 1) + 1)[:, None]
    last, current = np.zeros((2, len(m), len(theta)))
    sectoral = np.full(len(theta), np.sqrt(0.75))
    step = np.zeros_like(m)
    for n in range(1, degrees + 1):
        step, step_before = np.sqrt(np.maximum(n * n - m * m, 0) / (4 * n * n - 1)), step
        last, current = current, (cos * current - step_before * last) / np.where(step, step, 1)
        if n <= len(m):
            current[n - 1] = sectoral
            sectoral = sectoral * sin * np.sqrt((2 * n + 3) / (2 * n + 2))
        slope = n * cos * current - (2 * n + 1) * step * last
        zonal = -np.sqrt(n * (n + 1)) * sin * current[0]
        ratio = np.vstack([np.zeros(len(theta)), m * current])
        yield ratio[: orders + 1], np.vstack([zonal, slope])[: orders + 1]


def far_field(coefficients: Complex, theta: Real, phi: Real) -> Complex:
    """Eθ and Eφ (θ, φ, 2) from `coefficients` (N, 2M + 1, 2): n from 1, m from −M, TE and TM.

    They are Hansen's, for exp(−iωt), so the whole sum is conjugated. His pattern functions have a
    mean square of 1, so the mean of |E|² is the sum of the coefficients' squared magnitudes.
    """
    degrees, orders = len(coefficients), coefficients.shape[1] // 2
    m = np.arange(-orders, orders + 1)
    harmonics = np.zeros((2, len(m), len(theta)), dtype=complex)
    for n, terms in enumerate(_legendre_terms(theta, degrees, orders), 1):
        ratio, slope = np.sign(m)[:, None] * terms[0][np.abs(m)], terms[1][np.abs(m)]
        scale = np.sqrt(2 / (n * (n + 1)))
        te, tm = coefficients[n - 1].T[..., None].conj() * 1j ** (n % 4) * scale
        harmonics[0] += te * ratio + tm * slope
        harmonics[1] -= 1j * (te * slope + tm * ratio)
    waves = (-1.0) ** np.maximum(m, 0)[:, None] * np.exp(-1j * np.outer(m, phi))
    return np.stack([part.T @ waves for part in harmonics], axis=-1)
