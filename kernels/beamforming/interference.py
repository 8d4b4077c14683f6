"""Co-channel interference: I/C over each beam's cell, from the other beams of its colour.

Beams of the same polarisation interfere through their co-polar fields, and those of the other
through their cross-polar fields.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import ClassVar, NamedTuple, Self

import numpy as np

from ...common.threads import map_on_cores
from ..coverage.peaks import Level, Peaks, peaks_in_batches
from ..coverage.samples import Regions, spread_over
from ..jit import compiled, use_widest_vectors
from ..optimize.problem import Smoothed
from ..po.chebyshev import ChebyshevBox
from ..po.field_table import combined
from ..po.series import Patches, Series
from ..types import Complex, Index, Mask, Real, decibels
from .active_set import DB, ActiveSet
from .tables import Feeds, Tables
from .zones import TINY

SAMPLE_STEPS = np.array([1 / 7, 1 / 3])
"""In λ/D, along a cell's outline and inside it, where the carrier is stronger."""

LANES = 16
SERIES_AT_ONCE = 400_000
"""Beams times terms in one working array."""


class Source(NamedTuple):
    """The beams of one colour and one polarisation, and the table by which victims hear them."""

    beams: Index
    tile: int
    cross: bool


def _summed_squares(basis: Real, lines: Real) -> Real:
    """Σ (basis · line)² over s, as (p, q), for `basis` (p, terms) and `lines` (q, s, terms)."""
    if lines.shape[1] > 2 * lines.shape[2]:
        # So many series cost less as the products of their terms, summed first.
        return np.vecdot(basis @ (lines.swapaxes(1, 2) @ lines), basis).T
    values = lines @ basis.T
    return np.einsum("qsp,qsp->pq", values, values)


@dataclass(frozen=True, eq=False)
class CoChannelZone:
    """Beams with these `colours` (b,), over their `cells`, at one frequency."""

    feeds: Feeds
    cells: Regions
    colours: Index

    @cached_property
    def tables(self) -> Tables:
        """One table for each polarisation, since any beam may interfere in any cell."""
        bounds = self.cells.bounds
        whole = np.concatenate([bounds[:, :2].min(axis=0), bounds[:, 2:].max(axis=0)])
        return Tables(self.feeds, np.tile(whole, (len(bounds), 1)))

    @cached_property
    def groups(self) -> list[list[Source]]:
        """What each group of victims hears: its own `Source`, and then any cross-polar one."""
        found = []
        for colour in np.flatnonzero(np.bincount(self.colours) > 1):
            beams = np.flatnonzero(self.colours == colour)
            parts = [Source(beams[at], tile, True) for tile, at in self.tables.by_tile(beams)]
            for part in parts:
                found.append([part._replace(cross=False), *(p for p in parts if p is not part)])
        return found

    @cached_property
    def sampled_groups(self) -> list["Group"]:
        """Each group with directions all over its cells, for estimates that need no search."""
        width, groups = 1 / self.feeds.antenna.dish.largest_extent, []
        for sources in self.groups:
            groups.append(group := Group(self.tables, sources))
            rows, directions = spread_over(self.cells, group.victims, *(width * SAMPLE_STEPS))
            group.exchange(np.zeros(0, bool), group.victims[rows], rows, directions)
        return groups

    def _series(self, source: Source, beams: Index, drives: Complex) -> Series:
        """The beams' fields, in float64: interference is a small difference of large powers."""
        table = self.tables.table(source.tile, source.cross)
        series = combined(table, self.tables.rows(beams), drives[beams])
        return replace(series, planes=series.planes.astype(float))

    def _total_power(self, group: list[Source], drives: Complex) -> Series:
        """All sources' power as one series of twice the terms, so the cost is linear in beams."""
        box = self.tables.table(group[0].tile).box
        squared = box.squared
        along_alpha, along_beta = (box.basis(axis, squared.ticks(axis), float) for axis in (0, 1))
        power = np.zeros(squared.terms)
        for source in group:
            batches = len(source.beams) * box.size // SERIES_AT_ONCE + 1
            for beams in np.array_split(source.beams, batches):
                planes = self._series(source, beams, drives).planes.reshape(-1, box.terms[1])
                lines = (along_beta @ planes.T).reshape(len(along_beta), -1, box.terms[0])
                power += _summed_squares(along_alpha, lines)
        return Series(squared, squared.series(power)[None, None])

    def _ratio(self, total: Series, carriers: Series, beams: Index) -> Level:
        """I/C, from series over each beam's own cell, which have far fewer terms."""
        bounds, whole = self.cells.bounds[beams], total.box
        low, half = bounds[:, :2], (bounds[:, 2:] - bounds[:, :2]).max(axis=0) / 2
        # Each patch must lie within the whole box. Fields vary fastest at its farthest corner.
        corner = np.abs(whole.middle) + whole.half
        patch = ChebyshevBox.between(self.feeds.antenna, corner - 2 * half, corner).squared
        shifts = np.minimum(low + half, whole.middle + whole.half - half) - patch.middle
        ticks = [patch.ticks(axis) + shifts[:, [axis]] for axis in (0, 1)]
        carrier = carriers.on_grid(*ticks)
        others = total.on_grid(*ticks) - np.sum(carrier**2, axis=1, keepdims=True)
        parts = (patch.series(values).astype(np.float32) for values in (others, carrier))
        series = [Patches(patch, planes, shifts) for planes in parts]
        return Level(lambda i, c: np.maximum(i, TINY) / (c + TINY), series)

    def peaks(self, weights: Complex, powers: Real, with_samples: bool = False) -> Peaks:
        drives = weights * np.sqrt(powers / powers.max())[:, None]
        diameter = self.feeds.antenna.dish.largest_extent

        def of_group(group: list[Source]) -> Peaks:
            victims, total = group[0], self._total_power(group, drives)

            def level_of(some: Index) -> Level:
                beams = victims.beams[some]
                return self._ratio(total, self._series(victims, beams, drives), beams)

            peaks = peaks_in_batches(level_of, self.cells, victims.beams, diameter, with_samples)
            return peaks._replace(owners=victims.beams[peaks.owners])

        # Solved first, or each thread would solve them.
        needed = sorted({source[1:] for group in self.groups for source in group})
        map_on_cores(lambda key: self.tables.table(*key), needed)
        nothing = Peaks(np.zeros(0, int), np.zeros((0, 2)), np.zeros(0))
        return Peaks.joined([nothing, *map_on_cores(of_group, self.groups)])


