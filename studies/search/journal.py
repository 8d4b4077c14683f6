"""A search's record: an Optuna journal with one line for each finished trial.

A trial is written whole when it ends, so a kill leaves no running trial to mend, and at worst a
torn last line. The folder's lock admits one writer, so the journal needs no lock of its own.
"""

import json
import os
import warnings
from collections import Counter
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import optuna
from optuna.distributions import BaseDistribution, CategoricalDistribution
from optuna.storages.journal import BaseJournalBackend
from optuna.study import StudyDirection
from optuna.trial import FrozenTrial, TrialState

from ...kernels.errors import InputError
from ...sweep.outcomes import State
from ..analysis.goals import Goals, case_names, study_goals, varied_keys
from ..study import Study
from .space import Space, typed
from .trial import Proposal, Trial

JOURNAL = "optuna.journal"
_NOT_FIGURES = ("state", "reason", "origin", "replaces")


class JournalFile(BaseJournalBackend):
    """Optuna's file format. Readers take whole lines only, and make no file and no lock."""

    def __init__(self, path: Path) -> None:
        self.path, self._ends = path, [0]

    def read_logs(self, log_number_from: int) -> list[dict[str, Any]]:
        if not self.path.exists():
            return []
        del self._ends[log_number_from + 1 :]
        with self.path.open("rb") as stream:
            stream.seek(self._ends[-1])
            lines = stream.read().split(b"\n")[:-1]
        logs = []
        for index, line in enumerate(lines, start=1):
            try:
                logs.append(json.loads(line))
            except ValueError:
                if index == len(lines):
                    break
                raise InputError(
                    f"{self.path}, line {len(self._ends)}: damaged; delete the line, or the file"
                ) from None
            self._ends.append(self._ends[-1] + len(line) + 1)
        return logs

    def append_logs(self, logs: list[dict[str, Any]]) -> None:
        """Write after the last whole line that was read, and so over a torn one."""
        text = "".join(json.dumps(log, separators=(",", ":")) + "\n" for log in logs)
        try:
            with self.path.open("ab") as stream:
                stream.truncate(self._ends[-1])
                stream.write(text.encode())
                stream.flush()
                os.fsync(stream.fileno())
        except OSError as error:
            raise OSError(error.errno, error.strerror, str(self.path)) from None


@contextmanager
def quietly() -> Iterator[None]:
    """Optuna announces every study that it makes, and calls named objectives experimental."""
    verbosity = optuna.logging.get_verbosity()
    optuna.logging.set_verbosity(optuna.logging.ERROR)
    try:
        with warnings.catch_warnings(
            action="ignore", category=optuna.exceptions.ExperimentalWarning
        ):
            yield
    finally:
        optuna.logging.set_verbosity(verbosity)


def directions(goals: Goals) -> list[StudyDirection]:
    return [StudyDirection[f"{goal}imize".upper()] for goal in goals.objectives.values()]


def optuna_state(trial: Trial) -> TrialState:
    if trial.figures:
        return TrialState.COMPLETE
    return TrialState.FAIL if trial.state is State.FAILED else TrialState.PRUNED


def objective_values(trial: Trial, goals: Goals) -> list[float] | None:
    return [float(trial.numbers[name]) for name in goals.objectives] if trial.figures else None


def _load(folder: Path) -> optuna.Study | None:
    storage = optuna.storages.JournalStorage(JournalFile(folder / JOURNAL))
    studies = storage.get_all_studies()
    return optuna.load_study(study_name=studies[0].study_name, storage=storage) if studies else None


def _from_optuna(frozen: FrozenTrial) -> Trial:
    values, notes = dict(frozen.params), frozen.user_attrs
    proposal = Proposal(values.pop("case", None), values, notes["origin"])
    figures = {name: value for name, value in notes.items() if name not in _NOT_FIGURES}
    return Trial(proposal, State[notes["state"].upper()], figures, notes["reason"])


def _trials(record: optuna.Study | None) -> dict[int, Trial]:
    every = record.get_trials(deepcopy=False) if record else []
    # Optuna's own tools may have added trials, which carry no figures.
    frozen = [trial for trial in every if "origin" in trial.user_attrs]
    replaced = {trial.user_attrs.get("replaces") for trial in frozen}
    return {trial.number: _from_optuna(trial) for trial in frozen if trial.number not in replaced}


def read_trials(folder: Path) -> dict[int, Trial]:
    """By number. A failed trial that was tried again gives way to its second try."""
    return _trials(_load(folder))


