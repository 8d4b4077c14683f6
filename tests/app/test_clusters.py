"""A study through real SLURM and real MPI, on loopback, gives what the laptop gives."""

import os
import re
import shutil
import signal
import stat
import subprocess

import psutil
import pytest
import xarray as xr
from batch_systems import local_slurm, write_command
from runs import QUICK, done, listening, on_laptop, running, spread, stored, wait_for

from focalis.studies import WorkFailed
from focalis.sweep.clusters.batch import batch_cluster
from focalis.sweep.clusters.config import ClusterConfig
from focalis.sweep.clusters.jobs import BatchSystem
from focalis.sweep.clusters.queues import Fate
from focalis.sweep.runs.running import run
from helpers import require, write_study

# mpirun itself listens on every interface, so it gets a network that has only loopback.
PRIVATE_NETWORK = ["unshare", "--net", "sh", "-c", 'ip link set lo up && exec "$@"', "sh"]
MPIRUN = [*PRIVATE_NETWORK, "mpirun", "--oversubscribe", "--bind-to", "none", "-n"]
MPI_ON_LOOPBACK = {
    "OMPI_ALLOW_RUN_AS_ROOT": "1",
    "OMPI_ALLOW_RUN_AS_ROOT_CONFIRM": "1",
    "OMPI_MCA_pml": "ob1",
    "OMPI_MCA_btl": "self,vader",
    "OMPI_MCA_oob_tcp_if_include": "lo",
}


@pytest.fixture(scope="module")
def study(tmp_path_factory):
    return write_study(tmp_path_factory.mktemp("study"), **QUICK, sweep=spread(800))


@pytest.fixture(scope="module")
def laptop(study):
    return on_laptop(study)


@pytest.fixture(scope="module")
def slurm():
    with local_slurm():
        for keys in (["PartitionName=secret", "Hidden=YES"], ["PartitionName=brief", "MaxTime=1"]):
            subprocess.run(["scontrol", "create", *keys, "Nodes=ALL"], check=True)
        yield


def jobs(state="PENDING,RUNNING"):
    return subprocess.check_output(["squeue", "-ho", "%i", "-t", state], text=True).split()


def site(folder, text=""):
    path = folder / "site.toml"
    path.write_text(f'kind = "slurm"\ninterface = "lo"\ncores_per_job = 1\n{text}')
    return path


def job_processes(number):
    listed = subprocess.run(["scontrol", "listpids", number], capture_output=True, text=True)
    return [psutil.Process(int(pid)) for pid in re.findall(r"^(\d+)", listed.stdout, re.M)]


@pytest.mark.slow
def test_slurm_ends_whole_when_its_job_is_cancelled(slurm, study, laptop, tmp_path):
    out = tmp_path / "it's $(a) folder"
    with running(study, out, "--cluster", site(tmp_path), "--workers", 1) as process:
        assert wait_for(lambda: done(out), process), process.log.read_text()
        (first,) = jobs()
        workers = job_processes(first)
        for worker in workers:
            worker.suspend()  # or it might finish while it is inspected
        assert listening(workers) == listening([psutil.Process(process.pid)]) == {"127.0.0.1"}
        assert any("tls://127.0.0.1" in " ".join(worker.cmdline()) for worker in workers)
        keys = [out / "cluster" / "keys", *(out / "cluster" / "keys").iterdir()]
        assert sorted(stat.S_IMODE(path.stat().st_mode) for path in keys) == [0o600, 0o600, 0o700]

        subprocess.run(["scancel", first], check=True)
        assert wait_for(lambda: set(jobs()) - {first}, process), "no job took its place"
        assert process.wait(240) == 0, process.log.read_text()
    xr.testing.assert_identical(stored(out), laptop)
    assert not jobs() and not keys[0].exists()


@pytest.mark.slow
def test_a_queued_run_says_why_it_waits_and_cancels_its_jobs(slurm, study, tmp_path):
    held = site(tmp_path, 'directives = ["--hold"]')
    with running(study, tmp_path / "out", "--cluster", held, "--workers", 2) as process:
        assert wait_for(lambda: "JobHeld" in process.log.read_text(), process)
        assert "Waiting for a worker" in process.log.read_text() and len(jobs()) == 2
        process.send_signal(signal.SIGTERM)
        assert process.wait(60) == 130
    assert not jobs()


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ('queue = "nowhere"', "sbatch refused.*nowhere"),
        ('prologue = ["echo no such module; exit 1"]', "(?s)before any worker.*no such module"),
        ('queue = "brief"', "could not start.*PartitionTimeLimit"),
    ],
)
@pytest.mark.slow
def test_jobs_that_cannot_work_stop_the_run(slurm, study, tmp_path, line, message):
    with pytest.raises(WorkFailed, match=message):
        run(study, tmp_path / "out", cluster=site(tmp_path, line), workers=3, progress=False)
    assert not jobs()


