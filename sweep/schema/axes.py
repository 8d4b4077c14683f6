"""`[sweep]`: the values of each axis."""

from typing import Annotated, Any, Self

import numpy as np
from pydantic import Field, Tag, model_validator

from ...common.sections import Count, Number, Positive, Section
from .optimize import list_or_table

MAX_AXIS_VALUES = 1_000_000


class Range(Section):
    """An axis from `start` to `stop`, both included, in `num` values or by `step`."""

    start: Number
    stop: Number
    num: Annotated[Count, Field(le=MAX_AXIS_VALUES)] | None = None
    step: Positive | None = None

    @model_validator(mode="after")
    def _holds_values(self) -> Self:
        if (self.num is None) == (self.step is None):
            raise ValueError("give either num or step")
        if self.start > self.stop:
            raise ValueError("the range is empty: start must not be above stop")
        if self.step and (self.stop - self.start) / self.step >= MAX_AXIS_VALUES:
            raise ValueError(f"more than the limit of {MAX_AXIS_VALUES:,} values: widen step")
        return self

    def values(self) -> tuple[float, ...]:
        if self.step:
            count = int((self.stop - self.start) / self.step + 1e-9) + 1
            exact = self.start + self.step * np.arange(count)
        else:
            exact = np.linspace(self.start, self.stop, self.num or 1)
        # Rounded, so that `.sel(f_over_d=0.7)` finds what reads as 0.7.
        return tuple(float(f"{value:.12g}") for value in np.round(exact, 15))


Axis = Annotated[
    Annotated[tuple[Any, ...], Field(min_length=1, max_length=MAX_AXIS_VALUES), Tag("<list>")]
    | Annotated[Range, Tag("<table>")],
    list_or_table("must be a list, or a range such as { start = 1, stop = 2, num = 5 }"),
]


def axis_values(axis: Axis) -> tuple[Any, ...]:
    return axis.values() if isinstance(axis, Range) else axis
