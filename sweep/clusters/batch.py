"""A cluster of batch jobs, as many as the work left can use.

dask-jobqueue's own clusters never look at the queue. They miss a job that ends before its workers
connect, and are slow to replace one that is cancelled; so only its job scripts are used.
"""

import itertools
import json
import math
import shutil
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass

import dask
from distributed import Client, Security

from ...common.errors import WorkFailed
from .cluster import Cluster
from .jobs import CERTIFICATE, KEY, SETTINGS, BatchSystem
from .local import local_client
from .queues import ALIVE, Fate, JobState
from .tuning import DASK_SETTINGS, LOOPBACK, is_loopback

TICK_S = 0.5
LISTING_S = (2.0, 60.0)
"""The minimum and maximum interval between queries of the queue, which many users share."""
SURPLUS_S = 15.0
"""Jobs are given up only after being spare this long, since a new one must queue again."""
RESUBMIT_S = 30.0
SILENT_S = 120.0
"""A job whose workers have been gone this long is cancelled, whatever the queue says."""
MAX_FAILED_STARTS = 3


@dataclass
class _Job:
    name: str
    cores: int
    submitted: float
    last_seen: float | None = None
    workers: tuple[str, ...] = ()
    state: JobState = ALIVE


class BatchCluster(Cluster):
    """The jobs of a run. `keep` runs in a thread, so that a slow queue holds up no results."""

    def __init__(self, client: Client, system: BatchSystem) -> None:
        super().__init__(client)
        self._system, self._jobs = system, dict[str, _Job]()
        self._names = (f"job{count}" for count in itertools.count())
        self._wanted = self._failed_starts = 0
        self._needed = self._listed = self._refused = -math.inf
        self._listing_s = LISTING_S[0]
        self._error: Exception | None = None

    @property
    def dashboard_link(self) -> str:
        """The link on loopback, where the dashboard listens; Dask would name the scheduler's."""
        return self.client.dashboard_link.replace(f"//{self._system.host}:", f"//{LOOPBACK}:")

    def want(self, workers: int) -> None:
        if self._error:
            raise self._error
        self._wanted = min(workers, self._system.config.max_workers)

    def why_waiting(self) -> str:
        states = [job.state.words or number for number, job in self._jobs.copy().items()]
        if not states:
            return "no job has been submitted yet"
        more = f" and {len(states) - 3} more" if states[3:] else ""
        return f"the queue holds {'; '.join(states[:3])}{more}. Logs are in {self._system.folder}"

    def keep(self, stop: threading.Event) -> None:
        """Submit and cancel jobs to match the demand until `stop` is set, then cancel them all."""
        try:
            while not stop.wait(TICK_S):
                self._find_workers()
                self._forget_ended()
                self._grow(stop)
                self._shrink()
        except Exception as error:
            self._error = error
        finally:
            self._system.cancel(list(self._jobs))

    @property
    def _cores(self) -> int:
        return sum(job.cores for job in self._jobs.values())

    def _find_workers(self) -> None:
        found: dict[str, list[str]] = {}
        for address, worker in self.client.cluster.scheduler.workers.copy().items():
            found.setdefault(str(worker.name).partition("-")[0], []).append(address)
        for job in self._jobs.values():
            if job.workers and job.name not in found:
                self._listing_s = LISTING_S[0]
            job.workers = tuple(found.get(job.name, ()))
            if job.workers:
                if job.last_seen is None:
                    self._failed_starts = 0
                job.last_seen = time.monotonic()

    def _forget_ended(self) -> None:
        now = time.monotonic()
        empty = {number: job for number, job in self._jobs.items() if not job.workers}
        if not empty or now - self._listed < self._listing_s:
            return
        self._listed, self._listing_s = now, min(1.5 * self._listing_s, LISTING_S[1])
        states = self._system.states(list(empty))
        for number, job in empty.items():
            job.state = states.get(number, job.state)
            is_over = job.state.fate is not Fate.ALIVE and now - job.submitted > LISTING_S[0]
            if is_over or (job.last_seen and now - job.last_seen > SILENT_S):
                self._cancel(number)
                self._failed_starts += job.last_seen is None
                self._check_failed_starts(number, job.state)

    def _check_failed_starts(self, number: str, state: JobState) -> None:
        if self._failed_starts < MAX_FAILED_STARTS or any(
            job.workers for job in self._jobs.values()
        ):
            return
        if state.fate is Fate.STUCK:
            raise WorkFailed(
                f"{self._failed_starts} jobs in a row could not start, and were cancelled. "
                f"Of the last, the queue said: {state.words}"
            )
        message = f"{self._failed_starts} jobs in a row ended before any worker joined"
        if is_loopback(self._system.host):
            message += " (the scheduler is on loopback; for other nodes, set interface)"
        raise WorkFailed(f"{message}. The last was {number}; {self._system.log_ending(number)}")

    def _grow(self, stop: threading.Event) -> None:
        while (lacking := self._wanted - self._cores) > 0 and not stop.is_set():
            if self._jobs and time.monotonic() - self._refused < RESUBMIT_S:
                return
            name, cores = next(self._names), min(lacking, self._system.config.cores_per_job)
            script = self._system.script(self.client.scheduler.address, name, cores)
            try:
                number = self._system.submit(script)
            except WorkFailed:
                # Beside other jobs, a refusal is a site's cap on their number.
                if not self._jobs:
                    raise
                self._refused = time.monotonic()
            else:
                self._jobs[number] = _Job(name, cores, time.monotonic())
                self._listing_s = LISTING_S[0]

    def _shrink(self) -> None:
        """Give up spare jobs: those that still queue first, and never one that is at work."""
        now = time.monotonic()
        if self._cores <= self._wanted:
            self._needed = now
        if now - self._needed < SURPLUS_S:
            return
        tasks = self.client.processing()
        for number, job in sorted(self._jobs.items(), key=lambda item: len(item[1].workers)):
            spare = self._cores - job.cores >= max(self._wanted, 1)
            if spare and not any(tasks.get(address) for address in job.workers):
                if job.workers:
                    self.client.retire_workers(list(job.workers))
                self._cancel(number)

    def _cancel(self, number: str) -> None:
        self._system.cancel([number])
        del self._jobs[number]


@contextmanager
def _temporary_keys(system: BatchSystem) -> Iterator[Security]:
    """Keys for this run alone, in a folder that only its owner can enter."""
    security, keys = Security.temporary(), (system.folder / KEY).parent
    shutil.rmtree(keys, ignore_errors=True)
    keys.mkdir(mode=0o700, parents=True)
    try:
        for name, text in ((KEY, security.tls_worker_key), (CERTIFICATE, security.tls_worker_cert)):
            (system.folder / name).touch(mode=0o600, exist_ok=False)
            (system.folder / name).write_text(text)
        yield security
    finally:
        shutil.rmtree(keys, ignore_errors=True)


@contextmanager
def batch_cluster(system: BatchSystem) -> Iterator[BatchCluster]:
    with (
        _temporary_keys(system) as security,
        local_client(0, system.host, security) as client,
    ):
        nested: dict[str, object] = {}
        dask.config.set(DASK_SETTINGS, config=nested)
        (system.folder / SETTINGS).write_text(json.dumps(nested, indent=1))
        cluster, stop = BatchCluster(client, system), threading.Event()
        keeper = threading.Thread(target=cluster.keep, args=(stop,), name="job keeper")
        keeper.start()
        try:
            yield cluster
        finally:
            stop.set()
            keeper.join()
