"""A dish's surface as points, from a .sfc grid or a table of x, y and z."""

import re
from dataclasses import dataclass, field
from functools import lru_cache
from typing import Any

import numpy as np

from ..common.errors import InputError
from ..common.source import Source
from ..common.text import quoted
from ..kernels.geometry.paraboloid import best_fit
from ..kernels.types import Index, Real
from .headers import METRES, unit_named
from .sfc import read_sfc
from .table import LABELS, Remarks, Table, read_table
from .unread import refuse_unread

COLUMNS = {"x": ["x_coord", "pos_x"], "y": ["y_coord", "pos_y"], "z": ["z_coord", "pos_z", "dz"]}
NORMALS = ("i", "j", "k", "nx", "ny", "nz", "n_x", "n_y", "n_z", "normal_x", "normal_y", "normal_z")
HARMLESS = LABELS | {*NORMALS, "r", "g", "b", "red", "green", "blue", "intensity"}
LARGEST = 1e15

# "in" is also an English word, so it counts only after "unit" or in brackets.
_UNIT_IN_TITLE = re.compile(r"(?:\bunits?\b(?: is| are| in)?\W*|[\[(]|\bin )([^\W\d]+)", re.I)


@dataclass(frozen=True, eq=False)
class Scan:
    """A surface file's `points` (n, 3), in its own frame and unit."""

    source: Source
    points: Real
    units: tuple[str, ...]
    """The units of x, y and z, where the header names them; otherwise ""."""
    title_unit: str | None
    """What the title seems to say. It is a hint for messages, and is never relied on."""
    lines: Index | None = None
    """Each point's line, in a table."""
    grid: tuple[int, int] | None = None
    remarks: Remarks = field(default_factory=Remarks)

    def error_at(self, point: int, message: str) -> InputError:
        place = ", ".join(f"{part:.6g}" for part in self.points[point])
        line = None if self.lines is None else int(self.lines[point])
        return self.source.error(f"the point ({place}) {message}", line)

    def in_metres(self, unit: str) -> Real:
        """The points, with `unit` for any column that names none."""
        return self.points * [METRES[stated or unit] for stated in self.units]


def _title_unit(title: str) -> str | None:
    named = (unit_named(word) for word in _UNIT_IN_TITLE.findall(title[:2000]))
    return next((unit for unit in named if unit in METRES), None)


def _from_grid(source: Source) -> Scan:
    title, x, y, z = read_sfc(source)
    points = np.stack(np.broadcast_arrays(x[:, None], y, z), axis=-1).reshape(-1, 3)
    return Scan(source, points, ("", "", ""), _title_unit(title), grid=(len(x), len(y)))


def _length_unit(table: Table, column: int) -> str:
    if (unit := table.units[column]) and unit not in METRES:
        raise table.error(
            f"the column {quoted(table.headers[column])} is in {quoted(unit)}: "
            f"give lengths in one of {', '.join(METRES)}"
        )
    return unit


def _counts_up(values: Real) -> bool:
    return bool(np.all(values % 1 == 0) and np.all(np.diff(values) > 0))


def _are_normals(table: Table, columns: list[int]) -> bool:
    """Unit vectors, to the three decimals that some scanners write."""
    vectors = np.stack([table.numbers(column) for column in columns]).clip(-2, 2)
    return bool(np.all(np.abs(np.linalg.norm(vectors, axis=0) - 1) < 0.01))


def _unnamed_columns(table: Table) -> tuple[list[int], Remarks] | None:
    """x, y and z in a table with no header that also has point numbers, normals or both."""
    numeric, others = table.numeric, []
    columns = numeric
    if len(columns) in (4, 7) and _counts_up(table.numbers(columns[0])):
        columns, others = columns[1:], [f"column {columns[0] + 1} as point numbers"]
    if len(columns) == 6 and _are_normals(table, columns[3:]):
        columns, others = columns[:3], [*others, "the last three as normals"]
    if len(columns) != 3 or not others:
        return None
    guess = (
        f"with no header, columns {', '.join(str(column + 1) for column in columns)} are taken as "
        f"x, y and z, and {' and '.join(others)}; a first line that names them settles it"
    )
    notes, warnings = table.remarks(numeric)
    return columns, Remarks(notes, (guess, *warnings))


def _from_table(source: Source) -> Scan:
    table = read_table(source, COLUMNS)
    if table.header_line is None and (guessed := _unnamed_columns(table)):
        columns, remarks = guessed
    else:
        columns = table.select(COLUMNS)
        remarks = table.remarks(columns, HARMLESS)
    points = np.stack([table.numbers(column) for column in columns], axis=-1)
    units = tuple(_length_unit(table, column) for column in columns)
    title_unit = _title_unit(" ".join(table.preamble))
    return Scan(source, points, units, title_unit, table.lines, remarks=remarks)


@lru_cache(maxsize=4)
def read_surface(source: Source) -> Scan:
    refuse_unread(source)
    scan = _from_grid(source) if source.suffix == ".sfc" else _from_table(source)
    if (sizes := np.abs(scan.points).max(axis=1)).max() > LARGEST:
        raise scan.error_at(int(sizes.argmax()), "is on no dish: mend or delete it")
    return scan


def _described_fit(points: Real) -> dict[str, Any] | None:
    fit = best_fit(points[:: len(points) // 100_000 + 1])
    if fit is None:
        return None
    errors = fit.rms_errors(points)
    return {
        "focal_length": fit.focal_length,
        "focus": fit.focus.tolist(),
        "vertex": fit.vertex.tolist(),
        "axis_deg": np.degrees(fit.direction).tolist(),
        "rms_z": errors.along_z,
        "rms_half_path": errors.half_path,
    }


def describe(source: Source) -> dict[str, Any]:
    """How the file is read, for `focalis inspect`. Lengths are in the unit of its x."""
    scan = read_surface(source)
    unit = scan.units[0] if all(scan.units) else None
    points = scan.in_metres(unit) / METRES[unit] if unit else scan.points
    notes = ["The heights run with y fastest."] if scan.grid else []
    notes += [*scan.remarks.notes, *scan.remarks.warnings]
    if unit is None:
        hint = f' (the title suggests "{scan.title_unit}")' if scan.title_unit else ""
        notes.append(f"Lengths are as written: a study must give their unit{hint}.")
    if (fit := _described_fit(points)) is None:
        notes.append("No paraboloid that opens towards +z fits these points.")
    return {
        "kind": "surface",
        "format": "TICRA .sfc" if scan.grid else "x, y, z table",
        "n_points": len(points),
        "grid": list(scan.grid) if scan.grid else None,
        "unit": unit or scan.title_unit,
        **{
            f"{name}_range": [float(values.min()), float(values.max())]
            for name, values in zip("xyz", points.T, strict=True)
        },
        "best_fit": fit,
        "notes": notes,
    }
