"""The files that describe a store: each `zarr.json`, and the values of the axes.

The root's attributes hold the checksums of the others. No result can be placed without these files
and none can be solved again, so the store keeps spare copies of them.
"""

import gzip
import json
import zlib
from pathlib import Path
from typing import Any

from .atomic import patiently, write_atomically
from .checksums import checksum, is_intact
from .versions import check_format

ROOT = "zarr.json"
SPARES = ("status/metadata.gz", "reason/metadata.gz")
"""The spares lie inside arrays, because Zarr warns of any unknown file in a group."""


def read_bytes(path: Path) -> bytes | None:
    try:
        return patiently(path.read_bytes, path)
    except (FileNotFoundError, NotADirectoryError):
        return None


def unpacked(data: bytes | None) -> bytes:
    """The contents of a spare copy's gzip file; nothing if that is missing or damaged."""
    try:
        return gzip.decompress(data or b"")
    except (EOFError, gzip.BadGzipFile, zlib.error):
        return b""


def fault(path: Path) -> str:
    return f"{path} is {'damaged' if path.exists() else 'missing'}"


def file_checksums(store: Path) -> str:
    """The checksum of each file of a store that holds no results yet, and so only metadata."""
    files = sorted(path for path in store.glob("*/**/*") if path.is_file())
    return json.dumps({p.relative_to(store).as_posix(): checksum(p.read_bytes()) for p in files})


def _attributes(data: bytes | None, store: Path) -> dict[str, Any] | None:
    """The store's attributes; None unless `data` is an intact root."""
    try:
        root = json.loads(data or b"")
        attributes, version = root["attributes"], int(root["attributes"]["format_version"])
        is_group = (root["zarr_format"], root["node_type"]) == (3, "group")
    except (KeyError, TypeError, ValueError):
        return None
    check_format(version, store / ROOT)
    return attributes if is_group and is_intact(attributes) else None


def _expected(attributes: dict[str, Any]) -> dict[str, str]:
    return json.loads(attributes.get("file_checksums", "{}"))


def _matches(data: bytes | None, expected: str) -> bool:
    return data is not None and checksum(data) == expected


def damaged_metadata(store: Path) -> list[Path]:
    if (attributes := _attributes(read_bytes(store / ROOT), store)) is None:
        return [store / ROOT]
    files = {store / name: expected for name, expected in _expected(attributes).items()}
    return [path for path, expected in files.items() if not _matches(read_bytes(path), expected)]


def save_spares(store: Path, attributes: dict[str, Any]) -> None:
    names = (ROOT, *_expected(attributes))
    files = {name: (store / name).read_bytes().decode("latin-1") for name in names}
    packed = gzip.compress(json.dumps(files).encode(), mtime=0)
    for name in SPARES:
        if read_bytes(store / name) != packed:
            write_atomically(store / name, packed)


def _spare_files(path: Path) -> dict[str, bytes]:
    try:
        files = json.loads(unpacked(read_bytes(path)))
        return {name: text.encode("latin-1") for name, text in files.items()}
    except (AttributeError, ValueError):
        return {}


def restore_metadata(store: Path) -> list[str]:
    """Put back each damaged file of which there is an intact spare. Gives their faults."""
    faults = []
    for spare in SPARES:
        if not damaged_metadata(store):
            break
        files = _spare_files(store / spare)
        attributes = _attributes(read_bytes(store / ROOT), store)
        if attributes is None and (attributes := _attributes(files.get(ROOT), store)):
            faults.append(fault(store / ROOT))
            write_atomically(store / ROOT, files[ROOT])
        for name, expected in _expected(attributes or {}).items():
            path = store / name
            if not _matches(read_bytes(path), expected) and _matches(files.get(name), expected):
                faults.append(fault(path))
                write_atomically(path, files[name])
    return faults
