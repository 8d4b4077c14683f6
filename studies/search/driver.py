"""Runs a search on a pool of workers: a new trial starts as soon as one ends."""

import math
import time
import warnings
from collections import deque
from pathlib import Path

import xarray as xr

from ...formats.csv_out import csv_text
from ...kernels.errors import FocalisWarning, WorkFailed
from ...kernels.threads import one_thread
from ...sweep.atomic import FileInUse, write_atomically
from ...sweep.outcomes import Outcome, State
from ...sweep.pool import TASKS_PER_SLOT, Pool
from ...sweep.progress import Progress
from ..analysis.goals import case_names, varied_keys
from ..analysis.recommendation import fronts
from ..schema.optimize import MAX_TRIALS
from ..study import Study
from .journal import Journal
from .searcher import Searcher
from .trial import Proposal, trials_frame

TRIALS, PARETO = "trials.csv", "pareto.csv"


class _Search:
    """Every case of one study, from where its journal stands."""

    def __init__(
        self, study: Study, sweep: xr.Dataset | None, journal: Journal, pool: Pool
    ) -> None:
        keys = study.settings.optimize
        assert keys is not None
        self._journal, self._pool = journal, pool
        self._limit_s, self._began = keys.time_limit_s or math.inf, math.inf
        past = journal.trials.values()
        self.searchers = {
            case: Searcher(study, case, (t for t in past if t.proposal.case == case), sweep)
            for case in case_names(study)
        }
        self._turns = deque(self.searchers.values())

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

    def _may_start(self) -> bool:
        started = len(self._journal.trials) + self._pool.outstanding
        return bool(self.left) and self._spent < 1 and started < MAX_TRIALS

    def _feed(self) -> int:
        """Give every worker a design to run and one to run next. Counts those that needed none."""
        answered, pool = 0, self._pool
        while self._may_start() and pool.outstanding < TASKS_PER_SLOT * pool.slots:
            self._turns.rotate(-1)
            if not (searcher := self._turns[-1]).left:
                continue
            proposal = searcher.ask(pool.slots)
            if outcome := searcher.known(proposal):
                self._record(proposal, outcome)
                answered += 1
            else:
                pool.submit([((proposal, None), proposal.values)])
        return answered

    def run(self, bar: Progress) -> None:
        pool, first, planned = self._pool, bar.done, bar.total
        while self._may_start() or pool.outstanding:
            pool.expect(int(min(self.left, MAX_TRIALS)) + pool.outstanding)
            bar.advance(self._feed())
            for (proposal, replaces), outcome in pool.collect():
                self._began = min(self._began, time.monotonic())
                self._record(proposal, outcome, replaces)
                if spent := min(self._spent, 1):
                    bar.total = min(planned, first + math.ceil((bar.done + 1 - first) / spent))
                bar.advance(1, failed=outcome.state is State.FAILED)
            self._journal.save()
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


def _write_tables(study: Study, folder: Path, journal: Journal) -> None:
    trials = trials_frame(study, journal.trials)
    for name, table in ((TRIALS, trials), (PARETO, fronts(study, trials, varied_keys(study)))):
        try:
            write_atomically(folder / name, csv_text(table))
        except FileInUse as error:
            message = f"{error.filename} was not updated: {error.strerror}. No trial is lost"
            warnings.warn(message, FocalisWarning, stacklevel=1)


def run_search(
    study: Study,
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
        return search.ending()
    finally:
        journal.close()
        _write_tables(study, folder, journal)
