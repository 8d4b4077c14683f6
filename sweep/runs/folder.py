"""A run's folder: where things are, and reading them. Nothing here changes a folder."""

import json
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import asdict, dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any

from ...common.errors import InputError, WorkFailed
from ...common.files import Files
from ...common.source import read_source
from ...studies.study import Study
from ..errors import Refused, Stopped
from ..function.study import FunctionStudy
from ..store.checksums import is_intact, with_checksum
from ..store.metadata import fault
from ..store.versions import FORMAT_VERSION, check_format

if TYPE_CHECKING:
    import xarray

    from ..store.store import Store

RECORD = "run.json"
STUDY = "study.toml"
INPUTS = "inputs"
STORE = "sweep.zarr"
JOURNAL = "optuna.journal"
CLUSTER = "cluster"
LOCK = "run.lock"


@contextmanager
def as_study_errors(place: str = "") -> Iterator[None]:
    """Raise the sweep package's errors as InputError and WorkFailed."""
    try:
        yield
    except Refused as error:
        raise InputError(f"{place}{error}") from None
    except Stopped as error:
        raise WorkFailed(str(error)) from None


class DamagedRecord(InputError):
    """A run can write the record again, where the results say which study they are of."""


@dataclass(frozen=True)
class Record:
    """What produced a folder's results. Users may edit the folder's study file, but not this."""

    name: str
    study: dict[str, Any]
    """The study's tables, as they were given."""
    inputs: dict[str, dict[str, str]]
    """For each file that the study names, its `copy` in the folder and its `sha256`."""
    versions: list[dict[str, str]]
    """Each set of libraries that has worked on the folder, oldest first."""
    format_version: int = FORMAT_VERSION

    @property
    def hashes(self) -> dict[str, str]:
        return {name: entry["sha256"] for name, entry in self.inputs.items()}

    def describes(self, study: Study) -> bool:
        hashes = {name: source.sha256 for name, source in study.files.loaded.items()}
        return (self.study, self.hashes) == (json.loads(json.dumps(dict(study.document))), hashes)

    def to_json(self) -> str:
        return json.dumps(with_checksum(asdict(self)), indent=1, ensure_ascii=False) + "\n"


def holds_results(folder: Path) -> bool:
    return (folder / STORE).exists() or (folder / JOURNAL).exists()


def read_record(folder: str | Path) -> Record:
    path = Path(folder) / RECORD
    if not path.is_file() and not holds_results(path.parent):
        cause = (
            f"not a run's folder, for it has no {RECORD}"
            if path.parent.exists()
            else "no such folder"
        )
        raise InputError(f"{folder}: {cause}; name the --out folder of `focalis run`")
    try:
        fields = json.loads(path.read_bytes())
        with as_study_errors():
            check_format(fields["format_version"], path)
        if is_intact(fields):
            return Record(**{name: value for name, value in fields.items() if name != "checksum"})
    except InputError:
        raise
    except (FileNotFoundError, KeyError, TypeError, ValueError):
        pass
    raise DamagedRecord(f"{fault(path)}. Run the study again to restore it")


def saved_study(folder: str | Path) -> Study:
    """The study as last run in `folder`, from the copies of its inputs there."""
    record, loaded = read_record(folder), {}
    for name, entry in record.inputs.items():
        copy = Path(folder) / entry["copy"]
        if copy.is_file() and copy.stat().st_size:
            loaded[name] = read_source(copy, name)
        if name not in loaded or loaded[name].sha256 != entry["sha256"]:
            state = "changed since the run" if copy.exists() else "missing"
            raise InputError(f"{copy}: {state}; run the study again to restore it")
    tables = {**record.study, "name": record.name}
    kind = FunctionStudy if "function" in tables else Study
    return kind(tables, Files(Path(folder).absolute(), loaded), str(Path(folder) / STUDY))


def sweep_store(folder: str | Path) -> "Store | None":
    """None if the study has only a search, or if its sweep has not begun."""
    from ..store.store import Store, locate

    path = Path(folder) / STORE
    with as_study_errors():
        return Store(path) if locate(path) else None


def open_sweep(folder: str | Path) -> "xarray.Dataset | None":
    """The sweep, read lazily: the figures, and each point's `status` and `reason`."""
    store = sweep_store(folder)
    return store.dataset() if store else None