def _terms(study: Study) -> dict[str, Any]:
    """The settings that decide whether a stored trial is feasible, and how good it is."""
    keys, varied = study.settings.optimize, varied_keys(study)
    assert keys is not None
    goals = study_goals(study, varied)
    return {
        "objectives": [f"{goal} {name}" for name, goal in goals.objectives.items()],
        "require": goals.require,
        "search": sorted(keys.search),
        "cases": {name: case.model_dump(exclude_none=True) for name, case in keys.cases.items()},
    }


def _check(study: Study, record: optuna.Study | None, folder: Path) -> None:
    if record is None or not record.get_trials(deepcopy=False):
        return
    cure = f"undo that, use another --out, or delete {folder / JOURNAL} to search afresh"
    if study.settings.optimize is None:
        raise InputError(f"{study.file_name}: [optimize] is gone, but {folder} has trials: {cure}")
    for key, now in _terms(study).items():
        if (then := record.user_attrs[key]) != now:
            raise InputError(
                f"{study.file_name}: [optimize] {key} was {json.dumps(then)} for the trials in "
                f"{folder}, and is now {json.dumps(now)}: {cure}"
            )


def check_search(study: Study, folder: Path) -> None:
    """Refuse a study that would judge the folder's trials differently."""
    if (folder / JOURNAL).exists():
        _check(study, _load(folder), folder)


def search_status(study: Study, folder: Path) -> dict[str, int | None] | None:
    """Counts of trials. `done` includes the infeasible and the failed."""
    keys = study.settings.optimize
    if keys is None:
        return None
    trials = read_trials(folder).values()
    states, cases = Counter(t.state for t in trials), Counter(t.proposal.case for t in trials)
    planned = pending = None
    if keys.trials_per_case:
        each = int(min(keys.trials_per_case, Space.of(study).size))
        pending = sum(max(each - cases[name], 0) for name in case_names(study))
        planned = len(trials) + pending
    counts = {"done": len(trials), "feasible": states[State.DONE], "failed": states[State.FAILED]}
    return {"planned": planned, **counts, "pending": pending}


class Journal:
    """The folder's journal, open for writing. `trials` is what `read_trials` would give."""

    def __init__(self, study: Study, folder: Path) -> None:
        record = _load(folder)
        _check(study, record, folder)
        self.trials = _trials(record)
        self._record = record if record and self.trials else self._begin(study, folder / JOURNAL)
        self._count = len(self._record.get_trials(deepcopy=False))
        self._distributions = self._every_distribution(study)

    @staticmethod
    def _begin(study: Study, path: Path) -> optuna.Study:
        goals = study_goals(study, varied_keys(study))
        path.unlink(missing_ok=True)
        storage = optuna.storages.JournalStorage(JournalFile(path))
        with quietly():
            record = optuna.create_study(
                storage=storage, study_name=study.name, directions=directions(goals)
            )
            record.set_metric_names(list(goals.objectives))
        for key, value in _terms(study).items():
            record.set_user_attr(key, value)
        return record

    @staticmethod
    def _every_distribution(study: Study) -> dict[str, BaseDistribution]:
        found = Space.of(study).distributions
        if cases := study.settings.optimize and study.settings.optimize.cases:
            found["case"] = CategoricalDistribution(list(cases))
            for name in next(iter(cases.values())).set:
                values = {typed(name, case.set[name]) for case in cases.values()}
                found[name] = CategoricalDistribution(sorted(values))
        return found

    def add(self, trial: Trial, goals: Goals, replaces: int | None = None) -> None:
        proposal, row = trial.proposal, trial.row()
        params = {name: row[name] for name in self._distributions}
        distributions = self._distributions
        notes = {**trial.figures, **{name: row[name] for name in _NOT_FIGURES[:3]}}
        if replaces is not None:
            # The ranges may have changed since the first try.
            distributions = self._record.get_trials(deepcopy=False)[replaces].distributions
            notes["replaces"] = replaces
        # As a list, which is the only form that the dashboard marks.
        excesses = list(goals.excesses(trial.numbers).values()) if trial.figures else [1.0]
        frozen = optuna.trial.create_trial(
            state=optuna_state(trial),
            values=objective_values(trial, goals),
            params=params,
            distributions=distributions,
            user_attrs=notes,
            system_attrs={"constraints": excesses},
        )
        frozen.datetime_start = proposal.made
        self._record.add_trial(frozen)
        self.trials.pop(-1 if replaces is None else replaces, None)
        self.trials[self._count] = trial
        self._count += 1
