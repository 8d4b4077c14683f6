"""What a pattern table's columns hold: two complex components, their magnitudes, or a gain."""

import re
from dataclasses import dataclass, field

import numpy as np

from ...common.text import quoted
from ...kernels.feeds.sampled import Basis, Level
from ...kernels.types import Complex, Real, decibels
from ..table import Table
from .common import VOLTS_IN, phase_notes, phasors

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
"""How each kind of gain is spelt, from the most useful to the least."""

PLAIN_UNITS = ("", "db", "dbi", "deg", "rad")

_NO_SUBJECT = {"part", *(word for words in PARTS.values() for word in words)}
_HFSS_RATIO = re.compile(r"^'(abs|mag)\(|\[\]'$", re.IGNORECASE)

PAIRS: dict[Basis, tuple[str, str]] = {
    "theta-phi": ("etheta", "ephi"),
    "ludwig3": ("co", "cx"),
    "circular": ("rhcp", "lhcp"),
}
SAME_GAIN_DB = 0.1


@dataclass(frozen=True, eq=False)
class Column:
    """What a heading such as `re(rETheta) [mV]`, `dB(GainRHCP)` or `co_phase_deg` says."""

    table: Table
    number: int
    words: tuple[str, ...]
    """The words of its name, and then its unit."""

    @property
    def header(self) -> str:
        return quoted(self.table.headers[self.number])

    @property
    def subject(self) -> str:
        return "".join(word for word in self.words[:-1] if word not in _NO_SUBJECT)

    @property
    def part(self) -> str | None:
        return next((part for part, words in PARTS.items() if set(words) & set(self.words)), None)

    @property
    def volts(self) -> float | None:
        """The volts in its unit, if that is a field strength. V/m is taken at 1 m."""
        return VOLTS_IN.get(self.words[-1].removesuffix("/m"))

    def is_field_of(self, component: str) -> bool:
        return bool(re.fullmatch(f"r?[ef]?({COMPONENTS[component]})", self.subject))

    def is_gain_of(self, component: str | None, level: Level) -> bool:
        """Whether it holds a gain of this kind: in a component, or else in total."""
        spellings, gain = COMPONENTS[component] if component else "total|", GAINS[level]
        named = re.fullmatch(f"({gain})({spellings})|({spellings})({gain})", self.subject)
        return bool(named) and self.part in ("db", "size", None)

    def values(self) -> Real:
        """The column's numbers: a field strength in volts, and a phase in degrees."""
        if not self.volts and self.words[-1] not in PLAIN_UNITS:
            raise self.table.error(f"the unit of {self.header} is not known: give dBi, V or none")
        values = np.clip(self.table.numbers(self.number), -1e30, 1e30)
        if self.part in ("size", None) and values.min() < 0:
            message = f"{self.header} is negative: if it is in dB, end its name with _db"
            raise self.table.error(message, int(values.argmin()))
        return values * (180 / np.pi if "rad" in self.words else self.volts or 1)

    @property
    def has_gain_unit(self) -> bool:
        """Whether it is surely in dB or a ratio of power. Only HFSS's headings show a ratio."""
        return self.part == "db" or bool(_HFSS_RATIO.search(self.header))

    def gains(self) -> Real:
        """The column's numbers as ratios of power."""
        if self.part == "db":
            return 10 ** (np.minimum(self.values(), 400) / 10)
        if not self.has_gain_unit:
            raise self.table.error(f"{self.header} has no unit: give it in dBi, as gain_dbi")
        return self.values()


def field_columns(table: Table) -> list[Column]:
    """The columns that may hold a field. The angles are left out: components share their names."""
    return [
        Column(table, number, (*name.split("_"), unit))
        for number, (name, unit) in enumerate(zip(table.names, table.units, strict=True))
        if name not in ("theta", "phi", "θ", "φ", "ϕ", "elevation", "azimuth")
    ]


@dataclass(eq=False)
class Reading:
    """A component (rows,) or a pair (rows, 2), and the columns that it comes from."""

    values: Complex
    used: list[Column]
    phased: bool
    level: Level = "gain or directivity"
    in_volts: bool = False
    basis: Basis | None = None
    """The pair's basis; None for a total gain, which stands in the first component."""
    notes: list[str] = field(default_factory=list)

    @property
    def power(self) -> Real:
        return np.abs(self.values) ** 2


def _gain(columns: list[Column], component: str | None) -> tuple[Column, Level] | None:
    found = ((c, level) for level in GAINS for c in columns if c.is_gain_of(component, level))
    return next(found, None)


def _with_phase(reading: Reading, phase: Column | None) -> Reading:
    if phase:
        degrees = phase.values()
        turn = phasors(np.ones(len(degrees)), degrees, False)
        reading.values, reading.phased = (reading.values.T * turn).T, True
        reading.used.append(phase)
        if not {"deg", "rad"} & set(phase.words):
            reading.notes += phase_notes(phase.header, degrees)
    return reading


def _bare_phase(columns: list[Column]) -> Column | None:
    return next((c for c in columns if c.part == "phase" and not c.subject), None)


def _in_volts(table: Table, sizes: list[Column]) -> bool:
    if len({column.volts is None for column in sizes}) > 1:
        raise table.error(f"only one of {sizes[0].header} and {sizes[1].header} has a unit")
    return bool(sizes[0].volts or sizes[0].subject[:2] == "re")