def test_a_hidden_partition_and_a_users_defaults_hide_no_job(slurm, tmp_path, monkeypatch):
    config = ClusterConfig(kind="slurm", interface="lo", queue="secret", directives=["--hold"])
    system = BatchSystem(config, tmp_path)
    with monkeypatch.context() as patch:
        # Nothing is hidden from root.
        write_command(
            tmp_path / "squeue", f'exec setpriv --reuid=nobody {shutil.which("squeue")} "$@"'
        )
        patch.setenv("PATH", f"{tmp_path}:{os.environ['PATH']}")
        patch.setenv("SBATCH_WAIT", "1")
        job = system.submit(system.script("tls://127.0.0.1:1", "job0", 1))
        assert not jobs()
        for name in ("SQUEUE_PARTITION", "SQUEUE_NAMES", "SCANCEL_PARTITION"):
            patch.setenv(name, "debug")
        assert system.states([job])[job].fate is Fate.ALIVE
        system.cancel([job])
        assert system.states([job])[job].fate is Fate.ENDED


def test_jobs_follow_the_work_left(slurm, tmp_path, monkeypatch):
    monkeypatch.setattr("focalis.sweep.clusters.batch.SURPLUS_S", 0.0)
    keys = {"interface": "lo", "workers": 5, "cores_per_job": 2, "directives": ["--hold"]}
    with batch_cluster(BatchSystem(ClusterConfig(kind="slurm", **keys), tmp_path)) as cluster:
        cluster.want(1000)
        wait_for(lambda: len(jobs()) == 3)
        cores = subprocess.check_output(["squeue", "-ho", "%c"], text=True).split()
        assert sorted(cores) == ["1", "2", "2"]
        cluster.want(1)
        wait_for(lambda: len(jobs()) == 1)
    assert not jobs()


@pytest.mark.slow
def test_a_job_that_retires_is_renewed(slurm, tmp_path, monkeypatch):
    monkeypatch.setattr("focalis.sweep.clusters.jobs.lifetime_s", lambda walltime_s: (2, 0))
    config = ClusterConfig(kind="slurm", interface="lo", workers=1)
    with batch_cluster(BatchSystem(config, tmp_path)) as cluster:
        cluster.want(1)
        (first,) = wait_for(jobs)
        wait_for(lambda: set(jobs()) - {first})
        assert "JobState=COMPLETED" in subprocess.getoutput(f"scontrol show job {first}")


@pytest.fixture
def mpi():
    require(shutil.which("mpirun"), "MPI")
    require(subprocess.run([*PRIVATE_NETWORK, "true"]).returncode == 0, "a private network")


@pytest.mark.slow
def test_mpi_matches_the_laptop(mpi, study, laptop, tmp_path):
    out, options = tmp_path / "out", {"before": [*MPIRUN, 3], "env": MPI_ON_LOOPBACK}
    with running(study, out, "--cluster", "mpi", **options) as process:
        assert wait_for(lambda: done(out), process), process.log.read_text()
        sockets = subprocess.getoutput(f"nsenter --net --target {process.pid} ss -Hltnp")
        ours = [line.split()[3] for line in sockets.splitlines() if "python" in line]
        assert {address.rpartition(":")[0] for address in ours} == {"127.0.0.1"}
        assert process.wait(240) == 0, process.log.read_text()
    xr.testing.assert_identical(stored(out), laptop)
    assert not re.search("Traceback|distributed", process.log.read_text())


@pytest.mark.slow
def test_too_few_ranks_are_refused(mpi, study, tmp_path):
    options = {"before": [*MPIRUN, 2], "env": MPI_ON_LOOPBACK}
    with running(study, tmp_path / "out", "--cluster", "mpi", **options) as process:
        assert process.wait(120) == 2
    assert "mpirun -n 3" in process.log.read_text() and not (tmp_path / "out").exists()
