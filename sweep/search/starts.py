"""A search's first designs: the study's one design, and a Latin hypercube that it improves."""

from collections.abc import Collection, Iterator, Mapping
from contextlib import suppress
from typing import Any

import numpy as np
import pandas as pd

from ...common.errors import InputError
from ..arrays import Real
from ..experiment import Experiment
from ..schema.choices import is_number
from .space import Categories, Point, Space


class Starts:
    """The starts of one case. `base` is the study's design with the keys that the case sets."""

    def __init__(self, study: Experiment, set_by_case: Mapping[str, Any], space: Space) -> None:
        self.study, self.base, self.space = study, study.with_values(**set_by_case), space
        unordered = [space.names[place] for place in space.unordered]
        self._guide = study.guide(self.base, space.names, unordered)

    def base_label(self, name: str, labels: Collection[Any]) -> Any:
        """The one of a varied key's numbers or labels that `base` has; else None."""
        key = self.study.parameter(name)
        value = key.value_in(self.base.settings)
        if name not in self.study.varied.choices or (is_number(value) and value in labels):
            return value if value in labels else None
        for label in labels:
            with suppress(InputError):
                if key.value_in(self.study.with_values(**{name: label}).settings) == value:
                    return label
        return None

    def drift(self, units: Real) -> Real:
        """How far the valley of good designs has shifted, at points (n, d) of the unit cube."""
        dimensions, place = self.space.dimensions, self.space.names.index
        reads = [name for name in self._guide.reads if name in dimensions]
        columns = {name: dimensions[name].value_at(units[:, place(name)]) for name in reads}
        drift = np.zeros_like(units)
        for name, value in self._guide.expected(columns).items():
            if name in dimensions and (span := np.ptp(dimensions[name].value_at(np.arange(2.0)))):
                drift[:, place(name)] = value / span
        return drift

    def _base_number(self, name: str, rows: pd.DataFrame) -> Any:
        """A key's number in `base`. For a word such as "auto", it is the guide's, or else NaN."""
        dimension = self.space.dimensions[name]
        if isinstance(dimension, Categories):
            return dimension.number(self.base_label(name, dimension.labels))
        value = self.study.parameter(name).value_in(self.base.settings)
        return value if is_number(value) else self._guide.expected(rows).get(name, np.nan)

    def filled(self, rows: pd.DataFrame) -> Real:
        """The rows as points (rows, dimensions), with the base design for a key they lack."""
        columns = {
            name: rows[name].map(d.number) if name in rows else self._base_number(name, rows)
            for name, d in self.space.dimensions.items()
        }
        return pd.DataFrame(columns, rows.index).to_numpy(float)

    def nearest(self, values: Real) -> list[Point]:
        """The designs that the space allows, with a missing value taken from its middle."""
        middle = self.space.values_at(np.full((1, len(self.space.names)), 0.5))
        values = np.where(np.isnan(values), middle, values)
        moved = self.space.values_at(self.space.units_of(values))
        exact = self.space.holds(values)[:, None]
        return list(map(self.space.point, np.where(exact, values, moved)))

    def estimated(self, count: int, seed: int) -> Iterator[Point]:
        """The base design, then a Latin hypercube."""
        from scipy.stats import qmc  # slow to import

        if not np.isnan(base := self.filled(pd.DataFrame(index=[0]))).all():
            yield from self.nearest(base)
        random = np.random.default_rng(seed)
        units = qmc.LatinHypercube(len(self.space.names), rng=random).random(count)
        for index, values in enumerate(self.space.values_at(units)):
            design = dict(zip(self.space.names, values, strict=True))
            yield self.space.nearest(self._guide.improved(design, index, random).values())
