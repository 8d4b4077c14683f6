"""What a run would cost, from a few of its designs timed on this host. Nothing is written."""

import time
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from ...common.errors import InputError
from ...common.progress import stage
from ..clusters.config import ClusterConfig
from ..experiment import Experiment
from ..grid import Grid
from ..outcomes import attempt
from ..store.checksums import listed
from .folder import sweep_store
from .placement import batch_system
from .running import check_resume
from .status import study_status

SAMPLES = 12
SAMPLING_S = 3.0


@dataclass(frozen=True)
class Estimate:
    points: int
    points_left: int
    trials: int | None
    """The planned trials; None for a search that only time ends."""
    trials_left: int | None
    core_hours: float
    store_bytes: int
    """The size of the sweep's store before compression."""
    job_script: str | None


def _seconds_each(study: Experiment, grid: Grid) -> float:
    """The mean cost of a point, with what is shared along the inner axes spread over them."""
    measure = study.measure()
    first = grid.points(grid.sample(1))[0]
    attempt(study.measure(), first)  # compiles, and parses the inputs
    group = int(np.prod([len(grid.axes[name]) for name in grid.inner]))
    costs, deadline = [], time.monotonic() + SAMPLING_S
    for point in grid.points(grid.sample(SAMPLES)):
        start = time.process_time()
        attempt(measure, point)
        alone = time.process_time() - start
        if group > 1:
            attempt(measure, point)
        shared = time.process_time() - start - alone
        costs.append((alone + (group - 1) * shared) / group)
        if time.monotonic() > deadline:
            break
    return float(np.mean(costs))


def _search_seconds(study: Experiment, trials: int | None, workers: int) -> float:
    search = study.optimize
    if search is None or trials == 0:
        return 0.0
    allowed = (search.time_limit_s or np.inf) * workers
    if trials is None:
        return allowed
    # Corners stand in for the ranges. Past 16 keys, the rest stay at their low ends.
    extremes = [(name, study.varied.extremes[name]) for name in study.trial_keys]
    corners = Grid({name: ends[: 2 if i < 16 else 1] for i, (name, ends) in enumerate(extremes)})
    return min(trials * _seconds_each(study, corners), allowed)


@stage("Timing a few designs")
def estimate(study: Experiment, folder: Path, config: ClusterConfig) -> Estimate:
    """The cost of the work left in `folder`. Refuses the same changes as a run does."""
    script = None
    if system := batch_system(config, folder):
        cores = min(config.cores_per_job, config.max_workers)
        script = system.script(f"tls://{system.host}:PORT", "job0", cores)
    store_stays = check_resume(study, folder)
    if (store := sweep_store(folder)) and (faults := store.faults(study.never_nan)):
        raise InputError(f"{listed(faults)}. Leave out --dry-run, to solve again what is lost")
    counts = study_status(study, folder)
    left = counts["pending"] if store_stays else counts["total"]
    trials = counts["trials"] or {"planned": 0, "pending": 0}
    seconds = left * _seconds_each(study, study.grid) if left else 0.0
    seconds += _search_seconds(study, trials["pending"], config.max_workers)
    size = counts["total"] * (8 * len(study.figure_names) + 1)
    return Estimate(
        counts["total"], left, trials["planned"], trials["pending"], seconds / 3600, size, script
    )
