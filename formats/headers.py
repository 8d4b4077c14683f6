"""A column's heading as a name and a unit, however it is spelt."""

import re
from typing import NamedTuple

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

_BRACKETS = re.compile(r"(.*?)\s*(?:\[([^\[\]]*)\]|\(([^()]*)\))")
_WORD = re.compile(r"[^\W_]+|°")


class Heading(NamedTuple):
    """`X (millimetres)` is the name "x" and the unit "mm". No unit is ""."""

    name: str
    unit: str


def unit_named(text: str) -> str | None:
    """The unit that `text` spells, or None."""
    return UNITS.get(text.casefold().strip(" .[]()"))


def heading(text: str) -> Heading:
    """Names are in lower case with words joined by "_". What square brackets hold is a unit."""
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
