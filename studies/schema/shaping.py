"""The keys of `[shaping]`."""

from typing import Annotated

from pydantic import Field

from .base import PREFIXED, NotNegative, Positive, Section, Whole
from .payload import BeamKind

MAX_MODES = 600


class ShapingKeys(Section):
    goal: Annotated[BeamKind, PREFIXED]
    min_curvature_radius_wl: Positive | None = None
    min_curvature_radius_m: Positive | None = None
    modes: Annotated[Annotated[Whole, Field(ge=5, le=MAX_MODES)] | None, PREFIXED] = None
    max_shift_over_d: Annotated[NotNegative, Field(le=0.1)] = 0.025
