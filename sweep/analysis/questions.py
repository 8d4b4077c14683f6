"""Pareto front, best design and parameter importance, for any data frame of designs.

A selection ignores rows whose `feasible` column is false, and rows that lack a needed value.
"""

from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np
import pandas as pd

from ...common.errors import InputError, suggestion
from ..arrays import Real
from .front import front, knee_of
from .goals import Require
from .regression import fit, refit

Objectives = str | Iterable[str] | Mapping[str, str]
"""Figures, each with its usual goal; or any columns with theirs, such as {"tau": "min"}."""

IMPORTANCE_ROWS = 250


def _any_column(frame: pd.DataFrame, name: str) -> pd.Series:
    if name not in frame:
        raise InputError(f"the frame has no column {name}; {suggestion(name, frame.columns)}")
    return frame[name]


def _column(frame: pd.DataFrame, name: str) -> pd.Series:
    column = _any_column(frame, name)
    try:
        return column.astype(float)
    except ValueError:
        raise InputError(f"{name} holds labels, not numbers: select its rows with ==") from None


def goals_of(
    frame: pd.DataFrame, objectives: Objectives, usual: Mapping[str, Any] = {}
) -> Mapping[str, Any]:
    """Each objective's goal: as given, or else as a run's frame carries it, or the `usual` one."""
    if isinstance(objectives, Mapping):
        return objectives
    known = {**usual, **frame.attrs.get("goals", {})}
    names = [objectives] if isinstance(objectives, str) else objectives
    return {name: known.get(name, known.get(name.removeprefix("achieved_"))) for name in names}


def costs(frame: pd.DataFrame, objectives: Objectives) -> Real:
    """The objectives' values (rows, objectives), signed so that less is better."""
    signed = []
    for name, goal in goals_of(frame, objectives).items():
        column = _column(frame, name).to_numpy()
        if goal not in ("min", "max"):
            raise InputError(f'{name} needs a goal: write {{"{name}": "min"}}, or "max"')
        signed.append(column if goal == "min" else -column)
    return np.stack(signed, axis=-1)


def meets(frame: pd.DataFrame, require: Require) -> pd.Series:
    """Whether each row is within every bound."""
    within = pd.Series(True, index=frame.index)
    for name, bound in require.items():
        if not isinstance(bound, Mapping) or not bound or bound.keys() - {"min", "max"}:
            raise InputError(f'the bound on {name} must be like {{"min": 1}} or {{"max": 2}}')
        within &= _column(frame, name).between(bound.get("min", -np.inf), bound.get("max", np.inf))
    return within


def pareto(
    frame: pd.DataFrame, objectives: Objectives, require: Require | None = None
) -> pd.DataFrame:
    """The Pareto front: the feasible designs that no other feasible design dominates.

    Args:
        frame: One row a design, such as `results.designs`.
        objectives: Columns with their goals, such as {"mass": "min"}; or only their names, if the
            study gives them goals.
        require: Bounds in the columns' units, such as {"mass": {"max": 2}}.

    Returns:
        Rows of `frame`, sorted by the first objective with the best first. There may be none.
    """
    signed = costs(frame, objectives)
    allowed = meets(frame, require or {}) & frame.get("feasible", True)
    rows = np.flatnonzero(allowed.to_numpy(bool) & np.isfinite(signed).all(axis=1))
    rows = rows[front(signed[rows])]
    return frame.iloc[rows[np.lexsort(signed[rows].T[::-1])]]


def _some(rows: pd.DataFrame) -> pd.DataFrame:
    if rows.empty:
        raise InputError("no design meets the requirements: loosen them, or search more widely")
    return rows


def best(frame: pd.DataFrame, objective: Objectives, require: Require | None = None) -> pd.Series:
    """The best feasible design.

    Args:
        frame: One row a design, such as `results.designs`.
        objective: As `objectives` in `pareto`. With several, the later ones break ties.
        require: Bounds in the columns' units, such as {"mass": {"max": 2}}.

    Returns:
        One row of `frame`.

    Raises:
        InputError: No design meets the requirements.
    """
    return _some(pareto(frame, objective, require)).iloc[0]


def knee(frame: pd.DataFrame, objectives: Objectives, require: Require | None = None) -> pd.Series:
    """The best compromise on the Pareto front.

    Args:
        frame: One row a design, such as `results.designs`.
        objectives: As in `pareto`.
        require: Bounds in the columns' units, such as {"mass": {"max": 2}}.

    Returns:
        The row with the minimum sum of objectives, each normalised to its range on the front with 0
        as the best.

    Raises:
        InputError: No design meets the requirements.
    """
    rows = _some(pareto(frame, objectives, require))
    return rows.iloc[knee_of(costs(rows, objectives))]


def _coordinates(column: pd.Series) -> Real:
    """A key as coordinates (rows, n) in a unit range. Labels have no order, so each gets one."""
    if not pd.api.types.is_numeric_dtype(column.infer_objects()):
        return pd.get_dummies(column).to_numpy(float) / np.sqrt(2)
    values = column.to_numpy(float)[:, None]
    return values / (np.ptp(values) or 1)


def importance(frame: pd.DataFrame, figure: str, keys: Iterable[str]) -> pd.Series:
    """The permutation importance of each key for a figure of merit.

    A Gaussian process is fitted to a sample of the rows, feasible or not. A key's importance is the
    mean square change of the fit when its values are shuffled, so it includes interactions.

    Args:
        frame: One row a design, such as `results.designs`.
        figure: The name of the column to explain.
        keys: The names of the input columns. For a run, give `results.varied`.

    Returns:
        Shares by key, the largest first. They sum to 1, or are all 0 if the figure is constant.
    """
    keys = list(keys)
    columns, values = [_any_column(frame, key) for key in keys], _column(frame, figure).to_numpy()
    known = np.all([np.isfinite(values), *(column.notna() for column in columns)], axis=0)
    random = np.random.default_rng(0)
    rows = random.permutation(np.flatnonzero(known))[:IMPORTANCE_ROWS]
    shares = np.zeros(len(keys))
    if len(rows) > 1 and keys and np.ptp(values[rows]) > 0:
        blocks = [_coordinates(column.iloc[rows]) for column in columns]
        points, output = np.hstack(blocks), values[rows, None]
        columns_of = np.repeat(np.eye(len(keys), dtype=bool), [b.shape[1] for b in blocks], axis=1)
        model = fit(points, output, np.ones(points.shape[1]))
        for factor in (4, 1 / 4, 2, 1 / 2):
            for one in columns_of:
                model = refit(model, output, factor**one)
        fitted, shuffled = model.predict(points)[0], random.permutation(points)
        for index, one in enumerate(columns_of):
            changed = model.predict(np.where(one, shuffled, points))[0]
            shares[index] = np.mean((changed - fitted) ** 2)
    result = pd.Series(shares / (shares.sum() or 1), index=keys, name=figure)
    return result.sort_values(ascending=False)
