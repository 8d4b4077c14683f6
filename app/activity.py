"""What a command is busy with, on stderr: a bar in a terminal, and a few lines anywhere else."""

import os
import sys
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import TYPE_CHECKING

from ..common.progress import Step, Watcher, compiling, watched_by

if TYPE_CHECKING:
    from rich.progress import Progress as Bar

QUIET_S = 2.0
"""Quicker work shows nothing."""

TICK_S = 0.25

COMPILING = "note: compiling code for this computer. It is kept, so the next command starts quickly"


def _in_view(steps: list[Step]) -> tuple[str, Step | None] | None:
    """The innermost stage's name, and the outermost loop in it that has anything to count."""
    named = [index for index, step in enumerate(steps) if step.label]
    if not named:
        return None
    loops = (s for s in steps[named[-1] :] if (s.total or 0) > 1 or (s.done and s.total is None))
    return str(steps[named[-1]].label), next(loops, None)


class Activity(Watcher):
    """Drawn by a thread of its own, so that the time runs on during one long call."""

    def __init__(self) -> None:
        super().__init__()
        self._lock, self._closed = threading.RLock(), threading.Event()
        self._bar: Bar | None = None
        self._told_of_compiling = False
        self._since = self._seen = self._last_line = -float("inf")

    def rest(self) -> None:
        """Take the bar away before the command prints its result."""
        with self._lock:
            if self._bar:
                self._bar.stop()
            self._bar = None

    def draw(self, now: float) -> None:
        with self._lock:
            if (view := _in_view(steps := self.steps[:])) is None:
                return
            # Stages that follow each other closely are one wait.
            if steps[0].started - self._seen > QUIET_S:
                self._since = self._last_line = steps[0].started
            self._seen = now
            if now - self._since >= QUIET_S:
                if compiling.is_set() and not self._told_of_compiling:
                    self._told_of_compiling = True
                    print(COMPILING, file=sys.stderr, flush=True)
                self._show(*view, now)

    def _show(self, label: str, loop: Step | None, now: float) -> None:
        # rich loads only once there is something to show.
        from ..sweep.progress import FIRST_LINE_S, LAST_LINE_S, duration, say, terminal_bar

        total, done = (loop.total, loop.done) if loop else (None, 0)
        text = f"{duration(now - self._since)} so far"
        if loop and total:
            text = f"{done:,}/{total:,}, {text}"
            if done and now - loop.started > QUIET_S:
                text += f", {duration((now - loop.started) * (total / done - 1))} left in this step"
        elif done:
            text = f"round {done + 1}, {text}"
        if self._bar is None and (bar := terminal_bar(transient=True)):
            self._bar = bar
            bar.add_task(label, total=None, text=text)
            bar.start()
        if self._bar:
            task = self._bar.tasks[0]
            task.total = total  # `update` cannot take a total away
            self._bar.update(task.id, description=label, completed=done, text=text, refresh=True)
        elif now - self._last_line >= min(max(FIRST_LINE_S, (now - self._since) / 3), LAST_LINE_S):
            self._last_line = now
            say(f"{label}: {text}")

    def draw_until_closed(self) -> None:
        # A closed stderr or a lack of memory is for the work itself to report.
        with suppress(Exception):
            while not self._closed.wait(TICK_S):
                self.draw(time.monotonic())

    def close(self) -> None:
        self._closed.set()
        self.steps.clear()
        self.rest()


@contextmanager
def activity_shown() -> Iterator[None]:
    if os.environ.get("FOCALIS_PROGRESS") == "0":
        with watched_by(Watcher()):
            yield
        return
    activity = Activity()
    threading.Thread(target=activity.draw_until_closed, daemon=True).start()
    try:
        with watched_by(activity):
            yield
    finally:
        activity.close()
