"""Runs a store's pending points on a pool, with a bounded number queued at a time."""

import time
from collections.abc import Iterator

import numpy as np

from ..clusters.pool import Item, Pool
from ..grid import Grid
from ..outcomes import FAILURES, Outcome, State
from ..progress import Progress
from ..store.atomic import SAVING_SHARE
from ..store.store import Store
from .early_stop import EarlyStop

SAVE_EVERY_S = 2.0
MAX_UNSAVED = 50_000


class _Unsaved:
    """A write buffer for the store. It is saved on leaving the `with`, also after an error."""

    def __init__(self, store: Store) -> None:
        self._store, self._due = store, 0.0
        self._outcomes: dict[int, Outcome] = {}

    def __enter__(self) -> "_Unsaved":
        return self

    def __exit__(self, *_: object) -> None:
        self._save()

    def add(self, finished: list[tuple[int, Outcome]]) -> None:
        self._outcomes.update(finished)
        if time.monotonic() >= self._due or len(self._outcomes) >= MAX_UNSAVED:
            self._save()

    def _save(self) -> None:
        if self._outcomes:
            start = time.monotonic()
            self._store.write(np.array(list(self._outcomes)), list(self._outcomes.values()))
            self._outcomes = {}
            self._due = start + max(SAVE_EVERY_S, (time.monotonic() - start) / SAVING_SHARE)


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
    early_stop = EarlyStop(grid, pool, counts)
    pool.expect(left)
    pool.cluster  # noqa: B018 - its start is no part of the rate
    bar = Progress("Sweep", grid.size, grid.size - left, "designs", progress)
    with bar, _Unsaved(store) as unsaved:
        while left:
            _fill(pool, groups)
            finished = pool.collect()
            unsaved.add(finished)
            left -= len(finished)
            pool.expect(left)
            bar.advance(len(finished), sum(out.state is not State.DONE for _, out in finished))
            if left:
                early_stop.check(outcome for _, outcome in finished)


def _fill(pool: Pool, groups: Iterator[list[Item]]) -> None:
    room = pool.room
    while room > 0 and (group := next(groups, None)):
        pool.submit(group)
        room -= len(group)
