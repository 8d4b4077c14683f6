"""The zones over which a design's beams are optimised and judged. Each is solved on first use."""

from abc import ABC, abstractmethod
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, ClassVar, Self

import numpy as np
import shapely

from ...kernels.antenna import Antenna
from ...kernels.beamforming.extremes import GainExtreme
from ...kernels.beamforming.interference import CoChannelZone
from ...kernels.beamforming.tables import Feeds, Tables
from ...kernels.beamforming.zones import FixedZone, Quantity, SidelobeZone, Zone
from ...kernels.coverage.samples import OUTLINE_STEP, Polygons, Rings
from ...kernels.plain import PlainModel
from ...kernels.po.chebyshev import centre_phase
from ...kernels.po.field_model import Solver
from ...kernels.tuned import TunedModel
from ...kernels.types import Complex, Index, Mask, Real
from ..schema.payload import BeamKind
from . import regions
from .band import band_ratios, design_at
from .design import Design

TILE_WIDTH = 5.0
"""Beams share a table while their cells span at most this many λ/D."""

PEAK_RADIUS = 0.6
"""A pencil beam's peak is sought over its cell, and this many λ/D round its direction."""

DEEP_LIMIT_DB = -45
"""A limit this far below the beam nears the tuned solver's error, so the plain one is used."""


def _solver(design: Design, kind: BeamKind) -> Solver:
    keys, ideal_dbi = (
        design.settings.limits.binding(kind),
        10 * np.log10(design.antenna.dish.ideal_gain),
    )
    levels = [keys.sidelobe_db, keys.cross_db, keys.c_over_i_db and -keys.c_over_i_db]
    levels += [area.max_gain_dbi - ideal_dbi + 10 for area in keys.keep_out]
    return PlainModel if any(level and level < DEEP_LIMIT_DB for level in levels) else TunedModel


@dataclass(frozen=True, eq=False)
class BeamZones(ABC):
    """Beams of `members` (b, n) of `antenna`, at one frequency."""

    design: Design
    antenna: Antenna
    members: Index
    kind: ClassVar[BeamKind]

    @property
    def _orthogonal(self) -> Mask:
        return np.zeros(len(self.members), dtype=bool)

    @cached_property
    def feeds(self) -> Feeds:
        return Feeds(self.antenna, self.members, self._orthogonal, _solver(self.design, self.kind))

    @property
    def step(self) -> float:
        """Between the samples of an outline."""
        return OUTLINE_STEP / self.antenna.dish.largest_extent

    @property
    @abstractmethod
    def cells(self) -> FixedZone: ...

    @property
    @abstractmethod
    def sidelobes(self) -> Zone: ...

    def over(self, region: shapely.Geometry) -> FixedZone:
        """Every beam over the same region."""
        shared = Polygons.shared(region, len(self.members), self.step)
        return FixedZone(Tables(self.feeds, shared.bounds), shared)

    @cached_property
    def keep_outs(self) -> list[FixedZone]:
        return [self.over(region) for region in regions.keep_out_regions(self.design)]

    @cached_property
    def band(self) -> list[Self]:
        """The same hardware at rising frequencies, from edge to edge; this alone with no band."""

        def at(ratio: float) -> Any:
            there = design_at(self.design, self.antenna, ratio)
            return replace(self, design=there, antenna=there.antenna)

        return [self if ratio == 1 else at(ratio) for ratio in band_ratios(self.design)]


def maximum_db(zone: Zone, weights: Complex, quantity: Quantity = Quantity.GAIN) -> Real:
    """Each beam's maximum (b,) over the zone."""
    return GainExtreme([zone], quantity).values(weights)


class PencilZones(BeamZones):
    kind = "pencil"

    @property
    def _orthogonal(self) -> Mask:
        return self.design.orthogonal

    @cached_property
    def cells(self) -> FixedZone:
        own, cells = np.tile(self.design.beams, 2), Polygons(self.design.cells, self.step)
        low, high = np.minimum(cells.bounds, own)[:, :2], np.maximum(cells.bounds, own)[:, 2:]
        return FixedZone(Tables(self.feeds, np.hstack([low, high]), TILE_WIDTH), cells)

    @cached_property
    def aims(self) -> FixedZone:
        """Each beam's own direction."""
        return FixedZone(self.cells.tables, Polygons(shapely.points(self.design.beams), self.step))

    def partials_at_aims(self, cross: bool = False) -> Complex:
        """The members' fields (b, n), each beam's in its own direction."""
        beams, dish = self.design.beams, self.antenna.dish
        fields = self.cells.partials(np.arange(len(beams)), beams, cross)
        return fields * centre_phase(dish, beams)[:, None]

    @cached_property
    def main_lobes(self) -> FixedZone:
        beams, bounds = self.design.beams, self.cells.regions.bounds
        radii = (
            np.abs(bounds - np.tile(beams, 2))
            .max(axis=1)
            .clip(PEAK_RADIUS / self.antenna.dish.smallest_extent)
        )
        discs = Rings(beams, 0.0, radii, np.pi, np.inf)
        return FixedZone(
            Tables(self.feeds, discs.bounds, TILE_WIDTH, np.column_stack([beams, radii])), discs
        )

    @cached_property
    def sidelobes(self) -> SidelobeZone:
        gap, extent = (
            regions.sidelobe_gap(self.design, self.kind),
            regions.sidelobe_extent(self.design),
        )
        return SidelobeZone(self.feeds, self.design.beams, gap, extent)

    @cached_property
    def co_channel(self) -> CoChannelZone:
        assert self.design.beam_band is not None
        return CoChannelZone(self.feeds, self.cells.regions, self.design.beam_band)


class ContourZones(BeamZones):
    kind = "contour"

    @cached_property
    def cells(self) -> FixedZone:
        return self.over(regions.contour_region(self.design))

    @cached_property
    def sidelobes(self) -> FixedZone:
        return self.over(regions.contour_sidelobe_region(self.design))


def contour_zones(design: Design, antenna: Antenna) -> ContourZones:
    return ContourZones(design, antenna, np.arange(len(antenna.sites))[None])


_latest: list[PencilZones] = []


def pencil_zones(design: Design, antenna: Antenna, members: Index) -> PencilZones:
    """The latest are kept, since beams are optimised and then judged on the same tables."""
    for zones in _latest[:]:
        if zones.design is design and zones.antenna is antenna and zones.members is members:
            return zones
    zones = PencilZones(design, antenna, members)
    _latest[:] = [zones]
    return zones
