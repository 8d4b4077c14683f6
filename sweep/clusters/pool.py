"""Runs a function on points, in batches, on workers that may die."""

import math
import pickle
import queue
import time
import uuid
from collections import deque
from collections.abc import Callable, Iterable
from contextlib import suppress
from dataclasses import dataclass
from functools import cached_property
from typing import Any, Self

from distributed import Future, KilledWorker

from ...common.errors import WorkFailed
from ..outcomes import Function, Outcome, Point, State, is_disk_full
from ..progress import duration, say
from .cluster import Cluster
from .tasks import FunctionPlugin, run_batch

Item = tuple[Any, Point]
"""A point, after the caller's tag for it."""

TASK_S = 1.0
"""A task is this long: Dask's cost of some milliseconds vanishes, and a kill loses little."""
TASK_S_PER_SLOT = 0.01
"""With many workers tasks grow, so that the driver never sees more than 100 a second."""
MAX_BATCH = 4096
TASKS_PER_SLOT = 2
"""One task runs while the next waits at the worker, which so never waits for the driver."""
WORK_PER_WORKER_S = 10.0
"""A worker is worth asking for if there is this much for it to do."""
POLL_S = 1.0
FIRST_NOTICE_S = 10.0
EARLY_FAILURES = 8

KILLED = "its worker died every time that it ran; it may need more memory than a worker has"
_STATES = tuple(State)


@dataclass(frozen=True, eq=False)
class _Task:
    items: list[Item]
    alone: bool = False
    """Nothing else runs meanwhile, so if its worker dies, this task is the cause."""


