"""The zones over which beams are optimised and judged. Each is solved on first use, and kept."""

from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import numpy as np
import shapely

from ...kernels.antenna import Antenna
from ...kernels.beamforming.extremes import GainExtreme
from ...kernels.beamforming.interference import CoChannelZone
from ...kernels.beamforming.tables import Feeds, Tables
from ...kernels.beamforming.zones import FixedZone, Quantity, SidelobeZone, Zone, summed_peaks
from ...kernels.coverage.samples import OUTLINE_STEP, Polygons, Rings
from ...kernels.plain import PlainModel
from ...kernels.po.chebyshev import centre_phase
from ...kernels.tuned import TunedModel
from ...kernels.types import Complex, Index, Real, decibels
from .hardware import Hardware
from .scenario import Scenario
from .service import Service, outline_of

TILE_WIDTH = 5.0
"""Beams share a table while their cells span at most this many λ/D."""

PEAK_RADIUS = 0.6
"""A pencil beam's peak is sought over its cell, and this many λ/D round its direction."""

DEEP_LIMIT_DB = -45
"""A limit this far below the beam nears the tuned solver's error, so the plain one is used."""


@dataclass(frozen=True, eq=False)
class Zones:
    """The fields of each beam's `members` (b, n), which are elements of the hardware's array."""

    hardware: Hardware
    service: Service
    members: Index
    _by_frequency: dict[float, "Zones"] = field(default_factory=dict, init=False)

    def __reduce__(self) -> tuple[Any, ...]:
        # Without the tables of fields, which are large and can be solved again.
        return Zones, (self.hardware, self.service, self.members)

    def under(self, scenario: Scenario) -> "Zones":
        """The zones of the same members in `scenario`. Those of each frequency are kept."""
        if scenario.moves_hardware:
            return replace(self, hardware=self.hardware.under(scenario))
        if (ratio := scenario.ratio) == 1:
            return self
        if ratio not in self._by_frequency:
            there = self.hardware.under(Scenario(ratio))
            self._by_frequency[ratio] = replace(self, hardware=there)
        return self._by_frequency[ratio]

    @property
    def antenna(self) -> Antenna:
        return self.hardware.antenna

    @cached_property
    def feeds(self) -> Feeds:
        solver = PlainModel if self.service.limits.deepest_db < DEEP_LIMIT_DB else TunedModel
        return Feeds(self.antenna, self.members, self.service.plan.orthogonal, solver)

    @property
    def _step(self) -> float:
        """Between the samples of an outline."""
        return OUTLINE_STEP / self.antenna.dish.largest_extent

    def _over(self, region: shapely.Geometry) -> FixedZone:
        """Every beam over the same region."""
        shared = Polygons.shared(region, len(self.members), self._step)
        return FixedZone(Tables(self.feeds, shared.bounds), shared)

    @cached_property
    def cells(self) -> FixedZone:
        """Each beam over its cell. The tables reach its own direction too."""
        aims = np.tile(self.service.plan.beams, 2)
        cells = Polygons(self.service.cells(self.antenna.dish), self._step)
        low, high = np.minimum(cells.bounds, aims)[:, :2], np.maximum(cells.bounds, aims)[:, 2:]
        return FixedZone(Tables(self.feeds, np.hstack([low, high]), TILE_WIDTH), cells)

    @cached_property
    def aims(self) -> FixedZone:
        """Each beam in its own direction."""
        points = shapely.points(self.service.plan.beams)
        return FixedZone(self.cells.tables, Polygons(points, self._step))

    @cached_property
    def main_lobes(self) -> FixedZone:
        """Each beam over the region that holds its peak."""
        if self.service.kind == "contour":
            return self.cells
        beams, bounds = self.service.plan.beams, self.cells.regions.bounds
        reaches = np.abs(bounds - np.tile(beams, 2)).max(axis=1)
        radii = reaches.clip(PEAK_RADIUS / self.antenna.dish.smallest_extent)
        discs = Rings(beams, 0.0, radii, np.pi, np.inf)
        circles = np.column_stack([beams, radii])
        return FixedZone(Tables(self.feeds, discs.bounds, TILE_WIDTH, circles), discs)

    @cached_property
    def sidelobes(self) -> Zone | None:
        """Each beam past its main lobe; None if no direction is left there."""
        service, dish = self.service, self.antenna.dish
        if service.kind == "contour":
            return None if (region := service.past_skirt(dish)).is_empty else self._over(region)
        gap, extent = service.sidelobe_gap(dish), service.sidelobe_extent(dish)
        return SidelobeZone(self.feeds, service.plan.beams, gap, extent)

    @cached_property
    def keep_outs(self) -> list[FixedZone]:
        return [self._over(outline_of(k.area, self.antenna.dish)) for k in self.service.keep_outs]

    @cached_property
    def co_channel(self) -> CoChannelZone:
        """Each beam over the cells of all beams of its colour."""
        assert self.service.plan.bands is not None
        return CoChannelZone(self.feeds, self.cells.regions, self.service.plan.bands)

    def partials_at_aims(self, cross: bool = False) -> Complex:
        """The members' fields (b, n), each beam's in its own direction, from the cells' tables."""
        beams = self.service.plan.beams
        fields = self.cells.partials(np.arange(len(beams)), beams, cross)
        return fields * centre_phase(self.antenna.dish, beams)[:, None]

    def maximum_db(self, zone: Zone, weights: Complex, quantity: Quantity = Quantity.GAIN) -> Real:
        """Each beam's maximum (b,) over one of these zones."""
        if self.service.kind == "contour" and isinstance(zone, FixedZone):
            # One beam of all elements has a field that costs far less than their tables.
            peaks = summed_peaks(self.feeds, weights[0], zone.regions, quantity)
            return decibels(peaks.levels.max(keepdims=True))
        return GainExtreme([zone], quantity).values(weights)