@dataclass(frozen=True, eq=False)
class Interference:
    """Each beam's maximum I/C, over one zone for each frequency; −300 dB with no interferer."""

    zones: Sequence[CoChannelZone]
    couples: ClassVar[bool] = True

    def values(self, weights: Complex, powers: Real) -> Real:
        peaks = Peaks.joined([zone.peaks(weights, powers) for zone in self.zones])
        return decibels(peaks.highest(len(weights)))

    def smoothed(self, beams: Index) -> Smoothed:
        return InterferenceSet(self.zones, beams)


@compiled
def _radiate(
    table: Real, ports: Index, drives: Complex, owners: Index, fields: Real, floor: np.float32
) -> tuple[Real, Real]:
    """Fill each beam's `fields` (beams, 2, points) from `table` (ports, 2, points).

    Gives the power at each point of the beam that `owners` names, and that of all others, each
    with the `floor` added.
    """
    use_widest_vectors()
    powers = np.full((2, len(owners)), floor)
    carrier, interference = powers[0], powers[1]
    for beam in range(len(ports)):
        real, imaginary = fields[beam, 0], fields[beam, 1]
        for point in range(len(real)):
            real[point], imaginary[point] = 0, 0
        # Two members in a pass halve the stores.
        fed = np.flatnonzero(drives[beam])
        for pair in range(0, len(fed), 2):
            first, second = fed[pair], fed[min(pair + 1, len(fed) - 1)]
            a, b = drives[beam, first], drives[beam, second] * np.float32(second > first)
            ax, ay = table[ports[beam, first], 0], table[ports[beam, first], 1]
            bx, by = table[ports[beam, second], 0], table[ports[beam, second], 1]
            for p in range(len(real)):
                real[p] += (a.real * ax[p] - a.imag * ay[p]) + (b.real * bx[p] - b.imag * by[p])
                imaginary[p] += (a.real * ay[p] + a.imag * ax[p]) + (
                    b.real * by[p] + b.imag * bx[p]
                )
        for p in range(len(owners)):
            power, is_carrier = real[p] ** 2 + imaginary[p] ** 2, np.float32(owners[p] == beam)
            carrier[p] += is_carrier * power
            interference[p] += power - is_carrier * power
    return carrier, interference


@compiled
def _radiate_adjoint(
    partials: Complex, ports: Index, fields: Real, owners: Index, carrier: Real, others: Real
) -> Complex:
    """Σ factor × field × conj(partial) over the points, for each member (beams, n).

    A point's factor is `carrier` for the beam that `owners` names, and `others` for the rest.
    """
    out = np.zeros(ports.shape, np.complex64)
    for point in range(len(owners)):
        if carrier[point] == 0:  # Most points have no share in the maximum.
            continue
        row = partials[point]
        for beam in range(len(ports)):
            factor = carrier[point] if beam == owners[point] else others[point]
            a, b = factor * fields[beam, 0, point], factor * fields[beam, 1, point]
            for member in range(ports.shape[1]):
                z = row[ports[beam, member]]
                out[beam, member] += complex(a * z.real + b * z.imag, b * z.real - a * z.imag)
    return out


