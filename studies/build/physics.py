"""`[physics]`: the shadows on a design's dish, and the effects that its fields include."""

from dataclasses import replace

import numpy as np
import shapely

from ...kernels.antenna import Antenna, Effects
from ...kernels.blockage import shaded_dish
from ...kernels.geometry.dish import Dish
from ...kernels.types import WAVENUMBER, Real
from ..schema.base import length_wl
from ..schema.settings import Settings


def _element_radius(array: Antenna, spacing: float | None) -> float:
    """Half the spacing; for a lone feed, the radius of the smallest aperture that has its gain."""
    if spacing:
        return spacing / 2
    if len(array.sites) > 1:
        return float(shapely.minimum_clearance(shapely.multipoints(array.sites))) / 2
    return float(np.sqrt(array.patterns[0].peak_gain) / WAVENUMBER)


def dish_behind(array: Antenna, settings: Settings, spacing: float | None, beams: Real) -> Dish:
    """The dish with the shadows of `array` and its subreflector, whether or not blockage is on."""
    margin = length_wl(settings.physics, "blockage_margin", settings.frequency_ghz) or 0.0
    return shaded_dish(array, _element_radius(array, spacing) + margin, beams)


def with_physics(
    antenna: Antenna, settings: Settings, spacing: float | None, beams: Real
) -> Antenna:
    """With the study's effects. The shadows wait for the array, if it is still to be chosen."""
    keys = settings.physics
    length_wl(keys, "blockage_margin", settings.frequency_ghz)  # refuses wrong keys before any work
    if keys.blockage and antenna.positions is not None:
        antenna = replace(antenna, dish=dish_behind(antenna, settings, spacing, beams))
    return replace(antenna, effects=Effects(keys.edge_diffraction, keys.direct_radiation))
