"""HFSS's reports with a column for each trace, as tables with a row for each sample."""

import re
from collections import defaultdict
from dataclasses import replace

import numpy as np

from ...common.text import quoted
from ..headers import heading
from ..table import Table

SWEPT = ("freq", "phi", "theta")

_TRACE = re.compile(r"(.*?) - (.*=.*)")
_SETTING = re.compile(r"([\w$]+)='([^']*)'")
_QUANTITY = re.compile(r"(.*?)\s*([a-zA-Z]*)")

Trace = tuple[tuple[str, str, str], ...]
"""The name, number and unit of each swept variable."""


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
        (tuple(f"{n} [{u}]" for n, _, u in key), tuple(sorted(own))) for key, own in traces.items()
    }
    if len(layouts) > 1:
        raise table.error("the traces differ in their quantities or units: export them alike")
    variables, quantities = layouts.pop()
    taken = {column for own in traces.values() for column in own.values()}
    shared = [column for column in range(len(table.headers)) if column not in taken]
    rows: list[list[str]] = []
    for trace, own in traces.items():
        cells = [table.texts(column) for column in (*shared, *map(own.__getitem__, quantities))]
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
