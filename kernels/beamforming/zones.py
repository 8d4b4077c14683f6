"""The regions in which beams are evaluated: cells, sidelobe regions and keep-out areas."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np
import shapely

from .. import plain
from ..antenna import Antenna
from ..bisection import bisect
from ..coverage.samples import Samples, beyond_gap, disc, sample_region
from ..po.chebyshev import ChebyshevBox
from ..po.field_model import Solver
from ..po.field_table import FieldTable, tabulate
from ..threads import map_on_cores
from ..types import Complex, Index, Real

TILE_WIDTH = 5.0
"""Beams share a table while their samples span at most this many λ/D."""


@dataclass(frozen=True, eq=False)
class Zone:
    """For each beam, its samples, a table that covers them, and its members' rows in that table."""

    samples: Callable[[int], Samples]
    tables: Sequence[FieldTable]
    rows: Index

    def gain(self, beam: int, weights: Complex, cross: bool = False) -> Real:
        """One beam's gain at each of its samples."""
        table = self.tables[beam]
        series = table.combined(self.rows[beam], weights, cross)
        field = table.box.evaluate(series, self.samples(beam))
        return field.real**2 + field.imag**2

    def cross_ratio(self, beam: int, weights: Complex) -> Real:
        """One beam's cross-polar over its co-polar gain, at each of its samples."""
        return self.gain(beam, weights, cross=True) / np.maximum(self.gain(beam, weights), 1e-20)

    def partials(self, beam: int, directions: Real, cross: bool = False) -> Complex:
        """The fields (directions, n) of one beam's members."""
        return self.tables[beam].partials(self.rows[beam], directions, cross)

    def partials_at(self, directions: Real, cross: bool = False) -> Complex:
        """The fields (b, n) of each beam's members, in that beam's one of `directions` (b, 2)."""
        sharing: dict[FieldTable, list[int]] = {}
        for beam, table in enumerate(self.tables):
            sharing.setdefault(table, []).append(beam)
        fields = np.empty(self.rows.shape, np.complex64)
        for table, beams in sharing.items():
            every = table.partials(np.arange(table.series.shape[1]), directions[beams], cross)
            fields[beams] = np.take_along_axis(every, self.rows[beams], axis=1)
        return fields

    def with_samples(self, samples: Sequence[Samples]) -> "Zone":
        """The zone of other samples that the same tables cover."""
        return Zone(samples.__getitem__, self.tables, self.rows)

    def of_beam(self, beam: int) -> "Zone":
        return Zone(lambda _: self.samples(beam), [self.tables[beam]], self.rows[[beam]])


def near_zone(
    antenna: Antenna, members: Index, samples: Sequence[Samples], bounds: Real, solver: Solver
) -> Zone:
    """Each beam of `members` (b, n) over its own samples, which lie within `bounds` (b, 4).

    Neighbours share a small table of their own elements, so the cost grows only as the beams do.
    """
    sizes, widest = (bounds[:, 2:] - bounds[:, :2]).max(axis=1), TILE_WIDTH / antenna.dish.diameter

    def is_small(tile: Index, width: float, height: float) -> bool:
        return bool(max(width, height) <= max(widest, 1.3 * sizes[tile].min()))

    tiles = bisect(bounds[:, :2], bounds[:, 2:], is_small)
    rows = np.empty_like(members)

    def solve(tile: Index) -> FieldTable:
        used = np.unique(members[tile])
        rows[tile] = used.searchsorted(members[tile])
        box = ChebyshevBox.between(
            antenna.dish, bounds[tile, :2].min(axis=0), bounds[tile, 2:].max(axis=0)
        )
        return tabulate(antenna.subset(used), box, solver)

    solved = zip(tiles, map_on_cores(solve, tiles), strict=True)
    tables = {beam: table for tile, table in solved for beam in tile.tolist()}
    return Zone(samples.__getitem__, [tables[beam] for beam in range(len(members))], rows)


def box_round(antenna: Antenna, region: shapely.Geometry) -> ChebyshevBox:
    return ChebyshevBox.between(antenna.dish, *np.reshape(region.bounds, (2, 2)))


def shared_zone(
    antenna: Antenna, members: Index, region: shapely.Geometry, step: float, solver: Solver
) -> Zone:
    """Every beam over the same region."""
    table = tabulate(antenna, box_round(antenna, region), solver)
    samples = sample_region(region, step)
    return Zone(lambda _: samples, [table] * len(members), members)


def gain_over(antenna: Antenna, weights: Complex, region: shapely.Geometry, step: float) -> Real:
    """The gain of all elements together at the samples of `region`, by the plain solver."""
    box = box_round(antenna, region)
    series = box.series_of(antenna.dish, plain.field(antenna, weights, box.nodes).co)
    return np.abs(box.evaluate(series, sample_region(region, step))) ** 2


def sidelobe_zone(
    antenna: Antenna,
    members: Index,
    beams: Real,
    gap: float,
    extent: float,
    step: float,
    solver: Solver,
) -> Zone:
    """Each beam farther than `gap` from its direction, and within `extent` of the axis."""
    whole = shared_zone(antenna, members, disc(np.zeros(2), extent), step, solver)

    def samples(beam: int) -> Samples:
        return beyond_gap(whole.samples(beam), extent, beams[beam], gap, step)

    return Zone(samples, whole.tables, members)
