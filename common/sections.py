"""What every table of a study is built from."""

from typing import Annotated, Any

from pydantic import BaseModel, BeforeValidator, ConfigDict, Field, Strict


def _whole(value: Any) -> Any:
    return int(value) if isinstance(value, float) and value.is_integer() else value


# Strict, so that `true` and "0.8" are not taken for numbers.
Number = Annotated[float, Strict()]
Positive = Annotated[Number, Field(gt=0)]
NotNegative = Annotated[Number, Field(ge=0)]
Whole = Annotated[int, Strict(), BeforeValidator(_whole)]
Count = Annotated[Whole, Field(ge=1)]
Pair = tuple[Number, Number]
Triple = tuple[Number, Number, Number]

PREFIXED = object()
"""Marks a key whose flat name starts with its table's, as `cluster_size` does."""


class Section(BaseModel):
    """A table of a study file. Frozen and hashable: write lists as tuples."""

    model_config = ConfigDict(extra="forbid", frozen=True, allow_inf_nan=False, defer_build=True)
