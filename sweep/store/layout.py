"""Makes a store, or builds one anew: with more values or variables, or in the present format."""

import json
import shutil
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np
import zarr
from zarr.codecs import Crc32cCodec, ZstdCodec

from ...common.errors import InputError
from ..grid import Grid
from ..outcomes import Point, State
from .atomic import move
from .checksums import checksum, with_checksum
from .metadata import file_checksums, save_spares
from .store import Store, SyncedStore, beside, locate
from .versions import FORMAT_VERSION

Labels = Mapping[str, Mapping[str, Any]]
"""Attributes, such as `units`, for each name. A variable's `source` is its name in an outcome."""
Renamed = Mapping[str, Mapping[Any, Any]]
"""For some axes, the new labels of stored values that have not changed their meaning."""

_CODECS = (ZstdCodec(), Crc32cCodec())
"""With the CRC, any reader of Zarr notices a chunk that is altered or cut short."""
_STATUS = {
    "long_name": "What became of the point",
    "units": "1",
    "flag_values": [int(state) for state in State],
    "flag_meanings": " ".join(state.name.lower() for state in State),
}
_REASON = {"long_name": "Why the point has no result", "units": ""}


def _held(store: Store, name: str, renamed: Renamed) -> list[Any]:
    return [renamed.get(name, {}).get(value, value) for value in store.axes[name]]


def losses(store: Store, grid: Grid, fixed: Point, renamed: Renamed | None = None) -> list[str]:
    """Each way in which `grid` has no place for some of the store's points.

    `fixed` is the one value that the store's points had along any axis that is new.
    """
    found = [f"{name} is no longer swept" for name in store.axes if name not in grid.axes]
    for name, values in grid.axes.items():
        if name in store.axes:
            if lost := sorted(set(_held(store, name, renamed or {})) - set(values), key=str):
                listed = ", ".join(map(str, lost[:5])) + (", …" if lost[5:] else "")
                found.append(f"{name} no longer holds {listed}; values can be added, not removed")
        elif name not in fixed:
            found.append(f"{name} was not swept, and had none of these values")
        elif fixed[name] not in values:
            found.append(f"{name} was fixed at {fixed[name]}, which is not among its new values")
    return found


def discard_store(path: Path) -> None:
    """Remove a store in one step, so that a kill leaves no half of it."""
    _recover(path)
    move(path, beside(path, "new"))
    _recover(path)


def _recover(path: Path) -> None:
    """Roll back a change of the store that was interrupted."""
    if locate(path) == beside(path, "old"):
        move(beside(path, "old"), path)
    for ending in ("new", "old"):
        shutil.rmtree(beside(path, ending), ignore_errors=True)


def prepare_store(
    path: Path,
    grid: Grid,
    labels: Labels,
    attributes: Mapping[str, Any] | None = None,
    fixed: Point | None = None,
    renamed: Renamed | None = None,
) -> Store:
    """The store for `grid`, open for writing, with all that `path` held before.

    Each name in `labels` that is no axis is a variable. `fixed` is as in `losses`.
    A new or grown store is built beside the old one and then takes its place, so that a kill
    leaves one or the other. Points that lack a new variable become pending again.
    The old one must have no `faults`, since what is copied gets new checksums.
    """
    _recover(path)
    variables = [name for name in labels if name not in grid.axes]
    attributes = {
        **(attributes or {}),
        "format_version": FORMAT_VERSION,
        "axes": " ".join(grid.axes),
        "variables": " ".join(variables),
    }
    old = Store(path, writable=True) if path.is_dir() else None
    if old:
        if lost := losses(old, grid, fixed or {}, renamed):
            raise InputError("; ".join(lost))
        same_grid = list(old.axes.items()) == list(grid.axes.items())
        is_current = old.attributes["format_version"] == FORMAT_VERSION
        has_all = old.variables.keys() >= set(variables) and all(
            labels[name].items() <= old.labels(name).items() for name in variables
        )
        if is_current and same_grid and has_all:
            old.describe(attributes)
            return old if list(old.variables) == variables else Store(path, writable=True)
        labels = {**{name: old.labels(name) for name in old.names()}, **labels}
    built = beside(path, "new")
    try:
        _create(built, grid, labels, attributes)
        if old:
            _copy(old, Store(built, writable=True), fixed or {}, renamed or {})
            move(path, beside(path, "old"))
        move(built, path)
    finally:
        _recover(path)
    return Store(path, writable=True)


def _create(path: Path, grid: Grid, labels: Labels, attributes: dict[str, Any]) -> None:
    group = zarr.create_group(SyncedStore(path))
    for name, values in grid.axes.items():
        data = np.array(values)
        axis = group.create_array(
            name,
            shape=data.shape,
            dtype=str if data.dtype.kind == "U" else data.dtype,
            compressors=_CODECS,
            chunks=(len(values),),
            dimension_names=(name,),
            attributes=dict(labels.get(name, {})),
        )
        axis[:] = data
    arrays: dict[str, tuple[Any, Any, Mapping[str, Any]]] = {
        name: ("float64", np.nan, labels[name]) for name in labels if name not in grid.axes
    }
    arrays |= {"status": ("uint8", int(State.PENDING), _STATUS), "reason": (str, "", _REASON)}
    for name, (dtype, fill, label) in arrays.items():
        group.create_array(
            name,
            shape=grid.shape,
            chunks=grid.chunks,
            dtype=dtype,
            fill_value=fill,
            compressors=_CODECS,
            dimension_names=tuple(grid.axes),
            attributes=dict(label),
            # Nested keys would cost a folder for each chunk as well.
            chunk_key_encoding={"name": "default", "separator": "."},
        )
    described = {**attributes, "file_checksums": file_checksums(path)}
    # It enters each chunk's checksum, so that a chunk of another study is not taken for ours.
    described["identity"] = checksum(json.dumps(described).encode())
    group.attrs.put(with_checksum(described))
    save_spares(path, described)


def _copy(old: Store, new: Store, fixed: Point, renamed: Renamed) -> None:
    """Copy every stored point to its place in the new grid, one new chunk at a time."""
    sources = {}
    for name, values in new.axes.items():
        held = _held(old, name, renamed) if name in old.axes else [fixed[name]]
        place = {value: index for index, value in enumerate(held)}
        sources[name] = np.array([place.get(value, -1) for value in values])
    order = [list(old.axes).index(name) for name in new.axes if name in old.axes]
    lacking = new.variables.keys() - old.variables.keys()
    stored = {name: old.array(name) for name in old.names()}

    for block in new.grid.blocks(new.status.chunks):
        taken, placed = {}, []
        for (name, source), cut in zip(sources.items(), block, strict=True):
            found = np.flatnonzero(source[cut] >= 0)
            taken[name] = source[cut][found]
            placed.append(found)
        if not all(shape := [len(found) for found in placed]):
            continue
        chunks = new.chunks(block)
        contents, _ = chunks.read()
        for name, array in stored.items():
            data = np.asarray(array.oindex[tuple(taken[axis] for axis in old.axes)], array.dtype)
            if name == "status" and lacking:
                data = np.where(data == State.DONE, np.uint8(State.PENDING), data)
            contents[name][np.ix_(*placed) or ...] = data.transpose(order).reshape(shape)
        chunks.write(contents)
