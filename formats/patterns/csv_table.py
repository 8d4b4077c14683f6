"""A far field as a table: θ, φ, and two complex components or just a gain."""

import re
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ...kernels.arrays import Complex, Real
from ...kernels.feeds.sampled import Basis, Level, SampledField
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
    real_columns,
    rows_text,
    theta_fastest,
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
    "cx": "r?[ef]?(cx|cr|cross|crosspol|crosspolar|xpol|l3y)",
    "rhcp": "r?[ef]?(rhcp|rhc|right)",
    "lhcp": "r?[ef]?(lhcp|lhc|left)",
}
PARTS = {
    "re": ("re", "real"),
    "im": ("im", "imag", "imaginary"),
    "phase": ("phase", "ph", "ang", "angle", "arg", "deg", "rad"),
    "db": ("db", "dbi"),
    "size": ("mag", "magnitude", "abs", "amp", "amplitude"),
}
TOTALS: dict[str, Level] = {
    "reali[sz]edgain": "realised gain",
    "gain": "gain",
    "dir|directivity": "directivity",
}


@dataclass(frozen=True)
class _Column:
    """What a heading such as `re(rETheta) [mV]` or `co_phase_deg` says."""

    number: int
    subject: str
    part: str | None
    words: tuple[str, ...]


def _columns(table: Table) -> list[_Column]:
    columns = []
    known = {word for words in PARTS.values() for word in words}
    for number, (name, unit) in enumerate(zip(table.names, table.units, strict=True)):
        words = (*name.split("_"), unit)
        subject = "".join(word for word in words[:-1] if word not in known)
        part = next((part for part, own in PARTS.items() if set(own) & set(words)), None)
        if name not in ("theta", "phi", "θ", "φ"):
            columns.append(_Column(number, subject, part, words))
    return columns


def _component(table: Table, name: str) -> tuple[Complex, bool] | None:
    """The values, and whether they are volts."""
    own = [column for column in _columns(table) if re.fullmatch(COMPONENTS[name], column.subject)]
    parts = {column.part: column for column in own}
    if not own:
        return None
    if len(parts) < len(own):
        raise table.error(f"several columns could be the same part of {name}: keep one pattern")

    def numbers(part: str) -> Real:
        return table.numbers(parts[part].number) * VOLTS_IN.get(parts[part].words[-1], 1)

    in_volts = any(column.words[-1] in VOLTS_IN or column.subject[:2] == "re" for column in own)
    if "re" in parts and "im" in parts:
        return numbers("re") + 1j * numbers("im"), in_volts
    if "phase" in parts and (size := next((p for p in ("db", "size") if p in parts), None)):
        phase = numbers("phase") * (180 / np.pi if "rad" in parts["phase"].words else 1)
        return phasors(numbers(size), phase, size == "db"), in_volts
    raise table.error(f"{name} needs the columns {name}_re and {name}_im, or _db and _phase_deg")


def _total(table: Table) -> tuple[Complex, Level]:
    for subject, level in TOTALS.items():
        for column in _columns(table):
            if re.fullmatch(f"(total)?({subject})(total)?", column.subject):
                if column.part != "db":
                    header = quoted(table.headers[column.number])
                    raise table.error(f"{header} has no unit: give it in dBi, as gain_dbi")
                return phasors(table.numbers(column.number), 0, True), level
    raise table.error(
        "a pattern needs the columns gain_dbi; or etheta_re, etheta_im, ephi_re and ephi_im; "
        "or the same of co and cx, or of rhcp and lhcp"
    )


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


def _field_values(table: Table) -> tuple[Complex, Basis, bool] | None:
    for basis, names in PAIRS.items():
        first, second = (_component(table, name) for name in names)
        if given := first or second:
            if basis == "theta-phi" and not (first and second):
                raise table.error("etheta and ephi are needed together: add the other")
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
        gains, level = _total(table)
        values, basis, in_volts = np.outer(gains, [1, 0]), "ludwig3", False
        notes.append("the file gives only a gain: a flat phase and pure polarisation are assumed")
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


def pattern_csv_text(sets: Sequence[SampledField]) -> str:
    """Fields on theta-phi grids, in the first one's basis."""
    basis, labelled = sets[0].basis, all(field.frequency_ghz for field in sets)
    if len(sets) > 1 and not labelled:
        raise ValueError("several fields in one table need their frequencies")
    names = [*ANGLES, *(f"{name}_{part}" for name in PAIRS[basis] for part in ("re", "im"))]
    parts = [",".join(["frequency_ghz"] * labelled + names) + "\n"]
    for field in sets:
        theta, phi, values = theta_fastest(field.in_basis(basis))
        frequency = [np.full(len(theta), field.frequency_ghz)] * labelled
        parts.append(rows_text(*frequency, theta, phi, real_columns(values), separator=","))
    return "".join(parts)
