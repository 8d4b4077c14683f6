"""Element selection: for each beam, the elements in the order of their field strength."""

from dataclasses import dataclass, replace
from functools import partial
from typing import NamedTuple

import numpy as np

from ...common.errors import TooLarge
from ...common.progress import stage
from ...common.threads import map_on_cores, unsplit_sums
from ..antenna import Antenna
from ..errors import PoseError
from ..jit import compiled, use_widest_vectors
from ..po.chebyshev import ChebyshevBox
from ..po.clusters import Clusters, by_polarization
from ..po.field_model import CO, FieldModel
from ..po.mesh import antenna_mesh, phase_turning, stepped, total_turning
from ..tuned import TunedModel
from ..types import Complex, Index, Mask, Real
from .candidates import Candidates, candidates_for, fringe_width, outer_corners, tile_beams

NEGLIGIBLE_ETA = 2e-4
"""A fringe that could add less than this to η is not searched further."""

WIDENINGS = 5

DENSE_TILE = 100
"""With fewer beams than this, interpolation saves no time."""

MAX_PAIRS = 5e8
"""Candidates times nodes in one tile: five times the most that the tested design space needs."""

MAX_AT_ONCE = 4_000_000
"""Up to this many beams times candidates, all tiles share one pass between two reflectors."""

MAX_COUPLED_PAIRS = 2e11
"""The most pairs of nodes on two reflectors: about a quarter of an hour for each pass."""


def numbers_among(places: np.ndarray, among: np.ndarray) -> Index:
    """The index in `among` of each of `places`, which are all there, as x + jy."""
    order = among.argsort()
    return order[among[order].searchsorted(places)]


@dataclass(frozen=True, eq=False)
class Ranking:
    """For each beam, `elements` (beams, k) of `antenna` by falling strength, and their partials.

    A beam with fewer than k candidates ends in elements numbered −1, with a partial of zero.
    """

    antenna: Antenna
    beams: Real
    elements: Index
    partials: Complex
    orthogonal: Mask | None = None
    """Which beams are fed in the other polarisation; by default none."""
    shares: Real | None = None
    """What each element is worth (beams, k) to its beam, as η; by default its conjugate part."""

    @property
    def eta_parts(self) -> Real:
        """What each element adds (beams, k) to its beam's η. Thinning goes by these."""
        if self.shares is not None:
            return self.shares
        partials = self.partials.astype(complex)
        return (partials.real**2 + partials.imag**2) / self.antenna.dish.ideal_gain

    @property
    def eta_by_size(self) -> Real:
        """η (beams, k) for clusters of 1 to k elements."""
        return np.cumsum(self.eta_parts, axis=1)

    def by_shares(self, shares: Real) -> "Ranking":
        """The same elements by falling `shares` (beams, k). Equal ones keep their order."""
        take = partial(np.take_along_axis, indices=np.argsort(-shares, 1, kind="stable"), axis=1)
        return replace(
            self, elements=take(self.elements), partials=take(self.partials), shares=take(shares)
        )

    def weakened(self, factors: Real) -> "Ranking":
        """With each beam's shares times its one of `factors` (beams,)."""
        return replace(self, shares=self.eta_parts * factors[:, None])

    def of_members(self, values: np.ndarray, size: int, allowed: Mask | None) -> np.ndarray:
        """Those of `values` (beams, k) that belong to each beam's first `allowed` elements."""
        if allowed is None:
            return values[:, :size]
        banned = ~allowed[self.elements] | (self.elements < 0)
        return np.take_along_axis(values, np.argsort(banned, axis=1, kind="stable")[:, :size], 1)

    def numbers_of(self, clusters: Clusters) -> Index:
        """The members (beams, n) of clusters that came from this ranking, as its elements."""
        ranked, used = (array.sites @ [1, 1j] for array in (self.antenna, clusters.antenna))
        return numbers_among(used, ranked)[clusters.members]

    def clusters(self, size: int, allowed: Mask | None = None) -> Clusters:
        """Each beam's first `size` `allowed` elements, weighted by their conjugates."""
        members = self.of_members(self.elements, size, allowed)
        partials = self.of_members(self.partials, size, allowed)
        used = np.zeros(len(self.antenna.sites), dtype=bool)
        used[members] = True
        array = self.antenna.subset(np.flatnonzero(used))
        places = np.cumsum(used)[members] - 1
        return Clusters.conjugate(array, self.beams, places, partials, self.orthogonal)


