"""How commands print: strict JSON, and plain aligned tables that read as well in a log."""

import json
import math
import re
import shlex
import sys
from collections.abc import Iterable, Iterator, Sequence
from typing import Any

from ..common.progress import counted, stage

SHOWN_UNITS = {"1": "", "wavelength": "λ", "wavelength^2": "λ²", "degree": "°"}
ROWS_AT_ONCE = 100


def _strict(value: Any) -> Any:
    if hasattr(value, "tolist"):
        value = value.tolist()
    if isinstance(value, dict):
        return {key: _strict(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_strict(item) for item in value]
    return None if isinstance(value, float) and not math.isfinite(value) else value


def _json(value: Any) -> str:
    try:
        return json.dumps(value, allow_nan=False)
    except (TypeError, ValueError):
        return json.dumps(_strict(value), allow_nan=False)


def _json_pieces(value: Any) -> Iterator[str]:
    """Encode long lists in parts, since one call would hold back the progress and Ctrl-C."""
    if isinstance(value, dict) and value and all(isinstance(key, str) for key in value):
        for number, (key, item) in enumerate(value.items()):
            yield f"{', ' if number else '{'}{_json(key)}: "
            yield from _json_pieces(item)
        yield "}"
    elif isinstance(value, list) and len(value) > ROWS_AT_ONCE:
        for start in counted(range(0, len(value), ROWS_AT_ONCE)):
            yield (", " if start else "[") + _json(value[start : start + ROWS_AT_ONCE])[1:-1]
        yield "]"
    else:
        yield _json(value)


def print_json(value: Any) -> None:
    """Print strict JSON, in which NumPy values are plain ones and NaN is null."""
    with stage("Writing JSON"):
        pieces = list(_json_pieces(value))
    print(*pieces, sep="")


def shown(value: Any, unit: str = "1") -> str:
    """A value as a person reads it: decibels to 0.01, other numbers to four figures."""
    if value is None or (isinstance(value, float) and math.isnan(value)):
        return "-"
    if not isinstance(value, float):
        # Control characters in a user's text could drive the terminal.
        return re.sub(r"[\x00-\x1f\x7f-\x9f]", " ", str(value))
    if unit.startswith("dB"):
        return f"{value:.2f}"
    return f"{value:.0f}" if 1e4 <= abs(value) < 1e9 else f"{value:.4g}"


def shell_word(path: object) -> str:
    """A path as one word of a command, for this system's shell."""
    text = str(path)
    if sys.platform == "win32":
        return shown(text if re.fullmatch(r"[\w.:\\/-]+", text) else f'"{text}"')
    return shown(shlex.quote(text))


def print_table(rows: Iterable[Sequence[Any]], header: Sequence[str] = ()) -> None:
    """Print indented columns, each as wide as its longest cell."""
    cells = [[shown(cell) for cell in row] for row in ([header, *rows] if header else rows)]
    widths = [max(map(len, column)) for column in zip(*cells, strict=True)]
    for row in cells:
        print("  " + "  ".join(map(str.ljust, row, widths)).rstrip())


def with_unit(value: Any, unit: str) -> str:
    symbol = SHOWN_UNITS.get(unit, unit)
    return f"{shown(value, unit)}{'' if symbol in ('', '°') else ' '}{symbol}"
