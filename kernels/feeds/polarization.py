"""Polarisation in Ludwig's third definition (Ludwig 1973). The time convention is exp(+jωt)."""

from typing import Literal

import numpy as np

from ..types import Complex, Real

Polarization = Literal["x", "y", "rhcp", "lhcp"]

_HALF = np.sqrt(0.5)
JONES: dict[Polarization, Complex] = {
    "x": np.array([1, 0], dtype=complex),
    "y": np.array([0, 1], dtype=complex),
    "rhcp": np.array([_HALF, -1j * _HALF]),
    "lhcp": np.array([_HALF, 1j * _HALF]),
}
"""Each polarisation's components along the Ludwig-3 x and y vectors of a right-handed frame."""

ORTHOGONAL: dict[Polarization, Polarization] = {"x": "y", "y": "x", "rhcp": "lhcp", "lhcp": "rhcp"}


def reflected(reflections: int = 1) -> dict[Polarization, Polarization]:
    """Maps a feed's polarisation to the beam's, and back. Each reflection reverses the hand."""
    return {p: ORTHOGONAL[p] if p in ("rhcp", "lhcp") and reflections % 2 else p for p in JONES}


def ludwig3_vectors(directions: Real) -> Real:
    """The x and y polarisation vectors (..., 2, 3) of unit directions (..., 3)."""
    u, v, w = np.moveaxis(directions, -1, 0)
    fold = 1 / np.maximum(1 + w, 1e-12)
    along_x = np.stack([1 - u * u * fold, -u * v * fold, -u], axis=-1)
    along_y = np.stack([-u * v * fold, 1 - v * v * fold, -v], axis=-1)
    return np.stack([along_x, along_y], axis=-2)


def receiving_vectors(directions: Real, polarization: Polarization) -> Complex:
    """Vectors (..., 3) whose plain dot product with a far field is its part in `polarization`."""
    along_x, along_y = np.moveaxis(ludwig3_vectors(directions), -2, 0)
    x_part, y_part = JONES[polarization].conj()
    return x_part * along_x + y_part * along_y
