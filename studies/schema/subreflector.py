"""The keys of `[subreflector]`."""

from typing import Annotated, Self

from pydantic import Field, model_validator

from ...common.sections import Number, Positive, Section, Triple
from ...kernels.geometry.subreflector import Kind
from .antenna import Tilt

Length = Annotated[Positive, Field(le=1e6)]
Offset = Annotated[Number, Field(ge=-1e6, le=1e6)]


class SubreflectorKeys(Section):
    kind: Kind
    eccentricity: Annotated[Number, Field(ge=1e-3, le=1e3)] | None = None
    magnification: Annotated[Number, Field(ge=0.1, le=1e3)] | None = None
    foci_distance_wl: Length | None = None
    foci_distance_m: Length | None = None
    axis_tilt_deg: Tilt = "auto"
    rim_centre_wl: Offset | None = None
    rim_centre_m: Offset | None = None
    rim_width_wl: Length | None = None
    rim_width_m: Length | None = None
    rim_height_wl: Length | None = None
    rim_height_m: Length | None = None
    shift_wl: Triple | None = None
    shift_m: Triple | None = None

    @model_validator(mode="after")
    def _keys_of_its_kind(self) -> Self:
        conic = self.eccentricity, self.foci_distance_wl or self.foci_distance_m
        if self.kind != "confocal":
            if self.magnification or not all(conic):
                raise ValueError(
                    f"a {self.kind} subreflector takes eccentricity and foci_distance_wl, and no "
                    "magnification"
                )
        elif not self.magnification or any(conic) or self.axis_tilt_deg not in ("auto", 0):
            raise ValueError(
                "a confocal subreflector takes magnification, and no eccentricity, "
                "foci_distance_wl or axis_tilt_deg"
            )
        return self