class Pool:
    """`submit` points, and `collect` outcomes until none is `outstanding`. Use it in a `with`.

    `start` gives the cluster, and is not called until there is work. Every point gets exactly one
    outcome, in no fixed order. Dask runs a lost worker's tasks again; when it gives up on one,
    the points of that task are tried singly, and then alone, to find the one that kills.
    """

    def __init__(
        self, start: Callable[[], Cluster], function: Function, notify: Callable[[str], None] = say
    ) -> None:
        self.outstanding = 0
        self._start, self._function, self._notify = start, function, notify
        self._name = f"pool-{uuid.uuid4().hex}"
        self._groups: deque[list[Item]] = deque()
        self._singles: deque[Item] = deque()
        self._suspects: deque[Item] = deque()
        self._grouped = self._expected = self._slots = 0
        self._running: dict[_Task, Future] = {}
        self._returned: queue.SimpleQueue[tuple[_Task, Any]] = queue.SimpleQueue()
        self.point_s: float | None = None
        """How long a point has lately taken; None before the first."""
        self._failures: list[str] | None = []
        self._polled = -math.inf
        self._last_had_workers, self._notice_s = time.monotonic(), FIRST_NOTICE_S

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        """Leave nothing behind on a cluster that lives on."""
        if "cluster" in vars(self) and self.cluster.client.status == "running":
            with suppress(OSError, ValueError):
                self.cluster.client.cancel(list(self._running.values()))
                self.cluster.client.unregister_worker_plugin(self._name)

    @cached_property
    def cluster(self) -> Cluster:
        cluster = self._start()
        # A worker that dies just now fails the call; the others, and later ones, get the plugin.
        with suppress(OSError):
            cluster.client.register_plugin(FunctionPlugin(self._function), self._name)
        self._last_had_workers = time.monotonic()
        return cluster

    @property
    def slots(self) -> int:
        """How many points can run at once just now; 1 while there is no worker."""
        self._poll()
        return max(self._slots, 1)

    @property
    def room(self) -> int:
        """How many more points it takes to keep every worker busy with full batches."""
        return max(2 * TASKS_PER_SLOT * self.slots * self._batch_size - self._grouped, 0)

    @property
    def early_failure(self) -> str | None:
        """The first reason, if several points have FAILED and none is DONE yet."""
        failures = self._failures or []
        return failures[0] if len(failures) >= EARLY_FAILURES else None

    def sibling(self) -> "Pool":
        """An empty pool with the same function, on the same cluster."""
        return Pool(lambda: self.cluster, self._function, self._notify)

    def expect(self, points: int) -> None:
        """Say how many points are left, outstanding ones included, for the cluster to size by."""
        self._expected = points

    def submit(self, group: Iterable[Item]) -> None:
        """Queue (tag, point) pairs that are best run in a row by one worker; often just one."""
        if items := list(group):
            self._groups.append(items)
            self._grouped += len(items)
            self.outstanding += len(items)

    def collect(self, timeout: float = POLL_S) -> list[tuple[Any, Outcome]]:
        """Start what is queued, and give the (tag, outcome) pairs that are ready in time."""
        finished: list[tuple[Any, Outcome]] = []
        if self.outstanding:
            self._dispatch()
            with suppress(queue.Empty):
                finished += self._handle_result(*self._returned.get(timeout=timeout))
            for _ in range(self._returned.qsize()):
                finished += self._handle_result(*self._returned.get())
            self.outstanding -= len(finished)
            self._note_failures(outcome for _, outcome in finished)
            self._dispatch()
        return finished

    @property
    def _task_s(self) -> float:
        return max(TASK_S, TASK_S_PER_SLOT * self._slots)

    @property
    def _batch_size(self) -> int:
        return min(math.ceil(self._task_s / self.point_s), MAX_BATCH) if self.point_s else 1

    def _poll(self) -> None:
        cluster, now = self.cluster, time.monotonic()
        if cluster.client.status != "running":
            raise WorkFailed("the connection to the Dask scheduler was lost")
        if now - self._polled < POLL_S:
            return
        self._polled = now
        try:
            self._slots = sum(cluster.client.nthreads().values())
        except OSError as error:
            raise WorkFailed(f"the connection to the Dask scheduler was lost: {error}") from None
        left = max(self._expected, self.outstanding)
        share = min((self.point_s or math.inf) / WORK_PER_WORKER_S, 1.0)
        cluster.want(math.ceil(left * share))
        if self._slots:
            self._last_had_workers, self._notice_s = now, FIRST_NOTICE_S
        elif (waited := now - self._last_had_workers) > self._notice_s:
            self._notice_s = min(3 * waited, waited + 600)
            self._notify(f"Waiting for a worker ({duration(waited)}): {cluster.why_waiting()}")

    def _dispatch(self) -> None:
        window = TASKS_PER_SLOT * self.slots
        if self._suspects and not self._running:
            self._launch([_Task([self._suspects.popleft()], alone=True)])
        if self._suspects or any(task.alone for task in self._running):
            return
        tasks: list[_Task] = []
        while len(self._running) + len(tasks) < window and (self._singles or self._groups):
            tasks.append(_Task([self._singles.popleft()] if self._singles else self._batch(window)))
        if tasks:
            self._launch(tasks)

    def _batch(self, window: int) -> list[Item]:
        """A task's points, in whole groups. It shrinks with the queue, so workers end together."""
        size = min(self._batch_size, math.ceil(self._grouped / window))
        items: list[Item] = []
        while len(items) < size:
            items += self._groups.popleft()
        self._grouped -= len(items)
        return items

    def _launch(self, tasks: list[_Task]) -> None:
        """Start tasks in one message, which costs the scheduler little more than one task does."""
        client, count = self.cluster.client, len(tasks)
        points = [pickle.dumps([point for _, point in task.items]) for task in tasks]
        keys = [f"run_batch-{uuid.uuid4().hex}" for _ in tasks]
        futures = client.map(
            run_batch, [self._name] * count, points, [2 * self._task_s] * count, key=keys
        )
        assert client.loop is not None
        for task, future in zip(tasks, futures, strict=True):
            self._running[task] = future
            client.loop.add_callback(self._fetch, task, future)

    async def _fetch(self, task: _Task, future: Future) -> None:
        """Await a result in the client's event loop, so that a slow or lost one holds up none."""
        try:
            result = await future
        except BaseException as error:  # a cancelled future raises no Exception
            result = error
        self._returned.put((task, result))

    def _handle_result(
        self, task: _Task, result: bytes | BaseException
    ) -> list[tuple[Any, Outcome]]:
        del self._running[task]
        if isinstance(result, KilledWorker):
            if task.alone:
                return [(task.items[0][0], Outcome(State.FAILED, {}, KILLED))]
            (self._singles if len(task.items) > 1 else self._suspects).extend(task.items)
            return []
        if isinstance(result, OSError) and is_disk_full(result):
            raise WorkFailed(
                f"a worker's disk is full: {result.filename or 'a temporary file'} could not be "
                f"written ({result.strerror}). Free some space, and give the same command to resume"
            )
        if isinstance(result, BaseException):
            raise WorkFailed(
                f"the cluster could not run a task ({type(result).__name__}: {result}); check "
                "that its scheduler is up, and has the same packages as its workers and this host"
            )
        rows, seconds = pickle.loads(result)
        latest = max(seconds, 1e-6) / len(rows)
        self.point_s = (latest + (self.point_s or latest)) / 2
        self._requeue(task.items[len(rows) :])
        return [
            (tag, Outcome(_STATES[state], values, reason, miss_db))
            for (tag, _), (state, values, reason, miss_db) in zip(task.items, rows, strict=False)
        ]

    def _requeue(self, items: list[Item]) -> None:
        """What a task had no time for goes first, in pieces that fit."""
        size = self._batch_size
        starts = reversed(range(0, len(items), size))
        self._groups.extendleft(items[start : start + size] for start in starts)
        self._grouped += len(items)

    def _note_failures(self, outcomes: Iterable[Outcome]) -> None:
        for state, _, reason, _ in outcomes:
            if self._failures is None or state is State.DONE:
                self._failures = None
                return
            if state is State.FAILED and len(self._failures) < EARLY_FAILURES:
                self._failures.append(reason)
