"""Far-field cuts and maps of a pencil beam or a contour beam."""

from collections.abc import Iterable

import numpy as np
import plotly.graph_objects as go

from ...kernels.antenna import Antenna
from ...kernels.patterns import cut, field_map
from ...kernels.po.field_model import FarField
from ...kernels.types import Complex, Real, decibels
from ...studies.build.design import Design
from ...studies.contour_beam import ContourBeam
from ...studies.performance import Performance
from ...studies.workflows import gain_maps
from .beams import direction_text, weakest_beam
from .directions import add_outline, directions_figure, edge_lines
from .style import BLUE, INK, PINK, VERMILION, add_colour_bar, compact, new_figure

DEPTH_DB = 45
"""How far below the co-polar peak a pattern is shown."""
MAX_HALF_WIDTH = 0.35
"""The maximum half-width of a plot, in radians. Only a small reflector reaches it."""
MARGIN = 5
"""How far past the coverage a contour beam's pattern is shown, in units of λ/D."""
SAMPLES = 181
DASHES = ("solid", "solid", "dash", "dot")


def _gain_dbi(field: Complex) -> Real:
    return compact(decibels(np.abs(field) ** 2))


def _offsets(performance: Performance, beamwidths: float, count: int) -> Real:
    half = min(beamwidths / performance.antenna.dish.smallest_extent, MAX_HALF_WIDTH)
    return np.linspace(-half, half, count)


def _cuts_figure(antenna: Antenna, weights: Complex, centre: Real, offsets: Real) -> go.Figure:
    """Co- and cross-polar gain along α and along β, through the direction `centre`."""
    along_alpha = cut(antenna, weights, centre, 0, offsets)
    along_beta = cut(antenna, weights, centre, np.pi / 2, offsets)
    figure = new_figure(f"Angle (°) from the direction {direction_text(centre)}", "Gain (dBi)")
    for angle, fields, colour in (("α", along_alpha, BLUE), ("β", along_beta, VERMILION)):
        for part, field, dash in (("Co", fields.co, "solid"), ("Cross", fields.cross, "dot")):
            figure.add_scatter(
                x=compact(np.degrees(offsets)),
                y=_gain_dbi(field),
                name=f"{part}, along {angle}",
                line={"color": colour, "dash": dash, "width": 1.8},
                hovertemplate="%{x:.3f}°: %{y:.2f} dBi",
            )
    peak = float(_gain_dbi(np.concatenate([*along_alpha, *along_beta])).max())
    return figure.update_yaxes(range=[peak - DEPTH_DB, peak + 2])


def pattern_cuts(performance: Performance, beam: int | None = None) -> go.Figure:
    """Co- and cross-polar cuts of one beam, along α and along β.

    Args:
        performance: From `evaluate`.
        beam: The beam's index. By default the weakest beam.

    Returns:
        Gain in dBi against the angle from the beam's direction, in degrees.
    """
    beam = weakest_beam(performance) if beam is None else beam
    offsets, direction = _offsets(performance, 8, 401), performance.design.beams[beam]
    return _cuts_figure(*performance.clusters.feed_of(beam), direction, offsets)


def _gain_map(design: Design, alpha: Real, beta: Real, fields: FarField, cross: bool) -> go.Figure:
    """Gains on a grid of directions. Co- and cross-polar maps share one scale of colours."""
    peak = float(_gain_dbi(fields.co).max())
    figure = directions_figure(design, (alpha, beta))
    figure.add_heatmap(
        x=np.degrees(alpha),
        y=np.degrees(beta),
        z=_gain_dbi(fields.cross if cross else fields.co),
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
        beam: The beam's index. By default the weakest beam.
        cross: Show the cross-polar gain in place of the co-polar gain.

    Returns:
        Gain in dBi over (α, β) in degrees.
    """
    beam = weakest_beam(performance) if beam is None else beam
    alpha, beta = performance.design.beams[beam][:, None] + _offsets(performance, 6, 129)
    fields = field_map(*performance.clusters.feed_of(beam), alpha, beta)
    return _gain_map(performance.design, alpha, beta, fields, cross)


def _window(beam: ContourBeam) -> tuple[Real, Real]:
    around = [gain_maps.served_directions(beam.design), *(a.vertices for a in beam.keep_out_areas)]
    return gain_maps.window(np.concatenate(around), MARGIN / beam.antenna.dish.smallest_extent)


def contour_map(
    beam: ContourBeam, cross: bool = False, levels_dbi: Iterable[float] = ()
) -> go.Figure:
    """A gain map of a contour beam around the coverage, with any keep-out areas.

    Args:
        beam: From `synthesise_contour`, or `performance.contour`.
        cross: Show the cross-polar gain in place of the co-polar gain.
        levels_dbi: Co-polar gains at which to draw contour lines.

    Returns:
        Gain in dBi over (α, β) in degrees.
    """
    alpha, beta = np.linspace(*_window(beam), SAMPLES).T
    fields = field_map(beam.antenna, beam.weights, alpha, beta)
    figure = _gain_map(beam.design, alpha, beta, fields, cross)
    gains = gain_maps.GainMap(alpha, beta, _gain_dbi(fields.co))
    for index, level in enumerate(levels_dbi):
        line = {"color": INK, "width": 1 + (index == 0), "dash": DASHES[index % len(DASHES)]}
        above = gain_maps.region_above(gains, level)
        figure.add_trace(edge_lines(above, f"{level:.1f} dBi", line=line))
    for index, area in enumerate(beam.keep_out_areas):
        line = {"color": PINK, "width": 2, "dash": "dash"}
        figure.add_trace(edge_lines(area.region, "" if index else "Keep-out", line=line))
    return figure


def contour_cuts(beam: ContourBeam) -> go.Figure:
    """Co- and cross-polar cuts of a contour beam, along α and β through the coverage.

    Args:
        beam: From `synthesise_contour`, or `performance.contour`.

    Returns:
        Gain in dBi against angle in degrees. Dashed lines mark the edge-of-coverage gain and any
        sidelobe limit.
    """
    low, high = _window(beam)
    area = beam.design.coverage
    inside = np.array(area.region.point_on_surface().coords[0]) if area else (low + high) / 2
    centre = np.radians(np.round(np.degrees(inside), 1))
    offsets = np.linspace((low - centre).min(), (high - centre).max(), 4 * SAMPLES)
    figure = _cuts_figure(beam.antenna, beam.weights, centre, offsets)
    line = {"color": INK, "dash": "dash", "width": 1}
    figure.add_hline(beam.gain_min_dbi, line=line)
    if (limit := beam.design.settings.limits.binding("contour").sidelobe_db) is not None:
        figure.add_hline(beam.gain_max_dbi + limit, line=line)
    return figure
