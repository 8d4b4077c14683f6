"""What each batch system says of our jobs, and how they are named and cancelled.

A job counts as ended only on the system's word. Listings can be filtered by a site's or a user's
defaults, so those are switched off, or the job is asked for by its name.
"""

import re
from collections import defaultdict
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from enum import Enum, auto
from subprocess import CompletedProcess
from typing import NamedTuple

import psutil


class Fate(Enum):
    ALIVE = auto()
    """The job runs, or waits for its turn or for the person who has put it on hold."""
    STUCK = auto()
    """The job stays in the queue, but will never run."""
    ENDED = auto()


class JobState(NamedTuple):
    fate: Fate
    words: str = ""


States = Iterator[tuple[str, JobState]]
"""Jobs with their states. A job is left out if the system gives no answer about it."""

ALIVE, ENDED = JobState(Fate.ALIVE), JobState(Fate.ENDED)


def _state(text: str, stuck: str, ended: str | None = None) -> JobState:
    words = " ".join(text.split())
    if ended and re.search(ended, words):
        return ENDED
    return JobState(Fate.STUCK if re.search(stuck, words) else Fate.ALIVE, words)


def _lines_by_number(text: str) -> dict[str, str]:
    return {line[1]: line[0] for line in re.finditer(r"(?m)^ *(\d+)\b.*", text)}


def _user() -> str:
    """This process's user. The environment may still name another one after `su`."""
    return str(psutil.Process().username())


@dataclass(frozen=True)
class Queue:
    call: Callable[[list[str]], CompletedProcess[str]]

    SUBMIT = CANCEL = ""

    def job_in(self, answer: str) -> str | None:
        """The new job's name, from the answer to its submission. It starts with the number."""
        number = re.search(r"(?m)(?:^|[Jj]ob <?)(\d+)", answer)
        return number[1] if number else None

    def cancel(self, jobs: list[str]) -> None:
        """Cancel jobs. Any that have ended make the command complain, which does no harm."""
        self.call([self.CANCEL, *jobs])

    def states(self, jobs: list[str]) -> States:
        raise NotImplementedError


class Slurm(Queue):
    """A job on another cluster is `number@cluster`. Here, its number may be some other job's."""

    SUBMIT, CANCEL = "sbatch", "scancel"
    STUCK = (
        r"requeued.held|JobHoldMaxRequeue|SPECIAL_EXIT|DependencyNeverSatisfied|BadConstraints"
        # A job that names several partitions may still fit the limits of another.
        r"|^\d+ [^ ,]+ PENDING (PartitionTimeLimit|\w+PerJob)"
    )

    def job_in(self, answer: str) -> str | None:
        found = re.search(
            r"(?m)(?:batch job |^(?=\d+(?:;|$)))(\d+)(?:(?: on cluster |;)(\S+))?", answer
        )
        return "@".join(filter(None, found.groups())) if found else None

    @staticmethod
    def _by_cluster(jobs: list[str]) -> Iterator[tuple[list[str], dict[str, str]]]:
        """For each cluster, the option that chooses it, and its jobs by number."""
        clusters: dict[str, dict[str, str]] = defaultdict(dict)
        for job in jobs:
            number, _, cluster = job.partition("@")
            clusters[cluster][number] = job
        for cluster, by_number in clusters.items():
            yield [f"--clusters={cluster}"] if cluster else [], by_number

    def cancel(self, jobs: list[str]) -> None:
        for option, by_number in self._by_cluster(jobs):
            self.call([self.CANCEL, *option, *by_number])

    def states(self, jobs: list[str]) -> States:
        # Without --all, jobs in hidden partitions are left out.
        listing = ["squeue", "--all", "--noheader", "--format=%i %P %T %r", f"--user={_user()}"]
        for option, by_number in self._by_cluster(jobs):
            if (done := self.call([*listing, *option])).returncode == 0:
                lines = _lines_by_number(done.stdout)
                for number, job in by_number.items():
                    yield job, _state(lines[number], self.STUCK) if number in lines else ENDED


class GridEngine(Queue):
    SUBMIT, CANCEL = "qsub", "qdel"

    def states(self, jobs: list[str]) -> States:
        if (listing := self.call(["qstat", "-u", _user()])).returncode:
            return
        lines = _lines_by_number(listing.stdout)
        for job in jobs:
            # The columns are the number, priority, name, user and state.
            state = _state(lines.get(job, ""), stuck=r"^(\S+ ){4}\w*E")
            if job in lines and state.fate is Fate.ALIVE:
                yield job, state
                continue
            # This tells the error, and finds a job that the options in .sge_qstat hide.
            done = self.call(["qstat", "-j", job])
            if error := re.search(r"(?m)^error reason.*", done.stdout):
                yield job, JobState(Fate.STUCK, " ".join([job, *error[0].split()]))
            elif "do not exist" in done.stdout + done.stderr:
                yield job, ENDED
            elif done.returncode == 0:
                yield job, state


class Pbs(Queue):
    """A job is `number.server`, by which it is found also on a server that is not the default."""

    SUBMIT, CANCEL = "qsub", "qdel"
    # A system hold alone is no fault: a job that waits for another has one too.
    STUCK = r"too many failed attempts|Can Never Run|Hold_Types = \w*p"

    def job_in(self, answer: str) -> str | None:
        name = re.search(r"(?m)^\d+(\.[\w.@-]+)?$", answer)
        return name[0] if name else None

    def states(self, jobs: list[str]) -> States:
        done = self.call(["qstat", "-f", *jobs])
        # A long value goes on after a line break and a tab.
        blocks = re.split(r"(?m)^Job Id: *(\d+)", done.stdout.replace("\n\t", ""))
        known = dict(zip(blocks[1::2], blocks[2::2], strict=True))
        gone = re.findall(r"Unknown Job Id\D*(\d+)|(\d+)\S* Job has finished", done.stderr)
        for job in jobs:
            if (number := job.partition(".")[0]) in known:
                facts = re.findall(r"(?m)^ *((?:job_state|Hold_Types|comment) = .*)", known[number])
                yield job, _state(f"{job} {', '.join(facts)}", self.STUCK, "job_state = [CFX]")
            elif any(number in pair for pair in gone):
                yield job, ENDED


class Lsf(Queue):
    SUBMIT, CANCEL = "bsub", "bkill"
    # LSF itself suspends a job that has failed to start too often.
    STUCK = r"^\d+ (ZOMBI|UNKWN|PSUSP (?!.*\b(user|admin)))|never satisfied"

    def states(self, jobs: list[str]) -> States:
        done = self.call(["bjobs", "-noheader", "-o", "jobid stat pend_reason", *jobs])
        lines = _lines_by_number(done.stdout)
        for job in jobs:
            if job in lines:
                yield job, _state(lines[job], self.STUCK, r"^\d+ (DONE|EXIT)")
            elif f"<{job}> is not found" in done.stdout + done.stderr:
                yield job, ENDED


QUEUES: dict[str, type[Queue]] = {"slurm": Slurm, "pbs": Pbs, "sge": GridEngine, "lsf": Lsf}
