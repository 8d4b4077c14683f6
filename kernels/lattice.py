"""The hexagonal lattice: columns along y, and one site at the origin."""

from math import ceil, floor, sqrt

import numpy as np

from .arrays import Index, Real

COLUMN_PITCH = sqrt(3) / 2
"""The distance between columns, in periods."""


def cell_area(spacing: float) -> float:
    return COLUMN_PITCH * spacing**2


def sites_in_box(
    left: float, bottom: float, right: float, top: float, spacing: float
) -> tuple[Real, Index]:
    """Every site (n, 2) in a box or just outside it, and numbers that order sites by x, then y.

    x = i d√3/2 and y = (j + (i mod 2)/2) d.
    """
    pitch = COLUMN_PITCH * spacing
    i = np.arange(floor(left / pitch), ceil(right / pitch) + 1)[:, None]
    j = np.arange(floor(bottom / spacing) - 1, ceil(top / spacing) + 1)
    positions = np.empty((len(i), len(j), 2))
    positions[..., 0], positions[..., 1] = i * pitch, (j + (i % 2) / 2) * spacing
    return positions.reshape(-1, 2), (i * 2**32 + j).ravel()
