"""One block of a store's grid: a chunk of each array, and the checksums that tie them together.

A checksum covers the points that have an outcome, and the chunk's name and store. So values may be
written ahead of their status, while a chunk that is lost, altered, misplaced or from another moment
is noticed. While the status is being replaced, the file of checksums lists those of both the old
and the new one. So neither a kill nor a reader at that moment finds anything wrong.
"""

import json
from collections.abc import Collection, Mapping
from pathlib import Path
from typing import Any

import numpy as np
import zarr
from numpy.typing import NDArray

from ..grid import Block
from ..outcomes import State
from .atomic import write_atomically
from .checksums import checksum, is_intact, with_checksum
from .metadata import ROOT, fault, read_bytes

Contents = dict[str, NDArray[Any]]
"""A block's part of each array, by name."""


class Chunks:
    """One block's files. `identity` is the store's; None in format 1, which has no checksums."""

    def __init__(
        self, store: Path, arrays: Mapping[str, zarr.Array], block: Block, identity: str | None
    ) -> None:
        self._arrays, self._block, self._identity = arrays, block, identity
        status = arrays["status"]
        place = tuple(cut.start // step for cut, step in zip(block, status.chunks, strict=True))
        self._key = status.metadata.encode_chunk_key(place)
        self._files = {name: store / name / self._key for name in arrays}
        self._root, self._sums = store / ROOT, store / "status" / f"sums.{self._key}"

    @property
    def exist(self) -> bool:
        return any(path.exists() for path in (self._sums, *self._files.values()))

    def _checksums(self, contents: Contents) -> dict[str, str]:
        settled, found = contents["status"] != State.PENDING, {}
        for name, data in contents.items():
            if name == "reason":
                # Only a failure's reason is ever shown, and text is slow to gather.
                raw = json.dumps(data[contents["status"] > State.DONE].tolist()).encode()
            else:
                raw = (data if name == "status" else data[settled].astype("<f8")).tobytes()
            found[name] = checksum(f"{self._identity} {name} {self._key}".encode() + raw)
        return found

    def read(self, never_nan: Collection[str] = ()) -> tuple[Contents, list[str]]:
        """The contents, and what is wrong with their files. Safe beside a writer.

        In format 1, NaN where it cannot belong is the only sign of a lost chunk.
        """
        while True:
            sums, contents, faults = read_bytes(self._sums), {}, []
            # The status first: values are at least as new as a status that was read before them.
            for name in sorted(self._arrays, key=lambda name: name != "status"):
                array = self._arrays[name]
                try:
                    contents[name] = np.array(array[self._block], array.dtype, order="C")
                except OSError:
                    raise
                except Exception:  # each codec has errors of its own
                    faults.append(fault(self._files[name]))
            if faults:
                return contents, faults
            if self._identity is None:
                return contents, self._implausible(contents, never_nan)
            faults = self._mismatches(contents, sums)
            if not faults or read_bytes(self._sums) == sums:
                return contents, faults

    def _implausible(self, contents: Contents, never_nan: Collection[str]) -> list[str]:
        status = contents["status"]
        done, failed = status == State.DONE, status > State.DONE
        names = [n for n in never_nan if n in contents and np.isnan(contents[n][done]).any()]
        if failed.any() and not self._files["reason"].exists():
            names.append("reason")
        if status.max() > max(State):
            names.append("status")
        return [fault(self._files[name]) for name in names]

    def _mismatches(self, contents: Contents, sums: bytes | None) -> list[str]:
        if sums is None and not contents["status"].any():
            return []
        try:
            fields = json.loads(sums or b"")
            accepted = fields["accepted"] if is_intact(fields) else None
        except (AttributeError, KeyError, TypeError, ValueError):
            accepted = None
        if not accepted:
            return [fault(self._sums)]
        if fields["identity"] != self._identity:
            return [f"{self._sums} and {self._root} are of different stores"]
        found = self._checksums(contents)
        expected = next((one for one in accepted if one["status"] == found["status"]), None)
        names = [n for n in found if found[n] != expected.get(n)] if expected else ["status"]
        return [
            f"{path} does not match {self._sums}" if path.exists() else fault(path)
            for path in (self._files[name] for name in names)
        ]

    def _accept(self, *checksums: dict[str, str]) -> None:
        fields = {"identity": self._identity, "accepted": checksums}
        write_atomically(self._sums, json.dumps(with_checksum(fields)))

    def write(self, contents: Contents, before: Contents | None = None) -> None:
        """Write the block. A point with an outcome both now and `before` must have the same one.

        `before` is what the files hold now. A store that is still being built needs none.
        """
        for name, array in self._arrays.items():
            if name != "status":
                array[self._block] = contents[name]
        checksums = self._checksums(contents)
        if before is not None:
            self._accept(self._checksums(before), checksums)
        self._arrays["status"][self._block] = contents["status"]
        self._accept(checksums)

    def discard(self) -> None:
        """Make every point pending. The status goes first, so a kill leaves no false result."""
        for path in (self._files["status"], *self._files.values(), self._sums):
            path.unlink(missing_ok=True)
