"""A study's objectives and requirements, by the names of the results' columns."""

import math
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from typing import Any

from ..experiment import Experiment, Limit, column_name
from ..schema.optimize import Bound, Goal

Require = Mapping[str, Mapping[str, float]]
"""The bounds on each column, such as {"eta_min": {"min": 0.7}}."""


def rule(name: str, side: str, limit: float) -> str:
    return f"{name} {'>=' if side == 'min' else '<='} {limit:.10g}"


@dataclass(frozen=True)
class Goals:
    objectives: dict[str, Goal]
    require: dict[str, dict[str, float]]
    limits: dict[str, Limit] = field(default_factory=dict)
    """The fixed limit that governs each of some objectives."""

    def at_limit(self, row: Any) -> dict[str, Any]:
        """Whether the limit of each such objective binds in a row, or in each row of a frame."""
        return {
            name: abs(row.get(limit.figure, math.nan) - limit.value) < limit.within
            for name, limit in self.limits.items()
        }

    def held(self, at_limit: Mapping[str, int], designs: int) -> list[str]:
        """The objectives that are at their limit in most designs, unless that leaves none.

        Each design is made to reach such a figure and no more, so it tells no design from
        another. Where it is better than the limit, that is an accident.
        """
        held = [name for name, count in at_limit.items() if 2 * count > designs]
        return held if len(held) < len(self.objectives) else []

    def held_in(self, frame: Any) -> list[str]:
        """The objectives that are `held` in the feasible rows."""
        rows = frame[frame["feasible"]]
        return self.held({name: at.sum() for name, at in self.at_limit(rows).items()}, len(rows))

    @property
    def columns(self) -> list[str]:
        return list(dict.fromkeys([*self.objectives, *self.require]))

    def excesses(self, row: Any) -> dict[str, Any]:
        """The relative violation of each bound by a row or a frame; ≤ 0 if the bound is met."""
        return {
            rule(name, side, limit): (
                (limit - row[name] if side == "min" else row[name] - limit) / (abs(limit) or 1)
            )
            for name, bound in self.require.items()
            for side, limit in bound.items()
        }

    def shortfall(self, frame: Any) -> Any:
        """Each row's total constraint violation."""
        return sum(excess.astype(float).clip(lower=0) for excess in self.excesses(frame).values())

    def unmet(self, row: Mapping[str, float]) -> list[str]:
        return [text for text, excess in self.excesses(row).items() if not excess <= 0]


def _tightest(bounds: list[Bound]) -> dict[str, float]:
    lows = [bound.min for bound in bounds if bound.min is not None]
    highs = [bound.max for bound in bounds if bound.max is not None]
    return ({"min": max(lows)} if lows else {}) | ({"max": min(highs)} if highs else {})


def _objectives(study: Experiment, varied: set[str]) -> dict[str, Goal]:
    stated, figures = (study.optimize and study.optimize.objectives) or (), study.figure_names
    # A searched key cannot be an objective of a sweep that does not vary it.
    names = [name for name in stated if name in figures or name in varied]
    return {
        column_name(name, varied) if name in figures else name: (
            stated[name] if names and isinstance(stated, dict) else study.usual_goal(name)
        )
        for name in names or study.default_objectives()
    }


def study_goals(study: Experiment, varied: Iterable[str], case: str | None = None) -> Goals:
    """The study's goals, with a case's requirements added, for results that vary these keys."""
    keys, varied = study.optimize, set(varied)
    objectives, limits = _objectives(study, varied), study.holding_limits(varied)
    tables = [keys.require, keys.cases[case].require if case is not None else {}] if keys else []
    require = {
        column_name(name, varied): _tightest([table[name] for table in tables if name in table])
        for table in tables
        for name in table
    }
    return Goals(objectives, require, {n: limits[n] for n in objectives if n in limits})
