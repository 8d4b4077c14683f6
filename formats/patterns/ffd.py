"""HFSS .ffd: a far field in volts."""

import re

import numpy as np

from ...common.source import Source
from ...common.text import parse_number, quoted
from ...kernels.feeds.sampled import SampledField
from ..cursor import Cursor
from .common import (
    MAX_SETS,
    PatternFile,
    angle_axis,
    assumed_power,
    complex_pairs,
    frequency_in,
    volts_for,
)

HFSS_POWER_W = 1.0

_KEYED = re.compile(r"(freq[a-z]*)[\s,;:=]*(.*?)[,;]*", re.IGNORECASE)


def _read_range(cursor: Cursor, angle: str) -> tuple[float, float, int]:
    start, stop, size = cursor.numbers(f"the start, stop and count of {angle}", 3)
    count = cursor.count(size, f"the count of {angle}")
    angle_axis(np.array([start, stop][:count]), cursor.error)
    return start, stop, count


def _keyed_number(cursor: Cursor, what: str) -> float:
    """The number of `Frequencies 3`, or the hertz of `Frequency 1e9`."""
    keyed = _KEYED.fullmatch(line := cursor.take(what))
    ghz = frequency_in(line)
    value = 1e9 * ghz if ghz else keyed and parse_number(keyed[2].replace(",", "."))
    if not keyed or value is None or value < 0:
        raise cursor.error(f"expected {what}, not {quoted(line)}; check the header's counts")
    return value


def read_ffd(source: Source) -> PatternFile:
    cursor = Cursor(source, comments=["#", "//"])
    theta, phi = _read_range(cursor, "θ"), _read_range(cursor, "φ")
    count, first = 1, _KEYED.fullmatch(cursor.peek())
    # Some writers spell the count's key like a block's; no antenna works at so few hertz.
    if first and (first[1].lower() == "frequencies" or (parse_number(first[2]) or 1e9) <= MAX_SETS):
        count = cursor.count(_keyed_number(cursor, "'Frequencies N'"), "the number of frequencies")
    if count > MAX_SETS:
        raise cursor.error(f"past the limit of {MAX_SETS:,} frequencies: export fewer")
    sets = []
    for _ in range(count):
        labelled = count > 1 or _KEYED.fullmatch(cursor.peek())
        ghz = _keyed_number(cursor, "'Frequency' in hertz") / 1e9 if labelled else None
        volts = complex_pairs(cursor.rows(theta[2] * phi[2], 4), cursor.error)
        values = volts.reshape(theta[2], phi[2], 2) / volts_for(HFSS_POWER_W)
        thetas, phis = (angle_axis(np.linspace(*span), cursor.error) for span in (theta, phi))
        axes = thetas, phis
        sets.append(SampledField("theta-phi", axes, values, "theta-phi", frequency_ghz=ghz or None))
    cursor.finish()
    return PatternFile("HFSS .ffd", tuple(sets), (assumed_power(HFSS_POWER_W),), HFSS_POWER_W)
