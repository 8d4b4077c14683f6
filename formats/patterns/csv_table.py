"""A far field as a table: θ, φ, and two complex components or just a gain."""

import re
from dataclasses import dataclass

import numpy as np

from ...kernels.feeds.sampled import Basis, Level
from ...kernels.types import Complex, Real
from ..source import Source
from ..table import Table, read_table
from ..text import quoted
from .common import (
    GHZ_IN,
    MAX_SETS,
    VOLTS_IN,
    PatternFile,
    assumed_power,
    on_grid,
    phasors,
    volts_for,
    with_steady_axis,
)
from .ffd import HFSS_POWER_W

ANGLES = {"theta_deg": ["θ"], "phi_deg": ["φ", "ϕ"]}
PAIRS: dict[Basis, tuple[str, str]] = {
    "theta-phi": ("etheta", "ephi"),
    "ludwig3": ("co", "cx"),
    "circular": ("rhcp", "lhcp"),
}
COMPONENTS = {
    "etheta": "r?[ef]?(theta|th|t|θ)",
    "ephi": "r?[ef]?(phi|ph|p|φ)",
    "co": "r?[ef]?(co|copol|copolar|l3x)",
    "cx": "r?[ef]?(cx|cr|cross|crosspol|crosspolar|xp|xpol|l3y)",
    "rhcp": "r?[ef]?(rhcp|rhc|rcp|right)",
    "lhcp": "r?[ef]?(lhcp|lhc|lcp|left)",
}
PARTS = {
    "re": ("re", "real"),
    "im": ("im", "imag", "imaginary"),
    "phase": ("phase", "ph", "ang", "angle", "arg", "deg", "rad"),
    "db": ("db", "dbi"),
    "size": ("mag", "magnitude", "abs", "amp", "amplitude"),
}
PLAIN_UNITS = ("", "db", "dbi", "deg", "rad")
TOTALS: dict[str, Level] = {
    "reali[sz]edgain": "realised gain",
    "gain": "gain",
    "dir|directivity": "directivity",
}


@dataclass(frozen=True)
class _Column:
    """What a heading such as `re(rETheta) [mV]` or `co_phase_deg` says."""

    number: int
    header: str
    subject: str
    part: str | None
    words: tuple[str, ...]

    @property
    def volts(self) -> float | None:
        """In its unit, if that is one of field strength. Volts a metre are taken at 1 m."""
        return VOLTS_IN.get(self.words[-1].removesuffix("/m"))

    def values(self, table: Table) -> Real:
        """In volts if it has such a unit, and a phase in degrees."""
        if not self.volts and self.words[-1] not in PLAIN_UNITS:
            raise table.error(f"the unit of {self.header} is not known: give dBi, V or none")
        values = table.numbers(self.number)
        if self.part == "size" and values.min() < 0:
            message = f"{self.header} is negative: if it is in dB, end its name with _db"
            raise table.error(message, int(values.argmin()))
        return values * (180 / np.pi if "rad" in self.words else self.volts or 1)


def _columns(table: Table) -> list[_Column]:
    columns = []
    known = {word for words in PARTS.values() for word in words}
    for number, (name, unit) in enumerate(zip(table.names, table.units, strict=True)):
        words = (*name.split("_"), unit)
        subject = "".join(word for word in words[:-1] if word not in known)
        part = next((part for part, own in PARTS.items() if set(own) & set(words)), None)
        if name not in ("theta", "phi", "θ", "φ"):
            columns.append(_Column(number, quoted(table.headers[number]), subject, part, words))
    return columns


def _component(table: Table, name: str) -> tuple[Complex, bool] | None:
    """The values, and whether they are volts."""
    own = [column for column in _columns(table) if re.fullmatch(COMPONENTS[name], column.subject)]
    parts = {column.part: column for column in own}
    if not own:
        return None
    if len(parts) < len(own):
        raise table.error(f"several columns could be the same part of {name}: keep one pattern")
    in_volts = any(column.volts or column.subject[:2] == "re" for column in own)
    if "re" in parts and "im" in parts:
        return parts["re"].values(table) + 1j * parts["im"].values(table), in_volts
    if "phase" in parts and (size := parts.get("db") or parts.get("size")):
        phase = parts["phase"].values(table)
        return phasors(size.values(table), phase, size.part == "db"), in_volts
    raise table.error(f"{name} needs the columns {name}_re and {name}_im, or _db and _phase_deg")


