"""Makes a store, or grows one to hold more values or more variables."""

import shutil
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np
import zarr

from .errors import Refused
from .grid import Grid
from .outcomes import State
from .store import Store, SyncedStore, beside, locate
from .versions import FORMAT_VERSION

Labels = Mapping[str, Mapping[str, str]]
"""Attributes, such as `units`, for each name."""

_STATUS = {
    "long_name": "What became of the point",
    "units": "1",
    "flag_values": [int(state) for state in State],
    "flag_meanings": " ".join(state.name.lower() for state in State),
}
_REASON = {"long_name": "Why the point has no result", "units": ""}


def check_growth(store: Store, grid: Grid) -> None:
    """Refuse a grid that has no place for some of the store's points."""
    if set(grid.axes) != set(store.axes):
        then, now = (", ".join(axes) or "nothing" for axes in (store.axes, grid.axes))
        raise Refused(f"the swept keys were {then}, and are now {now}")
    for name, values in store.axes.items():
        if lost := sorted(set(values) - set(grid.axes[name])):
            listed = ", ".join(map(str, lost[:5])) + (", …" if lost[5:] else "")
            raise Refused(f"{name} no longer holds {listed}; values can be added, not removed")


def prepare_store(
    path: Path, grid: Grid, variables: Labels, axis_labels: Labels, attributes: Mapping[str, Any]
) -> Store:
    """The store for `grid`, open for writing, with all that `path` held before.

    A new or grown store is built beside the old one and then takes its place, so that a kill
    leaves one or the other. Points that lack a new variable become pending again.
    """
    built, aside = beside(path, "new"), beside(path, "old")
    if locate(path) == aside:
        aside.rename(path)
    for leftover in (built, aside):
        shutil.rmtree(leftover, ignore_errors=True)

    attributes = {
        **attributes,
        "format_version": FORMAT_VERSION,
        "axes": " ".join(grid.axes),
        "variables": " ".join(variables),
    }
    old = Store(path, writable=True) if path.is_dir() else None
    if old:
        check_growth(old, grid)
        if (
            list(old.axes.items()) == list(grid.axes.items())
            and variables.keys() <= old.variables.keys()
        ):
            old.describe(attributes)
            return Store(path, writable=True)
    try:
        kept = {name: old.array(name).attrs.asdict() for name in old.names()} if old else {}
        _create(built, grid, {**kept, **variables}, axis_labels, attributes)
        if old:
            _copy(old, Store(built, writable=True))
            path.rename(aside)
        built.rename(path)
    finally:
        shutil.rmtree(built, ignore_errors=True)
    shutil.rmtree(aside, ignore_errors=True)
    return Store(path, writable=True)


def _create(
    path: Path, grid: Grid, variables: Mapping[str, Any], axis_labels: Labels, attributes: dict
) -> None:
    group = zarr.create_group(SyncedStore(path), attributes=attributes)
    for name, values in grid.axes.items():
        group.create_array(
            name,
            data=np.array(values),
            chunks=(len(values),),
            dimension_names=(name,),
            attributes=dict(axis_labels.get(name, {})),
        )
    arrays = {name: ("float64", np.nan, labels) for name, labels in variables.items()}
    own = {"status": ("uint8", int(State.PENDING), _STATUS), "reason": (str, "", _REASON)}
    for name, (dtype, fill, labels) in {**arrays, **own}.items():
        group.create_array(
            name,
            shape=grid.shape,
            chunks=grid.chunks,
            dtype=dtype,
            fill_value=fill,
            dimension_names=tuple(grid.axes),
            attributes=dict(labels),
            # Nested keys would cost a folder for each chunk as well.
            chunk_key_encoding={"name": "default", "separator": "."},
        )


def _copy(old: Store, new: Store) -> None:
    """Every stored point to its place in the new grid, one new chunk at a time."""
    sources = []
    for name, values in new.axes.items():
        place = {value: index for index, value in enumerate(old.axes[name])}
        sources.append(np.array([place.get(value, -1) for value in values]))
    to_old = [list(new.axes).index(name) for name in old.axes]
    to_new = [list(old.axes).index(name) for name in new.axes]
    lacking = new.variables.keys() - old.variables.keys()
    pairs = {name: (old.array(name), new.array(name)) for name in old.names()}

    for block in new.grid.blocks(new.status.chunks):
        parts = [source[cut] for source, cut in zip(sources, block, strict=True)]
        if not all((part >= 0).any() for part in parts):
            continue
        taken = tuple(parts[axis][parts[axis] >= 0] for axis in to_old)
        placed = tuple(
            cut.start + np.flatnonzero(part >= 0) for cut, part in zip(block, parts, strict=True)
        )
        for name, (source, target) in pairs.items():
            data = np.asarray(source.oindex[taken]).transpose(to_new)
            if name == "status" and lacking:
                data = np.where(data == State.DONE, np.uint8(State.PENDING), data)
            target.oindex[placed] = data
