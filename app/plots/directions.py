"""The plane of directions (α, β), in degrees, on which beams and patterns are drawn."""

from typing import Any

import numpy as np
import plotly.graph_objects as go
import shapely

from ...kernels.types import Real
from ...studies.build.design import Design
from .style import INK, lines, new_figure

OUTLINE_DETAIL = 1 / 1500
"""The finest feature of an outline that is drawn, as a fraction of its extent."""


def simplified(region: shapely.Geometry) -> shapely.Geometry:
    """A region without the details and islands that are too small to see."""
    if region.is_empty:
        return region
    left, bottom, right, top = region.bounds
    finest = OUTLINE_DETAIL * max(right - left, top - bottom)
    parts = shapely.get_parts(region)
    seen = parts[shapely.length(parts) >= min(4 * finest, shapely.length(parts).max())]
    return shapely.multipolygons(seen).simplify(finest)


def edge_lines(region: shapely.Geometry, name: str, **style: Any) -> go.Scatter:
    """The edges of a region of directions."""
    rings = shapely.get_rings(shapely.get_parts(simplified(region)))
    return lines([np.degrees(shapely.get_coordinates(ring)) for ring in rings], name, **style)


def directions_figure(design: Design, window: tuple[Real, Real] | None = None) -> go.Figure:
    """Empty axes, which fit what is drawn unless a `window` gives the values of α and β."""
    figure = new_figure("α (°)", "β (°)", to_scale=True)
    # Seen from the satellite, +α lies to the left of +β; drawn so, a country looks like itself.
    mirrored = design.settings.coverage.satellite is not None
    if window is None:
        return figure.update_xaxes(autorange="reversed" if mirrored else True)
    alpha, beta = (np.degrees(values[[0, -1]]).tolist() for values in window)
    figure.update_xaxes(range=alpha[::-1] if mirrored else alpha, constrain="domain")
    return figure.update_yaxes(range=beta, constrain="domain")


def add_outline(figure: go.Figure, design: Design, colour: str = INK) -> None:
    """Draw the coverage, and its margin for pointing error as a dotted line."""
    if design.service_area is None or design.coverage is None:
        return
    edges = [("Coverage", design.service_area, "solid")]
    if design.pointing_error:
        edges.append(("With pointing error", design.coverage, "dot"))
    for name, area, dash in edges:
        line = {"color": colour, "width": 1.5, "dash": dash}
        figure.add_trace(edge_lines(area.region, name, line=line))
