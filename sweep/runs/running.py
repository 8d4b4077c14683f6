"""Runs a study into a folder: the sweep, then the search. Run again, it resumes."""

import math
import shutil
import tempfile
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING

from ...common.errors import FocalisWarning, InputError, WorkFailed
from ...common.progress import stage
from ..clusters.config import ClusterConfig
from ..experiment import Experiment
from ..outcomes import is_disk_full
from ..progress import say
from ..store.atomic import remove_partials
from ..store.checksums import MAX_NAMED
from ..store.metadata import ROOT
from .folder import JOURNAL, STORE, Record, antenna_studies, open_sweep, saved_study, sweep_store
from .integrity import discard_damaged, intact_record, restore_from_spares, trial_changes
from .lock import check_out, locked
from .placement import batch_system, cluster_config, cluster_on_demand, existing_client
from .saving import library_versions, save_record
from .sweeping import store_changes, study_store

if TYPE_CHECKING:
    from distributed import Client

    from .results import Results


def run(
    study: Experiment | str | Path,
    out: str | Path,
    client: "Client | None" = None,
    *,
    workers: int | None = None,
    cluster: str | Path | None = None,
    scheduler: str | None = None,
    retry_failed: bool = False,
    progress: bool = True,
) -> "Results":
    """Run a study's sweep and then its search, or resume them.

    Whatever is lost or damaged in `out` is restored or solved again, with a warning.

    Args:
        study: A study, of an antenna or from `function_study`, or the path of its file.
        out: The folder for the results: new, empty, or from an earlier run of this study.
        client: A Dask client to run on. It is left open.
        workers: The maximum number of workers to start. By default, one for each core of
            this computer, or what the cluster's configuration says.
        cluster: The cluster to start and stop: the name of a shipped configuration, such as
            "slurm", or the path of your own. By default, this computer.
        scheduler: The address of a running Dask scheduler, instead of `client`.
        retry_failed: Evaluate failed points and trials again.
        progress: Print a progress bar and notes to stderr.

    Returns:
        The results, as `load_results(out)` gives them.

    Raises:
        InputError: The request is wrong, or `out` holds results of a different study.
        WorkFailed: The run could not go on. Finished results are kept.
    """
    experiment = study if isinstance(study, Experiment) else antenna_studies().load_study(study)
    folder = Path(out)
    config = check_request(experiment, folder, client or scheduler, workers, cluster)
    if client is not None and scheduler is not None:
        raise InputError("give either a client or a scheduler's address, not both")
    with room_on_disk(folder):
        if system := batch_system(config, folder):
            system.check()
        with existing_client(config, scheduler) as found, locked(folder):
            record = _prepare_folder(experiment, folder)
            _work(experiment, folder, record, client or found, config, retry_failed, progress)

    from .results import Results

    saved = saved_study(folder)
    # With the study's Python functions, which the folder does not hold.
    return Results(folder, replace(saved, document={**experiment.document, "name": saved.name}))


def check_request(
    study: Experiment,
    folder: Path,
    running: object,
    workers: int | None,
    cluster: str | Path | None,
) -> ClusterConfig:
    """Refuse what can be refused at once. `running` is a cluster that is already there, if any."""
    study.check_runnable()
    study.grid  # noqa: B018 - it may be too large
    if running is not None and (workers is not None or cluster is not None):
        raise InputError(
            "--workers and --cluster start a cluster, but one that is already running was given: "
            "leave them out"
        )
    config = cluster_config(cluster, workers)
    check_out(folder)
    for message in study.run_warnings():
        warnings.warn(message, FocalisWarning, stacklevel=3)
    return config


def _refusal(folder: Path, changes: list[str], holder: str) -> InputError:
    listed = "".join(f"\n  {change}" for change in changes[:MAX_NAMED])
    return InputError(
        f"{folder} holds results of a different study, as its {holder} says:{listed}\n"
        "Undo the change to resume, or give another --out folder"
    )


def check_resume(study: Experiment, folder: Path) -> bool:
    """Refuse a study that would alter the folder's numbers. Says whether its store can stay."""
    store = sweep_store(folder)
    changes = store_changes(store, study) if store else []
    if store and changes and store.holds_numbers:
        raise _refusal(folder, changes, f"{STORE}/{ROOT}")
    if altered := trial_changes(study, folder, intact_record(folder)):
        raise _refusal(folder, altered, JOURNAL)
    return not changes


@stage("Checking the folder")
def _prepare_folder(study: Experiment, folder: Path) -> Record:
    """Mend the folder and save `study` in it, if that is compatible with the results there."""
    from ..search.journal import forget_deleted_journal
    from ..store.layout import discard_store

    earlier = intact_record(folder)
    restore_from_spares(study, folder, earlier)
    if not check_resume(study, folder):
        discard_store(folder / STORE)
    forget_deleted_journal(folder)
    remove_partials(folder)
    discard_damaged(study, folder, earlier)
    now = library_versions()
    then = earlier.versions[-1] if earlier and now not in earlier.versions else {}
    if changed := [f"{name} {old}" for name, old in then.items() if now.get(name, old) != old]:
        message = f"{folder} was begun with {', '.join(changed)}; new results may differ slightly"
        warnings.warn(message, FocalisWarning, stacklevel=3)
    if earlier and (wrong := study.wrong_in({one.get("focalis") for one in earlier.versions})):
        cure = "run the study into a new folder"
        message = (
            f"{folder} may hold wrong values of {', '.join(wrong)} from an older focalis: {cure}"
        )
        warnings.warn(message, FocalisWarning, stacklevel=3)
    return save_record(study, folder, earlier)


def _work(
    study: Experiment,
    folder: Path,
    record: Record,
    client: "Client | None",
    config: ClusterConfig,
    retry_failed: bool,
    progress: bool,
) -> None:
    from ..clusters.pool import Pool
    from .driver import run_sweep

    grid, search = study.grid, study.optimize
    notify = say if progress else lambda message: None
    store = study_store(study, folder, record) if study.has_sweep or sweep_store(folder) else None
    designs = math.inf if search else grid.size
    with (
        cluster_on_demand(client, config, folder, designs, notify, study.check_memory) as start,
        Pool(start, study.measure()) as pool,
    ):
        if store:
            run_sweep(store, grid, pool, retry_failed, progress)
        if search:
            from ..search.driver import run_search

            swept = open_sweep(folder) if study.axes else None
            notify(
                run_search(study, folder, pool, swept, retry_failed=retry_failed, progress=progress)
            )


@contextmanager
def room_on_disk(folder: Path) -> Iterator[None]:
    """Turn a full disk into an error that says how to go on."""
    try:
        yield
    except OSError as error:
        if not is_disk_full(error):
            raise
        # A failed write names no file. Beside the run's folder, only Dask's scratch is written to.
        places = [place for place in (folder, Path(tempfile.gettempdir())) if place.exists()]
        fullest = min(places, key=lambda place: shutil.disk_usage(place).free)
        raise WorkFailed(
            f"the disk is full: {error.filename or fullest} could not be written "
            f"({error.strerror}). Free some space, and give the same command to resume"
        ) from None
