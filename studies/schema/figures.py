"""`[figures]`: the user's own figures of merit."""

import re
from collections.abc import Callable
from typing import Annotated, Any, Self

from pydantic import AfterValidator, Field, InstanceOf, model_validator

from ...common.sections import Section
from ...sweep.schema.optimize import Goal

MAX_FIGURES = 100
MAX_FORMULA_CHARACTERS = 2_000


def _is_fingerprint(text: str) -> str:
    if not re.fullmatch("sha256:[0-9a-f]{16}", text):
        raise ValueError(
            "a study file cannot name code to run: write a formula, or give the function from "
            "Python with study.with_figure(...)"
        )
    return text


def _plain_text(text: str) -> str:
    # Plots would read these as markup.
    if not text.isprintable() or set(text) & set("<>{}"):
        raise ValueError("must be one line of text, with none of < > { }")
    return text.strip()


Caption = Annotated[str, Field(max_length=80), AfterValidator(_plain_text)]


class FigureKeys(Section):
    formula: Annotated[str, Field(max_length=MAX_FORMULA_CHARACTERS)] | None = None
    function: Annotated[InstanceOf[str], AfterValidator(_is_fingerprint)] | None = None
    unit: Caption = "1"
    goal: Goal | None = None
    label: Caption | None = None

    @model_validator(mode="before")
    @classmethod
    def _formula_alone(cls, keys: Any) -> Any:
        return {"formula": keys} if isinstance(keys, str) else keys

    @model_validator(mode="after")
    def _one_definition(self) -> Self:
        if (self.formula is None) == (self.function is None):
            raise ValueError("give either a formula or, from Python, a function")
        return self

    @property
    def call(self) -> Callable[[Any], Any] | None:
        """The figure's function; None for a formula, or if only its fingerprint was saved."""
        return getattr(self.function, "call", None)


OwnFigures = Annotated[dict[str, FigureKeys], Field(max_length=MAX_FIGURES)]
