"""`focalis inspect`: how a file is read, and what is assumed."""

import argparse
from pathlib import Path
from typing import Any

from ...studies.inputs.inspection import inspect_file
from ..terminal import print_json, print_table, shown

MAX_LISTED = 30


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "file",
        type=Path,
        metavar="FILE",
        help="a pattern, surface, outline, positions or weights file",
    )
    parser.add_argument("--json", action="store_true", help="print the full result as JSON")


def _brief(key: str, value: Any) -> str:
    if isinstance(value, dict):
        return ", ".join(f"{name} {_brief(name, item)}" for name, item in value.items())
    if isinstance(value, list | tuple):
        more = f", and {len(value) - 6} more" if len(value) > 6 else ""
        return ", ".join(_brief(key, item) for item in value[:6]) + more
    return shown(value, "dB" if key.endswith(("_db", "_dbi")) else "1")


def _is_table(value: Any) -> bool:
    return isinstance(value, list) and bool(value) and isinstance(value[0], dict)


def _print_rows(title: str, rows: list[dict[str, Any]]) -> None:
    """Print a table of the columns in which the rows differ."""
    keys = [key for key in rows[0] if any(row.get(key) != rows[0][key] for row in rows)]
    keys = keys or list(rows[0])
    print(f"{title}:")
    print_table(([_brief(key, row.get(key)) for key in keys] for row in rows[:MAX_LISTED]), keys)
    if len(rows) > MAX_LISTED:
        print(f"  and {len(rows) - MAX_LISTED} more, which --json lists")


def main(args: argparse.Namespace) -> None:
    found = inspect_file(args.file)
    if args.json:
        print_json(found)
        return
    notes = found.pop("notes")
    print(shown(f"{found.pop('file')}: {found.pop('kind')}, {found.pop('format')}"))
    if len(found.get("sets", ())) == 1:
        del found["sets"]
    print_table(
        (key, _brief(key, value))
        for key, value in found.items()
        if value not in (None, []) and not _is_table(value)
    )
    for key in filter(lambda key: _is_table(found[key]), found):
        _print_rows(key, found[key])
    for note in notes:
        print(f"note: {shown(note)}")
