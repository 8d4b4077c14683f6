"""Uses a finished sweep to start a search, and to avoid evaluating a design twice."""

from collections.abc import Mapping
from functools import cached_property

import numpy as np
import pandas as pd
import xarray as xr

from ..analysis.frames import SLAB_POINTS, sweep_slabs
from ..analysis.front import spread_over
from ..analysis.goals import Goals
from ..analysis.questions import costs, meets, pareto
from ..experiment import Experiment, column_name
from ..outcomes import Outcome, State
from .space import Point
from .starts import Starts
from .trial import miss_in

MAX_FOR_MODEL = 200
"""The maximum number of swept designs that are given to a sampler."""

NEAR_MISSES = 3


def _section(study: Experiment, dataset: xr.Dataset, starts: Starts) -> xr.Dataset | None:
    """The part of the grid where every key that is not searched has the search's fixed value."""
    swept, searched = list(map(str, dataset.dims)), starts.space.names
    for key in map(study.parameter, set(study.trial_keys) - {*searched, *swept}):
        if key.value_in(study.settings) != key.value_in(starts.base.settings):
            return None
    # A table that varies, such as `element`, decides the keys inside it.
    paths = [study.parameter(name).path for name in {*study.trial_keys, *swept}]
    nested = any(path[:depth] in paths for path in paths for depth in range(1, len(path)))
    if nested and {*study.trial_keys} != {*swept}:
        return None
    fixed = {
        n: starts.base_label(n, dataset[n].values.tolist()) for n in swept if n not in searched
    }
    if any(label is None for label in fixed.values()):
        return None
    return dataset.sel({name: [label] for name, label in fixed.items()})


class Swept:
    """The sweep's designs by the search's columns. Those inside its space need no evaluating."""

    def __init__(
        self, study: Experiment, dataset: xr.Dataset, starts: Starts, goals: Goals
    ) -> None:
        self._starts, self._goals, self._space = starts, goals, starts.space
        varied = study.trial_keys
        self._columns = {name: column_name(name, varied) for name in study.figure_names}
        renamed = {column_name(name, study.axes): new for name, new in self._columns.items()}
        section = _section(study, dataset, starts)
        part = dataset if section is None else section
        slabs = [self._usable(slab, renamed, part) for slab in sweep_slabs(part, {})]
        rows = pd.concat(slabs, ignore_index=True)
        inside = self._space.holds(rows[self._space.names].to_numpy()) & (section is not None)
        self._outside, self._inside = rows[~inside], rows[inside]

    def _usable(
        self, slab: pd.DataFrame, renamed: Mapping[str, str], dataset: xr.Dataset
    ) -> pd.DataFrame:
        slab = slab[~slab["state"].isin(["pending", "failed"])]
        keys = pd.DataFrame(
            self._starts.filled(slab[list(dataset.dims)]), slab.index, self._space.names
        )
        slab = slab.reindex(columns=[*renamed, "state", "reason"])  # an old store may lack figures
        rows = keys.join(slab.rename(columns=renamed))
        share = SLAB_POINTS / dataset["status"].size
        if share >= 1:
            return rows
        # Of a vast grid the front and a sample will do, so that memory does not grow with it.
        front = pareto(rows, self._goals.objectives, self._goals.require)
        return rows.loc[front.index.union(rows.sample(frac=share, random_state=0).index)]

    @cached_property
    def _places(self) -> dict[Point, int]:
        rows = self._inside[self._space.names].to_numpy(float).tolist()
        return {tuple(row): place for place, row in enumerate(rows)}

    def _points(self, rows: pd.DataFrame) -> list[Point]:
        return self._starts.nearest(rows[self._space.names].to_numpy(float))

    def _leading(self, rows: pd.DataFrame) -> pd.DataFrame:
        """The feasible front, or else the rows that come nearest to being feasible."""
        front = pareto(rows, self._goals.objectives, self._goals.require)
        if len(front) or not self._goals.require:
            return front
        return rows.loc[self._goals.shortfall(rows).dropna().nsmallest(NEAR_MISSES).index]

    def best(self, count: int) -> list[Point]:
        """Up to `count` starts. If no swept design is in the space, the nearest to the best."""
        rows = self._leading(self._inside if len(self._inside) else self._outside)
        if len(rows) > count:
            rows = rows.iloc[spread_over(costs(rows, self._goals.objectives), count)]
        return self._points(rows)

    def background(self, seed: int) -> list[Point]:
        """Designs off the front, for a model to learn from. The front's are left for trials."""
        rows = self._inside.drop(self._leading(self._inside).index).sample(
            frac=1, random_state=np.random.default_rng(seed)
        )
        feasible = meets(rows, self._goals.require)
        mixed = [rows[feasible].head(MAX_FOR_MODEL // 2), rows[~feasible].head(MAX_FOR_MODEL // 2)]
        return self._points(pd.concat(mixed))

    def holds(self, point: Point) -> bool:
        return point in self._places

    def outcome(self, point: Point) -> Outcome | None:
        """What the sweep found for this very design."""
        if not self.holds(point):
            return None
        row = self._inside.iloc[self._places[point]]
        state = State[row["state"].upper()]
        figures = {name: np.nan if pd.isna(row[c]) else row[c] for name, c in self._columns.items()}
        reason = row["reason"]
        return Outcome(state, figures if state is State.DONE else {}, reason, miss_in(reason))
