"""`[array] element = { file = ... }`: the keys of a tabulated element."""

from typing import Annotated, Any, Literal, Self

from pydantic import Discriminator, Field, Tag, model_validator

from ...kernels.feeds.cuts import Symmetry
from ..bounds import MAX_ELEMENTS
from ..keys import Count, Number, Positive, Section


def _text_or_list(value: Any) -> str:
    return "<text>" if isinstance(value, str) else "<list>"


FileNames = Annotated[
    Annotated[str, Tag("<text>")]
    | Annotated[tuple[str, ...], Field(min_length=1, max_length=MAX_ELEMENTS), Tag("<list>")],
    Discriminator(_text_or_list),
]
Offset = Annotated[Number, Field(ge=-1000, le=1000)]
Centre = Annotated[
    Annotated[Literal["auto"], Tag("<text>")]
    | Annotated[tuple[Offset, Offset, Offset], Tag("<list>")],
    Discriminator(_text_or_list),
]


class PatternKeys(Section):
    file: FileNames
    frequency_ghz: Positive | None = None
    set: Count | None = None
    symmetry: Symmetry | None = None
    normalize: Literal["file", "directivity"] | None = None
    peak_gain_dbi: Annotated[Number, Field(ge=-100, le=100)] | None = None
    incident_power_w: Annotated[Number, Field(ge=1e-12, le=1e12)] | None = None
    position_phase: Literal["auto", "included", "absent"] = "auto"
    phase_centre_wl: Centre | None = None
    phase_centre_m: Centre | None = None
    clocking_deg: Annotated[Number, Field(ge=-360, le=360)] | None = None

    @model_validator(mode="after")
    def _one_of_each(self) -> Self:
        rivals = (
            ("normalize", "peak_gain_dbi", "incident_power_w"),
            ("phase_centre_wl", "phase_centre_m"),
        )
        for keys in rivals:
            if len(given := [key for key in keys if getattr(self, key) is not None]) > 1:
                raise ValueError(f"{given[0]} and {given[1]} are both given: keep one")
        return self