def _total_dbi(table: Table) -> tuple[Real, Level]:
    for subject, level in TOTALS.items():
        for column in _columns(table):
            if re.fullmatch(f"(total)?({subject})(total)?", column.subject):
                if column.part != "db":
                    raise table.error(f"{column.header} has no unit: give it in dBi, as gain_dbi")
                return table.numbers(column.number), level
    raise table.error(
        "a pattern needs the columns gain_dbi; or etheta_re, etheta_im, ephi_re and ephi_im; "
        "or the same of co and cx, or of rhcp and lhcp"
    )


def _gain_values(table: Table, notes: list[str]) -> tuple[Complex, Level]:
    """A total gain as a first component, with the phase of a column `phase_deg` if there is one."""
    gains, level = _total_dbi(table)
    phases = [c.values(table) for c in _columns(table) if c.part == "phase" and not c.subject]
    assumed = "pure polarisation is" if phases else "a flat phase and pure polarisation are"
    notes.append(f"the file gives only a gain: {assumed} assumed")
    return np.outer(phasors(gains, phases[0] if phases else 0, True), [1, 0]), level


def _angles(table: Table, notes: list[str]) -> Real:
    """θ and φ (rows, 2) in degrees. A table without φ is one cut."""
    angles = np.zeros((len(table.rows), 2))
    for place, (name, aliases) in enumerate(ANGLES.items()):
        if (column := table.find(name, *aliases)) is None:
            if place == 0:
                raise table.error("a pattern needs a header with theta_deg and phi_deg")
            continue
        unit, values = table.units[column], table.numbers(column)
        if unit not in ("deg", "rad", "") or (not unit and 0 < np.abs(values).max() < 6.3):
            header = quoted(table.headers[column])
            raise table.error(f"{header} may not be in degrees: name it {name} or {name[:-3]}rad")
        notes += [] if unit else ["the angles have no unit: degrees are assumed"]
        angles[:, place] = np.degrees(np.clip(values, -99, 99)) if unit == "rad" else values
    return angles


def _frequencies(table: Table) -> Real:
    """Each row's, in GHz; zero if the table has none."""
    if (column := table.find("frequency_ghz", "freq_ghz")) is None:
        return np.zeros(len(table.rows))
    if table.units[column] not in GHZ_IN:
        raise table.error("the frequency has no unit: name its column frequency_ghz")
    return np.maximum(table.numbers(column), 0) * GHZ_IN[table.units[column]]


def _refuse_misnamed(table: Table, missing: str) -> None:
    """Refuse to take a missing component as zero if an unknown column may hold it."""
    for column in _columns(table):
        known = any(re.fullmatch(spelling, column.subject) for spelling in COMPONENTS.values())
        if column.subject and column.part in ("re", "im", "phase") and not known:
            raise table.error(
                f"there is no {missing}, and {column.header} is not known: "
                f"name that component {missing}, or delete its columns"
            )


def _field_values(table: Table) -> tuple[Complex, Basis, bool] | None:
    for basis, names in PAIRS.items():
        first, second = (_component(table, name) for name in names)
        if given := first or second:
            if basis == "theta-phi" and not (first and second):
                raise table.error("etheta and ephi are needed together: add the other")
            if not (first and second):
                _refuse_misnamed(table, names[1] if first else names[0])
            parts = [part[0] if part else np.zeros(len(table.rows)) for part in (first, second)]
            return np.stack(parts, axis=-1), basis, given[1]
    return None


def read_pattern_csv(source: Source) -> PatternFile:
    table = read_table(source, ANGLES)
    notes: list[str] = []
    angles, frequencies = _angles(table, notes), _frequencies(table)
    level: Level = "gain or directivity"
    if found := _field_values(table):
        values, basis, in_volts = found
    else:
        (values, level), basis, in_volts = _gain_values(table, notes), "ludwig3", False
    if in_volts:
        values, level = values / volts_for(HFSS_POWER_W), "realised gain"
        notes.append(assumed_power(HFSS_POWER_W))
    if len(listed := dict.fromkeys(frequencies.tolist())) > MAX_SETS // 10:
        raise table.error(f"past the limit of {MAX_SETS // 10:,} frequencies: export fewer")
    sets = []
    for ghz in listed:
        own = frequencies == ghz
        field = on_grid(
            angles[own], values[own], basis, level, ghz or None, lambda why: table.error(why, -1)
        )
        sets.append(with_steady_axis(field))
    power = HFSS_POWER_W if in_volts else None
    return PatternFile("CSV pattern", tuple(sets), tuple(dict.fromkeys(notes)), power, bool(found))
