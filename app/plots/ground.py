"""Gain contours on a map of the ground."""

import warnings
from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np
import plotly.graph_objects as go
import shapely
from plotly.colors import sample_colorscale

from ...common.errors import FocalisWarning, InputError
from ...kernels.coverage.earth import View
from ...kernels.types import Real, decibels
from ...studies.build.design import Design
from ...studies.contour_beam import ContourBeam
from ...studies.inputs.coverage import satellite_view
from ...studies.performance import Performance
from ...studies.workflows import gain_maps
from .beams import beam_subset
from .directions import simplified
from .projection import Projection
from .style import GREY, INK, SCALE, even_indices, joined, lines

BELOW_DB = (3, 6, 10)
"""The default contour levels of pencil beams, below the gain of the weakest beam."""
MAX_MARKED = 1_000


def view_of(design: Design) -> View:
    if (view := satellite_view(design.settings.coverage, design.files)) is None:
        raise InputError("a map needs [coverage] satellite: add it")
    return view


def ground_edges(view: View, directions: shapely.Geometry) -> list[Real]:
    """A region's rings on the ground. Holes wind against outlines, and so are left unfilled."""
    wound = shapely.orient_polygons(simplified(directions))
    return [ring for polygon in view.rings_on_ground(wound) for ring in polygon if len(ring)]


def _lines_with_hover(
    projection: Projection, paths: list[Real], name: str, **style: Any
) -> go.Scatter:
    """Lines on the ground, with longitude and latitude in the hover text."""
    paths = [part for path in paths for part in projection.pieces(path)]
    hover = name + "<br>lon %{customdata[0]:.2f}°, lat %{customdata[1]:.2f}°<extra></extra>"
    hover_style = {"customdata": joined(paths), "hovertemplate": hover, "hoverinfo": None}
    return lines(list(map(projection.project, paths)), name, **hover_style, **style)


def horizon_line(view: View, projection: Projection) -> go.Scatter:
    limb = {"color": GREY, "width": 1, "dash": "dash"}
    return _lines_with_hover(projection, [view.satellite.horizon], "Horizon", line=limb)


def _contours_on_ground(
    design: Design, gains: gain_maps.GainMap, levels_dbi: Iterable[float], marked: Real
) -> go.Figure:
    """The contours of any gains, with the coverage, the horizon and the directions `marked`."""
    view, levels = view_of(design), sorted(set(levels_dbi), reverse=True)
    with warnings.catch_warnings():
        # A contour that is cut off shows as such, and is no fault of the design.
        warnings.simplefilter("ignore", FocalisWarning)
        contours = gain_maps.gain_contours(design, gains, levels)
    rings = {contour.level_dbi: ground_edges(view, contour.directions) for contour in contours}
    outline = ground_edges(view, design.service_area.region) if design.service_area else []
    spots = view.to_ground(marked[even_indices(len(marked), MAX_MARKED)])
    spots = spots[np.isfinite(spots[:, 0])]
    # Low contours can run on to the horizon, so the highest alone helps to frame the map.
    shown = np.concatenate([[view.aim], spots, *outline, *next(iter(rings.values()), [])])
    projection = Projection.containing(shown, view.aim[0])
    figure = projection.empty_map(shown)
    if outline:
        shade = {"fill": "toself", "fillcolor": "rgba(154, 165, 177, 0.3)"}
        edge = {"color": INK, "width": 1}
        coast = list(map(projection.project, outline))
        figure.add_trace(lines(coast, "Coverage", line=edge, **shade))
    figure.add_trace(horizon_line(view, projection))
    colours = sample_colorscale(SCALE, np.linspace(0.8, 0, len(levels)).tolist())
    for (level, edges), colour in zip(rings.items(), colours, strict=True):
        if edges:
            name, line = f"{level:.4g} dBi", {"color": colour, "width": 2}
            figure.add_trace(_lines_with_hover(projection, edges, name, line=line))
    if len(spots):
        dots = {"color": INK, "size": 3 if len(spots) > 50 else 6}
        style = {"mode": "markers", "marker": dots}
        figure.add_trace(_lines_with_hover(projection, [*spots[:, None]], "Beam centre", **style))
    return figure


def edge_levels_dbi(beam: ContourBeam) -> list[float]:
    """The edge-of-coverage gain, rounded down to 0.1 dB, and the gains 3, 10 and 20 dB below."""
    return [np.floor(10 * beam.gain_min_dbi) / 10 - below for below in (0, 3, 10, 20)]


def contour_ground_map(beam: ContourBeam, levels_dbi: Iterable[float] | None = None) -> go.Figure:
    """Co-polar gain contours of a contour beam on the ground.

    Args:
        beam: From `synthesise_contour`. Its study needs `[coverage] satellite`.
        levels_dbi: By default the edge-of-coverage gain, and 3, 10 and 20 dB below it.

    Returns:
        A map in degrees of longitude and latitude.
    """
    levels_dbi = edge_levels_dbi(beam) if levels_dbi is None else levels_dbi
    gains = gain_maps.gain_map(beam.design, beam.antenna, beam.weights)
    return _contours_on_ground(beam.design, gains, levels_dbi, np.empty((0, 2)))


def ground_map(
    performance: Performance,
    beams: Sequence[int] | None = None,
    levels_dbi: Iterable[float] | None = None,
) -> go.Figure:
    """Contours on the ground of the co-polar gain of the best beam at each point.

    Args:
        performance: From `evaluate`. Its study needs `[coverage] satellite`.
        beams: Beam indices. By default all beams.
        levels_dbi: By default 3, 6 and 10 dB below the gain of the weakest of these beams.

    Returns:
        A map in degrees of longitude and latitude.
    """
    view_of(performance.design)  # refuses a study with no satellite before the slow map
    chosen = performance if beams is None else beam_subset(performance, beams)
    if levels_dbi is None:
        minimum = float(decibels(chosen.clusters.gain.min()))
        levels_dbi = [round(minimum - below, 1) for below in BELOW_DB]
    gains = gain_maps.best_beam_map(chosen.design, chosen.clusters)
    return _contours_on_ground(chosen.design, gains, levels_dbi, chosen.design.beams)
