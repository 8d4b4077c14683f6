"""`[measurement] channels` and `[cluster] weights`: each row's element and beam."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import shapely

from ...common.errors import InputError, TooLarge
from ...common.files import Files
from ...common.source import Source
from ...common.text import warn_of
from ...formats.channels import ChannelTable, read_channels
from ...formats.weights import read_weights
from ...kernels.antenna import Antenna
from ...kernels.types import Index, Real
from ..schema.base import wavelength_m
from ..schema.bounds import MAX_CLUSTER_SIZE
from ..schema.hardware import MeasurementKeys

SAME_PLACE_WL = 0.02
"""Positions that a spreadsheet has rounded still match."""


@dataclass(frozen=True, eq=False)
class Channels:
    """Each row's `elements`, and its `beams` if the channels were measured beam by beam."""

    table: ChannelTable
    elements: Index
    beams: Index | None


def from_zero(table: ChannelTable, name: str, count: int) -> Index:
    """Zero-based indices. The file may count from 0 or from 1: the range of its numbers decides."""
    numbers = table.columns[name].astype(int)
    first = int(numbers.min() > 0 and numbers.max() >= count)
    if numbers.max() >= count + first:
        fault = f"there is no {name} {numbers.max()}: the study has {count}, numbered from {first}"
        raise table.error(fault, numbers.argmax())
    if numbers.min() > 0 and not first and "beam" in table.columns:
        message = f"its {name}s are taken to be numbered from 0, as in the study's order"
        warn_of(table.source, [message])
    return numbers - first


def refuse_duplicates(table: ChannelTable, names: Index, remedy: str) -> None:
    order = names.argsort(stable=True)
    if (duplicates := np.flatnonzero(np.diff(names[order]) == 0)).size:
        first, second = order[duplicates[0] : duplicates[0] + 2]
        raise table.error(f"this channel is also on line {table.lines[first]}: {remedy}", second)


def _by_element(table: ChannelTable, count: int) -> Channels:
    rows = len(table.lines)
    elements = from_zero(table, "element", count) if "element" in table.columns else np.arange(rows)
    refuse_duplicates(table, elements, "delete one, or add a beam column")
    if rows != count:
        raise table.error(
            f"{rows} channels for the study's {count} elements: give one row for each, "
            "with a level of -99 for a dead one",
            -1,
        )
    return Channels(table, elements, None)


def _by_beam(table: ChannelTable, count: int, beam_count: int) -> Channels:
    if "element" not in table.columns:
        raise table.source.error("a beam column needs an element column too: add it")
    elements, beams = from_zero(table, "element", count), from_zero(table, "beam", beam_count)
    refuse_duplicates(table, beams * count + elements, "delete one")
    sizes = np.bincount(beams, minlength=beam_count)
    if not sizes.all():
        raise table.error(
            f"only {np.count_nonzero(sizes)} of the study's {beam_count} beams have rows: "
            "measure the rest, or list just these in [coverage] beams_deg",
            -1,
        )
    if sizes.max() > MAX_CLUSTER_SIZE:
        limit = f"a beam has {sizes.max():,} channels, past the limit of {MAX_CLUSTER_SIZE:,}"
        raise TooLarge(str(table.source.error(limit)))
    return Channels(table, elements, beams)


def measured_channels(
    keys: MeasurementKeys, positions: Real | None, beam_count: int, files: Files
) -> Channels:
    """The file's rows, checked against the array's `positions` and the study's beams."""
    if positions is None:
        raise InputError(
            "[measurement] needs the array as built: give [array] positions_wl or positions_m, "
            "such as the layout that `focalis export` writes"
        )
    table = read_channels(files.read(keys.channels))
    if keys.receiver_noise_k and "receiver_noise_k" in table.columns:
        raise table.source.error("receiver_noise_k is both a column and a key: keep one")
    warn_of(table.source, table.warnings)
    if "beam" in table.columns:
        return _by_beam(table, len(positions), beam_count)
    if "amplitude_db" in table.columns:
        warn_of(table.source, ["amplitude_db is not used without a beam column"])
    return _by_element(table, len(positions))


class Placed(NamedTuple):
    antenna: Antenna
    elements: Index
    """Each row's element of `antenna`."""
    scale: float = 1.0
    """The array's size over that in the file."""


def _directions_deg(table: ChannelTable) -> Real | None:
    if "alpha_deg" not in table.columns:
        return None
    return np.column_stack([table.columns["alpha_deg"], table.columns["beta_deg"]])


def beam_groups(table: ChannelTable) -> Index:
    """A number from 0 for each row, which the rows of one beam share."""
    labels = table.columns.get("beam", _directions_deg(table))
    if labels is None:
        return np.zeros(len(table.lines), dtype=int)
    return np.unique(labels, axis=0, return_inverse=True)[1].ravel()


