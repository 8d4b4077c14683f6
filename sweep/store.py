"""The Zarr store of a sweep: an array for each variable, and each point's `status` and `reason`.

Only the driver writes, so each chunk has one writer. Values reach the disk before their status,
so a run that is killed at any moment can resume.
"""

import asyncio
from collections import Counter
from collections.abc import Collection, Iterator, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
import zarr
from numpy.typing import NDArray
from zarr.abc.buffer import Buffer
from zarr.storage import LocalStore

from .atomic import write_atomically
from .errors import Refused
from .grid import Block, Grid, Indices
from .outcomes import Outcome, State
from .versions import check_format

if TYPE_CHECKING:
    import xarray


class SyncedStore(LocalStore):
    """Zarr itself syncs nothing, so a power cut could leave a status with no values behind it."""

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
    def __init__(self, path: Path, writable: bool = False) -> None:
        self.path = locate(path) or path
        try:
            files = SyncedStore(self.path, read_only=not writable)
            self._group = zarr.open_group(files, mode="r+" if writable else "r")
            self.attributes: dict[str, Any] = dict(self._group.attrs)
            check_format(self.attributes["format_version"], path)
            self.status, self.reason = self.array("status"), self.array("reason")
            self.axes = {
                name: tuple(np.asarray(self.array(name)[:]).tolist())
                for name in self.attributes["axes"].split()
            }
            self.variables = {
                name: self.array(name) for name in self.attributes["variables"].split()
            }
        except Refused:
            raise
        except (FileNotFoundError, KeyError, TypeError, ValueError) as error:
            raise Refused(
                f"{path}: not a sweep's store, or a damaged one ({error}); remove it to start again"
            ) from None
        self.grid = Grid(self.axes)

    def array(self, name: str) -> zarr.Array:
        array = self._group[name]
        assert isinstance(array, zarr.Array)
        return array

    def names(self) -> list[str]:
        """Every array over the grid, also of variables that are no longer computed."""
        return [name for name in self._group.array_keys() if name not in self.axes]

    def labels(self, name: str) -> dict[str, Any]:
        return self.array(name).attrs.asdict()

    @property
    def holds_numbers(self) -> bool:
        """Zarr writes no chunk that is all NaN."""
        return any(array.nchunks_initialized for array in self.variables.values())

    def describe(self, attributes: dict[str, Any]) -> None:
        if not attributes.items() <= self.attributes.items():
            self.attributes |= attributes
            self._group.attrs.put(self.attributes)

    def states(self) -> Iterator[tuple[Block, NDArray[np.uint8]]]:
        """One chunk at a time, so that memory does not grow with the grid."""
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
        places = self.grid.unravel(indices)

        def put(array: zarr.Array, items: list[Any]) -> None:
            if places:
                array.vindex[places] = np.array(items, dtype=array.dtype)
            else:
                array[()] = items[0]

        for name, array in self.variables.items():
            source = str(array.attrs.get("source", name))
            put(array, [outcome.values.get(source, np.nan) for outcome in outcomes])
        put(self.reason, [outcome.reason for outcome in outcomes])
        put(self.status, [outcome.state for outcome in outcomes])

    def dataset(self) -> "xarray.Dataset":
        """Read lazily, with the variables in their own order."""
        import xarray

        data = xarray.open_zarr(self.path, consolidated=False, chunks=None)
        return data[list(dict.fromkeys([*self.variables, *data.data_vars]))]
