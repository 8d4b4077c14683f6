"""The tables of a study of the user's own function."""

import keyword
from dataclasses import dataclass
from typing import Annotated, Any, Self

from pydantic import Field, model_validator

from ...common.errors import suggestion
from ...common.sections import Section
from ...studies.schema.parameters import Parameter
from ...studies.schema.settings import OutputKeys
from ..schema.axes import Axis
from ..schema.optimize import OptimizeKeys

RESERVED = (
    *("point", "trial", "case", "why", "feasible"),
    *("state", "status", "reason", "origin", "replaces"),
)
"""Columns of the results."""


class FunctionKeys(Section):
    name: str
    fingerprint: str
    """Changes with the function. The function itself is never stored."""
    figures: Annotated[dict[str, str], Field(min_length=1)]
    """The unit of each."""
    whole: tuple[str, ...] = ()
    """The arguments that take whole numbers."""


class FunctionSettings(Section):
    name: str
    function: FunctionKeys
    values: dict[str, Any] = Field(default_factory=dict)
    sweep: dict[str, Axis] = Field(default_factory=dict)
    optimize: OptimizeKeys | None = None

    @property
    def figures(self) -> dict[str, Any]:
        """No formulas: the function gives every figure."""
        return {}

    @property
    def output(self) -> OutputKeys:
        return OutputKeys(figures=tuple(self.function.figures))

    @property
    def varied_names(self) -> list[str]:
        return list(dict.fromkeys([*self.sweep, *(self.optimize.varied if self.optimize else ())]))

    @model_validator(mode="after")
    def _names_suit_columns(self) -> Self:
        figures = self.function.figures
        for name in (*figures, *self.varied_names):
            if not name.isidentifier() or keyword.iskeyword(name) or name.startswith("__"):
                raise ValueError(f"{name!r} cannot name a column: use letters, digits and _")
            if name in RESERVED:
                raise ValueError(f"the results have a column {name} of their own: rename it")
        if both := [name for name in self.varied_names if name in figures]:
            raise ValueError(f"{both[0]} is both an argument and a figure: rename the figure")
        if search := self.optimize:
            required = [*search.require, *(n for c in search.cases.values() for n in c.require)]
            aims = [name for name in search.objectives or () if name not in search.search]
            for name in (*aims, *required):
                if name not in figures:
                    cure = suggestion(name, figures)
                    raise ValueError(f"[optimize] {name} is not one of the figures; {cure}")
        return self


@dataclass(frozen=True)
class Argument(Parameter):
    """An argument of the function, as a key."""

    @property
    def unit(self) -> str:
        return ""

    def _respelt(self, value: Any) -> Any:
        return value

    def value_in(self, settings: Any) -> Any:
        return settings.values.get(self.name)
