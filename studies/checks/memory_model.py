"""The time and memory of each step of a design, from its counts.

The factors are the seconds on one core, and the bytes, for one item of each inner loop.
`benchmarks/cost.py` compares the sums with measurements.
"""

from collections.abc import Collection, Iterator
from math import ceil, pi
from typing import NamedTuple

from ...kernels.beamforming.active_set import max_active
from ...kernels.beamforming.fixed_count import BISECTIONS
from ...kernels.beamforming.pencils import BATCH_WEIGHTS
from ...kernels.beamforming.tables import MAX_KEPT_BYTES
from ...kernels.po.cluster_fields import GROUP_BEAMS, GROUP_BEAMWIDTHS, SHARED_CURRENTS
from ...kernels.po.coupling import MAX_KEPT_PAIRS
from ...kernels.po.field_table import PART_TURNING
from ...kernels.tuned import TunedModel
from ..build import regions
from ..build.band import band_ratios
from ..build.zones import TILE_WIDTH
from ..schema.payload import BeamKind
from ..synthesis.problem import is_optimized
from .problem_size import (
    SPARES_FOR_CELL,
    Counts,
    is_array_chosen,
    may_choose_for_cells,
    ranked_sizes,
    terms,
)
from .shaping_cost import PENCIL_STEPS, contour_bytes, contour_seconds, pencil_seconds

CURRENT_S = 9e-9
"""An element at a node."""
STEERING_S = 5e-9
"""A direction at a node."""
PRODUCT_S = 0.3e-9
"""An element and a direction at a node."""
COUPLING_S = 10e-9
"""A node of the dish and a node of the subreflector."""
PLAIN_CURRENT_S = 600e-9
PLAIN_COUPLING_S = 400e-9
SAMPLE_S = 25e-9
"""A direction in the search for a beam's peaks."""
SOLVER_BYTES = 40e6
"""The working matrices of one thread."""
SURFACE_BYTES = 150e6
"""The modes of a shaped dish, and its samples."""

BEAM_KEYS = "[coverage] beam_spacing_deg and [cluster] size"
ARRAY_KEYS = "the dish's diameter, the coverage and [array] spacing_wl"

CELL_FIGURES = {
    *("edge_gain_dbi", "ripple_db", "cross_db", "total_power_w", "beam_max_w", "channel_max_w"),
    *("power_spread_db", "eirp_min_dbw", "g_over_t_dbk", "c_over_i_db"),
}


class Cost(NamedTuple):
    """Of one step. Memory is `kept` to the end, or `passing`, or passing `in_thread`."""

    step: str
    keys: str
    seconds: float
    kept: float = 0.0
    passing: float = 0.0
    in_thread: float = 0.0
    pieces: float = 1
    """How many threads can share the work."""


Costs = Iterator[Cost]


class _Zone(NamedTuple):
    """All beams over one kind of region: the seconds to solve and to search it, and its size."""

    solve: float
    search: float
    bytes: float
    tile_bytes: float
    terms: float
    tiles: float = 1

    @property
    def lost(self) -> float:
        """The share of its tables that is solved again at each use."""
        return max(1 - MAX_KEPT_BYTES / self.bytes, 0) if self.bytes > self.tile_bytes else 0

    def cost(self, step: str, keys: str, solves: float, searches: float) -> Cost:
        seconds = solves * self.solve + searches * (self.search + self.lost * self.solve)
        kept = solves * min(self.bytes, max(1.3 * MAX_KEPT_BYTES, self.tile_bytes))
        return Cost(
            step, keys, seconds, kept, 0, 2 * SOLVER_BYTES + 4 * self.tile_bytes, self.tiles
        )


def _solve(elements: float, directions: float, nodes: float) -> float:
    blocks = ceil(elements * nodes / TunedModel.block)
    each = elements * (CURRENT_S + directions * PRODUCT_S) + blocks * directions * STEERING_S
    return 1e-3 + nodes * each


def _bounce(counts: Counts, elements: float, directions: float) -> float:
    """From the subreflector to the dish, for the fewer of the elements and the directions."""
    refill = COUPLING_S * (counts.node_pairs > MAX_KEPT_PAIRS)
    return counts.node_pairs * (refill + 2 * PRODUCT_S * min(elements, directions))


