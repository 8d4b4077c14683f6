"""What the tests on real batch systems share."""

import os
import shutil
import socket
import subprocess
import tempfile
from contextlib import contextmanager, suppress
from pathlib import Path

import pytest

from helpers import ROOT, require

TOOLS = ROOT / "tests" / "tools"


def free_port():
    with socket.create_server(("127.0.0.1", 0)) as server:
        return server.getsockname()[1]


def free_pair_of_ports():
    """A free port whose successor is free too."""
    while True:
        port = free_port()
        with suppress(OSError, OverflowError), socket.create_server(("127.0.0.1", port + 1)):
            return port


@contextmanager
def local_slurm(before=()):
    """A one-node SLURM that the environment leads to. `before` may enter another network."""
    require(shutil.which("sbatch") and os.geteuid() == 0, "SLURM")
    tool = [*before, "bash", TOOLS / "slurm-local.sh"]
    with tempfile.TemporaryDirectory() as folder, pytest.MonkeyPatch.context() as patch:
        Path(folder).chmod(0o755)  # so that an ordinary user can ask it too
        patch.setenv("SLURM_LOCAL_PORT", str(free_pair_of_ports()))
        subprocess.run([*tool, "start", folder], check=True)
        patch.setenv("SLURM_CONF", f"{folder}/slurm.conf")
        try:
            yield
        finally:
            subprocess.run([*tool, "stop", folder], check=True)


def write_command(path, lines):
    path.write_text(f"#!/bin/sh\n{lines}\n")
    path.chmod(0o700)
    return path
