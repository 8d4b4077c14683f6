"""Pencil beams: each beam's partials near its footprint, strongest first."""

from dataclasses import dataclass
from functools import partial

import numpy as np

from .antenna import Antenna
from .arrays import Complex, Index, Mask, Real
from .candidates import Candidates, Tile, candidates_for, first_margin, tile_beams
from .clusters import Clusters
from .errors import InputError
from .mesh import amplitude_turning, dish_mesh, outermost, phase_turning
from .threads import map_on_cores
from .tuned import Radiator

BLOCK = 1_500_000
"""The most element-node pairs whose currents tiles share."""

NEGLIGIBLE_ETA = 2e-4
"""A fringe that could add less than this to η is not searched further."""

WIDENINGS = 5


@dataclass(frozen=True, eq=False)
class TilePartials:
    """Co-polar partials (beams, candidates), and each beam's candidates by falling strength."""

    candidates: Candidates
    co: Complex
    order: Index


@dataclass(frozen=True, eq=False)
class Ranking:
    """For each beam, `elements` (beams, k) of `antenna` by falling strength, and their partials.

    A beam with fewer than k candidates ends in elements numbered −1, with a partial of zero.
    """

    antenna: Antenna
    beams: Real
    elements: Index
    partials: Complex

    def clusters(self, size: int, allowed: Mask | None = None) -> Clusters:
        """Each beam's `size` strongest `allowed` elements, weighted by their conjugates."""
        if allowed is None:
            members, partials = self.elements[:, :size], self.partials[:, :size]
        else:
            banned = ~allowed[self.elements] | (self.elements < 0)
            ranks = np.argsort(banned, axis=1, kind="stable")[:, :size]
            members = np.take_along_axis(self.elements, ranks, axis=1)
            partials = np.take_along_axis(self.partials, ranks, axis=1)
        used = np.zeros(len(self.antenna.sites), dtype=bool)
        used[members] = True
        array = self.antenna.subset(np.flatnonzero(used))
        return Clusters.conjugate(array, self.beams, np.cumsum(used)[members] - 1, partials)


def _by_falling_strength(co: Complex, positions: Real) -> Index:
    # Mirror twins tie but for rounding. The nudge settles them alike on every machine.
    power = (co.real**2 + co.imag**2) * np.where(positions[:, 0] > 0, 1.00002, 1).astype(np.float32)
    # Positive floats order like their bits, and a plain sort is far quicker than argsort.
    keys = power.view(np.int32).astype(np.int64) << 32 | np.arange(co.shape[1])
    keys.sort(axis=1)
    return keys[:, ::-1].astype(np.int32)


def _shared_array(antenna: Antenna, block: list[Candidates]) -> tuple[Antenna, Index]:
    """The antenna with all of the block's candidates, and their numbers in rising order."""
    numbers, first = np.unique(np.concatenate([c.numbers for c in block]), return_index=True)
    if antenna.positions is not None:
        return antenna.subset(numbers), numbers
    return antenna.with_positions(np.concatenate([c.positions for c in block])[first]), numbers


def _blocks(
    antenna: Antenna, tiles: list[Candidates], turning: Real
) -> list[tuple[list[Candidates], Radiator, Index]]:
    """Runs of tiles that can share one mesh and one matrix of currents."""
    array, numbers = _shared_array(antenna, tiles)
    mesh = dish_mesh(antenna.dish, turning.max() + amplitude_turning(array, outermost(array.sites)))
    if len(tiles) == 1 or len(numbers) * len(mesh) <= BLOCK:
        return [(tiles, Radiator(array, mesh), numbers)]
    half = len(tiles) // 2
    first = _blocks(antenna, tiles[:half], turning[:half])
    return first + _blocks(antenna, tiles[half:], turning[half:])


def _solve_block(
    beams: Real, block: tuple[list[Candidates], Radiator, Index]
) -> list[TilePartials]:
    tiles, radiator, numbers = block
    if len(tiles) == 1:
        own = beams[tiles[0].tile.beams]
        fields = [np.hstack([radiator.radiate(part, own) for part in radiator.current_blocks()])]
    else:
        currents = radiator.currents()
        fields = [
            radiator.steering(beams[c.tile.beams]) @ currents[numbers.searchsorted(c.numbers)].T
            for c in tiles
        ]
    return [
        TilePartials(c, co, _by_falling_strength(co, c.positions))
        for c, co in zip(tiles, fields, strict=True)
    ]


def _solve(antenna: Antenna, beams: Real, tiles: list[Candidates]) -> list[TilePartials]:
    rims = np.array([outermost(c.positions) for c in tiles])
    turning = phase_turning(antenna, rims, np.array([c.tile.corners[::2] for c in tiles]))
    solved = map_on_cores(partial(_solve_block, beams), _blocks(antenna, tiles, turning))
    return [tile for block in solved for tile in block]


def _may_hide_stronger(solved: TilePartials, size: int, ideal_gain: float) -> bool:
    """Whether the fringe rivals a cluster's weakest member, so that elements past it may too."""
    fringe = solved.co[:, solved.candidates.fringe]
    if fringe.size == 0:
        return False
    weakest = solved.co[np.arange(len(solved.co)), solved.order[:, size - 1]]
    floor = np.sqrt(NEGLIGIBLE_ETA * ideal_gain / size)
    return bool(np.any(np.abs(fringe).max(axis=1) > np.maximum(0.9 * np.abs(weakest), floor)))


def _merge(antenna: Antenna, beams: Real, tiles: list[TilePartials], depth: int) -> Ranking:
    array, numbers = _shared_array(antenna, [tile.candidates for tile in tiles])
    depth = min(depth, max(tile.co.shape[1] for tile in tiles))
    elements = np.full((len(beams), depth), -1, dtype=np.int32)
    partials = np.zeros((len(beams), depth), dtype=np.complex64)
    for tile in tiles:
        rows, order = tile.candidates.tile.beams, tile.order[:, :depth]
        elements[rows, : order.shape[1]] = numbers.searchsorted(tile.candidates.numbers)[order]
        partials[rows, : order.shape[1]] = tile.co[np.arange(len(rows))[:, None], order]
    return Ranking(array, beams, elements, partials)


def rank_elements(antenna: Antenna, beams: Real, size: int, depth: int | None = None) -> Ranking:
    """Each beam's `depth` strongest elements. The first `size` are the whole array's strongest."""
    if antenna.positions is not None:
        size = min(size, len(antenna.positions))
    margin = first_margin(antenna, size)
    pending: list[Tile] = tile_beams(antenna, beams, margin)
    finished: list[TilePartials] = []
    for widening in range(WIDENINGS + 1):
        candidates = [candidates_for(antenna, tile, margin, size) for tile in pending]
        pending = []
        for solved in _solve(antenna, beams, candidates):
            if widening < WIDENINGS and _may_hide_stronger(solved, size, antenna.dish.ideal_gain):
                pending.append(solved.candidates.tile)
            else:
                finished.append(solved)
        if not pending:
            break
        margin *= 1.5
    ranking = _merge(antenna, beams, finished, depth or size)
    if not np.all(np.abs(ranking.partials[:, 0]) > 0):
        raise InputError("the elements do not light the dish: check tilt_deg and the element")
    return ranking
