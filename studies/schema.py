"""The study file's sections and keys."""

from typing import Annotated, Any, Literal

from pydantic import Discriminator, Field, Tag

from ..kernels.polarization import Polarization
from .axes import Axis
from .bounds import MAX_CLUSTER_SIZE, MAX_DIAMETER_WL, MAX_ELEMENTS
from .hardware.keys import BudgetKeys, MeasurementKeys
from .inputs.coverage import CoverageKeys
from .inputs.element import ElementKeys
from .inputs.surface import SurfaceKeys
from .keys import Count, Number, Pair, Positive, Section, Triple
from .payload.keys import BandKeys, LimitKeys, LinkKeys, ReuseKeys
from .search.keys import OptimizeKeys


def _text_or_other(value: Any) -> str:
    return "<text>" if isinstance(value, str) else "<other>"


Tilt = Annotated[
    Annotated[Literal["auto"], Tag("<text>")]
    | Annotated[Number, Field(ge=-180, le=180), Tag("<other>")],
    Discriminator(
        lambda value: None if isinstance(value, str) and value != "auto" else _text_or_other(value),
        custom_error_type="tilt",
        custom_error_message='must be a number with no quotes, or "auto"',
    ),
]
Positions = Annotated[
    Annotated[str, Tag("<text>")]
    | Annotated[tuple[Pair, ...], Field(min_length=1, max_length=MAX_ELEMENTS), Tag("<other>")],
    Discriminator(_text_or_other),
]


class ReflectorKeys(Section):
    diameter_wl: Annotated[Positive, Field(le=MAX_DIAMETER_WL)] | None = None
    diameter_m: Positive | None = None
    f_over_d: Annotated[Positive, Field(le=100)]
    clearance_over_d: Annotated[Number, Field(ge=-10, le=10)]
    surface: SurfaceKeys | None = None


class ArrayKeys(Section):
    spacing_wl: Positive | None = None
    spacing_m: Positive | None = None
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
    size: Annotated[Count, Field(le=MAX_CLUSTER_SIZE)] | None = None
    synthesis: Literal["peak", "max-min"] = "peak"
    min_efficiency: Annotated[Positive, Field(le=1)] | None = None


class OutputKeys(Section):
    figures: tuple[str, ...] = ()


class Settings(Section):
    """A whole study file."""

    name: str | None = None
    frequency_ghz: Positive | None = None
    reflector: ReflectorKeys
    array: ArrayKeys
    coverage: CoverageKeys
    cluster: ClusterKeys = Field(default_factory=ClusterKeys)
    limits: LimitKeys = Field(default_factory=LimitKeys)
    link: LinkKeys = Field(default_factory=LinkKeys)
    reuse: ReuseKeys | None = None
    band: BandKeys | None = None
    measurement: MeasurementKeys | None = None
    budget: BudgetKeys | None = None
    sweep: dict[str, Axis] = Field(default_factory=dict)
    optimize: OptimizeKeys | None = None
    output: OutputKeys = Field(default_factory=OutputKeys)
