"""The hardware: reflectors, and the array that feeds them."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from .feeds.elements import Element, orthogonal_port
from .feeds.polarization import ORTHOGONAL, Polarization
from .geometry.dish import Dish
from .geometry.lattice import HEXAGONAL, Basis, Lattice
from .geometry.pose import Pose
from .geometry.subreflector import Subreflector
from .geometry.system import DualReflector, ReflectorSystem
from .types import Index, Real


class Effects(NamedTuple):
    """What the far field holds besides the dish's currents of physical optics."""

    edge_diffraction: bool = False
    direct_radiation: bool = False


NO_EFFECTS = Effects()


@dataclass(frozen=True, eq=False)
class Antenna:
    """A dish, and an array of elements at `positions` (n, 2), in wavelengths.

    Without `positions` the array is the whole `lattice`, from which clusters pick. `patterns` holds
    one element pattern for all positions, or one for each. `polarization` is the radiated beam's,
    and so says which part of the far field is co-polar.
    """

    dish: Dish
    pose: Pose
    spacing: float
    patterns: tuple[Element, ...]
    polarization: Polarization = "x"
    positions: Real | None = None
    lattice_basis: Basis = HEXAGONAL
    subreflector: Subreflector | None = None
    effects: Effects = NO_EFFECTS

    @cached_property
    def system(self) -> ReflectorSystem:
        if self.subreflector:
            return DualReflector(self.dish, self.subreflector)
        return ReflectorSystem(self.dish)

    @cached_property
    def lattice(self) -> Lattice:
        return Lattice(self.spacing, self.lattice_basis)

    @cached_property
    def orthogonal(self) -> "Antenna":
        """The same hardware, fed at the ports of the other polarisation."""
        patterns = tuple(map(orthogonal_port, self.patterns))
        return replace(self, patterns=patterns, polarization=ORTHOGONAL[self.polarization])

    @property
    def sites(self) -> Real:
        """The elements' `positions`, for work that needs a finite array."""
        if self.positions is None:
            raise ValueError("this antenna's array is the whole lattice: give it positions first")
        return self.positions

    def with_positions(self, positions: Real) -> "Antenna":
        """The same antenna with its elements at `positions` (n, 2)."""
        return replace(self, positions=np.ascontiguousarray(positions, dtype=float).reshape(-1, 2))

    def subset(self, kept: Index) -> "Antenna":
        """The same antenna with only the elements `kept`, each with its own pattern."""
        shared = len(self.patterns) == 1
        patterns = self.patterns if shared else tuple(self.patterns[i] for i in kept)
        return replace(self, patterns=patterns, positions=self.sites[kept])

    def scaled(self, ratio: float, patterns: tuple[Element, ...]) -> "Antenna":
        """The same hardware at `ratio` times its frequency, where it has these `patterns`."""
        return replace(
            self,
            dish=self.dish.scaled(ratio),
            subreflector=self.subreflector and self.subreflector.scaled(ratio),
            pose=self.pose.scaled(ratio),
            spacing=ratio * self.spacing,
            patterns=patterns,
            positions=None if self.positions is None else ratio * self.positions,
        )
