"""How far long work has come. Nothing is recorded unless a `Watcher` is set, and none prints here.

Work names its `stage`, and its loops go through `counted`. The watcher reads them when it likes.
"""

import time
from collections.abc import Iterable, Iterator, Sized
from concurrent.futures import CancelledError
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass, field
from threading import Event
from typing import TypeVar

Item = TypeVar("Item")


@dataclass(eq=False)
class Step:
    """A named stage or a nameless loop. `total` is None if its length is not known."""

    label: str | None
    total: int | None = None
    done: int = 0
    started: float = field(default_factory=time.monotonic)


class Watcher:
    def __init__(self) -> None:
        self.steps: list[Step] = []
        """Those under way, outermost first."""

    def rest(self) -> None:
        """The outermost step has ended."""


compiling = Event()
"""Set while any thread compiles a loop, which makes the first use of an install slow."""

_watcher: ContextVar[Watcher | None] = ContextVar("watcher", default=None)
_abandoned: ContextVar[Event | None] = ContextVar("abandoned", default=None)


@contextmanager
def watched_by(watcher: Watcher) -> Iterator[None]:
    """Only this thread's steps are seen: a pool's threads count as the loop that feeds them."""
    token = _watcher.set(watcher)
    try:
        yield
    finally:
        _watcher.reset(token)


def is_watched() -> bool:
    return _watcher.get() is not None


def stop_on(abandoned: Event) -> None:
    """Have this thread's `counted` loops end once the event is set."""
    _abandoned.set(abandoned)


@contextmanager
def stage(label: str | None, total: int | None = None) -> Iterator[Step]:
    """Name the work in a block, or as a decorator in a function."""
    step, watcher = Step(label, total), _watcher.get()
    if watcher:
        watcher.steps.append(step)
    try:
        yield step
    finally:
        if watcher and step in watcher.steps:
            # With it go the loops that an error has left unfinished.
            del watcher.steps[watcher.steps.index(step) :]
            if not watcher.steps:
                watcher.rest()


def counted(items: Iterable[Item], total: int | None = None) -> Iterator[Item]:
    """The items, counted for the watcher. Between two, a thread stops if its work is abandoned."""
    abandoned = _abandoned.get()
    with stage(None, len(items) if isinstance(items, Sized) else total) as step:
        for item in items:
            if abandoned and abandoned.is_set():
                raise CancelledError
            yield item
            step.done += 1
