"""The memory of each step of a design, from its problem size.

The factors are the bytes for one item of each array. `benchmarks/memory.py` compares the sums with
measurements.
"""

from collections.abc import Collection, Iterator
from math import pi
from typing import NamedTuple

from ...kernels.beamforming.active_set import max_active
from ...kernels.beamforming.pencils import BATCH_WEIGHTS
from ...kernels.beamforming.tables import MAX_KEPT_BYTES
from ...kernels.po.cluster_fields import GROUP_BEAMS, GROUP_BEAMWIDTHS, SHARED_CURRENTS
from ...kernels.po.coupling import MAX_KEPT_PAIRS
from ..assessment.as_built import WEIGHTS_AT_ONCE
from ..assessment.figures import COSTLY, FIGURES, LIMITED
from ..build.brief import SPARES_FOR_CELL
from ..build.service import Service
from ..build.shaping import contour_span
from ..build.zones import TILE_WIDTH
from .problem_size import ProblemSize, terms

SOLVER_BYTES = 40e6
"""The working matrices of one thread."""
SURFACE_BYTES = 150e6
"""The modes of a shaped dish, and its samples."""

SHAPING_DIRECTIONS = 10
"""In the active set of a shaped contour, for each square λ/D of a region."""

BEAM_KEYS = "[coverage] beam_spacing_deg and [cluster] size"
ARRAY_KEYS = "the dish's diameter, the coverage and [array] spacing_wl"


class Usage(NamedTuple):
    """The bytes of one step: `kept` to the end, or `passing`, or passing `in_thread`."""

    step: str
    keys: str
    """Those that set it, for a message."""
    kept: float = 0.0
    passing: float = 0.0
    in_thread: float = 0.0
    pieces: float = 1
    """How many threads can share the work."""


Usages = Iterator[Usage]


class _Zone(NamedTuple):
    """The tables of all beams over one kind of region."""

    bytes: float
    tile_bytes: float
    tiles: float = 1

    def usage(self, step: str, keys: str, copies: float) -> Usage:
        kept = copies * min(self.bytes, max(1.3 * MAX_KEPT_BYTES, self.tile_bytes))
        return Usage(step, keys, kept, 0, 2 * SOLVER_BYTES + 4 * self.tile_bytes, self.tiles)


def _tiled(size: ProblemSize, width: float, tile_width: float) -> _Zone:
    """A region of this `width` round each beam."""
    tiles = size.tiling(max(tile_width, 1.3 * width) - width)
    table = 8 * tiles.elements * terms(tiles.width + width)
    return _Zone(tiles.number * table, table, tiles.number)


def _whole(size: ProblemSize, width: float) -> _Zone:
    """One region for all beams, in one table of all elements."""
    table = 8 * size.elements * terms(width)
    return _Zone(table, table / 4)


def _cells(size: ProblemSize) -> _Zone:
    return _tiled(size, size.cell_width, TILE_WIDTH)


def _sidelobes(size: ProblemSize) -> _Zone:
    gap = size.design.service.sidelobe_gap(size.design.antenna.dish) * size.diameter
    radius = 1.3 * (max(size.lit, gap + 1) + 1.25)  # some beams need a wider window
    return _tiled(size, 2 * radius, 3.2 * radius)


def _keep_outs(size: ProblemSize) -> list[_Zone]:
    boxes = (keep_out.area.region.envelope for keep_out in size.design.service.keep_outs)
    return [_whole(size, box.length / 4 * size.diameter) for box in boxes]


def held_frequencies(service: Service) -> int:
    """At how many frequencies the optimiser holds the limits."""
    return len(service.band) if service.limits.across_band else 1


def couples_beams(service: Service) -> bool:
    rules = (LIMITED[key].limit for key in service.limits.bounds)
    return any(rule and rule.couples for rule in rules)


def _ranking(size: ProblemSize) -> Usage:
    tiles = size.candidates
    places = size.beams * min(size.design.brief.ranked_sizes[1], tiles.elements)
    pairs, coupling = tiles.beams * tiles.elements, 3 * 32 * min(size.node_pairs, MAX_KEPT_PAIRS)
    return Usage(
        "ranking the elements",
        BEAM_KEYS,
        kept=12 * places + 45 * size.members + coupling,
        passing=tiles.number * (6 * pairs + 70 * tiles.elements) + 14 * places,
        in_thread=SOLVER_BYTES + 40 * pairs,
        pieces=tiles.number,
    )


def _choice_for_cells(size: ProblemSize) -> Usage:
    """The max-min beams of larger clusters."""
    wide = ProblemSize(size.design, size.cluster_size + SPARES_FOR_CELL)
    usage = _cells(wide).usage("choosing the clusters", BEAM_KEYS, 1)
    return usage._replace(kept=0, passing=usage.kept + 100 * wide.members)


