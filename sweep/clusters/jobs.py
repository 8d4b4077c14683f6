"""The batch systems: the script of one job, its submission and its log."""

import math
import os
import re
import shlex
import shutil
import subprocess
from dataclasses import dataclass
from functools import cache, cached_property
from pathlib import Path
from typing import Any

from ...common.errors import InputError, WorkFailed
from .config import ClusterConfig
from .queues import QUEUES, JobState, Queue
from .tuning import BLAS_THREADS, DASHBOARD, LOOPBACK, NUMBA_THREADS, host_address, is_loopback

JOB_NAME = "focalis"
COMMAND_S = 120
KEY, CERTIFICATE, SETTINGS = "keys/key.pem", "keys/certificate.pem", "dask.json"

UNWANTED_VARIABLES = re.compile(r"SQUEUE_\w+|SCANCEL_\w+|SBATCH_(WAIT|ARRAY_INX)")
"""A user's defaults that would hide our jobs, spare them, multiply them, or wait for their end."""


def lifetime_s(walltime_s: int) -> tuple[int, int]:
    """When workers retire, and by how much that varies, so that a job ends in time by itself."""
    margin = min(max(walltime_s // 10, 20), 300)
    return walltime_s - margin, margin // 4


@cache
def _job_classes() -> dict[str, Any]:
    from unittest.mock import patch

    # On import dask-jobqueue takes over Ctrl-C, to exit with 0; off the main thread, it fails.
    with patch("signal.signal"):
        from dask_jobqueue import lsf, pbs, sge, slurm
    return {"slurm": slurm.SLURMJob, "pbs": pbs.PBSJob, "sge": sge.SGEJob, "lsf": lsf.LSFJob}


@dataclass(frozen=True)
class BatchSystem:
    """Submits jobs from `folder`, so that their logs land there and no directive holds a path."""

    config: ClusterConfig
    folder: Path

    def __post_init__(self) -> None:
        # Grid Engine reads a directive on any line, even inside quotes.
        if not str(self.folder).isprintable():
            raise InputError(
                f"{str(self.folder)!r} cannot stand in a job script: use a plainer name"
            )

    @cached_property
    def host(self) -> str:
        """Where the scheduler listens."""
        return host_address(self.config.interface)

    @cached_property
    def _queue(self) -> Queue:
        return QUEUES[self.config.kind](self._call)

    def check(self) -> None:
        self.host  # noqa: B018
        if not shutil.which(submit := self._queue.SUBMIT):
            raise InputError(
                f"{submit} is not on the PATH, so no {self.config.kind} job can be submitted: "
                "run on the cluster's login node, or leave out --cluster"
            )

    def script(self, scheduler: str, name: str, cores: int) -> str:
        """The job that runs `cores` workers, each called `name` and maybe a number after it."""
        config = self.config
        options = self._resources(cores)
        options["job_extra_directives"] += config.directives
        variables = {**BLAS_THREADS, **NUMBA_THREADS, "DASK_CONFIG": str(self.folder / SETTINGS)}
        exports = [f"export {key}={shlex.quote(value)}" for key, value in variables.items()]
        job = _job_classes()[config.kind](
            scheduler=scheduler,
            name=name,
            job_name=JOB_NAME,
            queue=config.queue,
            cores=cores,
            processes=cores,
            memory=f"{self._memory_mb(cores)}MiB",
            death_timeout=60,
            shebang="#!/bin/bash",
            # dask-jobqueue joins these words as they are.
            python=shlex.quote(config.python),
            worker_extra_args=list(map(shlex.quote, self._worker_arguments())),
            job_script_prologue=[*config.prologue, *exports],
            **options,
        )
        return job.job_script()

    def _memory_mb(self, cores: int) -> int:
        return math.ceil(1024 * self.config.memory_per_core_gb * cores)

    def _resources(self, cores: int) -> dict[str, Any]:
        config = self.config
        if config.kind == "lsf":
            minutes = math.ceil(config.walltime_s / 60)
            return {
                "project": config.account,
                "walltime": f"{minutes // 60}:{minutes % 60:02}",
                # A bare number would be in whatever unit the site has chosen.
                "lsf_units": "mb",
                "job_directives_skip": ["#BSUB -M"],
                "job_extra_directives": [f"-M {self._memory_mb(cores)}MB", f"-o {JOB_NAME}.o%J"],
            }
        # Grid Engine and PBS take the shell from -S, and not from the script's first line.
        if config.kind == "sge":
            # A job has one slot unless it asks a parallel environment for more.
            slots = [f"-pe {config.parallel_environment} {cores}"] if cores > 1 else []
            extra = {"project": config.account, "job_extra_directives": ["-S /bin/bash", *slots]}
        else:
            # A job that is lost is replaced by a new one, so the system must not run it again.
            flags = ["-S /bin/bash", "-j oe", "-r n"] if config.kind == "pbs" else ["--no-requeue"]
            extra = {"account": config.account, "job_extra_directives": flags}
        return {"walltime": config.walltime, **extra}

    def _worker_arguments(self) -> list[str]:
        lifetime, stagger = lifetime_s(self.config.walltime_s)
        certificate = str(self.folder / CERTIFICATE)
        return [
            *("--lifetime", f"{lifetime}s", "--lifetime-stagger", f"{stagger}s"),
            *("--protocol", "tls", "--tls-key", str(self.folder / KEY)),
            *("--tls-cert", certificate, "--tls-ca-file", certificate),
            *("--no-dashboard", "--dashboard-address", DASHBOARD),
            *(("--host", LOOPBACK) if is_loopback(self.host) else ()),
        ]

    def submit(self, script: str) -> str:
        """The new job's name in the queue."""
        submit, path = self._queue.SUBMIT, self.folder / "job.sh"
        path.write_text(script, encoding="utf-8")
        # bsub reads directives only from its standard input.
        words = [submit] if self.config.kind == "lsf" else [submit, path.name]
        done = self._call(words, script if self.config.kind == "lsf" else "")
        job = self._queue.job_in(done.stdout)
        if done.returncode or not job:
            raise WorkFailed(f"{submit} refused {path}: {(done.stderr or done.stdout).strip()}")
        return job

    def cancel(self, jobs: list[str]) -> None:
        if jobs:
            self._queue.cancel(jobs)

    def states(self, jobs: list[str]) -> dict[str, JobState]:
        """The state of each job about which the system answers."""
        return dict(self._queue.states(jobs))

    def log_ending(self, job: str) -> str:
        """The last lines that a job wrote."""
        number = re.split("[.@]", job)[0]
        logs = [*self.folder.glob(f"*.o{number}"), *self.folder.glob(f"*-{number}.out")]
        if not logs:
            return f"it left no log in {self.folder}, which the nodes must be able to reach"
        lines = logs[0].read_text("utf-8", errors="replace").strip().splitlines()[-5:]
        return "\n  ".join([f"{logs[0]} ends:", *lines])

    def _call(self, words: list[str], text: str = "") -> subprocess.CompletedProcess[str]:
        try:
            return subprocess.run(
                words,
                input=text,
                cwd=self.folder,
                env={k: v for k, v in os.environ.items() if not UNWANTED_VARIABLES.fullmatch(k)},
                capture_output=True,
                text=True,
                errors="replace",
                timeout=COMMAND_S,
                # Out of reach of Ctrl-C, or a job could be submitted whose number we never learn.
                start_new_session=True,
            )
        except (OSError, subprocess.TimeoutExpired) as error:
            return subprocess.CompletedProcess(words, 1, "", str(error))
