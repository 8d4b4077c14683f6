"""Array types and conversions that every kernel shares."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

Real = NDArray[np.floating[Any]]
Complex = NDArray[np.complexfloating[Any, Any]]
Index = NDArray[np.integer[Any]]
Mask = NDArray[np.bool_]

WAVENUMBER = 2 * np.pi
LIGHT_M_GHZ = 0.299792458
"""A wavelength in metres times its frequency in GHz."""


def decibels(power: ArrayLike) -> Real:
    """10 log10 of a power ratio; an exact null reads -300 dB, so that JSON can hold it."""
    return 10 * np.log10(np.maximum(np.asarray(power, dtype=float), 1e-30))


def from_decibels(level: ArrayLike) -> Real:
    """The power ratio of a level in dB."""
    return 10 ** (np.asarray(level, dtype=float) / 10)


def unit_vectors(directions: ArrayLike) -> Real:
    """Directions (..., 2) as (α, β) to unit vectors (..., 3): u = sin α, v = sin β."""
    sines = np.sin(np.asarray(directions, dtype=float))
    along_z = np.sqrt(np.maximum(1 - (sines[..., :1] ** 2 + sines[..., 1:] ** 2), 0))
    return np.concatenate([sines, along_z], axis=-1)
