"""A search's first designs: the file's own, and a Latin hypercube posed by ray tracing."""

from collections.abc import Collection, Iterator, Mapping
from contextlib import suppress
from dataclasses import dataclass
from typing import Any, TypeAlias

import numpy as np
import pandas as pd

from ...common.errors import InputError
from ...kernels.geometry.dish import Dish
from ...kernels.scan import smallest_array
from ...kernels.types import Real
from ...studies.study import Study
from ..schema.choices import is_number
from .space import Categories, Point, Space

SHAPE = ("f_over_d", "clearance_over_d")
Columns: TypeAlias = Mapping[str, Any] | pd.DataFrame


def own_value(study: Study, name: str) -> float:
    """A key's number in the file's design; NaN if it has none, as with a tilt of "auto"."""
    value = study.parameter(name).value_in(study.settings)
    return value if is_number(value) else np.nan


@dataclass(frozen=True, eq=False)
class Starts:
    """For any function. `base` is the study's design with a case's keys set."""

    study: Study
    base: Study
    space: Space

    def own_label(self, name: str, labels: Collection[Any]) -> Any:
        """The one of a varied key's numbers or labels that `base` has; else None."""
        key = self.study.parameter(name)
        own = key.value_in(self.base.settings)
        if name not in self.study.varied.choices or (is_number(own) and own in labels):
            return own if own in labels else None
        for label in labels:
            with suppress(InputError):
                if key.value_in(self.study.with_values(**{name: label}).settings) == own:
                    return label
        return None

    def drift(self, units: Real) -> Real:
        """How far the valley of good designs has shifted, at points (n, d) of the unit cube."""
        return np.zeros_like(units)

    def _own_number(self, name: str, rows: pd.DataFrame) -> Any:
        dimension = self.space.dimensions[name]
        if isinstance(dimension, Categories):
            return dimension.number(self.own_label(name, dimension.labels))
        return own_value(self.base, name)

    def filled(self, rows: pd.DataFrame) -> Real:
        """The rows as points (rows, dimensions), with the file's design for a key they lack."""
        columns = {
            name: rows[name].map(dimension.number) if name in rows else self._own_number(name, rows)
            for name, dimension in self.space.dimensions.items()
        }
        return pd.DataFrame(columns, rows.index).to_numpy(float)

    def nearest(self, values: Real) -> list[Point]:
        """The designs that the space allows, with a missing value taken from its middle."""
        middle = self.space.values_at(np.full((1, len(self.space.names)), 0.5))
        values = np.where(np.isnan(values), middle, values)
        moved = self.space.values_at(self.space.units_of(values))
        exact = self.space.holds(values)[:, None]
        return list(map(self.space.point, np.where(exact, values, moved)))

    def _improved(self, values: Real, index: int, random: np.random.Generator) -> Real:
        return values

    def estimated(self, count: int, seed: int) -> Iterator[Point]:
        """The file's design, then a Latin hypercube."""
        from scipy.stats import qmc  # slow to import

        yield from self._own_design()
        random = np.random.default_rng(seed)
        units = qmc.LatinHypercube(len(self.space.names), rng=random).random(count)
        for index, values in enumerate(self.space.values_at(units)):
            yield self.space.nearest(self._improved(values, index, random))

    def _own_design(self) -> list[Point]:
        own = self.filled(pd.DataFrame(index=[0]))
        return [] if np.isnan(own).all() else self.nearest(own)


@dataclass(frozen=True, eq=False)
class PosedStarts(Starts):
    """For an antenna, whose pose follows from its dish. `beams` are the file's own."""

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

    def _own_number(self, name: str, rows: pd.DataFrame) -> Any:
        own = super()._own_number(name, rows)
        return self._aiming_tilt_deg(rows) if name == "tilt_deg" and np.isnan(own) else own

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

    def _improved(self, values: Real, index: int, random: np.random.Generator) -> Real:
        """Two designs in three are posed by rays."""
        has_pose = {"tilt_deg", "standoff_over_d"} & set(self.space.names)
        has_pose = set() if self.base.settings.subreflector else has_pose
        return self._posed(values, random.random()) if has_pose and index % 3 < 2 else values


def starts_of(study: Study, set_by_case: Mapping[str, Any], space: Space) -> Starts:
    base = study.with_values(**set_by_case)
    # Rays give angles and lengths, which mean nothing to a key that is a list of labels.
    listed = {space.names[place] for place in space.unordered}
    if not study.has_antenna or listed & {"tilt_deg", "standoff_over_d", *SHAPE}:
        return Starts(study, base, space)
    return PosedStarts(study, base, space, study.design.beams)
