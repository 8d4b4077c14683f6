"""A search's record: an Optuna journal with one line for each finished trial.

A trial is written whole when it ends, so a kill leaves no running trial to mend, and at worst a
torn last line. The folder's lock admits one writer, so the journal needs no lock of its own.
The lines are made and read here, since Optuna's storage would sync the disk for each one.
"""

import json
import warnings
from collections import Counter
from collections.abc import Iterator
from contextlib import contextmanager
from datetime import UTC, datetime
from functools import lru_cache
from pathlib import Path
from typing import Any

import optuna
from optuna.distributions import (
    BaseDistribution,
    CategoricalDistribution,
    distribution_to_json,
    json_to_distribution,
)
from optuna.storages.journal import BaseJournalBackend
from optuna.study import StudyDirection
from optuna.trial import TrialState

from ...common.errors import InputError
from ...studies.study import Study
from ..analysis.goals import Goals, case_names, study_goals, varied_keys
from ..errors import Refused
from ..outcomes import State
from ..store.checksums import listed
from ..store.versions import FORMAT_VERSION, check_format
from .journal_file import Lines, Log, append, encode, read_lines, rewrite, save_spare, spare_of
from .space import Categories, Space, case_labels
from .trial import Proposal, Trial

JOURNAL = "optuna.journal"
_NOT_FIGURES = ("state", "reason", "origin", "replaces")
_TERMS = ("objectives", "require", "search", "cases")
_PROVENANCE = ("format_version", "study", "input_sha256")
_CREATE_STUDY, _SET_USER_ATTR, _SET_SYSTEM_ATTR, _CREATE_TRIAL = 0, 2, 3, 4
"""Optuna's numbers for its operations."""

_distribution = lru_cache(maxsize=256)(json_to_distribution)


class JournalFile(BaseJournalBackend):
    """For Optuna to read the journal with. It makes no file and no lock."""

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


def _notes(logs: list[Log]) -> dict[str, Any]:
    """The study's user attributes."""
    found = (log["user_attr"] for log in logs if log["op_code"] == _SET_USER_ATTR)
    return {key: value for notes in found for key, value in notes.items()}


def _trial_logs(logs: list[Log]) -> dict[int, Log]:
    """By number. Optuna's own tools may have added trials, which carry no figures."""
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
    except Refused as error:
        raise InputError(str(error)) from None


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
    return Trial(proposal, State[notes["state"].upper()], figures, notes["reason"])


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
    """By number. A failed trial that was tried again gives way to its second try."""
    return dict(_trials(_intact_lines(folder / JOURNAL), folder / JOURNAL))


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


def _choices(study: Study) -> dict[str, list[Any]]:
    """The labels of each searched key whose choices are not numbers."""
    dimensions = Space.of(study).dimensions.items()
    return {name: list(d.labels) for name, d in dimensions if isinstance(d, Categories)}


def _check(study: Study, logs: list[Log], folder: Path) -> dict[str, Any] | None:
    if not any(log["op_code"] == _CREATE_TRIAL for log in logs):
        return None
    notes = _notes(logs)
    cure = f"undo that, use another --out, or delete {folder / JOURNAL} to search afresh"
    if study.settings.optimize is None:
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


def check_search(study: Study, folder: Path) -> dict[str, Any] | None:
    """Refuse a study that would judge the folder's trials differently.

    Gives the journal's notes if it has trials. From format 2 they hold `study` and `input_sha256`.
    """
    return _check(study, _intact_lines(folder / JOURNAL).logs, folder)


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


def _note(key: str, value: Any) -> Log:
    return {"op_code": _SET_USER_ATTR, "study_id": 0, "user_attr": {key: value}}


def _head(study: Study) -> list[Log]:
    goals = study_goals(study, varied_keys(study))
    names = {"study:metric_names": list(goals.objectives)}
    return [
        {"op_code": _CREATE_STUDY, "study_name": study.name, "directions": directions(goals)},
        {"op_code": _SET_SYSTEM_ATTR, "study_id": 0, "system_attr": names},
        *(_note(key, value) for key, value in _terms(study).items()),
    ]


