"""A study on three hosts, with TLS, while one host's link is cut and restored.

The hosts are network namespaces, joined to each other and to nothing else. The first has the
driver and SLURM, and each job starts its worker on one of the others.
"""

import os
import re
import subprocess
import sys
from contextlib import ExitStack, contextmanager

import psutil
import pytest
import xarray as xr
from batch_systems import local_slurm, write_command
from runs import done, running, stored, wait_for

from helpers import FOCALIS, require

LOGIN, STEADY, FLAKY = "10.99.0.1", "10.99.0.2", "10.99.0.3"

KEEPING_BOTH_JOBS = f"""
import sys
from focalis.app.cli import main
from focalis.sweep.clusters import pool
pool.WORK_PER_WORKER_S = 1e-3
sys.exit(main(sys.argv[{len(FOCALIS) + 1}:]))
"""
"""On a fast processor the work that is left is not worth two jobs, and the cut one is given up."""


class Host:
    def __init__(self, pid):
        self.pid, self.enter = pid, ["nsenter", "--net", f"--target={pid}"]

    def shell(self, lines):
        return subprocess.check_output([*self.enter, "sh", "-ec", lines], text=True)

    def connections(self, address):
        return self.shell(f"ss -Htn state established dst {address}").splitlines()

    def pythons(self):
        pids = self.shell("ss -Hltnp | grep -o 'pid=[0-9]*' | cut -d= -f2").split()
        return [psutil.Process(int(pid)) for pid in set(pids)]


@contextmanager
def new_host():
    command = ["unshare", "--net", "sh", "-c", "ip link set lo up && echo && exec cat"]
    with subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE) as holder:
        assert holder.stdout.readline()
        yield Host(holder.pid)


@pytest.fixture
def hosts():
    require(os.geteuid() == 0, "the right to make namespaces")
    with ExitStack() as stack:
        login, *nodes = (stack.enter_context(new_host()) for _ in range(3))
        login.shell(f"ip link add lan up type bridge; ip address add {LOGIN}/24 dev lan")
        for name, node, address in zip(("steady", "flaky"), nodes, (STEADY, FLAKY), strict=True):
            login.shell(
                f"ip link add {name} up master lan type veth peer name lan netns {node.pid}"
            )
            node.shell(f"ip address add {address}/24 dev lan; ip link set lan up")
        with local_slurm(login.enter):
            yield login, *nodes


def test_a_link_that_is_cut_and_restored_loses_nothing(hosts, study, laptop, tmp_path):
    (login, steady, flaky), out = hosts, tmp_path / "out"
    python = write_command(
        tmp_path / "python",
        f'[ "$SLURM_JOB_ID" = 1 ] && host={steady.pid} || host={flaky.pid}\n'
        f'exec nsenter --net --target=$host "{sys.executable}" "$@"',
    )
    site = tmp_path / "site.toml"
    site.write_text(f'kind = "slurm"\ninterface = "lan"\ncores_per_job = 1\npython = "{python}"')
    flags = ("--cluster", site, "--workers", 2)
    driver = [*login.enter, sys.executable, "-c", KEEPING_BOTH_JOBS]
    with running(study, out, *flags, before=driver) as process:

        def until(condition):
            assert wait_for(condition, process), process.log.read_text()

        until(lambda: done(out) and all(len(node.pythons()) == 2 for node in (steady, flaky)))
        (dashboard,) = re.findall(r"dashboard: http://(127.0.0.1:\d+)", process.log.read_text())
        assert dashboard in login.shell("ss -Hltn")
        # From here on only the flaky host works, so the study cannot end without it.
        paused = steady.pythons()
        assert any(f"tls://{LOGIN}" in " ".join(one.cmdline()) for one in paused)
        for one in paused:
            one.suspend()
        before = done(out)
        until(lambda: done(out) > before)

        login.shell("ip link set flaky down")
        until(lambda: not login.connections(FLAKY))
        at_the_cut = done(out)
        assert at_the_cut < laptop.status.size
        login.shell("ip link set flaky up")
        until(lambda: login.connections(FLAKY) and done(out) > at_the_cut)

        for one in paused:
            one.resume()
        assert process.wait(240) == 0, process.log.read_text()
    xr.testing.assert_identical(stored(out), laptop)
    assert "Traceback" not in process.log.read_text()
