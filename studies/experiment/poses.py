"""Guides a search with ray tracing: a good pose of the array follows from the dish."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from ...kernels.geometry.dish import Dish
from ...kernels.scan import smallest_array
from ...kernels.types import Real
from ...sweep.experiment import Guide
from ...sweep.schema.tables import Tables
from ..schema.antenna import ReflectorKeys

SHAPE, POSE = ("f_over_d", "clearance_over_d"), ("tilt_deg", "standoff_over_d")


@dataclass(frozen=True, eq=False)
class PoseGuide(Guide):
    """Poses the array for the `beams`. With a subreflector it only keeps to its `aiming_tilt`."""

    reflector: ReflectorKeys
    beams: Real
    aiming_tilt: float | None
    reads = SHAPE

    def _shape(self, columns: Any) -> list[Any]:
        """f/D and L/D, from `columns` if they are there."""
        return [columns.get(name, getattr(self.reflector, name)) for name in SHAPE]

    def expected(self, columns: Any) -> dict[str, Any]:
        """The tilt that aims the array at the dish: `Dish.aiming_tilt` for many dishes at once."""
        if self.aiming_tilt is not None:
            return {"tilt_deg": np.degrees(self.aiming_tilt)}
        focal_length, clearance = self._shape(columns)
        return {"tilt_deg": np.degrees(2 * np.arctan((clearance + 0.5) / (2 * focal_length)))}

    def improved(self, design: Tables, index: int, random: np.random.Generator) -> Tables:
        """Pose two starts in three between the aim at the dish and the array of minimum height."""
        if self.aiming_tilt is not None or index % 3 == 2:
            return design
        dish, beta, share = Dish(1, *self._shape(design)), self.beams[:, 1], random.random()
        smallest = smallest_array(dish, beta.min(), beta.max())
        tilt = dish.aiming_tilt + share * (smallest.tilt - dish.aiming_tilt)
        pose = dict(zip(POSE, (np.degrees(tilt), share * smallest.standoff), strict=True))
        return {name: pose.get(name, value) for name, value in design.items()}
