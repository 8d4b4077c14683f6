"""The keys of `[optimize]`."""

from typing import Annotated, Any, Literal, Self

from pydantic import Discriminator, Field, Strict, Tag, field_validator, model_validator

from ...common.sections import Count, Number, Positive, Section, Whole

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
    """The values from `low` to `high`, both included: even, by `step`, or even in logarithm."""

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


def _shape(value: Any) -> str | None:
    if isinstance(value, dict | Section):
        return "<table>"
    return "<list>" if isinstance(value, list | tuple) else None


def list_or_table(advice: str) -> Discriminator:
    """Tells the two forms of a key apart, and gives the advice for anything else."""
    return Discriminator(_shape, custom_error_type="shape", custom_error_message=advice)


Span = Annotated[
    Annotated[tuple[Any, ...], Field(min_length=1, max_length=MAX_CHOICES), Tag("<list>")]
    | Annotated[Interval, Tag("<table>")],
    list_or_table("must be a list of choices, or a range such as { low = 1, high = 2 }"),
]
Objectives = Annotated[
    Annotated[tuple[str, ...], Field(min_length=1), Tag("<list>")]
    | Annotated[dict[str, Goal], Field(min_length=1), Tag("<table>")],
    list_or_table('must be a list such as ["eta_min", "tau"], or a table such as { tau = "min" }'),
]


def stated_values(span: Span) -> tuple[Any, ...]:
    return (span.low, span.high) if isinstance(span, Interval) else span


class Case(Section):
    """One of several searches of the same ranges: the keys that it sets, and what it requires."""

    set: dict[str, Any] = Field(default_factory=dict)
    require: dict[str, Bound] = Field(default_factory=dict)


class OptimizeKeys(Section):
    trials: Annotated[Count, Field(le=MAX_TRIALS)] | None = None
    time_limit_s: Positive | None = None
    seed: Annotated[Whole, Field(ge=0)] = 0
    sampler: SamplerName = "surrogate"
    objectives: Objectives | None = None
    require: dict[str, Bound] = Field(default_factory=dict)
    search: Annotated[dict[str, Span], Field(min_length=1)]
    cases: dict[str, Case] = Field(default_factory=dict)

    @field_validator("search")
    @classmethod
    def _one_unit_for_a_length(cls, search: dict[str, Span]) -> dict[str, Span]:
        for name in search:
            if name.endswith("_m") and f"{name[:-2]}_wl" in search:
                raise ValueError(f"{name} and {name[:-2]}_wl are the same length: keep one")
        return search

    @model_validator(mode="after")
    def _distinct_objectives(self) -> Self:
        names = tuple(self.objectives or ())
        if len(set(names)) < len(names):
            raise ValueError("objectives names a figure twice: list each once")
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
        """The trials to run in each case; None for a search that only time ends."""
        return self.trials or (None if self.time_limit_s else DEFAULT_TRIALS)

    def names_used(self) -> tuple[str, ...]:
        """The figures and keys that the objectives and requirements name."""
        required = [name for case in self.cases.values() for name in case.require]
        return tuple(dict.fromkeys((*(self.objectives or ()), *self.require, *required)))

    @property
    def varied(self) -> list[str]:
        """The keys that are searched, then those that the cases set."""
        set_by_cases = (name for case in self.cases.values() for name in case.set)
        return list(dict.fromkeys([*self.search, *set_by_cases]))
