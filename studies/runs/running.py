"""Runs a study into a folder: the sweep, then the search. Run again, it resumes."""

import errno
import math
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING

from ...kernels.errors import FocalisWarning, InputError, WorkFailed
from ...sweep.atomic import remove_partials
from ...sweep.clusters.config import ClusterConfig
from ...sweep.progress import say
from ..study import Study, load_study
from .changes import differences, refusal
from .folder import RECORD, STORE, Record, open_sweep, our_errors, read_record, sweep_store
from .lock import check_out, locked
from .placement import batch_system, cluster_config, cluster_on_demand, existing_client
from .saving import library_versions, save_record
from .sweeping import has_sweep, store_changes, study_grid, study_store

if TYPE_CHECKING:
    from distributed import Client

    from .results import Results

NO_ROOM = (errno.ENOSPC, errno.EDQUOT, errno.EFBIG)


def run(
    study: Study | str | Path,
    out: str | Path,
    client: "Client | None" = None,
    *,
    workers: int | None = None,
    cluster: str | Path | None = None,
    scheduler: str | None = None,
    retry_failed: bool = False,
    progress: bool = True,
) -> "Results":
    """Evaluate whatever the folder `out` still lacks of the study's sweep and search.

    The work goes to the caller's `client`, which is left open; or to the `scheduler` at that
    address; or else to a `cluster` of at most `workers`, which is started and stopped here.
    """
    study, folder = study if isinstance(study, Study) else load_study(study), Path(out)
    config = check_request(study, folder, client or scheduler, workers, cluster)
    if client is not None and scheduler is not None:
        raise InputError("give either a client or a scheduler's address, not both")
    with our_errors(), room_on_disk(folder):
        if system := batch_system(config, folder):
            system.check()
        with existing_client(config, scheduler) as found, locked(folder):
            record = _adopt(study, folder)
            _work(study, folder, record, client or found, config, retry_failed, progress)

    from .results import load_results

    return load_results(folder)


def check_request(
    study: Study, folder: Path, running: object, workers: int | None, cluster: str | Path | None
) -> ClusterConfig:
    """Refuse what can be refused at once. `running` is a cluster that is already there, if any."""
    study_grid(study)
    if running is not None and (workers is not None or cluster is not None):
        raise InputError(
            "--workers and --cluster start a cluster, but one that is already running was given: "
            "leave them out"
        )
    config = cluster_config(cluster, workers)
    check_out(folder)
    return config


def check_resume(study: Study, folder: Path) -> bool:
    """Refuse a study that would alter the folder's numbers. Says whether its store can stay."""
    if not (folder / RECORD).exists():
        return True
    from ..search.journal import check_search, read_trials

    record, store = read_record(folder), sweep_store(folder)
    changes = store_changes(store, study) if store else []
    if store and changes and store.holds_numbers:
        raise refusal(folder, changes)
    check_search(study, folder)
    if search := study.settings.optimize:
        varied = {name: extremes[0] for name, extremes in search.extremes().items()}
        altered = differences(record.study, record.hashes, study, varied)
        if altered and read_trials(folder):
            raise refusal(folder, altered)
    return not changes


def _adopt(study: Study, folder: Path) -> Record:
    """Make `study` the folder's own, if the results there allow it."""
    if not check_resume(study, folder):
        from ...sweep.layout import discard_store

        discard_store(folder / STORE)
    remove_partials(folder)
    earlier = read_record(folder) if (folder / RECORD).exists() else None
    now = library_versions()
    then = earlier.versions[-1] if earlier and now not in earlier.versions else {}
    if changed := [f"{name} {old}" for name, old in then.items() if now.get(name, old) != old]:
        message = f"{folder} was begun with {', '.join(changed)}; new results may differ slightly"
        warnings.warn(message, FocalisWarning, stacklevel=3)
    return save_record(study, folder, earlier)


def _work(
    study: Study,
    folder: Path,
    record: Record,
    client: "Client | None",
    config: ClusterConfig,
    retry_failed: bool,
    progress: bool,
) -> None:
    from ...sweep.driver import run_sweep
    from .pools import design_pool

    grid, search = study_grid(study), study.settings.optimize
    notify = say if progress else lambda message: None
    store = study_store(study, folder, record) if has_sweep(study) or sweep_store(folder) else None
    designs = math.inf if search else grid.size
    with (
        cluster_on_demand(client, config, folder, designs, notify) as start,
        design_pool(study, start) as pool,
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
    """A full disk as an error that says how to go on."""
    try:
        yield
    except OSError as error:
        if error.errno not in NO_ROOM:
            raise
        raise WorkFailed(
            f"the disk is full: {error.filename or folder} could not be written "
            f"({error.strerror}). Free some space, and give the same command to resume"
        ) from None
