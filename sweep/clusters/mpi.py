"""A cluster made of the ranks of an MPI job: 0 schedules, 1 drives, and the others work."""

import logging
import socket
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import dask
from distributed import Client, Security

from ...common.errors import InputError
from .local import RetryingNanny, silenced_dask, tuned_dask
from .tuning import DASHBOARD, NUMBA_THREADS, host_address, interface_addresses, is_loopback

MIN_RANKS = 3


def _tls_settings() -> dict[str, Any]:
    """Throwaway keys, which travel by MPI."""
    security = Security.temporary()
    settings = {"distributed.comm.require-encryption": True}
    settings["distributed.comm.tls.ca-file"] = security.tls_ca_file
    for role in ("scheduler", "worker", "client"):
        settings[f"distributed.comm.tls.{role}.key"] = security.tls_worker_key
        settings[f"distributed.comm.tls.{role}.cert"] = security.tls_worker_cert
    return settings


def _interface(world: Any, chosen: str | None) -> str | None:
    """The network interface: loopback on one host. All ranks fail together, lest any hang."""
    hosts = set(world.allgather(socket.gethostname()))
    if chosen is None and len(hosts) == 1:
        return next(name for name, ip in interface_addresses().items() if is_loopback(ip))
    if chosen and not all(world.allgather(chosen in interface_addresses())):
        host_address(chosen)
        raise InputError(f"another rank's host has no network interface {chosen}: choose another")
    return chosen


@contextmanager
def mpi_client(interface: str | None) -> Iterator[Client]:
    """The driver's client. Every other rank serves until the driver is done, and then exits."""
    try:
        import dask_mpi
        from mpi4py.MPI import COMM_WORLD as world
    except (ImportError, RuntimeError) as error:
        raise InputError(
            f"MPI is not available ({error}): install an MPI library, and focalis[mpi]"
        ) from None
    if world.size < MIN_RANKS:
        raise InputError(
            f"an MPI cluster needs a scheduler, a driver and a worker, but has {world.size} "
            f"rank(s): start the command with `mpirun -n {MIN_RANKS}` or more"
        )
    interface = _interface(world, interface)
    keys = world.bcast(_tls_settings() if world.rank == 0 else None)
    with tuned_dask(), dask.config.set(keys), silenced_dask():
        drives = dask_mpi.initialize(
            interface=interface,
            protocol="tls",
            memory_limit=0,
            dashboard_address=DASHBOARD,
            # A rank that dies ends the whole job, so points run in a child that can be replaced.
            worker_class=f"{RetryingNanny.__module__}.{RetryingNanny.__name__}",
            worker_options={
                "env": NUMBA_THREADS,
                "dashboard_address": DASHBOARD,
                "silence_logs": logging.CRITICAL,
            },
            exit=False,
        )
        if not drives:
            sys.exit(0)
        with Client(set_as_default=False) as client:
            try:
                # Workers that are still starting would miss the order to stop.
                client.wait_for_workers(world.size - 2)
                yield client
            finally:
                client.shutdown()
