"""A table of excitations: one row for each element of each beam."""

from functools import lru_cache

import numpy as np

from ..common.source import Source
from ..kernels.types import Complex
from .channels import COLUMNS as CHANNEL_COLUMNS
from .channels import DEGREES, SAME, ChannelTable, Column, column_values, has_levels
from .headers import METRES
from .table import LABELS, Table, read_table
from .unread import refuse_unread

COLUMNS = {
    **{name: CHANNEL_COLUMNS[name] for name in ("beam", "element", "phase_deg")},
    "alpha_deg": Column("", DEGREES, -90, 90),
    "beta_deg": Column("", DEGREES, -90, 90),
    "re": Column("real", {"": SAME}, -1e100, 1e100),
    "im": Column("imag imaginary", {"": SAME}, -1e100, 1e100),
    "amplitude_db": Column("amp_db magnitude_db mag_db", {"db": SAME}, -400, 400),
}
LENGTHS = {
    "wl": Column("", {"wl": SAME}, -1e5, 1e5),
    "m": Column("", {unit: (scale, 0.0) for unit, scale in METRES.items()}, -1e5, 1e5),
}
WANTED = {name: column.aliases.split() for name, column in COLUMNS.items()}
PAIRS = (("re", "im"), ("amplitude_db", "phase_deg"), ("alpha_deg", "beta_deg"))

AGREE_WITHIN = 0.02
"""A weight's two forms may differ by this share: enough for rounding to 0.1 dB and 1°."""


def has_weights(table: Table) -> bool:
    """Whether a table is surely one of weights, and no list of positions with further columns."""

    def has(name: str) -> bool:
        at = table.find(name, *WANTED[name])
        return at is not None and table.units[at] in COLUMNS[name].units

    x = table.find("x_wl")
    is_placed = has("element") if x is None else bool(table.units[x])
    has_pair = any(all(map(has, pair)) for pair in PAIRS[:2])
    return is_placed and has_pair and not has_levels(table)


def _places(table: Table) -> dict[str, tuple[int, Column]]:
    """Where each column is. Positions are in wavelengths or in metres."""
    found = {name: (table.find(name, *WANTED[name]), column) for name, column in COLUMNS.items()}
    x, y = table.find("x_wl"), table.find("y_wl")
    unit = "m" if x is not None and table.units[x] in METRES else "wl"
    found |= {f"x_{unit}": (x, LENGTHS[unit]), f"y_{unit}": (y, LENGTHS[unit])}
    places = {name: (at, column) for name, (at, column) in found.items() if at is not None}
    if not {"re", "amplitude_db"} & {*places}:
        raise table.error("the header must name re and im, or amplitude_db and phase_deg")
    for one, other in (*PAIRS, (f"x_{unit}", f"y_{unit}")):
        if (one in places) != (other in places):
            raise table.error(f"the columns {one} and {other} go together: add the missing one")
    if x is None and "element" not in places:
        raise table.error("the header must name x_wl and y_wl, or element")
    return places


def _weights(table: ChannelTable) -> Complex:
    columns = table.columns
    forms = [columns["re"] + 1j * columns["im"]] if "re" in columns else []
    if "amplitude_db" in columns:
        amplitudes = 10 ** (columns["amplitude_db"] / 20)
        forms.append(amplitudes * np.exp(1j * np.radians(columns["phase_deg"])))
    allowed = AGREE_WITHIN * np.abs(forms[0]) + 1e-3 * np.abs(forms[0]).max()
    if (differ := np.abs(forms[0] - forms[-1]) > allowed).any():
        raise table.error(
            "re and im disagree with amplitude_db and phase_deg: delete the pair of columns that "
            "you did not edit",
            differ.argmax(),
        )
    return forms[0]


@lru_cache(maxsize=8)
def read_weights(source: Source) -> tuple[ChannelTable, Complex]:
    """The rows, and each one's complex weight as the file has it."""
    refuse_unread(source)
    table = read_table(source, WANTED | {"x_wl": [], "y_wl": []})
    places = _places(table)
    columns = {name: column_values(table, at, name, kind) for name, (at, kind) in places.items()}
    remarks = table.remarks([at for at, _ in places.values()], LABELS)
    rows = ChannelTable(source, columns, table.lines, remarks.warnings)
    return rows, _weights(rows)
