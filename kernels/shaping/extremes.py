"""The extremes of a beamforming problem, on a dish whose shape changes."""

from dataclasses import dataclass, replace
from typing import ClassVar

import numpy as np

from ..beamforming.active_set import DB, ActiveSet
from ..beamforming.extremes import GainExtreme
from ..beamforming.tables import Feeds
from ..beamforming.zones import TINY, FixedZone, Quantity, summed_peaks
from ..coverage.peaks import Peaks
from ..geometry.probes import outermost
from ..optimize.problem import Smoothed
from ..po.mesh import antenna_mesh, cluster_turning, total_turning
from ..types import Complex, Index, Real, decibels
from .currents import AnchoredCurrents, Radiator
from .modes import HEIGHT_AND_SLOPES, Samples, Shape, aperture_places, reshaped

PENCIL_ROOM = 12
"""The directions that each of many beams starts with. A lone beam has room for its whole region."""

NEAR = 1 / 6
"""In λ/D. Of directions this near, at any frequency, those with no share yield to the highest."""


def _outermost(zone: FixedZone) -> Real:
    beams = np.arange(len(zone.regions.bounds))
    owners, directions = zone.regions.outline(beams)
    return np.array([*map(outermost, np.split(directions, owners.searchsorted(beams[1:])))])


class MovingDish:
    """What all extremes share: the beams' `currents` at each frequency, near one anchor."""

    def __init__(self) -> None:
        self._outermost: dict[Feeds, Real] = {}
        self.feeds: dict[Feeds, Feeds] = {}
        """For those that a problem names, the same on the anchor."""
        self.currents: dict[Feeds, AnchoredCurrents] = {}

    def serve(self, zone: FixedZone) -> None:
        feeds, edge = zone.tables.feeds, _outermost(zone)
        self._outermost[feeds] = np.hstack([self._outermost.get(feeds, edge[:, :0]), edge])

    def anchor(self, shape: Shape, weights: Complex) -> None:
        self._tables: dict[FixedZone, FixedZone] = {}
        self.feeds = {f: replace(f, antenna=reshaped(f.antenna, shape)) for f in self._outermost}
        # One rule serves all frequencies, so that they share the shape's samples.
        turning = max(
            total_turning(f.antenna, cluster_turning(f.antenna, f.members, towards).max())
            for f, towards in zip(self.feeds.values(), self._outermost.values(), strict=True)
        )
        for named, moved in self.feeds.items():
            mesh = antenna_mesh(moved.antenna, float(turning))
            self.currents[named] = AnchoredCurrents(moved, mesh, weights)
        places = aperture_places(moved.antenna.dish, *mesh.points.T[:2])
        self._at, self._spline = Samples(shape.modes, places, 1, np.float32), shape.spline
        self.excite(shape, weights)

    def excite(self, shape: Shape, weights: Complex) -> None:
        moved = shape.spline - self._spline
        changes = np.array([self._at(moved, *order) for order in HEIGHT_AND_SLOPES])
        for currents in self.currents.values():
            currents.excite(weights, changes)

    def adjoint(self) -> tuple[Complex, Real]:
        """The gradients along the weights and the spline, from all pulls since `excite`."""
        parts = [currents.adjoint() for currents in self.currents.values()]
        along_weights, along_changes = (np.sum(part, axis=0) for part in zip(*parts, strict=True))
        pulls = zip(along_changes, HEIGHT_AND_SLOPES, strict=True)
        return along_weights, np.sum([self._at.adjoint(p, *order) for p, order in pulls], axis=0)

    def peaks(
        self, zone: FixedZone, quantity: Quantity, weights: Complex, with_samples: bool = False
    ) -> Peaks:
        """A zone's local maxima on the anchor, as the solver itself finds them."""
        feeds = self.feeds[zone.tables.feeds]
        if len(weights) == 1:
            ((antenna, _),) = feeds.by_polarization()
            lone = replace(feeds, antenna=antenna.subset(feeds.members[0]))
            return summed_peaks(lone, weights[0], zone.regions, quantity, with_samples)
        if zone not in self._tables:
            self._tables[zone] = replace(zone, tables=replace(zone.tables, feeds=feeds))
        return self._tables[zone].peaks(quantity, np.arange(len(weights)), weights, with_samples)


