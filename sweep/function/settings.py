"""The tables of a study of the user's own function."""

import keyword
from typing import Annotated, Any, Self

from pydantic import Field, model_validator

from ...common.errors import suggestion
from ...common.sections import Section
from ..schema.axes import Axis
from ..schema.optimize import OptimizeKeys

RESERVED = (
    *("point", "trial", "case", "why", "feasible"),
    *("state", "status", "reason", "origin", "replaces"),
)
"""The names that the results keep for columns of their own."""


class FunctionKeys(Section):
    name: str
    fingerprint: str
    """A hash that changes with the function. The function itself is never stored."""
    figures: Annotated[dict[str, str], Field(min_length=1)]
    """The unit of each figure, by its name."""
    whole: tuple[str, ...] = ()
    """The arguments that take whole numbers."""


class FunctionSettings(Section):
    name: str
    function: FunctionKeys
    values: dict[str, Any] = Field(default_factory=dict)
    sweep: dict[str, Axis] = Field(default_factory=dict)
    optimize: OptimizeKeys | None = None

    @model_validator(mode="after")
    def _names_suit_columns(self) -> Self:
        figures = self.function.figures
        varied = [*self.sweep, *(self.optimize.varied if self.optimize else ())]
        for name in (*figures, *varied):
            if not name.isidentifier() or keyword.iskeyword(name) or name.startswith("__"):
                raise ValueError(f"{name!r} cannot name a column: use letters, digits and _")
            if name in RESERVED:
                raise ValueError(f"the results have a column {name} of their own: rename it")
        if both := [name for name in varied if name in figures]:
            raise ValueError(f"{both[0]} is both an argument and a figure: rename the figure")
        if search := self.optimize:
            required = [*search.require, *(n for c in search.cases.values() for n in c.require)]
            aims = [name for name in search.objectives or () if name not in search.search]
            for name in (*aims, *required):
                if name not in figures:
                    cure = suggestion(name, figures)
                    raise ValueError(f"[optimize] {name} is not one of the figures; {cure}")
        return self
