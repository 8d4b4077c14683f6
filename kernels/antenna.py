"""The hardware: a dish and the array that lights it."""

from dataclasses import dataclass

import numpy as np

from .arrays import Index, Real
from .dish import Dish
from .elements import Element
from .polarization import Polarization
from .pose import Pose


@dataclass(frozen=True, eq=False)
class Antenna:
    """A dish, and an array of elements at `positions` (n, 2).

    Without `positions` the array is the whole lattice of period `spacing`, from which clusters
    pick. `patterns` holds one element for all positions, or one for each. `polarization` is the
    radiated beam's, and so says which part of the far field is co-polar.
    """

    dish: Dish
    pose: Pose
    spacing: float
    patterns: tuple[Element, ...]
    polarization: Polarization = "x"
    positions: Real | None = None

    @property
    def sites(self) -> Real:
        """`positions`, for work that needs a finite array."""
        if self.positions is None:
            raise ValueError("this antenna's array is the whole lattice: give it positions first")
        return self.positions

    def with_positions(self, positions: Real) -> "Antenna":
        """The same antenna with its elements at `positions` (n, 2)."""
        positions = np.ascontiguousarray(positions, dtype=float).reshape(-1, 2)
        return Antenna(
            self.dish, self.pose, self.spacing, self.patterns, self.polarization, positions
        )

    def subset(self, kept: Index) -> "Antenna":
        """The same antenna with only the elements `kept`, each with its own pattern."""
        shared = len(self.patterns) == 1
        patterns = self.patterns if shared else tuple(self.patterns[i] for i in kept)
        return Antenna(
            self.dish, self.pose, self.spacing, patterns, self.polarization, self.sites[kept]
        )
