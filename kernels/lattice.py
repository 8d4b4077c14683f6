"""The hexagonal lattice: columns along y, and one site at the origin."""

import numpy as np

from .arrays import Index, Real

COLUMN_PITCH = np.sqrt(3) / 2
"""The distance between columns, in periods."""


def cell_area(spacing: float) -> float:
    return float(COLUMN_PITCH * spacing**2)


def site_positions(columns: Index, rows: Index, spacing: float) -> Real:
    """x = i d√3/2 and y = (j + (i mod 2)/2) d, as (..., 2)."""
    return spacing * np.stack([columns * COLUMN_PITCH, rows + (columns % 2) / 2], axis=-1)


def sites_in_box(low: Real, high: Real, spacing: float) -> Real:
    """Every site (n, 2) from the corner `low` to the corner `high`, and a fringe round them."""
    pitch = spacing * np.array([COLUMN_PITCH, 1])
    first, last = np.floor(low / pitch).astype(int) - 1, np.ceil(high / pitch).astype(int)
    columns, rows = np.mgrid[first[0] : last[0] + 1, first[1] : last[1] + 1]
    return site_positions(columns.ravel(), rows.ravel(), spacing)