class _RankedTile(NamedTuple):
    candidates: Candidates
    order: Index
    """Each beam's strongest candidates (beams, depth), and −1 past its last."""
    partials: Complex
    fringe_peak: Real
    """The strongest partial (beams,) in the fringe."""

    def may_hide_stronger(self, size: int, ideal_gain: float) -> bool:
        """Whether an outermost candidate is about as strong as a cluster's weakest member."""
        weakest = np.abs(self.partials[:, size - 1])
        negligible = (NEGLIGIBLE_ETA * ideal_gain / size) ** 0.5
        return bool((self.fringe_peak > np.maximum(0.9 * weakest, negligible)).any())


@compiled
def _sort_keys(
    co: Complex, positions: Real, outside: Real, margin: np.float32, fringe: np.float32
) -> tuple[Index, Real]:
    """Integers that sort by falling strength, and each beam's strongest partial in its fringe.

    Positive floats order like their bits, and a plain sort is far quicker than argsort. The low
    half of a key is the candidate's index, or −1 if it is not the beam's own.
    """
    use_widest_vectors()
    keys, peaks = np.empty(co.shape, np.int64), np.zeros(len(co), np.int32)
    power = np.empty(co.shape[1], np.float32)
    bits = power.view(np.int32)
    # Mirror-image elements differ only by rounding. The bias orders them alike on every machine.
    bias = np.empty_like(power)
    for index in range(len(bias)):
        bias[index] = 1.00002 if positions[index, 0] > 0 else 1.0
    for beam in range(len(co)):
        for index in range(len(power)):
            power[index] = (co[beam, index].real ** 2 + co[beam, index].imag ** 2) * bias[index]
        for index in range(len(power)):
            is_near = outside[beam, index] <= margin
            keys[beam, index] = index - (np.int64(bits[index]) << 32) if is_near else 2**32 - 1
        peak = np.int32(0)
        for index in range(len(power)):
            in_fringe = (outside[beam, index] <= margin) & (outside[beam, index] > margin - fringe)
            peak = max(peak, bits[index] if in_fringe else np.int32(0))
        peaks[beam] = peak
    return keys, np.sqrt(peaks.view(np.float32))


@compiled
def _strongest(keys: Index, co: Complex, depth: int) -> tuple[Index, Complex]:
    """The first `depth` candidates of each beam's sorted `keys`, and their partials."""
    shape = len(keys), min(depth, keys.shape[1])
    order, partials = np.empty(shape, np.int32), np.zeros(shape, np.complex64)
    for beam in range(len(keys)):
        for rank in range(shape[1]):
            order[beam, rank] = index = np.int32(keys[beam, rank])
            if index >= 0:
                partials[beam, rank] = co[beam, index]
    return order, partials


def _shared_array(antenna: Antenna, tiles: list[Candidates]) -> tuple[Antenna, Index]:
    """The antenna with the candidates of all tiles, and their numbers in rising order."""
    if antenna.positions is not None:
        return antenna, np.arange(len(antenna.positions))
    numbers, first = np.unique(np.concatenate([c.numbers for c in tiles]), return_index=True)
    positions = np.concatenate([c.positions for c in tiles]).take(first, axis=0)
    return antenna.with_positions(positions), numbers


def _tile_partials(model: FieldModel, beams: Real, elements: Index) -> Complex:
    """Partials (beams, elements). Beams far denser than λ/D are interpolated."""
    if len(beams) > DENSE_TILE:
        box = ChebyshevBox.between(model.antenna, beams.min(axis=0), beams.max(axis=0), tail=3.5)
        if 1.5 * box.size < len(beams):
            at_nodes = model.partials(elements, box.nodes, CO)[0]
            return box.resample(model.antenna.dish, at_nodes, beams)
    return model.partials(elements, beams, CO)[0]


