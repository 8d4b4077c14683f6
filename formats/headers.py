"""A table's header: which line it is, and each heading as a name and a unit."""

import re
from collections import Counter
from collections.abc import Iterable, Mapping
from typing import NamedTuple

from .cells import BLANKS, count_numbers, is_comment, split

SPELLINGS = {
    "wl": "λ lambda lambdas wavelength wavelengths",
    "m": "meter meters metre metres",
    "cm": "centimeter centimeters centimetre centimetres",
    "mm": "millimeter millimeters millimetre millimetres",
    "um": "μm micron microns",
    "km": "",
    "in": "inch inches",
    "ft": "foot feet",
    "mil": "mils",
    "deg": "° º degree degrees degs",
    "rad": "radian radians",
    "mrad": "",
    "db": "",
    "dbi": "dbic",
    "dbw": "",
    "dbm": "",
    "hz": "",
    "khz": "",
    "mhz": "",
    "ghz": "",
}
UNITS = {word: unit for unit, words in SPELLINGS.items() for word in (unit, *words.split())}
METRES = {"m": 1.0, "cm": 1e-2, "mm": 1e-3, "um": 1e-6, "in": 0.0254, "ft": 0.3048, "mil": 2.54e-5}

_BRACKETS = re.compile(r"(.*?)\s*(?:\[([^\[\]]*)\]|\(([^()]*)\))")
_WORD = re.compile(r"[^\W_]+|°")


class Heading(NamedTuple):
    """A column's name and unit: "x" and "mm" for `X (millimetres)`. No unit is ""."""

    name: str
    unit: str


def unit_named(text: str) -> str | None:
    """The unit that `text` spells, or None."""
    return UNITS.get(text.casefold().strip(" .[]()"))


def heading(text: str) -> Heading:
    """A header cell as a lower-case name with "_" between words, and any unit in it."""
    text = text[:200].casefold().strip()
    if bracketed := _BRACKETS.fullmatch(text):
        stem, square, round_ = bracketed.groups()
        unit = unit_named(square or round_ or "") or (square and square.strip())
        if unit is not None and stem:
            return Heading("_".join(_WORD.findall(stem)), unit)
    words = _WORD.findall(text)
    if len(words) > 1 and words[-1] in UNITS:
        return Heading("_".join(words[:-1]).removesuffix("_in"), UNITS[words[-1]])
    return Heading("_".join(words), "")


def is_units(cells: list[str]) -> bool:
    """Whether a row gives the units of the names above it."""
    filled = [cell for cell in cells if cell.strip("-")]
    known = [cell for cell in filled if unit_named(cell) or cell[0] + cell[-1] in ("[]", "()")]
    return bool(known) and 2 * len(known) >= len(filled) and not count_numbers(cells)


def _headings(line: str, separator: str, width: int) -> list[str]:
    """A line's cells as headings, which may hold blanks or be separated unlike the data."""
    bare = line.lstrip(" #%!/") if is_comment(line) else line
    usual = split(bare, separator)
    if separator != BLANKS and len(usual) > 1:
        return usual
    ways = usual, re.split(r"\s{2,}", bare.strip()), split(bare, ","), split(bare, BLANKS)
    allowed = ways if bare != line else ways[:2]
    return next((cells for cells in allowed if len(cells) == width), usual)


def find_header(
    top: Mapping[int, str], separator: str, known: Iterable[str]
) -> tuple[int | None, list[str]]:
    """The header's line number and cells, among a table's first lines.

    It is the line with most of the `known` names, or else the last line of text above the numbers
    that is wide enough. A comment counts if it is as wide as the data, since NumPy writes it so.
    """
    rows = {n: split(line, separator) for n, line in top.items() if not is_comment(line)}
    counts = {n: count for n, row in rows.items() if (count := count_numbers(row))}
    usual = Counter(reversed(counts.values())).most_common(1)[0][0] if counts else 1
    start = next((n for n, count in counts.items() if count >= usual), max(top) + 1)
    width = len(rows.get(start, ()))
    names = {heading(name).name for name in known}

    ranked: list[tuple[int, bool, bool, int, int, list[str]]] = []
    for n, line in top.items():
        cells = _headings(line, separator, width)
        if count_numbers(cells) or is_units(cells) or any(cells == other[-1] for other in ranked):
            continue
        matches = len(names & {heading(cell).name for cell in cells})
        if len(cells) < usual and matches < 2:
            fits = False
        elif n in rows:
            fits = n < start or matches > 0
        else:
            fits = n < start and len(cells) == width and (matches > 0 or not names)
        if fits:
            ranked.append((matches, n < start, n in rows, -abs(start - n), n, cells))
    return max(ranked)[-2:] if ranked else (None, [])
