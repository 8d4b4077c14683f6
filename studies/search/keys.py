"""The study keys of `[optimize]`.

The schema imports this module, and the lists of figures and parameters import the schema; so
those two lists are imported where names are checked.
"""

from collections.abc import Mapping
from typing import Annotated, Any, Literal, Self

from pydantic import Discriminator, Field, Strict, Tag, field_validator, model_validator

from ..keys import Count, Number, Positive, Section, Whole

MAX_TRIALS = 1_000_000
MAX_CHOICES = 10_000
DEFAULT_TRIALS = 300

Goal = Literal["max", "min"]
SamplerName = Literal["surrogate", "tpe", "nsga2", "random"]


class Bound(Section):
    min: Number | None = None
    max: Number | None = None

    @model_validator(mode="after")
    def _can_be_met(self) -> Self:
        if self.min is None and self.max is None:
            raise ValueError("give min, max or both")
        if self.min is not None and self.max is not None and self.min > self.max:
            raise ValueError("the range is empty: min must not be above max")
        return self


class Interval(Section):
    """From `low` to `high`, both included; evenly, by `step`, or evenly in the logarithm."""

    low: Number
    high: Number
    step: Positive | None = None
    log: Annotated[bool, Strict()] = False

    @model_validator(mode="after")
    def _holds_values(self) -> Self:
        if self.low > self.high:
            raise ValueError("the range is empty: low must not be above high")
        if self.log and (self.low <= 0 or self.step):
            raise ValueError("log = true needs a low above zero, and no step")
        if self.step and 0 < self.high - self.low < self.step * (1 - 1e-9):
            raise ValueError("step is wider than the range: narrow it")
        return self


def _list_or_table(value: Any) -> str | None:
    if isinstance(value, dict | Section):
        return "<table>"
    return "<list>" if isinstance(value, list | tuple) else None


def _either(advice: str) -> Discriminator:
    return Discriminator(_list_or_table, custom_error_type="shape", custom_error_message=advice)


Span = Annotated[
    Annotated[tuple[Number, ...], Field(min_length=1, max_length=MAX_CHOICES), Tag("<list>")]
    | Annotated[Interval, Tag("<table>")],
    _either("must be a list of choices, or a range such as { low = 1, high = 2 }"),
]
Objectives = Annotated[
    Annotated[tuple[str, ...], Field(min_length=1), Tag("<list>")]
    | Annotated[dict[str, Goal], Field(min_length=1), Tag("<table>")],
    _either('must be a list such as ["eta_min", "tau"], or a table such as { tau = "min" }'),
]


def _stated_values(span: Span) -> tuple[float, ...]:
    return (span.low, span.high) if isinstance(span, Interval) else span


def _check_values(name: str, values: tuple[float, ...]) -> None:
    from ..parameters import parameter

    if parameter(name).whole and (parts := [value for value in values if value % 1]):
        raise ValueError(f"{name} takes whole numbers, not {parts[0]:g}")


def _check_figures(require: dict[str, Bound]) -> dict[str, Bound]:
    from ..figures import figure

    for name in require:
        figure(name)
    return require


class Case(Section):
    """One of several searches of the same ranges: the keys that it sets, and what it requires."""

    set: dict[str, Number] = Field(default_factory=dict)
    require: dict[str, Bound] = Field(default_factory=dict)

    _known_figures = field_validator("require")(_check_figures)

    @field_validator("set")
    @classmethod
    def _known_keys(cls, values: dict[str, float]) -> dict[str, float]:
        for name, value in values.items():
            _check_values(name, (value,))
        return values


class OptimizeKeys(Section):
    trials: Annotated[Count, Field(le=MAX_TRIALS)] | None = None
    time_limit_s: Positive | None = None
    seed: Annotated[Whole, Field(ge=0)] = 0
    sampler: SamplerName = "surrogate"
    objectives: Objectives | None = None
    require: dict[str, Bound] = Field(default_factory=dict)
    search: Annotated[dict[str, Span], Field(min_length=1)]
    cases: dict[str, Case] = Field(default_factory=dict)

    _known_figures = field_validator("require")(_check_figures)

    @field_validator("search")
    @classmethod
    def _known_keys(cls, search: dict[str, Span]) -> dict[str, Span]:
        for name, span in search.items():
            values = _stated_values(span)
            if isinstance(span, Interval):
                values += (span.step or 1,)
            elif len(set(span)) < len(span):
                raise ValueError(f"{name} holds a value twice: list each once")
            _check_values(name, values)
            if name.endswith("_m") and f"{name[:-2]}_wl" in search:
                raise ValueError(f"{name} and {name[:-2]}_wl are the same length: keep one")
        return search

    @model_validator(mode="after")
    def _known_objectives(self) -> Self:
        from ..figures import FIGURES, figure

        names = tuple(self.objectives or ())
        if len(set(names)) < len(names):
            raise ValueError("objectives names a figure twice: list each once")
        for name in names:
            if name in FIGURES or name not in self.search:
                figure(name)
            elif not isinstance(self.objectives, Mapping):
                raise ValueError(f'{name} needs a goal: write objectives = {{ {name} = "min" }}')
        return self

    @model_validator(mode="after")
    def _cases_are_alike(self) -> Self:
        every = {name for case in self.cases.values() for name in case.set}
        if both := sorted(every & self.search.keys()):
            raise ValueError(f"{both[0]} is searched, so no case can set it: keep one")
        for label, case in self.cases.items():
            if missing := sorted(every - case.set.keys()):
                raise ValueError(f"cases.{label} must set {missing[0]}, as another case does")
        return self

    @property
    def trials_per_case(self) -> int | None:
        """None for a search that only time ends."""
        return self.trials or (None if self.time_limit_s else DEFAULT_TRIALS)

    def figures_used(self) -> tuple[str, ...]:
        """The figures that the objectives and requirements name."""
        from ..figures import FIGURES

        required = [name for case in self.cases.values() for name in case.require]
        named = (*(self.objectives or ()), *self.require, *required)
        return tuple(name for name in dict.fromkeys(named) if name in FIGURES)

    def extremes(self) -> dict[str, tuple[float, ...]]:
        """The least and greatest value of each key that is searched, or that the cases set."""
        values = {name: _stated_values(span) for name, span in self.search.items()}
        for case in self.cases.values():
            for name, value in case.set.items():
                values[name] = (*values.get(name, ()), value)
        return {name: (min(stated), max(stated)) for name, stated in values.items()}
