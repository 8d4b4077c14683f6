"""The hardware to scale: the dish and its surface, the array and the rays."""

from collections.abc import Sequence

import numpy as np
import plotly.graph_objects as go
import shapely

from ...common.errors import InputError
from ...kernels.antenna import Antenna
from ...kernels.geometry.paraboloid import Paraboloid, best_fit
from ...kernels.geometry.rays import land
from ...kernels.types import LIGHT_M_GHZ, Real
from ...studies.build.design import Design
from ...studies.contour_beam import ContourBeam
from ...studies.performance import Performance
from .beams import COMPASS, direction_text, outermost_beams
from .style import COLOURS, FAINT, GREY, INK, add_colour_bar, compact, lines, new_figure
from .tiles import MAX_TILES, add_tiles, polygon

RAYS = 9
SURFACE_SAMPLES = 141
TUBES = (0.25, 0.5, 0.75, 1.0)
"""The normalised aperture radii of the ray tubes that draw a footprint."""
GRAZING = 0.02
"""The minimum cosine of incidence of a drawn ray. Flatter rays meet the plane too far away."""


def length_unit(design: Design, unit: str) -> tuple[float, str]:
    """A wavelength in `unit` (m or mm) if the study has a frequency, and the unit's sign."""
    frequency = design.settings.frequency_ghz
    if frequency is None:
        return 1.0, "λ"
    return LIGHT_M_GHZ / frequency * (1000 if unit == "mm" else 1), unit


def _meridian(count: int) -> Real:
    return np.column_stack([np.zeros(count), np.linspace(-1, 1, count)])


def _ray_paths(performance: Performance, direction: Real, sky_z: float) -> list[Real]:
    """Each ray (points, 3) from the plane z = `sky_z`, via the reflector, to the array plane."""
    system, pose = performance.antenna.system, performance.antenna.pose
    legs = system.legs(direction, _meridian(RAYS))
    landings, entries = land(legs[-1], pose), legs[0].starts
    skies = entries + (sky_z - entries[:, 2:]) * np.append(np.tan(direction), 1.0)
    paths = np.stack([skies, *(leg.starts for leg in legs), pose.place(landings.positions)], axis=1)
    return [p if lit else p[:-1] for p, lit in zip(paths, landings.cosines > GRAZING, strict=True)]


def side_view(performance: Performance, close_up: bool = False) -> go.Figure:
    """The reflector, the array and the rays of the middle, lowest and highest beams.

    Args:
        performance: From `evaluate`.
        close_up: Show only the focal region.

    Returns:
        The y-z plane to scale, in m (mm if `close_up`), or in wavelengths if the study has no
        frequency.
    """
    antenna, beams = performance.antenna, performance.design.beams
    scale, sign = length_unit(performance.design, "mm" if close_up else "m")
    figure = new_figure(f"z ({sign})", f"y ({sign})", to_scale=True)

    def seen(points: Real) -> Real:
        return scale * points[..., [2, 1]]

    profile, _ = antenna.dish.surface_over_disc(_meridian(121))
    half = antenna.spacing / 2
    heights = antenna.sites[:, 1].min() - half, antenna.sites[:, 1].max() + half
    array = antenna.pose.place(np.column_stack([(0, 0), heights]))
    subreflector = antenna.subreflector
    second = subreflector.surface_over_disc(_meridian(61))[0] if subreflector else array
    sky_z = np.vstack([profile, second, array])[:, 2].max() + 0.15 * antenna.dish.diameter
    for index, beam in enumerate(outermost_beams(beams, COMPASS[2:])):
        paths = [seen(path) for path in _ray_paths(performance, beams[beam], sky_z)]
        line = {"color": COLOURS[index], "width": 1}
        figure.add_trace(lines(paths, direction_text(beams[beam]), line=line, opacity=0.7))
    figure.add_trace(lines([seen(profile)], "Dish", line={"color": GREY, "width": 5}))
    if subreflector:
        figure.add_trace(lines([seen(second)], "Subreflector", line={"color": GREY, "width": 3}))
    figure.add_trace(lines([seen(array)], "Array", line={"color": INK, "width": 4}))
    cross = {"symbol": "x-thin", "size": 7, "line": {"width": 1.5, "color": INK}}
    figure.add_trace(lines([np.zeros((1, 2))], "Focus", mode="markers", marker=cross))
    if close_up:
        near = seen(np.vstack([array, second, np.zeros(3)]))
        middle, reach = (near.min(axis=0) + near.max(axis=0)) / 2, np.ptp(near, axis=0).max()
        z_range, y_range = (middle[:, None] + [-reach, reach]).tolist()
        figure.update_layout(xaxis_range=z_range, yaxis_range=y_range)
    return figure