def _zone(counts: Counts, width: float, tile_width: float, reach: float | None = None) -> _Zone:
    """A region of this `width` round each beam; the mesh holds to `reach`, or over the tile."""
    tiles = counts.tiling(max(tile_width, 1.3 * width) - width)
    size = terms(tiles.width + width)
    nodes = counts.nodes(counts.lit + (1.4 * tiles.width + 0.7 * width if reach is None else reach))
    solve = _solve(tiles.elements, 0.8 * size, nodes) + 10e-9 * tiles.elements * size
    solve += _bounce(counts, tiles.elements, size)
    search = 20e-6 + 0.6e-9 * counts.size * size + SAMPLE_S * (6 * width + 3) ** 2 + 20e-9 * size
    table = 8 * tiles.elements * size
    return _Zone(
        tiles.number * solve,
        counts.beams * search + 1e-3 * tiles.number,
        tiles.number * table,
        table,
        size,
        tiles.number,
    )


def _whole_zone(counts: Counts, width: float, beams: int, members: float) -> _Zone:
    """One region for all beams, in one table of all elements."""
    size, nodes = terms(width), counts.nodes(counts.lit + 0.5 * (counts.span + width))
    search = beams * (0.6e-9 * members * size + SAMPLE_S * (6 * width) ** 2 + 1e-4)
    table = 8 * counts.elements * size
    solve = _solve(counts.elements, 0.7 * size, nodes) + _bounce(counts, counts.elements, size)
    if not (counts.node_pairs or any(counts.design.antenna.effects)):
        parts = max(pi * width / 2 / PART_TURNING, 1)
        by_parts = _solve(counts.elements, terms(width / parts**0.5), nodes)
        solve = min(solve, by_parts + 4e-9 * parts * counts.elements * size)
    return _Zone(solve, search, table, table / 4, size)


def _cells(counts: Counts) -> _Zone:
    return _zone(counts, counts.cell_width, TILE_WIDTH)


def _sidelobes(counts: Counts) -> _Zone:
    gap = regions.sidelobe_gap(counts.design, "pencil") * counts.diameter
    radius = 1.3 * (max(counts.lit, gap + 1) + 1.25)  # some beams need a wider window
    return _zone(counts, 2 * radius, 3.2 * radius, radius)


def _keep_outs(counts: Counts, beams: int, members: float) -> list[_Zone]:
    boxes = (area.region.envelope for area in regions.keep_out_areas(counts.design))
    return [_whole_zone(counts, b.length / 4 * counts.diameter, beams, members) for b in boxes]


def _frequencies(counts: Counts) -> int:
    return len(band_ratios(counts.design)) if counts.design.settings.band else 1


def _ranking(counts: Counts) -> Cost:
    tiles, (rays, radius) = counts.candidates, counts.footprint
    depth, pairs = min(ranked_sizes(counts.design)[1], tiles.elements), tiles.beams * tiles.elements
    directions = min(tiles.beams, terms(tiles.width))
    seconds = _solve(tiles.elements, directions, counts.nodes(rays + radius)) + 30e-9 * pairs
    seconds += _bounce(counts, tiles.elements, directions)
    coupling = 3 * 32 * min(counts.node_pairs, MAX_KEPT_PAIRS)
    if counts.design.settings.physics.blockage and counts.design.antenna.positions is None:
        seconds *= 2  # once more, in the array's shadow
    return Cost(
        "ranking the elements",
        BEAM_KEYS,
        tiles.number * seconds + 60e-9 * counts.beams * depth,
        kept=12 * counts.beams * depth + 45 * counts.members + coupling,
        passing=tiles.number * (6 * pairs + 70 * tiles.elements) + 14 * counts.beams * depth,
        in_thread=SOLVER_BYTES + 40 * pairs,
        pieces=tiles.number,
    )


