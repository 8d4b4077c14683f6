"""How many cores one design may use."""

import os
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import AbstractContextManager, contextmanager
from contextvars import ContextVar
from functools import cache
from threading import Event, Thread
from typing import TypeVar

from threadpoolctl import ThreadpoolController

from .progress import counted, is_watched, stop_on

Item = TypeVar("Item")
Result = TypeVar("Result")

_allowed: ContextVar[int | None] = ContextVar("allowed_threads", default=None)


@cache
def _blas() -> ThreadpoolController:
    return ThreadpoolController().select(user_api="blas")


def thread_count() -> int:
    asked = os.environ.get("OMP_NUM_THREADS", "")
    if allowed := _allowed.get() or (int(asked) if asked.isdigit() else 0):
        return allowed
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def unsplit_sums() -> AbstractContextManager[object]:
    """Limit BLAS to one thread, so that rounding does not depend on the number of cores."""
    return _blas().limit(limits=1)


@contextmanager
def one_thread() -> Iterator[None]:
    """Use one core only. For workers, which share the machine with other workers."""
    token = _allowed.set(1)
    try:
        with unsplit_sums():
            yield
    finally:
        _allowed.reset(token)


def interruptible(work: Callable[[], Result]) -> Result:
    """One long compiled call, which Ctrl-C would have to wait for.

    In a command it runs on a thread that ends with the process. Other callers go on living, and
    must not be left with such a thread.
    """
    if not is_watched():
        return work()
    future: Future[Result] = Future()

    def run() -> None:
        try:
            future.set_result(work())
        except BaseException as error:
            future.set_exception(error)

    Thread(target=run, daemon=True).start()
    return future.result()


def _join_pool(abandoned: Event) -> None:
    _allowed.set(1)
    stop_on(abandoned)


def map_on_cores(work: Callable[[Item], Result], items: Sequence[Item]) -> list[Result]:
    """`work` on each item, with the same results on any number of cores."""
    threads = min(thread_count(), len(items))
    with unsplit_sums():
        if threads <= 1:
            return [work(item) for item in counted(items)]
        abandoned = Event()
        pool = ThreadPoolExecutor(threads, initializer=_join_pool, initargs=(abandoned,))
        try:
            return list(counted(pool.map(work, items), len(items)))
        finally:
            # After an error or Ctrl-C, the items under way stop at their next `counted` step.
            abandoned.set()
            pool.shutdown(cancel_futures=True)
