"""A sweep of any number of keys, seen in slices through one of its points."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd
import plotly.graph_objects as go

from ...common.errors import InputError, suggestion
from ...sweep.runs.results import Results
from .designs import (
    add_bounds,
    check_columns,
    design_points,
    distances,
    holds_choices,
    merit_column,
    positions,
    recommended_values,
    sweep_requirements,
    sweep_sample,
)
from .labels import BUILT_IN, Labels, choice_text, in_plot
from .style import COLOURS, INK, add_colour_bar, compact, even_indices, lines, new_figure

MAX_ALONG_CURVE = 200
MAX_ALONG_MAP = 60
MAX_LABELLED = 10
"""Cells show their values only if neither side of the map has more cells than this."""
SYMBOLS = ("circle", "square", "diamond", "triangle-up", "triangle-down", "star")

Point = Mapping[str, Any]


def swept_keys(results: Results) -> list[str]:
    """The keys that take more than one value, numbers before choices, and the most values first."""
    axes = results.study.axes
    return sorted(
        (key for key in axes if len(axes[key]) > 1),
        key=lambda key: (holds_choices(axes[key]), -len(axes[key])),
    )


def central_point(results: Results) -> dict[str, Any]:
    """The solved grid point nearest the first recommended design. The highest η breaks ties."""
    axes, sweep = results.study.axes, sweep_sample(results)
    merit = merit_column(results)
    solved = sweep[[*axes, merit]].dropna()
    if solved.empty:
        return {key: values[0] for key, values in axes.items()}
    distance = np.zeros(len(solved))
    for key, wanted in recommended_values(results).items():
        distance += distances(solved[key].to_numpy(), wanted) ** 2
    nearest = solved[distance == distance.min()]
    return nearest[list(axes)].iloc[nearest[merit].argmax()].to_dict()


def _slice(results: Results, figure: str, free: list[str], at: Point | None) -> pd.DataFrame:
    """The points at which every key but those `free` has its value in `at`."""
    axes, sweep = results.study.axes, sweep_sample(results)
    for key in (*free, *(at or ())):
        if key not in axes:
            raise InputError(f"{key} is not swept; {suggestion(key, axes)}")
    check_columns(sweep, figure)
    point = at if at and at.keys() >= axes.keys() else {**central_point(results), **(at or {})}
    kept = np.ones(len(sweep), dtype=bool)
    for key in axes.keys() - set(free):
        away = distances(sweep[key].to_numpy(), point[key])
        if away.min() and holds_choices(axes[key]):
            cure = suggestion(str(point[key]), map(choice_text, axes[key]))
            raise InputError(f"{point[key]} is not a swept choice of {key}; {cure}")
        kept &= sweep[key].to_numpy() == sweep[key].iloc[away.argmin()]
    return sweep[kept]


def _keys_to_show(results: Results, first: str | None, second: str | None) -> list[str]:
    """The named keys, completed to two with the keys that have the most values."""
    if results.dataset is None:
        raise InputError(f"{results.folder} holds no sweep results: add [sweep], and run it")
    if first and first == second:
        raise InputError(f"{first} is given twice: name two different keys")
    keys = swept_keys(results) or list(results.study.axes)
    spare = iter(key for key in keys if key not in (first, second))
    return [key for key in (first or next(spare, None), second or next(spare, None)) if key]


def _shown_values(rows: pd.DataFrame, key: str, max_count: int) -> np.ndarray:
    """At most `max_count` values of a key: numbers in rising order, or choices as listed."""
    values = np.asarray(rows[key].unique())
    values = values if holds_choices(values) else np.sort(values)
    return values[even_indices(len(values), max_count)]


def _crosses(places: np.ndarray, size: int, colour: str) -> go.Scatter:
    marker = {"symbol": "x", "size": size, "color": colour, "line": {"color": INK, "width": 0.6}}
    return lines([places], "Ruled out", mode="markers", marker=marker)


def sweep_curves(
    results: Results,
    figure: str = "eta_min",
    along: str | None = None,
    by: str | None = None,
    at: Point | None = None,
) -> go.Figure:
    """A figure of merit against one swept key, as a family of curves.

    Args:
        results: From `run` or `load_results`, with a sweep.
        figure: The name of the figure of merit on the y axis.
        along: The key on the x axis. By default the numeric one with the most values.
        by: The key that gets a curve for each of up to six values. By default the next one.
        at: Values for the other keys, such as {"tilt_deg": 40}. The nearest grid values are used.
            By default those of the first recommended design.

    Returns:
        The curves, in the units of the key and the figure. Crosses mark infeasible designs.
    """
    along, *family = keys = _keys_to_show(results, along, by)
    labels, rows = Labels(results.study), _slice(results, figure, keys, at)
    is_ordered = not holds_choices(rows[along])
    rows = rows.sort_values(along) if is_ordered else rows
    rows = rows[rows[along].isin(_shown_values(rows, along, MAX_ALONG_CURVE))]
    curves = {"": rows}
    for key in family:
        values = _shown_values(rows.dropna(subset=figure), key, len(COLOURS)).tolist()
        curves = {
            in_plot(labels.quantity(key, value)): rows[rows[key] == value] for value in values
        }
    plot = new_figure(labels.axis_title(along, keys), labels.axis_title(figure))
    mode = "lines+markers" if is_ordered else "markers"
    for (name, curve), colour, symbol in zip(curves.items(), COLOURS, SYMBOLS, strict=False):
        marker = {"symbol": symbol, "size": 8 if len(curve) <= 30 else 4}
        style = {"mode": mode, "marker": marker, "line_color": colour, "showlegend": bool(name)}
        plot.add_trace(design_points(results, curve, along, figure, name=name, **style))
    drawn = pd.concat([rows[:0], *curves.values()]).dropna(subset=figure)
    if len(unusable := drawn[~drawn["feasible"]]):
        places = np.column_stack([positions(results, unusable, name) for name in (along, figure)])
        plot.add_trace(_crosses(places, 9 if len(drawn) <= 100 else 5, INK))
    if not is_ordered:
        plot.update_xaxes(_cell_axis(along, np.array(results.study.axes[along])), zeroline=False)
    add_bounds(plot, sweep_requirements(results), along, figure)
    title = {"text": labels.label(family[0], keys), "side": "top"} if family else None
    return plot.update_layout(showlegend=True, legend_title=title)


def _cell_axis(key: str, values: np.ndarray) -> dict[str, Any]:
    """Ticks for cells that are equally wide however the values are spaced."""
    ticks = even_indices(len(values), MAX_LABELLED if len(values) <= MAX_LABELLED else 6)
    texts = [in_plot(BUILT_IN.number(key, value)) for value in values[ticks].tolist()]
    ends = [-0.5, len(values) - 0.5]
    return {"tickvals": ticks, "ticktext": texts, "range": ends, "showgrid": False}


def _cell_keys(across: np.ndarray, up: np.ndarray) -> Any:
    """The values (up, across, 2) that the hover text gives."""
    if not (holds_choices(across) or holds_choices(up)):
        return compact(np.stack(np.meshgrid(across, up), axis=-1))
    xs, ys = ([in_plot(choice_text(value)) for value in axis.tolist()] for axis in (across, up))
    return [[[x, y] for x in xs] for y in ys]


def sweep_map(
    results: Results,
    figure: str = "eta_min",
    x: str | None = None,
    y: str | None = None,
    at: Point | None = None,
) -> go.Figure:
    """A figure of merit as a heat map over two swept keys.

    Args:
        results: From `run` or `load_results`, with a sweep of two or more keys.
        figure: The name of the figure of merit that gives the colour.
        x: The key on the x axis. By default the numeric one with the most values.
        y: The key on the y axis. By default the next one.
        at: Values for the other keys, as in `sweep_curves`.

    Returns:
        The map, in the units of the keys and the figure. Crosses mark designs that are ruled out.
    """
    keys = _keys_to_show(results, x, y)
    if len(keys) < 2:
        raise InputError("a heat map needs two swept keys: use sweep_curves")
    (x, y), labels = keys, Labels(results.study)
    rows = _slice(results, figure, keys, at)
    across, up = (_shown_values(rows, key, MAX_ALONG_MAP) for key in keys)
    grid = pd.MultiIndex.from_product([up, across])
    cells = rows.set_index([y, x])[[figure, "state"]].reindex(grid)
    values = cells[figure].to_numpy(dtype=float, na_value=np.nan).reshape(len(up), len(across))
    digits = labels.hover_format(figure, np.abs(np.nan_to_num(values)).max(initial=0))
    labelled = max(values.shape) <= MAX_LABELLED
    plot = new_figure(labels.axis_title(x, keys), labels.axis_title(y, keys))
    keys_as = "" if holds_choices(across) or holds_choices(up) else ":.6~g"
    plot.add_heatmap(
        z=compact(values),
        customdata=_cell_keys(across, up),
        coloraxis="coloraxis",
        texttemplate=f"%{{z:{digits}}}" if labelled else None,
        hoverongaps=False,
        xgap=int(labelled),
        ygap=int(labelled),
        hovertemplate=f"{labels.axis_title(x, keys)}: %{{customdata[0]{keys_as}}}<br>"
        f"{labels.axis_title(y, keys)}: %{{customdata[1]{keys_as}}}<br>"
        f"{labels.axis_title(figure)}: %{{z:{digits}}}<extra></extra>",
    )
    is_ruled_out = cells["state"].notna() & ~cells["state"].isin(["done", "pending"])
    unusable = is_ruled_out.to_numpy().reshape(values.shape)
    if unusable.any():
        # Below the middle of a cell that shows its value.
        places = np.argwhere(unusable)[:, ::-1] - [0, 0.3 * labelled]
        plot.add_trace(_crosses(places, 8 if labelled else 5, "white"))
    add_colour_bar(plot, labels.axis_title(figure))
    return plot.update_layout(xaxis=_cell_axis(x, across), yaxis=_cell_axis(y, up))
