"""Sections as one self-contained HTML page that works offline."""

from collections.abc import Iterable
from datetime import UTC, datetime
from pathlib import Path

import plotly.graph_objects as go
from jinja2 import Environment, FileSystemLoader, StrictUndefined
from markupsafe import Markup
from plotly.io.json import to_json_plotly
from plotly.offline import get_plotlyjs

from ... import __version__
from ..plots.style import TEMPLATE
from .parts import Section


def _script_json(value: object) -> Markup:
    """JSON that is safe inside a script element, since plotly's encoder escapes <, > and /."""
    return Markup(to_json_plotly(value))


def _plots_json(figures: Iterable[go.Figure]) -> Markup:
    plain = [figure.to_dict() for figure in figures]
    for figure in plain:
        del figure["layout"]["template"]  # the page holds it once
    return _script_json(plain)


def page_text(kind: str, name: str, summary: str, sections: Iterable[Section | None]) -> str:
    pages = Environment(
        loader=FileSystemLoader(Path(__file__).parent),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    pages.filters["plots"] = _plots_json
    text = pages.get_template("page.html").render(
        kind=kind,
        name=name,
        summary=summary,
        sections=[section for section in sections if section],
        plot_style=_script_json(TEMPLATE),
        plotly=Markup(get_plotlyjs()),
        version=__version__,
        written=f"{datetime.now(UTC):%Y-%m-%d %H:%M} UTC",
    )
    return text.lstrip()