def _optimizing(size: ProblemSize) -> Usages:
    service, step, keys = size.design.service, "optimising the beams", f"[limits], {BEAM_KEYS}"
    bounds, frequencies = service.limits.bounds, held_frequencies(service)
    wide = _keep_outs(size) + [_sidelobes(size)] * ("sidelobe_db" in bounds)
    # The figures count the tables that are kept.
    yield from (zone.usage(step, keys, 0) for zone in (_cells(size), *wide))
    in_cells = 1 + 2 * ("cross_db" in bounds) + ("ripple_db" in bounds)
    slots = frequencies * (20 * in_cells + len(wide) * max_active(size.cluster_size))
    batches = size.members / BATCH_WEIGHTS
    yield Usage(step, keys, 16 * size.members, 0, 50 * slots * BATCH_WEIGHTS, batches)
    if couples_beams(service):
        held = size.members * (40 * slots + 1000)
        if "c_over_i_db" in bounds and (colours := service.plan.bands) is not None:
            each = 40 * size.elements + 16 * size.beams / (colours.max() + 1)
            held += 10 * frequencies * size.beams * each
        yield Usage(step, keys, passing=held)
    if service.limits.as_built:
        yield from of_samples(size, frequencies, "c_over_i_db" in bounds)


def _steering(size: ProblemSize) -> Usage:
    """The optimiser and its tables on larger clusters, beside those of the best design so far."""
    wide = ProblemSize(size.design, size.cluster_size + SPARES_FOR_CELL)
    limited = [LIMITED[key].name for key in size.design.service.limits.bounds]
    usages = [*_optimizing(wide), *of_figures(wide, ["edge_gain_dbi", *limited])]
    held = sum(usage.kept for usage in usages) + max(usage.passing for usage in usages)
    busiest = max(usages, key=lambda usage: usage.in_thread)
    return Usage("steering the clusters", BEAM_KEYS, 0, held, busiest.in_thread, busiest.pieces)


def shaped_contour_bytes(size: ProblemSize) -> float:
    design, service, dish = size.design, size.design.contour_service, size.design.antenna.dish
    assert design.coverage is not None and design.shaping is not None
    bounds, span = service.limits.bounds, contour_span(service, dish)
    sets = 1 + ("cross_db" in bounds) + bool({"ripple_db", "sidelobe_db"} & {*bounds})
    area = sets * design.coverage.region.area + sum(k.area.region.area for k in service.keep_outs)
    extent = service.sidelobe_extent(dish) * ("sidelobe_db" in bounds)
    reach = max(span / 2, extent * size.diameter)
    nodes = size.nodes(reach + 0.9 * span + 2 * design.shaping.mode_count**0.5 / pi)
    directions = SHAPING_DIRECTIONS * (area + pi * extent**2) * size.diameter**2 + 12 * span
    elements = min(size.elements, design.brief.max_elements or size.elements)
    frequencies = held_frequencies(service)
    return nodes * (18 * min(frequencies, 2) * directions + (24 * frequencies + 120) * elements)


def of_beams(size: ProblemSize, optimized: bool = True) -> Usages:
    """The clusters and their excitations."""
    design, brief = size.design, size.design.brief
    if brief.given_weights:
        yield from of_figures(size, ["edge_gain_dbi"])
        return
    yield _ranking(size)
    if design.main_service.kind == "contour":
        yield Usage("shaping the dish", ARRAY_KEYS, 0, shaped_contour_bytes(size) + SURFACE_BYTES)
        return
    if design.shaping:
        yield Usage("shaping the dish", BEAM_KEYS, passing=SURFACE_BYTES)
    if optimized and brief.choice != "strongest":
        yield _choice_for_cells(size)
    if optimized and brief.choice == "auto" and brief.service.limits.bounds:
        yield _steering(size)
    if brief.thins:
        yield Usage("thinning", BEAM_KEYS, passing=45 * size.beams * brief.ranked_sizes[1])
    if optimized and brief.optimizes:
        yield from _optimizing(size)


def of_samples(size: ProblemSize, frequencies: int, with_interference: bool) -> Usages:
    """The estimates of many builds, or of all failures."""
    step, points = "judging the builds", 20 * size.cell_width * (1 + size.cell_width) * size.beams
    failures = 8 * size.members * size.cluster_size + 8 * size.elements * size.beams
    yield Usage(step, BEAM_KEYS, passing=max(32 * WEIGHTS_AT_ONCE, 2 * failures))
    if with_interference:
        table = 16 * points * size.elements
        yield Usage(step, f"[reuse], {BEAM_KEYS}", frequencies * table, table)


