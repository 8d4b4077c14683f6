"""The keys of `[shaping]`."""

from typing import Annotated, Any

from pydantic import Field, model_validator

from ...common.sections import PREFIXED, NotNegative, Positive, Section, Whole
from .payload import BeamKind

MAX_MODES = 600


class ShapingKeys(Section):
    goal: Annotated[BeamKind, PREFIXED]
    min_curvature_radius_wl: Positive | None = None
    min_curvature_radius_m: Positive | None = None
    modes: Annotated[Annotated[Whole, Field(ge=5, le=MAX_MODES)] | None, PREFIXED] = None
    max_shift_over_d: Annotated[NotNegative, Field(le=0.1)] = 0.025

    @model_validator(mode="before")
    @classmethod
    def _has_goal(cls, keys: Any) -> Any:
        if isinstance(keys, dict) and keys.keys() <= cls.model_fields.keys() - {"goal"}:
            raise ValueError('goal is missing: add goal = "contour" or "pencil"')
        return keys
