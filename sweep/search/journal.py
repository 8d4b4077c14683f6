"""A search's record: an Optuna journal with one line for each finished trial.

A trial is written whole when it ends, so a kill leaves no running trial to mend, and at worst a
torn last line. The folder's lock admits one writer, so the journal needs no lock of its own.
Optuna makes the lines, in memory. They are saved in batches, and read here, which is quicker.
"""

import json
import math
import warnings
from collections import Counter
from collections.abc import Iterator
from contextlib import contextmanager
from datetime import datetime
from functools import lru_cache
from pathlib import Path
from typing import Any

import optuna
from optuna.distributions import (
    BaseDistribution,
    CategoricalDistribution,
    json_to_distribution,
)
from optuna.storages.journal import BaseJournalBackend
from optuna.study import StudyDirection
from optuna.trial import FrozenTrial, TrialState

from ...common.errors import InputError
from ..analysis.goals import Goals, study_goals
from ..experiment import Experiment
from ..outcomes import State
from ..store.checksums import listed
from ..store.versions import FORMAT_VERSION, check_format
from .journal_file import Lines, Log, append, encode, read_lines, rewrite, save_spare, spare_of
from .space import Categories, Space, case_labels
from .trial import Proposal, Trial, miss_in

JOURNAL = "optuna.journal"
_NOT_FIGURES = ("state", "reason", "origin", "replaces")
_TERMS = ("objectives", "require", "search", "cases")
_PROVENANCE = ("format_version", "study", "input_sha256")
_CREATE_STUDY, _SET_USER_ATTR, _CREATE_TRIAL = 0, 2, 4
"""The numbers by which stored lines name the operations that are read here."""

_distribution = lru_cache(maxsize=256)(json_to_distribution)


class JournalFile(BaseJournalBackend):
    """Lets Optuna read the journal. It makes no file and no lock."""

    def __init__(self, path: Path) -> None:
        self.path, self._size, self._logs = path, 0, list[Log]()

    def read_logs(self, log_number_from: int) -> list[Log]:
        if self.path.exists() and (size := self.path.stat().st_size) != self._size:
            self._logs, self._size = _intact_lines(self.path).logs, size
        return self._logs[log_number_from:]

    def append_logs(self, logs: list[Log]) -> None:
        raise PermissionError(f"{self.path} is open for reading only")


@contextmanager
def quietly() -> Iterator[None]:
    """Silence Optuna, which announces each study, and calls named objectives experimental."""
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


def _notes(logs: list[Log]) -> dict[str, Any]:
    """The study's user attributes."""
    found = (log["user_attr"] for log in logs if log["op_code"] == _SET_USER_ATTR)
    return {key: value for notes in found for key, value in notes.items()}


def _trial_logs(logs: list[Log]) -> dict[int, Log]:
    """Our trials' lines by number. Optuna's tools may have added others, with no figures."""
    every = enumerate(log for log in logs if log["op_code"] == _CREATE_TRIAL)
    return {number: log for number, log in every if "origin" in log.get("user_attrs", ())}


def _lacks_head(logs: list[Log]) -> bool:
    if not any("origin" in log.get("user_attrs", ()) for log in logs):
        return False
    notes = _notes(logs).keys()
    needed = {*_TERMS, *(_PROVENANCE if notes & _PROVENANCE else ())}
    return logs[0]["op_code"] != _CREATE_STUDY or not needed <= notes


def _beyond_repair(path: Path) -> InputError:
    return InputError(f"{path} is damaged beyond repair: restore it, or delete it to search afresh")


def _check_format(lines: Lines, path: Path) -> None:
    try:
        check_format(_notes(lines.logs).get("format_version", 1), path)
    except KeyError:
        raise _beyond_repair(path) from None


def _intact_lines(path: Path) -> Lines:
    lines = read_lines(path)
    _check_format(lines, path)
    if lines.faults:
        raise InputError(f"{listed(lines.faults)}. Run the study again to mend it")
    if _lacks_head(lines.logs):
        raise _beyond_repair(path)
    return lines


def mend_journal(folder: Path) -> tuple[list[str], str]:
    """Restore the lost lines that the spare holds, and drop other damaged ones.

    Gives the faults, and what was done about them.
    """
    path = folder / JOURNAL
    lines = read_lines(path, restore=True)
    _check_format(lines, path)
    if not lines.faults:
        return [], ""
    # A line of Optuna's own tools may refer to a trial by a number that is about to change.
    logs = list(lines.numbered.values()) or lines.logs
    if not logs or _lacks_head(logs):
        raise _beyond_repair(path)
    rewrite(path, logs)
    return lines.faults, "restored as far as its spare copy goes; new trials replace any others"


