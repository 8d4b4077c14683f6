"""TICRA .grd: a far field on a rectangular grid."""

import re
from collections.abc import Sequence

import numpy as np

from ...common.source import Source
from ...common.text import parse_number
from ...kernels.feeds.grids import Grid
from ...kernels.feeds.sampled import SampledField
from ...kernels.types import Complex, Real
from ..cursor import Cursor
from .common import (
    GHZ_IN,
    MAX_SETS,
    PatternFile,
    angle_axis,
    complex_pairs,
    even_step,
    frequency_in,
    one_line,
    real_columns,
    rows_text,
)
from .cut import ICOMP, far_field_basis, transverse

GRIDS: dict[float, Grid] = {
    1: "uv",
    4: "el-over-az",
    5: "el-and-az",
    6: "az-over-el",
    7: "theta-phi",
    9: "az-over-el-edx",
    10: "el-over-az-edx",
}
MAX_HEADER_LINES = 20_000
MAX_POINTS_PER_SAMPLE = 20
"""With KLIMIT 1 a grid may have this many points for each that the file gives."""


def _read_frequencies(cursor: Cursor) -> list[float]:
    """The distinct frequencies in GHz that the header's free text gives for any source."""
    found: list[float] = []
    scale = None
    while not (line := cursor.take("the line ++++ that ends its header")).startswith("++++"):
        if cursor.line > MAX_HEADER_LINES:
            raise cursor.error("no line ++++ ends the header: this is no TICRA grid")
        if listed := re.match(r"FREQUENCIES\s*\[(\w+)\]:?(.*)", line, re.IGNORECASE):
            scale, line = GHZ_IN.get(listed[1].lower()), listed[2]
        values = [parse_number(word) for word in line.replace(",", " ").split()]
        if scale and None not in values:
            found += [scale * value for value in values if value]
        else:
            scale = None
            if re.match(r"FREQUENC(Y|IES)\s*:", line, re.IGNORECASE):
                found += filter(None, map(frequency_in, line.split(",")))
    return list(dict.fromkeys(found))


def _read_values(cursor: Cursor, columns: int, rows: int, ncomp: int, limited: bool) -> Complex:
    """Samples (rows, columns, ncomp). Those that a row's limits leave out are zero."""
    if not limited:
        samples = complex_pairs(cursor.rows(columns * rows, 2 * ncomp), cursor.error)
        return samples.reshape(rows, columns, ncomp)
    fewest = columns * rows // MAX_POINTS_PER_SAMPLE
    cursor.count(fewest, "the minimum number of samples", minimum=0)
    runs = []
    for _ in range(rows):
        first, size = cursor.numbers("a row's first column and count", 2)
        count = cursor.count(size, "the row's count", minimum=0)
        start = cursor.count(first, "the row's first column") - 1 if count else 0
        if start + count > columns:
            raise cursor.error(f"this row runs past the grid's {columns} columns")
        runs.append((start, complex_pairs(cursor.rows(count, 2 * ncomp), cursor.error)))
    if columns * rows > MAX_POINTS_PER_SAMPLE * sum(len(run) for _, run in runs):
        raise cursor.error("the rows leave nearly all of the grid empty: check NX and NY")
    values = np.zeros((rows, columns, ncomp), dtype=complex)
    for row, (start, run) in zip(values, runs, strict=True):
        row[start : start + len(run)] = run
    return values


def _axis(cursor: Cursor, grid: Grid, ends: Sequence[float], count: int, centre: float) -> Real:
    if max(map(abs, ends)) > (2 if grid == "uv" else 720) or abs(centre) > 1e9:
        raise cursor.error(f"the grid's limits {ends[0]:g} to {ends[1]:g} are no directions")
    step = (ends[1] - ends[0]) / max(count - 1, 1)
    points = ends[0] + (centre + np.arange(count)) * step
    radians = angle_axis(points, cursor.error)
    return points if grid == "uv" else radians


