"""Values of beams or elements, drawn as tiles that keep their true size at any zoom."""

from collections.abc import Callable

import numpy as np
import plotly.graph_objects as go
from plotly.colors import sample_colorscale

from ...kernels.types import Index, Real
from .style import SCALE, add_colour_bar, compact, lines

SHADES = 48
MAX_TILES = 8_000
"""Browsers slow down past this many shapes; more are merged into pixels."""
PIXELS = 120

Outlines = Callable[[Index], list[Real]]
"""A function from the indices of points to the closed paths that draw them."""


def polygon(radius: float, corners: int) -> Real:
    """A closed regular polygon (corners + 1, 2) round the origin."""
    angles = np.linspace(0, 2 * np.pi, corners + 1)
    return radius * np.stack([np.cos(angles), np.sin(angles)], axis=-1)


def _pixels(centres: Real, values: Real, name: str, worst: np.ufunc) -> go.Heatmap:
    low, side = centres.min(axis=0), np.ptp(centres, axis=0).max() / PIXELS
    column, row = np.round((centres - low) / side).astype(int).T
    image = np.full((row.max() + 1, column.max() + 1), np.nan)
    worst.at(image, (row, column), values)
    place = {"x0": low[0], "y0": low[1], "dx": side, "dy": side}
    hover = f"{name}, worst nearby: %{{z:.4g}}<extra></extra>"
    return go.Heatmap(z=compact(image), coloraxis="coloraxis", hovertemplate=hover, **place)


def add_tiles(
    figure: go.Figure, points: go.Scatter, tile: Real | Outlines | None, name: str, worst: np.ufunc
) -> None:
    """Draw `points`, whose marker colours hold the values, each as the shape `tile` (corners, 2).

    `tile` may instead give an outline for each point. With no tile they stay markers. Where they
    must be merged, `worst` (np.fmin or np.fmax) picks the value that is shown.
    """
    centres, values = np.column_stack([points.x, points.y]), np.asarray(points.marker.color)
    low, high = float(values.min()), float(values.max())
    if high - low < 1e-4 * abs(high):
        low, high = min(low, 0.0), max(high, 1.0)
    add_colour_bar(figure, name, (low, high))
    if len(values) > MAX_TILES:
        figure.add_trace(_pixels(centres, values, name, worst))
        return
    if tile is not None:
        shades = np.round((values - low) / ((high - low) or 1) * SHADES)
        for shade in np.unique(shades):
            [colour] = sample_colorscale(SCALE, [min(shade / SHADES, 1.0)])
            shaded = np.flatnonzero(shades == shade)
            shapes = tile(shaded) if callable(tile) else centres[shaded, None] + tile
            figure.add_trace(lines(shapes, fill="toself", fillcolor=colour, line_width=0))
    # Under tiles the markers are unseen, and only carry the hover text and the colour bar.
    marker = {"coloraxis": "coloraxis", "size": 13, "opacity": float(tile is None)}
    figure.add_trace(points.update(mode="markers", marker=marker, showlegend=False))
