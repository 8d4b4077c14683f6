"""Splits a table's lines into cells, and reads numbers with either decimal mark."""

import csv
import re
from collections import Counter
from collections.abc import Iterable, Sequence
from itertools import pairwise

from ..common.text import parse_number

BLANKS = " "
"""As a separator: any run of spaces and tabs."""

MAX_LINES_IN_CELL = 100
COMMENTS = ("#", "%", "!", "//")

_SPREADSHEET_ERROR = re.compile(r"#(N/A|DIV/0!|[A-Z]+[!?]|##+[,;\t]\s*[-\d])")
_GROUPED = {
    ".": re.compile(r"[+−-]?[1-9]\d{0,2}([, '])\d{3}(?:\1\d{3})*(?:\.\d*)?"),
    ",": re.compile(r"[+−-]?[1-9]\d{0,2}([. '])\d{3}(?:\1\d{3})*(?:,\d*)?"),
}
_OPEN_QUOTE = re.compile(r'(?:^|[,;\t|]) *+"(?:[^"]|"")*+$')
_CLOSING_QUOTE = re.compile(r'(?:[^"]|"")*+" *+(?:[,;\t|]|$)')
_DIGIT = re.compile(r"\d")
_WORDS = re.compile(r'"([^"]*)"|([^\s"]+(?:\s+(?:\[[^\]]{0,20}\]|\([^)]{0,20}\)))?)')


def is_comment(line: str) -> bool:
    line = line.lstrip()
    return line.startswith(COMMENTS) and not _SPREADSHEET_ERROR.match(line)


def join_quoted(lines: list[str]) -> dict[int, list[str]]:
    """Join the lines of each row with a line break in quotes. Gives the added lines, by row.

    Those become empty comments, so that the other lines keep their numbers.
    """
    odd = [n for n, line in enumerate(lines) if '"' in line and line.count('"') % 2]
    joined = {}
    for first, last in pairwise(odd):
        opens = not is_comment(lines[first]) and _OPEN_QUOTE.search(lines[first])
        if opens and last - first < MAX_LINES_IN_CELL and _CLOSING_QUOTE.match(lines[last]):
            joined[first + 1] = lines[first + 1 : last + 1]
            lines[first] = " ".join(lines[first : last + 1])
            lines[first + 1 : last + 1] = ["#"] * (last - first)
    return joined


def split(line: str, separator: str) -> list[str]:
    """A line's cells, without a comment or empty cells at its end."""
    if " # " in line and '"' not in line and _DIGIT.search(before := line.partition(" # ")[0]):
        line = before
    if separator == BLANKS:
        if not any(mark in line for mark in '"[('):
            return line.split()
        return [in_quotes or bare for in_quotes, bare in _WORDS.findall(line)]
    if '"' in line:
        cells = next(csv.reader([line], delimiter=separator, skipinitialspace=True))
    else:
        cells = line.split(separator)
    cells = [cell.strip() for cell in cells]
    while cells and not cells[-1]:
        cells.pop()
    return cells


def readings(cell: str) -> dict[str, float]:
    """The cell's value under each decimal mark that makes a number of it."""
    found: dict[str, float] = {}
    if not _DIGIT.search(cell):
        return found
    for mark, other in (".", ","), (",", "."):
        grouped = _GROUPED[mark].fullmatch(cell)
        digits = cell.replace(grouped[1], "") if grouped else cell
        if other not in digits and not digits.endswith(","):
            value = parse_number(digits.replace(",", "."))
            if value is not None:
                found[mark] = value
    return found


def count_numbers(cells: Iterable[str]) -> int:
    return sum(bool(readings(cell)) for cell in cells)


def _is_half_split(cell: str) -> bool:
    """Whether a cell is really several, as "5 2" is in `1,5 2,5` split at commas."""
    words = cell.rstrip(",;").split()
    return bool(words) and not readings(cell) and count_numbers(words) == len(words)


def find_separator(lines: Sequence[str]) -> str:
    """The separator that gives numbers on the most lines, and preferably rows of equal length."""
    rated = {}
    for separator in ("\t", ";", ",", "|", BLANKS):
        rows = [split(line, separator) for line in lines]
        widths = Counter(
            len(row)
            for row in rows
            if len(row) > 1 and count_numbers(row) and not any(map(_is_half_split, row))
        )
        # Tabs that only align the columns come in runs of any length.
        aligning = separator == "\t" and len(widths) > 1 and any("" in row for row in rows)
        rated[separator] = widths.total() * (0.5 if aligning else 1)
    enough = max(rated.values()) * 0.6
    return next(mark for mark, rating in rated.items() if rating >= enough) if enough else ","
