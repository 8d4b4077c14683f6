"""Columns of numbers and text from CSV and its relatives."""

import re
from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import chain, islice, repeat, takewhile
from typing import NamedTuple

import numpy as np

from ..common.errors import InputError, TooLarge
from ..common.source import Source
from ..common.text import decode, listed, parse_number, quoted
from ..kernels.types import Index, Real
from .cells import (
    BLANKS,
    count_numbers,
    find_separator,
    is_comment,
    join_quoted,
    readings,
    split,
)
from .headers import find_header, heading, is_units, unit_named

Wanted = Mapping[str, Sequence[str]]
"""Each column's name, and the other names that it may go by."""

MAX_LINES = 2_000_000
MAX_CELLS = 10_000_000
LONGEST_LINE = 20_000
TOP = 100
"""The header must be among this many first lines with text."""

RULING = ' \t,;|"-='
"""A line of only these holds nothing."""

LABELS = frozenset(
    {
        *("name", "label", "id", "no", "nr", "n", "number", "index", "element", "element_id"),
        *("point", "pt", "point_id", "point_name", "channel", "port"),
        *("note", "notes", "comment", "comments", "description", "remark", "remarks"),
    }
)
"""Columns that name their rows, and so can be left out with no warning."""

_NUMBERED = re.compile(r"\s*#\d")
_TOTAL = re.compile(r"(grand |sub)?totals?:?|sum:?|average:?|mean:?", re.IGNORECASE)


class Remarks(NamedTuple):
    """What was left out or assumed: `notes` can change no result, and `warnings` may."""

    notes: tuple[str, ...] = ()
    warnings: tuple[str, ...] = ()


