"""The keys of `[reflector]`, `[array]` and `[cluster]`."""

from typing import Annotated, Any, Literal, Self

from pydantic import AfterValidator, Discriminator, Field, Strict, Tag, model_validator

from ...common.sections import PREFIXED, Count, NotNegative, Number, Pair, Positive, Section, Triple
from ...formats.headers import METRES, unit_named
from ...kernels.feeds.polarization import Polarization
from .bounds import MAX_CLUSTER_SIZE, MAX_DIAMETER_WL, MAX_ELEMENTS, MAX_WIDTH_RATIO
from .element import ElementKeys, text_or_other

Origin = Literal["focus", "vertex", "centre"]

OffsetAxis = Literal["y", "x", "-y", "-x"]

Heights = Literal["absolute", "deviation"]


def _known_unit(text: str) -> str:
    if (unit := unit_named(text)) is None or unit not in METRES:
        raise ValueError(f"must be one of {', '.join(METRES)}, not {text!r:.60}")
    return unit


class SurfaceKeys(Section):
    file: str
    unit: Annotated[str, AfterValidator(_known_unit)] | None = None
    origin: Origin = "focus"
    offset_axis: OffsetAxis = "y"
    heights: Heights = "absolute"
    smoothing_wl: NotNegative | None = None
    smoothing_m: NotNegative | None = None
    shaped: Annotated[bool, Strict()] = False


Tilt = Annotated[
    Annotated[Literal["auto"], Tag("<text>")]
    | Annotated[Number, Field(ge=-360, le=360), Tag("<other>")],
    Discriminator(
        lambda value: None if isinstance(value, str) and value != "auto" else text_or_other(value),
        custom_error_type="tilt",
        custom_error_message='must be a number with no quotes, or "auto"',
    ),
]

Positions = Annotated[
    Annotated[str, Tag("<text>")]
    | Annotated[tuple[Pair, ...], Field(min_length=1, max_length=MAX_ELEMENTS), Tag("<other>")],
    Discriminator(text_or_other),
]


class RimKeys(Section):
    superellipse: Annotated[Number, Field(ge=1, le=100)] | None = None
    file: str | None = None
    offset_axis: OffsetAxis = "y"

    @model_validator(mode="after")
    def _one_kind(self) -> Self:
        if (self.superellipse is None) == (self.file is None):
            raise ValueError("needs either superellipse or file")
        if self.file is None and self.offset_axis != "y":
            raise ValueError("offset_axis is for a file: remove it")
        return self


def _rim_kind(value: Any) -> str | None:
    if isinstance(value, dict | RimKeys):
        return "<other>"
    return "<text>" if value in ("ellipse", "rectangle") else None


RimChoice = Annotated[
    Annotated[Literal["ellipse", "rectangle"], Tag("<text>")] | Annotated[RimKeys, Tag("<other>")],
    Discriminator(
        _rim_kind,
        custom_error_type="rim",
        custom_error_message=(
            'must be "ellipse", "rectangle", { superellipse = 4 } or { file = "dish.rim" }'
        ),
    ),
]


class ReflectorKeys(Section):
    diameter_wl: Annotated[Positive, Field(le=MAX_DIAMETER_WL)] | None = None
    diameter_m: Positive | None = None
    f_over_d: Annotated[Positive, Field(le=100)]
    clearance_over_d: Annotated[Number, Field(ge=-10, le=10)]
    rim: RimChoice = "ellipse"
    width_over_d: Annotated[Number, Field(ge=1 / MAX_WIDTH_RATIO, le=MAX_WIDTH_RATIO)] | None = None
    surface: SurfaceKeys | None = None


class ArrayKeys(Section):
    spacing_wl: Positive | None = None
    spacing_m: Positive | None = None
    lattice: Literal["hexagonal", "square", "rectangular"] | None = None
    spacing_y_wl: Positive | None = None
    spacing_y_m: Positive | None = None
    tilt_deg: Tilt = "auto"
    standoff_over_d: Annotated[Number, Field(ge=-100, le=100)] = 0.0
    element: ElementKeys = "embedded"
    polarization: Polarization | None = None
    positions_wl: Positions | None = None
    positions_m: Positions | None = None
    shift_wl: Triple | None = None
    shift_m: Triple | None = None
    turn_deg: Triple = (0.0, 0.0, 0.0)


class ClusterKeys(Section):
    size: Annotated[Annotated[Count, Field(le=MAX_CLUSTER_SIZE)] | None, PREFIXED] = None
    synthesis: Literal["peak", "max-min"] = "peak"
    choice: Annotated[Literal["auto", "strongest", "cell"], PREFIXED] = "auto"
    min_efficiency: Annotated[Positive, Field(le=1)] | None = None
    max_elements: Count | None = None
    weights: str | None = None