def _thinning(counts: Counts) -> Cost:
    """Each removal looks through all elements, and updates each beam that it touches."""
    places = counts.beams * ranked_sizes(counts.design)[1]
    seconds = (
        1.5e-9 * counts.elements**2 + 4e-9 * counts.members * (counts.size + 60) + 40e-9 * places
    )
    if counts.design.settings.cluster.max_elements:
        seconds *= BISECTIONS
    return Cost("thinning", BEAM_KEYS, seconds, passing=45 * places)


def _choice_for_cells(counts: Counts) -> Costs:
    """Max-min beams of larger clusters with no limits, and for "auto" those of both choices."""
    wide, step = Counts(counts.design, counts.size + SPARES_FOR_CELL), "choosing the clusters"
    cells = _cells(wide)
    cost = cells.cost(step, BEAM_KEYS, 1, 4)
    yield cost._replace(kept=0, passing=cost.kept + 100 * wide.members)
    members = wide.members + 2 * counts.members * (counts.design.settings.cluster.choice == "auto")
    yield Cost(step, BEAM_KEYS, members * (7e-6 + 3e-9 * cells.terms), pieces=cells.tiles)


def _optimizing(counts: Counts) -> Costs:
    keys = counts.design.settings
    limits, size = keys.limits.binding("pencil"), counts.size
    frequencies = _frequencies(counts) if limits.across_band else 1
    cells = _cells(counts)
    zones = [cells] * (1 + 2 * (limits.cross_db is not None) + (limits.ripple_db is not None))
    wide = _keep_outs(counts, counts.beams, size)
    wide += [_sidelobes(counts)] * (limits.sidelobe_db is not None)
    # Typical counts. Hard limits take several times more, and limits that hold anyway far fewer.
    calls, searches = (250, 5) if limits.given else (50, 3)
    tries = (3 if keys.cluster.thins else 1) + (limits.channel_max_w is not None)
    slots = frequencies * (20 * len(zones) + len(wide) * max_active(size))
    step, names = "optimising the beams", f"[limits], {BEAM_KEYS}"
    for zone in (*zones, *wide):
        cost = zone.cost(step, names, frequencies, tries * frequencies * searches)
        # A search also takes the members' fields at each new peak. The figures count the tables.
        yield cost._replace(kept=0)
        peaks = 20 if zone is cells else 2 * max_active(size)
        yield Cost(
            step,
            names,
            tries * frequencies * counts.members * peaks * zone.terms * 0.15e-9,
            pieces=zone.tiles,
        )
    call = counts.beams * (slots * (1.2e-9 * size + 15e-9) + 100e-9 * size)
    yield Cost(
        step,
        names,
        tries * calls * call,
        16 * counts.members,
        0,
        50 * slots * BATCH_WEIGHTS,
        counts.members / BATCH_WEIGHTS,
    )
    if {"channel_max_w", "power_spread_db", "c_over_i_db"} & {*limits.given}:
        held = counts.members * (40 * slots + 1000)
        if limits.c_over_i_db is not None:
            assert counts.design.beam_band is not None
            points, colours = 10 * frequencies * counts.beams, counts.design.beam_band.max() + 1
            call += 1e-9 * points * counts.members / colours
            held += points * (40 * counts.elements + 16 * counts.beams / colours)
        searching = 8 * frequencies * sum(zone.search for zone in (*zones, *wide))
        yield Cost(step, names, tries * (300 * call + searching), passing=held)


def of_beams(counts: Counts, optimized: bool = True) -> Costs:
    """The clusters and their excitations."""
    if counts.design.settings.cluster.weights:
        yield from of_figures(counts, ["edge_gain_dbi"])
        return
    yield _ranking(counts)
    if keys := counts.design.settings.shaping:
        step = "shaping the dish"
        if keys.goal == "contour":
            yield Cost(
                step, ARRAY_KEYS, contour_seconds(counts), 0, contour_bytes(counts) + SURFACE_BYTES
            )
            return
        seconds = pencil_seconds(counts) + PENCIL_STEPS * _ranking(counts).seconds
        yield Cost(step, BEAM_KEYS, seconds, passing=SURFACE_BYTES)
    if optimized and may_choose_for_cells(counts.design):
        yield from _choice_for_cells(counts)
    if counts.design.settings.cluster.thins:
        yield _thinning(counts)
    if optimized and is_optimized(counts.design):
        yield from _optimizing(counts)


