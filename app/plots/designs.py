"""A run's designs as plot markers, with their parameters in the hover text."""

from functools import lru_cache
from math import prod
from typing import Any

import numpy as np
import pandas as pd
import plotly.graph_objects as go

from ...kernels.errors import InputError
from ...studies.analysis.frames import sweep_slabs
from ...studies.analysis.goals import Require, study_goals, varied_keys
from ...studies.runs.results import Results
from ...studies.schema.parameters import suggestion
from .labels import hover_format, label, unit_sign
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
        index = np.abs(grid[key].to_numpy() - wanted).argmin()
        indices[key][np.abs(indices[key] - index).argmin()] = index
    sample = pd.concat(sweep_slabs(grid.isel(indices), sweep_requirements(results)))
    points = np.ravel_multi_index(np.ix_(*indices.values()), tuple(sizes.values())).ravel()
    return sample.assign(point=points).set_index(points)


def recommended_values(results: Results) -> dict[str, float]:
    """The first recommended design's value of each swept key that it has."""
    chosen = results.recommended
    keys = [key for key in results.study.axes if key in results.varied and len(chosen)]
    return {key: float(chosen[key].iloc[0]) for key in keys}


def designs_sample(results: Results) -> pd.DataFrame:
    """`results.designs`, in bounded memory."""
    return results.trials if "trial" in results.pareto else sweep_sample(results)


def number_column(designs: pd.DataFrame) -> str:
    """The column that numbers the rows: a search's trials, or a sweep's points."""
    return "trial" if "trial" in designs else "point"


def keys_of(results: Results, designs: pd.DataFrame) -> list[str]:
    return varied_keys(results.study) if "trial" in designs else list(results.study.axes)


def check_columns(designs: pd.DataFrame, *names: str) -> None:
    known = designs.select_dtypes("number").columns
    for name in names:
        if name not in known:
            raise InputError(f"{name} is not among these results; {suggestion(name, known)}")


def shown_columns(results: Results, designs: pd.DataFrame) -> list[str]:
    """The varied keys and the main figures, of those for which `designs` has numbers."""
    names = dict.fromkeys([*keys_of(results, designs), *results.key_columns])
    filled = designs.count().drop(["trial", "point", "case"], errors="ignore").to_dict()
    return [name for name in names if filled.get(name)]


def design_points(
    results: Results, designs: pd.DataFrame, x: str, y: str, **style: Any
) -> go.Scatter:
    """Markers for `designs` at (`x`, `y`). The hover text gives number, keys and figures."""
    columns = list(dict.fromkeys([*shown_columns(results, designs), x, y]))
    counter, keys = number_column(designs), keys_of(results, designs)
    columns = [counter, *(name for name in columns if name != counter)]
    values = designs[columns].to_numpy(dtype=float, na_value=np.nan)
    largest = np.abs(np.nan_to_num(values)).max(axis=0, initial=0)
    rows = [f"<b>{label(counter)} %{{customdata[0]:d}}</b>"]
    for index, name in list(enumerate(columns))[1:]:
        value, sign = (
            f"%{{customdata[{index}]:{hover_format(name, largest[index])}}}",
            unit_sign(name),
        )
        rows.append(f"{label(name, keys)}: {value}{'' if sign in ('', '°') else ' '}{sign}")
    return go.Scatter(
        x=values[:, columns.index(x)],
        y=values[:, columns.index(y)],
        customdata=values,
        hovertemplate="<br>".join(rows) + "<extra></extra>",
        **{"mode": "markers", "hoverlabel_align": "left", **style},
    )


def add_bounds(figure: go.Figure, require: Require, x: str, y: str) -> None:
    """A dashed line for each requirement on the figures that the axes show."""
    line = {"color": INK, "dash": "dash", "width": 1}
    for name, draw in ((x, figure.add_vline), (y, figure.add_hline)):
        for bound in require.get(name, {}).values():
            draw(bound, line=line, exclude_empty_subplots=False)
