"""SIGKILL at seeded random moments. `FOCALIS_KILLS=60 pytest -s` makes it a long run."""

import itertools
import os
import random
import time
from collections import Counter
from contextlib import suppress

import psutil
import pytest
import xarray as xr
from runs import QUICK, SEARCH, alive, done, family, running, spread, stored, wait_for, workers_of

from focalis.sweep.runs.results import load_results
from focalis.sweep.runs.running import run
from focalis.sweep.runs.status import status
from focalis.sweep.search.journal import JOURNAL, read_trials
from helpers import write_study

KILLS = int(os.environ.get("FOCALIS_KILLS", 4))
TURNS = [("start", "worker"), ("sweep", "driver"), ("search", "worker"), ("search", "driver")]
LONG_TURNS = [
    *[("start", "driver"), ("start", "worker")],
    *[("sweep", "worker"), ("sweep", "worker"), ("sweep", "driver")] * 3,
    *[("search", "worker"), ("search", "worker"), ("search", "driver")] * 3,
]
LONG = len(TURNS) < KILLS
POINTS, TRIALS = (4000, 300) if LONG else (1000, 100)


def journal_size(out):
    return (out / JOURNAL).stat().st_size if (out / JOURNAL).exists() else 0


def await_moment(phase, out, process, rng):
    """Some time after the run has got into the phase; False if it ends first."""
    points, size = done(out), journal_size(out)
    begun = {
        "start": lambda: (out / "run.lock").exists(),
        "sweep": lambda: done(out) > points or journal_size(out) > size,
        "search": lambda: journal_size(out) > size,
    }
    wait_for(begun[phase], process)
    time.sleep(rng.uniform(0, 0.5 if phase == "search" else 2.0))
    return process.poll() is None


def phase_of(out):
    counts = status(out) if (out / "run.json").exists() else {"done": 0}
    if not counts["done"]:
        return "start"
    return "sweep" if counts["pending"] else "search" if counts["trials"]["pending"] else "end"


class Witness:
    """Remembers what a folder held, and checks that all of it is still there."""

    def __init__(self, out, undisturbed):
        self.out, self.undisturbed, self.finished, self.trials = out, undisturbed, False, {}

    def look(self):
        if (self.out / "sweep.zarr").exists():
            data = stored(self.out)
            finished = data.status != 0
            assert (finished | ~xr.DataArray(self.finished)).all(), "a finished point was lost"
            figures = [name for name in data if name != "reason"]
            xr.testing.assert_equal(*(d[figures].where(finished) for d in (data, self.undisturbed)))
            self.finished = finished
        trials = {number: repr(trial.row()) for number, trial in read_trials(self.out).items()}
        assert self.trials.items() <= trials.items(), "a finished trial was lost or changed"
        self.trials = trials


def disturb(study, witness, turns, rng, kills):
    """One run, with workers killed until it is the driver's turn. Says whether it finished."""
    out = witness.out
    with running(study, out, "--workers", 2 if LONG else 1) as process:
        for phase, victim in turns:
            if not await_moment(phase, out, process, rng):
                break
            if victim == "driver":
                orphans = family(process)
                process.kill()
                process.wait()
                kills[phase_of(out), victim] += 1
                wait_for(lambda: not alive(orphans), timeout=60)  # noqa: B023
                witness.look()
                return False
            if workers := wait_for(lambda: workers_of(process), process):
                with suppress(psutil.NoSuchProcess):
                    rng.choice(workers).kill()
                    kills[phase_of(out), victim] += 1
        assert process.wait(600) == 0, process.log.read_text()
    witness.look()
    return True


@pytest.mark.slow
def test_killed_runs_end_as_an_undisturbed_one(tmp_path):
    sweep, rng, kills = spread(POINTS // 2), random.Random(KILLS), Counter()
    search = {"trials": TRIALS, "search": SEARCH}
    study = write_study(tmp_path, **QUICK, sweep=sweep, optimize=search)
    run(write_study(tmp_path, "calm.toml", **QUICK, sweep=sweep), tmp_path / "calm", workers=1)
    undisturbed = stored(tmp_path / "calm")

    for round_ in itertools.count():
        witness = Witness(tmp_path / f"out{round_}", undisturbed)
        turns = iter(LONG_TURNS if LONG else TURNS)
        while not disturb(study, witness, turns, rng, kills):
            pass
        xr.testing.assert_equal(stored(witness.out), undisturbed)
        trials = load_results(witness.out).trials
        assert trials["trial"].tolist() == list(range(TRIALS)) and trials["eta_min"].notna().all()
        assert len((witness.out / "trials.csv").read_text().splitlines()) == TRIALS + 1
        assert not list(witness.out.rglob("*.partial"))
        if kills.total() >= KILLS or not LONG:
            break
    assert {victim for _, victim in kills} == {"driver", "worker"}
    print(f"\n{kills.total()} kills in {round_ + 1} studies: {dict(kills)}")