def read_grd(source: Source) -> PatternFile:
    cursor = Cursor(source)
    frequencies = _read_frequencies(cursor)
    if cursor.numbers("KTYPE", 1) != [1]:
        raise cursor.error("KTYPE must be 1")
    nset, icomp, ncomp, igrid = cursor.numbers("NSET ICOMP NCOMP IGRID", 4)
    basis, count = far_field_basis(cursor, icomp, ncomp), cursor.count(nset, "NSET")
    if igrid not in GRIDS:
        raise cursor.error(
            f"IGRID {igrid:g} is a near field on a surface, or an unknown grid: "
            "export the far field on a spherical grid"
        )
    if count > MAX_SETS:
        raise cursor.error(f"past the limit of {MAX_SETS:,} sets: export fewer")
    grid, sets = GRIDS[igrid], []
    notes: list[str] = []
    centres = [cursor.numbers("a set's centre, IX IY", 2) for _ in range(count)]
    # Several beams at several frequencies come in an order that the file does not record.
    known = len(frequencies) in (1, count)
    for number, (ix, iy) in enumerate(centres):
        limits = cursor.numbers("the grid's limits, XS YS XE YE", 4)
        nx, ny, klimit = cursor.numbers("NX NY KLIMIT", 3)
        if klimit not in (0, 1):
            raise cursor.error(f"KLIMIT must be 0 or 1, not {klimit:g}")
        columns, rows = cursor.count(nx, "NX"), cursor.count(ny, "NY")
        values = _read_values(cursor, columns, rows, int(ncomp), klimit == 1)
        values = transverse(values, cursor, notes)
        x = _axis(cursor, grid, limits[::2], columns, ix)
        y = _axis(cursor, grid, limits[1::2], rows, iy)
        axes, values = ((y, x), values) if grid == "theta-phi" else ((x, y), values.swapaxes(0, 1))
        frequency = frequencies[number % len(frequencies)] if known else None
        sets.append(SampledField(grid, axes, values, basis, "gain or directivity", frequency))
    cursor.finish()
    if frequencies and not known:
        notes.append(f"{len(frequencies)} frequencies do not match {count} sets, and are not used")
    return PatternFile("TICRA .grd", tuple(sets), tuple(dict.fromkeys(notes)))


def grd_text(sets: Sequence[SampledField], title: str = "") -> str:
    """Fields on one kind of grid, in the first one's basis."""
    grid, basis = sets[0].grid, sets[0].basis
    if any(field.grid != grid for field in sets):
        raise ValueError("the sets of a .grd file share one kind of grid")
    lines = ["VERSION: TICRA-EM-FIELD-V0.1", "Field data in grid"]
    lines.append(f"SOURCE_FIELD_NAME: {one_line(title) or 'focalis'}")
    if all(field.frequency_ghz for field in sets):
        lines += ["FREQUENCY_NAME: frequency", "FREQUENCIES [GHz]:"]
        lines.append(" ".join(f"{field.frequency_ghz: .10E}" for field in sets))
    igrid = next(code for code, kind in GRIDS.items() if kind == grid)
    lines += ["++++", " 1", f"{len(sets):12d}{ICOMP[basis]:12d}{2:12d}{igrid:12d}"]
    parts = ["\n".join(lines + [f"{0:12d}{0:12d}"] * len(sets)) + "\n"]
    for field in sets:
        x, y = field.axes if grid == "uv" else map(np.degrees, field.axes)
        values = field.in_basis(basis).values
        x, y, values = (y, x, values) if grid == "theta-phi" else (x, y, values.swapaxes(0, 1))
        ends = [axis[0] + even_step(axis) * (len(axis) - 1) for axis in (x, y)]
        parts += [
            rows_text(np.array([[x[0], y[0], *ends]])),
            f"{len(x):12d}{len(y):12d}{0:12d}\n",
            rows_text(real_columns(values)),
        ]
    return "".join(parts)
