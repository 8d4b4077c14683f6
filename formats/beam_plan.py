"""A beam plan: a table with one beam a row, in angles or on the ground."""

import re
from dataclasses import dataclass, replace
from functools import lru_cache
from itertools import compress
from typing import Any

import numpy as np
import shapely

from ..common.csv_out import as_typed
from ..common.errors import InputError
from ..common.source import Source
from ..common.text import quoted
from ..kernels.types import Index, Real
from .outlines.csv_table import DEGREES_IN, DIRECTIONS, GROUND, read_points
from .outlines.rings import MAX_ANGLE_DEG
from .table import LABELS, Remarks, Table, read_table
from .unread import refuse_unread

MAX_COLOURS = 100
MAX_RADIUS_DEG = 20.0
MAX_NAME = 100

OPTIONAL = {
    "name": ("beam_name", "beam", "beam_id", "label", "id"),
    "radius_deg": ("cell_radius", "beam_radius"),
    "band": ("sub_band", "subband", "frequency_band"),
    "polarization": ("polarisation", "pol"),
    "eirp_dbw": (),
}
POLARIZATIONS = {"x": "x", "y": "y"} | {
    spelling: hand
    for hand, spellings in {"rhcp": "rhcp rhc r right", "lhcp": "lhcp lhc l left"}.items()
    for spelling in spellings.split()
}
NO_VALUE = ("", "-", "na", "n/a", "nan", "none", "null")


@dataclass(frozen=True, eq=False)
class PlanTable:
    source: Source
    lines: Index
    centres_deg: Real
    """(b, 2): longitude and latitude if `on_ground`, and otherwise α and β."""
    on_ground: bool
    columns: dict[str, Any]
    """An array (b,) for each of `OPTIONAL` that has a value. An empty radius or EIRP is NaN."""
    remarks: Remarks

    def error(self, message: str, row: int | np.integer) -> InputError:
        """An error at a beam's line, with its name."""
        name = f"beam {quoted(self.columns['name'][row])}: " if "name" in self.columns else ""
        return self.source.error(name + message, int(self.lines[row]))


def _refuse_outside(table: Table, name: str, values: Real, low: float, high: float) -> None:
    if (outside := (values < low) | (values > high)).any():
        row = int(outside.argmax())
        raise table.error(f"{name} must lie from {low:g} to {high:g}, not {values[row]:g}", row)


def _numbers_or_gaps(table: Table, column: int) -> Real:
    filled = np.array([cell.lower() not in NO_VALUE for cell in table.texts(column)])
    values, rows = np.full(len(filled), np.nan), list(compress(table.rows, filled))
    values[filled] = replace(table, rows=rows, lines=table.lines[filled]).numbers(column)
    return values.clip(-1e300, 1e300)


def _names(table: Table, column: int) -> Any:
    names = [as_typed(cell) for cell in table.texts(column)]
    first: dict[str, int] = {}
    for row, name in enumerate(names):
        if not name:
            raise table.error("this beam has no name: name every beam, or none", row)
        if len(name) > MAX_NAME or re.search(r"[\x00-\x08\x0a-\x1f\x7f-\x9f]", name):
            raise table.error(f"a name must be plain text of up to {MAX_NAME} characters", row)
        if (earlier := first.setdefault(name.casefold(), row)) != row:
            line = table.lines[earlier]
            raise table.error(f"the name {quoted(name)} is also on line {line}: change one", row)
    return np.array(names, dtype=object)


def _radii(table: Table, column: int) -> Real:
    if (scale := DEGREES_IN.get(table.units[column])) is None:
        raise table.error(
            f"the column {quoted(table.headers[column])} is no angle: give radius_deg, as the "
            "satellite sees it"
        )
    radii = scale * _numbers_or_gaps(table, column)
    _refuse_outside(table, "radius_deg", radii, 0, MAX_RADIUS_DEG)
    return radii


def _colours(table: Table, column: int) -> Index:
    colours = []
    for row, cell in enumerate(table.texts(column)):
        whole, _, fraction = cell.replace(",", ".").partition(".")
        if not (whole.isdecimal() and len(whole) < 9) or fraction.strip("0"):
            cure = "give every beam's as a whole number from 0"
            raise table.error(f"the band {quoted(cell)} is unknown: {cure}", row)
        colours.append(int(whole))
    _refuse_outside(table, "band", np.array(colours), 0, MAX_COLOURS - 1)
    return np.array(colours)


