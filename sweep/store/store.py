"""The Zarr store of a sweep: an array for each variable, and each point's `status` and `reason`.

Only the driver writes, so each chunk has one writer. Values reach the disk before their status,
so a run that is killed at any moment can resume. `chunks` and `metadata` keep the checksums.
"""

import asyncio
import json
from collections import Counter
from collections.abc import Collection, Iterator, Sequence
from contextlib import contextmanager
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
import zarr
from numpy.typing import NDArray
from zarr.abc.buffer import Buffer
from zarr.storage import LocalStore

from ...common.errors import InputError
from ..grid import Block, Grid, Indices
from ..outcomes import Outcome, State
from .atomic import write_atomically
from .checksums import listed, with_checksum
from .chunks import Chunks, Contents
from .metadata import ROOT, damaged_metadata, fault, save_spares

if TYPE_CHECKING:
    import xarray

KEPT_BLOCKS = 2


class SyncedStore(LocalStore):
    """Syncs each file, as Zarr does not: a power cut could leave a status with no values."""

    async def set(self, key: str, value: Buffer) -> None:
        if self.read_only:
            raise ValueError(f"{self.root} is open for reading only")
        await asyncio.to_thread(write_atomically, self.root / key, value.to_bytes())


def beside(path: Path, ending: str) -> Path:
    return path.with_name(f"{path.name}.{ending}")


def locate(path: Path) -> Path | None:
    """Where the store is. While a grown one takes its place, that is one step aside."""
    return next((place for place in (path, beside(path, "old")) if place.is_dir()), None)