@dataclass(frozen=True, eq=False)
class Table:
    """A file's rows of cells. Without a header, its `headers`, `names` and `units` hold ""."""

    source: Source
    headers: tuple[str, ...]
    """The header's cells, as the file has them."""
    names: tuple[str, ...]
    """The headers in lower case, without the unit, and with words joined by "_"."""
    units: tuple[str, ...]
    """Each column's unit from the header or a row below it, spelt as in `headers.SPELLINGS`."""
    header_line: int | None
    rows: list[list[str]]
    lines: Index
    """Each row's line in the file."""
    breaks: tuple[int, ...]
    """The rows that follow an empty one."""
    preamble: tuple[str, ...]
    """The titles and comments above the data."""
    separator: str
    warnings: tuple[str, ...] = ()
    """Warnings of lines that were left out or joined, and may have been meant as rows."""

    def error(self, message: str, row: int | None = None) -> InputError:
        """An error at a row, or else at the header."""
        line = self.header_line if row is None else None
        return self.source.error(message, line or int(self.lines[row or 0]))

    def find(self, *names: str) -> int | None:
        """The column that goes by the first of `names` to be there, whatever its unit."""
        for name, unit in map(heading, names):
            found = [i for i, held in enumerate(self.names) if held == name]
            found = [i for i in found if self.units[i] == unit] or found
            if len(found) > 1:
                twins = " and ".join(quoted(self.headers[i]) for i in found[:2])
                raise self.error(f"the columns {twins} could both be {names[0]}: keep one")
            if found:
                return found[0]
        return None

    @property
    def numeric(self) -> list[int]:
        """The columns with a number near their top."""
        top = self.rows[:TOP]
        cells = ([row[i] for row in top if i < len(row)] for i in range(len(self.names)))
        return [i for i, column in enumerate(cells) if count_numbers(column)]

    def remarks(self, used: Collection[int | None], harmless: Collection[str] = LABELS) -> Remarks:
        """What a reader that took the columns `used` has left out.

        A column is only noted if its name is `harmless`, or if it repeats a used one's name in
        another unit. So is a first column with no name, which labels the rows.
        """
        quiet = {*harmless, *(self.names[i] for i in used if i is not None and self.units[i])}
        sample = self.rows[:: len(self.rows) // 1000 + 1]
        filled = {i for row in sample for i, cell in enumerate(row) if cell}
        unused = sorted(filled.difference(used))
        noted = [i for i in unused if self.names[i] in quiet or not (i or self.names[i])]
        warned = [i for i in unused if i not in noted]
        return Remarks(self._not_used(noted), (*self.warnings, *self._not_used(warned)))

    def _not_used(self, columns: list[int]) -> tuple[str, ...]:
        names = [quoted(self.headers[i]) if self.headers[i] else str(i + 1) for i in columns]
        if len(names) > 1:
            return (f"the columns {listed(names)} are not used",)
        return tuple(f"the column {name} is not used" for name in names)

    def select(self, wanted: Wanted) -> list[int]:
        """The wanted columns: by name, or in order if there are just these and no header."""
        needed = ", ".join(wanted)
        if self.header_line is None:
            if len(numeric := self.numeric) != len(wanted):
                raise self.error(
                    f"{len(numeric)} columns of numbers and no header: "
                    f"add a first line that names {needed}"
                )
            return numeric
        columns = []
        for name, aliases in wanted.items():
            if (column := self.find(name, *aliases)) is None:
                there = ", ".join(map(quoted, self.headers[:12]))
                raise self.error(f"no column {name} among {there}: the header must name {needed}")
            columns.append(column)
        return columns

    def texts(self, column: int) -> list[str]:
        return [row[column] if column < len(row) else "" for row in self.rows]

    @cached_property
    def _marks(self) -> set[str]:
        """The decimal marks that some cell proves to be in use."""
        cells = (cell for row in self.rows[:: len(self.rows) // 1000 + 1] for cell in row[:50])
        return {mark for found in map(readings, cells) if len(found) == 1 for mark in found}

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


def _read_lines(source: Source) -> tuple[list[str], dict[int, list[str]]]:
    """The lines, and those that were joined to the one above, by its number."""
    text = decode(source)
    if text.count("\n") > MAX_LINES or sum(map(text.count, ",;\t|")) > MAX_CELLS:
        raise _too_large(source)
    lines = text.split("\n")
    joined = join_quoted(lines) if '"' in text else {}
    if len(longest := max(lines, key=len)) > LONGEST_LINE:
        message = f"a line of {len(longest):,} characters is no row of a table"
        raise source.error(message, lines.index(longest) + 1)
    return lines, joined


def _too_large(source: Source) -> TooLarge:
    return TooLarge(
        f"{source.name}: past the limit of {MAX_LINES:,} lines or {MAX_CELLS:,} cells a table: "
        "thin it out"
    )


def _separator(lines: list[str]) -> str:
    content = [line for line in lines if line.strip(RULING) and not is_comment(line)]
    if len(content) == 1:
        content += [line.replace("#", "", 1) for line in lines if _NUMBERED.match(line)]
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


def _has_labels(top: dict[int, str], header_line: int, separator: str) -> bool:
    """Whether the first column holds no numbers, so that "#3" is a label and no comment."""
    rows = (line for n, line in top.items() if n > header_line and not is_comment(line))
    return not count_numbers(cell for line in rows for cell in split(line, separator)[:1])


def _body(
    lines: list[str], after: int, separator: str, headers: list[str], labelled: bool
) -> Iterator[tuple[int, list[str]]]:
    """The cells of each line past the header. An empty row, or the header again, has none."""
    for number, line in enumerate(lines[after:], after + 1):
        if not is_comment(line) or (labelled and _NUMBERED.match(line)):
            row = split(line, separator)
            yield number, [] if row == headers else row


def _is_like(cells: list[str], row: list[str]) -> bool:
    """Whether cells could be another row like this one, whatever the first of them holds."""
    numbers = count_numbers(row[1:])
    return len(cells) <= len(row) + 1 and 0 < numbers <= count_numbers(cells[1:])


def _line_warnings(
    lines: list[str], numbers: list[int], after: int, separator: str, joined: dict[int, list[str]]
) -> Iterator[str]:
    """Lines that look like rows and are none: comments, titles, and the insides of quotes."""
    first, taken = split(lines[numbers[0] - 1], separator), set(numbers)
    others = (
        (n, split(line.lstrip(" #%!/"), separator) if is_comment(line) else split(line, separator))
        for n, line in enumerate(lines[after:], after + 1)
        if n not in taken and line
    )
    # Words that are separated by blanks would too often pass for a row.
    alike = (
        n
        for n, cells in others
        if _is_like(cells, first)
        and (separator != BLANKS or count_numbers(cells[:1] + first[:1]) != 1)
    )
    if left_out := [str(n) for n in islice(alike, 1000)]:
        more = f" (so too line {listed(left_out[1:])})" if left_out[1:] else ""
        yield (
            f"line {left_out[0]}: this looks like a row, but is left out as a comment or title"
            f"{more}; delete it or, if it is a row, put its label in quotes"
        )
    for number, inside in joined.items():
        whole = (split(line.replace('"', ""), separator) for line in inside[:-1])
        last = count_numbers(split(inside[-1].partition('"')[0], separator))
        if any(_is_like(cells, first) for cells in whole) or last >= count_numbers(first) > 0:
            yield f"line {number}: a quote opens here, and takes in what looks like further rows"
            return


def _units(source: Source, headers: list[str], below: list[str], line: int) -> tuple[str, ...]:
    """Each column's unit, from its heading or from the row of units `below` it."""
    units = []
    for header, under in zip(headers, chain(below, repeat("")), strict=False):
        in_header, stated = heading(header).unit, unit_named(under)
        if in_header and stated and in_header != stated:
            message = f"{quoted(header)} is in {in_header}, but in {stated} below: keep one unit"
            raise source.error(message, line)
        # An unknown unit is kept, so that the column's reader refuses it.
        units.append(in_header or stated or under.casefold().strip(" -[]()"))
    return tuple(units)


def read_table(source: Source, wanted: Wanted | None = None) -> Table:
    """The file's one table. The `wanted` names, if given, help to tell its header from titles."""
    lines, joined = _read_lines(source)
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
    after = header_line or 0
    labelled = bool(headers) and heading(headers[0]).name in LABELS
    labelled = labelled and _has_labels(top, after, separator)
    for number, row in _body(lines, after, separator, headers, labelled):
        if not row:
            breaks.add(len(rows))
        elif not rows and headers and is_units(row):
            units = row
        elif rows or (lines[number - 1].strip(RULING) if headers else _starts_data(row)):
            rows.append(row)
            numbers.append(number)
            if len(rows) * len(row) > MAX_CELLS:
                raise _too_large(source)
    if not rows:
        raise source.error("no rows of numbers were found: check the file", header_line or 1)
    if _opens_with_count(source, rows, numbers[0]) or (not headers and _opens_with_title(rows)):
        rows, numbers, breaks = rows[1:], numbers[1:], {row - 1 for row in breaks if row}

    _check_rows(source, rows, numbers, len(headers))
    headers = headers or [""] * len(rows[0])
    return Table(
        source,
        tuple(headers),
        tuple(heading(header).name for header in headers),
        _units(source, headers, units, after),
        header_line,
        rows,
        np.array(numbers),
        tuple(sorted(breaks - {0, len(rows)})),
        tuple(line.strip() for n, line in top.items() if n < numbers[0] and n != header_line),
        separator,
        tuple(_line_warnings(lines, numbers, after, separator, joined)),
    )


def _starts_data(row: list[str]) -> bool:
    """Whether a row is data and not a title: at least half of its cells are numbers."""
    return 2 * count_numbers(row) >= sum(map(bool, row))


def _opens_with_count(source: Source, rows: list[list[str]], line: int) -> bool:
    """Whether the first row is a lone whole number. It must then count the others."""
    if len(rows) < 2 or len(rows[0]) > 1 or len(rows[1]) < 2 or not rows[0][0].isdecimal():
        return False
    if rows[0][0].lstrip("0") != str(len(rows) - 1):
        raise source.error(
            f"this line announces {rows[0][0][:20]} rows, but {len(rows) - 1} follow: "
            "the file is cut off or edited; export it again, or delete the line",
            line,
        )
    return True


def _opens_with_title(rows: list[list[str]]) -> bool:
    """Whether a short first row, above one of numbers, is like "Scan 7"."""
    if len(rows) < 2 or not len(rows[0]) < len(rows[1]) == count_numbers(rows[1]):
        return False
    return rows[0][0].isalpha()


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
        if row[0][:1].isalpha() and _TOTAL.fullmatch(row[0]):
            raise source.error("a row of totals is not data: delete it", line)
