"""Columns of numbers and text from CSV and its relatives."""

import re
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import chain, repeat, takewhile

import numpy as np

from ..kernels.errors import InputError, TooLarge
from ..kernels.types import Index, Real
from .cells import BLANKS, count_numbers, decimal_marks, find_separator, is_comment, readings, split
from .headers import find_header, heading, is_units, unit_named
from .source import Source
from .text import decode, parse_number, quoted

Wanted = Mapping[str, Sequence[str]]
"""Each column's name, and the other names that it may go by."""

MAX_LINES = 2_000_000
MAX_CELLS = 10_000_000
LONGEST_LINE = 20_000
TOP = 100
"""The header must be among this many first lines with text."""

RULING = ' \t,;|"-='
"""A line of only these holds nothing."""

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

    def numbers(self, column: int) -> Real:
        """A column's finite values. An empty cell is an error."""
        cells = self.texts(column)
        if (values := _plain_numbers(cells, self._marks)) is not None:
            return values
        return np.array([self._number(cell, row, column) for row, cell in enumerate(cells)])

    def _number(self, cell: str, row: int, column: int) -> float:
        if "," not in self._marks and (plain := parse_number(cell)) is not None:
            return plain
        found = readings(cell)
        if len(values := set(found.values())) == 1:
            return values.pop()
        place = f"column {quoted(self.headers[column]) if self.headers[column] else column + 1}"
        if not found:
            fault = f"holds {quoted(cell)}, which is not a finite number" if cell else "is empty"
            raise self.error(f"{place} {fault}: mend or delete the row", row)
        marks = self._marks or ({","} if self.separator == ";" and "," in cell else set())
        if len(marks) == 1 and marks.issubset(cell):
            return found[min(marks)]
        raise self.error(
            f"{quoted(cell)} in {place} could be {found['.']:g} or {found[',']:g}: "
            "write numbers with one decimal mark and no thousands separator",
            row,
        )


def _plain_numbers(cells: list[str], marks: set[str]) -> Real | None:
    """The fast path. It gives up on unusual number formats, and on any error."""
    joined = "\n".join(cells)
    if "_" in joined or ("," in marks and "." in joined):
        return None
    try:
        values = np.array(joined.replace(",", ".").split("\n") if marks == {","} else cells, float)
    except ValueError:
        return None
    return values if np.isfinite(values).all() else None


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
    content = [line for line in lines if line.strip(RULING) and not is_comment(line)]
    if content and (stated := re.fullmatch(r'"?sep=(.)"?[,;\t]*', content[0], re.IGNORECASE)):
        return stated[1] if stated[1] in "\t;,|:" else BLANKS
    return find_separator([line[:1000] for line in content[:: len(content) // 40 + 1]])


def _top(lines: list[str]) -> dict[int, str]:
    """The first lines that hold anything, by number. Comments hardly count towards them."""
    top: dict[int, str] = {}
    plain = 0
    for number, line in enumerate(lines, 1):
        if line.strip(RULING):
            top[number] = line
            plain += not is_comment(line)
            if plain == TOP or len(top) == 20 * TOP:
                break
    return top


def _body(
    lines: list[str], after: int, separator: str, headers: list[str]
) -> Iterator[tuple[int, list[str]]]:
    """The cells of each line past the header. An empty row, or the header again, has none."""
    for number, line in enumerate(lines[after:], after + 1):
        if not is_comment(line):
            row = split(line, separator)
            yield number, [] if row == headers else row


def read_table(source: Source, wanted: Wanted | None = None) -> Table:
    """The file's one table. The `wanted` names, if given, help to tell its header from titles."""
    lines = _read_lines(source)
    separator, top = _separator(lines), _top(lines)
    if not top:
        raise source.error("the file is empty: export it again", 1)
    known = [name for key, aliases in (wanted or {}).items() for name in (key, *aliases)]
    header_line, headers = find_header(top, separator, known)
    for number in takewhile(lambda number: number < (header_line or 0), top):
        cells = [] if is_comment(top[number]) else split(top[number], separator)
        if len(cells) == len(headers) == count_numbers(cells):
            message = f"numbers stand above the header on line {header_line}: keep one table"
            raise source.error(message, number)

    rows: list[list[str]] = []
    numbers, breaks, units = [], set(), []
    for number, row in _body(lines, header_line or 0, separator, headers):
        if not row:
            breaks.add(len(rows))
        elif not rows and headers and is_units(row):
            units = [unit_named(cell) or "" for cell in row]
        elif rows or (lines[number - 1].strip(RULING) if headers else _starts_data(row)):
            rows.append(row)
            numbers.append(number)
            if len(rows) * len(row) > MAX_CELLS:
                raise _too_large(source)
    if not rows:
        raise source.error("no rows of numbers were found: check the file", header_line or 1)
    if not headers and _opens_with_title(rows):
        rows, numbers, breaks = rows[1:], numbers[1:], {row - 1 for row in breaks if row}

    _check_rows(source, rows, numbers, len(headers))
    headers = headers or [""] * len(rows[0])
    names, own_units = zip(*map(heading, headers), strict=True)
    return Table(
        source,
        tuple(headers),
        names,
        tuple(
            own or below for own, below in zip(own_units, chain(units, repeat("")), strict=False)
        ),
        header_line,
        rows,
        np.array(numbers),
        tuple(sorted(breaks - {0, len(rows)})),
        tuple(line.strip() for n, line in top.items() if n < numbers[0] and n != header_line),
        separator,
    )


def _starts_data(row: list[str]) -> bool:
    """Whether a row is data and not a title: at least half of its cells are numbers."""
    return 2 * count_numbers(row) >= sum(map(bool, row))


def _opens_with_title(rows: list[list[str]]) -> bool:
    """Whether a short first row, above one of numbers, is like "Scan 7" or counts the rest."""
    if len(rows) < 2 or not len(rows[0]) < len(rows[1]) == count_numbers(rows[1]):
        return False
    return rows[0][0].isalpha() or rows[0] == [str(len(rows) - 1)]


def _check_rows(source: Source, rows: list[list[str]], lines: list[int], headers: int) -> None:
    width = headers or len(rows[0])
    for row, line in zip(rows, lines, strict=True):
        if len(row) > width:
            above = "the header" if headers else "the first row"
            raise source.error(
                f"{len(row)} cells, but {above} has {width}: name every column, and with decimal "
                "commas separate the cells by semicolons",
                line,
            )
    if any(map(_TOTAL.fullmatch, rows[-1][:1])):
        raise source.error("a row of totals is not data: delete it", lines[-1])
