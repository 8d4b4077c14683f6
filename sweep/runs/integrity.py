"""Finds what is damaged in a run's folder, and mends it for a run."""

import warnings
from pathlib import Path

from ...common.errors import FocalisWarning, InputError
from ...common.progress import stage
from ...common.source import Source
from ..experiment import Experiment
from ..store.checksums import listed
from ..store.metadata import fault
from .folder import (
    JOURNAL,
    RECORD,
    STORE,
    DamagedRecord,
    Record,
    other_kind,
    read_record,
    saved_study,
    sweep_store,
)
from .sweeping import store_changes


def trial_changes(study: Experiment, folder: Path, record: Record | None) -> list[str]:
    """Each way in which `study` would alter the design of the folder's trials."""
    if not (folder / JOURNAL).exists():
        return []
    from ..search.journal import check_search  # Optuna is slow to import

    notes, search = check_search(study, folder), study.optimize
    if notes is None or search is None:
        return []
    if "study" in notes:
        tables, hashes = notes["study"], notes["input_sha256"]
    elif record:
        tables, hashes = record.study, record.hashes
    else:
        raise InputError(
            f"{fault(folder / RECORD)}, and nothing else says which design the trials are of: "
            f"restore it, or delete {folder / JOURNAL} to search afresh"
        )
    varied = {name: study.varied.extremes[name][0] for name in search.varied}
    if changes := other_kind(tables, study) or study.changes_since(tables, varied, hashes):
        return changes
    # The journal knows the study as it began. Figures and choices may have been added since.
    if record is None:
        return []
    tables, hashes = record.study, record.hashes
    return other_kind(tables, study) or study.redefined_since(tables, varied, hashes)


@stage("Checking the run")
def checked_study(folder: Path) -> Experiment:
    """The study as last run in `folder`, once all stored results prove to be intact and of it."""
    study, store = saved_study(folder), sweep_store(folder)
    if store and (faults := store.faults(study.never_nan)):
        raise InputError(f"{listed(faults)}. Run the study again, to solve again what is lost")
    if store and (changes := store_changes(store, study)) and store.holds_numbers:
        raise _mismatch(folder, STORE, changes)
    if study.optimize:
        from ..search.journal import read_trials

        read_trials(folder)
        if changes := trial_changes(study, folder, read_record(folder)):
            raise _mismatch(folder, JOURNAL, changes)
    return study


def _mismatch(folder: Path, name: str, changes: list[str]) -> InputError:
    return InputError(
        f"{folder / name} and {folder / RECORD} are of different studies ({changes[0]}). "
        "Run the study that gave the results again"
    )


def _say(faults: list[str], remedy: str) -> None:
    if faults:
        warnings.warn(f"{listed(faults)}: {remedy}", FocalisWarning, stacklevel=2)


def intact_record(folder: Path) -> Record | None:
    try:
        return read_record(folder) if (folder / RECORD).exists() else None
    except DamagedRecord:
        return None


def restore_from_spares(study: Experiment, folder: Path, record: Record | None) -> None:
    """Put back what says which study the results are of. It comes before any check of that."""
    from ..search.journal import mend_journal
    from ..store.metadata import restore_metadata
    from ..store.store import locate

    if store := locate(folder / STORE):
        _say(restore_metadata(store), "restored from the store's spare copy")
    # To delete the journal and change the study is the way to begin a new search.
    unchanged = record is not None and record.describes(study)
    if unchanged or (folder / JOURNAL).exists():
        _say(*mend_journal(folder))


def _is_of_another_design(record: Record, study: Experiment) -> bool:
    if record.describes(study):
        return False
    if other_kind(record.study, study):
        return True
    varied = {name: values[0] for name, values in study.varied.extremes.items()}
    try:
        return bool(study.changes_since(record.study, varied, record.hashes))
    except InputError:
        return True


def discard_damaged(study: Experiment, folder: Path, record: Record | None) -> None:
    """Make the damaged points pending, and name the files that saving `study` will replace.

    The results must be known to be of `study`.
    """
    from ..search.journal import read_trials

    if store := sweep_store(folder, writable=True):
        _say(store.discard_damaged(study.never_nan), "the points of those chunks are solved again")
    is_wrong = record is None or _is_of_another_design(record, study)
    if is_wrong and (store or read_trials(folder)):
        _say([fault(folder / RECORD)], "written again, since the results are of this study")
    copies = (
        {folder / one["copy"]: one["sha256"] for one in record.inputs.values()} if record else {}
    )
    altered = [
        path
        for path, sha in copies.items()
        if not path.is_file() or Source(path.name, path.read_bytes()).sha256 != sha
    ]
    _say([fault(path) for path in altered], "the study's inputs are copied again")
