"""TICRA .rim: a title, `N [KSPACE [KXYRP]]`, and N points. The line of counts may be missing.

KSPACE = 0 gives radii at equal steps of φ from 0. KXYRP = 2 gives pairs of φ in degrees and ρ.
Otherwise the pairs are x and y.
"""

import re
from typing import NamedTuple

import numpy as np

from ..common.errors import TooLarge
from ..common.source import Source
from ..common.text import decode, quoted
from ..kernels.types import Real
from .cursor import LONGEST_LINE, numbers_in

MAX_POINTS = 20_000

# A spreadsheet's #N/A or #REF! is a damaged value, and no remark.
_REMARK = re.compile(r"(?://|#(?!N/A|[A-Z/0]+[!?])).*|corner_point")
_Y_FIRST = re.compile(r"\W*y(?![a-z])[^,;\t]*?[,;\s]\W*x(?![a-z])", re.IGNORECASE)
_ANY_COUNT = range(1, LONGEST_LINE)


class _Line(NamedTuple):
    number: int
    text: str

    def values(self, usual: int) -> list[float] | None:
        """The line's numbers. The `usual` count settles whether a comma is a decimal mark."""
        return numbers_in(self.text, [usual]) or numbers_in(self.text, _ANY_COUNT)


def _numeric_lines(source: Source) -> list[_Line]:
    """The lines after the titles, without remarks and empty lines."""
    texts = decode(source).split("\n")
    if len(texts) > 3 * MAX_POINTS or max(map(len, texts)) > LONGEST_LINE:
        fault = f"past the limit of {MAX_POINTS:,} points, or of {LONGEST_LINE:,} characters a line"
        raise TooLarge(str(source.error(f"{fault}: thin the rim")))
    lines = [_Line(number, _REMARK.sub("", text)) for number, text in enumerate(texts, 1)]
    lines = [line for line in lines if line.text.strip(' \t,;"')]
    first = next((at for at, line in enumerate(lines) if line.values(2)), None)
    if first is None:
        raise source.error("holds no points: expected a title, a count, and lines of only x and y")
    if first and _Y_FIRST.match(lines[first - 1].text):
        raise source.error("y comes before x: swap the columns", lines[first - 1].number)
    # Under a title, a line that is half a point is a damaged one.
    cells = re.split(r"[,;\t]", lines[first - 1].text) if first > 1 else []
    damaged = len(cells) == 2 and any(numbers_in(cell, [1]) for cell in cells)
    return lines[first - damaged :]


def _numbers(source: Source, lines: list[_Line], usual: int, exactly: bool = False) -> Real:
    found: list[float] = []
    for line in lines:
        values = line.values(usual)
        if values is None or (exactly and len(values) != usual):
            wanted = "x and y" if exactly else "numbers"
            raise source.error(f"expected {wanted}, not {quoted(line.text)}", line.number)
        found += values
    return np.array(found)


def _header(lines: list[_Line]) -> tuple[int, int, int] | None:
    """N, KSPACE and KXYRP. Two numbers are a point, unless they count the lines that follow."""
    values = numbers_in(lines[0].text, [1, 2, 3]) or []
    if not values or any(value % 1 for value in values) or numbers_in(lines[0].text, [4]):
        return None
    count, spacing, kind = map(int, [*values, 1, 1][:3])
    if len(values) == 2 and (count < 3 or count != len(lines) - 1 or spacing not in (0, 1)):
        return None
    return count, spacing, kind


def read_rim(source: Source) -> Real:
    """The points (n, 2) in their order round the rim, in the file's own unit."""
    lines = _numeric_lines(source)
    if (header := _header(lines)) is None:
        points = _numbers(source, lines, 2, exactly=True).reshape(-1, 2)
    else:
        count, spacing, kind = header
        if count < 3 or spacing not in (0, 1) or kind not in (1, 2):
            raise source.error(
                "expected the count of points (from 3), then KSPACE (0 or 1) and KXYRP (1 or 2), "
                f"not {quoted(lines[0].text)}",
                lines[0].number,
            )
        width = 1 + spacing
        values = _numbers(source, lines[1:], width)
        if len(values) != width * count:
            raise source.error(
                f"announces {count:,} points, which take {width * count:,} numbers, but holds "
                f"{len(values):,}: correct the count, or export the file again",
                lines[0].number,
            )
        if spacing == 0:
            values = np.column_stack([360 * np.arange(count) / count, values])
        points = values.reshape(-1, 2)
        if spacing == 0 or kind == 2:
            angles = np.radians(points[:, 0])
            points = points[:, 1:] * np.column_stack([np.cos(angles), np.sin(angles)])
    if len(points) > MAX_POINTS:
        raise TooLarge(str(source.error(f"past the limit of {MAX_POINTS:,} points: thin the rim")))
    return points
