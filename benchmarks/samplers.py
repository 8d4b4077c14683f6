"""Hypervolume against trials and against time, for each sampler and for an equal grid.

Designs are evaluated in this process, four behind the sampler, as two workers would leave them.
"""

import argparse
import itertools
import time
from collections import deque
from dataclasses import dataclass

import numpy as np
import pandas as pd
from optuna._hypervolume import compute_hypervolume

from focalis.studies import Study
from focalis.studies.evaluation import Measure
from focalis.studies.examples import HOME
from focalis.studies.frames import pareto
from focalis.sweep.analysis.questions import costs
from focalis.sweep.outcomes import attempt
from focalis.sweep.search.searcher import Searcher

TRIALS, RANDOM_TRIALS, AHEAD = 300, 1000, 4
RANGES = {
    "f_over_d": (0.5, 1.5),
    "spacing_wl": (0.6, 1.7),
    "tilt_deg": (15, 65),
    "standoff_over_d": (-0.03, 0.03),
    "cluster_size": (4, 16),
}
GRID = (4, 3, 5, 3, 2)
"""360 points, the nearest sensible grid above 300."""

# η from 0.3 to 1, ζ from 0 to 1.2 and area from 400 down to 0 make the unit cube.
OBJECTIVES = {"eta_min": "max", "zeta": "max", "array_area_wl2": "min"}
WORST, BEST = np.array([-0.3, 0, 400]), np.array([-1, -1.2, 0])


def make_study(sampler: str, seed: int, trials: int) -> Study:
    """The paper's smaller dish, whose 155 beams keep the 12,000 evaluations short."""
    search = {name: {"low": low, "high": high} for name, (low, high) in RANGES.items()}
    tables = {
        "reflector": {"diameter_wl": 80, "f_over_d": 0.8, "clearance_over_d": 0.083},
        "array": {"spacing_wl": 0.8},
        "coverage": {"outline": "arctic.csv"},
        "cluster": {"size": 7},
        "optimize": {"sampler": sampler, "seed": seed, "trials": trials, "search": search},
    }
    return Study.from_dict(tables, HOME)


@dataclass(frozen=True)
class Run:
    trials: pd.DataFrame
    """With `seconds`, the processor time since the start."""
    sampler_s: float


def search(study: Study) -> Run:
    measure, start, evaluating = Measure(study), time.process_time(), 0.0
    searcher, waiting, rows = Searcher(study), deque(), []
    while searcher.left or waiting:
        while searcher.left and len(waiting) < AHEAD:
            waiting.append(searcher.ask(AHEAD))
        proposal, before = waiting.popleft(), time.process_time()
        outcome = attempt(measure, proposal.values)
        evaluating += time.process_time() - before
        row = searcher.tell(proposal, outcome).row()
        rows.append({**row, "seconds": time.process_time() - start})
    return Run(pd.DataFrame(rows), rows[-1]["seconds"] - evaluating)


def grid() -> Run:
    measure, start, rows = Measure(make_study("random", 0, 1)), time.process_time(), []
    axes = [np.linspace(*ends, count) for ends, count in zip(RANGES.values(), GRID, strict=True)]
    for values in itertools.product(*axes):
        outcome = attempt(measure, dict(zip(RANGES, values, strict=True)))
        rows.append({**outcome.values, "seconds": time.process_time() - start})
    return Run(pd.DataFrame(rows), 0.0)


def hypervolume(trials: pd.DataFrame) -> float:
    scaled = (costs(pareto(trials), OBJECTIVES) - BEST) / (WORST - BEST)
    inside = scaled[np.all(scaled < 1, axis=1)]
    return float(compute_hypervolume(inside, np.ones(3))) if len(inside) else 0.0


def summary(runs: list[Run], budget_s: float) -> dict[str, object]:
    def mean(pick) -> float:
        return float(np.mean([hypervolume(pick(run.trials)) for run in runs]))

    ends = [hypervolume(run.trials) for run in runs]
    return {
        "trials": len(runs[0].trials),
        "at 100": mean(lambda trials: trials.head(100)),
        "at 300": mean(lambda trials: trials.head(TRIALS)),
        "at the end": np.mean(ends),
        "least": min(ends),
        "most": max(ends),
        "in half time": mean(lambda trials: trials[trials["seconds"] <= budget_s / 2]),
        "in equal time": mean(lambda trials: trials[trials["seconds"] <= budget_s]),
        "sampler ms": np.mean([1000 * run.sampler_s / len(run.trials) for run in runs]),
    }


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seeds", type=int, default=5)
    seeds = range(parser.parse_args().seeds)
    search(make_study("surrogate", 0, 30))  # loads the compiled kernels

    budgets = {"surrogate": TRIALS, "tpe": TRIALS, "nsga2": TRIALS, "random": RANDOM_TRIALS}
    runs = {
        name: [search(make_study(name, seed, trials)) for seed in seeds]
        for name, trials in budgets.items()
    }
    runs["grid"] = [grid()]
    budget_s = float(np.mean([run.trials["seconds"].iloc[-1] for run in runs["surrogate"]]))
    table = pd.DataFrame({name: summary(some, budget_s) for name, some in runs.items()}).T
    print(f"Mean hypervolume over {len(seeds)} seeds. Equal time is {budget_s:.1f} s of one core.")
    print(table.astype({"trials": int}).round(4).to_string())


if __name__ == "__main__":
    main()
