"""The position and orientation of the planar array."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from ..types import Real

Triple = tuple[float, float, float]


@dataclass(frozen=True)
class Pose:
    """Origin (0, 0, −standoff), tilted about x.

    `shift` moves the array along the dish's axes and `turn`, a rotation vector in those axes,
    turns it about its origin: a measured or misaligned pose. With a subreflector, the origin lies
    `standoff` along the array's normal from the system's `focus`.
    """

    tilt: float
    standoff: float
    shift: Triple = (0.0, 0.0, 0.0)
    turn: Triple = (0.0, 0.0, 0.0)
    focus: Triple | None = None

    @cached_property
    def origin(self) -> Real:
        if self.focus is None:
            return np.array([0, 0, -self.standoff]) + self.shift
        normal = np.array([0, np.sin(self.tilt), -np.cos(self.tilt)])
        return self.standoff * normal + self.focus + self.shift

    @cached_property
    def axes(self) -> Real:
        """The array's x, y and normal as rows. Being left-handed, they do not serve patterns."""
        cos, sin = np.cos(self.tilt), np.sin(self.tilt)
        nominal = np.array([[1, 0, 0], [0, cos, sin], [0, sin, -cos]])
        if not any(self.turn):
            return nominal
        from scipy.spatial.transform import Rotation  # slow to import, and rarely needed

        return Rotation.from_rotvec(self.turn).apply(nominal)

    @cached_property
    def element_frame(self) -> Real:
        """The right-handed frame of patterns, as rows: x, normal × x and normal."""
        return self.axes * [[1], [-1], [1]]

    def place(self, positions: Real) -> Real:
        """Positions (..., 2) on the array as points (..., 3) in the dish's frame."""
        return self.origin + positions @ self.axes[:2]

    def scaled(self, ratio: float) -> "Pose":
        """The same pose at `ratio` times the frequency."""
        x, y, z = (ratio * part for part in self.shift)
        focus = self.focus and (ratio * self.focus[0], ratio * self.focus[1], ratio * self.focus[2])
        return replace(self, standoff=ratio * self.standoff, shift=(x, y, z), focus=focus)
