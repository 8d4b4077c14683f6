"""A search's first designs: the file's own, and a Latin hypercube posed by ray tracing."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import Any, TypeAlias

import numpy as np
import pandas as pd

from ...kernels.geometry.dish import Dish
from ...kernels.scan import smallest_array
from ...kernels.types import Real
from ..schema.parameters import parameter
from ..study import Study
from .space import Point, Space

SHAPE = ("f_over_d", "clearance_over_d")
Columns: TypeAlias = Mapping[str, Any] | pd.DataFrame


def own_value(study: Study, name: str) -> float:
    """A key's value in the file's design; NaN if it has none, as with a tilt of "auto"."""
    value: Any = study.settings
    for key in parameter(name).path:
        value = getattr(value, key, None)
    return value if isinstance(value, int | float) else np.nan


@dataclass(frozen=True, eq=False)
class Starts:
    """`base` is the study's design with a case's keys set; `beams` are the file's own."""

    base: Study
    space: Space
    beams: Real

    def _shape(self, columns: Columns) -> list[Any]:
        """f/D and L/D, from `columns` if they are there."""
        return [columns.get(name, own_value(self.base, name)) for name in SHAPE]

    def _aiming_tilt_deg(self, columns: Columns) -> Real:
        """`Dish.aiming_tilt` for many dishes at once; with a subreflector, the file's own."""
        focal_length, clearance = self._shape(columns)
        if self.base.settings.subreflector:
            return np.degrees(self.base.design.antenna.system.aiming_tilt) + 0 * focal_length
        return np.degrees(2 * np.arctan((clearance + 0.5) / (2 * focal_length)))

    def drift(self, units: Real) -> Real:
        """The shift (n, d) in the unit cube that keeps the array aimed at the dish."""
        drift, names = np.zeros_like(units), self.space.names
        tilt = self.space.dimensions.get("tilt_deg")
        if tilt and (span := np.ptp(tilt.value_at(np.array([0.0, 1.0])))):
            columns = {
                name: self.space.dimensions[name].value_at(units[:, names.index(name)])
                for name in SHAPE
                if name in names
            }
            drift[:, names.index("tilt_deg")] = self._aiming_tilt_deg(columns) / span
        return drift

    def filled(self, rows: pd.DataFrame) -> Real:
        """The searched keys' values (rows, dimensions), from the file's design where not given."""
        own: dict[str, Any] = {
            name: own_value(self.base, name) for name in self.space.names if name not in rows
        }
        if "tilt_deg" in own and np.isnan(own["tilt_deg"]):
            own["tilt_deg"] = self._aiming_tilt_deg(rows)
        return rows.assign(**own)[self.space.names].to_numpy(float)

    def nearest(self, values: Real) -> list[Point]:
        """The designs that the space allows, with a missing value taken from its middle."""
        middle = self.space.values_at(np.full((1, len(self.space.names)), 0.5))
        values = np.where(np.isnan(values), middle, values)
        moved = self.space.values_at(self.space.units_of(values))
        exact = self.space.holds(values)[:, None]
        return list(map(self.space.point, np.where(exact, values, moved)))

    def _posed(self, values: Real, share: float) -> Real:
        """The design with its pose `share` of the way from aimed at the dish to minimum height."""
        design = dict(zip(self.space.names, values, strict=True))
        dish, beta = Dish(1, *self._shape(design)), self.beams[:, 1]
        smallest = smallest_array(dish, beta.min(), beta.max())
        pose = {
            "tilt_deg": np.degrees(dish.aiming_tilt + share * (smallest.tilt - dish.aiming_tilt)),
            "standoff_over_d": share * smallest.standoff,
        }
        return np.array([pose.get(name, value) for name, value in design.items()])

    def estimated(self, count: int, seed: int) -> Iterator[Point]:
        """The file's design, then a Latin hypercube with two in three posed by rays."""
        from scipy.stats import qmc  # slow to import

        yield from self.nearest(self.filled(pd.DataFrame(index=[0])))
        random = np.random.default_rng(seed)
        units = qmc.LatinHypercube(len(self.space.names), rng=random).random(count)
        has_pose = {"tilt_deg", "standoff_over_d"} & set(self.space.names)
        has_pose = set() if self.base.settings.subreflector else has_pose
        for index, values in enumerate(self.space.values_at(units)):
            if has_pose and index % 3 < 2:
                values = self._posed(values, random.random())
            yield self.space.nearest(values)
