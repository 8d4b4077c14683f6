"""The designs that a search may try, and their places in the unit cube."""

import itertools
import math
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from optuna import distributions

from ..arrays import Index, Mask, Real
from ..experiment import Experiment
from ..schema.choices import Label, is_number
from ..schema.keys import Parameter
from ..schema.optimize import MAX_TRIALS, Interval, Span

Point = tuple[float, ...]
"""A number for each dimension: its value, or the place of a category in its list."""

DIGITS = 3
"""A free value is rounded to a thousandth of its range or finer, so that it reads well."""

MAX_CORNERS = 12


@dataclass(frozen=True)
class Choices:
    """Listed values in rising order, each with an equal share of the unit interval."""

    values: tuple[float, ...]

    @property
    def count(self) -> float:
        return len(self.values)

    @cached_property
    def distribution(self) -> distributions.BaseDistribution:
        return distributions.CategoricalDistribution(self.values)

    def levels(self) -> Iterable[float]:
        return self.values

    def value_at(self, unit: Real, rounded: bool = True) -> Real:
        index = np.clip(unit * self.count, 0, self.count - 1).astype(int)
        return np.array(self.values, dtype=float)[index]

    def unit_of(self, value: Real) -> Real:
        return (np.interp(value, self.values, np.arange(self.count)) + 0.5) / self.count

    def holds(self, value: Real) -> Mask:
        return np.isin(value, self.values)

    def shown(self, value: float) -> Any:
        return self._as_listed.get(value, value)

    def number(self, shown: Any) -> float:
        return math.nan if isinstance(shown, str) else float(shown)

    @cached_property
    def _as_listed(self) -> dict[float, float]:
        return {value: value for value in self.values}


@dataclass(frozen=True)
class Categories(Choices):
    """Choices that have no order. `values` are the places of their `labels`."""

    labels: tuple[Any, ...]

    @classmethod
    def of(cls, labels: Iterable[Any]) -> "Categories":
        labels = tuple(labels)
        return cls(tuple(range(len(labels))), labels)

    @cached_property
    def distribution(self) -> distributions.BaseDistribution:
        return distributions.CategoricalDistribution(self.labels)

    def shown(self, value: float) -> Any:
        return self.labels[int(value)]

    def number(self, shown: Any) -> float:
        return self._places.get(shown, math.nan)

    @cached_property
    def _places(self) -> dict[Any, float]:
        return dict(zip(self.labels, self.values, strict=True))

    @cached_property
    def corners(self) -> Real:
        """A point for each category, one apart from every other; nearly so if there are many."""
        if len(self.labels) <= MAX_CORNERS:
            return np.eye(len(self.labels)) / np.sqrt(2)
        directions = np.random.default_rng(0).normal(size=(len(self.labels), MAX_CORNERS))
        return directions / np.linalg.norm(directions, axis=1, keepdims=True) / np.sqrt(2)


@dataclass(frozen=True)
class Range:
    low: float
    high: float
    step: float | None
    log: bool
    whole: bool

    @property
    def count(self) -> float:
        return round((self.high - self.low) / self.step) + 1 if self.step else math.inf

    @cached_property
    def distribution(self) -> distributions.BaseDistribution:
        if self.whole:
            low, high, step = int(self.low), int(self.high), int(self.step or 1)
            return distributions.IntDistribution(low, high, self.log, step)
        # Without the step: Optuna counts steps in decimal, and would cut a range of thirds short.
        return distributions.FloatDistribution(self.low, self.high, self.log)

    @cached_property
    def _ends(self) -> Real:
        # Half a step more at each end gives the outer values their fair share.
        ends = np.array([self.low, self.high]) + np.array([-0.5, 0.5]) * (self.step or 0)
        return np.log(ends) if self.log else ends

    def levels(self) -> Iterable[float]:
        return self.value_at(self.unit_of(np.linspace(self.low, self.high, int(self.count))))

    def value_at(self, unit: Real, rounded: bool = True) -> Real:
        start, end = self._ends
        value = start + unit * (end - start)
        value = np.exp(value) if self.log else value
        if self.step:
            value = np.round(self.low + self.step * np.round((value - self.low) / self.step), 12)
        elif rounded:
            scale = min(self.low, self.high - self.low) if self.log else self.high - self.low
            value = np.round(value, DIGITS - math.floor(math.log10(scale)))
        return np.clip(value, self.low, self.high) + 0.0

    def unit_of(self, value: Real) -> Real:
        start, end = self._ends
        value = np.clip(value, self.low, self.high)
        return ((np.log(value) if self.log else value) - start) / (end - start)

    def holds(self, value: Real) -> Mask:
        if self.step:
            return self.value_at(self.unit_of(value)) == value
        return (self.low <= value) & (value <= self.high)

    def shown(self, value: float) -> Any:
        return int(value) if self.whole else value

    def number(self, shown: Any) -> float:
        return math.nan if isinstance(shown, str) else float(shown)