def largest_cluster(source: Source) -> int:
    size = int(np.bincount(beam_groups(read_weights(source)[0])).max())
    if size > MAX_CLUSTER_SIZE:
        limit = f"a beam has {size:,} elements, past the limit of {MAX_CLUSTER_SIZE:,}"
        raise TooLarge(str(source.error(limit)))
    return size


def _nearest(points: Real, among: Real) -> Index:
    tree = shapely.STRtree(shapely.points(among))
    return tree.nearest(shapely.points(points))


def _on_sites(antenna: Antenna, points: Real) -> tuple[Antenna, Index]:
    """An array with the site nearest to each point, and their numbers."""
    if antenna.positions is not None:
        return antenna, _nearest(points, antenna.positions)
    steps, numbers = np.unique(antenna.lattice.indices_of(points), axis=0, return_inverse=True)
    return antenna.with_positions(steps @ antenna.lattice.vectors + 0.0), numbers.ravel()


def _scales(antenna: Antenna, points: Real, has_neighbours: bool) -> Iterator[float]:
    """How much larger than in the file the array may be, since a sweep changes its wavelengths."""
    if antenna.positions is not None:
        yield 1.0
        far = max(points @ [1, 1j], key=abs)
        ratios = antenna.positions @ [1, 1j] / (far or 1)
        in_line = ratios[(np.abs(ratios.imag * far) < SAME_PLACE_WL) & (ratios.real > 0)].real
        yield from sorted(in_line, key=lambda ratio: abs(np.log(ratio)))
        return
    # Clusters show the file's own spacing. Lone elements may lie several sites apart.
    if not has_neighbours:
        yield 1.0
    places = shapely.points(np.unique(points.round(6), axis=0))
    gaps = shapely.STRtree(places).query_nearest(places, return_distance=True, exclusive=True)[1]
    if (gaps := gaps[gaps > SAME_PLACE_WL]).size:
        scale = antenna.lattice.shortest / float(np.median(gaps))
        yield from (1.0, scale) if abs(scale - 1) < 0.01 else (scale, 1.0)
    yield 1.0


def place_elements(table: ChannelTable, antenna: Antenna, frequency_ghz: float | None) -> Placed:
    """Each row's element: by position if the file has positions, and otherwise by number."""
    columns = table.columns
    if "x_wl" in columns:
        points = np.column_stack([columns["x_wl"], columns["y_wl"]])
    elif "x_m" in columns:
        points = np.column_stack([columns["x_m"], columns["y_m"]])
        points /= wavelength_m(frequency_ghz, f"{table.source.name}, with positions in metres,")
    elif antenna.positions is None:
        raise table.source.error(
            "a lattice's elements have no numbers: add the columns x_wl and y_wl, or give [array] "
            "positions_wl, such as the layout that `focalis export` writes"
        )
    else:
        return Placed(antenna, from_zero(table, "element", len(antenna.positions)))
    misses = []
    for scale in _scales(antenna, points, np.bincount(beam_groups(table)).max() > 2):
        array, elements = _on_sites(antenna, scale * points)
        misses.append(np.hypot(*(array.sites[elements] - scale * points).T) > SAME_PLACE_WL)
        if not misses[-1].any():
            return Placed(array, elements, scale)
    raise table.error(
        "the array has no element at this position: mend the row, or give the array's own "
        "positions in [array] positions_wl",
        min(misses, key=np.count_nonzero).argmax(),
    )


def match_beams(table: ChannelTable, beams_deg: Real, near_deg: float) -> tuple[Index, bool]:
    """Each row's beam, by direction or else by number; and whether the directions were ignored."""
    groups, count, directions = beam_groups(table), len(beams_deg), _directions_deg(table)
    if (given := groups.max() + 1) != count:
        cure = "list the file's beams in [coverage] beams_deg, or keep the grid that it is for"
        if given == 1:
            cure = "judge a contour beam with `focalis contour`, or list this one in beams_deg"
        fault = f"the study has {count} beams, but this file has weights for {given}: {cure}"
        if "beam" in table.columns and given > count:
            from_zero(table, "beam", count)
        raise table.error(fault, -1)
    if directions is not None:
        beams = _nearest(directions, beams_deg)
        far = np.hypot(*(beams_deg[beams] - directions).T) > near_deg
        paired = len(np.unique(beams)) == count == len(np.unique(groups * count + beams))
        if paired and not far.any():
            return beams, False
        if "beam" not in table.columns and count > 1:
            raise table.error("the study has no beam in this direction: mend it", far.argmax())
    return from_zero(table, "beam", count) if count > 1 else groups, directions is not None
