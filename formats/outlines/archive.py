"""Zip archives, as KMZ files and shapefiles come in. Nothing is unpacked to disk."""

import io
import zipfile
import zlib
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import PurePosixPath

from ...common.errors import InputError
from ...common.source import Source
from .features import MAX_OUTLINE_BYTES, too_large

MAX_ARCHIVED_FILES = 20_000


def is_archive(source: Source) -> bool:
    return source.data.startswith(b"PK")


@contextmanager
def _opened(source: Source) -> Iterator[zipfile.ZipFile]:
    if source.data.count(b"PK\x01\x02") > MAX_ARCHIVED_FILES:
        raise too_large(source, f"{MAX_ARCHIVED_FILES:,} archived files in")
    try:
        with zipfile.ZipFile(io.BytesIO(source.data)) as archive:
            yield archive
    except InputError:
        raise
    except (zipfile.BadZipFile, zlib.error, EOFError, RuntimeError, OverflowError, ValueError):
        raise source.error("the archive is cut off, damaged or locked: export it again") from None


def archived(source: Source, suffix: str = "") -> list[str]:
    """The names of the files with this suffix, without the shadows that macOS adds."""
    with _opened(source) as archive:
        names = dict.fromkeys(archive.namelist())
    return [
        name
        for name in names
        if name.lower().endswith(suffix) and not PurePosixPath(name).name.startswith("._")
    ]


def unpacked(source: Source, names: Sequence[str]) -> dict[str, bytes]:
    with _opened(source) as archive:
        members = [archive.getinfo(name) for name in names]
        if sum(member.file_size for member in members) > MAX_OUTLINE_BYTES:
            raise too_large(source, f"{MAX_OUTLINE_BYTES // 2**20} MiB, once unpacked, for")
        files = {}
        for name, member in zip(names, members, strict=True):
            # zipfile bounds what these two methods unpack at a time, and no others.
            if member.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED):
                raise source.error("compressed in an unusual way: unpack it")
            with archive.open(member) as stream:
                # Reading stops at the stated size, and a false size fails the checksum.
                files[name] = stream.read(member.file_size + 1)
        return files
