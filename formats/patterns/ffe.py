"""FEKO .ffe: blocks of far field in volts, beside the gain or directivity that scales them."""

import re

import numpy as np

from ...common.source import Source
from ...common.text import parse_number, quoted
from ...kernels.feeds.sampled import Level, SampledField
from ..cursor import Cursor
from .common import MAX_SETS, PatternFile, complex_pairs, on_grid

COLUMNS = ("Theta", "Phi", "Re(Etheta)", "Im(Etheta)", "Re(Ephi)", "Im(Ephi)")
TOTALS: dict[str, Level] = {
    "realisedgain(total)": "realised gain",
    "realizedgain(total)": "realised gain",
    "gain(total)": "gain",
    "directivity(total)": "directivity",
}
MAX_HEADER_LINES = 200
FRAME_KEYS = {"origin": [0, 0, 0], "u-vector": [1, 0, 0], "v-vector": [0, 1, 0]}


def _read_header(cursor: Cursor) -> tuple[dict[str, str], list[str]]:
    """A block's keys, and its columns' names in lower case."""
    keys: dict[str, str] = {}
    names: list[str] = []
    for _ in range(MAX_HEADER_LINES):
        if not cursor.peek().startswith("#"):
            break
        line = cursor.take("a header").lstrip("# \t").lower()
        if line.startswith('"'):
            names = names or re.findall(r'"([^"]+)"?', "".join(re.split(r"[\s,;]", line)))
            continue
        key, _, value = (part.strip() for part in line.partition(":"))
        keys[key] = value
        if key == "file type" and value.replace(" ", "") != "farfield":
            raise cursor.error(f"this is {quoted(value)}, not a far field: export the .ffe file")
        if key == "coordinate system" and value != "spherical":
            raise cursor.error(f"the grid is {quoted(value)}: request a spherical far field")
        if key == "result type" and "rcs" in value:
            raise cursor.error("this is a radar cross-section (RCS), not an antenna's pattern")
    if not {name.lower() for name in COLUMNS} <= set(names):
        line = cursor.take("the names of its columns")
        raise cursor.error(f"expected a header that names {', '.join(COLUMNS)}, not {quoted(line)}")
    return keys, names


def _sample_count(cursor: Cursor, keys: dict[str, str], angle: str) -> int:
    count = parse_number(keys.get(f"no. of {angle.lower()} samples", ""))
    if count is None:
        raise cursor.error(f"the header above needs a line '#No. of {angle} Samples: N'")
    return cursor.count(count, f"the number of {angle} samples")


def _moves_frame(keys: dict[str, str]) -> bool:
    return any(
        [parse_number(word) for word in re.findall(r"[^\s(),]+", keys[key])] != usual
        for key, usual in FRAME_KEYS.items()
        if key in keys
    )


def _read_block(
    cursor: Cursor, keys: dict[str, str], names: list[str], notes: list[str]
) -> SampledField:
    count = _sample_count(cursor, keys, "Theta") * _sample_count(cursor, keys, "Phi")
    rows = cursor.rows(count, len(names))
    wanted = rows[:, [names.index(name.lower()) for name in COLUMNS]]
    values = complex_pairs(wanted[:, 2:], cursor.error)
    total = next((name for name in TOTALS if name in names), None)
    # The volts are for whatever the model's sources were, so only the total gives the level.
    if total and (peak := np.linalg.norm(values, axis=1).max()) > 1e-100:
        stated = 10 ** (np.minimum(rows[:, names.index(total)], 400) / 20)
        values = values / peak * stated.max()
        if np.abs(np.linalg.norm(values, axis=1) - stated).max() > 0.05 * stated.max():
            notes.append(
                f"the field does not follow the column {total}, whose peak is taken as dBi"
            )
    hertz = parse_number(keys.get("frequency", "").replace(",", ".")) or 0
    level, ghz = TOTALS[total] if total else "relative", hertz / 1e9 if hertz > 0 else None
    return on_grid(wanted[:, :2], values, "theta-phi", level, ghz, cursor.error)


def read_ffe(source: Source) -> PatternFile:
    cursor = Cursor(source, comments=["**"])
    cursor.allow_infinities()
    sets: list[SampledField] = []
    notes: list[str] = []
    while cursor.peek() or not sets:
        if len(sets) == MAX_SETS:
            raise cursor.error(f"past the limit of {MAX_SETS:,} blocks: export fewer")
        keys, names = _read_header(cursor)
        if _moves_frame(keys):
            notes.append("the request's own origin and axes are taken as the element's")
        sets.append(_read_block(cursor, keys, names, notes))
    return PatternFile("FEKO .ffe", tuple(sets), tuple(dict.fromkeys(notes)))
