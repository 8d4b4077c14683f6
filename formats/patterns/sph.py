"""TICRA .sph: a far field as the coefficients of spherical waves.

They are Hansen's Q over √(8π), and so for exp(−iωt), unlike TICRA's other files.
"""

import re
from typing import NamedTuple

import numpy as np

from ...common.source import Source
from ...common.text import parse_number
from ...kernels.feeds.sampled import Level, SampledField
from ...kernels.feeds.spherical_waves import MAX_DEGREE, far_field
from ...kernels.types import Complex
from ..cursor import Cursor, numbers_in
from .common import PatternFile, complex_pairs, frequency_in

MAX_SAMPLES = 6_000_000
SAMPLES_PER_PERIOD = 8
"""The samples in one period of the highest harmonic, in θ and in φ."""

PLAUSIBLE_SHARES = (0.1, 1.1)
"""TICRA's source has 4π W. Other programs write the waves for whatever power the model had."""

_BRACKETED = re.compile(r"\[([kmg]?hz)\]\s*:?\s*(\S{1,30})", re.IGNORECASE)


class _Expansion(NamedTuple):
    coefficients: Complex
    frequency_ghz: float | None
    notes: list[str]

    @property
    def shape(self) -> tuple[int, int]:
        """The numbers of θ and φ at which the field is sampled."""
        degrees, orders = len(self.coefficients), self.coefficients.shape[1] // 2
        half_turns = -(-SAMPLES_PER_PERIOD * degrees // 360)
        return 180 * half_turns + 1, max(72, SAMPLES_PER_PERIOD * (orders + 1))


def _text_lines(cursor: Cursor, most: int, ends: tuple[int, ...]) -> list[str]:
    """Up to `most` lines, before one of as many numbers as `ends`. Blank lines do not count."""
    lines: list[str] = []
    while len(lines) < most and not numbers_in(cursor.peek(), ends):
        lines.append(cursor.take("the end of a header"))
    return lines


def _header_notes(lines: list[str]) -> list[str]:
    for line in lines:
        words = re.findall(r"[-+.\deE]+", line.partition("=")[2])
        if "rotation angles" in line.lower() and any(map(parse_number, words)):
            return ["the waves' own axes are taken as the element's; their rotation is not applied"]
    return []


def _read_expansion(cursor: Cursor) -> _Expansion:
    lines = _text_lines(cursor, 2, (4, 5))
    nmax, mmax = cursor.numbers("NTHE NPHI NMAX MMAX", 4, 5)[2:4]
    degrees, orders = cursor.count(nmax, "NMAX"), cursor.count(mmax, "MMAX", minimum=0)
    if not orders <= degrees <= MAX_DEGREE:
        raise cursor.error(f"NMAX must be from MMAX to the limit of {MAX_DEGREE:,}, not {degrees}")
    cursor.count(degrees * orders, "NMAX × MMAX", minimum=0)
    lines += _text_lines(cursor, 8, (2,))
    coefficients = np.zeros((degrees, 2 * orders + 1, 2), dtype=complex)
    stated, found = np.zeros((2, orders + 1))
    for m in range(orders + 1):
        order, stated[m] = cursor.numbers(f"the order m = {m} and its power", 2)
        if order != m or not 0 <= stated[m] < 1e30:
            raise cursor.error(f"expected the order m = {m} and its power: check the file")
        columns = [orders - m, orders + m] if m else [orders]
        first = max(m, 1) - 1
        waves = complex_pairs(cursor.rows((degrees - first) * len(columns), 4), cursor.error)
        coefficients[first:, columns] = waves.reshape(-1, len(columns), 2)
        found[m] = np.sum(np.abs(waves) ** 2)
    notes = _header_notes(lines)
    misfit = np.abs(stated * found.sum() - found * stated.sum()).max()
    if misfit > 0.01 * stated.sum() * found.sum():
        notes.append("the coefficients do not add up to the powers that the file states: check it")
    frequency = frequency_in(_BRACKETED.sub(r" \2 \1 ", " ".join(lines)))
    return _Expansion(coefficients, frequency, notes)


def _sampled(expansion: _Expansion) -> SampledField:
    thetas, phis = expansion.shape
    axes = np.linspace(0, np.pi, thetas), np.arange(phis) * 2 * np.pi / phis
    share = np.sum(np.abs(expansion.coefficients) ** 2)
    absolute = PLAUSIBLE_SHARES[0] < share < PLAUSIBLE_SHARES[1]
    level: Level = "gain or directivity" if absolute else "relative"
    values = far_field(expansion.coefficients, *axes)
    return SampledField("theta-phi", axes, values, "theta-phi", level, expansion.frequency_ghz)


def read_sph(source: Source) -> PatternFile:
    """Every field in a .sph file, in which each frequency repeats the whole header."""
    cursor = Cursor(source)
    expansions: list[_Expansion] = []
    samples = 0
    while cursor.peek() or not expansions:
        expansions.append(_read_expansion(cursor))
        samples += int(np.prod(expansions[-1].shape))
        if samples > MAX_SAMPLES:
            raise cursor.error(
                f"the waves up to here need more than the limit of {MAX_SAMPLES:,} samples: "
                "export fewer frequencies or modes"
            )
    notes = dict.fromkeys(note for expansion in expansions for note in expansion.notes)
    return PatternFile("TICRA .sph", tuple(map(_sampled, expansions)), tuple(notes))