def of_figures(size: ProblemSize, names: Collection[str]) -> Usages:
    figures, step = [FIGURES[name] for name in names], "computing the figures"
    pencil = [figure for figure in figures if figure.kind == "pencil"]
    nominal = {figure.plain.name for figure in pencil}
    times = max(len(size.design.service.band), 1) if any("band_" in f.name for f in pencil) else 1
    if any(figure.of_cells for figure in pencil) or times > 1 or size.design.brief.optimizes:
        yield _cells(size).usage(step, BEAM_KEYS, times * (1 + ("cross_db" in nominal)))
        yield Usage(step, BEAM_KEYS, times * (2_500 * size.beams + 40 * size.members))
    if "sidelobe_db" in nominal:
        yield _sidelobes(size).usage(step, f"sidelobe_db, {BEAM_KEYS}", times)
        yield _tiled(size, max(size.cell_width, 1.2), TILE_WIDTH).usage(step, BEAM_KEYS, times)
        yield Usage(step, BEAM_KEYS, 32 * times * size.members, 4_000 * size.beams)
    for zone in _keep_outs(size) if "keep_out_margin_db" in nominal else ():
        yield zone.usage(step, f"[limits] keep_out, {ARRAY_KEYS}", times)
    if "c_over_i_db" in nominal:
        parts = 4 if size.design.orthogonal.any() else 1
        yield _whole(size, size.span).usage(step, f"[reuse], {ARRAY_KEYS}", parts * times)
    if sampled := {f.plain.name for f in pencil if f.name.startswith(COSTLY)}:
        yield from of_samples(size, times, "c_over_i_db" in sampled)
    if size.design.coverage and any(figure.kind == "contour" for figure in figures):
        yield from of_contour(size)


def of_contour(size: ProblemSize) -> Usages:
    """The contour beam of an array that is already chosen."""
    service, elements, step = size.design.contour_service, size.elements, "the contour beam"
    bounds, frequencies = service.limits.bounds, held_frequencies(service)
    extent = 2 * service.sidelobe_extent(size.design.antenna.dish) * size.diameter
    zones = [_whole(size, size.span)] * (1 + ("cross_db" in bounds)) + _keep_outs(size)
    zones += [_whole(size, extent)] * ("sidelobe_db" in bounds)
    for zone in zones:
        yield Usage(step, ARRAY_KEYS, frequencies * zone.bytes, 2 * SOLVER_BYTES + zone.bytes)
    sets = frequencies * (len(zones) + ("ripple_db" in bounds))
    first_fit = 360 * size.span**2 * elements + 60 * elements**2
    held = 24 * sets * elements * max_active(int(elements)) + first_fit + 40 * (6 * extent) ** 2
    yield Usage(step, ARRAY_KEYS, passing=held + SOLVER_BYTES)


def of_contour_alone(size: ProblemSize) -> Usages:
    """The contour beam and the choice of its array, which may need the pencil beams optimised."""
    yield from of_beams(size, optimized=size.design.brief.chooses_array)
    yield from of_contour(size)


def of_listing(size: ProblemSize, as_json: bool) -> Usages:
    """`Performance.to_dict`: Python lists of every member, and its cross-polar fields."""
    yield _cells(size).usage("listing the beams", BEAM_KEYS, 1)
    items = size.members + 6 * (size.beams + size.elements)
    yield Usage("listing the beams", BEAM_KEYS, (290 if as_json else 230) * items)


def of_verification(size: ProblemSize) -> Usages:
    nodes = 4 * size.nodes(2 * size.lit)  # one mesh, for the beam farthest out of focus
    currents = min(size.elements, 8e6 / nodes) + 2 * size.cluster_size + 20
    yield Usage("verifying", BEAM_KEYS, passing=48 * nodes * currents + 50 * size.members)


def of_builds(size: ProblemSize, count: int, moves_hardware: bool) -> Usages:
    nodes = max(size.nodes(1.5 * size.lit), 700)
    currents = 16 * min(size.elements * nodes, SHARED_CURRENTS) * moves_hardware
    in_thread = SOLVER_BYTES + currents + 130 * size.members
    held = 25 * size.members + 3_000 * (count + size.beams)
    yield Usage("the trials", f"[budget] trials, {BEAM_KEYS}", 0, held, in_thread, count)


def of_prediction(size: ProblemSize, receives: bool) -> Usages:
    yield from of_figures(size, ["edge_gain_dbi"])
    yield Usage("predicting", BEAM_KEYS, 150 * size.members)
    if receives:
        groups = size.tiling(GROUP_BEAMWIDTHS, most=GROUP_BEAMS).number
        yield Usage("the noise", BEAM_KEYS, in_thread=4 * SOLVER_BYTES, pieces=groups)


def of_files(size: ProblemSize, rows: int, samples: int, has_map: bool) -> Usages:
    """Exported `rows` of excitations, `samples` of patterns, and perhaps a map of gain."""
    held = 700 * rows + 500 * samples + has_map * 60 * min(12 * size.span + 160, 1501) ** 2
    yield Usage("the files", f"--points, --cuts, {BEAM_KEYS}", passing=held + 2 * SOLVER_BYTES)
