"""A family of pattern files, one for each spacing.

A design takes the nearest member whole. Patterns are not interpolated: blind angles move with the
spacing, so a mix of two patterns would have the dips of both and the depth of neither.
"""

import warnings

from ...common.errors import FocalisWarning, InputError
from ...common.files import Files
from ...sweep.schema.axes import axis_values
from ...sweep.schema.optimize import Interval
from ..schema.base import given_length, wavelength_m
from ..schema.element import ElementKeys, PatternKeys
from ..schema.settings import Settings

SAME = 0.005
"""Spacings that differ by less than this fraction are the same, rounded."""


def family_spacings(keys: ElementKeys, frequency_ghz: float | None) -> list[float]:
    """The spacings of the element's family in wavelengths; none if it is no family."""
    if not isinstance(keys, PatternKeys):
        return []
    given, scale = given_length(keys, "spacings", frequency_ghz)
    return [scale * spacing for spacing in given or ()]


def _nearest(spacings: list[float], spacing: float) -> float:
    return min(spacings, key=lambda member: abs(member - spacing))


def _listed(spacings: list[float]) -> str:
    return ", ".join(f"{spacing:.4g}" for spacing in sorted(spacings)) + " wavelengths"


def family_spacing(keys: ElementKeys, spacing: float, frequency_ghz: float | None) -> float:
    """The spacing at which a lattice is built: `spacing`, or a family's nearest to it."""
    if not (spacings := family_spacings(keys, frequency_ghz)):
        return spacing
    if not (1 - SAME) * min(spacings) <= spacing <= (1 + SAME) * max(spacings):
        raise InputError(
            f"[array] the spacing of {spacing:.4g} wavelengths lies outside the element's family, "
            f"which has {_listed(spacings)}: use one of those"
        )
    if abs((nearest := _nearest(spacings, spacing)) / spacing - 1) <= SAME:
        return spacing
    message = (
        f"the element's family has no pattern for a spacing of {spacing:.4g} wavelengths, so the "
        f"array is built at the nearest that it has, {nearest:.4g}"
    )
    warnings.warn(message, FocalisWarning, stacklevel=1)
    return nearest


def family_member(
    keys: PatternKeys, spacing: float | None, frequency_ghz: float | None, files: Files
) -> PatternKeys:
    """The keys of the one file for `spacing`; or `keys`, if they are no family."""
    if not (spacings := family_spacings(keys, frequency_ghz)):
        return keys
    # A sweep may choose any member, and a study carries its files to the workers.
    for name in keys.file:
        files.read(name)
    if spacing is None:
        raise InputError("[array] spacing_wl is missing: it picks the file of the element's family")
    if abs((nearest := _nearest(spacings, spacing)) / spacing - 1) > SAME + 1e-9:
        raise InputError(
            f"[array] the positions have a spacing of {spacing:.4g} wavelengths, but the element's "
            f"family has only {_listed(spacings)}: add a file for it"
        )
    file = keys.file[spacings.index(nearest)]
    return keys.model_copy(update={"file": file, "spacings_wl": None, "spacings_m": None})


def family_run_warnings(settings: Settings) -> list[str]:
    """Whether a sweep or a search asks for spacings that the family lacks."""
    spacings = family_spacings(settings.array.element, settings.frequency_ghz)
    asked = [(name, axis_values(axis)) for name, axis in settings.sweep.items()]
    for name, span in [*asked, *(settings.optimize.search.items() if settings.optimize else ())]:
        if not spacings or name not in ("spacing_wl", "spacing_m"):
            continue
        unit = wavelength_m(settings.frequency_ghz, name) if name == "spacing_m" else 1.0
        if isinstance(span, Interval) or any(
            abs(_nearest(spacings, value / unit) * unit / value - 1) > SAME for value in span
        ):
            return [
                f"each design is built at the nearest spacing of the element's family, "
                f"{_listed(spacings)}, but the results show the {name} that was asked for: list "
                "the family's spacings as its values"
            ]
    return []