def of_figures(counts: Counts, names: Collection[str]) -> Costs:
    centre = {name.removeprefix("band_") for name in names}
    times = _frequencies(counts) if centre != set(names) else 1
    step = "computing the figures"
    if centre & CELL_FIGURES or times > 1 or is_optimized(counts.design):
        searches = 1 + ("ripple_db" in centre) + 2 * ("cross_db" in centre)
        yield _cells(counts).cost(
            step, BEAM_KEYS, times * (1 + ("cross_db" in centre)), times * searches
        )
        held = times * (2_500 * counts.beams + 40 * counts.members)
        yield Cost(
            step,
            BEAM_KEYS,
            40e-6 * counts.beams + 100e-9 * times * counts.members,
            held,
        )
    if "sidelobe_db" in centre:
        yield _sidelobes(counts).cost(step, f"sidelobe_db, {BEAM_KEYS}", times, times)
        yield _zone(counts, max(counts.cell_width, 1.2), TILE_WIDTH, 1).cost(
            step, BEAM_KEYS, times, times
        )
        yield Cost(step, BEAM_KEYS, 0, 32 * times * counts.members, 4_000 * counts.beams)
    if "keep_out_margin_db" in centre:
        for zone in _keep_outs(counts, counts.beams, counts.size):
            yield zone.cost(step, f"[limits] keep_out, {ARRAY_KEYS}", times, times)
    if "c_over_i_db" in centre:
        zone = _whole_zone(counts, counts.span, 0, 0)
        search = (
            counts.beams * zone.terms * (1.2e-9 * counts.size + 25e-9 + 0.8e-9 * zone.terms**0.5)
        )
        parts = 4 if counts.design.orthogonal.any() else 1
        yield zone._replace(search=search).cost(
            step, f"[reuse], {ARRAY_KEYS}", parts * times, times
        )
    if "beamwidth_deg" in centre:
        each = 5e-3 + 2 * _solve(1, 3_000, counts.nodes(counts.lit + 8))
        yield Cost(step, "beamwidth_deg", times * counts.beams * each, 0, SOLVER_BYTES)
    if any(name == "nu" or name.startswith("contour_") for name in names):
        yield from of_contour(counts)


def of_contour(counts: Counts) -> Costs:
    """On an array that is already chosen."""
    design, elements = counts.design, counts.elements
    kind: BeamKind = "contour"
    limits, step = design.settings.limits.binding(kind), "the contour beam"
    frequencies = _frequencies(counts) if limits.across_band else 1
    extent = 2 * regions.sidelobe_extent(design) * counts.diameter
    zones = [_whole_zone(counts, counts.span, 1, elements)] * (1 + (limits.cross_db is not None))
    zones += _keep_outs(counts, 1, elements)
    zones += [_whole_zone(counts, extent, 1, elements)] * (limits.sidelobe_db is not None)
    for zone in zones:
        cost = zone.cost(step, ARRAY_KEYS, frequencies, 15 * frequencies)
        yield cost._replace(kept=frequencies * zone.bytes, passing=cost.in_thread, in_thread=0)
    pairs = (
        frequencies
        * (len(zones) + (limits.ripple_db is not None))
        * elements
        * max_active(int(elements))
    )
    samples = 18 * counts.span**2 * elements  # of the first fit
    seconds = pairs * (1e-9 * (3_000 if limits.given else 400) + 0.1e-9 * zones[-1].terms)
    seconds += (
        _frequencies(counts) * _solve(1, terms(extent), counts.nodes(extent))
        + 0.2e-9 * samples * elements
    )
    held = 24 * pairs + 20 * samples + 60 * elements**2 + 40 * (6 * extent) ** 2
    yield Cost(step, ARRAY_KEYS, seconds, passing=held + SOLVER_BYTES)


def of_contour_alone(counts: Counts) -> Costs:
    """With the choice of its array, which may need the pencil beams optimised."""
    yield from of_beams(counts, optimized=is_array_chosen(counts.design))
    yield from of_contour(counts)


