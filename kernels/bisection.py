"""Groups of neighbouring beams, by recursive coordinate bisection."""

from collections.abc import Callable

import numpy as np

from .types import Index, Real


def bisect(low: Real, high: Real, is_small: Callable[[Index, float, float], bool]) -> list[Index]:
    """Halve a set of boxes across its longer side, until each part `is_small`.

    `low` and `high` (n, 2) are the boxes' corners; for points, they are equal. `is_small` gets a
    part's indices, width and height, and must accept a single box.
    """
    low, high = low.T.copy(), high.T.copy()

    def split(part: Index) -> list[Index]:
        own_low, own_high = low[:, part], high[:, part]
        width, height = (own_high.max(axis=1) - own_low.min(axis=1)).tolist()
        if is_small(part, width, height):
            return [part]
        axis, half = int(height > width), len(part) // 2
        ordered = part[(own_low[axis] + own_high[axis]).argsort(kind="stable")]
        return split(ordered[:half]) + split(ordered[half:])

    return split(np.arange(low.shape[1]))
