"""One run at a time in a folder."""

import errno
import os
import socket
import sys
import time
import warnings
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import IO

from ...common.errors import FocalisWarning, InputError
from .folder import LOCK, RECORD, DamagedRecord, holds_results, read_record

LOCK_WAIT_S = 1.0
"""How long a run waits for the lock, because `in_use` holds it for an instant."""
LOCKED_BYTE = 2**20
"""Windows lets nobody read what is locked, so the lock lies far beyond the holder's name."""


def check_out(folder: Path) -> None:
    """Refuse a folder that cannot be made, or that holds anything but a run."""
    nearest = next(path for path in (folder, *folder.absolute().parents) if os.path.lexists(path))
    if not nearest.is_dir():
        raise InputError(f"{nearest}: not a folder; give --out a new or empty folder")
    if not os.access(nearest, os.W_OK | os.X_OK):
        raise InputError(f"{nearest}: cannot be written to; give --out another folder")
    is_ours = (folder / LOCK).exists() or holds_results(folder)
    if (folder / RECORD).exists():
        with suppress(*([DamagedRecord] if is_ours else [])):
            read_record(folder)
    elif nearest == folder and not is_ours:
        visible = sorted(name for name in os.listdir(folder) if not name.startswith("."))
        if visible:
            raise InputError(
                f"{folder}: holds {visible[0]}, and is not a run's folder; "
                "give --out a new or empty folder"
            )


def _lock(stream: IO[str], shared: bool) -> None:
    """Lock the stream until it is closed. Raises BlockingIOError if another holds the lock."""
    if sys.platform == "win32":
        import msvcrt

        os.lseek(stream.fileno(), LOCKED_BYTE, os.SEEK_SET)
        try:
            msvcrt.locking(stream.fileno(), msvcrt.LK_NBLCK, 1)
        except OSError as error:
            is_held = error.errno in (errno.EACCES, 0)  # Wine sets no number
            raise OSError(errno.EAGAIN if is_held else errno.ENOLCK, error.strerror) from None
        finally:
            os.lseek(stream.fileno(), 0, os.SEEK_SET)
    else:
        import fcntl

        fcntl.flock(stream, (fcntl.LOCK_SH if shared else fcntl.LOCK_EX) | fcntl.LOCK_NB)


def _take(stream: IO[str], shared: bool = False) -> bool:
    try:
        _lock(stream, shared)
    except BlockingIOError:
        return False
    except OSError as error:
        if error.errno not in (errno.ENOSYS, errno.ENOLCK, errno.EOPNOTSUPP):
            raise
        message = f"{stream.name}: this file system has no locks, so a second run goes unnoticed"
        warnings.warn(message, FocalisWarning, stacklevel=2)
    return True


@contextmanager
def locked(folder: Path) -> Iterator[None]:
    """Lock the folder. The system frees the lock when this process ends, even by a crash."""
    folder.mkdir(parents=True, exist_ok=True)
    with (folder / LOCK).open("a+", encoding="utf-8", errors="replace") as stream:
        deadline = time.monotonic() + LOCK_WAIT_S
        while not _take(stream):
            if time.monotonic() > deadline:
                stream.seek(0)
                raise InputError(
                    f"{folder} is in use by another run ({stream.read().strip()}): "
                    "wait for it, stop it, or give another --out folder"
                )
            time.sleep(0.05)
        stream.truncate(0)
        print(f"process {os.getpid()} on {socket.gethostname()}", file=stream, flush=True)
        try:
            yield
        finally:
            stream.truncate(0)


def in_use(folder: Path) -> bool:
    try:
        with (folder / LOCK).open(encoding="utf-8", errors="replace") as stream:
            return not _take(stream, shared=True) if stream.read() else False
    except FileNotFoundError:
        return False
