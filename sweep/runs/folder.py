"""A run's folder: where things are, and reading them. Nothing here changes a folder."""

import json
from dataclasses import asdict, dataclass
from importlib import import_module
from pathlib import Path
from typing import TYPE_CHECKING, Any

from ...common.errors import InputError
from ...common.files import Files
from ...common.source import read_source
from ..experiment import Experiment
from ..function.study import FunctionStudy
from ..schema.tables import Tables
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


class DamagedRecord(InputError):
    """The record is lost. A run writes it again, if the results say which study they are of."""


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

    def describes(self, study: Experiment) -> bool:
        tables = json.loads(json.dumps(dict(study.document)))
        return (self.study, self.hashes) == (tables, study.hashes)

    def to_json(self) -> str:
        return json.dumps(with_checksum(asdict(self)), indent=1, ensure_ascii=False) + "\n"


def antenna_studies() -> Any:
    """`focalis.studies`, for a study file or an antenna's folder. Nothing else loads it."""
    return import_module("...studies", __package__)


def kind_of(tables: Tables) -> type[Experiment]:
    return FunctionStudy if "function" in tables else antenna_studies().Study


def other_kind(tables: Tables, study: Experiment) -> list[str]:
    """The change to report if `tables` are of another kind of study, and so not to be compared."""
    kind = kind_of(tables)
    return [] if isinstance(study, kind) else [f"it was a study of {kind.subject}"]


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
        check_format(fields["format_version"], path)
        if is_intact(fields):
            return Record(**{name: value for name, value in fields.items() if name != "checksum"})
    except InputError:
        raise
    except (FileNotFoundError, KeyError, TypeError, ValueError):
        pass
    raise DamagedRecord(f"{fault(path)}. Run the study again to restore it")


def saved_study(folder: str | Path) -> Experiment:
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
    return kind_of(tables)(
        tables, Files(Path(folder).absolute(), loaded), str(Path(folder) / STUDY)
    )


def sweep_store(folder: str | Path, writable: bool = False) -> "Store | None":
    """The folder's store; None if the study has only a search, or if its sweep has not begun."""
    from ..store.store import Store, locate

    path = Path(folder) / STORE
    return Store(path, writable) if locate(path) else None


def open_sweep(folder: str | Path) -> "xarray.Dataset | None":
    """The sweep, read lazily: the figures, and each point's `status` and `reason`."""
    store = sweep_store(folder)
    return store.dataset() if store else None
