"""The signals that ask a run to stop: Ctrl-C and its like, which differ between systems."""

import signal
import sys
import threading
from collections.abc import Iterator
from contextlib import contextmanager

if sys.platform == "win32":
    STOPS = (signal.SIGINT, signal.SIGTERM, signal.SIGBREAK)
else:
    STOPS = (signal.SIGINT, signal.SIGTERM, signal.SIGHUP)


def stop_like_ctrl_c() -> None:
    """A batch system's SIGTERM, or a dropped login, also saves the results and cancels the jobs."""
    for number in STOPS:
        if signal.getsignal(number) is not signal.SIG_IGN:
            signal.signal(number, signal.default_int_handler)


@contextmanager
def _ctrl_c_masked() -> Iterator[None]:
    """Threads begun meanwhile ignore Ctrl-C, and so does each process that they start."""
    if sys.platform == "win32":  # which has no masks
        yield
    else:
        from multiprocessing import resource_tracker

        resource_tracker.ensure_running()  # its own start would undo the mask
        mask = signal.pthread_sigmask(signal.SIG_BLOCK, [signal.SIGINT])
        try:
            yield
        finally:
            signal.pthread_sigmask(signal.SIG_SETMASK, mask)


@contextmanager
def uninterrupted() -> Iterator[None]:
    """Put off Ctrl-C and its like until the end of the block."""
    held: list[int] = []
    is_main = threading.current_thread() is threading.main_thread()
    stops = [n for n in STOPS if is_main and signal.getsignal(n) is signal.default_int_handler]
    for number in stops:
        signal.signal(number, lambda number, _: held.append(number))
    try:
        with _ctrl_c_masked():
            yield
    finally:
        for number in stops:
            signal.signal(number, signal.default_int_handler)
    if held:
        raise KeyboardInterrupt