def _element_shape(subject: Performance | ContourBeam) -> Real:
    """An element's outline: a lattice's cell, or a disc that stays clear of its neighbours."""
    antenna = subject.antenna
    if subject.design.antenna.positions is None or subject.design.settings.array.lattice:
        return 0.94 * np.vstack([antenna.lattice.cell, antenna.lattice.cell[:1]])
    gap = shapely.minimum_clearance(shapely.multipoints(antenna.sites))
    return polygon(0.47 * (gap if np.isfinite(gap) else antenna.spacing), 24)


def _array_figure(design: Design) -> tuple[go.Figure, float, str]:
    scale, sign = length_unit(design, "mm")
    return new_figure(f"x ({sign})", f"y ({sign})", to_scale=True), scale, sign


def _coloured_elements(subject: Performance | ContourBeam, values: Real, name: str) -> go.Figure:
    figure, scale, sign = _array_figure(subject.design)
    x, y = compact(scale * subject.antenna.sites).T
    hover = (
        f"Element %{{pointNumber}} at (%{{x:.4~g}}, %{{y:.4~g}}) {sign}"
        f"<br>{name}: %{{marker.color:.4~g}}<extra></extra>"
    )
    points = go.Scatter(x=x, y=y, marker_color=compact(values), hovertemplate=hover)
    add_tiles(figure, points, scale * _element_shape(subject), name, np.fmax)
    return figure


def array_layout(performance: Performance) -> go.Figure:
    """The array, with each element coloured by the number of beams that use it.

    Args:
        performance: From `evaluate`.

    Returns:
        The array plane to scale, in mm, or in wavelengths if the study has no frequency.
    """
    uses = performance.channel_columns()["n_beams"]
    figure = _coloured_elements(performance, uses.astype(float), "Beams served")
    return figure.update_coloraxes(colorbar_dtick=1 if uses.max() < 8 else None)


def channel_power_map(subject: Performance | ContourBeam) -> go.Figure:
    """The array, with each element coloured by its channel's power when all beams are on.

    Args:
        subject: From `evaluate` or `synthesise_contour`.

    Returns:
        Power in W if `[link]` sets the level, and else in percent of the total. The axes are as in
        `array_layout`.
    """
    if (watts := subject.payload.channel_power_w) is not None:
        return _coloured_elements(subject, watts, "Channel power (W)")
    return _coloured_elements(subject, 100 * subject.payload.channel_share, "Share of power (%)")


def _ray_tubes(antenna: Antenna, direction: Real) -> Real:
    """Where tubes of rays from `direction` meet the array's plane: (tubes, points, 2), or NaN."""
    circles = np.concatenate([polygon(radius, 120) for radius in TUBES])
    spots, cosines = land(antenna.system.trace(direction, circles), antenna.pose)
    return np.where(cosines[:, None] > GRAZING, spots, np.nan).reshape(len(TUBES), -1, 2)


def footprints(performance: Performance, beams: Sequence[int] | None = None) -> go.Figure:
    """Where each beam's rays meet the array plane, and the elements of its cluster.

    Args:
        performance: From `evaluate`.
        beams: Beam indices. By default the middle beam and the outermost four.

    Returns:
        The array plane to scale, in mm, or in wavelengths if the study has no frequency.
    """
    antenna, clusters = performance.antenna, performance.clusters
    if beams is None:
        beams = outermost_beams(clusters.beams)
    figure, scale, _ = _array_figure(performance.design)
    shape = _element_shape(performance)
    if performance.n_elements <= MAX_TILES:
        cells = scale * (antenna.sites[:, None] + shape)
        figure.add_trace(lines(cells, fill="toself", fillcolor=FAINT, line_width=0))
    for index, beam in enumerate(beams):
        colour, group = COLOURS[index % len(COLOURS)], {"legendgroup": str(index)}
        members = scale * (antenna.sites[clusters.members[beam], None] + shape)
        filled = {"fill": "toself", "fillcolor": colour, "opacity": 0.35, "line_width": 0}
        figure.add_trace(lines(members, "", **filled, **group))
        tubes = scale * _ray_tubes(antenna, clusters.beams[beam])
        name = direction_text(clusters.beams[beam])
        figure.add_trace(lines(tubes, name, line={"color": colour, "width": 1.5}, **group))
    return figure


def surface_map(subject: Performance | ContourBeam, about_best_fit: bool = False) -> go.Figure:
    """The height of a shaped or measured dish above a paraboloid, along the beam's axis.

    Args:
        subject: From `evaluate` or `synthesise_contour`, or `after` of `shape_reflector`.
        about_best_fit: Take the paraboloid that fits best, in place of the study's paraboloid.

    Returns:
        The aperture to scale, in m, and heights in mm; in wavelengths if there is no frequency.
    """
    dish = subject.antenna.dish
    if dish.deformation is None:
        raise InputError("this dish is a paraboloid: give the study a surface, or [shaping]")
    x, y = (half * np.linspace(-1, 1, SURFACE_SAMPLES) for half in dish.rim.half_extents)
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
