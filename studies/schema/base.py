"""What every section of a study file is built from."""

from typing import Annotated, Any

from pydantic import BaseModel, BeforeValidator, ConfigDict, Field, Strict

from ...common.errors import InputError
from ...kernels.types import LIGHT_M_GHZ


def _whole(value: Any) -> Any:
    return int(value) if isinstance(value, float) and value.is_integer() else value


# Strict, so that `true` and "0.8" are not taken for numbers.
Number = Annotated[float, Strict()]
Positive = Annotated[Number, Field(gt=0)]
NotNegative = Annotated[Number, Field(ge=0)]
Whole = Annotated[int, Strict(), BeforeValidator(_whole)]
Count = Annotated[Whole, Field(ge=1)]
Pair = tuple[Number, Number]
Triple = tuple[Number, Number, Number]

PREFIXED = object()
"""Marks a key whose flat name starts with its table's, as `cluster_size` does."""


class Section(BaseModel):
    """A table of a study file. Frozen and hashable: write lists as tuples."""

    model_config = ConfigDict(extra="forbid", frozen=True, allow_inf_nan=False, defer_build=True)


def wavelength_m(frequency_ghz: float | None, needed_by: str) -> float:
    """The wavelength, or an error that says which key needs the frequency."""
    if frequency_ghz is None:
        raise InputError(f"{needed_by} needs frequency_ghz: add it at the top of the study")
    return LIGHT_M_GHZ / frequency_ghz


def given_length(section: Section, stem: str, frequency_ghz: float | None) -> tuple[Any, float]:
    """The value of `stem`_wl or `stem`_m, or None, and the wavelengths in its unit."""
    in_wavelengths, in_metres = getattr(section, f"{stem}_wl"), getattr(section, f"{stem}_m")
    if in_metres is None:
        return in_wavelengths, 1.0
    if in_wavelengths is not None:
        raise InputError(f"{stem}_wl and {stem}_m are both given: keep one")
    return in_metres, 1 / wavelength_m(frequency_ghz, f"{stem}_m")


def length_wl(section: Section, stem: str, frequency_ghz: float | None) -> float | None:
    """The length `stem`_wl or `stem`_m in wavelengths, or None if neither is given."""
    value, scale = given_length(section, stem, frequency_ghz)
    return None if value is None else value * scale
