"""What a page is made of. All text here is plain; the template escapes it."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import plotly.graph_objects as go

from ..plots.labels import axis_title, number


@dataclass(frozen=True)
class Column:
    title: str
    key: str = ""
    """The name in study files and results."""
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
    """The heading under which it is folded away, if it is."""


@dataclass(frozen=True)
class Panel:
    """One place for a plot. It has one figure, or one for each of its section's views."""

    title: str
    caption: str
    figures: Sequence[go.Figure]
    wide: bool = False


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
    cautions: Sequence[str] = ()
    views: Sequence[str] = ()
    """What the reader can switch the panels between."""
    panels: Sequence[Panel] = ()
    tables: Sequence[Table] = ()
    listing: str = ""


def column_of(name: str) -> Column:
    return Column(axis_title(name), name, is_number=True)


def number_cell(name: str, value: Any) -> Cell:
    known = value is not None and value == value
    return Cell(number(name, value), float(value)) if known else Cell("–")


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"