def _provenance(study: Study) -> list[Log]:
    """Which design the trials are of, so that they can never pass for another's."""
    hashes = {name: source.sha256 for name, source in study.files.loaded.items()}
    values = (FORMAT_VERSION, dict(study.document), hashes)
    notes = [_note(key, value) for key, value in zip(_PROVENANCE, values, strict=True)]
    return [*notes, _note("choices", choices)] if (choices := _choices(study)) else notes


def _timestamp(moment: datetime) -> str:
    return moment.astimezone(UTC).isoformat(timespec="microseconds")


class Journal:
    """The folder's journal, open for writing. `add` trials, and `save` a batch of them at once.

    `trials` is what `read_trials` would give after a `save`.
    """

    def __init__(self, study: Study, folder: Path) -> None:
        self._path = path = folder / JOURNAL
        forget_deleted_journal(folder)
        lines = _intact_lines(path)
        _check(study, lines.logs, folder)
        self.trials = dict(_trials(lines, path))
        notes = _notes(lines.logs)
        # A new choice may name a new file, whose hash must be on record.
        if not self.trials or "study" not in notes or notes.get("choices", {}) != _choices(study):
            rewrite(path, [*(lines.logs if self.trials else _head(study)), *_provenance(study)])
            lines = _intact_lines(path)
        self._identity, self._end, self._last_line = lines.identity, lines.end, max(lines.numbered)
        self._count = sum(log["op_code"] == _CREATE_TRIAL for log in lines.logs)
        self._unsaved: list[Log] = []
        self._distributions = {
            name: distribution_to_json(kind)
            for name, kind in self._every_distribution(study).items()
        }
        # The ranges may have changed since a failed trial's first try.
        self._first_distributions = {
            number: log["distributions"]
            for number, log in _trial_logs(lines.logs).items()
            if log["state"] == TrialState.FAIL
        }

    @staticmethod
    def _every_distribution(study: Study) -> dict[str, BaseDistribution]:
        found = Space.of(study).distributions
        if cases := study.settings.optimize and study.settings.optimize.cases:
            found["case"] = CategoricalDistribution(list(cases))
            every = [case_labels(study, case) for case in cases]
            for name in every[0]:
                labels = sorted({one[name] for one in every}, key=lambda v: (type(v) is str, v))
                found[name] = CategoricalDistribution(labels)
        return found

    def add(self, trial: Trial, goals: Goals, replaces: int | None = None) -> None:
        proposal, row = trial.proposal, trial.row()
        kinds = self._first_distributions.get(
            -1 if replaces is None else replaces, self._distributions
        )
        notes = {**trial.figures, **{name: row[name] for name in _NOT_FIGURES[:3]}}
        if replaces is not None:
            notes["replaces"] = replaces
        # As a list, which is the only form that the dashboard marks.
        excesses = list(goals.excesses(trial.numbers).values()) if trial.figures else [1.0]
        values = objective_values(trial, goals) or []
        log = {
            "op_code": _CREATE_TRIAL,
            "worker_id": self._identity,
            "study_id": 0,
            "datetime_start": _timestamp(proposal.made),
            "datetime_complete": _timestamp(datetime.now(UTC)),
            "state": optuna_state(trial),
            "value": values[0] if len(values) == 1 else None,
            "values": values if len(values) > 1 else None,
            "distributions": kinds,
            "params": {
                n: _distribution(kind).to_internal_repr(row[n]) for n, kind in kinds.items()
            },
            "user_attrs": notes,
            "system_attrs": {"constraints": excesses},
        }
        self._unsaved.append(log)
        self.trials.pop(-1 if replaces is None else replaces, None)
        self.trials[self._count] = trial
        self._count += 1

    def save(self) -> None:
        if self._unsaved:
            data = encode(self._unsaved, self._last_line + 1)
            append(self._path, data, self._end)
            # In one statement, or Ctrl-C could have the same trials saved twice.
            end, last_line = self._end + len(data), self._last_line + len(self._unsaved)
            self._end, self._last_line, self._unsaved = end, last_line, []

    def close(self) -> None:
        self.save()
        save_spare(self._path, self._end)
