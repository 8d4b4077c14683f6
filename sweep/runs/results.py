"""A run's results, for analysis: finished or not, and read from its folder alone."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from functools import cached_property
from math import isclose
from pathlib import Path
from typing import TYPE_CHECKING, Any, Generic, TypeAlias, TypeVar

import pandas as pd

from ...common.csv_out import as_typed
from ...common.errors import InputError
from ...common.progress import stage
from ...common.summary import Summarised
from ..analysis.frames import VERDICT_COLUMNS, sweep_slabs
from ..analysis.goals import Goals, study_goals
from ..analysis.questions import pareto
from ..analysis.recommendation import by_case, fronts, recommend, recommend_trials, why_infeasible
from ..experiment import Experiment, column_name
from ..schema.optimize import Goal
from ..search.trial import trials_frame
from .folder import open_sweep
from .integrity import checked_study
from .status import study_status

if TYPE_CHECKING:
    import xarray as xr

Kind = TypeVar("Kind", bound=Experiment)
Row: TypeAlias = pd.Series | pd.DataFrame | Mapping[str, Any]
SAME_WITHIN, SAME_WITHIN_DB = 1e-4, 0.01
"""Figures that differ by less, as a share and in dB, count as equal: CPUs round differently."""


@dataclass(frozen=True, eq=False, repr=False)
class Results(Summarised, Generic[Kind]):
    """The sweep and the search of one run. Each part is read when it is first used.

    Each frame has one row for each design. Its columns are the design's number, the keys that
    vary, the figures, and `feasible`, `state` and `reason`. A name ends in its unit, if it has
    one, as in `tilt_deg` and `gain_min_dbi`.

    Attributes:
        folder: The run's folder.
        study: The study as it was last run, with the folder's copies of its input files.
    """

    folder: Path
    study: Kind

    def _summary(self) -> tuple[str, dict[str, Any]]:
        counts = study_status(self.study, self.folder)
        points = "{done:,} done, {failed:,} failed, {pending:,} pending".format(**counts)
        trials = "{done:,} done, {feasible:,} feasible, {failed:,} failed"
        return f"Results of {self.study.name!r}, in {self.folder}", {
            "sweep": points if counts["total"] else None,
            "trials": counts["trials"] and trials.format(**counts["trials"]),
            "varied": self.varied or None,
            "objectives": [f"{goal} {name}" for name, goal in self.objectives.items()],
        }

    @cached_property
    def dataset(self) -> "xr.Dataset | None":
        """The sweep, or None. Each figure has one dimension for each swept key, and `units`."""
        return open_sweep(self.folder)

    def _with_goals(self, frame: pd.DataFrame) -> pd.DataFrame:
        """The frame with the goals of the user's figures, for `pareto`, `best` and `knee`."""
        if goals := self.study.stated_goals:
            frame.attrs["goals"] = goals
        return frame

    def sweep_slabs(self) -> Iterable[pd.DataFrame]:
        """`sweep` in pieces of bounded size, for a grid that may not fit in memory."""
        goals = study_goals(self.study, self.study.axes)
        if self.dataset is not None:
            slabs = sweep_slabs(self.dataset, goals.require, self.study.whole_figures)
            return map(self._with_goals, slabs)
        names = ["point", *self.study.axes, *self.study.figure_names, *goals.columns]
        empty = pd.DataFrame(columns=[*dict.fromkeys(names), *VERDICT_COLUMNS])
        return [empty.astype({"feasible": bool})]

    @cached_property
    def sweep(self) -> pd.DataFrame:
        """Every grid point, numbered in `point`; `state` is "pending" for those still to run."""
        return pd.concat(self.sweep_slabs())

    @cached_property
    def trials(self) -> pd.DataFrame:
        """Every finished trial, numbered in `trial` as in the dashboard."""
        if self.study.optimize is None:
            return trials_frame(self.study, {})
        from ..search.journal import read_trials  # Optuna is slow to import

        return self._with_goals(trials_frame(self.study, read_trials(self.folder)))

    @property
    def _of_search(self) -> bool:
        return not self.trials.empty or (bool(self.study.trial_keys) and self.dataset is None)

    @property
    def designs(self) -> pd.DataFrame:
        """The trials if there are any, and otherwise the sweep."""
        return self.trials if self._of_search else self.sweep

    @property
    def varied(self) -> list[str]:
        """The keys that differ between `designs`."""
        return self.study.trial_keys if self._of_search else list(self.study.axes)

    def goals_in(self, case: str | None) -> Goals:
        """The objectives of `designs` and their requirements, with those that the case adds."""
        return study_goals(self.study, self.varied, case)

    @cached_property
    def _goals(self) -> Goals:
        return self.goals_in(None)

    @property
    def objectives(self) -> dict[str, Goal]:
        """The goal, "min" or "max", of each column that is optimised."""
        return self._goals.objectives

    @property
    def require(self) -> dict[str, dict[str, float]]:
        """The `min` and `max` that each column must meet, in its unit. A case may add more."""
        return self._goals.require

    @cached_property
    def pareto(self) -> pd.DataFrame:
        """The Pareto front: the feasible rows of `designs` that no other row dominates."""
        if self._of_search:
            return fronts(self.study, self.trials, self.varied)
        leading = [pareto(slab, self.objectives) for slab in self.sweep_slabs()]
        return pareto(pd.concat(leading), self.objectives)

    @cached_property
    def recommended(self) -> pd.DataFrame:
        """A few rows of `pareto`, with `why`: the knee first, then the best in each objective.

        A search leaves out an objective that `[limits]` holds at its limit.
        """
        if self._of_search and self._goals.limits:
            cases = by_case(self.trials).values()
            return pd.concat(recommend_trials(part, self._goals) for part in cases)
        return pd.concat(recommend(part, self.objectives) for part in by_case(self.pareto).values())

    @property
    def key_columns(self) -> list[str]:
        """The main columns of `recommended`: the varied keys, the goals and the key figures."""
        named = self.study.main_figures
        names = ["trial", "point", "case", *self.varied, *self._goals.columns, *named]
        return [name for name in dict.fromkeys(names) if name in self.pareto]

    @cached_property
    def shortfall(self) -> str | None:
        """Why there is no feasible design, or none for some case; None if all is well."""
        if not self._of_search:
            if len(self.pareto):
                return None
            slabs = (slab[slab["state"] != "pending"] for slab in self.sweep_slabs())
            return why_infeasible(next(filter(len, slabs), self.pareto), self._goals)
        sentences = []
        for case, part in by_case(self.trials).items():
            if not part["feasible"].any():
                sentence = why_infeasible(part, self.goals_in(case))
                sentences.append(sentence if case is None else f"Case {case}: {sentence}")
        return " ".join(sentences) or None

    def study_of(self, row: Row) -> Kind:
        """The study of one design.

        Args:
            row: One row of these frames or of the CSV files, with every varied key.

        Returns:
            The run's study with the row's values set.

        Raises:
            InputError: There is not exactly one row, or it lacks a varied key.
        """
        if isinstance(row, pd.DataFrame):
            if len(row) != 1:
                raise InputError(f"give one row, not {len(row)}: take frame.iloc[0]")
            row = row.iloc[0]
        swept, searched = list(self.study.axes), self.study.trial_keys
        labelled = [
            keys for label, keys in (("trial", searched), ("point", swept)) if _has(row, label)
        ]
        keys = labelled[0] if labelled else [k for k in (*swept, *searched) if _has(row, k)]
        missing = [key for key in keys if not _has(row, key)]
        if missing or not (labelled or {*keys} in ({*swept}, {*searched})):
            wanted = ", ".join(missing or self.varied)
            raise InputError(
                f"the row lacks some of {wanted}: keep the columns of every varied key"
            )
        return self.study.with_values(**{key: as_typed(row[key]) for key in keys})

    @stage("Verifying")
    def stale_figures(self, row: pd.Series, performance: Any) -> list[str]:
        """A phrase for each figure of `row` that differs from `performance`, its new solution."""
        keys, found = self.study.trial_keys if "trial" in row else self.study.axes, []
        lacking = self.study.lacking_figures
        for name in self.study.figure_names:
            if name not in lacking and _has(row, column := column_name(name, keys)):
                stored, solved = row[column], getattr(performance, name)
                margin = SAME_WITHIN_DB if "_db" in name else 1e-9
                if solved is None or not isclose(
                    stored, solved, rel_tol=SAME_WITHIN, abs_tol=margin
                ):
                    now = "none" if solved is None else f"{solved:.6g}"
                    found.append(f"{column} is stored as {stored:.6g}, but is {now}")
        return found

    def performance_of(self, row: Row) -> Any:
        """Evaluate one design again in full.

        Args:
            row: As for `study_of`.

        Returns:
            For an antenna, the `Performance` that `evaluate` gives, with beams and excitations.
        """
        return self.study_of(row).evaluate()


def _has(row: Row, name: str) -> bool:
    return name in row and bool(pd.notna(row[name]))


def load_results(folder: str | Path) -> Results:
    """Open the results of a run, finished or not.

    Args:
        folder: The `out` folder of the run. Nothing in it is changed.

    Returns:
        The results. Their checksums are checked at once; each part is kept from its first use.

    Raises:
        InputError: The folder is not a run's, is damaged, or has a newer format.
    """
    return Results(Path(folder), checked_study(Path(folder)))
