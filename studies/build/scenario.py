"""The conditions in which a solution is judged, with the weights and drive of its design."""

from dataclasses import dataclass

from ...kernels.geometry.dish import Deformation
from ...kernels.geometry.pose import Pose
from ...kernels.types import Complex


@dataclass(frozen=True, eq=False)
class Scenario:
    """What differs from the design. The default changes nothing; `Solution.under` applies it."""

    frequency_ratio: float = 1.0
    """Over the design's frequency. The hardware keeps its size in metres."""
    surface: Deformation | None = None
    pose: Pose | None = None
    channel_errors: Complex | None = None
    """A factor (b, n) on each weight; 0 for a dead channel."""

    @property
    def moves_hardware(self) -> bool:
        return self.surface is not None or self.pose is not None

    @property
    def is_nominal(self) -> bool:
        return self.frequency_ratio == 1 and not self.moves_hardware and self.channel_errors is None
