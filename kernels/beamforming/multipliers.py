"""A smooth maximum and a smooth limit, by the method of multipliers (augmented Lagrangian).

Each remembers its multipliers from round to round. That memory takes out the bias of the
smoothing, so the true optimum is reached while the problem is still well conditioned.
"""

import numpy as np

from ..types import Real


def onto_simplex(points: Real) -> Real:
    """The nearest rows that are not negative and sum to 1."""
    falling = np.sort(points, axis=1)[:, ::-1]
    floors = (np.cumsum(falling, axis=1) - 1) / np.arange(1, points.shape[1] + 1)
    return np.maximum(points - floors.max(axis=1, keepdims=True), 0)


class SmoothMax:
    """For each row g, the most of p·g − |p − μ|²/2ρ over shares p; μ is the last round's p.

    It is the true maximum once p = μ. `sharpness` is about one over the depth, in dB, within which
    levels have a share.
    """

    def __init__(self, rows: int, columns: int) -> None:
        self.shares: Real = np.zeros((rows, columns))
        self.memory: Real = self.shares
        self._evenness: Real = np.full((rows, 1), columns**-0.5)

    def __call__(self, levels: Real, sharpness: float) -> Real:
        """The value (rows,). Its gradient is left in `shares`."""
        stiffness = sharpness * self._evenness
        self.shares = onto_simplex(self.memory + stiffness * levels)
        moved = self.shares - self.memory
        return np.vecdot(self.shares, levels) - np.vecdot(moved, moved) / (2 * stiffness[:, 0])

    def remember(self) -> None:
        self.memory = self.shares
        # Where k levels share the maximum, each share is 1/k, and so should its steps be.
        self._evenness = np.vecdot(self.shares, self.shares)[:, None]

    def widen(self, columns: int) -> None:
        self.memory = np.pad(self.memory, [(0, 0), (0, columns)])


class Penalty:
    """The augmented Lagrangian of excess ≤ 0 for each row, with a cap on its multiplier."""

    def __init__(self, rows: int, max_multiplier: float) -> None:
        self._max_multiplier = max_multiplier
        self.force = self.memory = np.zeros(rows)

    def __call__(self, excess: Real, stiffness: float) -> float:
        """The penalty of all rows. Its gradient is left in `force`."""
        self.force = np.clip(self.memory + stiffness * excess, 0, self._max_multiplier)
        moved = self.force - self.memory
        return float(self.force @ excess - moved @ moved / (2 * stiffness))

    def remember(self) -> None:
        self.memory = self.force
