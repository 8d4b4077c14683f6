"""The sections that plot a run's designs: the trade-off and the sweep."""

from itertools import combinations

from ...sweep.runs.results import Results
from .. import plots
from ..plots.designs import MAX_LOADED, designs_sample, merit_column, sweep_sample
from ..plots.labels import Labels
from ..plots.sweeps import central_point, swept_keys
from ..plots.tradeoff import MAX_POINTS, axis_pairs
from ..text import counted
from .overview import MAX_LISTED, designs_table, goals_text
from .parts import Panel, Section, settings_text

MAX_VIEWS = 12
MAX_SWEPT_FIGURES = 5
MAX_CURVES = 6
MAX_SLICES = 8
"""The maximum number of a sweep's panels, curves and maps together."""
MIN_DESIGNS_FOR_IMPORTANCE = 20
"""Parameter importance is not estimated from fewer designs than this."""


def _tradeoff_views(results: Results) -> dict[str, tuple[str, str, str | None]]:
    """By name, each view's x, y and case. Every case has its first view before any has a second."""
    cases = results.study.case_names if "case" in results.pareto else [None]
    ranked = [
        (rank, (x, y, case))
        for case in cases
        for rank, (x, y) in enumerate(axis_pairs(results, case))
    ]
    views, labels = {}, Labels(results.study)
    for _, (x, y, case) in sorted(ranked, key=lambda entry: entry[0])[:MAX_VIEWS]:
        named = "" if case is None else f"Case {case}: "
        across, up = labels.label(x, results.varied), labels.label(y, results.varied)
        views[f"{named}{up} against {across[0].lower()}{across[1:]}"] = (x, y, case)
    return views


def tradeoff_section(results: Results) -> Section | None:
    designs = designs_sample(results)
    solved = int(designs[merit_column(results)].notna().sum())
    if not results.varied or solved == 0:
        return None
    if "point" in designs and designs[[*results.objectives, *results.require]].nunique().max() < 2:
        return None
    views = _tradeoff_views(results)
    caption = "Point at a design for its parameters."
    if len(results.recommended):
        caption += " Rings are numbered as in the table above."
    if solved > MAX_POINTS:
        caption += f" At most {MAX_POINTS:,} designs of each kind are drawn."
    figures = [plots.pareto_plot(results, *view) for view in views.values()]
    panels = [Panel("Pareto plot", caption, figures, "major")]
    explained = results.objectives.keys() - set(results.varied)
    enough_data = solved >= MIN_DESIGNS_FOR_IMPORTANCE and explained
    if len(results.varied) > 1 and enough_data and "case" not in designs:
        caption = "The share of each objective's variation that is due to each parameter."
        bars = plots.importance_plot(results)
        panels.append(Panel("Parameter importance", caption, [bars], "minor"))
    front, tables = results.pareto, []
    if len(front) > len(results.recommended):
        part = f", of which {MAX_LISTED} are listed" if len(front) > MAX_LISTED else ""
        title = f"The Pareto front: {counted(len(front), 'design')}{part}"
        tables.append(designs_table(results, front, folded=title))
    return Section(
        "tradeoff", "Trade-off", goals_text(results), views=[*views], panels=panels, tables=tables
    )


def _swept_figures(results: Results) -> list[str]:
    """The figures that the study names, then the usual ones; of these, those that vary."""
    sweep, axes = sweep_sample(results), results.study.axes
    wanted = [*results.study.settings.output.figures, *results.objectives, *results.key_columns]
    wanted += ["contour_gain_min_dbi", "total_power_w", *results.study.figure_names]
    stored = [f"achieved_{name}" if name in axes else name for name in wanted]
    varying = [
        name
        for name in dict.fromkeys(stored)
        if name.removeprefix("achieved_") in results.study.figure_names and name in sweep
        if sweep[name].astype(float).round(9).nunique() > 1
    ]
    return varying[:MAX_SWEPT_FIGURES] or [merit_column(results)]


def sweep_section(results: Results) -> Section | None:
    keys = swept_keys(results)
    if results.dataset is None or not keys:
        return None
    if sweep_sample(results)[merit_column(results)].isna().all():
        return None
    figures, at = _swept_figures(results), central_point(results)

    panels, labels = [], Labels(results.study)
    for key in keys[:MAX_CURVES]:
        by = next((other for other in keys if other != key), None)
        curves = [plots.sweep_curves(results, name, key, by, at) for name in figures]
        panels.append(Panel(labels.label(key, keys), "", curves))
    # Pairs of the keys with the most values come first.
    pairs = sorted(combinations(keys, 2), key=lambda pair: keys.index(pair[1]))
    for x, y in pairs[: MAX_SLICES - len(panels)]:
        maps = [plots.sweep_map(results, name, x, y, at) for name in figures]
        panels.append(Panel(f"{labels.label(x, keys)} × {labels.label(y, keys)}", "", maps))
    sizes = " × ".join(f"{len(results.study.axes[key]):,}" for key in keys)
    text = f"{sizes} values of {', '.join(keys)}."
    if len(keys) > 2:
        text = (
            f"A grid of {sizes} points, in slices through the solved point nearest the chosen "
            f"design. A key that a plot does not vary is held at {settings_text(at, keys)}."
        )
    if results.dataset["status"].size > MAX_LOADED:
        text += " The grid is large, so the plots show an even sample of it."
    return Section("sweep", "Sweep", text, views=list(map(labels.label, figures)), panels=panels)
