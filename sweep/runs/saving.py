"""Writes a study with copies of its inputs, and the record of what produced a run."""

import os
import platform
import re
from functools import cache
from importlib.metadata import version
from pathlib import Path

import tomli_w

from ... import __version__
from ..experiment import Experiment
from ..schema.tables import renamed
from ..store.atomic import write_atomically
from .folder import INPUTS, RECORD, STUDY, Record

LIBRARIES = (
    *("numpy", "scipy", "numba", "shapely", "pyproj"),
    *("dask", "distributed", "zarr", "xarray", "optuna"),
)


@cache
def library_versions() -> dict[str, str]:
    ours = {"python": platform.python_version(), "focalis": __version__}
    return ours | {name: version(name) for name in LIBRARIES}


def _drive_as_folder(path: Path) -> Path:
    """The path with its drive as a folder, since two drives of Windows lie in no common one."""
    return Path("/", *re.findall(r"[\w.$-]+", path.drive), *path.parts[1:])


def copy_names(study: Experiment) -> dict[str, str]:
    """A place in `inputs/` for each file, wherever it came from.

    The copies lie to each other as the files did, since one may name others by relative paths.
    """
    paths = {
        name: Path(os.path.abspath(study.files.folder / Path(name).expanduser()))
        for name in study.files.loaded
    }
    if len({path.drive.lower() for path in paths.values()}) > 1:
        paths = {name: _drive_as_folder(path) for name, path in paths.items()}
    root = os.path.commonpath([path.parent for path in paths.values()] or [Path()])
    return {name: Path(INPUTS, path.relative_to(root)).as_posix() for name, path in paths.items()}


def _write_if_changed(path: Path, data: bytes) -> None:
    if not path.is_file() or path.read_bytes() != data:
        write_atomically(path, data)


def save_study(study: Experiment, path: Path) -> dict[str, str]:
    """Write a study file that loads wherever it is moved with the `inputs/` beside it.

    Gives the name of each input's copy.
    """
    copies = copy_names(study)
    for name, copy in copies.items():
        _write_if_changed(path.parent / copy, study.files.loaded[name].data)
    tables = {"name": study.name, **renamed(dict(study.document), copies)}
    _write_if_changed(path, tomli_w.dumps(tables).encode())
    return copies


def save_record(study: Experiment, folder: Path, earlier: Record | None) -> Record:
    """Save `study` in `folder`. The record is written last, so its files always exist."""
    copies = save_study(study, folder / STUDY)
    inputs = {
        name: {"copy": copy, "sha256": study.files.loaded[name].sha256}
        for name, copy in copies.items()
    }
    versions = list(earlier.versions) if earlier else []
    if library_versions() not in versions:
        versions.append(library_versions())
    record = Record(study.name, dict(study.document), inputs, versions)
    _write_if_changed(folder / RECORD, record.to_json().encode())
    return record
