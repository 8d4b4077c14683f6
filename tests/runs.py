"""What the tests of runs share: a quick study, and ways to watch a run from outside."""

import os
import signal
import subprocess
import time
from contextlib import contextmanager, suppress

import psutil
import xarray as xr

from focalis.studies import run
from focalis.sweep.runs.status import status
from helpers import FOCALIS

QUICK = {"reflector": {"diameter_wl": 50, "clearance_over_d": 0.3}, "array": {"tilt_deg": "auto"}}
SEARCH = {"f_over_d": {"low": 0.6, "high": 1.2}, "spacing_wl": {"low": 0.7, "high": 1.2}}


def spread(count):
    """A sweep of 2 × `count` designs."""
    return {"cluster_size": [7, 9], "f_over_d": {"start": 0.6, "stop": 1.2, "num": count}}


def stored(folder):
    return xr.open_zarr(folder / "sweep.zarr", consolidated=False).load()


def on_laptop(study):
    """The store of a run on one local worker, which other clusters must match."""
    run(study, study.parent / "laptop", workers=1, progress=False)
    return stored(study.parent / "laptop")


def done(folder):
    return status(folder)["done"] if (folder / "run.json").exists() else 0


def wait_for(condition, process=None, timeout=240):
    """The condition's first true value; None if the process ends before it."""
    deadline = time.monotonic() + timeout
    while not (found := condition()):
        if process and process.poll() is not None:
            return None
        if time.monotonic() > deadline:
            raise TimeoutError(f"waited {timeout} s in vain")
        time.sleep(0.1)
    return found


def family(process):
    with suppress(psutil.NoSuchProcess):
        return psutil.Process(process.pid).children(recursive=True)
    return []


def workers_of(process):
    found = []
    for child in family(process):
        with suppress(psutil.Error):
            found += [child] if "spawn_main" in " ".join(child.cmdline()) else []
    return found


def alive(processes):
    found = []
    for process in processes:
        with suppress(psutil.NoSuchProcess):
            found += [process] if process.status() != psutil.STATUS_ZOMBIE else []
    return found


def listening(processes):
    """The addresses on which these processes accept connections."""
    found = set()
    for process in processes:
        with suppress(psutil.NoSuchProcess):
            sockets = process.net_connections("inet")
            found |= {one.laddr.ip for one in sockets if one.status == psutil.CONN_LISTEN}
    return found


@contextmanager
def running(study, out, *flags, before=(), env=None):
    """`focalis run` in the background. `process.log` is the file that gets all it prints."""
    log = out.with_name(f"{out.name}.log")
    command = [*before, *FOCALIS, "run", study, "--out", out, *flags]
    with log.open("w") as stream:
        process = subprocess.Popen(
            list(map(str, command)),
            stdin=subprocess.DEVNULL,
            stdout=stream,
            stderr=stream,
            env={**os.environ, **(env or {})},
            start_new_session=True,
            # Tests that a shell started in the background would pass on its deafness to Ctrl-C.
            preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
        )
    process.log = log
    try:
        yield process
    finally:
        for child in family(process) if process.poll() is None else []:
            with suppress(psutil.NoSuchProcess):
                child.kill()
        process.kill()
        process.wait()