def forget_deleted_journal(folder: Path) -> None:
    if not (folder / JOURNAL).exists():
        spare_of(folder / JOURNAL).unlink(missing_ok=True)


def _trial(log: Log) -> Trial:
    kinds, notes = log["distributions"], log["user_attrs"]
    values = {n: _distribution(kinds[n]).to_external_repr(v) for n, v in log["params"].items()}
    proposal = Proposal(values.pop("case", None), values, notes["origin"])
    figures = {name: value for name, value in notes.items() if name not in _NOT_FIGURES}
    miss_db = log.get("system_attrs", {}).get("miss_db") or miss_in(notes["reason"])
    return Trial(proposal, State[notes["state"].upper()], figures, notes["reason"], miss_db)


@lru_cache(maxsize=1)
def _trials(lines: Lines, path: Path) -> dict[int, Trial]:
    trials: dict[int, Trial] = {}
    failed: dict[str, int] = {}
    try:
        for number, log in _trial_logs(lines.logs).items():
            trial = trials[number] = _trial(log)
            # By its design and not by its number, which changes if earlier lines are lost.
            if "replaces" in log["user_attrs"]:
                trials.pop(failed.pop(repr(log["params"]), -1), None)
            if trial.state is State.FAILED:
                failed[repr(log["params"])] = number
    except (IndexError, KeyError, TypeError, ValueError):  # only format 1 lets damage get this far
        raise _beyond_repair(path) from None
    return trials


def read_trials(folder: Path) -> dict[int, Trial]:
    """The trials by number. A failed one that was tried again gives way to its second try."""
    return dict(_trials(_intact_lines(folder / JOURNAL), folder / JOURNAL))


def _terms(study: Experiment) -> dict[str, Any]:
    """The settings that decide whether a stored trial is feasible, and how good it is."""
    keys, varied = study.optimize, study.trial_keys
    assert keys is not None
    goals = study_goals(study, varied)
    return {
        "objectives": [f"{goal} {name}" for name, goal in goals.objectives.items()],
        "require": goals.require,
        "search": sorted(keys.search),
        "cases": {name: case.model_dump(exclude_none=True) for name, case in keys.cases.items()},
    }


def _choices(study: Experiment) -> dict[str, list[Any]]:
    """The labels of each searched key whose choices are not numbers."""
    dimensions = Space.of(study).dimensions.items()
    return {name: list(d.labels) for name, d in dimensions if isinstance(d, Categories)}


def check_search(study: Experiment, folder: Path) -> dict[str, Any] | None:
    """Refuse a study that would judge the folder's trials differently.

    Gives the journal's notes if it has trials. From format 2 they hold `study` and `input_sha256`.
    """
    logs = _intact_lines(folder / JOURNAL).logs
    if not any(log["op_code"] == _CREATE_TRIAL for log in logs):
        return None
    notes = _notes(logs)
    cure = f"undo that, use another --out, or delete {folder / JOURNAL} to search afresh"
    if study.optimize is None:
        raise InputError(f"{study.file_name}: [optimize] is gone, but {folder} has trials: {cure}")
    for key, now in _terms(study).items():
        if (then := notes.get(key)) != now:
            raise InputError(
                f"{study.file_name}: [optimize] {key} was {json.dumps(then)} for the trials in "
                f"{folder}, and is now {json.dumps(now)}: {cure}"
            )
    present = _choices(study)
    for name, labels in notes.get("choices", {}).items():
        if lost := [label for label in labels if label not in present.get(name, ())]:
            raise InputError(
                f"{study.file_name}: [optimize.search] {name} no longer holds {lost[0]}, as it did "
                f"for the trials in {folder}; choices can be added, not removed: {cure}"
            )
    return notes


def search_status(study: Experiment, folder: Path) -> dict[str, int | None] | None:
    """Counts of trials. `done` includes the infeasible and the failed."""
    keys = study.optimize
    if keys is None:
        return None
    trials = read_trials(folder).values()
    states, cases = Counter(t.state for t in trials), Counter(t.proposal.case for t in trials)
    planned = pending = None
    if keys.trials_per_case:
        each = int(min(keys.trials_per_case, Space.of(study).size))
        pending = sum(max(each - cases[name], 0) for name in study.case_names)
        planned = len(trials) + pending
    counts = {"done": len(trials), "feasible": states[State.DONE], "failed": states[State.FAILED]}
    return {"planned": planned, **counts, "pending": pending}


class _Buffer(BaseJournalBackend):
    """Takes the lines that Optuna writes, until they are saved.

    Optuna parses and keeps whatever it reads back. It needs no more than its first trial to write
    others, so it is given no more.
    """

    def __init__(self) -> None:
        self.unsaved: list[Log] = []
        self._readable: list[Log] = []

    def read_logs(self, log_number_from: int) -> list[Log]:
        return self._readable[log_number_from:]

    def append_logs(self, logs: list[Log]) -> None:
        self.unsaved += logs
        if not self._readable or self._readable[-1]["op_code"] != _CREATE_TRIAL:
            self._readable += logs


