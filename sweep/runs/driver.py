"""Runs a store's pending points on a pool, with a bounded number queued at a time."""

import time
from collections.abc import Iterable, Mapping

import numpy as np

from ...common.errors import WorkFailed
from ..clusters.pool import Pool
from ..grid import Grid
from ..outcomes import FAILURES, Outcome, State
from ..progress import Progress
from ..store.atomic import SAVING_SHARE
from ..store.store import Store

SAVE_EVERY_S = 2.0
MAX_UNSAVED = 50_000
PROBES_AFTER_ERRORS = 16
PROBES_AFTER_IMPOSSIBLE = 1000
"""Impossible points cost little, and the possible part of a grid may be small."""
IMPOSSIBLE_IN_A_ROW = 64
SOLVED = (State.DONE, State.INFEASIBLE)


class _EarlyStop:
    """Stops a sweep if its first points fail, and a random sample of the grid fails too."""

    def __init__(self, grid: Grid, pool: Pool, stored: Mapping[State, int]) -> None:
        self._grid, self._pool = grid, pool
        self._any_solved = any(stored[state] for state in SOLVED)
        # A user who resumes after this stop has seen its message, and wants every point.
        self._checks_impossible = (
            not stored[State.IMPOSSIBLE] and grid.size > PROBES_AFTER_IMPOSSIBLE
        )
        self._impossible = 0

    def check(self, outcomes: Iterable[Outcome]) -> None:
        reason = ""
        for outcome in () if self._any_solved else outcomes:
            self._any_solved |= outcome.state in SOLVED
            if outcome.state is State.IMPOSSIBLE and self._checks_impossible:
                self._impossible, reason = self._impossible + 1, outcome.reason
        if self._any_solved:
            return
        if error := self._pool.early_failure:
            self._probe(PROBES_AFTER_ERRORS, f"failed: {error}")
        elif self._impossible >= IMPOSSIBLE_IN_A_ROW:
            advice = "To try every point all the same, resume"
            self._probe(PROBES_AFTER_IMPOSSIBLE, f"are impossible: {reason}. {advice}")

    def _probe(self, count: int, verdict: str) -> None:
        with self._pool.sibling() as probes:
            for point in self._grid.points(self._grid.sample(count)):
                probes.submit([(None, point)])
            while probes.outstanding and not self._any_solved:
                self._any_solved = any(outcome.state in SOLVED for _, outcome in probes.collect())
        if not self._any_solved:
            raise WorkFailed(
                f"stopped early: the first points, and others all over the grid, {verdict}"
            )


def _save(store: Store, unsaved: dict[int, Outcome]) -> float:
    """Move the outcomes into the store, and give the time at which the next save is due."""
    start = time.monotonic()
    if unsaved:
        store.write(np.array(list(unsaved)), list(unsaved.values()))
        unsaved.clear()
    return start + max(SAVE_EVERY_S, (time.monotonic() - start) / SAVING_SHARE)


def run_sweep(
    store: Store, grid: Grid, pool: Pool, retry_failed: bool = False, progress: bool = True
) -> None:
    """Give every pending point an outcome, and with `retry_failed` every failed one a new one."""
    wanted = [State.PENDING, *(FAILURES if retry_failed else ())]
    counts = store.counts()
    left = sum(counts[state] for state in wanted)
    if not left:
        return
    groups = (
        group
        for block, states in store.states()
        for group in grid.groups(block, np.isin(states, wanted))
    )
    early_stop = _EarlyStop(grid, pool, counts)
    pool.expect(left)
    pool.cluster  # noqa: B018 - its start is no part of the rate
    unsaved, due = dict[int, Outcome](), 0.0
    with Progress("Sweep", grid.size, grid.size - left, "designs", progress) as bar:
        try:
            while left:
                room = pool.room
                while room > 0 and (group := next(groups, None)):
                    pool.submit(group)
                    room -= len(group)
                unsaved.update(finished := pool.collect())
                if unsaved and (time.monotonic() >= due or len(unsaved) >= MAX_UNSAVED):
                    due = _save(store, unsaved)
                left -= len(finished)
                pool.expect(left)
                bar.advance(len(finished), sum(out.state is not State.DONE for _, out in finished))
                if left:
                    early_stop.check(outcome for _, outcome in finished)
        finally:
            _save(store, unsaved)
