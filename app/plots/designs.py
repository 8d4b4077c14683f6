"""A run's designs as plot markers, with their parameters in the hover text."""

from functools import lru_cache
from math import prod
from typing import Any

import numpy as np
import pandas as pd
import plotly.graph_objects as go

from ...common.errors import InputError, suggestion
from ...sweep.analysis.frames import number_column, sweep_slabs
from ...sweep.analysis.goals import Require, study_goals
from ...sweep.runs.results import Results
from .labels import Labels, choice_text, in_plot, is_choice
from .style import INK, even_indices

MAX_LOADED = 250_000
"""The maximum number of sweep points in memory. A larger grid is subsampled on its longest axes."""


def sweep_requirements(results: Results) -> Require:
    return study_goals(results.study, results.study.axes).require


@lru_cache(maxsize=1)
def sweep_sample(results: Results) -> pd.DataFrame:
    """`results.sweep`, or an even subgrid that includes the first recommended design."""
    grid = results.dataset
    if grid is None or grid["status"].size <= MAX_LOADED:
        return results.sweep
    sizes = {str(key): size for key, size in grid["status"].sizes.items()}
    counts = dict(sizes)
    while prod(counts.values()) > MAX_LOADED:
        longest = max(counts, key=counts.__getitem__)
        counts[longest] = counts[longest] * 4 // 5
    indices = {key: even_indices(sizes[key], counts[key]) for key in sizes}
    for key, wanted in recommended_values(results).items():
        index = distances(grid[key].to_numpy(), wanted).argmin()
        indices[key][np.abs(indices[key] - index).argmin()] = index
    require, counts = sweep_requirements(results), results.study.whole_figures
    sample = pd.concat(sweep_slabs(grid.isel(indices), require, counts))
    points = np.ravel_multi_index(np.ix_(*indices.values()), tuple(sizes.values())).ravel()
    return sample.assign(point=points).set_index(points)


def holds_choices(values: Any) -> bool:
    return len(values) > 0 and is_choice(next(iter(values)))


def distances(values: np.ndarray, wanted: Any) -> np.ndarray:
    """How far each value is from `wanted`, as a share of their range. Labels differ by 1."""
    if holds_choices(values) or is_choice(wanted):
        texts = {value: choice_text(value) for value in set(values.tolist())}
        return np.array([texts[value] != choice_text(wanted) for value in values.tolist()], float)
    return np.abs(values - wanted) / (np.ptp(values) or 1)


def recommended_values(results: Results) -> dict[str, Any]:
    """The first recommended design's value of each swept key that it has."""
    chosen = results.recommended
    keys = [key for key in results.study.axes if key in results.varied and len(chosen)]
    return {key: chosen[key].tolist()[0] for key in keys}


def designs_sample(results: Results) -> pd.DataFrame:
    """The run's designs: all trials of a search, or a sample of a sweep that fits in memory."""
    return results.trials if "trial" in results.pareto else sweep_sample(results)


def _keys_of(results: Results, designs: pd.DataFrame) -> list[str]:
    return results.study.trial_keys if "trial" in designs else list(results.study.axes)


def check_columns(designs: pd.DataFrame, *names: str) -> None:
    known = designs.select_dtypes("number").columns
    for name in names:
        if name not in known:
            raise InputError(f"{name} is not among these results; {suggestion(name, known)}")


def shown_columns(results: Results, designs: pd.DataFrame) -> list[str]:
    """The varied keys and the main figures, of those for which `designs` has numbers."""
    names = dict.fromkeys([*_keys_of(results, designs), *results.key_columns])
    filled = designs.count().drop(["trial", "point", "case"], errors="ignore").to_dict()
    return [name for name in names if filled.get(name)]


def positions(results: Results, designs: pd.DataFrame, name: str) -> np.ndarray:
    """A column as numbers along an axis."""
    if holds_choices(designs[name]):
        return pd.Index(results.study.axes[name]).get_indexer(designs[name]).astype(float)
    return designs[name].to_numpy(dtype=float, na_value=np.nan)


def design_points(
    results: Results, designs: pd.DataFrame, x: str, y: str, **style: Any
) -> go.Scatter:
    """Markers for `designs` at (`x`, `y`). The hover text gives number, keys and figures.

    A swept choice on the x axis is placed by its number in the sweep's list.
    """
    labels = Labels(results.study)
    columns = list(dict.fromkeys([*shown_columns(results, designs), x, y]))
    choices = [name for name in columns if holds_choices(designs[name])]
    counter, keys = number_column(designs), _keys_of(results, designs)
    columns = [counter, *(name for name in columns if name not in (counter, *choices))]
    values = designs[columns].to_numpy(dtype=float, na_value=np.nan)
    largest = np.abs(np.nan_to_num(values)).max(axis=0, initial=0)
    rows = [f"<b>{labels.label(counter)} %{{customdata[0]:d}}</b>"]
    if choices:
        texts = [
            [f"{labels.label(name)}: {in_plot(choice_text(value))}" for value in designs[name]]
            for name in choices
        ]
        style["hovertext"] = ["<br>".join(lines) for lines in zip(*texts, strict=True)]
        rows.append("%{hovertext}")
    for index, name in list(enumerate(columns))[1:]:
        value = f"%{{customdata[{index}]:{labels.hover_format(name, largest[index])}}}"
        sign = labels.unit_sign(name)
        rows.append(f"{labels.label(name, keys)}: {value}{'' if sign in ('', '°') else ' '}{sign}")
    return go.Scatter(
        x=positions(results, designs, x),
        y=values[:, columns.index(y)],
        customdata=values,
        hovertemplate="<br>".join(rows) + "<extra></extra>",
        **{"mode": "markers", "hoverlabel_align": "left", **style},
    )


def add_bounds(figure: go.Figure, require: Require, x: str, y: str) -> None:
    """Draw a dashed line for each requirement on the figures that the axes show."""
    line = {"color": INK, "dash": "dash", "width": 1}
    for name, draw in ((x, figure.add_vline), (y, figure.add_hline)):
        for bound in require.get(name, {}).values():
            draw(bound, line=line, exclude_empty_subplots=False)


def merit_column(results: Results) -> str:
    """The name of a figure that every solved design of this run has."""
    names = results.study.figure_names
    return next((name for name in ("eta_min", "contour_gain_min_dbi") if name in names), names[0])
