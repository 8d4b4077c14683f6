"""A study's `[sweep]` as a store: what it may change there, and what it adds."""

import json
import tomllib
from pathlib import Path
from typing import TYPE_CHECKING, Any

import tomli_w

from ..experiment import Experiment, column_name
from .folder import STORE, Record, other_kind, sweep_store

if TYPE_CHECKING:
    from ..store.store import Store


def _origin(store: "Store") -> tuple[dict[str, Any], dict[str, str]]:
    """The tables of the study that the store was last written for, and its files' hashes."""
    return tomllib.loads(store.attributes["study"]), json.loads(store.attributes["input_sha256"])


def _places(store: "Store", study: Experiment) -> tuple[dict[str, Any], dict[str, dict[Any, Any]]]:
    """Where the stored points lie in the study's grid: `fixed` and `renamed`, as in `losses`."""
    tables, hashes = _origin(store)
    return study.fixed_in(tables, hashes), study.new_labels(tables, hashes, store.axes)


def store_changes(store: "Store", study: Experiment) -> list[str]:
    """Each way in which `study` would alter or lose what the store holds."""
    from ..store.layout import losses

    tables, hashes = _origin(store)
    if mismatch := other_kind(tables, study):
        return mismatch
    fixed, renamed = _places(store, study)
    if lost := losses(store, study.grid, fixed, renamed):
        return [f"[sweep] {loss}" for loss in lost]
    first = {name: renamed.get(name, {}).get(old[0], old[0]) for name, old in store.axes.items()}
    return study.changes_since(tables, first | fixed, hashes)


def _figures_to_store(study: Experiment, old: "Store | None") -> tuple[str, ...]:
    if old is None:
        return study.figure_names
    stored = [array.attrs.get("source") for array in old.variables.values()]
    return study.figures_to_store(_origin(old)[0], stored)


def study_store(study: Experiment, folder: Path, record: Record) -> "Store":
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
    return prepare_store(folder / STORE, study.grid, labels, attributes, fixed, renamed)