class Store:
    """An open store. Opening checks its metadata, and `faults` reads and checks its results."""

    def __init__(self, path: Path, writable: bool = False) -> None:
        self.path = locate(path) or path
        if files := damaged_metadata(self.path):
            raise self._damaged(*files)
        with self._reading(ROOT):
            files_on_disk = SyncedStore(self.path, read_only=not writable)
            self._group = zarr.open_group(
                files_on_disk, mode="r+" if writable else "r", use_consolidated=False
            )
            self.attributes: dict[str, Any] = dict(self._group.attrs)
            axes, self._variables = (self.attributes[key].split() for key in ("axes", "variables"))
        self.status, self.reason = self.array("status"), self.array("reason")
        self.axes = {name: self._axis(name) for name in axes}
        self.grid = Grid(self.axes)
        self._written: dict[int, Contents] = {}

    def _damaged(self, *files: Path) -> InputError:
        return InputError(
            f"{listed([fault(file) for file in files])}. Run the study again to restore the store; "
            f"if that ends here too, remove {self.path} to solve it all again"
        )

    @contextmanager
    def _reading(self, name: str) -> Iterator[None]:
        """Name the file behind an error of Zarr's. Only in format 1 does damage get this far."""
        try:
            yield
        except (FileNotFoundError, KeyError, RuntimeError, TypeError, ValueError):
            raise self._damaged(self.path / name) from None

    def _axis(self, name: str) -> tuple[Any, ...]:
        array = self.array(name)
        with self._reading(f"{name}/c/0"):
            values = tuple(np.asarray(array[:]).tolist())
        # Zarr reads a lost chunk as zeros.
        if len(values) > 1 and not (self.path / name / "c" / "0").exists():
            raise self._damaged(self.path / name / "c" / "0")
        return values

    def array(self, name: str) -> zarr.Array:
        with self._reading(f"{name}/{ROOT}"):
            array = self._group[name]
        assert isinstance(array, zarr.Array)
        return array

    @cached_property
    def variables(self) -> dict[str, zarr.Array]:
        return {name: self.array(name) for name in self._variables}

    @cached_property
    def _arrays(self) -> dict[str, zarr.Array]:
        known = {**self.variables, "reason": self.reason, "status": self.status}
        if files := self.attributes.get("file_checksums"):
            names = [name.partition("/")[0] for name in json.loads(files)]
        else:
            names = [path.parent.name for path in sorted(self.path.glob(f"*/{ROOT}"))]
        others = [name for name in names if name not in known and name not in self.axes]
        return known | {name: self.array(name) for name in others}

    def names(self) -> list[str]:
        """Every array over the grid, also of variables that are no longer computed."""
        return list(self._arrays)

    def labels(self, name: str) -> dict[str, Any]:
        return self.array(name).attrs.asdict()

    @property
    def holds_numbers(self) -> bool:
        """Whether any figure is stored. Zarr writes no chunk that is all NaN."""
        return any(array.nchunks_initialized for array in self.variables.values())

    def describe(self, attributes: dict[str, Any]) -> None:
        if not attributes.items() <= self.attributes.items():
            self.attributes = with_checksum(self.attributes | attributes)
            self._group.attrs.put(self.attributes)
        save_spares(self.path, self.attributes)

    def chunks(self, block: Block) -> Chunks:
        return Chunks(self.path, self._arrays, block, self.attributes.get("identity"))

    def _damaged_chunks(self, never_nan: Collection[str]) -> Iterator[tuple[Chunks, list[str]]]:
        for chunks in map(self.chunks, self.grid.blocks(self.status.chunks)):
            if chunks.exist and (faults := chunks.read(never_nan)[1]):
                yield chunks, faults

    def faults(self, never_nan: Collection[str] = ()) -> list[str]:
        """A phrase for each damaged file. `never_nan` is as in `Chunks.read`."""
        return [one for _, faults in self._damaged_chunks(never_nan) for one in faults]

    def discard_damaged(self, never_nan: Collection[str] = ()) -> list[str]:
        """Make the points of every damaged chunk pending. Gives the faults."""
        found = []
        for chunks, faults in self._damaged_chunks(never_nan):
            chunks.discard()
            found += faults
        return found

    def states(self) -> Iterator[tuple[Block, NDArray[np.uint8]]]:
        """The points' states, one chunk at a time, so that memory does not grow with the grid."""
        for block in self.grid.blocks(self.status.chunks):
            yield block, np.asarray(self.status[block])

    def counts(self) -> dict[State, int]:
        totals = sum(np.bincount(part.ravel(), minlength=len(State)) for _, part in self.states())
        return dict(zip(State, np.asarray(totals).tolist(), strict=True))

    def reasons(self, states: Collection[State], limit: int = 100_000) -> Counter[str]:
        """How often each reason is given, among about the first `limit` points in these states."""
        found: Counter[str] = Counter()
        for block, part in self.states():
            if (chosen := np.isin(part, list(states))).any():
                found.update(np.asarray(self.reason[block])[chosen].tolist())
            if found.total() >= limit:
                break
        return found

    def write(self, indices: Indices, outcomes: Sequence[Outcome]) -> None:
        columns: Contents = {
            "status": np.array([outcome.state for outcome in outcomes], np.uint8),
            "reason": np.array([outcome.reason for outcome in outcomes], self.reason.dtype),
        }
        for name, array in self.variables.items():
            source = str(array.attrs.get("source", name))
            columns[name] = np.array([outcome.values.get(source, np.nan) for outcome in outcomes])
        written = {}
        for number, block, chosen, places in self.grid.by_block(indices, self.status.chunks):
            chunks = self.chunks(block)
            # A sweep stays in one block for many saves, so its contents are kept in between.
            before = self._written.pop(number, None) or self._intact(chunks)
            if before["status"].flat[places].any():
                # Points that are tried again first become pending, since their values will change.
                reopened = {**before, "status": before["status"].copy()}
                reopened["status"].flat[places] = State.PENDING
                chunks.write(reopened, before)
                before = reopened
            after = {name: data.copy() for name, data in before.items()}
            for name, column in columns.items():
                after[name].reshape(-1)[places] = column[chosen]
            chunks.write(after, before)
            written[number] = after
        self._written = dict(list(written.items())[-KEPT_BLOCKS:])

    @staticmethod
    def _intact(chunks: Chunks) -> Contents:
        contents, faults = chunks.read()
        if faults:
            raise InputError(f"{listed(faults)}. Run the study again, to solve again what is lost")
        return contents

    def dataset(self) -> "xarray.Dataset":
        """The store for xarray, read lazily, with the variables in the study's order."""
        import xarray

        data = xarray.open_zarr(self.path, consolidated=False, chunks=None)
        return data[list(dict.fromkeys([*self._variables, *data.data_vars]))]
