"""A study's tables as TOML gives them, before they are checked."""

from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

Tables = Mapping[str, Any]

NOT_FILES = ("name",)
"""Keys whose text could equal a file's name by chance."""


def plain_tables(value: Any) -> Any:
    """Tables as TOML would give them, from a caller's paths, tuples and NumPy values."""
    if isinstance(value, Mapping):
        return {key: plain_tables(item) for key, item in value.items() if item is not None}
    if isinstance(value, list | tuple | range):
        return [plain_tables(item) for item in value]
    if isinstance(value, Path):
        return str(value)
    return value.tolist() if hasattr(value, "tolist") else value


def texts(value: Any) -> Iterator[str]:
    """Every text in a study's tables, and so the name of each file."""
    if isinstance(value, str):
        yield value
    elif isinstance(value, Mapping | list | tuple):
        for item in value.values() if isinstance(value, Mapping) else value:
            yield from texts(item)


def renamed(value: Any, names: Mapping[str, str]) -> Any:
    """A study's tables with other names for its input files."""
    if isinstance(value, dict):
        return {k: v if k in NOT_FILES else renamed(v, names) for k, v in value.items()}
    if isinstance(value, list | tuple):
        return [renamed(item, names) for item in value]
    return names.get(value, value) if isinstance(value, str) else value
