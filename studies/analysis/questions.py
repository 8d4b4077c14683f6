"""Pareto front, best design and parameter importance, for any data frame of designs.

A selection ignores rows whose `feasible` column is false, and rows that lack a needed value.
"""

from collections.abc import Iterable, Mapping

import numpy as np
import pandas as pd

from ...kernels.errors import InputError
from ...kernels.types import Real
from ..metrics.figures import FIGURES
from ..schema.parameters import parameters, suggestion
from .front import front, knee_of
from .goals import DEFAULT_OBJECTIVES, Require
from .regression import fit, refit

Objectives = str | Iterable[str] | Mapping[str, str]
"""Figures, each with its usual goal; or any columns with theirs, such as {"tau": "min"}."""

IMPORTANCE_ROWS = 250


def _column(frame: pd.DataFrame, name: str) -> pd.Series:
    if name not in frame:
        raise InputError(f"the frame has no column {name}; {suggestion(name, frame.columns)}")
    return frame[name].astype(float)


def _goals(objectives: Objectives) -> Mapping[str, str | None]:
    if isinstance(objectives, Mapping):
        return objectives
    names = [objectives] if isinstance(objectives, str) else objectives
    figures = {name: FIGURES.get(name.removeprefix("achieved_")) for name in names}
    return {name: figure.goal if figure else None for name, figure in figures.items()}


def costs(frame: pd.DataFrame, objectives: Objectives) -> Real:
    """(rows, objectives), signed so that less is better."""
    signed = []
    for name, goal in _goals(objectives).items():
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
    frame: pd.DataFrame, objectives: Objectives = DEFAULT_OBJECTIVES, require: Require | None = None
) -> pd.DataFrame:
    """The Pareto front: the feasible designs that no other feasible design dominates.

    Args:
        frame: One row a design, such as `results.designs`.
        objectives: Names of figures of merit, each with its usual goal; or any columns with their
            goals, such as {"tau": "min"}.
        require: Bounds in the columns' units, such as {"eta_min": {"min": 0.7}}.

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
        require: Bounds in the columns' units, such as {"eta_min": {"min": 0.7}}.

    Returns:
        One row of `frame`.

    Raises:
        InputError: No design meets the requirements.
    """
    return _some(pareto(frame, objective, require)).iloc[0]


def knee(
    frame: pd.DataFrame, objectives: Objectives = DEFAULT_OBJECTIVES, require: Require | None = None
) -> pd.Series:
    """The best compromise on the Pareto front.

    Args:
        frame: One row a design, such as `results.designs`.
        objectives: As in `pareto`.
        require: Bounds in the columns' units, such as {"eta_min": {"min": 0.7}}.

    Returns:
        The row with the minimum sum of objectives, each normalised to its range on the front with 0
        as the best.

    Raises:
        InputError: No design meets the requirements.
    """
    rows = _some(pareto(frame, objectives, require))
    return rows.iloc[knee_of(costs(rows, objectives))]


def _varied_keys(frame: pd.DataFrame) -> list[str]:
    """A name that is both a key and a figure is a key only if its `achieved_` column exists."""
    keys = [name for name in frame if name in parameters()]
    return [name for name in keys if name not in FIGURES or f"achieved_{name}" in frame]


def importance(frame: pd.DataFrame, figure: str, keys: Iterable[str] | None = None) -> pd.Series:
    """The permutation importance of each key for a figure of merit.

    A Gaussian process is fitted to a sample of the rows, feasible or not. A key's importance is the
    mean square change of the fit when its values are shuffled, so it includes interactions.

    Args:
        frame: One row a design, such as `results.designs`.
        figure: The name of the column to explain.
        keys: The names of the input columns. By default all study keys in `frame`.

    Returns:
        Shares by key, the largest first. They sum to 1, or are all 0 if the figure is constant.
    """
    keys = list(_varied_keys(frame) if keys is None else keys)
    table = np.stack([_column(frame, name) for name in [*keys, figure]], axis=-1)
    random = np.random.default_rng(0)
    table = random.permutation(table[np.isfinite(table).all(axis=1)])[:IMPORTANCE_ROWS]
    shares = np.zeros(len(keys))
    if len(table) > 1 and keys and np.ptp(table[:, -1]) > 0:
        spans = np.ptp(table[:, :-1], axis=0)
        points, output = table[:, :-1] / np.where(spans > 0, spans, 1), table[:, -1:]
        model = fit(points, output, np.ones(len(keys)))
        for factor in (4, 1 / 4, 2, 1 / 2):
            for one in np.eye(len(keys)):
                model = refit(model, output, factor**one)
        fitted, shuffled = model.predict(points)[0], random.permutation(points)
        for index, one in enumerate(np.eye(len(keys), dtype=bool)):
            changed = model.predict(np.where(one, shuffled, points))[0]
            shares[index] = np.mean((changed - fitted) ** 2)
    result = pd.Series(shares / (shares.sum() or 1), index=keys, name=figure)
    return result.sort_values(ascending=False)
