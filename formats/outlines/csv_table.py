"""Outlines as a table of points: latitude and longitude on the ground, or directions α and β."""

import re
from collections.abc import Iterator, Sequence
from difflib import SequenceMatcher
from itertools import groupby, pairwise

import numpy as np
import shapely

from ...common.source import Source
from ...common.text import quoted
from ...kernels.types import Real
from ..table import Table, Wanted, read_table
from .features import LEVEL_KEY, Area, Feature, Outline, Ring, check_counts
from .picking import folded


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
HEMISPHERES = {"lon_deg": ("east", "west"), "lat_deg": ("north", "south")}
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


def _hemisphere(table: Table, name: str, values: Real) -> tuple[Real, list[int]]:
    """Signed degrees, if a column holds only N and S, or only E and W; and that column."""
    plus, minus = HEMISPHERES[name]
    signs = {plus: 1, plus[0]: 1, minus: -1, minus[0]: -1}
    top = table.rows[0]
    tried = {i: table.texts(i) for i, cell in enumerate(top) if cell.lower() in signs}
    found = [i for i in tried if table.names[i] not in NAME_COLUMNS + RING_COLUMNS]
    if not found:
        return values, []
    if len(found) > 1:
        twins = " and ".join(quoted(table.headers[i]) for i in found[:2])
        raise table.error(f"the columns {twins} could both say {plus} or {minus}: keep one")
    sign = np.array([signs.get(cell.lower(), 0) for cell in tried[found[0]]])
    if (unclear := (sign == 0) | ((sign > 0) & (values < 0))).any():
        row = int(unclear.argmax())
        raise table.error(
            f"{values[row]:g} {quoted(tried[found[0]][row])} is not clearly {plus} or {minus}: "
            f"give each row {plus[0].upper()} or {minus[0].upper()}, and no sign",
            row,
        )
    return sign * np.abs(values), found


def _spelt_alike(cells: list[str]) -> list[str]:
    """Labels that differ only in case, accents or blanks get the first one's spelling."""
    first: dict[str, str] = {}
    spelling = {cell: first.setdefault(folded(cell), cell) for cell in dict.fromkeys(cells)}
    return [spelling[cell] for cell in cells]


def _labels(table: Table, names: tuple[str, ...]) -> dict[int, list[str]]:
    """The columns among `names` that label whole rings, and not single points."""
    columns = {i: _spelt_alike(table.texts(i)) for i, n in enumerate(table.names) if n in names}
    return {i: c for i, c in columns.items() if all(c) and 2 * _rows_in_runs(c) > len(c)}


def _label_warnings(table: Table, used: list[int]) -> Iterator[str]:
    """Warn of each column that may label rings but has empty cells, as merged ones leave."""
    for i, name in enumerate(table.names):
        cells = table.texts(i) if name in NAME_COLUMNS + RING_COLUMNS and i not in used else []
        if any(cells) and not all(cells):
            yield (
                f"line {table.lines[cells.index('')]}: the column {quoted(table.headers[i])} is "
                "empty here, so it is not used; if it names areas, fill in every row"
            )


def _is_misspelt(one: str, other: str) -> bool:
    """Whether two names differ by a slip, and not as "Zone A" and "Zone B" do."""
    words = set(one[:100].split()) ^ set(other[:100].split())
    is_slip = bool(words) and all(len(word) > 3 and word.isalpha() for word in words)
    return is_slip and SequenceMatcher(None, one[:100], other[:100]).ratio() >= 0.8


def _split_warnings(
    table: Table, points: Real, names: list[str], spans: list[slice]
) -> Iterator[str]:
    for above, below in pairwise(spans):
        one, other = names[above.start], names[below.start]
        if _is_misspelt(one, other) and (points[above.start] != points[above.stop - 1]).any():
            yield (
                f"line {table.lines[below.start]}: {quoted(other)} starts a new area after "
                f"{quoted(one)}; if they are one, spell them alike"
            )


def _spans(points: Real, labels: list[tuple[str, ...]]) -> Iterator[slice]:
    """Each ring's rows. A ring ends where its label changes, or where its first point returns."""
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


def read_points(table: Table) -> tuple[Real, bool, list[int]]:
    """Each row's point (n, 2) in degrees, whether these are on the ground, and the columns used."""
    wanted = _kind(table)
    columns = table.select(wanted)
    points = np.stack([_degrees(table, column) for column in columns], axis=-1)
    if wanted is GROUND:
        for axis, name in enumerate(GROUND):
            points[:, axis], signs = _hemisphere(table, name, points[:, axis])
            columns += signs
    return points, wanted is GROUND, columns


def read_outline_csv(source: Source) -> Outline:
    table = read_table(source, {**GROUND, **DIRECTIONS})
    points, on_ground, columns = read_points(table)
    named, names = next(iter(_labels(table, NAME_COLUMNS).items()), (None, [""] * len(points)))
    ring_labels = _labels(table, RING_COLUMNS)
    level = table.find(LEVEL_KEY)
    levels = [""] * len(points) if level is None else [f"{x:g}" for x in table.numbers(level)]
    labels = list(zip(names, levels, *ring_labels.values(), strict=True))

    used = [i for i in (*columns, named, level, *ring_labels) if i is not None]
    remarks = table.remarks(used)
    warnings = [*remarks.warnings, *_label_warnings(table, used)]
    if not on_ground and not all(table.units[column] for column in columns):
        warnings.append(
            "α and β have no unit, so degrees are assumed; name them alpha_deg, beta_deg"
        )
    rings: dict[tuple[str, ...], list[Ring]] = {}
    spans = list(_spans(points, labels))
    check_counts(source, rings=len(spans))
    for span in spans:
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
        Feature({"name": name, LEVEL_KEY: gain}, loops=loops)
        for (name, gain), loops in rings.items()
    ]
    warnings += _split_warnings(table, points, names, spans)
    return Outline(source, "CSV", features, remarks.notes, on_ground, warnings=warnings)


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
