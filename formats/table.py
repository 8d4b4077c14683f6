"""Columns of numbers and text from CSV and its relatives."""

import re
from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ..kernels.arrays import Index, Real
from ..kernels.errors import InputError, TooLarge
from .cells import BLANKS, count_numbers, decimal_marks, find_separator, readings, split
from .headers import heading, unit_named
from .source import Source
from .text import decode, quoted

Wanted = Mapping[str, Sequence[str]]
"""Each column's name, and the other names that it may go by."""

MAX_LINES = 2_000_000
MAX_CELLS = 10_000_000
LONGEST_LINE = 20_000
TOP = 100
"""The header must be among this many first lines with text."""

COMMENTS = ("#", "%", "!", "//")
_SPREADSHEET_ERROR = re.compile(r"#(N/A|[A-Z/0]+[!?]|#+[,;\t]\s*[-\d])")
_TOTAL = re.compile(r"(grand |sub)?totals?:?|sum:?|average:?|mean:?", re.IGNORECASE)


@dataclass(frozen=True, eq=False)
class Table:
    """Columns are numbered from 0. Without a header, `headers`, `names` and `units` hold ""."""

    source: Source
    headers: tuple[str, ...]
    """As the file has them."""
    names: tuple[str, ...]
    """In lower case, without the unit, and with words joined by "_"."""
    units: tuple[str, ...]
    """From the header or a row below it, spelt as in `headers.SPELLINGS`."""
    header_line: int | None
    rows: list[list[str]]
    lines: Index
    """Each row's line in the file."""
    breaks: tuple[int, ...]
    """The rows that follow an empty one."""
    preamble: tuple[str, ...]
    """The titles and comments above the data."""
    separator: str

    def error(self, message: str, row: int | None = None) -> InputError:
        """An error at a row, or else at the header."""
        line = self.header_line if row is None else None
        return self.source.error(message, line or int(self.lines[row or 0]))

    def find(self, *names: str) -> int | None:
        """The column that goes by the first of `names` to be there, whatever its unit."""
        for name, unit in map(heading, names):
            found = [i for i, own in enumerate(self.names) if own == name]
            found = [i for i in found if self.units[i] == unit] or found
            if len(found) > 1:
                twins = " and ".join(quoted(self.headers[i]) for i in found[:2])
                raise self.error(f"the columns {twins} could both be {names[0]}: keep one")
            if found:
                return found[0]
        return None

    def select(self, wanted: Wanted) -> list[int]:
        """The wanted columns: by name, or in order if there are just these and no header."""
        listed = ", ".join(wanted)
        if self.header_line is None:
            filled = [i for i in range(len(self.names)) if any(self.texts(i))]
            numeric = [i for i in filled if count_numbers(self.texts(i)[:TOP])]
            if len(numeric) != len(wanted):
                raise self.error(
                    f"{len(numeric)} columns of numbers and no header: "
                    f"add a first line that names {listed}"
                )
            return numeric
        columns = []
        for name, aliases in wanted.items():
            if (column := self.find(name, *aliases)) is None:
                there = ", ".join(map(quoted, self.headers[:12]))
                raise self.error(f"no column {name} among {there}: the header must name {listed}")
            columns.append(column)
        return columns

    def texts(self, column: int) -> list[str]:
        return [row[column] if column < len(row) else "" for row in self.rows]

    @cached_property
    def _marks(self) -> set[str]:
        sample = self.rows[:: len(self.rows) // 1000 + 1]
        return decimal_marks(cell for row in sample for cell in row[:50])

    def numbers(self, column: int, empty: float | None = None) -> Real:
        """A column's finite values. An empty cell is an error, unless `empty` gives its value."""
        cells = self.texts(column)
        joined = "\n".join(cells)
        if self._marks == {","} and "." not in joined:
            joined = joined.replace(",", ".")
        elif "," in self._marks:
            joined = "_"
        try:
            if (
                "_" not in joined
                and np.isfinite(values := np.array(joined.split("\n"), float)).all()
            ):
                return values
        except ValueError:
            pass  # The slow way knows more spellings, and finds the line.
        return np.array([self._number(cell, row, column, empty) for row, cell in enumerate(cells)])

    def _number(self, cell: str, row: int, column: int, empty: float | None) -> float:
        found = readings(cell)
        if len(values := set(found.values())) == 1:
            return values.pop()
        if not cell and empty is not None:
            return empty
        place = f"column {quoted(self.headers[column]) if self.headers[column] else column + 1}"
        if not found:
            fault = f"holds {quoted(cell)}, which is not a finite number" if cell else "is empty"
            raise self.error(f"{place} {fault}: mend or delete the row", row)
        marks = self._marks or ({","} if self.separator == ";" and "," in cell else set())
        if (len(marks) == 1 and marks.issubset(cell)) or ("." in cell and not marks):
            return found["," if "," in marks else "."]
        raise self.error(
            f"{quoted(cell)} in {place} could be {found['.']:g} or {found[',']:g}: "
            "write numbers with one decimal mark and no thousands separator",
            row,
        )


def _is_comment(line: str) -> bool:
    return line.startswith(COMMENTS) and not _SPREADSHEET_ERROR.match(line)


def _read_lines(source: Source) -> list[str]:
    text = decode(source)
    if text.count("\n") > MAX_LINES or sum(map(text.count, ",;\t|")) > MAX_CELLS:
        raise _too_large(source)
    lines = text.split("\n")
    if len(longest := max(lines, key=len)) > LONGEST_LINE:
        message = f"a line of {len(longest):,} characters is no row of a table"
        raise source.error(message, lines.index(longest) + 1)
    return lines


def _too_large(source: Source) -> TooLarge:
    return TooLarge(
        f"{source.name}: past the limit of {MAX_LINES:,} lines or {MAX_CELLS:,} cells a table: "
        "thin it out"
    )


def _separator(lines: list[str]) -> str:
    content = [line for line in lines if line.strip(' \t,;|"') and not _is_comment(line.lstrip())]
    if content and (stated := re.fullmatch(r'"?sep=(.)"?[,;\t]*', content[0], re.IGNORECASE)):
        return stated[1] if stated[1] in "\t;,|:" else BLANKS
    return find_separator([line[:1000] for line in content[:: len(content) // 40 + 1]])


def _is_units(cells: list[str]) -> bool:
    filled = [cell for cell in cells if cell.strip("-")]
    known = [cell for cell in filled if unit_named(cell) or cell[0] + cell[-1] in ("[]", "()")]
    return bool(known) and 2 * len(known) >= len(filled) and not count_numbers(cells)


def _find_header(
    top: dict[int, str], separator: str, wanted: Wanted
) -> tuple[int | None, list[str]]:
    """The header's line and cells. It may be a comment, as NumPy writes it."""
    rows = {n: split(line, separator) for n, line in top.items() if not _is_comment(line.lstrip())}
    counts = {n: count for n, row in rows.items() if (count := count_numbers(row))}
    usual = Counter(reversed(counts.values())).most_common(1)[0][0] if counts else 1
    start = next((n for n, count in counts.items() if count >= usual), max(top) + 1)
    width = len(rows.get(start, ()))

    def cells(line: str) -> list[str]:
        bare = line.lstrip(" #%!/") if _is_comment(line.lstrip()) else line
        ways = [split(bare, separator), re.split(r"\s{2,}", bare.strip()), split(bare, BLANKS)]
        ways += [split(bare, ",")]
        return (
            ways[0]
            if len(ways[0]) > 1 and separator != BLANKS
            else next(
                (
                    way
                    for way in ways
                    if len(way) == width and line != bare or way in ways[:2] and len(way) == width
                ),
                ways[0],
            )
        )

    texts = {n: row for n, line in top.items() if not count_numbers(row := cells(line))}
    known = {heading(name).name for key, names in wanted.items() for name in (key, *names)}
    matches = {n: len(known & {heading(cell).name for cell in row}) for n, row in texts.items()}
    named = [n for n in texts if matches[n] and len(texts[n]) >= usual]
    named = [n for n in named if n in rows or (n < start and len(texts[n]) == width)]
    if named:
        line = max(named, key=lambda n: (matches[n], n in rows, n < start, n if n < start else -n))
        return line, texts[line]
    above = [
        n for n, row in texts.items() if n < start and len(row) >= usual and not _is_units(row)
    ]
    above = [n for n in above if n in rows] or [
        n for n in above if not known and len(texts[n]) == width
    ]
    return (above[-1], texts[above[-1]]) if above else (None, [])


def read_table(source: Source, wanted: Wanted | None = None) -> Table:
    """The file's one table. The `wanted` names, if given, help to tell its header from titles."""
    lines = _read_lines(source)
    separator = _separator(lines)
    top: dict[int, str] = {}
    for number, line in enumerate(lines, 1):
        if line.strip(' \t,;|"-=') and len(top) < TOP + 10 * TOP * _is_comment(line):
            top[number] = line
    if not top:
        raise source.error("the file is empty: export it again", 1)
    header_line, headers = _find_header(top, separator, wanted or {})

    rows, numbers, breaks, units, cells_read = [], [], [], [], 0
    for number, line in enumerate(lines[header_line or 0 :], (header_line or 0) + 1):
        if "#" in line:
            line = line if '"' in line else line.partition(" # ")[0]
        if _is_comment(line.lstrip()):
            continue
        row = split(line, separator)
        if not row:
            breaks.append(len(rows))
        elif row == headers:
            breaks.append(len(rows))
        elif not rows and headers and _is_units(row):
            units = row
        elif rows or (line.strip(" \t,;|-=") if headers else _starts_data(row)):
            rows.append(row)
            numbers.append(number)
            if (cells_read := cells_read + len(row)) > MAX_CELLS:
                raise _too_large(source)
    if not rows:
        raise source.error("no rows of numbers were found: check the file", header_line or 1)

    width = len(headers) or len(rows[0])
    _check_rows(source, rows, numbers, width, bool(headers))
    headers = headers or [""] * width
    names, own_units = zip(*map(heading, headers), strict=True)
    below = [unit_named(cell) or "" for cell in units] + [""] * width
    return Table(
        source,
        tuple(headers),
        names,
        tuple(own or other for own, other in zip(own_units, below, strict=False)),
        header_line,
        rows,
        np.array(numbers),
        tuple(sorted({row for row in breaks if 0 < row < len(rows)})),
        tuple(line.strip() for n, line in top.items() if n < numbers[0] and n != header_line),
        separator,
    )


def _starts_data(row: list[str]) -> bool:
    """Whether a row is no title: half of it or more is numbers."""
    return 2 * count_numbers(row) >= sum(map(bool, row))


def _check_rows(
    source: Source, rows: list[list[str]], lines: list[int], width: int, headed: bool
) -> None:
    for row, line in zip(rows, lines, strict=True):
        if len(row) > width:
            above = "the header" if headed else "the first row"
            raise source.error(
                f"{len(row)} cells, but {above} has {width}: name every column, and with decimal "
                "commas separate the cells by semicolons",
                line,
            )
    if any(map(_TOTAL.fullmatch, rows[-1][:1])):
        raise source.error("a row of totals is not data: delete it", lines[-1])


def read_columns(source: Source, columns: Wanted) -> Real:
    """The wanted columns (rows, columns). A unit in a name, as in `x_m`, binds the header."""
    table = read_table(source, columns)
    found = table.select(columns)
    for name, column in zip(columns, found, strict=True):
        needed, given = heading(name).unit, table.units[column]
        if needed and given and given != needed:
            raise table.error(
                f"the column {quoted(table.headers[column])} is in {given}, but {name} is wanted: "
                "convert it, or use the key with that unit"
            )
    return np.stack([table.numbers(column) for column in found], axis=-1)
