"""Where a run's designs are evaluated: which cluster, and its start and stop."""

from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from functools import cache
from pathlib import Path
from typing import TYPE_CHECKING

from ...common.errors import InputError, prefixed_errors, suggestion
from ...common.source import Source, read_source
from ...common.toml import read_toml
from ..clusters.cluster import Cluster
from ..clusters.config import BATCH_KINDS, MAX_WORKERS, ClusterConfig
from ..clusters.jobs import BatchSystem
from ..memory import Room, free_memory
from ..schema.words import respelt
from .folder import CLUSTER

if TYPE_CHECKING:
    from distributed import Client


def _config_source(name: str | Path) -> Source:
    # The folder is cluster-configs in a clone, and cluster_configs once it is installed.
    shipped = {p.stem: p for p in Path(__file__).parents[2].glob("cluster[-_]configs/*.toml")}
    kind = name.lower() if isinstance(name, str) and not Path(name).exists() else name
    if kind in shipped:
        return Source(f"--cluster {name}", shipped[str(kind)].read_bytes())
    if not Path(name).exists() and str(name) == Path(name).stem:
        cure = suggestion(str(name), shipped)
        raise InputError(f"--cluster {name}: neither a file nor a kind of cluster; {cure}")
    return read_source(name)


def cluster_config(name: str | Path | None, workers: int | None = None) -> ClusterConfig:
    """A shipped configuration by its name, or the user's own by its path."""
    source = _config_source(name or "laptop")
    tables = read_toml(source)
    if workers is not None:
        if not 1 <= workers <= MAX_WORKERS:
            raise InputError(f"--workers must be from 1 to {MAX_WORKERS:,}, not {workers}")
        tables["workers"] = int(workers)
    with prefixed_errors(source.name):
        return ClusterConfig.from_tables(respelt(ClusterConfig, tables))


def batch_system(config: ClusterConfig, folder: Path) -> BatchSystem | None:
    return BatchSystem(config, folder.absolute() / CLUSTER) if config.kind in BATCH_KINDS else None


@contextmanager
def existing_client(config: ClusterConfig, scheduler: str | None) -> Iterator["Client | None"]:
    """The client of a cluster that is there before the run: at an address, or our MPI job."""
    if scheduler is not None:
        from ..clusters.local import connect

        with connect(scheduler) as client:
            yield client
    elif config.kind == "mpi":
        from ..clusters.mpi import mpi_client

        with mpi_client(config.interface) as client:
            yield client
    else:
        yield None


@contextmanager
def cluster_on_demand(
    client: "Client | None",
    config: ClusterConfig,
    folder: Path,
    designs: float,
    notify: Callable[[str], None],
    check_memory: Callable[[Room], None],
) -> Iterator[Callable[[], Cluster]]:
    """A function that gives the cluster, and starts it if need be: a finished run needs none."""
    from ..clusters.batch import batch_cluster
    from ..clusters.local import local_client

    with ExitStack() as stack:

        @cache
        def start() -> Cluster:
            if client is None and config.kind != "mpi":
                stated = Room(config.memory_per_core_gb * 2**30, "in a worker (memory_per_core_gb)")
                check_memory(free_memory() if config.kind == "laptop" else stated)
            if client is not None:
                cluster = Cluster(client)
            elif system := batch_system(config, folder):
                cluster = stack.enter_context(batch_cluster(system))
            else:
                workers = int(min(config.max_workers, max(designs, 1)))
                cluster = Cluster(stack.enter_context(local_client(workers)))
            if link := cluster.dashboard_link:
                notify(f"Dask dashboard: {link}")
            return cluster

        yield start
