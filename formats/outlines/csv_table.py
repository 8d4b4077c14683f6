"""Outlines as a table of points: latitude and longitude on the ground, or directions α and β."""

import re
from collections.abc import Iterator, Sequence
from itertools import groupby

import numpy as np
import shapely

from ...kernels.types import Real
from ..source import Source
from ..table import Table, Wanted, read_table
from ..text import quoted
from .features import LEVEL_KEY, Area, Feature, Outline, Ring, check_counts


def _spelt(names: str, positive: str) -> list[str]:
    """Names, alone and with the remarks that change nothing, as in `Latitude (°N)`."""
    ways = positive[0], positive
    remarks = ["", "dd", "decimal", "decimal degrees", "wgs84", "wgs 84"]
    remarks += [f"{unit} {way}" for unit in ("", "°", "deg", "degrees") for way in ways]
    return [f"{name} {remark}" for name in names.split() for remark in remarks]


GROUND = {
    "lon_deg": _spelt("lon longitude long lng долгота", "east"),
    "lat_deg": _spelt("lat latitude широта", "north"),
}
DIRECTIONS = {"alpha_deg": ("α", "alfa"), "beta_deg": ("β",)}
NAME_COLUMNS = ("name", "feature", "country", "region")
RING_COLUMNS = ("polygon", "polygon_id", "ring", "ring_id", "part", "shape", "shapeid", "id")
DEGREES_IN = {"": 1.0, "deg": 1.0, "rad": 180 / np.pi, "mrad": 0.18 / np.pi}

_POSITIVE_DEGREES = re.compile(r"^(°|deg|degrees)?[ _]?(n|north|e|east)$")
_CURE = "the first line must name alpha_deg and beta_deg, or lat_deg and lon_deg"


def _has(table: Table, wanted: Wanted) -> list[bool]:
    return [table.find(name, *aliases) is not None for name, aliases in wanted.items()]


def _kind(table: Table) -> Wanted:
    if table.header_line is None:
        raise table.error(f"no header says what the columns are, or in which order: {_CURE}")
    for test in (all, any):
        for wanted in (DIRECTIONS, GROUND):
            if test(_has(table, wanted)):
                return wanted
    there = ", ".join(map(quoted, table.headers[:8]))
    projected = {"x", "easting"} & set(table.names)
    hint = "; convert projected coordinates to WGS 84 degrees first" if projected else ""
    raise table.error(f"the columns {there} do not say what they hold: {_CURE}{hint}")


def _degrees(table: Table, column: int) -> Real:
    unit = _POSITIVE_DEGREES.sub("deg", table.units[column])
    if unit not in DEGREES_IN:
        header = quoted(table.headers[column])
        raise table.error(f"the column {header} is in {quoted(unit)}: give it in degrees")
    return table.numbers(column) * DEGREES_IN[unit]


def _rows_in_runs(cells: list[str]) -> int:
    """How many cells stand in a run of equal ones that is long enough to be a ring."""
    return sum(length for _, run in groupby(cells) if (length := len(list(run))) >= 3)


def _labels(table: Table, names: tuple[str, ...]) -> list[list[str]]:
    """The columns among `names` that label whole rings, and not single points."""
    columns = [table.texts(i) for i, name in enumerate(table.names) if name in names]
    return [cells for cells in columns if all(cells) and 2 * _rows_in_runs(cells) > len(cells)]


def _spans(points: Real, labels: list[tuple[str, ...]]) -> Iterator[slice]:
    """A ring ends where its label changes, or where its first point returns."""
    rows, start, closed = points.tolist(), 0, False
    for row in range(1, len(rows)):
        if labels[row] != labels[start] or (closed and rows[row] != rows[start]):
            yield slice(start, row)
            start, closed = row, False
        elif rows[row] == rows[start] != rows[row - 1] and row - start > 2:
            closed = True
    yield slice(start, len(rows))


def _gap_warnings(table: Table, points: Real, span: slice) -> list[str]:
    """Warn of an empty row at a ring's longest edge: it may have been meant to end the ring."""
    edges = np.hypot(*np.diff(points[span], axis=0).T)
    after = span.start + 1 + int(np.argmax(edges)) if len(edges) else span.start
    if not (span.start + 3 <= after <= span.stop - 3 and after in table.breaks):
        return []
    return [
        f"line {table.lines[after]}: the empty row above does not start a new polygon; "
        "to start one, repeat the previous one's first point, or add a column named polygon"
    ]


def read_outline_csv(source: Source) -> Outline:
    table = read_table(source, {**GROUND, **DIRECTIONS})
    wanted = _kind(table)
    columns = table.select(wanted)
    points = np.stack([_degrees(table, column) for column in columns], axis=-1)
    names = next(iter(_labels(table, NAME_COLUMNS)), [""] * len(points))
    level = table.find(LEVEL_KEY)
    levels = [""] * len(points) if level is None else [f"{x:g}" for x in table.numbers(level)]
    labels = list(zip(names, levels, *_labels(table, RING_COLUMNS), strict=True))

    warnings = []
    if wanted is DIRECTIONS and not all(table.units[column] for column in columns):
        warnings.append(
            "α and β have no unit, so degrees are assumed; name them alpha_deg, beta_deg"
        )
    rings: dict[tuple[str, ...], list[Ring]] = {}
    for count, span in enumerate(_spans(points, labels), 1):
        check_counts(source, rings=count)
        if span.stop - span.start < 3:
            raise table.error(
                "the ring that starts here has under three points: a ring ends where its first "
                "point returns or its name changes, and needs at least three corners",
                span.start,
            )
        ring = Ring(points[span], int(table.lines[span.start]))
        rings.setdefault(labels[span.start][:2], []).append(ring)
        warnings += _gap_warnings(table, points, span)
    features = [
        Feature({"name": name, LEVEL_KEY: gain}, loops=loops, warnings=tuple(warnings))
        for (name, gain), loops in rings.items()
    ]
    both = wanted is DIRECTIONS and all(_has(table, GROUND))
    notes = ["α and β are used, and latitude and longitude left out"] if both else []
    return Outline(source, "CSV", features, notes, on_ground=wanted is GROUND)


def directions_text(contours: Sequence[Area]) -> str:
    """Contours in α and β, one closed ring after another."""
    rings = [
        (contour.properties[LEVEL_KEY], ring)
        for contour in contours
        for ring in shapely.get_rings(contour.region.geoms)
    ]
    rows = [
        f"{level},{number},{alpha:.6f},{beta:.6f}\n"
        for number, (level, ring) in enumerate(rings)
        for alpha, beta in ring.coords
    ]
    return "".join([f"{LEVEL_KEY},ring,alpha_deg,beta_deg\n", *rows])
