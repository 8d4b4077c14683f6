"""The keys that a study's sweep and search vary, and a few designs that stand for all of them."""

import itertools
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any

from ...common.errors import InputError, prefixed_errors
from .axes import Range, axis_values
from .choices import Label, is_number, label_text
from .keys import Parameter
from .optimize import Interval, stated_values

MAX_COMBINATIONS = 256
"""How many combinations of the other varied keys are tried, to find one that suits a value."""


@dataclass(frozen=True, eq=False)
class Varied:
    """The keys that the `sweep` and `optimize` of `settings` vary; `parameter` finds each."""

    settings: Any
    parameter: Callable[[str], Parameter]

    def check_search(self) -> None:
        """Refuse a key of `[optimize]` that is unknown, or that cannot take its values."""
        if not (search := self.settings.optimize):
            return
        for name, span in search.search.items():
            with prefixed_errors("[optimize] search"):
                if isinstance(span, Interval):
                    self._with_range(name).check((span.low, span.high, span.step or 1))
                else:
                    self.parameter(name).labelled(span)
        for label, case in search.cases.items():
            for name, value in case.set.items():
                with prefixed_errors(f"[optimize] cases.{label}.set"):
                    self.parameter(name).check((value,))

    def _with_range(self, name: str) -> Parameter:
        if not self.parameter(name).numeric:
            raise InputError(f"{name} takes no range: list its choices, in [ ]")
        return self.parameter(name)

    def axis(self, name: str) -> tuple[Any, ...]:
        axis = self.settings.sweep[name]
        key = self._with_range(name) if isinstance(axis, Range) else self.parameter(name)
        return tuple(key.labelled(axis_values(axis)))

    def _stated(self) -> Iterator[tuple[str, tuple[Any, ...]]]:
        """Each list of values, or ends of a range, that a key is given."""
        if search := self.settings.optimize:
            yield from ((name, stated_values(span)) for name, span in search.search.items())
            for case in search.cases.values():
                yield from ((name, (value,)) for name, value in case.set.items())
        yield from ((name, axis_values(axis)) for name, axis in self.settings.sweep.items())

    @cached_property
    def choices(self) -> dict[str, dict[str, Any]]:
        """For each key that has values other than numbers, each value by its label as text."""
        found: dict[str, dict[str, Any]] = {}
        for name, values in self._stated():
            if not (self.parameter(name).numeric and all(map(is_number, values))):
                labelled = self.parameter(name).labelled(values).items()
                found.setdefault(name, {}).update((label_text(k), v) for k, v in labelled)
        return found

    def unlabelled(self, values: Mapping[str, Any]) -> dict[str, Any]:
        """The values by key, with each label replaced by the choice that it stands for."""
        return dict(values) | {
            name: choices.get(label_text(values[name]), values[name])
            for name, choices in self.choices.items()
            if name in values
        }

    @cached_property
    def extremes(self) -> dict[str, tuple[Any, ...]]:
        """For each key, the ends of its ranges of numbers, and the label of every choice."""
        ends: dict[str, set[float]] = {}
        for name, values in self._stated():
            numbers = list(filter(is_number, values)) if self.parameter(name).numeric else []
            ends.setdefault(name, set()).update((min(numbers), max(numbers)) if numbers else ())
        return {name: (*sorted(ends[name]), *self.choices.get(name, ())) for name in ends}

    @property
    def each_choice(self) -> list[dict[str, Label]]:
        """Each choice alone; or, with only numbers, one setting of no key."""
        return [{name: label} for name in self.choices for label in self.choices[name]] or [{}]

    def combinations(self, fixed: Mapping[str, Label]) -> Iterator[dict[str, Label]]:
        """`fixed` with values for all the other keys, their first values first."""
        # The last keys vary fastest, and a value is most likely to need a certain choice.
        names = sorted(self.extremes, key=self.choices.__contains__)
        others = {name: self.extremes[name] for name in names if name not in fixed}
        for values in itertools.islice(itertools.product(*others.values()), MAX_COMBINATIONS):
            yield {**dict(zip(others, values, strict=True)), **fixed}
