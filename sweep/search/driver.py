"""Runs a search on a pool of workers: new trials start as soon as others end."""

import math
import time
import warnings
from collections import deque
from pathlib import Path

import xarray as xr

from ...common.csv_out import csv_text
from ...common.errors import FocalisWarning, WorkFailed
from ...common.threads import one_thread
from ..analysis.goals import study_goals
from ..analysis.recommendation import fronts
from ..clusters.pool import Item, Pool
from ..experiment import Experiment
from ..outcomes import Outcome, State
from ..progress import Progress
from ..schema.optimize import MAX_TRIALS
from ..store.atomic import SAVING_SHARE, FileInUse, write_atomically
from .batching import Batching
from .journal import Journal
from .searcher import Searcher
from .trial import Proposal, trials_frame

TRIALS, PARETO = "trials.csv", "pareto.csv"


class _Search:
    """Every case of one study, from where its journal stands."""

    def __init__(
        self, study: Experiment, sweep: xr.Dataset | None, journal: Journal, pool: Pool
    ) -> None:
        keys = study.optimize
        assert keys is not None
        self._journal, self._pool = journal, pool
        self._limit_s, self._began = keys.time_limit_s or math.inf, math.inf
        past = journal.trials.values()
        self.searchers = {
            case: Searcher(study, case, (t for t in past if t.proposal.case == case), sweep)
            for case in study.case_names
        }
        self._turns = deque(self.searchers.values())
        self._save_at = 0.0

    @property
    def left(self) -> float:
        return sum(searcher.left for searcher in self._turns)

    @property
    def _spent(self) -> float:
        """The share of the time limit that is used. Waiting for the first worker does not count."""
        return max(time.monotonic() - self._began, 0) / self._limit_s

    def retry_failed(self) -> None:
        for number, trial in self._journal.trials.items():
            if trial.state is State.FAILED:
                self._pool.submit([((trial.proposal, number), trial.proposal.values)])

    def _record(self, proposal: Proposal, outcome: Outcome, replaces: int | None = None) -> None:
        searcher = self.searchers[proposal.case]
        self._journal.add(searcher.tell(proposal, outcome), searcher.goals, replaces)

    @property
    def _startable(self) -> int:
        """How many more trials may start."""
        room = MAX_TRIALS - len(self._journal.trials) - self._pool.outstanding
        return int(max(min(self.left, room), 0)) if self._spent < 1 else 0

    def _feed(self) -> int:
        """Start the tasks that the workers have room for. Counts the trials that needed none."""
        pool, answered = self._pool, 0
        batching = Batching.of(pool.slots, pool.point_s, len(self._journal.trials))
        for _ in range((batching.ahead - pool.outstanding) // batching.batch):
            task: list[Item] = []
            for _ in range(min(batching.batch, self._startable)):
                proposal = self._ask(batching.ahead)
                if outcome := self.searchers[proposal.case].known(proposal):
                    self._record(proposal, outcome)
                    answered += 1
                else:
                    task.append(((proposal, None), proposal.values))
            pool.submit(task)
        return answered

    def _ask(self, ahead: int) -> Proposal:
        """The next proposal, from the cases in turn."""
        self._turns.rotate(-1)
        while not self._turns[-1].left:
            self._turns.rotate(-1)
        return self._turns[-1].ask(math.ceil(ahead / len(self._turns)))

    def _save(self) -> None:
        """Save the journal, unless syncing the disk would take much of the driver's time."""
        if (start := time.monotonic()) >= self._save_at:
            self._journal.save()
            self._save_at = start + (time.monotonic() - start) / SAVING_SHARE

    def run(self, bar: Progress) -> None:
        pool, first, planned = self._pool, bar.done, bar.total
        while self._startable or pool.outstanding:
            pool.expect(int(min(self.left, MAX_TRIALS)) + pool.outstanding)
            bar.advance(self._feed())
            if finished := pool.collect():
                self._began = min(self._began, time.monotonic())
                for (proposal, replaces), outcome in finished:
                    self._record(proposal, outcome, replaces)
                if spent := min(self._spent, 1):
                    done = bar.done + len(finished) - first
                    bar.total = min(planned, first + math.ceil(done / spent))
                bar.advance(len(finished), sum(out.state is State.FAILED for _, out in finished))
            self._save()
            if pool.early_failure and not any(t.figures for t in self._journal.trials.values()):
                raise WorkFailed(f"the search's first trials all failed: {pool.early_failure}")

    def ending(self) -> str:
        count = len(self._journal.trials)
        done = f"{count:,} trial{'s' * (count != 1)}"
        if all(searcher.exhausted for searcher in self._turns):
            return f"The search has tried every design that [optimize.search] allows: {done}."
        if self.left and count < MAX_TRIALS:
            return f"The search reached its time limit with {done}; run it again to go on."
        return f"The search has run its {done}."


def _held_text(study: Experiment, journal: Journal) -> str:
    goals = study_goals(study, study.trial_keys)
    held = goals.held_in(trials_frame(study, journal.trials)) if goals.limits else []
    return "".join(
        f" [limits] holds {name} at {goals.limits[name].value:g}, so the other objectives led; to "
        f"trade it against them, put {goals.limits[name].key} in [optimize.search]."
        for name in held
    )


def _write_tables(study: Experiment, folder: Path, journal: Journal) -> None:
    trials = trials_frame(study, journal.trials)
    for name, table in ((TRIALS, trials), (PARETO, fronts(study, trials, study.trial_keys))):
        try:
            write_atomically(folder / name, csv_text(table))
        except FileInUse as error:
            message = f"{error.filename} was not updated: {error.strerror}. No trial is lost"
            warnings.warn(message, FocalisWarning, stacklevel=1)


def run_search(
    study: Experiment,
    folder: Path,
    pool: Pool,
    sweep: xr.Dataset | None = None,
    *,
    retry_failed: bool = False,
    progress: bool = True,
) -> str:
    """Run the trials that the folder's journal lacks, and say why the search ended.

    The caller holds the folder's lock, and has finished the `sweep`, if the study has one.
    """
    journal = Journal(study, folder)
    try:
        search = _Search(study, sweep, journal, pool)
        if retry_failed:
            search.retry_failed()
        done = len(journal.trials) - pool.outstanding
        total = int(min(len(journal.trials) + search.left, MAX_TRIALS))
        bar = Progress("Search", total, done, "trials", show=progress and total > done)
        # Between the sampler's small products, BLAS threads would spin on the workers' cores.
        with bar, one_thread():
            search.run(bar)
        return search.ending() + _held_text(study, journal)
    finally:
        journal.close()
        _write_tables(study, folder, journal)
