"""Cluster configurations and their job scripts. The directives are those of each manual."""

import json
import subprocess
import sys

import pytest

from focalis.common.errors import InputError
from focalis.sweep.clusters.config import BATCH_KINDS, ClusterConfig
from focalis.sweep.clusters.jobs import BatchSystem, lifetime_s
from focalis.sweep.runs.placement import cluster_config

DIRECTIVES = {
    "slurm": "#SBATCH: -J focalis|-p long|-A p1|-n 1|--cpus-per-task=4|--mem=8G|-t 26:30:10"
    "|--no-requeue",
    "pbs": "#PBS: -N focalis|-q long|-A p1|-l select=1:ncpus=4:mem=8192MB|-l walltime=26:30:10"
    "|-S /bin/bash|-j oe|-r n",
    "sge": "#$: -N focalis|-q long|-P p1|-l h_rt=26:30:10|-cwd|-j y|-S /bin/bash|-pe smp 4",
    "lsf": '#BSUB: -J focalis|-q long|-P "p1"|-n 4|-R "span[hosts=1]"|-W 26:31|-M 8192MB'
    "|-o focalis.o%J",
}


def script(kind, folder, **keys):
    system = BatchSystem(ClusterConfig(kind=kind, interface="lo", **keys), folder)
    return system.script("tls://127.0.0.1:1", "job0", 4)


@pytest.mark.parametrize("kind", ["laptop", "mpi", *BATCH_KINDS])
def test_shipped_configurations_load_by_name(kind):
    assert cluster_config(kind).kind == kind


@pytest.mark.parametrize("kind", BATCH_KINDS)
def test_directives_come_first_and_follow_the_manual(kind, tmp_path):
    prefix, options = DIRECTIVES[kind].split(": ")
    keys = {"queue": "long", "account": "p1", "walltime": "26:30:10", "directives": ["-x"]}
    lines = [line for line in script(kind, tmp_path, **keys).splitlines() if line]
    expected = ["#!/bin/bash", *(f"{prefix} {option}" for option in [*options.split("|"), "-x"])]
    assert lines[: len(expected)] == expected
    assert not any(line.startswith("#") for line in lines[len(expected) :])


@pytest.mark.parametrize("kind", BATCH_KINDS)
def test_paths_stay_text_when_the_script_runs(kind, tmp_path, monkeypatch):
    monkeypatch.delenv("OPENBLAS_NUM_THREADS")
    folder = tmp_path / 'it\'s $(touch ran); `touch ran` 100%s "é"'
    folder.mkdir()
    python = folder / "python"
    python.write_text(
        f"#!{sys.executable}\nimport json, os, sys\nprint(json.dumps([sys.argv, dict(os.environ)]))"
    )
    python.chmod(0o700)
    text = script(kind, folder, python=str(python))
    words, variables = json.loads(subprocess.check_output(["bash", "-c", text], cwd=tmp_path))
    assert words[words.index("--tls-key") + 1] == str(folder / "keys" / "key.pem")
    assert variables["OPENBLAS_NUM_THREADS"] == variables["NUMBA_NUM_THREADS"] == "1"
    assert not (tmp_path / "ran").exists()


def test_a_folder_with_a_line_break_is_refused(tmp_path):
    with pytest.raises(InputError, match="job script"):
        script("sge", tmp_path / "a\n#$ -q other")


@pytest.mark.parametrize("walltime_s", [60, 600, 3600, 86_400])
def test_workers_retire_before_the_wall_time(walltime_s):
    lifetime, stagger = lifetime_s(walltime_s)
    assert walltime_s / 2 < lifetime - stagger and lifetime + stagger <= walltime_s - 15


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ('kind = "slurm"\nwaltime = "1:00:00"', "did you mean walltime"),
        ('kind = "slurm"\nwalltime = "90"', "hours:minutes:seconds"),
        ('kind = "slurm"\nqueue = "a; b"', "queue must be one word"),
        ('kind = "pbs"\ndirectives = ["-V\\nls"]', "single line"),
        ('kind = "slurm"\nworkers = 0', "workers must be greater"),
        ('kind = "slurm"\nmemory_per_core_gb = nan', "memory_per_core_gb"),
        ('kind = "laptop"\nqueue = "a"', "queue does not apply"),
        ('kind = "mpi"\nworkers = 4', "mpirun"),
        ('kind = "condor"', "'slurm'"),
        ("workers = 2", "kind is missing"),
        ("kind = ", "not valid TOML"),
    ],
)
def test_a_bad_configuration_names_the_file_and_the_cause(tmp_path, text, message):
    (tmp_path / "site.toml").write_text(text)
    with pytest.raises(InputError, match=f"site.toml: .*{message}"):
        cluster_config(tmp_path / "site.toml")


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_a_configuration_saved_on_windows_reads(tmp_path, encoding):
    (tmp_path / "site.toml").write_bytes('kind = "lsf"\r\nqueue = "a"\r\n'.encode(encoding))
    assert cluster_config(tmp_path / "site.toml", 3) == ClusterConfig(
        kind="lsf", queue="a", workers=3
    )


def test_a_misspelt_name_gets_a_suggestion():
    with pytest.raises(InputError, match="did you mean slurm"):
        cluster_config("slrum")
