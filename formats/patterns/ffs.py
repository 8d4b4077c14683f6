"""CST .ffs: a far-field source in volts, with the powers that drive it."""

import numpy as np

from ...common.source import Source
from ...common.text import quoted
from ...kernels.feeds.sampled import Level
from ..cursor import Cursor
from .common import MAX_SETS, PatternFile, assumed_power, complex_pairs, on_grid, volts_for

CST_POWER_W = 0.5
"""What CST feeds a port with."""

POWERS: dict[str, Level] = {
    "radiated": "directivity",
    "accepted": "gain",
    "stimulated": "realised gain",
}


def _read_frame(cursor: Cursor) -> list[str]:
    position, z_axis, x_axis = (
        cursor.numbers(f"the {part}, x y z", 3) for part in ("position", "z axis", "x axis")
    )
    notes = []
    if any(position):
        notes.append(f"the source's position {tuple(position)} m is not applied to its phase")
    if not np.allclose([z_axis, x_axis], [[0, 0, 1], [1, 0, 0]], atol=1e-6):
        notes.append("the source's own axes are taken as the element's; their tilt is not applied")
    return notes


def _read_drive(cursor: Cursor) -> tuple[float | None, Level, float | None]:
    """The best power that is given, the level that it leads to, and the frequency in GHz."""
    powers = {level: cursor.numbers(f"the {kind} power", 1)[0] for kind, level in POWERS.items()}
    (hertz,) = cursor.numbers("the frequency", 1)
    # CST writes -1 for a power that it does not know.
    known = [(power, level) for level, power in powers.items() if 1e-30 < power < 1e30]
    power, level = known[-1] if known else (None, POWERS["stimulated"])
    return power, level, hertz / 1e9 if hertz > 0 else None


def read_ffs(source: Source) -> PatternFile:
    cursor = Cursor(source, comments=["//"])
    version = cursor.numbers("the version", 1, 2)[0]
    if (kind := cursor.take("the data type")).lower() != "farfield":
        raise cursor.error(f"the data type is {quoted(kind)}: export a 'Farfield' source")
    # Before version 3 a file held one frequency, and did not say so.
    stated = cursor.numbers("the number of frequencies", 1)[0] if version >= 3 else 1
    count = cursor.count(stated, "that number")
    if count > MAX_SETS:
        raise cursor.error(f"past the limit of {MAX_SETS:,} frequencies: export fewer")
    notes = _read_frame(cursor)
    drives = [_read_drive(cursor) for _ in range(count)]
    if any(level == "gain" for _, level, _ in drives):
        notes.append("the file gives no stimulated power, so the element's mismatch is left out")
    sets = []
    for power, level, frequency in drives:
        sizes = cursor.numbers("the numbers of φ and θ samples", 2)
        phis, thetas = (cursor.count(size, "the number of samples") for size in sizes)
        rows = cursor.rows(phis * thetas, 6)
        values = complex_pairs(rows[:, 2:], cursor.error) / volts_for(power or CST_POWER_W)
        sets.append(on_grid(rows[:, 1::-1], values, "theta-phi", level, frequency, cursor.error))
    cursor.finish()
    if all(power for power, _, _ in drives):
        return PatternFile("CST .ffs", tuple(sets), tuple(notes))
    return PatternFile("CST .ffs", tuple(sets), (*notes, assumed_power(CST_POWER_W)), CST_POWER_W)
