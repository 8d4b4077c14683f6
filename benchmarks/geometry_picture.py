"""Draws docs/images/geometry.png: the symbols of the manual, on a ray-traced antenna."""

from typing import Any

import numpy as np
import plotly.graph_objects as go
from pictures import IMAGES, save_figures

from focalis.kernels.geometry.dish import Dish
from focalis.kernels.geometry.pose import Pose
from focalis.kernels.geometry.rays import land, reflect
from focalis.kernels.types import Real, unit_vectors

# The standoff and the scan angle are larger than usual, so that they can be seen.
DISH = Dish(diameter=100, focal_length=80, clearance=24)
POSE = Pose(DISH.aiming_tilt, standoff=9)
BEAM = np.radians([0, 9])
INK, GREY, BLUE, ORANGE = "#222222", "#8a8a8a", "#0072B2", "#D55E00"


def side(points: Real) -> Real:
    """Points (..., 3) as (z, y), which is the plane of the drawing."""
    return points[..., [2, 1]]


def line(
    figure: go.Figure, points: Any, colour: str, width: float = 1, dash: str = "solid"
) -> None:
    x, y = np.transpose(points)
    figure.add_scatter(x=x, y=y, mode="lines", line={"color": colour, "width": width, "dash": dash})


def label(figure: go.Figure, at: Any, text: str, colour: str = INK, size: int = 15) -> None:
    font = {"color": colour, "size": size}
    figure.add_annotation(x=at[0], y=at[1], text=text, showarrow=False, font=font)


def symbol(figure: go.Figure, at: Any, text: str, colour: str = INK) -> None:
    label(figure, at, f"<b><i>{text}</i></b>", colour, 21)


def arrow(figure: go.Figure, start: Any, end: Any, colour: str = INK, heads: str = "end") -> None:
    ends = {"ax": start[0], "ay": start[1], "x": end[0], "y": end[1], "axref": "x", "ayref": "y"}
    style = {"arrowhead": 2, "startarrowhead": 2, "arrowwidth": 1.4, "arrowcolor": colour}
    figure.add_annotation(text="", arrowside=heads, **ends, **style)


def angle(figure: go.Figure, at: Real, radius: float, ends: Any, text: str, colour: str) -> None:
    turns = np.linspace(*ends, 31)
    directions = np.column_stack([np.cos(turns), np.sin(turns)])
    line(figure, at + radius * directions, colour, 1.6)
    symbol(figure, at + (radius + 4.5) * directions[15], text, colour)


def draw_reflector(figure: go.Figure) -> None:
    f, near, far = DISH.focal_length, DISH.clearance, DISH.clearance + DISH.diameter
    parent, dish = (
        side(DISH.surface(np.zeros(50), np.linspace(*ends, 50))[0])
        for ends in ((-8, near), (near, far))
    )
    line(figure, [(-f - 16, 0), (30, 0)], GREY, dash="dashdot")
    line(figure, parent, GREY, 1.5, "dot")
    line(figure, dish, INK, 5)
    for rim, low, name in ((dish[0], 0, "L"), (dish[-1], near, "D")):
        line(figure, [rim, (-f - 16, rim[1])], GREY)
        arrow(figure, (-f - 13, low), (-f - 13, rim[1]), heads="end+start")
        symbol(figure, (-f - 18, (low + rim[1]) / 2), name)
    for z, y, name in ((-f, -27, "f"), (-POSE.standoff, -15, "Δ")):
        line(figure, [(z, 0), (z, y - 2)], GREY)
        arrow(figure, (z, y), (0, y), heads="end+start")
        symbol(figure, (z / 2, y - 4.5), name)
    line(figure, [(0, 0), (0, -29)], GREY)
    figure.add_scatter(x=[0, -f], y=[0, 0], mode="markers", marker={"color": INK, "size": 8})
    label(figure, (-f + 9, -4), "vertex")
    label(figure, (8, -4), "focus")
    label(figure, (-68, 105), "reflector")
    for end, at, name in (((44, 0), (47, 0), "z"), ((30, 14), (30, 19), "y")):
        arrow(figure, (30, 0), end)
        label(figure, at, f"<i>{name}</i>", size=17)


def draw_array(figure: go.Figure) -> None:
    origin = side(POSE.origin)
    line(figure, side(POSE.place(np.array([[0, -22], [0, 16]]))), ORANGE, 6)
    arrow(figure, origin, origin + 34 * side(POSE.axes[2]), ORANGE)
    angle(figure, origin, 24, (np.pi, np.pi - POSE.tilt), "φ", ORANGE)
    label(figure, (11, 13), "array", ORANGE)
    label(figure, origin + 34 * side(POSE.axes[2]) - (10, 1), "normal", ORANGE)


def draw_beam(figure: go.Figure) -> None:
    rays = reflect(DISH, BEAM, np.array([[0, -1.0], [0, 0], [0, 1]]))
    landings, heading = side(POSE.place(land(rays, POSE).positions)), side(unit_vectors(BEAM))
    for start, landing in zip(side(rays.starts), landings, strict=True):
        line(figure, [landing, start], "#8fc1e0", 1.3)
        arrow(figure, start, start + (30 - start[0]) / heading[0] * heading, BLUE)
    centre = side(rays.starts[1])
    line(figure, [centre, centre + np.array([88, 0])], GREY, dash="dash")
    angle(figure, centre, 80, (0, BEAM[1]), "β", BLUE)
    label(figure, (38, 89), "beam", BLUE)


def draw_directions(figure: go.Figure) -> None:
    """An inset of the (α, β) plane, in which coverages and beams are given."""
    origin, beam = np.array([98, 58]), np.array([15, 11])
    turns = np.linspace(0, 2 * np.pi, 100)
    line(figure, origin + np.column_stack([30 * np.cos(turns), 22 * np.sin(turns)]), GREY, 1.5)
    for axis, name in ((np.array([1, 0]), "α"), (np.array([0, 1]), "β")):
        arrow(figure, origin - 34 * axis, origin + 38 * axis)
        symbol(figure, origin + 43 * axis, name, BLUE)
        line(figure, [origin + beam * axis, origin + beam], BLUE, dash="dot")
    x, y = origin + beam
    figure.add_scatter(x=[x], y=[y], mode="markers", marker={"color": BLUE, "size": 11})
    label(figure, (x - 5, y + 5), "beam", BLUE)
    label(figure, origin - (13, 8), "coverage", GREY)
    caption = "Beam direction (α, β)<br>α: towards x, sin α = u<br>β: towards y, sin β = v"
    label(figure, origin - (0, 48), caption)


def main() -> None:
    figure = go.Figure()
    for draw in (draw_beam, draw_reflector, draw_array, draw_directions):
        draw(figure)
    figure.update_layout(
        showlegend=False,
        plot_bgcolor="white",
        margin=dict.fromkeys("lrtb", 0),
        xaxis={"visible": False, "range": [-106, 148]},
        yaxis={"visible": False, "range": [-38, 138], "scaleanchor": "x"},
    )
    save_figures({IMAGES / "geometry.png": figure}, width=900, height=624)


if __name__ == "__main__":
    main()
