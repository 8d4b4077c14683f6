"""The regions in which beams are evaluated: cells, sidelobe regions and keep-out areas."""

from collections.abc import Callable
from dataclasses import dataclass, field
from enum import Enum
from functools import cached_property
from itertools import count
from typing import Protocol

import numpy as np

from ...common.threads import map_on_cores
from ..coverage.peaks import Level, Peaks, find_peaks, peaks_in_batches
from ..coverage.samples import OUTLINE_STEP, Regions, Rings
from ..po.chebyshev import ChebyshevBox
from ..po.field_table import combined, tabulate_sum
from ..po.mesh import cluster_turning
from ..po.series import Series
from ..types import WAVENUMBER, Complex, Index, Real
from .tables import Feeds, Tables

TINY = np.float32(1e-18)
"""Added to a gain, so that an exact null has a finite level."""


class Quantity(Enum):
    """What is maximised over a zone, by the powers to which co- and cross-polar gain enter it."""

    GAIN = (1, 0)
    INVERSE_GAIN = (-1, 0)
    CROSS_OVER_CO = (-1, 1)

    @property
    def exponents(self) -> dict[bool, int]:
        """The exponent of each gain that it uses, by whether that gain is cross-polar."""
        return {bool(part): power for part, power in enumerate(self.value) if power}

    def level(self, series_of: Callable[[bool], Series]) -> Level:
        def function(co: Real, cross: Real | np.float32 = np.float32(1)) -> Real:  # noqa: B008
            return co if self is Quantity.GAIN else cross / (co + TINY)

        return Level(function, [series_of(cross) for cross in self.exponents])


class Zone(Protocol):
    def peaks(
        self, quantity: Quantity, beams: Index, weights: Complex, with_samples: bool = False
    ) -> Peaks:
        """The local maxima for `beams` with `weights` (beams, n); see `find_peaks`."""

    def partials(self, beams: Index, directions: Real, cross: bool = False) -> Complex:
        """The fields (k, n) of the members of `beams` (k,), towards `directions` (k, 2)."""


@dataclass(frozen=True, eq=False)
class FixedZone:
    """Each beam over its own region, which the `tables` cover."""

    tables: Tables
    regions: Regions

    def peaks(
        self, quantity: Quantity, beams: Index, weights: Complex, with_samples: bool = False
    ) -> Peaks:
        tables, diameter = self.tables, self.tables.feeds.antenna.dish.largest_extent

        def of_tile(tile: tuple[int, Index]) -> Peaks:
            number, places = tile
            parts = {cross: tables.table(number, cross) for cross in quantity.exponents}

            def level_of(some: Index) -> Level:
                feed = tables.rows(beams[places[some]]), weights[places[some]]
                return quantity.level(lambda cross: combined(parts[cross], *feed))

            peaks = peaks_in_batches(level_of, self.regions, beams[places], diameter, with_samples)
            return peaks._replace(owners=places[peaks.owners])

        return Peaks.joined(map_on_cores(of_tile, tables.by_tile(beams)))

    def partials(self, beams: Index, directions: Real, cross: bool = False) -> Complex:
        return self.tables.partials(beams, directions, cross)


@dataclass(frozen=True, eq=False)
class SidelobeZone:
    """Each beam from `gap` round its one of `centres` (b, 2), to `extent` from the axis.

    Beyond the directions that rays from its members reach, a beam has only the lobes of edge
    diffraction, and those fall with the angle. So the search covers a window round the beam, and
    widens it until the outermost ring of lobes is clearly below the highest.
    """

    feeds: Feeds
    centres: Real
    gap: float
    extent: float
    _windows: dict[int, FixedZone] = field(default_factory=dict, init=False)

    RING_WIDTH = 1.25
    """The outermost ring's width in λ/D: enough to hold a lobe in every plane."""
    CLEARLY_BELOW = 0.7
    WIDENING = 1.6

    @cached_property
    def _first_radii(self) -> Real:
        dish = self.feeds.antenna.dish
        turning = cluster_turning(self.feeds.antenna, self.feeds.members, self.centres[:, None])
        lit = turning / (WAVENUMBER * dish.mesh_radius)
        if dish.deformation:
            # A periodic error has grating lobes of its own.
            lit += dish.deformation.bandwidth / WAVENUMBER
        inner = np.maximum(lit, self.gap + 1 / dish.smallest_extent)
        return inner + self.RING_WIDTH / dish.smallest_extent

    def _radii(self, widening: int) -> Real:
        return self._first_radii * self.WIDENING**widening

    def window(self, widening: int = 0) -> FixedZone:
        if widening not in self._windows:
            radii, diameter = self._radii(widening), self.feeds.antenna.dish.largest_extent
            rings = Rings(self.centres, self.gap, radii, self.extent, 2 * OUTLINE_STEP / diameter)
            circles = np.column_stack([self.centres, radii])
            tables = Tables(self.feeds, rings.bounds, 3.2 * radii.max() * diameter, circles)
            self._windows[widening] = FixedZone(tables, rings)
        return self._windows[widening]

    def peaks(
        self, quantity: Quantity, beams: Index, weights: Complex, with_samples: bool = False
    ) -> Peaks:
        found, pending = [], np.arange(len(beams))
        for widening in count():
            searched = beams[pending]
            peaks = self.window(widening).peaks(quantity, searched, weights[pending], with_samples)
            centres, radii = self.centres[searched], self._radii(widening)[searched]
            inner = radii - self.RING_WIDTH / self.feeds.antenna.dish.smallest_extent
            in_ring = np.hypot(*(peaks.directions - centres[peaks.owners]).T) > inner[peaks.owners]
            outermost = peaks.take(in_ring).highest(len(pending))
            done = outermost < self.CLEARLY_BELOW * peaks.highest(len(pending))
            done |= radii >= self.extent + np.hypot(*centres.T)
            found.append(peaks._replace(owners=pending[peaks.owners]).take(done[peaks.owners]))
            if len(pending := pending[~done]) == 0:
                break
        return Peaks.joined(found)

    def partials(self, beams: Index, directions: Real, cross: bool = False) -> Complex:
        reach = np.hypot(*(directions - self.centres[beams]).T) / self._first_radii[beams]
        widenings = np.ceil(np.emath.logn(self.WIDENING, reach.clip(1)) - 1e-9).astype(int)
        fields = np.empty((len(beams), self.feeds.members.shape[1]), np.complex64)
        for widening in np.unique(widenings).tolist():
            window, inside = self.window(widening), widenings == widening
            fields[inside] = window.partials(beams[inside], directions[inside], cross)
        return fields


def summed_peaks(
    feeds: Feeds, weights: Complex, regions: Regions, quantity: Quantity, with_samples: bool = False
) -> Peaks:
    """The local maxima of one beam of all elements, solved as one field and not as many."""
    box = ChebyshevBox.between(feeds.antenna, *np.reshape(regions.bounds, (2, 2)))
    model = feeds.solver.towards(feeds.antenna, box.nodes)
    level = quantity.level(lambda cross: tabulate_sum(model, box, weights, cross))
    diameter = feeds.antenna.dish.largest_extent
    return find_peaks(level, regions, np.zeros(1, int), diameter, with_samples)
