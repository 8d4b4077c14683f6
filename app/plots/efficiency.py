"""Aperture efficiency: from beam to beam, and against the size of a cluster."""

from collections.abc import Sequence

import numpy as np
import plotly.graph_objects as go

from ...kernels.beamforming.ranking import rank_elements
from ...kernels.types import decibels
from ...studies.performance import Performance
from .beams import direction_text, representative_beams
from .directions import add_outline, directions_figure
from .labels import axis_title
from .style import GREY, compact, new_figure, ring
from .tiles import add_tiles

SIZES_SHOWN = (40, 400)
"""A curve runs to three times the design's cluster size, clipped to this range."""


def efficiency_map(performance: Performance) -> go.Figure:
    """A map of each beam's aperture efficiency η, with a ring on the lowest.

    Args:
        performance: From `evaluate`.

    Returns:
        η, as a ratio, over the beam directions (α, β) in degrees.
    """
    design = performance.design
    directions = np.degrees(design.beams)
    points = go.Scatter(
        x=compact(directions[:, 0]),
        y=compact(directions[:, 1]),
        marker_color=compact(performance.eta),
        customdata=compact(decibels(performance.clusters.gain)),
        hovertemplate="Beam %{pointNumber} at (%{x:.2f}°, %{y:.2f}°)<br>η = %{marker.color:.3f}"
        "<br>Gain: %{customdata:.2f} dBi<extra></extra>",
    )
    corners = np.degrees(design.grid.lattice.cell) if design.grid else None
    cell = None if corners is None else 0.96 * np.vstack([corners, corners[:1]])
    figure = directions_figure(design)
    add_tiles(figure, points, cell, "Aperture efficiency η", np.fmin)
    add_outline(figure, design)
    return figure.add_trace(ring(directions[performance.eta.argmin()], "Lowest η"))


def cluster_size_curves(performance: Performance, beams: Sequence[int] | None = None) -> go.Figure:
    """Aperture efficiency against cluster size, with conjugate field matching and no thinning.

    Args:
        performance: From `evaluate`.
        beams: Beam indices. By default the middle beam, the outermost four and the weakest.

    Returns:
        One curve a beam: η, as a ratio, against the number of elements.
    """
    design = performance.design
    if beams is None:
        beams = representative_beams(performance)
    directions = design.beams[list(beams)]
    largest = int(np.clip(3 * design.cluster_size, *SIZES_SHOWN))
    orthogonal = design.orthogonal[list(beams)]
    curves = rank_elements(design.antenna, directions, largest, None, orthogonal).eta_by_size
    sizes = np.arange(1, curves.shape[1] + 1)
    figure = new_figure(axis_title("cluster_size"), "Aperture efficiency η")
    for index, (direction, eta) in enumerate(zip(directions, curves, strict=True)):
        figure.add_scatter(
            x=sizes,
            y=compact(eta),
            name=direction_text(direction),
            mode="lines+markers" if len(sizes) < 20 else "lines",
            line_dash=("solid", "dash")[index % 2],
            hovertemplate="n = %{x}: η = %{y:.3f}",
        )
    if design.cluster_size <= len(sizes):
        figure.add_vline(design.cluster_size, line={"color": GREY, "dash": "dot", "width": 1.5})
    figure.update_xaxes(dtick=1 if len(sizes) < 8 else None)
    return figure.update_layout(showlegend=True, yaxis_rangemode="tozero")
