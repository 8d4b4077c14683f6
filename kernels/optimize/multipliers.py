"""A smooth maximum and a smooth limit, by the method of multipliers (augmented Lagrangian).

Each keeps its multipliers from round to round. They remove the bias of the smoothing, so the true
optimum is reached while the problem is still well conditioned.
"""

import numpy as np

from ..jit import compiled
from ..types import Index, Real

GROWTH = 3.0
"""How much stiffer a coupled row's penalty gets for each unit of its multiplier."""


@compiled
def onto_simplex(points: Real) -> Real:
    """The rows nearest to those of `points` that are not negative and sum to 1."""
    kept, out = np.empty(points.shape[1]), np.empty(points.shape)
    for row in range(len(points)):
        line, floor, count = points[row], -1e300, 0
        for point in line:
            floor = max(floor, point - 1)
        for point in line:
            kept[count] = point
            count += point > floor
        # Michelot's algorithm: the floor only rises, and each pass drops the points below it.
        while True:
            above, left = 0.0, 0
            for index in range(count):
                above += kept[index]
            floor = (above - 1) / count
            for index in range(count):
                kept[left] = kept[index]
                left += kept[index] > floor
            if left == count or left == 0:
                break
            count = left
        for index in range(len(line)):
            out[row, index] = max(line[index] - floor, 0.0)
    return out


class SmoothMax:
    """Each row g's smooth maximum: that of p·g − |p − μ|²/2ρ over shares p, with μ the last p.

    It is the true maximum once p = μ. `sharpness` is about one over the depth, in dB, within which
    levels have a share. `counts` (rows,) says how many levels each row starts with.
    """

    def __init__(self, counts: Index, columns: int) -> None:
        self.shares: Real = np.zeros((len(counts), columns))
        self.memory: Real = self.shares
        self._evenness: Real = np.maximum(counts, 1) ** -0.5

    def __call__(self, levels: Real, sharpness: float) -> Real:
        """The value (rows,). Its gradient is left in `shares`."""
        stiffness = sharpness * self._evenness
        self.shares = onto_simplex(self.memory + stiffness[:, None] * levels)
        moved = self.shares - self.memory
        return np.vecdot(self.shares, levels) - np.vecdot(moved, moved) / (2 * stiffness)

    def remember(self) -> None:
        self.memory = self.shares
        # Where k levels share the maximum, each share is 1/k, and so should its steps be.
        self._evenness = np.vecdot(self.shares, self.shares)

    def widen(self, columns: int) -> None:
        self.memory = np.pad(self.memory, [(0, 0), (0, columns)])

    def keep(self, rows: Index) -> None:
        self.memory, self._evenness = self.memory[rows], self._evenness[rows]


class Penalty:
    """The augmented Lagrangian of excess ≤ 0 for each of some rows.

    Each multiplier is at most `cap`. If the rows are `coupled`, their mean is instead, so that a
    limit which cannot be met is missed by all rows alike.
    """

    def __init__(self, rows: int, cap: float, coupled: bool) -> None:
        self._cap, self._coupled = cap, coupled
        self.multipliers = self.memory = np.zeros(rows)

    def __call__(self, excess: Real, firmness: float) -> Real:
        """The penalty (rows,). Its gradient is left in `multipliers`."""
        # Among coupled rows a few carry most of the cost, and their multipliers must grow faster.
        stiffness = firmness * (1 + GROWTH * self._coupled * self.memory)
        wanted, total = self.memory + stiffness * excess, self._cap * len(excess)
        self.multipliers = wanted.clip(0, total if self._coupled else self._cap)
        while self._coupled and self.multipliers.sum() > total * (1 + 1e-9):
            # Michelot's algorithm again: ease the limit for all rows alike.
            pulling = self.multipliers > 0
            ease = (wanted[pulling].sum() - total) / stiffness[pulling].sum()
            self.multipliers = (wanted - stiffness * ease).clip(0)
        moved = self.multipliers - self.memory
        return self.multipliers * excess - moved * moved / (2 * stiffness)

    @property
    def is_at_cap(self) -> bool:
        return bool((np.mean if self._coupled else np.max)(self.memory) > 0.999 * self._cap)

    def remember(self) -> None:
        self.memory = self.multipliers

    def keep(self, rows: Index) -> None:
        self.memory = self.memory[rows]
