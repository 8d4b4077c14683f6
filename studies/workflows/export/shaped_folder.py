"""The output folder of a shaping. It replaces an earlier one's files, and never a user's."""

import hashlib
import json
import os
from collections.abc import Collection, Iterable, Mapping
from pathlib import Path

from ....common.errors import InputError
from ....sweep.signals import uninterrupted
from ....sweep.store.atomic import write_atomically
from .shaped_files import RESULTS, STUDY

RECORD = ".shaped.json"
"""The SHA-256 of each file that a shaping has made here."""


def _digest(data: bytes) -> str:
    return hashlib.sha256(data).hexdigest()


def _holds(path: Path, data: bytes | None) -> bool:
    return path.is_file() and path.read_bytes() == data


def _made_earlier(folder: Path, names: Iterable[str]) -> dict[str, str]:
    """Those of `names` that an earlier shaping made, and that nobody has changed since."""
    try:
        record = dict(json.loads((folder / RECORD).read_bytes()))
    except (OSError, ValueError, TypeError):
        return {}
    there = {
        name: _digest((folder / name).read_bytes()) for name in names if (folder / name).is_file()
    }
    return {name: digest for name, digest in there.items() if record.get(name) == digest}


def check_folder(
    folder: Path, files: Mapping[str, bytes | None], sources: Collection[Path]
) -> None:
    """Refuse a folder in which these `files` would destroy something. None is for any content."""
    nearest = next(
        path for path in (folder.absolute(), *folder.absolute().parents) if path.exists()
    )
    if not nearest.is_dir() or not os.access(nearest, os.W_OK):
        raise InputError(f"{folder}: cannot write in {nearest}; choose another folder")
    earlier = _made_earlier(folder, files)
    for name, data in files.items():
        path = folder / name
        if not (path.exists() or path.is_symlink()) or _holds(path, data):
            continue
        if path.resolve() in sources:
            raise InputError(f"{path} belongs to the study that is shaped: choose another folder")
        if name not in earlier:
            raise InputError(
                f"{path} is not an earlier shaping's own file, and would be lost: move it, or "
                "choose another folder"
            )


def write_folder(folder: Path, files: Mapping[str, bytes], sources: Collection[Path]) -> None:
    """Write all files or, after Ctrl-C, none. The study comes last, as the sign of the whole."""
    check_folder(folder, files, sources)
    earlier = _made_earlier(folder, [*RESULTS, *files])
    new = {name: files[name] for name in files if name in earlier or not (folder / name).exists()}
    with uninterrupted():
        # Copies of inputs stay, since other studies may have come to use them.
        for name in (name for name in RESULTS if name in earlier):
            (folder / name).unlink()
        record = {name: _digest(data) for name, data in new.items()}
        write_atomically(folder / RECORD, json.dumps(record, indent=1))
        for name in sorted(new, key=STUDY.__eq__):
            write_atomically(folder / name, new[name])
