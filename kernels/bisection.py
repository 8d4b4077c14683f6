"""Groups of neighbouring beams, by recursive coordinate bisection."""

from collections.abc import Callable

import numpy as np

from .types import Index, Real


def bisect(low: Real, high: Real, is_small: Callable[[Index, float, float], bool]) -> list[Index]:
    """Halve a set of boxes across its longer side, until each part `is_small`.

    `low` and `high` (n, 2) are the boxes' corners; for points, they are equal. `is_small` gets a
    part's indices, width and height, and must accept a single box.
    """
    # With the low corners negated, one maximum gives all four sides of a part.
    sides, middles = np.vstack([-low.T, high.T]).copy(), (low + high).T.copy()

    def split(part: Index) -> list[Index]:
        left, bottom, right, top = sides.take(part, axis=1).max(axis=1).tolist()
        width, height = left + right, bottom + top
        if is_small(part, width, height):
            return [part]
        ordered = part[middles[int(height > width)][part].argsort(kind="stable")]
        return split(ordered[: len(part) // 2]) + split(ordered[len(part) // 2 :])

    return split(np.arange(len(low)))
