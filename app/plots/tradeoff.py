"""The trade-off between a run's objectives, and the keys that drive it."""

import numpy as np
import pandas as pd
import plotly.graph_objects as go

from ...common.errors import InputError, suggestion
from ...studies.frames import importance
from ...sweep.analysis.frames import number_column
from ...sweep.runs.results import Results
from .designs import add_bounds, check_columns, design_points, designs_sample, merit_column
from .labels import Labels
from .style import (
    BLUE,
    GREEN,
    GREY,
    INK,
    ORANGE,
    VERMILION,
    add_colour_bar,
    even_indices,
    lines,
    new_figure,
)

MAX_POINTS = 1_500
"""The maximum number of markers of each kind. A larger run is sampled evenly."""


def _of_case(designs: pd.DataFrame, case: str | None) -> pd.DataFrame:
    return designs[designs["case"] == case] if case is not None and "case" in designs else designs


def _check_case(results: Results, case: str | None) -> None:
    cases = [name for name in results.study.case_names if name is not None]
    if case is not None and case not in cases:
        cure = suggestion(case, cases) if cases else "this study has none"
        raise InputError(f"{case} is not a case of the search; {cure}")


def axis_pairs(results: Results, case: str | None = None) -> list[tuple[str, str]]:
    """The pairs of columns (x, y) that show the trade-off, the most useful first."""
    first, *others = goals = list(results.objectives)
    among = [(x, y) for index, y in enumerate(goals) for x in goals[index + 1 :]]
    required = [(name, first) for name in results.goals_in(case).require if name not in goals]
    if others:
        # With nothing feasible, the requirements are what there is to see.
        return among + required if len(results.pareto) else required + among
    merit = merit_column(results)
    size = [(merit if first == "n_elements" else "n_elements", first)]
    progress = [("trial", first)] if "trial" in results.pareto else []
    return (required or size) + progress


def _sample(designs: pd.DataFrame, max_count: int) -> pd.DataFrame:
    return designs.iloc[even_indices(len(designs), max_count)]


def _best_so_far(feasible: pd.DataFrame, name: str, goal: str) -> go.Scatter:
    ordered = feasible.sort_values("trial")
    better = np.maximum if goal == "max" else np.minimum
    record = better.accumulate(ordered[name].to_numpy(dtype=float))
    corners = np.union1d(np.unique(record, return_index=True)[1], [len(record) - 1])
    steps = np.column_stack([ordered["trial"].to_numpy(dtype=float), record])[corners]
    return lines([steps], "Best so far", line={"color": BLUE, "width": 1.5, "shape": "hv"})


def _add_front(figure: go.Figure, results: Results, front: pd.DataFrame, x: str, y: str) -> None:
    name = "Pareto front" if len(results.objectives) > 1 else "Best"
    marker = {"size": 9, "color": BLUE, "line": {"color": INK, "width": 0.6}}
    points = design_points(results, front, x, y, name=name, marker=marker, legendgroup=name)
    is_one_case = "case" not in front or front["case"].nunique() == 1
    if third := next((other for other in results.objectives if other not in (x, y)), None):
        # plotly's legend cannot show a marker whose colour varies, so an empty trace stands in.
        stand_in = {"mode": "markers", "marker": {**marker, "color": GREEN}, "legendgroup": name}
        figure.add_trace(lines([np.full((1, 2), np.nan)], name, **stand_in))
        colours = {"color": front[third].to_numpy(dtype=float), "coloraxis": "coloraxis"}
        points.update(marker=colours, showlegend=False)
        add_colour_bar(figure, Labels(results.study).axis_title(third, results.varied))
    elif is_one_case and {x, y} == results.objectives.keys():
        points.update(mode="lines+markers", line={"color": BLUE, "width": 1})
    figure.add_trace(points)


