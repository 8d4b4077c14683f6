"""The part of a pool that runs on the workers."""

import ctypes
import os
import pickle
import platform
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager
from typing import cast

import cloudpickle
from distributed import WorkerPlugin, get_worker

from ..outcomes import Function, attempt

MALLOC_LIMITS = {
    -1: ("MALLOC_TRIM_THRESHOLD_", 256 * 2**20),
    -3: ("MALLOC_MMAP_THRESHOLD_", 32 * 2**20),
}
"""Two limits of glibc's by their numbers: the variable that sets each, and our value for it."""
MALLOC_DEFAULT = 128 * 2**10


class FunctionPlugin(WorkerPlugin):
    """Carries the function to each worker once, also to those that join later."""

    def __init__(self, function: Function) -> None:
        # Left pickled until a task needs it: a plugin that cannot load would stop the worker.
        self._pickled = cloudpickle.dumps(function)

    def setup(self, worker: object) -> None:
        self._thread = threading.local()

    def load(self) -> Function:
        """This thread's copy of the function, which may remember its last point."""
        if not hasattr(self._thread, "copy"):
            self._thread.copy = pickle.loads(self._pickled)
        return self._thread.copy


@contextmanager
def _memory_kept() -> Iterator[None]:
    """Keep freed memory during a task. Dask has glibc return each large array to the system, to
    be faulted in again for the next point, which makes array work a quarter slower."""
    if "MALLOC_TRIM_THRESHOLD_" not in os.environ or platform.libc_ver()[0] != "glibc":
        yield
        return
    mallopt = ctypes.CDLL(None).mallopt
    for number, (_, wanted) in MALLOC_LIMITS.items():
        mallopt(number, wanted)
    try:
        yield
    finally:
        for number, (variable, _) in MALLOC_LIMITS.items():
            given = os.environ.get(variable, "")
            mallopt(number, int(given) if given.isdigit() else MALLOC_DEFAULT)


@_memory_kept()
def run_batch(plugin: str, points: bytes, budget_s: float) -> bytes:
    """The outcomes of the first points, as many as fit in the budget, and the seconds they took.

    Both ways the data are pickled here, or Dask would walk through every number in them.
    """
    function = cast(FunctionPlugin, get_worker().plugins[plugin]).load()
    outcomes, start = [], time.perf_counter()
    for point in pickle.loads(points):
        state, values, reason, miss_db = attempt(function, point)
        outcomes.append((int(state), values, reason, miss_db))
        if time.perf_counter() - start > budget_s:
            break
    return pickle.dumps((outcomes, time.perf_counter() - start))