def _new_study(study: Experiment, buffer: _Buffer) -> optuna.Study:
    goals = study_goals(study, study.trial_keys)
    storage = optuna.storages.JournalStorage(buffer)
    with quietly():
        made = optuna.create_study(
            storage=storage, study_name=study.name, directions=directions(goals)
        )
        made.set_metric_names(list(goals.objectives))
    for key, value in _terms(study).items():
        made.set_user_attr(key, value)
    return made


def _provenance(study: Experiment) -> dict[str, Any]:
    """Which design the trials are of, so that they can never pass for another's."""
    values = (FORMAT_VERSION, dict(study.document), study.hashes)
    notes = dict(zip(_PROVENANCE, values, strict=True))
    return notes | {"choices": choices} if (choices := _choices(study)) else notes


def _distributions(study: Experiment) -> dict[str, BaseDistribution]:
    found = Space.of(study).distributions
    if cases := study.optimize and study.optimize.cases:
        found["case"] = CategoricalDistribution(list(cases))
        every = [case_labels(study, case) for case in cases]
        for name in every[0]:
            labels = sorted({one[name] for one in every}, key=lambda v: (type(v) is str, v))
            found[name] = CategoricalDistribution(labels)
    return found


class Journal:
    """The folder's journal, open for writing. `add` trials, and `save` a batch of them at once.

    `trials` is what `read_trials` would give after a `save`.
    """

    def __init__(self, study: Experiment, folder: Path) -> None:
        self._path, self._buffer = folder / JOURNAL, _Buffer()
        forget_deleted_journal(folder)
        notes, lines = check_search(study, folder) or {}, _intact_lines(self._path)
        self.trials = read_trials(folder)
        self._optuna, written = _new_study(study, self._buffer), self._buffer.unsaved
        # A new choice may name a new file, whose hash must be on record.
        if not self.trials or "study" not in notes or notes.get("choices", {}) != _choices(study):
            earlier, head = (lines.logs, len(written)) if self.trials else ([], 0)
            for key, value in _provenance(study).items():
                self._optuna.set_user_attr(key, value)
            rewrite(self._path, [*earlier, *written[head:]])
            lines = _intact_lines(self._path)
        self._identity, self._end, self._last_line = lines.identity, lines.end, max(lines.numbered)
        self._count = sum(log["op_code"] == _CREATE_TRIAL for log in lines.logs)
        written.clear()
        self._distributions = _distributions(study)
        # The ranges may have changed since a failed trial's first try.
        self._first_distributions: dict[int | None, dict[str, BaseDistribution]] = {
            number: {name: _distribution(kind) for name, kind in log["distributions"].items()}
            for number, log in _trial_logs(lines.logs).items()
            if log["state"] == TrialState.FAIL
        }

    def add(self, trial: Trial, goals: Goals, replaces: int | None = None) -> None:
        row, kinds = trial.row(), self._first_distributions.get(replaces, self._distributions)
        notes = {**trial.figures, **{name: row[name] for name in _NOT_FIGURES[:3]}}
        if replaces is not None:
            notes["replaces"] = replaces
            del self.trials[replaces]
        # As a list, which is the only form that the dashboard marks.
        excesses = list(goals.excesses(trial.numbers).values()) if trial.figures else [1.0]
        # Not among the user's attributes, which every release reads as figures.
        miss = {"miss_db": trial.miss_db} if math.isfinite(trial.miss_db) else {}
        finished = FrozenTrial(
            number=self._count,
            trial_id=self._count,
            datetime_start=trial.proposal.made,
            datetime_complete=datetime.now(),
            value=None,
            intermediate_values={},
            state=optuna_state(trial),
            values=objective_values(trial, goals),
            params={name: row[name] for name in kinds},
            distributions=kinds,
            user_attrs=notes,
            system_attrs={"constraints": excesses, **miss},
        )
        self._optuna.add_trial(finished)
        self.trials[self._count] = trial
        self._count += 1

    def save(self) -> None:
        if logs := [log | {"worker_id": self._identity} for log in self._buffer.unsaved]:
            data = encode(logs, self._last_line + 1)
            append(self._path, data, self._end)
            # In one statement, or Ctrl-C could have the same trials saved twice.
            end, last_line = self._end + len(data), self._last_line + len(logs)
            self._end, self._last_line, self._buffer.unsaved = end, last_line, []

    def close(self) -> None:
        self.save()
        save_spare(self._path, self._end)
