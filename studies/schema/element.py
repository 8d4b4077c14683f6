"""`[array] element`: the keys of a tabulated element, and of each model."""

from typing import Annotated, Any, Literal, Self

from pydantic import Discriminator, Field, Tag, model_validator

from ...common.sections import PREFIXED, Count, Number, Positive, Section
from ...kernels.feeds.cuts import Symmetry
from .bounds import MAX_ELEMENTS


def text_or_other(value: Any) -> str:
    return "<text>" if isinstance(value, str) else "<other>"


FileNames = Annotated[
    Annotated[str, Tag("<text>")]
    | Annotated[tuple[str, ...], Field(min_length=1, max_length=MAX_ELEMENTS), Tag("<other>")],
    Discriminator(text_or_other),
]
Spacings = Annotated[tuple[Positive, ...], Field(min_length=1)]
Offset = Annotated[Number, Field(ge=-1000, le=1000)]
Turn = Annotated[Number, Field(ge=-360, le=360)]
Centre = Annotated[
    Annotated[Literal["auto"], Tag("<text>")]
    | Annotated[tuple[Offset, Offset, Offset], Tag("<other>")],
    Discriminator(text_or_other),
]


class PatternKeys(Section):
    file: FileNames
    spacings_wl: Spacings | None = None
    spacings_m: Spacings | None = None
    frequency_ghz: Annotated[Positive | None, PREFIXED] = None
    set: Count | None = None
    port: Annotated[Count | None, PREFIXED] = None
    symmetry: Symmetry | None = None
    normalize: Literal["file", "directivity"] | None = None
    peak_gain_dbi: Annotated[Number, Field(ge=-100, le=100)] | None = None
    incident_power_w: Annotated[Number, Field(ge=1e-12, le=1e12)] | None = None
    position_phase: Literal["auto", "included", "absent"] = "auto"
    phase_centre_wl: Centre | None = None
    phase_centre_m: Centre | None = None
    boresight_deg: tuple[Annotated[Number, Field(ge=0, le=180)], Turn] | None = None
    clocking_deg: Turn | None = None

    @model_validator(mode="after")
    def _one_of_each(self) -> Self:
        rivals = (
            ("normalize", "peak_gain_dbi", "incident_power_w"),
            ("phase_centre_wl", "phase_centre_m"),
            ("spacings_wl", "spacings_m"),
            ("symmetry", "boresight_deg"),
        )
        for keys in rivals:
            if len(given := [key for key in keys if getattr(self, key) is not None]) > 1:
                raise ValueError(f"{given[0]} and {given[1]} are both given: keep one")
        return self

    @model_validator(mode="after")
    def _one_file_for_each_spacing(self) -> Self:
        if spacings := self.spacings_wl or self.spacings_m:
            if isinstance(self.file, str) or len(self.file) != len(spacings):
                raise ValueError(f"file must list one name for each of {len(spacings)} spacings")
            if len(set(spacings)) < len(spacings):
                raise ValueError("the family holds a spacing twice: list each once")
        return self


class EmbeddedModel(Section):
    model: Literal["embedded"]


class CosineModel(Section):
    model: Literal["cos"]
    q: Annotated[Number, Field(ge=0, le=5000)]


class GaussianModel(Section):
    model: Literal["gaussian"]
    taper_db: Annotated[Number, Field(lt=0, ge=-100)]
    angle_deg: Annotated[Number, Field(ge=1, le=120)]


class WaveguideModel(Section):
    model: Literal["waveguide"]
    # More than 1 is an impossible design, which a sweep records and goes on.
    diameter_over_spacing: Positive = 0.95


def _kind(value: Any) -> str | None:
    if isinstance(value, PatternKeys):
        return "<file>"
    if isinstance(value, dict):
        return f"<{value.get('model', 'file')}>"
    if isinstance(value, str) and ("." in value or value == "waveguide"):
        return None  # A file's name or a model with keys, which needs its table.
    return f"<{getattr(value, 'model', 'name')}>"


# Error messages leave out tags in angle brackets, since they are no part of a key's path.
ElementKeys = Annotated[
    Annotated[Literal["embedded"], Tag("<name>")]
    | Annotated[EmbeddedModel, Tag("<embedded>")]
    | Annotated[CosineModel, Tag("<cos>")]
    | Annotated[GaussianModel, Tag("<gaussian>")]
    | Annotated[WaveguideModel, Tag("<waveguide>")]
    | Annotated[PatternKeys, Tag("<file>")],
    Discriminator(
        _kind,
        custom_error_type="element",
        custom_error_message=(
            'must be "embedded", { file = ... } or { model = "waveguide", "cos" or "gaussian" }'
        ),
    ),
]