class Group:
    """The active directions in one group's cells, and the fields there of all that it hears."""

    def __init__(self, tables: Tables, sources: list[Source]) -> None:
        self._tables, self._sources, self.victims = tables, sources, sources[0].beams
        self.beams = np.concatenate([source.beams for source in sources])
        used = [np.unique(tables.rows(source.beams), return_inverse=True) for source in sources]
        self._elements = [elements for elements, _ in used]
        firsts = np.cumsum([0, *map(len, self._elements)])
        ports = np.concatenate([rows + firsts[k] for k, (_, rows) in enumerate(used)])
        self.ports, self.partials = ports.astype(np.uint32), np.zeros((0, firsts[-1]), "c8")
        self.rows, self.slots = np.zeros((2, 0), int)
        self.directions = np.zeros((0, 2))

    @classmethod
    def like(cls, other: "Group") -> Self:
        """A group with the directions of `other`, whose tables it shares."""
        group = cls.__new__(cls)
        vars(group).update(vars(other), fields=np.empty_like(other.fields))
        return group

    def keep(self, kept: Mask) -> None:
        self.exchange(kept, self.rows[:0], self.slots[:0], self.directions[:0])

    def exchange(self, kept: Mask, rows: Index, slots: Index, directions: Real) -> None:
        owners, new = np.zeros(len(rows), int), []
        for source, elements in zip(self._sources, self._elements, strict=True):
            table = self._tables.table(source.tile, source.cross)
            new.append(table.fields_at(elements[None], owners, directions))
        self.partials = np.vstack([self.partials[kept], np.hstack(new)])
        self.rows, self.slots = np.r_[self.rows[kept], rows], np.r_[self.slots[kept], slots]
        self.directions = np.vstack([self.directions[kept], directions])
        self.owners: Index = np.asarray(self.victims.searchsorted(self.rows))
        count = len(self.rows)
        self.table = np.zeros((self.partials.shape[1], 2, count + -count % LANES), np.float32)
        self.table[:, 0, :count] = self.partials.real.T
        self.table[:, 1, :count] = self.partials.imag.T
        self.fields = np.empty((len(self.beams), *self.table.shape[1:]), np.float32)

    def ratios(self, drives: Complex) -> Real:
        self.carrier, self.interference = _radiate(
            self.table, self.ports, drives[self.beams], self.owners, self.fields, TINY
        )
        return self.interference / self.carrier

    def adjoint(self, pulls: Real) -> Complex:
        """The gradient (beams, n) of Σ pulls × ln(ratios)/2 along the drives."""
        factors = -pulls / self.carrier, pulls / self.interference
        return _radiate_adjoint(self.partials, self.ports, self.fields, self.owners, *factors)


class InterferenceSet(ActiveSet):
    depth_db = 3.0

    def __init__(
        self, zones: Sequence[CoChannelZone], beams: Index, new_group: Callable[..., Group] = Group
    ) -> None:
        super().__init__(beams)
        self._zones = zones
        self._groups = [[new_group(z.tables, group) for group in z.groups] for z in zones]

    def _peaks(self, weights: Complex, powers: Real, with_samples: bool) -> list[Peaks]:
        return [zone.peaks(weights, powers, with_samples) for zone in self._zones]

    def _store(self, zone: int, rows: Index, slots: Index, directions: Real) -> None:
        for group in self._groups[zone]:
            heard, kept = np.isin(rows, group.victims), self.used[group.rows, group.slots]
            group.exchange(kept, rows[heard], slots[heard], directions[heard])

    def _levels(self, weights: Complex, powers: Real) -> Real:
        self._amplitudes = np.sqrt(powers / powers.max())[:, None]
        self._drives = (self._amplitudes * weights).astype(np.complex64)
        ratios = np.ones(self.used.shape, np.float32)
        for groups in self._groups:
            for group in groups:
                ratios[group.rows, group.slots] = group.ratios(self._drives)
        return np.float32(DB) * np.log(ratios)

    def _adjoint(self, pulls: Real) -> tuple[Complex, Real]:
        gradient = np.zeros(self._drives.shape, complex)
        for groups in self._groups:
            for group in groups:
                if len(group.rows):
                    gradient[group.beams] += group.adjoint(pulls[group.rows, group.slots])
        return 2 * DB * self._amplitudes * gradient, np.vecdot(self._drives, gradient).real
