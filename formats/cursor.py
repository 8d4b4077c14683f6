"""Reads a solver's text file from top to bottom, and knows which line it is on."""

import re
from collections.abc import Sequence

import numpy as np

from ..common.errors import InputError
from ..common.source import Source
from ..common.text import decode, parse_number, quoted
from ..kernels.types import Real

LONGEST_LINE = 10_000
BATCH = 4096
"""Rows parsed at once, which bounds both memory and the search for a bad line."""

_TOUCHING = re.compile(r"(?<=[eEdD][+-]\d\d)(?=[+-])|(?<=[eEdD][+-]\d\d\d)(?=[+-])")
_DROPPED_E = re.compile(r"(\.\d++)(?=[+-]\d{3}\s)")
_INFINITY = re.compile(r"(?<=[\s+-])(?:inf|infinity|1\.#inf\w*)(?=\s)", re.IGNORECASE)
_NUMERIC_LINE = re.compile(r'[\s,;"]*+[-+−]?[.,]?\d(?![\d.,]*+ *[^\W\d]{2})[^\n]*+')
_SPELLINGS = [{}, str.maketrans(",;dD", "  ee"), str.maketrans(",;dD", ". ee")]


def numbers_in(line: str, counts: Sequence[int]) -> list[float] | None:
    """The line's numbers, if there are as many as one of `counts`.

    The count settles whether a comma separates numbers or is their decimal mark.
    """
    line = _TOUCHING.sub(" ", line.replace(";", " ").replace('"', " "))
    for spelling in (line.replace(",", " "), re.sub(r"(?<=\d),(?=\d)", ".", line)):
        words = spelling.split()
        if len(words) in counts:
            values = [value for word in words if (value := parse_number(word)) is not None]
            if len(values) == len(words):
                return values
    return None


def _plain_rows(text: str, count: int, width: int) -> Real | None:
    """The fast path, for lines that hold nothing but `width` numbers each."""
    for spelling in _SPELLINGS:
        lines = (_DROPPED_E.sub(r"\1e", text.translate(spelling)) if spelling else text).split("\n")
        try:
            rows = np.loadtxt(lines, comments=None, ndmin=2) if lines[0].strip() else np.empty(0)
        except ValueError:
            continue
        if rows.shape == (count, width) and np.isfinite(rows).all():
            return rows
    return None


class Cursor:
    """A place in a text file. It skips empty lines and those that start with one of `comments`."""

    def __init__(self, source: Source, comments: Sequence[str] = ()) -> None:
        self.source = source
        self.line = 0
        """The number of the line last read."""
        self._text = decode(source)
        self._at = 0
        marks = "".join(f"|{re.escape(mark)}[^\\n]*+" for mark in comments)
        self._filler = re.compile(f"(?:[\\s,;]++{marks})*+")

    def allow_infinities(self) -> None:
        """Read the infinite decibels of an exact null as ±1e300: no field, and no angle."""
        if any(word in self._text for word in ("inf", "Inf", "INF")):
            self._text = _INFINITY.sub("1e300", self._text)

    def error(self, message: str) -> InputError:
        return self.source.error(message, max(self.line, 1))

    def _next_span(self) -> tuple[int, int]:
        filler = self._filler.match(self._text, self._at)
        start = filler.end() if filler else self._at
        end = self._text.find("\n", start)
        return start, len(self._text) if end < 0 else end

    def peek(self) -> str:
        """The next line, or "" at the end."""
        start, end = self._next_span()
        return self._text[start : min(end, start + LONGEST_LINE)].rstrip()

    def take(self, what: str) -> str:
        """The next line, which should hold `what`."""
        start, end = self._next_span()
        if start == end:
            raise self.error(f"the file is truncated: it ends before {what}; export it again")
        self.line += self._text.count("\n", self._at, start) + 1
        self._at = min(end + 1, len(self._text))
        if end - start > LONGEST_LINE:
            raise self.error(f"expected {what}, not a line of {end - start:,} characters")
        return self._text[start:end].rstrip()

    def numbers(self, what: str, *counts: int) -> list[float]:
        """The next line as numbers: as many as one of `counts`, then perhaps a // comment."""
        line = self.take(what)
        values = numbers_in(line.partition("//")[0], counts)
        if values is None:
            cure = "check the file" if self.peek() else "the file may be truncated"
            raise self.error(f"expected {what}, not {quoted(line)}; {cure}")
        return values

    def count(self, value: float, what: str, minimum: int = 1) -> int:
        """`value` as a number of things in the file, so no more than the file could hold."""
        if value % 1 or value < minimum:
            raise self.error(f"{what} must be a whole number from {minimum}, not {value:g}")
        if value > len(self._text):
            raise self.error(
                f"{what} is {value:,.10g}, more than the file holds: "
                "it is truncated, or this header is wrong"
            )
        return int(value)

    def numeric_lines(self) -> int:
        """How many of the next lines start with a number, and not with one such as 12 GHz."""
        count, at = 0, self._next_span()[0]
        while line := _NUMERIC_LINE.match(self._text, at):
            count, at = count + 1, line.end()
        return count

    def rows(self, count: int | None, width: int) -> Real:
        """The next `count` lines, or all that are left, of `width` numbers each."""
        batches: list[Real] = [np.empty((0, width))]
        done = 0
        if count is not None:
            self.count(count, "the number of samples", minimum=0)
        while self.peek() if count is None else done < count:
            batches.append(self._batch(width, done, count))
            done += len(batches[-1])
        if self._at == len(self._text):
            self._check_last_number()
        return np.concatenate(batches)

    def _batch(self, width: int, done: int, count: int | None) -> Real:
        size = BATCH if count is None else min(BATCH, count - done)
        lines = re.compile(f"(?:[^\\n]{{0,1000}}+\\n){{{size}}}+").match(self._text, self._at)
        if lines and (rows := _plain_rows(lines[0], size, width)) is not None:
            self._at, self.line = lines.end(), self.line + size
            return rows
        slow: list[list[float]] = []
        while len(slow) < size and (count is not None or self.peek()):
            place = f"sample {done + len(slow) + 1:,}" + (f" of {count:,}" if count else "")
            slow.append(self.numbers(f"{place} ({width} numbers)", width))
        return np.array(slow)

    def _check_last_number(self) -> None:
        """Detect a truncated last number, such as 0.12E-1 for 0.12E-14, by the others' width."""
        if self._text[-1:].isspace():
            return
        tail = [line.split() for line in self._text[-LONGEST_LINE:].split("\n")[-6:]]
        *above, last = (words[-1].lstrip("+-") for words in tail if len(words) == len(tail[-1]))
        widths = {len(word) if "e" in word.lower() else 0 for word in above}
        if len(above) > 1 and len(widths) == 1 and len(last) < widths.pop():
            raise self.error("the file is truncated within its last number; export it again")

    def finish(self) -> None:
        """Refuse anything more, since the header's counts must then be wrong."""
        if self.peek():
            line = self.take("more")
            raise self.error(f"{quoted(line)} lies past the samples that the header announces")
