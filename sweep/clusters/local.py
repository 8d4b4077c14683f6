"""Dask processes on this host, and the connection to a cluster that is already running."""

import logging
import os
import sys
import tempfile
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from importlib.machinery import ModuleSpec

import dask
from distributed import Client, LocalCluster, Nanny, Security, Status

from ...common.errors import InputError
from ..signals import uninterrupted
from .tuning import BLAS_THREADS, DASHBOARD, DASK_SETTINGS, LOOPBACK, NUMBA_THREADS

CONNECT_S = 10
STARTS = 5


class RetryingNanny(Nanny):
    """Dask's nanny replaces a worker that dies, unless it dies during its very first start.

    If Dask renames `instantiate`, this class behaves as the plain nanny.
    """

    async def instantiate(self) -> Status:
        for _ in range(STARTS):
            status = await super().instantiate()
            if status == Status.running or self.status not in (Status.init, Status.starting):
                break
        return status


@contextmanager
def tuned_dask() -> Iterator[None]:
    """Give our settings to the processes that start meanwhile, and then restore the caller's."""
    main, environment = sys.modules["__main__"], dict(os.environ)
    spec = getattr(main, "__spec__", None)
    # A spawned process runs the caller's script again, unless that goes by this name. Workers need
    # nothing from the script, and so it needs no `if __name__ == "__main__"`.
    main.__spec__ = ModuleSpec("__main__", None)
    os.environ.update(BLAS_THREADS)
    try:
        with dask.config.set(DASK_SETTINGS):
            yield
    finally:
        main.__spec__ = spec
        os.environ.clear()
        os.environ.update(environment)


@contextmanager
def silenced_dask() -> Iterator[None]:
    """Print only Dask's critical log messages meanwhile."""
    levels = {handler: handler.level for handler in logging.getLogger("distributed").handlers}
    for handler in levels:
        handler.setLevel(logging.CRITICAL)
    try:
        yield
    finally:
        for handler, level in levels.items():
            handler.setLevel(level)


@contextmanager
def local_client(
    workers: int, host: str = LOOPBACK, security: Security | None = None
) -> Iterator[Client]:
    """A scheduler in this process, with `workers` processes of one thread each.

    Other users of this host can reach loopback too, so every connection needs the cluster's keys.
    """
    with tuned_dask(), ExitStack() as stack:
        # Workers import from their scratch folder, and Dask's own lies in one that all users share.
        scratch = tempfile.TemporaryDirectory(prefix="focalis-", ignore_cleanup_errors=True)
        stack.enter_context(scratch)
        # A cluster that is half started cannot be closed cleanly.
        with uninterrupted():
            cluster = LocalCluster(
                n_workers=workers,
                threads_per_worker=1,
                worker_class=RetryingNanny,
                # An even share of the memory would be too little for one large design.
                memory_limit=0,
                host=host,
                dashboard_address=DASHBOARD,
                worker_dashboard_address=None,
                # Dask logs pages about each death, which the pool reports in a line.
                silence_logs=logging.CRITICAL,
                env=NUMBA_THREADS,
                protocol="tls://",
                security=security or Security.temporary(),
                local_directory=scratch.name,
            )
            stack.enter_context(cluster)
            client = stack.enter_context(Client(cluster, set_as_default=False))
        yield client


@contextmanager
def connect(address: str) -> Iterator[Client]:
    """A client of someone else's scheduler. Dask's own configuration supplies any TLS keys."""
    try:
        client = Client(address, timeout=CONNECT_S, set_as_default=False)
    except (OSError, ValueError, TypeError, RuntimeError) as error:
        raise InputError(
            f"no Dask scheduler answers at {address} ({error}): "
            "start one, or check the address, which looks like tcp://host:8786"
        ) from None
    # Dask logs a traceback if the scheduler is lost, which the pool reports in a line.
    with silenced_dask(), client:
        yield client
