"""The conditions in which a solution is judged, with the weights and drive of its design."""

from dataclasses import dataclass
from functools import reduce

import numpy as np

from ...kernels.geometry.dish import Deformation
from ...kernels.geometry.pose import Pose
from ...kernels.types import Complex


@dataclass(frozen=True, eq=False)
class Scenario:
    """What differs from the design. The default changes nothing; `Solution.under` applies it."""

    frequency_ratio: float | None = None
    """Over the design's frequency. The hardware keeps its size in metres."""
    surface: Deformation | None = None
    pose: Pose | None = None
    channel_errors: Complex | None = None
    """A factor (b, n) on each weight; 0 for a dead channel."""
    circuit_loss_db: float = 0.0
    """In every channel. Unlike a channel's error, it lowers neither its power nor its noise."""

    @property
    def ratio(self) -> float:
        return self.frequency_ratio or 1.0

    @property
    def moves_hardware(self) -> bool:
        return self.surface is not None or self.pose is not None

    @property
    def factors(self) -> Complex | float | None:
        """On the weights; None if they reach the elements unchanged."""
        if not self.circuit_loss_db:
            return self.channel_errors
        errors = 1.0 if self.channel_errors is None else self.channel_errors
        return errors * 10 ** (-self.circuit_loss_db / 20)

    def followed_by(self, change: "Scenario") -> "Scenario":
        """The frequency and the channels after a further `change`, with no surface or pose."""
        errors = [one.channel_errors for one in (self, change) if one.channel_errors is not None]
        return Scenario(
            change.frequency_ratio or self.frequency_ratio,
            channel_errors=reduce(np.multiply, errors) if errors else None,
            circuit_loss_db=self.circuit_loss_db + change.circuit_loss_db,
        )
