"""`[array] positions_wl`: given elements in place of a lattice."""

from functools import lru_cache

import numpy as np

from ...common.errors import InputError, TooLarge
from ...common.files import Files
from ...common.source import Source
from ...common.text import warn_of
from ...formats.channels import CHANNEL_NAMES, has_levels
from ...formats.headers import METRES
from ...formats.patterns import is_element_list
from ...formats.patterns.element_list import read_element_list
from ...formats.table import LABELS, Remarks, read_table
from ...formats.unread import refuse_unread
from ...kernels.types import Real
from ..schema.bounds import MAX_ELEMENTS

MAX_COORDINATE = 1e5


def _first_duplicate(positions: Real) -> tuple[int, int] | None:
    """The first two elements at the same position, to a millionth of the unit."""
    points = np.round(positions, 6) @ [1, 1j]
    order = np.argsort(points, kind="stable")
    same = np.flatnonzero(np.diff(points[order]) == 0)
    return (int(order[same[0]]), int(order[same[0] + 1])) if len(same) else None


def _from_table(source: Source, unit: str) -> tuple[Real, list[int], Remarks]:
    """Positions (n, 2 or 3) and their line numbers. A key in metres accepts any unit of length."""
    wanted = {f"{axis}_{unit}": [f"{axis}_pos", f"pos_{axis}", f"{axis}_position"] for axis in "xy"}
    table = read_table(source, wanted)
    columns = table.select(wanted)
    if (height := table.find(f"z_{unit}")) is not None:
        columns.append(height)
    scales = METRES if unit == "m" else {"wl": 1.0}
    stated = next((table.units[column] for column in columns if table.units[column]), unit)
    points = []
    for column in columns:
        if (given := table.units[column] or stated) not in scales:
            other = "positions_wl" if given == "wl" else "positions_m, with frequency_ghz"
            remedy = f"use the key {other}" if given in ("wl", *METRES) else "convert it"
            raise table.error(f"the header says {given}, but the key is positions_{unit}: {remedy}")
        points.append(table.numbers(column) * scales[given])
    # One file may hold both the positions and the measured channels.
    harmless = LABELS | CHANNEL_NAMES if has_levels(table) else LABELS
    return np.stack(points, axis=-1), table.lines.tolist(), table.remarks(columns, harmless)


@lru_cache(maxsize=16)
def _read(source: Source, unit: str) -> tuple[Real, Remarks]:
    points: Real
    remarks = Remarks()
    refuse_unread(source)
    if is_element_list(source):
        if unit != "m":
            raise source.error("an element list is in metres: use the key positions_m", 1)
        listing = read_element_list(source)
        # The list is in the frame of its patterns, whose y runs against the array's.
        points, lines = listing.positions_m * [1, -1, 1] + 0.0, list(listing.lines)
    else:
        points, lines, remarks = _from_table(source, unit)
    if len(points) > MAX_ELEMENTS:
        raise TooLarge(f"{source.name}: past the limit of {MAX_ELEMENTS:,} elements")
    if (far := np.abs(points).max(axis=1) > MAX_COORDINATE).any():
        raise source.error("this element is impossibly far away: check it", lines[far.argmax()])
    positions, heights = points[:, :2], np.abs(points[:, 2:] - points[0, 2:]).sum(axis=1)
    if heights.max() > 1e-4 * np.ptp(positions):
        message = f"z differs from that on line {lines[0]}, but the array must be flat"
        raise source.error(message, lines[heights.argmax()])
    if duplicates := _first_duplicate(positions):
        message = f"this element coincides with that on line {lines[duplicates[0]]}: delete one"
        raise source.error(message, lines[duplicates[1]])
    positions.flags.writeable = False
    return positions, remarks


def read_positions(source: Source, unit: str) -> Real:
    """Positions (n, 2) on the array from a table or an HFSS element list."""
    positions, remarks = _read(source, unit)
    warn_of(source, remarks.warnings)
    return positions


def notes_on_positions(source: Source, unit: str) -> tuple[str, ...]:
    return _read(source, unit)[1].notes


def element_positions(
    given: str | tuple[tuple[float, float], ...], unit: str, files: Files
) -> Real:
    """Positions (n, 2) in the key's `unit`, "wl" or "m", from a list or a file."""
    if isinstance(given, str):
        return read_positions(files.read(given), unit)
    positions = np.array(given, dtype=float)
    if np.abs(positions).max() > MAX_COORDINATE:
        raise InputError(
            f"[array] positions_{unit} must lie within {MAX_COORDINATE:g} of the origin"
        )
    if duplicates := _first_duplicate(positions):
        items = f"items {duplicates[0] + 1} and {duplicates[1] + 1}"
        raise InputError(f"[array] positions_{unit}, {items} coincide: delete one")
    return positions
