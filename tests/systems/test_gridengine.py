"""A study through a real Grid Engine, in a network that has only loopback."""

import os
import subprocess
import tempfile

import pytest
import xarray as xr
from batch_systems import TOOLS
from runs import running, stored, wait_for

from helpers import require

ANNOUNCE = "env -0 > $SGE_ROOT/environment && echo ready && exec cat"


@pytest.fixture(scope="module")
def sge():
    """The arguments of `running` that lead to it. It ends when its standard input closes."""
    require(os.geteuid() == 0, "the right to make namespaces")
    with tempfile.TemporaryDirectory() as folder:
        command = ["bash", TOOLS / "gridengine-local.sh", folder, "sh", "-c", ANNOUNCE]
        with subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE) as tool:
            assert b"ready\n" in tool.stdout
            with open(f"{folder}/root/environment") as stream:
                env = dict(pair.split("=", 1) for pair in stream.read().split("\0") if pair)
            enter = ["nsenter", "--net", "--uts", f"--target={tool.pid}"]
            yield {"before": enter, "env": env}


def ask(sge, *words):
    return subprocess.check_output([*sge["before"], *words], env=sge["env"], text=True)


def site(folder, text):
    path = folder / "site.toml"
    path.write_text(f'kind = "sge"\ninterface = "lo"\n{text}')
    return path


def test_a_held_job_that_qstat_hides_is_awaited_and_gives_the_laptops_numbers(
    sge, study, laptop, tmp_path
):
    out = tmp_path / "out"
    (out / "cluster").mkdir(parents=True)
    (out / "run.lock").touch()
    (out / "cluster" / ".sge_qstat").write_text("-s r\n")
    held = site(tmp_path, 'cores_per_job = 2\ndirectives = ["-h", "-v PYTHONPATH"]')
    with running(study, out, "--cluster", held, **sge) as process:
        assert wait_for(lambda: "Waiting for a worker" in process.log.read_text(), process)
        (job,) = ask(sge, "qstat").splitlines()[2:]
        assert job.split()[4] == "hqw" and job.split()[-1] == "2"
        ask(sge, "qrls", job.split()[0])
        assert process.wait(240) == 0, process.log.read_text()
    xr.testing.assert_identical(stored(out), laptop)
    assert [log.name for log in (out / "cluster").glob("*.o*")] == [f"focalis.o{job.split()[0]}"]
    wait_for(lambda: not ask(sge, "qstat"), timeout=30)


def test_jobs_in_the_error_state_stop_the_run_with_their_reason(sge, study, tmp_path):
    broken = site(tmp_path, f'cores_per_job = 1\ndirectives = ["-o {tmp_path}/absent/log"]')
    with running(study, tmp_path / "out", "--cluster", broken, "--workers", 3, **sge) as process:
        assert process.wait(120) == 1
    assert "could not start" in process.log.read_text() and "absent/log" in process.log.read_text()
    wait_for(lambda: not ask(sge, "qstat"), timeout=30)
