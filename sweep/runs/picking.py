"""Chooses one of a run's designs, and writes it as a study file."""

from dataclasses import replace
from pathlib import Path

import pandas as pd

from ...common.errors import InputError, LimitsNotMet, suggestion
from ...common.progress import stage
from ..analysis.frames import row_name
from ..analysis.questions import best
from ..experiment import column_name
from .results import Results
from .saving import copy_names, save_study


def _numbered(frame: pd.DataFrame, kind: str, number: int, folder: Path) -> pd.Series:
    if number not in frame.index:
        have = f"choose from {frame.index.min()} to {frame.index.max()}"
        raise InputError(
            f"{folder} has no {kind} {number}: {have if len(frame) else 'it has none'}"
        )
    return frame.loc[number]


def _in_case(results: Results, frame: pd.DataFrame, case: str | None) -> pd.DataFrame:
    cases = list(results.designs["case"].unique()) if "case" in frame else []
    if case is None and len(cases) > 1:
        raise InputError(f"the search has cases: add --case with one of {', '.join(sorted(cases))}")
    if case is not None and case not in cases:
        cure = suggestion(case, cases) if cases else "it has none, so leave --case out"
        raise InputError(f"{case} is not a case of this run; {cure}")
    return frame if case is None else frame[frame["case"] == case]


@stage("Choosing the design")
def choose(
    results: Results, trial: int | None, point: int | None, best_in: str | None, case: str | None
) -> pd.Series:
    """A numbered row, the best in one figure, or else the first recommended."""
    if trial is not None:
        return _numbered(results.trials, "trial", trial, results.folder)
    if point is not None:
        return _numbered(results.sweep, "point", point, results.folder)
    study = results.study
    goal = {column_name(best_in, results.varied): study.usual_goal(best_in)} if best_in else {}
    rows = _in_case(results, results.designs if goal else results.recommended, case)
    if not rows["feasible"].any():
        raise LimitsNotMet(f"{results.shortfall} Name a design with --trial or --point.")
    return best(rows, {**goal, **results.objectives, **goal}) if goal else rows.iloc[0]


def write_design(results: Results, row: pd.Series, path: Path) -> None:
    """Write the row's study at `path`, with copies of its inputs. Nothing is overwritten."""
    study = results.study_of(row)
    document = {**study.document, "name": f"{study.name}, {row_name(row)}"}
    study = replace(study, document=document, files=results.study.files_for(study.document))
    if path.exists() or path.is_symlink():
        raise InputError(f"{path} exists already: name a new file with --out")
    for name, copy in copy_names(study).items():
        place = path.parent / copy
        if place.exists() and (place.is_dir() or place.read_bytes() != study.files.read(name).data):
            raise InputError(
                f"{place} exists and differs: name a file in another folder with --out"
            )
    save_study(study, path)
