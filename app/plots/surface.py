"""A shaped or measured dish, as seen from the front."""

import numpy as np
import plotly.graph_objects as go

from ...common.errors import InputError
from ...kernels.geometry.paraboloid import Paraboloid, best_fit
from ...studies.contour_beam import ContourBeam
from ...studies.performance import Performance
from .geometry import length_unit
from .style import INK, add_colour_bar, compact, lines, new_figure

SAMPLES = 141


def surface_map(subject: Performance | ContourBeam, about_best_fit: bool = False) -> go.Figure:
    """The height of a shaped or measured dish above a paraboloid, along the beam's axis.

    Args:
        subject: From `evaluate` or `synthesise_contour`, or `after` of `shape_reflector`.
        about_best_fit: Take the paraboloid that fits best, in place of the study's own.

    Returns:
        The aperture to scale, in m, and heights in mm; in wavelengths if there is no frequency.
    """
    dish = subject.antenna.dish
    if dish.deformation is None:
        raise InputError("this dish is a paraboloid: give the study a surface, or [shaping]")
    x, y = (half * np.linspace(-1, 1, SAMPLES) for half in dish.rim.half_extents)
    places = np.stack(np.meshgrid(x, y), axis=-1)
    inside = dish.rim.relative_radius(places) <= 1 + 1e-9
    points = dish.surface_over_aperture(places[inside])[0]
    fit = (about_best_fit and best_fit(points[::7])) or Paraboloid.at_origin(dish.focal_length)
    (scale, sign), (fine, fine_sign) = (length_unit(subject.design, unit) for unit in ("m", "mm"))
    heights = np.full(inside.shape, np.nan)
    heights[inside] = fine * fit.height_errors(points)

    figure = new_figure(f"x ({sign})", f"y ({sign})", to_scale=True)
    figure.add_heatmap(
        x=scale * dish.radius * x,
        y=scale * (dish.radius * y + dish.centre_y),
        z=compact(heights),
        coloraxis="coloraxis",
        hoverongaps=False,
        hovertemplate=f"(%{{x:.3f}}, %{{y:.3f}}) {sign}: %{{z:.3f}} {fine_sign}<extra></extra>",
    )
    edge = dish.rim.outline.vertices[:: len(dish.rim.outline.vertices) // 400 + 1]
    edge = scale * (dish.radius * np.vstack([edge, edge[:1]]) + [0, dish.centre_y])
    figure.add_trace(lines([edge], line={"color": INK, "width": 2.5}))
    reach = max(float(np.nanmax(np.abs(heights))), 1e-3 * fine)
    add_colour_bar(figure, f"Height ({fine_sign})", (-reach, reach))
    return figure.update_coloraxes(colorscale="RdBu", reversescale=True)
