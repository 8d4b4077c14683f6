"""The coordinate grids on which far fields are tabulated, as TICRA defines them."""

from typing import Literal

import numpy as np

from ..types import Real

Grid = Literal[
    "theta-phi", "uv", "el-over-az", "el-and-az", "az-over-el", "az-over-el-edx", "el-over-az-edx"
]

_AZIMUTH_SIGN = {"el-over-az": -1, "az-over-el": -1, "az-over-el-edx": 1, "el-over-az-edx": 1}
_POLES_ON_Y = ("el-over-az", "az-over-el-edx")


def directions_at(grid: Grid, first: Real, second: Real) -> Real:
    """Unit vectors (..., 3) at (θ, φ), (u, v) or (azimuth, elevation)."""
    a, b = np.broadcast_arrays(first, second)
    if grid == "uv":
        parts = a, b, np.sqrt(np.maximum(1 - a * a - b * b, 0))
    elif grid == "theta-phi":
        parts = np.sin(first) * np.cos(second), np.sin(first) * np.sin(second), np.cos(a)
    elif grid == "el-and-az":
        return directions_at("theta-phi", np.hypot(a, b), np.arctan2(b, -a))
    elif grid in _POLES_ON_Y:
        parts = _AZIMUTH_SIGN[grid] * np.sin(a) * np.cos(b), np.sin(b), np.cos(a) * np.cos(b)
    else:
        parts = _AZIMUTH_SIGN[grid] * np.sin(a), np.cos(a) * np.sin(b), np.cos(a) * np.cos(b)
    return np.stack(parts, axis=-1)


def coordinates_of(grid: Grid, directions: Real) -> tuple[Real, Real]:
    """The inverse of `directions_at`, with φ from 0 to 2π. Rear directions fall off a uv grid."""
    x, y, z = np.moveaxis(directions, -1, 0)
    if grid == "uv":
        return np.where(z < 0, 9.0, x), y
    if grid == "theta-phi":
        return np.arctan2(np.hypot(x, y), z), np.arctan2(y, x) % (2 * np.pi)
    if grid == "el-and-az":
        theta, phi = coordinates_of("theta-phi", directions)
        return -theta * np.cos(phi), theta * np.sin(phi)
    x = _AZIMUTH_SIGN[grid] * x
    if grid in _POLES_ON_Y:
        return np.arctan2(x, z), np.arctan2(y, np.hypot(x, z))
    return np.arctan2(x, np.hypot(y, z)), np.arctan2(y, z)