@dataclass(frozen=True, eq=False)
class ShapedExtreme:
    """A `GainExtreme` on the `dish`. Its gradient goes to the dish's currents."""

    dish: MovingDish
    zones: list[FixedZone]
    quantity: Quantity
    couples: ClassVar[bool] = False

    @classmethod
    def of(cls, extreme: GainExtreme, dish: MovingDish) -> "ShapedExtreme":
        zones = [zone for zone in extreme.zones if isinstance(zone, FixedZone)]
        assert len(zones) == len(extreme.zones)
        for zone in zones:
            dish.serve(zone)
        return cls(dish, zones, extreme.quantity)

    def peaks(self, weights: Complex, with_samples: bool = False) -> list[Peaks]:
        """The local maxima in each zone. Samples come from the band's edges alone."""
        edges = self.zones[0], self.zones[-1]
        return [
            self.dish.peaks(zone, self.quantity, weights, with_samples and zone in edges)
            for zone in self.zones
        ]

    def values(self, weights: Complex, powers: Real) -> Real:
        return decibels(Peaks.joined(self.peaks(weights)).highest(len(weights)))

    def smoothed(self, beams: Index) -> Smoothed:
        return _ShapedSet(self, beams)


class _ShapedSet(ActiveSet):
    def __init__(self, extreme: ShapedExtreme, beams: Index) -> None:
        super().__init__(beams)
        self._extreme, self._parts = extreme, tuple(extreme.quantity.exponents)
        self._exponents = np.array([*extreme.quantity.exponents.values()], "f4")[:, None, None]
        self._directions, self._zones = np.zeros((len(beams), 0, 2)), np.zeros((len(beams), 0), int)
        self._radiators: list[tuple[Radiator, Index, Index, Index]] | None = None

    def _room(self, weights: Complex) -> int:
        return PENCIL_ROOM if len(weights) > 1 else 10**6

    def _peaks(self, weights: Complex, powers: Real, with_samples: bool) -> list[Peaks]:
        return self._extreme.peaks(weights, with_samples)

    def update(self, weights: Complex, powers: Real) -> Real:
        self._radiators = None
        if self.used.any():
            self._drop_crowded(self._levels(weights, powers))
        highest = super().update(weights, powers)
        self._radiators = None
        return highest

    def _drop_crowded(self, levels: Real) -> None:
        """The peaks move a little in each round, and would pile up."""
        rows, slots = np.nonzero(self.used)
        order = np.argsort(-levels[rows, slots], stable=True)
        rows, slots = rows[order], slots[order]
        size = self._extreme.zones[0].tables.feeds.antenna.dish.largest_extent
        cells = np.floor(self._directions[rows, slots] * size / NEAR).astype(int)
        keys = np.column_stack([rows, cells])
        firsts = np.unique(keys, axis=0, return_index=True)[1]
        self.used &= self.maximum.memory > 0
        self.used[rows[firsts], slots[firsts]] = True

    def _store(self, zone: int, rows: Index, slots: Index, directions: Real) -> None:
        more = self.used.shape[1] - self._zones.shape[1]
        self._directions = np.pad(self._directions, [(0, 0), (0, more), (0, 0)])
        self._zones = np.pad(self._zones, [(0, 0), (0, more)])
        self._directions[rows, slots], self._zones[rows, slots] = directions, zone

    def _radiator(self, number: int) -> tuple[Radiator, Index, Index, Index]:
        """One zone's radiator, and each direction's beam, slot and place in that radiator."""
        in_zone = self.used & (self._zones == number)
        rows, slots = np.nonzero(in_zone)
        places = (in_zone.cumsum(axis=1) - 1)[rows, slots]
        directions = np.zeros((len(in_zone), places.max(initial=0) + 1, 2))
        directions[rows, places] = self._directions[rows, slots]
        currents = self._extreme.dish.currents[self._extreme.zones[number].tables.feeds]
        return Radiator(currents, directions, self._parts), rows, slots, places

    def _levels(self, weights: Complex, powers: Real) -> Real:
        if self._radiators is None:
            self._radiators = [*map(self._radiator, range(len(self._extreme.zones)))]
        levels, self._last = np.zeros(self.used.shape, np.float32), []
        for radiator, rows, slots, places in self._radiators:
            fields = radiator()
            gains = fields.real**2 + fields.imag**2 + TINY
            levels[rows, slots] = DB * np.sum(self._exponents * np.log(gains), axis=0)[rows, places]
            self._last.append(fields / gains)
        return levels

    def _adjoint(self, pulls: Real) -> tuple[Complex, float]:
        assert self._radiators is not None
        for (radiator, rows, slots, places), last in zip(self._radiators, self._last, strict=True):
            placed = np.zeros(last.shape[1:], np.float32)
            placed[rows, places] = pulls[rows, slots]
            radiator.adjoint(np.float32(2 * DB) * self._exponents * placed * last)
        return np.zeros((), complex), 0.0
