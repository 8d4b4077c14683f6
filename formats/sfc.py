"""TICRA .sfc: a title, `XS YS XE YE`, `NX NY`, then the heights with y running fastest."""

import re
from itertools import islice
from typing import NamedTuple

import numpy as np

from ..common.errors import InputError, TooLarge
from ..common.source import Source
from ..common.text import decode, parse_number, quoted
from ..kernels.types import Real
from .cursor import LONGEST_LINE, numbers_in

MAX_HEIGHTS = 2_000_000
MAX_TITLES = 50
MAX_TITLE_LENGTH = 120

_LINE = re.compile(r"[^\s,;][^\n]*")
_WORD = re.compile(r"\S+")
_JOINED_MINUS = re.compile(r"([eEdD][+-]\d{2,3})-")
_SEPARATORS = str.maketrans(';"', "  ")


class HeightGrid(NamedTuple):
    """Heights `z` (nx, ny) above `x` and `y`."""

    title: str
    x: Real
    y: Real
    z: Real


class _Header(NamedTuple):
    title: str
    limits: list[float]
    counts: list[float]
    line: int
    end: int


def _header(source: Source, text: str) -> _Header:
    """The title may be blank, or run over several lines."""
    found = list(islice(_LINE.finditer(text), MAX_TITLES + 2))
    lines = [match[0][:LONGEST_LINE].strip() for match in found]
    numbers = [text.count("\n", 0, match.start()) + 1 for match in found]
    for at, line in enumerate(lines):
        if (limits := numbers_in(line, [4])) is None:
            continue
        if at + 1 == len(lines):
            raise source.error("the file is truncated before NX NY: export it again", numbers[at])
        if counts := numbers_in(lines[at + 1], [2]):
            title = " ".join(lines[:at])
            return _Header(title, limits, counts, numbers[at + 1], found[at + 1].end())
        if at:
            break
    raise source.error(
        "expected a title, then the four limits XS YS XE YE, then the two counts NX NY: "
        "check that this is a whole TICRA surface file",
        numbers[:2][-1] if numbers else 1,
    )


def _shape(source: Source, header: _Header, characters: int) -> tuple[int, int]:
    (x_start, y_start, x_end, y_end), (nx, ny) = header.limits, header.counts
    if nx % 1 or ny % 1 or min(nx, ny) < 2:
        fault = f"NX and NY must be whole numbers from 2, not {nx:g} and {ny:g}"
    elif nx * ny > characters:
        fault = (
            f"the header announces {nx:g} × {ny:g} heights, more than the file holds: "
            "it is truncated, or this header is wrong"
        )
    elif nx * ny > MAX_HEIGHTS:
        fault = f"{nx:g} × {ny:g} heights are past the limit of {MAX_HEIGHTS:,}: thin the grid"
        raise TooLarge(str(source.error(fault, header.line)))
    elif x_start == x_end or y_start == y_end or max(map(abs, header.limits)) > 1e100:
        fault = "the limits above span no real area: they must read XS YS XE YE"
    else:
        return int(nx), int(ny)
    raise source.error(fault, header.line)


def _spelt_plainly(body: str, count: int) -> str:
    """Blanks between the heights. Their count settles whether a comma is a decimal mark."""
    body = _JOINED_MINUS.sub(r"\1 -", body.translate(_SEPARATORS))
    apart = body.replace(",", " ")
    if "," not in body or "." in body or len(apart.split(None, count)) <= count:
        return apart
    return body.replace(",", ".")


def _heights(source: Source, body: str, count: int, first_line: int) -> Real:
    body = _spelt_plainly(body, count)
    words = body.split(None, count)

    def error(message: str, word: int) -> InputError:
        place = next(islice(_WORD.finditer(body), max(word, 0), None), None)
        line = first_line + body.count("\n", 0, place.start() if place else 0)
        return source.error(message, line)

    try:
        heights = np.array(["nan"] * len(words) if "_" in body else words[:count], dtype=float)
    except ValueError:
        heights = np.full(len(words), np.nan)
    for at in np.flatnonzero(~np.isfinite(heights[:count])).tolist():
        if (height := parse_number(words[at])) is None:
            raise error(f"expected a height, not {quoted(words[at])}: mend the file", at)
        heights[at] = height
    if len(words) > count:
        raise error(f"more than the {count:,} heights that NX and NY announce: check them", count)
    # 0.48E+02 cut to 0.48 is still a number, but its neighbours all have an exponent.
    *before, last = [len(word.lower().partition("e")[2]) for word in words[-4:]] or [0]
    cut = not body[-1:].isspace() and last < min(before, default=0)
    if (whole := len(words) - cut) < count:
        fault = f"the file is truncated after {whole:,} of {count:,} heights: export it again"
        raise error(fault, len(words) - 1)
    return heights


def read_sfc(source: Source) -> HeightGrid:
    text = decode(source)
    header = _header(source, text)
    nx, ny = _shape(source, header, len(text) - header.end)
    heights = _heights(source, text[header.end :], nx * ny, header.line).reshape(nx, ny)
    x_start, y_start, x_end, y_end = header.limits
    x, y = np.linspace(x_start, x_end, nx), np.linspace(y_start, y_end, ny)
    return HeightGrid(header.title, x, y, heights)


def sfc_text(grid: HeightGrid) -> str:
    """A .sfc file with five heights on a line, and the title as one short line of ASCII."""
    title = re.sub(r"[^ -~]", "?", " ".join(grid.title.split()))[:MAX_TITLE_LENGTH]
    limits = " ".join(f"{end:.10E}" for end in (grid.x[0], grid.y[0], grid.x[-1], grid.y[-1]))
    heights = [f"{height: .10E}" for height in grid.z.ravel().tolist()]
    rows = (" ".join(heights[at : at + 5]) for at in range(0, len(heights), 5))
    return "\n".join([title, limits, f"{len(grid.x)} {len(grid.y)}", *rows, ""])
