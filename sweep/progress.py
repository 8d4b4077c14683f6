"""A progress bar with the rate and the time left, and notes to the user. All go to stderr."""

import sys
import time
from collections import deque
from datetime import timedelta
from typing import Self

from rich.console import Console
from rich.progress import BarColumn, TextColumn
from rich.progress import Progress as Bar

RATE_WINDOW_S = 30.0
REDRAW_S = 0.25
FIRST_LINE_S, LAST_LINE_S = 5.0, 60.0
"""The interval between lines in a log grows from the first of these to the second."""


def say(message: str) -> None:
    """Tell the user something. A bar that is showing moves out of the way."""
    print(message, file=sys.stderr, flush=True)


def duration(seconds: float) -> str:
    return str(timedelta(seconds=round(seconds)))


def terminal_bar(transient: bool = False) -> Bar | None:
    """A bar with a label and a field `text`; None if stderr is no terminal that can draw one."""
    console = Console(stderr=True, force_jupyter=False)
    if not console.is_terminal or console.is_dumb_terminal:
        return None
    return Bar(
        TextColumn("{task.description}", markup=False),
        BarColumn(24),
        TextColumn("{task.fields[text]}", markup=False),
        console=console,
        auto_refresh=False,
        transient=transient,
        redirect_stdout=False,
    )


class Progress:
    """Counts from `done` to `total`: a bar in a terminal, and plain lines anywhere else."""

    def __init__(
        self, label: str, total: int, done: int = 0, unit: str = "points", show: bool = True
    ) -> None:
        self.label, self.total, self.done, self.unit, self.failed = label, total, done, unit, 0
        self._show, self._bar = show, terminal_bar() if show else None
        self._start = self._shown = time.monotonic()
        self._first, self._pause = done, FIRST_LINE_S
        self._history = deque([(self._start, done)])
        if self._bar:
            self._task = self._bar.add_task(label, total=total, completed=done, text="")

    def __enter__(self) -> Self:
        if self._bar:
            self._bar.start()
        return self

    def __exit__(self, *_: object) -> None:
        elapsed = max(time.monotonic() - self._start, 1e-9)
        self._draw(self._text((self.done - self._first) / elapsed, f"took {duration(elapsed)}"))
        if self._bar:
            self._bar.stop()

    def advance(self, count: int = 1, failed: int = 0) -> None:
        """Count `count` more as finished, of which `failed` gave no result."""
        self.done += count
        self.failed += failed
        now = time.monotonic()
        if now - self._shown < (REDRAW_S if self._bar else self._pause):
            return
        self._shown, self._pause = now, min(1.5 * self._pause, LAST_LINE_S)
        rate = self._recent_rate(now)
        left = duration((self.total - self.done) / rate) if rate else "unknown time"
        self._draw(self._text(rate, f"{left} left"))

    def _recent_rate(self, now: float) -> float:
        """The rate over the last half minute in which anything finished: workers come and go."""
        if self.done > self._history[-1][1]:
            self._history.append((now, self.done))
        while len(self._history) > 2 and now - self._history[1][0] > RATE_WINDOW_S:
            self._history.popleft()
        then, done_then = self._history[0]
        return (self.done - done_then) / (now - then)

    def _text(self, rate: float, ending: str) -> str:
        failed = f" ({self.failed:,} failed)" if self.failed else ""
        speed = f"{rate:,.0f}" if rate >= 100 else f"{rate:.3g}"
        return f"{self.done:,}/{self.total:,}{failed}, {speed} {self.unit}/s, {ending}"

    def _draw(self, text: str) -> None:
        if self._bar:
            self._bar.update(
                self._task, total=self.total, completed=self.done, text=text, refresh=True
            )
        elif self._show:
            say(f"{self.label}: {text}")
