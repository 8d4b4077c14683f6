"""The journal as a file: Optuna's lines of JSON, each with its number and a checksum.

Optuna ignores the two added fields. A spare copy, made when a search begins and whenever it stops,
shows that a journal was cut short, and gives back the lines that it has lost.
"""

import gzip
import json
import os
from collections.abc import Iterable
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

from ..store.atomic import write_atomically
from ..store.checksums import checksum
from ..store.metadata import read_bytes, unpacked

Log = dict[str, Any]
"""One of Optuna's operations. Ours have a `line`, and the journal's identity as `worker_id`."""

_MARK = b',"checksum":"'


def spare_of(path: Path) -> Path:
    return path.with_name(f"{path.name}.spare.gz")


def encode(logs: Iterable[Log], first: int) -> bytes:
    lines = []
    for number, log in enumerate(logs, start=first):
        body = json.dumps({**log, "line": number}, separators=(",", ":")).encode()[:-1]
        lines.append(b'%s%s%s"}\n' % (body, _MARK, checksum(body).encode()))
    return b"".join(lines)


@dataclass(eq=False)
class Lines:
    """What a journal's file holds. Readers share it, so they must not change it."""

    logs: list[Log] = field(default_factory=list)
    """The intact lines, with those that format 1 or Optuna's own tools wrote without a number."""
    faults: list[str] = field(default_factory=list)
    end: int = 0
    """The length of the file, without a last line that a kill has torn."""

    @property
    def numbered(self) -> dict[int, Log]:
        return {log["line"]: log for log in self.logs if "line" in log}

    @property
    def identity(self) -> str | None:
        """What tells this journal from any other; None in format 1."""
        return next((log["worker_id"] for log in self.logs if "line" in log), None)


@dataclass(frozen=True)
class _Reading:
    """A journal without faults, as last read."""

    lines: Lines
    count: int
    """The number of lines up to `lines.end`."""
    checksum: str
    """The checksum of the bytes up to `lines.end`."""
    spare: str
    """The checksum of the spare's file."""


_last: _Reading | None = None
"""A command reads its journal for several checks, and a dashboard for every poll. Each time all
its bytes are compared, but only new lines are parsed."""


def _parse(data: bytes, path: Path, head: _Reading | None = None) -> Lines:
    """The lines in `data`, and their faults. `head` is what its start is known to hold."""
    found = replace(head.lines, logs=[*head.lines.logs], faults=[]) if head else Lines()
    lines, first = data[found.end :].split(b"\n")[:-1], head.count + 1 if head else 1
    expected = next((log["line"] for log in reversed(found.logs) if "line" in log), 0) + 1
    checked, identity, was_damaged, kinds = _MARK in data, found.identity, False, None
    for place, line in enumerate(lines, start=first):
        try:
            log = json.loads(line)
        except ValueError:
            if place == first + len(lines) - 1 and _MARK not in line:
                break
            log = None
        found.end += len(line) + 1
        if not isinstance(log, dict) or "op_code" not in log:
            intact = False
        elif "line" in log or "checksum" in log:
            intact = log.pop("checksum", None) == checksum(line.rpartition(_MARK)[0])
            intact = intact and log["worker_id"] == (identity := identity or log["worker_id"])
        else:
            intact = not (checked and "origin" in log.get("user_attrs", ()))
        if intact and "line" in log:
            if log["line"] > expected and not was_damaged:
                found.faults.append(f"{path} has lost lines before line {place}")
            intact, expected = log["line"] >= expected, max(expected, log["line"] + 1)
        if intact:
            # Trials share one copy of their ranges, which are a third of each line.
            if kinds is not None and log.get("distributions") == kinds:
                log["distributions"] = kinds
            kinds = log.get("distributions")
            found.logs.append(log)
        else:
            found.faults.append(f"{path}, line {place} is damaged")
        was_damaged = not intact
    return found


def read_lines(path: Path, restore: bool = False) -> Lines:
    """Read a journal, even beside a writer. `restore` adds the lost lines that the spare holds."""
    global _last
    packed = read_bytes(spare_of(path)) or b""  # first, so that it is never the newer of the two
    data, head = read_bytes(path) or b"", _last
    if head and head.checksum != checksum(data[: head.lines.end]):
        head = None
    if head and (head.lines.end, head.spare) == (len(data), checksum(packed)):
        return head.lines
    # Lines of format 1 are judged differently once a line with a checksum follows them.
    found = _parse(data, path, head if head and head.lines.identity else None)
    if data.startswith(spare := unpacked(packed)):
        whole = data[: found.end]
        if not found.faults and len(spare) <= len(whole):
            _last = _Reading(found, whole.count(b"\n"), checksum(whole), checksum(packed))
        return found
    if found.logs and not found.identity:
        return found
    kept = _parse(spare, path)
    if found.identity in (None, kept.identity) and kept.numbered.keys() - found.numbered.keys():
        if not found.faults:
            found.faults.append(f"{path} is {'cut short' if path.exists() else 'missing'}")
        if restore:
            found.logs = [log for _, log in sorted((kept.numbered | found.numbered).items())]
    return found


def save_spare(path: Path, end: int) -> None:
    """Copy the first `end` bytes. Each line of the copy is checked again before it is used."""
    data = path.read_bytes()[:end]
    if data != unpacked(read_bytes(spare_of(path))):
        write_atomically(spare_of(path), gzip.compress(data, compresslevel=1, mtime=0))


def rewrite(path: Path, logs: list[Log]) -> None:
    """Replace the journal in one step, with its lines numbered afresh.

    If that changes a number, the journal takes a new identity, so that the old spare no longer
    counts for it.
    """
    if [log.get("line") for log in logs] != list(range(1, len(logs) + 1)):
        identity = os.urandom(8).hex()
        logs = [{**log, "worker_id": identity} for log in logs]
    data = encode(logs, 1)
    write_atomically(path, data)
    save_spare(path, len(data))


def append(path: Path, data: bytes, end: int) -> None:
    """Write after the first `end` bytes, and so over a torn line."""
    try:
        with path.open("ab") as stream:
            stream.truncate(end)
            stream.write(data)
            stream.flush()
            os.fsync(stream.fileno())
    except OSError as error:
        raise OSError(error.errno, error.strerror, str(path)) from None