Dimension = Choices | Range


def case_labels(study: Experiment, case: str | None) -> dict[str, Label]:
    """The keys that a case sets, as results show them."""
    keys = study.optimize
    given = keys.cases[case].set if keys and case is not None else {}
    return {n: next(iter(study.parameter(n).labelled([value]))) for n, value in given.items()}


def _dimension(key: Parameter, span: Span) -> Dimension:
    whole = key.whole
    if not isinstance(span, Interval) or span.low == span.high:
        labels: list[Any] = list(key.labelled([span.low] if isinstance(span, Interval) else span))
        return Choices(tuple(sorted(labels))) if is_number(labels[0]) else Categories.of(labels)
    low, high, step = span.low, span.high, span.step or (1 if whole else None)
    if step:
        high = round(low + step * math.floor((high - low) / step + 1e-9), 12)
    return Range(low, high, step, span.log, whole)


@dataclass(frozen=True)
class Space:
    dimensions: dict[str, Dimension]

    @classmethod
    def of(cls, study: Experiment) -> "Space":
        search = study.optimize.search if study.optimize else {}
        return cls({name: _dimension(study.parameter(name), span) for name, span in search.items()})

    @cached_property
    def names(self) -> list[str]:
        return list(self.dimensions)

    @property
    def size(self) -> float:
        """The number of designs; infinite if any key is free."""
        return math.prod(dimension.count for dimension in self.dimensions.values())

    @property
    def distributions(self) -> dict[str, distributions.BaseDistribution]:
        return {name: dimension.distribution for name, dimension in self.dimensions.items()}

    def _each(self, table: Real) -> Iterator[tuple[Dimension, Real]]:
        return zip(self.dimensions.values(), np.asarray(table, dtype=float).T, strict=True)

    def values_at(self, units: Real, rounded: bool = True) -> Real:
        """The designs (n, dimensions) nearest to points of the unit cube."""
        return np.stack([d.value_at(column, rounded) for d, column in self._each(units)], axis=-1)

    def units_of(self, values: Real) -> Real:
        return np.stack([d.unit_of(column) for d, column in self._each(values)], axis=-1)

    def holds(self, values: Real) -> Mask:
        return np.all([d.holds(column) for d, column in self._each(values)], axis=0)

    @cached_property
    def unordered(self) -> list[int]:
        """The places of the dimensions that are categories."""
        return [i for i, d in enumerate(self.dimensions.values()) if isinstance(d, Categories)]

    def embedded(self, units: Real) -> Real:
        """Coordinates in which distance means unlikeness: a category is a corner of a simplex."""
        if not self.unordered:
            return units
        return np.column_stack(
            [
                d.corners[d.value_at(column).astype(int)] if isinstance(d, Categories) else column
                for d, column in self._each(units)
            ]
        )

    @cached_property
    def embedded_keys(self) -> Index:
        """The dimension that each column of `embedded` belongs to."""
        every = self.dimensions.values()
        widths = [d.corners.shape[1] if isinstance(d, Categories) else 1 for d in every]
        return np.repeat(np.arange(len(widths)), widths)

    def point(self, values: Iterable[float]) -> Point:
        return tuple(map(float, values))

    def point_of(self, values: Mapping[str, Any]) -> Point:
        """The point of a trial's values. A choice that is no longer listed becomes NaN."""
        return tuple(d.number(values[name]) for name, d in self.dimensions.items())

    def values_of(self, point: Point) -> dict[str, Any]:
        """A point's values as results show them: whole numbers as ints, categories by label."""
        pairs = zip(self.dimensions.items(), point, strict=True)
        return {name: dimension.shown(value) for (name, dimension), value in pairs}

    def nearest(self, values: Iterable[float]) -> Point:
        return self.point(self.values_at(self.units_of(np.array([list(values)])))[0])

    def every_point(self) -> Iterator[Point]:
        """Every design; or none, if the space is too large for any search to use it up."""
        if self.size <= 10 * MAX_TRIALS:
            levels = (dimension.levels() for dimension in self.dimensions.values())
            yield from map(self.point, itertools.product(*levels))