def _rank_tiles(
    antenna: Antenna, beams: Real, tiles: list[Candidates], depth: int
) -> list[_RankedTile]:
    """Solve each tile on the mesh that its own pairs need; a coarser one would alias far pairs."""
    array, numbers = _shared_array(antenna, tiles)
    outer_beams = beams[np.array([c.tile.beams[c.tile.outer] for c in tiles])]
    phases = phase_turning(array, outer_corners(tiles), outer_beams[..., None, :]).max(axis=1)
    turnings = stepped(total_turning(array, phases))
    if array.subreflector:
        # One coupling matrix then serves all tiles.
        turnings[:] = turnings.max()
    models = {t: TunedModel(array, antenna_mesh(array, t)) for t in set(turnings.tolist())}
    for mesh in (model.mesh for model in models.values()):
        if mesh.source and len(mesh) * len(mesh.source) > MAX_COUPLED_PAIRS:
            raise TooLarge(
                f"the two reflectors need {len(mesh) * len(mesh.source):.2g} pairs of mesh nodes, "
                f"past the limit of {MAX_COUPLED_PAIRS:.0e}: use a smaller subreflector"
            )

    whole, fringe = None, np.float32(fringe_width(antenna))
    if array.subreflector and len(beams) * len(numbers) <= MAX_AT_ONCE:
        whole = np.zeros((len(beams), len(numbers)), np.complex64)
        every, model = np.concatenate([c.tile.beams for c in tiles]), models[turnings[0]]
        with unsplit_sums():
            whole[every] = _tile_partials(model, beams[every], model.all_elements)

    def rank(index: int) -> _RankedTile:
        candidates, model = tiles[index], models[turnings[index]]
        elements = numbers.searchsorted(candidates.numbers)
        if len(elements) * len(model.mesh.lit) > MAX_PAIRS:
            raise PoseError(
                f"a beam spreads over {len(elements):,} elements, too far out of focus to solve"
            )
        if whole is None:
            co = _tile_partials(model, beams[candidates.tile.beams], elements)
        else:
            co = whole[np.ix_(candidates.tile.beams, elements)]
        margin = np.float32(candidates.tile.margin)
        keys, fringe_peak = _sort_keys(co, candidates.positions, candidates.outside, margin, fringe)
        keys.sort(axis=1)
        order, partials = _strongest(keys, co, depth)
        return _RankedTile(candidates, order, partials, fringe_peak)

    return map_on_cores(rank, range(len(tiles)))


def _merge(antenna: Antenna, beams: Real, tiles: list[_RankedTile]) -> Ranking:
    array, numbers = _shared_array(antenna, [tile.candidates for tile in tiles])
    shape = len(beams), max(tile.order.shape[1] for tile in tiles)
    elements, partials = np.full(shape, -1, np.int32), np.zeros(shape, np.complex64)
    for tile in tiles:
        rows, depth = tile.candidates.tile.beams, tile.order.shape[1]
        # An order of −1 takes the −1 that is added last.
        places = np.concatenate([numbers.searchsorted(tile.candidates.numbers), [-1]])
        elements[rows, :depth], partials[rows, :depth] = places.take(tile.order), tile.partials
    return Ranking(array, beams, elements, partials)


def _ranked_tiles(
    antenna: Antenna, beams: Real, chosen: Index, size: int, depth: int
) -> list[_RankedTile]:
    """The tiles of the beams `chosen`, each widened until it hides no stronger element."""
    tiles, finished = tile_beams(antenna, beams[chosen], size, depth), []
    pending = [replace(tile, beams=chosen[tile.beams]) for tile in tiles]
    for widening in range(WIDENINGS + 1):
        candidates = [candidates_for(antenna, tile, size) for tile in pending]
        pending = []
        for ranked in _rank_tiles(antenna, beams, candidates, depth):
            if widening < WIDENINGS and ranked.may_hide_stronger(size, antenna.dish.ideal_gain):
                pending.append(ranked.candidates.tile.widened())
            else:
                finished.append(ranked)
        if not pending:
            break
    return finished


@stage("Ranking the elements")
def rank_elements(
    antenna: Antenna,
    beams: Real,
    size: int,
    depth: int | None = None,
    orthogonal: Mask | None = None,
) -> Ranking:
    """Each beam's `depth` strongest elements. The first `size` are the whole array's strongest.

    The beams that `orthogonal` (b,) marks are ranked in the other polarisation.
    """
    if antenna.positions is not None:
        size = min(size, len(antenna.positions))
    marks = np.zeros(len(beams), bool) if orthogonal is None else orthogonal
    tiles = [
        tile
        for fed, chosen in by_polarization(antenna, marks)
        for tile in _ranked_tiles(fed, beams, chosen, size, depth or size)
    ]
    ranking = replace(_merge(antenna, beams, tiles), orthogonal=orthogonal)
    if not np.all(np.abs(ranking.partials[:, 0]) > 0):
        raise PoseError("the elements do not light the dish")
    return ranking
