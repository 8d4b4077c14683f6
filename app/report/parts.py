"""What a page is made of. All text here is plain; the template escapes it."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, Literal

import pandas as pd
import plotly.graph_objects as go
import tomli_w

from ..plots.labels import Labels, choice_text, is_choice
from ..text import counted

MAX_LINES = 2_000


@dataclass(frozen=True)
class Column:
    title: str
    unit: str = ""
    key: str = ""
    """The column's name in study files and results."""
    is_number: bool = False


@dataclass(frozen=True)
class Cell:
    text: str
    value: float | None = None
    """What the cell sorts by, if not by its text."""


@dataclass(frozen=True)
class Table:
    columns: Sequence[Column]
    rows: Sequence[Sequence[Cell]]
    folded: str = ""
    """The heading under which the table is folded away. With none, it is always shown."""


@dataclass(frozen=True)
class Panel:
    """The frame of a plot. It holds one figure, or one for each view of its section."""

    title: str
    caption: str
    figures: Sequence[go.Figure]
    width: Literal["minor", "half", "major", "full"] = "half"


@dataclass(frozen=True)
class Fact:
    label: str
    text: str


@dataclass(frozen=True)
class Section:
    name: str
    title: str
    text: str = ""
    facts: Sequence[Fact] = ()
    passed: Sequence[str] = ()
    warning_texts: Sequence[str] = ()
    views: Sequence[str] = ()
    """What the reader can switch the panels between."""
    panels: Sequence[Panel] = ()
    tables: Sequence[Table] = ()
    listing: str = ""


def column_of(labels: Labels, name: str, keys: Sequence[str] = ()) -> Column:
    return Column(labels.label(name, keys), labels.unit_sign(name), name, is_number=True)


def number_cells(labels: Labels, name: str, values: Iterable[Any]) -> list[Cell]:
    """A column's cells: labels, or numbers with the decimals that the finest of them needs."""
    values = list(values)
    if any(map(is_choice, values)):
        return [Cell(choice_text(value)) for value in values]
    known = [None if pd.isna(value) else float(value) for value in values]
    texts = [labels.number(name, value) for value in known if value is not None]
    decimals = max((len(text.partition(".")[2]) for text in texts), default=0)
    style = ".4g" if any("e" in text for text in texts) else f".{decimals}f"
    return [Cell("–") if value is None else Cell(f"{value:{style}}", value) for value in known]


def settings_text(values: Any, keys: Iterable[str]) -> str:
    """Keys with their values, such as "tilt_deg = 40", with no line break inside a setting."""

    def text(value: Any) -> str:
        return f"“{choice_text(value)}”" if is_choice(value) else f"{value:.6g}"

    return ", ".join(f"{key}\N{NBSP}=\N{NBSP}{text(values[key])}" for key in keys)


def study_listing(tables: Mapping[str, Any]) -> str:
    """A study's tables as TOML, cut short if it lists thousands of beams or positions."""
    lines = tomli_w.dumps(tables).splitlines()
    if len(lines) > MAX_LINES:
        lines[MAX_LINES:] = [f"… and {counted(len(lines) - MAX_LINES, 'more line')}"]
    return "\n".join(lines)
