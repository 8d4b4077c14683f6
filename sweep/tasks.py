"""The part of a pool that runs on the workers."""

import pickle
import threading
import time

import cloudpickle
from distributed import WorkerPlugin, get_worker

from .outcomes import Function, Verdicts, attempt


class Installed(WorkerPlugin):
    """Carries the function to each worker once, also to those that join later."""

    def __init__(self, function: Function, verdicts: Verdicts) -> None:
        # Left pickled until a task needs it: a plugin that cannot load would stop the worker.
        self._pickled = cloudpickle.dumps((function, verdicts))

    def setup(self, worker: object) -> None:
        self._thread = threading.local()

    def load(self) -> tuple[Function, Verdicts]:
        """This thread's own copy, since a function may remember its last point."""
        if not hasattr(self._thread, "copy"):
            self._thread.copy = pickle.loads(self._pickled)
        return self._thread.copy


def run_batch(plugin: str, points: bytes, budget_s: float) -> bytes:
    """The outcomes of the first points, as many as fit in the budget, and the seconds they took.

    Both ways the data are pickled here, or Dask would walk through every number in them.
    """
    function, verdicts = get_worker().plugins[plugin].load()
    outcomes, start = [], time.perf_counter()
    for point in pickle.loads(points):
        state, values, reason = attempt(function, point, verdicts)
        outcomes.append((int(state), values, reason))
        if time.perf_counter() - start > budget_s:
            break
    return pickle.dumps((outcomes, time.perf_counter() - start))
