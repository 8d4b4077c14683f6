"""A length that a table gives in wavelengths or in metres."""

from typing import Any

from ...common.errors import InputError
from ...common.sections import Section
from ...kernels.types import LIGHT_M_GHZ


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
