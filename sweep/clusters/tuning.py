"""How the clusters that we start differ from Dask's defaults."""

import ipaddress
import socket

import psutil

from ...common.errors import InputError

LOOPBACK = "127.0.0.1"
DASHBOARD = f"{LOOPBACK}:0"

BLAS_THREADS = dict.fromkeys(
    ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS", "VECLIB_MAXIMUM_THREADS"), "1"
)
"""These are read when NumPy loads, so they must be set before a worker's process starts."""
NUMBA_THREADS = {"NUMBA_NUM_THREADS": "1"}

DASK_SETTINGS = {
    # The pool, not Dask, finds out whether a task is to blame for a death.
    "distributed.scheduler.allowed-failures": 1,
    # Or a worker that is slow to restart would be given up for good.
    "distributed.deploy.lost-worker-timeout": "365d",
    # Workers hold no data that could be spilled, so one that paused for memory would never resume.
    "distributed.worker.memory.target": False,
    "distributed.worker.memory.spill": False,
    "distributed.worker.memory.pause": False,
    # Dask's self-monitoring wakes every process a hundred times a second.
    "distributed.worker.profile.enabled": False,
    "distributed.worker.memory.monitor-interval": "1s",
    "distributed.admin.tick.interval": "1s",
    "distributed.admin.tick.limit": "1h",
    "distributed.admin.system-monitor.interval": "2s",
    "distributed.admin.system-monitor.gil.enabled": False,
    "distributed.scheduler.work-stealing-interval": "500ms",
    "distributed.scheduler.active-memory-manager.start": False,
    # HTTP asks for no keys, so it serves only pages that show, whatever Dask's own files say.
    "distributed.scheduler.http.routes": [
        f"distributed.http.{name}"
        for name in ("scheduler.info", "scheduler.json", "health", "statics")
    ],
    "distributed.worker.http.routes": ["distributed.http.health"],
    "distributed.worker.preload": [f"{__package__}.preload"],
}


def interface_addresses() -> dict[str, str]:
    """This host's IPv4 address on each network interface."""
    return {
        name: entry.address
        for name, entries in psutil.net_if_addrs().items()
        for entry in reversed(entries)
        if entry.family == socket.AF_INET
    }


def host_address(interface: str | None) -> str:
    """The one address on which a scheduler listens: the interface's, or that of the host's name."""
    known = interface_addresses()
    cure = f"set interface to one of {', '.join(known)}"
    if interface is None:
        try:
            return socket.gethostbyname(socket.gethostname())
        except OSError:
            raise InputError(f"this host's name has no address: {cure}") from None
    if interface not in known:
        raise InputError(f"this host has no network interface {interface}: {cure}")
    return known[interface]


def is_loopback(address: str) -> bool:
    return ipaddress.ip_address(address).is_loopback
