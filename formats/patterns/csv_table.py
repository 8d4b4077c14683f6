"""A far field as a table: θ, φ, perhaps a frequency, and the columns of the field.

HFSS's reports have a column for each trace. They are first unpivoted, to a row for each sample.
"""

import re
from collections import defaultdict
from dataclasses import replace

import numpy as np

from ...common.source import Source
from ...common.text import quoted
from ...kernels.types import Real
from ..headers import heading
from ..table import Table, read_table
from .common import (
    GHZ_IN,
    MAX_SETS,
    PatternFile,
    assumed_power,
    gain_only,
    on_grid,
    volts_for,
    with_steady_axis,
)
from .components import check_total, field_columns, read_field
from .ffd import HFSS_POWER_W

SWEPT = ("freq", "phi", "theta")

_TRACE = re.compile(r"(.*?) - (.*=.*)")
_SETTING = re.compile(r"([\w$]+)='([^']*)'")
_QUANTITY = re.compile(r"(.*?)\s*([a-zA-Z]*)")

Trace = tuple[tuple[str, str, str], ...]
"""The name, number and unit of each swept variable."""

ANGLES = {"theta_deg": ["θ"], "phi_deg": ["φ", "ϕ"]}
MVG_HEADING = re.compile(r"\bE\(?(?:Theta|Phi)\)? ?\. Real part", re.IGNORECASE)
MVG_ANGLES = ("elevation", "azimuth")
"""MVG's (Satimo's) exports may call θ and φ so. They give radians and hertz, and no units."""


def _traces(table: Table) -> dict[Trace, dict[str, int]]:
    """Each trace's columns by quantity, from headings such as `dB(GainTotal) [] - Phi='0deg'`."""
    traces: dict[Trace, dict[str, int]] = defaultdict(dict)
    for column, header in enumerate(table.headers):
        if not (found := _TRACE.fullmatch(header[:1000])):
            continue
        trace = tuple(
            (name.lower(), parts[1], parts[2])
            for name, value in _SETTING.findall(found[2])
            if name.lower() in SWEPT and (parts := _QUANTITY.fullmatch(value))
        )
        if traces[trace].setdefault(found[1], column) != column:
            raise table.error(
                f"several columns hold {quoted(found[1])} for one direction and frequency: "
                "export one variation of the design"
            )
    return traces


def unpivoted(table: Table) -> Table:
    """The table with the traces one below the other. Any other table is left as it is."""
    if not (traces := _traces(table)):
        return table
    layouts = {
        (tuple(f"{n} [{u}]" for n, _, u in key), tuple(sorted(columns)))
        for key, columns in traces.items()
    }
    if len(layouts) > 1:
        raise table.error("the traces differ in their quantities or units: export them alike")
    variables, quantities = layouts.pop()
    taken = {column for columns in traces.values() for column in columns.values()}
    shared = [column for column in range(len(table.headers)) if column not in taken]
    rows: list[list[str]] = []
    for trace, columns in traces.items():
        cells = [table.texts(column) for column in (*shared, *map(columns.__getitem__, quantities))]
        rows += [[*row, *(number for _, number, _ in trace)] for row in zip(*cells, strict=True)]
    added = [*quantities, *variables]
    return replace(
        table,
        headers=(*(table.headers[column] for column in shared), *added),
        names=(*(table.names[column] for column in shared), *(heading(h).name for h in added)),
        units=(*(table.units[column] for column in shared), *(heading(h).unit for h in added)),
        rows=rows,
        lines=np.tile(table.lines, len(traces)),
    )


def _angle(table: Table, column: int | None, name: str, mvg: bool, notes: list[str]) -> Real:
    """Each row's θ or φ in degrees. A table without φ is one cut."""
    if column is None:
        return np.zeros(len(table.rows))
    unit, values = table.units[column], table.numbers(column)
    header, small = quoted(table.headers[column]), np.abs(values).max() < 6.3
    if table.names[column] in MVG_ANGLES:
        notes.append(f"{header} is taken as {name.removesuffix('_deg')}, as MVG's ranges mean it")
    if not unit and (mvg or not small or not values.any()):
        unit = "rad" if mvg and small else "deg"
        notes.append(
            f"the angles have no unit: {'radians' if unit == 'rad' else 'degrees'} are assumed"
        )
    if unit not in ("deg", "rad"):
        raise table.error(f"{header} may not be in degrees: name it {name} or {name[:-3]}rad")
    return np.degrees(np.clip(values, -99, 99)) if unit == "rad" else values


def _frequencies(table: Table, column: int | None, mvg: bool) -> Real:
    """Each row's frequency in GHz; zero if the table has none."""
    if column is None:
        return np.zeros(len(table.rows))
    values = table.numbers(column)
    unit = table.units[column] or ("hz" if mvg and values.min() > 1e6 else "")
    if unit not in GHZ_IN:
        raise table.error("the frequency has no unit: name its column frequency_ghz")
    if values.min() < 0 or values.max() > 1e30:
        row = int(np.argmax((values < 0) | (values > 1e30)))
        raise table.error(f"{values[row]:g} is no frequency: mend the row", row)
    return values * GHZ_IN[unit]


def read_pattern_csv(source: Source) -> PatternFile:
    table = unpivoted(read_table(source, ANGLES))
    mvg = any(map(MVG_HEADING.search, table.headers))
    theta, phi = (
        table.find(name, *aliases, *[mvg_name] * mvg)
        for (name, aliases), mvg_name in zip(ANGLES.items(), MVG_ANGLES, strict=True)
    )
    if theta is None:
        raise table.error("a pattern needs a header with theta_deg and phi_deg")
    notes: list[str] = []
    angles = np.column_stack(
        [_angle(table, *axis, mvg, notes) for axis in zip((theta, phi), ANGLES, strict=True)]
    )
    frequency = table.find("frequency_ghz", "freq_ghz")
    frequencies = _frequencies(table, frequency, mvg)
    if len(listed := dict.fromkeys(frequencies.tolist())) > MAX_SETS // 10:
        raise table.error(f"past the limit of {MAX_SETS // 10:,} frequencies: export fewer")

    columns = field_columns(table)
    field = read_field(table, columns)
    if field.in_volts:
        field.values, field.level = field.values / volts_for(HFSS_POWER_W), "realised gain"
        notes.append(assumed_power(HFSS_POWER_W))
    check_total(field, columns)
    if not field.basis:
        notes.append(gain_only(field.phased, angles))
    remarks = table.remarks({theta, phi, frequency, *(column.number for column in field.used)})
    notes += [*field.notes, *remarks.warnings]

    sets = []
    for ghz in listed:
        rows, basis = frequencies == ghz, field.basis or "ludwig3"
        samples = angles[rows], field.values[rows], basis, field.level, ghz or None
        sets.append(with_steady_axis(on_grid(*samples, lambda why: table.error(why, -1)), notes))
    power = HFSS_POWER_W if field.in_volts else None
    said, polarised = tuple(dict.fromkeys(notes)), field.basis is not None
    return PatternFile("CSV pattern", tuple(sets), said, power, polarised, remarks.notes)
