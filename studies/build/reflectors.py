"""`[subreflector]` as the kernels' reflector system."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace

import numpy as np

from ...common.errors import InputError
from ...kernels.geometry.dish import Dish
from ...kernels.geometry.subreflector import Subreflector, balancing_tilt
from ...kernels.geometry.system import DualReflector, ReflectorSystem
from ...kernels.types import Real
from ..schema.base import given_length, length_wl
from ..schema.settings import Settings
from ..schema.subreflector import SubreflectorKeys


def _surface(keys: SubreflectorKeys, dish: Dish, frequency_ghz: float | None) -> Subreflector:
    if keys.magnification:
        return Subreflector.confocal(dish.focal_length / keys.magnification)
    eccentricity, distance = keys.eccentricity, length_wl(keys, "foci_distance", frequency_ghz)
    assert eccentricity and distance
    if not (eccentricity < 1 if keys.kind == "gregorian" else eccentricity > 1):
        side = "below" if keys.kind == "gregorian" else "above"
        raise InputError(f"a {keys.kind} subreflector has an eccentricity {side} 1")
    if keys.axis_tilt_deg == "auto":
        tilt = balancing_tilt(keys.kind, eccentricity, dish.aiming_tilt)
    else:
        tilt = float(np.radians(keys.axis_tilt_deg))
    return Subreflector.conic(keys.kind, eccentricity, distance, tilt)


@contextmanager
def _naming_keys(keys: SubreflectorKeys) -> Iterator[None]:
    try:
        yield
    except InputError as error:
        shape = "eccentricity, foci_distance_wl, axis_tilt_deg"
        cure = f"check {'magnification' if keys.magnification else shape} and the rim"
        raise InputError(f"[subreflector] {error}: {cure}") from None


def reflector_system(settings: Settings, dish: Dish) -> ReflectorSystem:
    """The dish alone, or with a subreflector that has no rim yet."""
    if (keys := settings.subreflector) is None:
        return ReflectorSystem(dish)
    shift, scale = given_length(keys, "shift", settings.frequency_ghz)
    x, y, z = (scale * part for part in shift or (0, 0, 0))
    with _naming_keys(keys):
        surface = _surface(keys, dish, settings.frequency_ghz)
        system = DualReflector(dish, replace(surface, shift=(x, y, z)))
        system.aiming_tilt  # noqa: B018 - fails if the central ray misses the surface
    return system


def sized_subreflector(
    settings: Settings, system: ReflectorSystem, beams: Real
) -> Subreflector | None:
    """With its rim as given, or else sized for `beams` (b, 2)."""
    keys, frequency = settings.subreflector, settings.frequency_ghz
    if keys is None or not isinstance(system, DualReflector):
        return None
    rim = [length_wl(keys, f"rim_{part}", frequency) for part in ("centre", "width", "height")]
    with _naming_keys(keys):
        return system.with_rim(beams, *rim).subreflector
