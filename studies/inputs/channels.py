"""`[measurement] channels`: which row of the file is which element of which beam."""

from dataclasses import dataclass

import numpy as np

from ...common.errors import InputError, TooLarge
from ...common.files import Files
from ...common.text import warn_of
from ...formats.channels import ChannelTable, read_channels
from ...kernels.types import Index, Real
from ..schema.bounds import MAX_CLUSTER_SIZE
from ..schema.hardware import MeasurementKeys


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