def _polarizations(table: Table, column: int) -> Any:
    cells = table.texts(column)
    for row, cell in enumerate(cells):
        if cell.lower() not in POLARIZATIONS:
            cure = "give every beam's as x, y, rhcp or lhcp"
            raise table.error(f"the polarization {quoted(cell)} is unknown: {cure}", row)
    return np.array([POLARIZATIONS[cell.lower()] for cell in cells])


def _eirps(table: Table, column: int) -> Real:
    if (offset := {"dbw": 0, "dbm": -30}.get(table.units[column])) is None:
        header = quoted(table.headers[column])
        raise table.error(f"the column {header} has no unit that is known here: name it eirp_dbw")
    levels = _numbers_or_gaps(table, column) + offset
    _refuse_outside(table, "eirp_dbw", levels, -200, 200)
    return levels


_READERS = dict(zip(OPTIONAL, (_names, _radii, _colours, _polarizations, _eirps), strict=True))


def _places(table: Table) -> dict[str, int]:
    found = {name: table.find(name, *aliases) for name, aliases in OPTIONAL.items()}
    return {name: column for name, column in found.items() if column is not None}


@lru_cache(maxsize=8)
def read_plan(source: Source) -> PlanTable:
    refuse_unread(source)
    table = read_table(source, {**GROUND, **DIRECTIONS, **OPTIONAL})
    centres, on_ground, used = read_points(table)
    limits = {"lon_deg": 360, "lat_deg": 90}
    limits = limits if on_ground else dict.fromkeys(DIRECTIONS, int(MAX_ANGLE_DEG))
    for values, (name, limit) in zip(centres.T, limits.items(), strict=True):
        _refuse_outside(table, name, values, -limit, limit)
    places = _places(table)
    columns = {
        name: _READERS[name](table, column)
        for name, column in places.items()
        if any(cell.lower() not in NO_VALUE for cell in table.texts(column))
    }
    notes, warnings = table.remarks([*used, *places.values()], {*LABELS, *OPTIONAL["name"]})
    angles = [] if on_ground else used
    angles += [places["radius_deg"]] if "radius_deg" in columns else []
    if bare := [quoted(table.headers[column]) for column in angles if not table.units[column]]:
        warnings += (f"degrees are assumed for {', '.join(bare)}: end each name in _deg",)
    return PlanTable(source, table.lines, centres, on_ground, columns, Remarks(notes, warnings))


def is_plan(table: Table) -> bool:
    """Whether a table of points has a plan's own columns, or names points that form no outline."""
    if all(table.find(name, *aliases) is None for name, aliases in (GROUND | DIRECTIONS).items()):
        return False
    places = _places(table)
    if places.keys() != {"name"}:
        return bool(places)
    if len(set(table.texts(places["name"]))) < len(table.rows):
        return False
    return len(table.rows) < 3 or not shapely.LinearRing(read_points(table)[0]).is_simple


def describe(source: Source) -> dict[str, Any]:
    plan = read_plan(source)
    axes = dict(zip(GROUND if plan.on_ground else DIRECTIONS, plan.centres_deg.T, strict=True))
    ranges = axes | {n: plan.columns[n] for n in ("radius_deg", "eirp_dbw") if n in plan.columns}
    notes = [*plan.remarks.notes, *plan.remarks.warnings]
    if np.isnan(plan.columns.get("radius_deg", np.nan)).any():
        notes.append("a beam with no radius serves the part of the outline that is nearest to it")
    return {
        "kind": "beam plan",
        "format": "CSV beam plan",
        "n_beams": len(plan.lines),
        "on_ground": plan.on_ground,
        **{f"{n}_range": [float(np.nanmin(v)), float(np.nanmax(v))] for n, v in ranges.items()},
        **{
            f"{name}s": list(dict.fromkeys(plan.columns[name].tolist()))
            for name in ("name", "band", "polarization")
            if name in plan.columns
        },
        "notes": notes,
    }
