"""A key's number in a design: in the unit asked for, with defaults and "auto" resolved."""

import math
from collections.abc import Callable

from ...sweep.schema.keys import Parameter
from ..build.band import band_fraction
from ..build.design import Design
from ..schema.base import wavelength_m
from ..schema.parameters import parameter, parameters

OTHER_UNIT = {"wl": "m", "m": "wl"}


def _width_mhz(design: Design) -> float | None:
    fraction, frequency = band_fraction(design.settings), design.settings.frequency_ghz
    return None if fraction is None or frequency is None else fraction * 1000 * frequency


def _of_subreflector(attribute: str, scale: float = 1.0) -> Callable[[Design], float | None]:
    def value(design: Design) -> float | None:
        mirror = design.antenna.subreflector
        return None if mirror is None else scale * getattr(mirror, attribute)

    return value


WORKED_OUT: dict[str, Callable[[Design], float | None]] = {
    "tilt_deg": lambda design: math.degrees(design.antenna.pose.tilt),
    "beam_spacing_deg": lambda design: math.degrees(design.grid.spacing) if design.grid else None,
    "spacing_wl": lambda design: design.spacing,
    "cluster_size": lambda design: design.cluster_size,
    "sidelobe_gap_deg": lambda d: math.degrees(d.service.sidelobe_gap(d.antenna.dish)),
    "sidelobe_extent_deg": lambda d: math.degrees(d.service.sidelobe_extent(d.antenna.dish)),
    "band_fraction": lambda design: band_fraction(design.settings),
    "width_mhz": _width_mhz,
    "axis_tilt_deg": _of_subreflector("axis_tilt", math.degrees(1)),
    **{f"rim_{part}_wl": _of_subreflector(f"rim_{part}") for part in ("centre", "width", "height")},
}
"""The keys whose default follows from the rest of the design."""


def _stated(design: Design, key: Parameter) -> float | None:
    value = key.value_in(design.settings)
    if isinstance(value, int | float):
        return value
    return WORKED_OUT[key.name](design) if key.name in WORKED_OUT else None


def key_value(design: Design, name: str) -> float | None:
    """None if the key has no number. A boolean counts as 0 or 1."""
    if (value := _stated(design, parameter(name))) is not None:
        return value
    stem, _, unit = name.rpartition("_")
    twin = parameters().get(f"{stem}_{OTHER_UNIT.get(unit)}")
    if twin is None or (value := _stated(design, twin)) is None:
        return None
    wavelength = wavelength_m(design.settings.frequency_ghz, name)
    return value * wavelength if unit == "m" else value / wavelength
