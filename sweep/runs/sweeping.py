"""A study's `[sweep]` as a grid and a store."""

import json
import tomllib
from pathlib import Path
from typing import TYPE_CHECKING, Any

import tomli_w

from ...studies.schema.settings import Invalidates, tables_invalidating
from ...studies.selection import column_name, requested_figures
from ...studies.study import Study
from ..function.study import FunctionStudy
from ..grid import Grid
from .changes import differences, fixed_values, new_labels, other_kind
from .folder import STORE, Record, as_study_errors, sweep_store

if TYPE_CHECKING:
    from ..store.store import Store


def study_grid(study: Study) -> Grid:
    tables = {name: study.parameter(name).path[0] for name in study.axes}
    # Designs that differ only in these tables share their physical optics.
    sharing = tables_invalidating(Invalidates.ARRAY, Invalidates.WEIGHTS)
    inner = [name for table in reversed(sharing) for name in tables if tables[name] == table]
    if study.has_antenna and any(keys.shaping for keys in study.variants):
        inner = []  # each has a dish of its own
    with as_study_errors(f"{study.file_name}: [sweep] "):
        return Grid(study.axes, tuple(inner))


def has_sweep(study: Study) -> bool:
    """A study with neither `[sweep]` nor `[optimize]` is a sweep of its one design."""
    return bool(study.axes) or study.settings.optimize is None


def _origin(store: "Store") -> tuple[dict[str, Any], dict[str, str]]:
    """The tables of the study that the store was last written for, and its files' hashes."""
    return tomllib.loads(store.attributes["study"]), json.loads(store.attributes["input_sha256"])


def _places(store: "Store", study: Study) -> tuple[dict[str, Any], dict[str, dict[Any, Any]]]:
    """Where the stored points lie in the study's grid: `fixed` and `renamed`, as in `losses`."""
    tables, hashes = _origin(store)
    if isinstance(study, FunctionStudy):
        return study.fixed_in(tables), {}
    return fixed_values(tables, hashes, study), new_labels(tables, hashes, study, store.axes)


def store_changes(store: "Store", study: Study) -> list[str]:
    """Each way in which `study` would alter or lose what the store holds."""
    from ..store.layout import losses

    if mismatch := other_kind(_origin(store)[0], study):
        return mismatch
    fixed, renamed = _places(store, study)
    if lost := losses(store, study_grid(study), fixed, renamed):
        return [f"[sweep] {loss}" for loss in lost]
    first = {name: renamed.get(name, {}).get(old[0], old[0]) for name, old in store.axes.items()}
    return differences(*_origin(store), study, first | fixed)


def _figures_to_store(study: Study, old: "Store | None") -> list[str]:
    """A new figure has every point solved again. So an older store goes without the `band_`
    figures that have been added to focalis since, until the study names one that it lacks."""
    names = list(study.figure_names)
    if old is None or "band" not in tomllib.loads(old.attributes["study"]):
        return names
    held = {array.attrs.get("source") for array in old.variables.values()}
    lacking, requested = set(names) - held, requested_figures(study.settings)
    if any(name in requested or not name.startswith("band_") for name in lacking):
        return names
    return [name for name in names if name in held]


def study_store(study: Study, folder: Path, record: Record) -> "Store":
    """The folder's store, made or grown to fit `study`. Its attributes are text and numbers."""
    from ..store.layout import prepare_store

    labels = {name: {"units": study.parameter(name).unit} for name in study.axes}
    old = sweep_store(folder)
    for name in _figures_to_store(study, old):
        label, unit = study.caption(name)
        labels[column_name(name, study.axes)] = {"units": unit, "long_name": label, "source": name}
    attributes = {
        "study": tomli_w.dumps(record.study),
        "input_sha256": json.dumps(record.hashes),
        "versions": json.dumps(record.versions),
    }
    fixed, renamed = _places(old, study) if old else ({}, {})
    return prepare_store(folder / STORE, study_grid(study), labels, attributes, fixed, renamed)
