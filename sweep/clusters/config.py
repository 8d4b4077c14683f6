"""A cluster's configuration: the keys of a file in `cluster-configs/`."""

import re
import sys
from collections.abc import Mapping
from typing import Annotated, Any, Literal, Self

from pydantic import AfterValidator, BaseModel, ConfigDict, Field, ValidationError

from ...common.errors import InputError, suggestion

MAX_WORKERS = 10_000
BATCH_KINDS = ("slurm", "pbs", "sge", "lsf")


def _word(text: str) -> str:
    """Refuse text that needs quoting, since batch systems have no common way to quote."""
    if not re.fullmatch(r"\w[\w.@:,/+=-]*", text, re.ASCII):
        raise ValueError("must be one word of letters, digits and . @ : , / + = - _")
    return text


def _line(text: str) -> str:
    if not text.isprintable():
        raise ValueError("must be a single line")
    return text


def _clock(text: str) -> str:
    if not re.fullmatch(r"\d{1,4}:[0-5]\d:[0-5]\d", text, re.ASCII) or re.match("0+:00:", text):
        raise ValueError('must be a minute or more, as "hours:minutes:seconds"')
    return text


Word = Annotated[str, AfterValidator(_word)]
Line = Annotated[str, AfterValidator(_line)]
Workers = Annotated[int, Field(ge=1, le=MAX_WORKERS)]


class ClusterConfig(BaseModel):
    model_config = ConfigDict(extra="forbid", frozen=True, strict=True, defer_build=True)

    kind: Literal["laptop", "slurm", "pbs", "sge", "lsf", "mpi"]
    workers: Workers | None = None
    """The most workers at once. By default, one for each core of a laptop, or of one job."""
    interface: Word | None = None
    cores_per_job: Workers = 4
    memory_per_core_gb: Annotated[float, Field(ge=0.25, le=10_000)] = 2.0
    walltime: Annotated[str, AfterValidator(_clock)] = "01:00:00"
    queue: Word | None = None
    account: Word | None = None
    parallel_environment: Word = "smp"
    python: Line = sys.executable
    directives: list[Line] = Field(default_factory=list)
    prologue: list[Line] = Field(default_factory=list)

    @classmethod
    def from_tables(cls, tables: Mapping[str, Any]) -> Self:
        try:
            config = cls.model_validate(tables)
        except ValidationError as failure:
            raise InputError("; ".join(map(_explain, failure.errors()))) from None
        if unused := sorted(config.model_fields_set - _keys_of(config.kind)):
            cure = "mpirun's -n sets the size" if unused[0] == "workers" else "remove it"
            raise InputError(
                f"{unused[0]} does not apply to a cluster of kind {config.kind}: {cure}"
            )
        return config

    @property
    def walltime_s(self) -> int:
        hours, minutes, seconds = map(int, self.walltime.split(":"))
        return 3600 * hours + 60 * minutes + seconds

    @property
    def max_workers(self) -> int:
        if self.kind in BATCH_KINDS:
            return self.workers or self.cores_per_job
        from dask.system import CPU_COUNT

        return self.workers or CPU_COUNT


def _keys_of(kind: str) -> set[str]:
    if kind in BATCH_KINDS:
        return set(ClusterConfig.model_fields) - (
            set() if kind == "sge" else {"parallel_environment"}
        )
    return {"kind", "interface" if kind == "mpi" else "workers"}


def _explain(error: Mapping[str, Any]) -> str:
    key, known = str(error["loc"][0]), list(ClusterConfig.model_fields)
    if error["type"] == "extra_forbidden":
        return f"{key} is not a known key; {suggestion(key, known)}"
    if error["type"] == "missing":
        return 'kind is missing: add a line such as kind = "slurm"'
    words = error["msg"].removeprefix("Value error, ").replace("Input should", "must")
    return f"{key} {words}, not {error['input']!r:.60}"
