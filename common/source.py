"""An input file, held in memory so that workers need no copy of it."""

import hashlib
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path

from .errors import InputError

MAX_FILE_BYTES = 256 * 2**20
SIBLINGS = {".shp": (".shx", ".dbf", ".prj", ".cpg")}


@dataclass(frozen=True)
class Source:
    """A file's bytes, and the name by which messages call it."""

    name: str
    data: bytes = field(repr=False)
    siblings: tuple["Source", ...] = ()
    """The files that lie beside it and belong to it, as a shapefile's do."""
    counted_in: str = "line"
    """What a message's place in the file counts."""

    @cached_property
    def sha256(self) -> str:
        return hashlib.sha256(self.data).hexdigest()

    @property
    def suffix(self) -> str:
        return Path(self.name).suffix.lower()

    def error(self, message: str, line: int | None = None) -> InputError:
        """An error that names this file and, if known, the line (from 1)."""
        place = self.name if line is None else f"{self.name}, {self.counted_in} {line}"
        return InputError(f"{place}: {message}")


def _siblings(path: Path, name: str) -> tuple[Source, ...]:
    found, stem = [], name.removesuffix(path.suffix)
    for suffix in SIBLINGS.get(path.suffix.lower(), ()):
        there = (spelt for spelt in (suffix, suffix.upper()) if path.with_suffix(spelt).is_file())
        if spelt := next(there, None):
            found.append(read_source(path.with_suffix(spelt), stem + spelt))
    return tuple(found)


def read_source(path: str | Path, name: str | None = None) -> Source:
    """Read a file, refusing one past the size limit before it is loaded."""
    path = Path(path)
    try:
        if not path.exists():
            raise InputError(f"{path}: no such file; check its name and folder")
        if path.is_dir():
            raise InputError(f"{path}: this is a folder; name a file in it")
        too_large = path.stat().st_size > MAX_FILE_BYTES
        with path.open("rb") as stream:
            # Bounded as well, because a pipe or a device reports no size.
            data = b"" if too_large else stream.read(MAX_FILE_BYTES + 1)
    except OSError as error:
        raise InputError(f"{path}: cannot be read: {error.strerror}") from None
    if too_large or len(data) > MAX_FILE_BYTES:
        raise InputError(f"{path}: larger than the limit of {MAX_FILE_BYTES // 2**20} MiB a file")
    name = name or str(path)
    return Source(name, data, _siblings(path, name))
