"""How far a run has come. It only reads, so it is safe while the run goes on."""

from pathlib import Path
from typing import Any

from ...common.progress import stage
from ..experiment import Experiment
from ..outcomes import FAILURES, State
from .folder import sweep_store
from .integrity import checked_study
from .lock import in_use

MAX_REASONS = 5


@stage("Checking the run")
def status(folder: str | Path) -> dict[str, Any]:
    """The progress of a run, as `focalis status --json` prints it.

    Args:
        folder: The `out` folder of a run, which may still be running.

    Returns:
        Counts of the sweep's points: `total`, `done`, `pending` and `failed`, which includes
        `impossible` and `infeasible`. `reasons` lists the most common causes of failure.
        `trials` has the search's counts, or is None. `running` says whether a run is active.

    Raises:
        InputError: The folder is not a run's, or a file in it is damaged.
    """
    folder = Path(folder)
    return {**study_status(checked_study(folder), folder), "running": in_use(folder)}


def study_status(study: Experiment, folder: Path) -> dict[str, Any]:
    store = sweep_store(folder)
    counts = store.counts() if store else dict.fromkeys(State, 0)
    total = study.grid.size if store or study.has_sweep else 0
    failed = sum(counts[state] for state in FAILURES)
    reasons = store.reasons(FAILURES).most_common(MAX_REASONS) if store and failed else []
    trials = None
    if study.optimize:
        from ..search.journal import search_status

        trials = search_status(study, folder)
    return {
        "total": total,
        "done": counts[State.DONE],
        "failed": failed,
        "pending": total - counts[State.DONE] - failed,
        "impossible": counts[State.IMPOSSIBLE],
        "infeasible": counts[State.INFEASIBLE],
        "reasons": [{"reason": reason, "points": points} for reason, points in reasons],
        "trials": trials,
    }