def _recommended(results: Results, x: str, y: str, case: str | None) -> list[go.Scatter]:
    """Rings on the recommended designs, numbered as the rows of `results.recommended` are."""
    chosen = _of_case(results.recommended.assign(rank=lambda rows: range(1, len(rows) + 1)), case)
    # plotly's hover picks the smallest marker under the pointer, so each ring gets a tiny one.
    unseen = {"marker": {"size": 1, "opacity": 0, "color": VERMILION}, "showlegend": False}
    centres = design_points(results, chosen, x, y, legendgroup="Recommended", **unseen)
    rings = design_points(results, chosen, x, y).update(
        name="Recommended",
        legendgroup="Recommended",
        mode="markers+text",
        marker={"symbol": "circle-open", "size": 17, "color": VERMILION, "line": {"width": 2}},
        text=[f"<b>{rank}</b>" for rank in chosen["rank"]],
        textposition="top center",
        textfont={"color": VERMILION, "size": 13, "shadow": "auto"},
        cliponaxis=False,
    )
    return [centres, rings]


def pareto_plot(
    results: Results, x: str | None = None, y: str | None = None, case: str | None = None
) -> go.Figure:
    """A scatter plot of a run's designs, with the Pareto front and the recommended designs.

    Args:
        results: From `run` or `load_results`.
        x: The column on the x axis. By default the second objective, if there is one. With one
            objective, "trial" shows the progress of the search.
        y: The column on the y axis. By default the first objective.
        case: The name of one case of the search. By default all cases.

    Returns:
        The plot, in the units of the columns. A third objective gives the colour.
    """
    _check_case(results, case)
    labels = Labels(results.study)
    usual_x, usual_y = axis_pairs(results, case)[0]
    x, y = x or usual_x, y or usual_y
    check_columns(results.pareto, x, y)
    designs = _of_case(designs_sample(results), case).dropna(subset=[x, y])
    front, counter = _of_case(results.pareto, case), number_column(designs)
    feasible = designs[designs["feasible"]]
    figure = new_figure(labels.axis_title(x, results.varied), labels.axis_title(y, results.varied))

    def add(rows: pd.DataFrame, name: str, **marker: object) -> None:
        if len(rows):
            figure.add_trace(design_points(results, rows, x, y, name=name, marker=marker))

    infeasible = _sample(designs[~designs["feasible"]], MAX_POINTS)
    add(infeasible, "Infeasible", symbol="x-thin", size=6, line={"color": ORANGE, "width": 1.2})
    dominated = _sample(feasible[~feasible[counter].isin(front[counter])], MAX_POINTS)
    add(dominated, "Dominated", color=GREY, size=6, opacity=0.6)
    if x == "trial" and y in results.objectives and len(feasible):
        figure.add_trace(_best_so_far(feasible, y, results.objectives[y]))
    front = _sample(front.sort_values(x), MAX_POINTS)
    if len(front):
        _add_front(figure, results, front, x, y)
        figure.add_traces(_recommended(results, x, y, case))
    add_bounds(figure, results.goals_in(case).require, x, y)
    return figure.update_layout(showlegend=True, legend_traceorder="normal")


def importance_plot(results: Results, case: str | None = None) -> go.Figure:
    """A bar chart of each varied key's importance for each objective: see `studies.importance`.

    Args:
        results: From `run` or `load_results`.
        case: The name of one case of the search. By default all cases.

    Returns:
        Each key's share of each objective's variation, in percent.
    """
    _check_case(results, case)
    figure, labels = new_figure("Share of the variation", ""), Labels(results.study)
    designs = _of_case(designs_sample(results), case)
    keys = [key for key in results.varied if designs[key].nunique() > 1]
    for name in (name for name in results.objectives if name not in results.varied):
        shares = importance(designs, name, keys)
        figure.add_bar(
            x=shares.to_numpy(),
            y=[labels.label(key, results.varied) for key in shares.index],
            name=labels.label(name),
            orientation="h",
            hovertemplate="%{y}: %{x:.0%}",
        )
    figure.update_xaxes(tickformat=".0%").update_yaxes(autorange="reversed", ticks="")
    legend = {"orientation": "v", "xref": "paper", "x": 1, "xanchor": "right"}
    return figure.update_layout(showlegend=True, legend=legend)
