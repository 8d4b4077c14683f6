"""The dish, the array and its ports."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial

import numpy as np
import shapely

from ...common.files import Files
from ...kernels.antenna import Antenna
from ...kernels.blockage import shaded_dish
from ...kernels.feeds.elements import Element
from ...kernels.geometry.dish import Dish
from ...kernels.ports import Ports
from ...kernels.types import WAVENUMBER, Real
from ..inputs.element import element_patterns
from ..schema.base import length_wl
from ..schema.settings import Settings
from .scenario import Scenario


@dataclass(frozen=True, eq=False)
class Hardware:
    """An `antenna` without positions is a whole lattice, from which synthesis picks the array."""

    antenna: Antenna
    spacing: float | None
    """The lattice's period; None for irregular positions."""
    frequency_ghz: float | None
    ports: Ports
    casts_shadows: bool
    """Whether the fields leave out the dish's currents behind the array and the subreflector."""
    shadow_margin: float
    patterns_at: Callable[[Antenna, float], tuple[Element, ...]]
    """The patterns of an array's elements at a multiple of the design's frequency."""

    def with_antenna(self, antenna: Antenna) -> "Hardware":
        return replace(self, antenna=antenna)

    def with_dish(self, dish: Dish) -> "Hardware":
        return self.with_antenna(replace(self.antenna, dish=dish))

    def on_paraboloid(self) -> "Hardware":
        return self.with_dish(replace(self.antenna.dish, deformation=None, is_shaped=False))

    def _element_radius(self, array: Antenna) -> float:
        """Half the spacing; for a lone feed, the radius of the smallest aperture with its gain."""
        if self.spacing:
            return self.spacing / 2
        if len(array.sites) > 1:
            return float(shapely.minimum_clearance(shapely.multipoints(array.sites))) / 2
        return float(np.sqrt(array.patterns[0].peak_gain) / WAVENUMBER)

    def dish_behind(self, array: Antenna, beams: Real) -> Dish:
        """The dish with the shadows of `array` and its subreflector, even if blockage is off."""
        return shaded_dish(array, self._element_radius(array) + self.shadow_margin, beams)

    def shaded(self, array: Antenna, beams: Real) -> Antenna:
        """`array` with its shadows on the dish, if blockage is on."""
        return replace(array, dish=self.dish_behind(array, beams)) if self.casts_shadows else array

    def under(self, scenario: Scenario) -> "Hardware":
        """The design's own hardware as it is in `scenario`."""
        antenna, ratio = self.antenna, scenario.ratio
        if scenario.moves_hardware:
            surface = scenario.surface or antenna.dish.deformation
            dish = replace(antenna.dish, deformation=surface)
            antenna = replace(antenna, dish=dish, pose=scenario.pose or antenna.pose)
        if ratio != 1:
            antenna = antenna.scaled(ratio, self.patterns_at(antenna, ratio))
        return replace(
            self,
            antenna=antenna,
            spacing=self.spacing and ratio * self.spacing,
            frequency_ghz=self.frequency_ghz and ratio * self.frequency_ghz,
        )


def _patterns_at(
    settings: Settings,
    files: Files,
    whole: Antenna,
    spacing: float | None,
    array: Antenna,
    ratio: float,
) -> tuple[Element, ...]:
    """The patterns of `array`, which holds some of the elements of `whole`."""
    # Without a frequency a pattern file is read as at the centre, and so are its elements' places.
    stretch = ratio if settings.frequency_ghz else 1.0
    patterns, _ = element_patterns(
        settings.array.element,
        whole.polarization,
        spacing and ratio * spacing,
        None if whole.positions is None else stretch * whole.positions,
        settings.frequency_ghz and ratio * settings.frequency_ghz,
        files,
        whole.system.reflections,
        whole.lattice_basis,
        ratio,
    )
    if len(patterns) == 1:
        return patterns
    by_place = dict(zip(map(tuple, whole.sites.tolist()), patterns, strict=True))
    return tuple(by_place[tuple(place)] for place in array.sites.tolist())


def build_hardware(
    settings: Settings, files: Files, antenna: Antenna, spacing: float | None
) -> Hardware:
    return Hardware(
        antenna,
        spacing,
        settings.frequency_ghz,
        Ports(settings.link.noise_temperature_k),
        settings.physics.blockage,
        length_wl(settings.physics, "blockage_margin", settings.frequency_ghz) or 0.0,
        partial(_patterns_at, settings, files, antenna, spacing),
    )
