"""Far-field cuts and maps of one pencil beam."""

import numpy as np
import plotly.graph_objects as go

from ...kernels.antenna import Antenna
from ...kernels.patterns import cut, field_map
from ...kernels.po.field_model import FarField
from ...kernels.types import Complex, Real, decibels
from ...studies.build.design import Design
from ...studies.performance import Performance
from .beams import direction_text, weakest_beam
from .directions import add_outline, directions_figure
from .style import BLUE, VERMILION, add_colour_bar, compact, new_figure

DEPTH_DB = 45
"""How far below the co-polar peak a pattern is shown."""
MAX_HALF_WIDTH = 0.35
"""The maximum half-width of a plot, in radians. Only a small reflector reaches it."""


def gain_dbi(field: Complex) -> Real:
    return compact(decibels(np.abs(field) ** 2))


def _offsets(performance: Performance, beamwidths: float, count: int) -> Real:
    half = min(beamwidths / performance.antenna.dish.smallest_extent, MAX_HALF_WIDTH)
    return np.linspace(-half, half, count)


def cuts_figure(antenna: Antenna, weights: Complex, centre: Real, offsets: Real) -> go.Figure:
    """Co- and cross-polar gain along α and along β, through the direction `centre`."""
    along_alpha, along_beta = (
        cut(antenna, weights, centre, way, offsets) for way in (0, np.pi / 2)
    )
    figure = new_figure(f"Angle (°) from the direction {direction_text(centre)}", "Gain (dBi)")
    for angle, fields, colour in (("α", along_alpha, BLUE), ("β", along_beta, VERMILION)):
        for part, field, dash in (("Co", fields.co, "solid"), ("Cross", fields.cross, "dot")):
            figure.add_scatter(
                x=compact(np.degrees(offsets)),
                y=gain_dbi(field),
                name=f"{part}, along {angle}",
                line={"color": colour, "dash": dash, "width": 1.8},
                hovertemplate="%{x:.3f}°: %{y:.2f} dBi",
            )
    peak = float(gain_dbi(np.concatenate([*along_alpha, *along_beta])).max())
    return figure.update_yaxes(range=[peak - DEPTH_DB, peak + 2])


def pattern_cuts(performance: Performance, beam: int | None = None) -> go.Figure:
    """Co- and cross-polar cuts of one beam, along α and along β.

    Args:
        performance: From `evaluate`.
        beam: The beam's index. By default the beam with the minimum η.

    Returns:
        Gain in dBi against the angle from the beam's direction, in degrees.
    """
    beam = weakest_beam(performance) if beam is None else beam
    offsets, direction = _offsets(performance, 8, 401), performance.design.beams[beam]
    return cuts_figure(*performance.clusters.feed_of(beam), direction, offsets)


def map_figure(design: Design, alpha: Real, beta: Real, fields: FarField, cross: bool) -> go.Figure:
    """Gains on a grid of directions. Co- and cross-polar maps share one scale of colours."""
    peak = float(gain_dbi(fields.co).max())
    figure = directions_figure(design, (alpha, beta))
    figure.add_heatmap(
        x=np.degrees(alpha),
        y=np.degrees(beta),
        z=gain_dbi(fields.cross if cross else fields.co),
        coloraxis="coloraxis",
        zsmooth="best",
        hovertemplate="(%{x:.2f}°, %{y:.2f}°): %{z:.2f} dBi<extra></extra>",
    )
    name = f"{'Cross' if cross else 'Co'}-polar gain (dBi)"
    add_colour_bar(figure, name, (peak - DEPTH_DB, peak))
    add_outline(figure, design, VERMILION)
    return figure


def pattern_map(
    performance: Performance, beam: int | None = None, cross: bool = False
) -> go.Figure:
    """A gain map around one beam.

    Args:
        performance: From `evaluate`.
        beam: The beam's index. By default the beam with the minimum η.
        cross: Show the cross-polar gain in place of the co-polar gain.

    Returns:
        Gain in dBi over (α, β) in degrees.
    """
    beam = weakest_beam(performance) if beam is None else beam
    alpha, beta = performance.design.beams[beam][:, None] + _offsets(performance, 6, 129)
    fields = field_map(*performance.clusters.feed_of(beam), alpha, beta)
    return map_figure(performance.design, alpha, beta, fields, cross)
