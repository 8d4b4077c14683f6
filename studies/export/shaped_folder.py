"""The output folder of a shaping. It replaces an earlier one's files, and never a user's."""

import hashlib
import json
import os
from collections.abc import Iterable, Mapping
from pathlib import Path

from ...kernels.errors import InputError
from ...sweep.atomic import write_atomically
from ...sweep.signals import uninterrupted

RECORD = ".shaped.json"
"""The SHA-256 of each file as it was written."""


def _digest(data: bytes) -> str:
    return hashlib.sha256(data).hexdigest()


def _own_files(folder: Path) -> set[str]:
    """Those that an earlier shaping wrote, and that nobody has changed since."""
    try:
        record = dict(json.loads((folder / RECORD).read_bytes()))
    except (OSError, ValueError, TypeError):
        return set()
    inside = (n for n in record if (folder / n).resolve().is_relative_to(folder.resolve()))
    return {
        n
        for n in inside
        if (folder / n).is_file() and _digest((folder / n).read_bytes()) == record[n]
    }


def check_folder(folder: Path, names: Iterable[str], same: Mapping[str, bytes]) -> None:
    """Refuse a folder in which `names` cannot be written, unless they hold the `same` already."""
    nearest = next(
        path for path in (folder.absolute(), *folder.absolute().parents) if path.exists()
    )
    if not nearest.is_dir() or not os.access(nearest, os.W_OK):
        raise InputError(f"{folder}: cannot write in {nearest}; choose another folder")
    own = _own_files(folder)
    for name in names:
        path = folder / name
        if name in own or not (path.exists() or path.is_symlink()):
            continue
        if not (path.is_file() and path.read_bytes() == same.get(name)):
            raise InputError(
                f"{path} is not an earlier shaping's own file, and would be lost: move it, or "
                "choose another folder"
            )


def write_folder(folder: Path, files: Mapping[str, bytes], last: str) -> None:
    """All of the files or, after Ctrl-C, none. The one named `last` shows that all are there."""
    check_folder(folder, files, files)
    with uninterrupted():
        for name in sorted(_own_files(folder), key=last.__ne__):
            (folder / name).unlink()
        record = {name: _digest(data) for name, data in files.items()}
        write_atomically(folder / RECORD, json.dumps(record, indent=1))
        for name in sorted(files, key=last.__eq__):
            write_atomically(folder / name, files[name])
