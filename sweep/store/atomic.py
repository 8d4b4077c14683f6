"""Atomic writes: a file is complete or absent, even after a crash."""

import errno
import os
import sys
import time
from collections.abc import Callable
from pathlib import Path
from typing import TypeVar

PARTIAL = ".partial"
PATIENCE_S = 2.0
SAVING_SHARE = 0.1
"""On a slow file system saves are spaced out, to take no more than this share of the time."""

T = TypeVar("T")


class FileInUse(PermissionError):
    """Windows does not let a file be replaced, or its folder be moved, while it is open."""


def patiently(action: Callable[[], T], path: Path) -> T:
    """On Windows, wait for a reader of `path`, such as a virus scanner or `focalis status`."""
    deadline = time.monotonic() + PATIENCE_S
    while True:
        try:
            return action()
        except PermissionError:
            if sys.platform != "win32":
                raise
            if time.monotonic() > deadline:
                cause = "it is open in another program, or protected; close it, and try again"
                raise FileInUse(errno.EACCES, cause, str(path)) from None
        time.sleep(0.02)


def move(source: Path, target: Path) -> None:
    """Give a folder a name that is free, in one step."""
    patiently(lambda: source.rename(target), source)


def write_atomically(path: Path, data: bytes | str) -> None:
    """Replace `path` with `data`; text is UTF-8. A kill may leave a file ending in `.partial`."""
    path.parent.mkdir(parents=True, exist_ok=True)
    partial = path.with_name(f"{path.name}.{os.urandom(4).hex()}{PARTIAL}")
    try:
        with partial.open("wb") as stream:
            stream.write(data.encode() if isinstance(data, str) else data)
            stream.flush()
            os.fsync(stream.fileno())
        patiently(lambda: partial.replace(path), path)
    except OSError as error:
        # A failed write names no file by itself.
        raise type(error)(error.errno, error.strerror, str(path)) from None
    finally:
        partial.unlink(missing_ok=True)


def remove_partials(folder: Path) -> None:
    """Clear away what killed writers left. Nothing may be writing in `folder`."""
    for partial in folder.rglob(f"*{PARTIAL}"):
        partial.unlink()
