"""Which designs of a run to recommend, or why there is none."""

from collections.abc import Iterable, Mapping
from typing import Any

import pandas as pd

from ..experiment import Experiment
from ..schema.optimize import Goal
from .frames import row_name
from .front import knee_of
from .goals import Goals, study_goals
from .questions import costs, pareto


def by_case(frame: pd.DataFrame) -> dict[Any, pd.DataFrame]:
    """The rows of each case by its name; or all rows under None, if there are no cases."""
    return {None: frame} if "case" not in frame or frame.empty else dict([*frame.groupby("case")])


def fronts(study: Experiment, frame: pd.DataFrame, varied: Iterable[str]) -> pd.DataFrame:
    """The feasible front by the study's objectives; with cases, a front for each."""
    objectives = study_goals(study, varied).objectives
    return pd.concat([pareto(part, objectives) for part in by_case(frame).values()])


def recommend(front: pd.DataFrame, objectives: Mapping[str, Goal]) -> pd.DataFrame:
    """The knee, and the best design in each objective. Each design is listed once."""
    reasons: dict[int, list[str]] = {}
    if len(front):
        signed = costs(front, objectives)
        if len(objectives) > 1:
            reasons[knee_of(signed)] = ["knee"]
        for (name, goal), column in zip(objectives.items(), signed.T, strict=True):
            if reasons and len(front) > 1 and column.min() == column.max():
                continue  # all tie, so it is no reason to prefer one
            word = "highest" if goal == "max" else "lowest"
            reasons.setdefault(int(column.argmin()), []).append(f"{word} {name}")
    rows = front.iloc[list(reasons)].copy()
    rows.insert(0, "why", [", ".join(words) for words in reasons.values()])
    return rows


def recommend_trials(trials: pd.DataFrame, goals: Goals) -> pd.DataFrame:
    """The recommended trials, from the front of the objectives that no limit holds."""
    held = goals.held_in(trials)
    free = {name: goal for name, goal in goals.objectives.items() if name not in held}
    return recommend(pareto(trials, free), free)


def why_infeasible(frame: pd.DataFrame, goals: Goals) -> str:
    if frame.empty:
        return "No design has been evaluated yet."
    solved = frame.dropna(subset=goals.columns)
    if solved.empty and len(done := frame[frame["state"] == "done"]):
        lacking = done[goals.columns].count().idxmin()
        return f"No design can be ranked, since {lacking} has no number: check that it applies."
    if solved.empty or not goals.require:
        return f"No design is feasible. The most common reason: {frame['reason'].mode().iloc[0]}"
    nearest = solved.loc[goals.shortfall(solved).idxmin()]
    has = ", ".join(f"{name} = {nearest[name]:.5g}" for name in goals.require)
    return (
        f"No design meets the requirements. The nearest, {row_name(nearest)}, has {has} and "
        f"{nearest['reason']}: loosen [optimize] require, or widen the ranges."
    )
