"""A table of an array's channels as measured: each one's EIRP or G/T, and its phase."""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from ..common.errors import InputError
from ..common.source import Source
from ..common.text import quoted
from ..kernels.types import Index, Real
from .headers import heading
from .table import LABELS, Table, read_table
from .unread import refuse_unread


@dataclass(frozen=True)
class Column:
    """A column's names and range. `units` maps each unit to a (factor, offset) for its values."""

    aliases: str
    units: dict[str, tuple[float, float]]
    minimum: float
    maximum: float


SAME = (1.0, 0.0)
DEGREES = {"": SAME, "deg": SAME, "rad": (180 / np.pi, 0.0)}
COLUMNS = {
    "element": Column("channel element_number channel_number", {"": SAME}, 0, 1e9),
    "beam": Column("beam_number", {"": SAME}, 0, 1e9),
    "eirp_dbw": Column("", {"dbw": SAME, "dbm": (1.0, -30.0)}, -300, 200),
    "g_over_t_dbk": Column(
        "g_over_t_db_k gt_dbk gt_db_k g_t_dbk g_t_db_k g_over_t g_t gt",
        dict.fromkeys(["", "db", "dbk", "db/k"], SAME),
        -300,
        100,
    ),
    "phase_deg": Column("", DEGREES, -1e6, 1e6),
    "amplitude_db": Column("", {"db": SAME}, -400, 200),
    "receiver_noise_k": Column("noise_k receiver_noise noise", {"": SAME, "k": SAME}, 0, 1e6),
}
HARMLESS = LABELS | {"x", "y", "z"}
WANTED = {name: column.aliases.split() for name, column in COLUMNS.items()}
CHANNEL_NAMES = {heading(word).name for name, others in WANTED.items() for word in (name, *others)}


@dataclass(frozen=True, eq=False)
class ChannelTable:
    """A file's rows of channels or weights. `columns` has each known column, in our units."""

    source: Source
    columns: dict[str, Real]
    lines: Index
    warnings: tuple[str, ...]
    notes: tuple[str, ...] = ()
    """What `focalis inspect` says was left out: even the harmless columns."""

    def error(self, message: str, row: int | np.integer) -> InputError:
        return self.source.error(message, int(self.lines[row]))


def column_values(table: Table, at: int, name: str, column: Column) -> Real:
    header = quoted(table.headers[at])
    if (conversion := column.units.get(table.units[at])) is None:
        raise table.error(f"the column {header} has no unit that is known here: name it {name}")
    values = table.numbers(at).clip(-1e300, 1e300) * conversion[0] + conversion[1]
    faults = (values < column.minimum) | (values > column.maximum)
    wanted = f"lie from {column.minimum:g} to {column.maximum:g}"
    if name in ("element", "beam"):
        faults, wanted = faults | (values % 1 != 0), "be a whole number from 0"
    if faults.any():
        row = int(faults.argmax())
        raise table.error(f"{name} must {wanted}, not {values[row]:g}", row)
    return values


def has_levels(table: Table) -> bool:
    return any(table.find(name, *WANTED[name]) is not None for name in ("eirp_dbw", "g_over_t_dbk"))


@lru_cache(maxsize=8)
def read_channels(source: Source) -> ChannelTable:
    refuse_unread(source)
    table = read_table(source, WANTED)
    places = {name: table.find(name, *aliases) for name, aliases in WANTED.items()}
    if not has_levels(table):
        raise table.error("the header must name eirp_dbw or g_over_t_dbk, or both")
    columns = {
        name: column_values(table, at, name, COLUMNS[name])
        for name, at in places.items()
        if at is not None
    }
    unused = (text for at, text in enumerate(table.headers) if text and at not in places.values())
    notes = (*(f"the column {quoted(text)} is not used" for text in unused), *table.warnings)
    warnings = table.remarks(places.values(), HARMLESS).warnings
    return ChannelTable(source, columns, table.lines, warnings, notes)
