"""CST's far-field text export: magnitudes and phases, with no frequency or power."""

import re

import numpy as np

from ...common.source import Source
from ...common.text import quoted
from ...kernels.feeds.sampled import Basis, Level
from ...kernels.types import Complex, Real
from ..cursor import Cursor
from .common import (
    VOLTS_IN,
    PatternFile,
    assumed_power,
    gain_only,
    on_grid,
    phasors,
    volts_for,
    with_steady_axis,
)
from .ffs import CST_POWER_W

HEADER = re.compile(
    r"^[^\n]{0,80}(?:\bAbs\s*\([^\n]{0,200}\bPhase\s*\(|\[deg\. *\][\s\",;]{0,20}Abs\s*\()",
    re.IGNORECASE | re.MULTILINE,
)
MAX_TITLES = 50

POWERS: dict[str, Level] = {"dir.": "directivity", "gain": "gain", "grlz": "realised gain"}
DEGREES = ("deg", "degree", "degrees", "°")
PAIRS: dict[tuple[str, ...], Basis] = {
    ("theta", "phi"): "theta-phi",
    ("horiz", "verti"): "ludwig3",
    ("right", "left"): "circular",
    ("cross", "copol"): "ludwig3",
}
_COLUMN = re.compile(r"([^\[\]]{1,40})\[([^\[\]]{0,20})\]")


def _read_columns(cursor: Cursor) -> list[tuple[str, str]]:
    """Each column's name and unit, in lower case and without blanks."""
    for _ in range(MAX_TITLES):
        if HEADER.match(line := cursor.take("the line of column names")):
            columns = _COLUMN.findall(re.sub(r"[\s\",;#]", "", line.lower()))
            if [name for name, _ in columns[:2]] not in (["theta", "phi"], ["phi", "theta"]):
                raise cursor.error(
                    f"{quoted(line)} is another grid: export with spherical Theta and Phi axes"
                )
            return columns
    raise cursor.error("no line names the columns Theta, Phi, Abs(...) and Phase(...)")


def _find_pair(names: list[str], cursor: Cursor) -> tuple[str, ...]:
    """The components with a magnitude and a phase. A file of one magnitude has none."""
    for pair in PAIRS:
        if all(f"{part}({name})" in names for name in pair for part in ("abs", "phase")):
            return pair
    if sum(name.startswith(("abs(", "phase(")) for name in names) == 1:
        return ()
    raise cursor.error(
        "these components are not known: export Theta/Phi, Ludwig 3 or Left/Right components, "
        "with their phases"
    )


def _check_units(units: dict[str, str], sizes: list[str], cursor: Cursor) -> None:
    for name, unit in units.items():
        if name.startswith(("theta", "phi", "phase(")) and unit.rstrip(".") not in DEGREES:
            raise cursor.error(f"{quoted(name)} is in {quoted(unit)}: export it in degrees")
    if len({units[name] for name in sizes}) > 1:
        raise cursor.error("the two components have different units: export them alike")


def _scale(quantity: str, unit: str, cursor: Cursor) -> tuple[Level, float | None]:
    """The kind of level, and the volts in the unit if it is one of field strength."""
    if quantity in POWERS:
        return POWERS[quantity], None
    if quantity not in ("e", "v"):
        raise cursor.error(
            f"{quoted(quantity)} is no antenna pattern: export the realised gain or the E-pattern"
        )
    volts = VOLTS_IN.get(unit.removeprefix("db").strip("()").removesuffix("/m"))
    return ("realised gain" if volts else "relative"), volts


def _amplitudes(
    size: Real, phase: Real | float, unit: str, of_power: bool, cursor: Cursor
) -> Complex:
    in_db = unit.startswith("db")
    if not in_db and np.any(size < 0):
        raise cursor.error("a magnitude up to here is negative, yet its unit is not dB")
    return phasors(np.sqrt(size) if of_power and not in_db else size, phase, in_db)


def read_cst(source: Source) -> PatternFile:
    """The field in a CST export. Beside two components, the total only names the quantity."""
    cursor = Cursor(source, comments=["---"])
    cursor.allow_infinities()
    columns = _read_columns(cursor)
    names, units = [name for name, _ in columns], dict(columns)
    pair = _find_pair(names, cursor)
    quantity = next((n[4:-1] for n in names if n[:4] == "abs(" and n[4:-1] not in pair), "none")
    sizes, phases = [f"abs({n})" for n in pair or [quantity]], [f"phase({n})" for n in pair]
    unit = units.get(sizes[0], "")
    level, volts = _scale(quantity, unit, cursor)
    _check_units(units, sizes, cursor)

    rows = cursor.rows(None, len(columns))
    groups = ["theta", "phi"], sizes, phases
    angles, size, phase = (rows[:, [names.index(name) for name in group]] for group in groups)
    values = _amplitudes(size, phase if pair else 0, unit, quantity in POWERS, cursor)
    values = values if pair else values * [1, 0]
    # The axial ratio follows from the components.
    known = {"theta", "phi", f"abs({quantity})", *sizes, *phases, *["ax.ratio"] * bool(pair)}
    notes = [f"the column {quoted(name)} is not used" for name in names if name not in known]
    notes += [] if pair else [gain_only(False, angles)]
    if volts:
        values *= volts / volts_for(CST_POWER_W)
        notes.append(assumed_power(CST_POWER_W) + (", at 1 m" if quantity == "e" else ""))
    if "copol" in pair:
        notes.append("the file does not say which way Copol points: y is assumed")
    field = on_grid(angles, values, PAIRS.get(pair, "ludwig3"), level, None, cursor.error)
    field, power = with_steady_axis(field, notes), CST_POWER_W if volts else None
    return PatternFile("CST text", (field,), tuple(notes), power, bool(pair))
