"""`[array] positions_wl`: given elements in place of a lattice."""

import numpy as np

from ...formats.table import read_columns
from ...kernels.arrays import Real
from .files import Files


def element_positions(
    given: str | tuple[tuple[float, float], ...], unit: str, files: Files
) -> Real:
    """Positions (n, 2) in the key's `unit`, "wl" or "m", from a list or a CSV file."""
    if isinstance(given, str):
        return read_columns(files.read(given), {f"x_{unit}": ["x"], f"y_{unit}": ["y"]})
    return np.array(given, dtype=float)
