"""The pattern of a contour beam."""

from collections.abc import Iterable

import numpy as np
import plotly.graph_objects as go

from ...kernels.patterns import field_map
from ...kernels.types import Real
from ...studies.assessment import gain_maps
from ...studies.contour_beam import ContourBeam
from .directions import edge_lines
from .patterns import cuts_figure, gain_dbi, map_figure
from .style import INK, PINK

DASHES = ("solid", "solid", "dash", "dot")
SAMPLES = 181
MARGIN = 5
"""How far past the coverage the pattern is shown, in units of λ/D."""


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
    figure = map_figure(beam.design, alpha, beta, fields, cross)
    gains = gain_maps.GainMap(alpha, beta, gain_dbi(fields.co))
    for index, level in enumerate(levels_dbi):
        line = {"color": INK, "width": 1 + (index == 0), "dash": DASHES[index % len(DASHES)]}
        figure.add_trace(
            edge_lines(gain_maps.region_above(gains, level), f"{level:.1f} dBi", line=line)
        )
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
    figure = cuts_figure(beam.antenna, beam.weights, centre, offsets)
    line = {"color": INK, "dash": "dash", "width": 1}
    figure.add_hline(beam.gain_min_dbi, line=line)
    if (limit := beam.design.settings.limits.binding("contour").sidelobe_db) is not None:
        figure.add_hline(beam.gain_max_dbi + limit, line=line)
    return figure
