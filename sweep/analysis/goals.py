"""A study's objectives and requirements, by the names of the results' columns."""

import math
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from typing import Any

from ...studies.assessment.needs import OUTLINE, SPACING
from ...studies.selection import column_name, figures_of
from ...studies.study import Study
from ..schema.optimize import Bound, Goal

Require = Mapping[str, Mapping[str, float]]
"""Such as {"eta_min": {"min": 0.7}}."""

DEFAULT_OBJECTIVES = ("eta_min", "zeta", "array_area_wl2")
CONTOUR_OBJECTIVES = ("contour_gain_min_dbi", "contour_sidelobe_db", "n_elements")

HOLDING_LIMITS = ("c_over_i_db", "sidelobe_db", "cross_db")
AT_LIMIT_DB = 0.2
"""The solver aims up to 0.08 dB inside a limit that binds."""


def rule(name: str, side: str, limit: float) -> str:
    return f"{name} {'>=' if side == 'min' else '<='} {limit:.10g}"


def varied_keys(study: Study) -> list[str]:
    """The keys that differ between a study's trials: those searched, then those that cases set."""
    return study.settings.optimize.varied if study.settings.optimize else []


def case_names(study: Study) -> list[str | None]:
    """A search without cases is one case with no name."""
    keys = study.settings.optimize
    return [*keys.cases] if keys and keys.cases else [None]


@dataclass(frozen=True)
class Goals:
    objectives: dict[str, Goal]
    require: dict[str, dict[str, float]]
    limits: dict[str, tuple[str, float]] = field(default_factory=dict)
    """For each objective that a fixed key of `[limits]` governs: the figure bounded, and where."""

    def at_limit(self, row: Any) -> dict[str, Any]:
        """Whether the limit of each such objective binds in a row, or in each row of a frame."""
        return {
            name: abs(row.get(figure, math.nan) - limit) < AT_LIMIT_DB
            for name, (figure, limit) in self.limits.items()
        }

    def held(self, at_limit: Mapping[str, int], designs: int) -> list[str]:
        """The objectives that are at their limit in most designs, unless that leaves none.

        The beams are designed to reach such a figure and no more, so it tells no design from
        another. Where it is better than the limit, that is an accident.
        """
        held = [name for name, count in at_limit.items() if 2 * count > designs]
        return held if len(held) < len(self.objectives) else []

    def held_in(self, frame: Any) -> list[str]:
        """Those `held` in the feasible rows."""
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


def _default_objectives(study: Study) -> tuple[str, ...]:
    """Without an outline, the element count replaces ζ. Without a spacing, the area is left out."""
    if study.settings.shapes_contour:
        return (f"contour_{'band_' * study.settings.limits.across_band}gain_min_dbi", "n_elements")
    if study.settings.limits.applies_to == "contour":
        return tuple(name for name in CONTOUR_OBJECTIVES if name in study.figure_names)
    if (limits := study.settings.limits).c_over_i_db is not None:
        return ("band_edge_gain_dbi" if limits.across_band else "edge_gain_dbi", "n_elements")
    eta, zeta, area = DEFAULT_OBJECTIVES
    variants = study.variants if study.varied.choices else [study.settings]
    count = zeta if all(map(OUTLINE.met, variants)) else "n_elements"
    return (eta, count, area) if all(map(SPACING.met, variants)) else (eta, count)


def _tightest(bounds: list[Bound]) -> dict[str, float]:
    lows = [bound.min for bound in bounds if bound.min is not None]
    highs = [bound.max for bound in bounds if bound.max is not None]
    return ({"min": max(lows)} if lows else {}) | ({"max": min(highs)} if highs else {})


def _function_objectives(study: Study, varied: set[str]) -> dict[str, Goal]:
    keys, figures = study.settings.optimize, study.figure_names
    stated = (keys and keys.objectives) or ()
    goals: dict[str, Goal] = stated if isinstance(stated, dict) else dict.fromkeys(stated, "min")
    known = {name: goal for name, goal in goals.items() if name in {*figures, *varied}}
    return known or {figures[0]: "min"}


def _antenna_objectives(study: Study, varied: set[str]) -> dict[str, Goal]:
    keys = study.settings.optimize
    stated, figures = (keys and keys.objectives) or (), figures_of(study.settings)
    # A searched key cannot be an objective of a sweep that does not vary it.
    names = [name for name in stated if name in figures or name in varied]
    return {
        column_name(name, varied) if name in figures else name: (
            stated[name] if names and isinstance(stated, dict) else figures[name].goal
        )
        for name in names or _default_objectives(study)
    }


def _fixed_limits(study: Study, varied: set[str]) -> dict[str, tuple[str, float]]:
    """By the pencil beams' figures that they govern."""
    limits = study.settings.limits.binding("pencil")
    found: dict[str, tuple[str, float]] = {}
    for key in ({*HOLDING_LIMITS} & {*limits.given}) - varied:
        bounded = f"band_{key}" if limits.across_band else key
        if bounded in study.figure_names:
            found |= dict.fromkeys([key, bounded], (bounded, getattr(limits, key)))
    return found


def study_goals(study: Study, varied: Iterable[str], case: str | None = None) -> Goals:
    """The study's goals, with a case's requirements added, for results that vary these keys."""
    keys, varied = study.settings.optimize, set(varied)
    objectives = (_antenna_objectives if study.has_antenna else _function_objectives)(study, varied)
    limits = _fixed_limits(study, varied) if study.has_antenna else {}
    tables = [keys.require, keys.cases[case].require if case is not None else {}] if keys else []
    require = {
        column_name(name, varied): _tightest([table[name] for table in tables if name in table])
        for table in tables
        for name in table
    }
    return Goals(objectives, require, {n: limits[n] for n in objectives if n in limits})