def _component(table: Table, columns: list[Column], name: str) -> Reading | None:
    matching = [column for column in columns if column.is_field_of(name)]
    parts = {column.part: column for column in matching}
    if len(parts) < len(matching):
        raise table.error(f"several columns could be the same part of {name}: keep one pattern")
    if "re" in parts and "im" in parts:
        used = [parts["re"], parts["im"]]
        values = used[0].values() + 1j * used[1].values()
        return Reading(values, used, True, in_volts=_in_volts(table, used))
    if size := parts.get("db") or parts.get("size"):
        values = phasors(size.values(), 0, size.part == "db")
        reading = Reading(values, [size], False, in_volts=_in_volts(table, [size]))
    elif gain := _gain([column for column in columns if column.has_gain_unit], name):
        reading = Reading(np.sqrt(gain[0].gains()) + 0j, [gain[0]], False, gain[1])
    elif matching:
        raise table.error(
            f"{name} needs the columns {name}_re and {name}_im, or _db and _phase_deg"
        )
    else:
        return None
    return _with_phase(reading, parts.get("phase"))


def _missing(table: Table, columns: list[Column], name: str, given: Reading) -> Reading:
    """The component that has no column: what is left of a total gain, or else zero."""
    for column in columns:
        known = any(map(column.is_field_of, COMPONENTS))
        if given.phased and column.subject and column.part in ("re", "im", "phase") and not known:
            raise table.error(
                f"there is no {name}, and {column.header} is not known: "
                f"name that component {name}, or delete its columns"
            )
    rest = Reading(0 * given.values, [], True, given.level, given.in_volts)
    if (total := _gain(columns, None)) and total[1] == given.level:
        rest.values = np.sqrt(np.maximum(total[0].gains() - given.power, 0)) + 0j
        rest.phased = False
    else:
        rest.notes.append(f"the file has no {name}: it is taken as zero")
    return rest


def _pair(table: Table, columns: list[Column], basis: Basis) -> Reading | None:
    names = PAIRS[basis]
    first, second = (_component(table, columns, name) for name in names)
    if not (given := first or second):
        return None
    if not (first and second):
        if basis == "theta-phi":
            if given.phased:
                raise table.error("etheta and ephi are needed together: add the other")
            return None
        given = given if given.phased else _with_phase(given, _bare_phase(columns))
    first = first or _missing(table, columns, names[0], given)
    second = second or _missing(table, columns, names[1], given)
    if (first.level, first.in_volts) != (second.level, second.in_volts):
        raise table.error(f"{' and '.join(names)} are different quantities: export them alike")
    values, used = np.stack([first.values, second.values], axis=-1), first.used + second.used
    phased, notes = first.phased and second.phased, first.notes + second.notes
    if not phased and basis == "theta-phi":
        # Without their signs, Eθ and Eφ do not show the polarisation.
        total = np.outer(np.linalg.norm(values, axis=-1), [1 + 0j, 0])
        sizes = [column for column in used if column.part != "phase"]
        return Reading(total, sizes, False, first.level, first.in_volts)
    reading = Reading(values, used, phased, first.level, first.in_volts, basis, notes)
    has_phase = any(column.part in ("re", "phase") for column in used)
    if not has_phase and (both := _bare_phase(columns)):
        notes.append(f"{both.header} is taken as the phase of both {' and '.join(names)}")
        return _with_phase(reading, both)
    if not phased:
        flat = [name for name, part in zip(names, (first, second), strict=True) if not part.phased]
        notes.append(f"the file gives no phase of {' and '.join(flat)}: a flat one is assumed")
    return reading


def _merit(reading: Reading) -> tuple[bool, bool, float]:
    """A reading's rank: by having phases, and then by purity, which loses least without them."""
    shares = reading.power.sum(axis=0)
    purity = 0 if reading.phased else shares.max() / (shares.sum() or 1)
    return reading.phased, reading.basis is not None, purity


def read_field(table: Table, columns: list[Column]) -> Reading:
    """The fullest account of the field that the `columns` give."""
    pairs: list[Reading] = []
    for basis in PAIRS:
        if not any(pair.phased for pair in pairs) and (pair := _pair(table, columns, basis)):
            pairs.append(pair)
    best, total = max(pairs, key=_merit, default=None), _gain(columns, None)
    if total and not (best and best.basis):
        gain, level = total
        best = Reading(np.outer(np.sqrt(gain.gains()), [1 + 0j, 0]), [gain], False, level)
    if best is None:
        raise table.error(
            "a pattern needs the columns gain_dbi; or etheta_re, etheta_im, ephi_re and ephi_im; "
            "or the same of co and cx, or of rhcp and lhcp"
        )
    return best if best.basis else _with_phase(best, _bare_phase(columns))


def check_total(reading: Reading, columns: list[Column]) -> None:
    """Compare the components with a total gain in dB, if the table has one as well."""
    total = _gain(columns, None)
    if total and reading.basis and total[0].part == "db":
        reading.used.append(total[0])
        stated, found = decibels(total[0].gains().max()), decibels(reading.power.sum(-1).max())
        if abs(stated - found) > SAME_GAIN_DB:
            reading.notes.append(
                f"{total[0].header} peaks at {stated:.2f} dBi, but the components, which are "
                f"used, at {found:.2f} dBi"
            )
