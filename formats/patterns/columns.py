"""What the headings of a pattern's table mean."""

import re
from dataclasses import dataclass

import numpy as np

from ...common.text import quoted
from ...kernels.feeds.sampled import Level
from ...kernels.types import Real
from ..table import Table
from .common import VOLTS_IN

COMPONENTS = {
    "etheta": "theta|th|t|θ",
    "ephi": "phi|ph|p|φ",
    "co": "co|copol|copolar|l3x",
    "cx": "cx|cr|cross|crosspol|crosspolar|xp|xpol|l3y",
    "rhcp": "rhcp|rhc|rcp|right",
    "lhcp": "lhcp|lhc|lcp|left",
}
PARTS = {
    "re": ("re", "real"),
    "im": ("im", "imag", "imaginary"),
    "phase": ("phase", "ph", "ang", "cang", "angle", "arg", "deg", "rad"),
    "db": ("db", "dbi"),
    "size": ("mag", "magnitude", "abs", "amp", "amplitude"),
}
GAINS: dict[Level, str] = {
    "realised gain": "reali[sz]edgain|grlz",
    "gain": "gain",
    "directivity": "dir|directivity",
}
"""From the most useful to the least."""

PLAIN_UNITS = ("", "db", "dbi", "deg", "rad")

_NO_SUBJECT = {"part", *(word for words in PARTS.values() for word in words)}
_HFSS_RATIO = re.compile(r"^'(abs|mag)\(|\[\]'$", re.IGNORECASE)


@dataclass(frozen=True, eq=False)
class Column:
    """What a heading such as `re(rETheta) [mV]`, `dB(GainRHCP)` or `co_phase_deg` says."""

    table: Table
    number: int
    words: tuple[str, ...]
    """Those of its name, and then its unit."""

    @property
    def header(self) -> str:
        return quoted(self.table.headers[self.number])

    @property
    def subject(self) -> str:
        return "".join(word for word in self.words[:-1] if word not in _NO_SUBJECT)

    @property
    def part(self) -> str | None:
        return next((part for part, own in PARTS.items() if set(own) & set(self.words)), None)

    @property
    def volts(self) -> float | None:
        """In its unit, if that is one of field strength. Volts a metre are taken at 1 m."""
        return VOLTS_IN.get(self.words[-1].removesuffix("/m"))

    def is_field_of(self, component: str) -> bool:
        return bool(re.fullmatch(f"r?[ef]?({COMPONENTS[component]})", self.subject))

    def is_gain_of(self, component: str | None, level: Level) -> bool:
        """Whether it holds a gain of this kind: in a component, or else in total."""
        own, gain = COMPONENTS[component] if component else "total|", GAINS[level]
        named = re.fullmatch(f"({gain})({own})|({own})({gain})", self.subject)
        return bool(named) and self.part in ("db", "size", None)

    def values(self) -> Real:
        """In volts if it has such a unit, and a phase in degrees."""
        if not self.volts and self.words[-1] not in PLAIN_UNITS:
            raise self.table.error(f"the unit of {self.header} is not known: give dBi, V or none")
        values = np.clip(self.table.numbers(self.number), -1e30, 1e30)
        if self.part in ("size", None) and values.min() < 0:
            message = f"{self.header} is negative: if it is in dB, end its name with _db"
            raise self.table.error(message, int(values.argmin()))
        return values * (180 / np.pi if "rad" in self.words else self.volts or 1)

    @property
    def has_gain_unit(self) -> bool:
        """Only HFSS's own headings show that a bare number is a ratio of power."""
        return self.part == "db" or bool(_HFSS_RATIO.search(self.header))

    def gains(self) -> Real:
        """As ratios of power."""
        if self.part == "db":
            return 10 ** (np.minimum(self.values(), 400) / 10)
        if not self.has_gain_unit:
            raise self.table.error(f"{self.header} has no unit: give it in dBi, as gain_dbi")
        return self.values()


def field_columns(table: Table) -> list[Column]:
    """All but the angles, whose names are also those of components."""
    return [
        Column(table, number, (*name.split("_"), unit))
        for number, (name, unit) in enumerate(zip(table.names, table.units, strict=True))
        if name not in ("theta", "phi", "θ", "φ", "ϕ", "elevation", "azimuth")
    ]
