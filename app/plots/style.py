"""One look for every plot, in colours that colour-blind readers can tell apart."""

from typing import Any

import numpy as np
import plotly.graph_objects as go
from numpy.typing import ArrayLike

from ...kernels.types import Index, Real

# Okabe and Ito's palette, less its yellow, which is faint on white.
BLUE, VERMILION, GREEN, ORANGE, PINK, SKY = COLOURS = (
    "#0072B2",
    "#D55E00",
    "#009E73",
    "#E69F00",
    "#CC79A7",
    "#56B4E9",
)
INK, GREY, FAINT = "#1f2933", "#9aa5b1", "#e8ecf0"
SCALE = "Viridis"
"""The colour scale. It is even in lightness, so that it also reads in grey."""

_AXIS = {
    "automargin": True,
    "gridcolor": FAINT,
    "linecolor": GREY,
    "showline": True,
    "ticks": "outside",
    "tickcolor": GREY,
    "ticklen": 4,
    "zeroline": False,
    "exponentformat": "power",
    "minexponent": 5,
    "title": {"standoff": 8},
}
TEMPLATE = go.layout.Template(
    layout={
        "colorway": COLOURS,
        "coloraxis": {
            "colorscale": SCALE,
            "colorbar": {"x": 1, "thickness": 12, "outlinewidth": 0, "title": {"side": "right"}},
        },
        "font": {"family": "system-ui, 'Segoe UI', sans-serif", "size": 12, "color": INK},
        "hoverlabel": {"bgcolor": "white", "bordercolor": GREY, "font": {"color": INK}},
        "hovermode": "closest",
        "legend": {"orientation": "h", "x": 0, "y": 1.01, "yanchor": "bottom"},
        # Side margins that need not grow: plotly can loop between them and a legend that wraps.
        "margin": {"l": 66, "r": 15, "t": 35, "b": 45},
        "paper_bgcolor": "white",
        "plot_bgcolor": "white",
        "xaxis": _AXIS,
        "yaxis": _AXIS,
    }
)


def new_figure(x_title: str, y_title: str, to_scale: bool = False) -> go.Figure:
    """An empty figure. `to_scale` gives a unit the same length on both axes."""
    y_axis = {"title": {"text": y_title}, "scaleanchor": "x" if to_scale else None}
    axes = {"xaxis": {"title": {"text": x_title}}, "yaxis": y_axis}
    return go.Figure(layout={"template": TEMPLATE, **axes})


def add_colour_bar(figure: go.Figure, title: str, span: tuple[float, float] | None = None) -> None:
    """Add a bar for the traces with `coloraxis="coloraxis"`. By default it spans their values."""
    low, high = span or (None, None)
    figure.update_layout(margin_r=100, coloraxis={"cmin": low, "cmax": high})
    figure.update_coloraxes(colorbar_title_text=title)


def compact(values: ArrayLike) -> Real:
    """The values in single precision, which halves a page and is finer than any screen."""
    return np.asarray(values, dtype=np.float32)


def joined(paths: list[Real] | Real) -> Real:
    """Paths (points, 2) end to end, with a NaN between each two, which plotly draws as a gap."""
    gap = np.full((1, 2), np.nan)
    return compact(np.concatenate([part for path in paths for part in (gap, path)] or [gap])[1:])


def lines(paths: list[Real] | Real, name: str = "", **style: Any) -> go.Scatter:
    """One trace that draws each path (points, 2). It is in the legend if it has a name."""
    x, y = joined(paths).T
    shown = {"name": name, "showlegend": bool(name), "hoverinfo": "skip", "mode": "lines"}
    return go.Scatter(x=x, y=y, **{**shown, **style})


def ring(point: Real, name: str) -> go.Scatter:
    """A ring that highlights one point. It leaves the hover text to that point."""
    marker = {"symbol": "circle-open", "size": 18, "color": VERMILION, "line": {"width": 2.5}}
    return lines([np.reshape(point, (1, 2))], name, mode="markers", marker=marker)


def even_indices(count: int, max_count: int) -> Index:
    """At most `max_count` evenly spread indices below `count`, including the first and the last."""
    return np.linspace(0, count - 1, min(count, max_count)).round().astype(int)
