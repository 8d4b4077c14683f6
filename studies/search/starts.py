"""Where a search begins: the file's own design, and what rays say of the array's pose."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from functools import reduce

import numpy as np
import pandas as pd

from ...kernels.arrays import Real
from ...kernels.errors import InputError
from ..parameters import parameter
from ..study import Study
from ..tracing import suggest_pose
from .space import Point, Space


def own_value(study: Study, name: str) -> float:
    """A key's value in the file's design; NaN if it has none, as with a tilt of "auto"."""
    value = reduce(
        lambda table, key: getattr(table, key, None), parameter(name).path, study.settings
    )
    return value if isinstance(value, int | float) else np.nan


@dataclass(frozen=True, eq=False)
class Starts:
    """`base` is the study's design with a case's keys set."""

    base: Study
    space: Space

    def _aiming_tilt_deg(self, columns: Mapping[str, Real] | pd.DataFrame) -> Real:
        """`Dish.aiming_tilt` for many dishes at once."""
        dish = self.base.settings.reflector
        centre = columns.get("clearance_over_d", dish.clearance_over_d) + 0.5
        return np.degrees(2 * np.arctan(centre / (2 * columns.get("f_over_d", dish.f_over_d))))

    def drift(self, units: Real) -> Real:
        """Good tilts follow the one that aims at the dish, which moves with its shape."""
        drift, names = np.zeros_like(units), self.space.names
        tilt = self.space.dimensions.get("tilt_deg")
        if tilt and (span := np.ptp(tilt.value_at(np.array([0.0, 1.0])))):
            shape = [name for name in ("f_over_d", "clearance_over_d") if name in names]
            columns = {
                name: self.space.dimensions[name].value_at(units[:, names.index(name)])
                for name in shape
            }
            drift[:, names.index("tilt_deg")] = self._aiming_tilt_deg(columns) / span
        return drift

    def filled(self, rows: pd.DataFrame) -> Real:
        """The searched keys' values (rows, dimensions), from the file's design where not given."""
        own = {name: own_value(self.base, name) for name in self.space.names if name not in rows}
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
        """The design with its array `share` of the way from aiming at the dish to least tall."""
        design = dict(zip(self.space.names, self.space.point(values), strict=True))
        try:
            smallest = suggest_pose(self.base.with_values(**design)).smallest
        except InputError:
            return values
        aiming = float(self._aiming_tilt_deg(design))
        pose = {
            "tilt_deg": aiming + share * (smallest.tilt_deg - aiming),
            "standoff_over_d": share * smallest.standoff_over_d,
        }
        return np.array([pose.get(name, value) for name, value in design.items()])

    def estimated(self, count: int, seed: int) -> Iterator[Point]:
        """The file's design, then a Latin hypercube in which two designs of three are well posed."""
        yield from self.nearest(self.filled(pd.DataFrame(index=[0])))
        random, shape = np.random.default_rng(seed), (len(self.space.names), count)
        strata = random.permuted(np.broadcast_to(np.arange(count), shape), axis=1)
        has_pose = {"tilt_deg", "standoff_over_d"} & set(self.space.names)
        for index, values in enumerate(
            self.space.values_at((strata + random.random(shape)).T / count)
        ):
            if has_pose and index % 3 < 2:
                values = self._posed(values, random.random())
            yield self.space.nearest(values)