def of_listing(counts: Counts, as_json: bool) -> Costs:
    """`Performance.to_dict`: Python lists of every member, and its cross-polar fields."""
    yield _cells(counts).cost("listing the beams", BEAM_KEYS, 1, 1)
    items = counts.members + 6 * (counts.beams + counts.elements)
    seconds, held = (3e-6, 290) if as_json else (0.8e-6, 230)
    yield Cost("listing the beams", BEAM_KEYS, seconds * items, held * items)


def of_verification(counts: Counts) -> Costs:
    nodes = 4 * counts.nodes(2 * counts.lit)  # one mesh, for the beam farthest out of focus
    remembered = 8e6 / nodes
    # Currents are solved again for each row of beams, or for each beam, if too few are remembered.
    row = counts.elements * min(2 * counts.cluster_radius / counts.span, 1)
    again = 1 if row < remembered else max(2 * counts.cluster_radius / counts.pitch, 1)
    solved = counts.members if counts.size > remembered else counts.elements * again
    seconds = solved * (2e-4 + nodes * PLAIN_CURRENT_S) + counts.members * nodes * 15e-9
    seconds += counts.beams * (2e-4 + 60e-9 * nodes)
    seconds += 4 * counts.node_pairs * ceil(counts.beams / 128) * PLAIN_COUPLING_S
    held = (
        48 * nodes * (min(counts.elements, remembered) + 2 * counts.size + 20) + 50 * counts.members
    )
    yield Cost("verifying", BEAM_KEYS, seconds, passing=held)


def of_trials(counts: Counts, trials: int, geometric: int, electrical: int) -> Costs:
    """The loss budget, with so many causes of each kind."""
    groups = counts.tiling(GROUP_BEAMWIDTHS, most=GROUP_BEAMS)
    nodes = max(counts.nodes(1.5 * counts.lit), 700)
    solve = groups.number * (_solve(groups.elements, groups.beams, nodes) - 0.9e-3) + 2e-3
    solves = geometric + (geometric > 1)
    seconds = trials * (
        solves * solve + (electrical + solves + 1) * (1e-4 + 40e-9 * counts.members)
    )
    currents = 16 * min(counts.elements * nodes, SHARED_CURRENTS) * (geometric > 0)
    own = SOLVER_BYTES + currents + 130 * counts.members
    held = 25 * counts.members + 3_000 * (trials + counts.beams)
    yield Cost("the trials", f"[budget] trials, {BEAM_KEYS}", seconds, 0, held, own, trials)


def of_prediction(counts: Counts, receives: bool) -> Costs:
    yield from of_figures(counts, ["edge_gain_dbi"])
    yield Cost("predicting", BEAM_KEYS, 0.3e-6 * counts.members, 150 * counts.members)
    if receives:
        groups = counts.tiling(GROUP_BEAMWIDTHS, most=GROUP_BEAMS)
        radius = groups.width + counts.lit + 10
        directions, nodes = 13 * radius**2, counts.nodes(radius + groups.width)
        each = 2 * _solve(groups.beams, directions, nodes) + 3e-4 * groups.elements
        yield Cost(
            "the noise",
            BEAM_KEYS,
            groups.number * each,
            in_thread=4 * SOLVER_BYTES,
            pieces=groups.number,
        )


def of_files(counts: Counts, rows: int, samples: int, width: float, maps: int) -> Costs:
    """Exported `rows` of excitations, `samples` of patterns of this `width`, and beams' maps."""
    seconds = (
        12e-6 * rows + 5e-6 * samples + 2 * _solve(1, samples, counts.nodes(counts.lit + width))
    )
    seconds += maps * (2e-3 + 2 * _solve(1, 600, counts.nodes(counts.lit + 4)))
    held = 700 * rows + 500 * samples + (maps > 0) * 60 * min(12 * counts.span + 160, 1501) ** 2
    keys = f"--points, --cuts, {BEAM_KEYS}"
    yield Cost("the files", keys, seconds, passing=held + 2 * SOLVER_BYTES)
