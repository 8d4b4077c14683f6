"""The answers of systems that no test runs: PBS, LSF and a SLURM of several clusters.

Commands that print such answers stand in for them, so this checks only how they are read.
"""

import shlex

import pytest
from batch_systems import write_command

from focalis.sweep.clusters.config import BATCH_KINDS, ClusterConfig
from focalis.sweep.clusters.jobs import BatchSystem
from focalis.sweep.clusters.queues import Fate

ALIVE, STUCK, ENDED = Fate


@pytest.fixture
def system(tmp_path, monkeypatch):
    """Each keyword is a command and its answer: on stderr and as a failure, if it starts with !."""
    monkeypatch.setenv("PATH", str(tmp_path))

    def make(kind, **answers):
        for name, answer in answers.items():
            ending = ">&2; exit 1" if answer.startswith("!") else ""
            say = f"printf '%s\\n' {shlex.quote(answer.removeprefix('!'))} {ending}"
            write_command(tmp_path / name, f'echo "$*" >> {name}.calls; {say}')
        return BatchSystem(ClusterConfig(kind=kind), tmp_path)

    return make


@pytest.mark.parametrize(
    ("kind", "answer", "job"),
    [
        ("pbs", "4711.head2", "4711.head2"),
        ("pbs", "90 hours are left\n4711.head2.site", "4711.head2.site"),
        ("lsf", "Job <4711> is submitted to queue <q2>.", "4711"),
        ("slurm", "90 hours are left\nSubmitted batch job 4711", "4711"),
        ("slurm", "Submitted batch job 4711 on cluster west", "4711@west"),
        ("slurm", "4711;west", "4711@west"),
    ],
)
def test_a_new_job_is_known_by_its_whole_name(system, kind, answer, job):
    assert system(kind, qsub=answer, bsub=answer, sbatch=answer).submit("") == job


def pbs(state, *more):
    return "\n    ".join(["Job Id: 7.head", "Job_Name = focalis", f"job_state = {state}", *more])


@pytest.mark.parametrize(
    ("kind", "answer", "fate"),
    [
        ("pbs", pbs("Q", "comment = Not Running: Insufficient amount of resource"), ALIVE),
        ("pbs", pbs("H", "Hold_Types = u"), ALIVE),
        ("pbs", pbs("H", "Hold_Types = s", "depend = afterok:6.head"), ALIVE),
        ("pbs", pbs("H", "comment = job held, too many fai\n\tled attempts to run"), STUCK),
        ("pbs", pbs("H", "Hold_Types = p"), STUCK),
        ("pbs", pbs("Q", "comment = Can Never Run: Insufficient amount of resource"), STUCK),
        ("pbs", pbs("F"), ENDED),
        ("pbs", "!qstat: Unknown Job Id 7.head", ENDED),
        ("pbs", "!qstat: 7.head Job has finished, use -x or -H", ENDED),
        ("pbs", "!qstat: 17.head Job has finished, use -x or -H", None),
        ("pbs", "!qstat: cannot connect to server head (errno=111)", None),
        ("lsf", "7 PEND New job is waiting for scheduling;", ALIVE),
        ("lsf", "7 PSUSP Job was suspended by the user while pending;", ALIVE),
        ("lsf", "7 SSUSP -", ALIVE),
        ("lsf", "7 PSUSP The job's pre-exec command exited with non-zero status;", STUCK),
        ("lsf", "7 PEND Dependency condition invalid or never satisfied;", STUCK),
        ("lsf", "7 ZOMBI -", STUCK),
        ("lsf", "7 EXIT -", ENDED),
        ("lsf", "!Job <7> is not found", ENDED),
        ("lsf", "LSF is down. Please wait ...", None),
        ("slurm", "7 long PENDING launch failed requeued held", STUCK),
        ("slurm", "7 long PENDING QOSMaxWallDurationPerJobLimit", STUCK),
        ("slurm", "7 long PENDING QOSMaxJobsPerUserLimit", ALIVE),
        ("slurm", "7 short,long PENDING PartitionTimeLimit", ALIVE),
    ],
)
def test_a_job_waits_is_stuck_or_has_ended(system, kind, answer, fate):
    job = "7.head" if kind == "pbs" else "7"
    states = system(kind, qstat=answer, bjobs=answer, squeue=answer).states([job])
    assert (states[job].fate if states else None) is fate


@pytest.mark.parametrize("kind", BATCH_KINDS)
def test_no_answer_is_not_taken_for_an_end(system, kind):
    assert system(kind).states(["7"]) == {}


def test_a_job_is_sought_and_cancelled_on_its_own_cluster(system, tmp_path):
    slurm = system("slurm", squeue="CLUSTER: west\n7 long PENDING Priority", scancel="")
    assert slurm.states(["7@west"]) == {"7@west": (ALIVE, "7 long PENDING Priority")}
    assert "--clusters=west" in (tmp_path / "squeue.calls").read_text()
    slurm.cancel(["7@west", "7", "8@west"])
    assert (tmp_path / "scancel.calls").read_text() == "--clusters=west 7 8\n7\n"
