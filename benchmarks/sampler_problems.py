"""The samplers on standard problems of optimisation, which have nothing to do with antennas.

Designs are evaluated in this process, four behind the sampler, as two workers would leave them.
"""

import argparse
from collections import deque

import numpy as np
import pandas as pd
from problems import PROBLEMS, Problem

from focalis.common.threads import one_thread
from focalis.studies import function_study
from focalis.sweep.outcomes import attempt
from focalis.sweep.search.searcher import Searcher

TRIALS, AHEAD = 200, 4
SAMPLERS = ("surrogate", "tpe", "nsga2", "random")


def score(problem: Problem, sampler: str, seed: int) -> float:
    study = function_study(
        lambda **design: problem.function(np.array(list(design.values()))),
        problem.figures,
        optimize={**problem.optimize(TRIALS, seed), "sampler": sampler},
    )
    searcher, waiting, rows = Searcher(study), deque(), []
    while searcher.left or waiting:
        while searcher.left and len(waiting) < AHEAD:
            waiting.append(searcher.ask(AHEAD))
        proposal = waiting.popleft()
        rows.append(searcher.tell(proposal, attempt(study, proposal.values)).row())
    return (problem.hypervolume if problem.reference else problem.regret)(pd.DataFrame(rows))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seeds", type=int, default=3)
    parser.add_argument("--samplers", nargs="+", choices=SAMPLERS, default=SAMPLERS)
    parser.add_argument("--problems", nargs="+", choices=PROBLEMS, default=PROBLEMS)
    args = parser.parse_args()
    seeds = range(args.seeds)
    print(f"Median (least to most) of {len(seeds)} seeds, after {TRIALS} trials.")
    print(f"{'':22}", *(f"{name:28}" for name in args.samplers))
    with one_thread():
        for name in args.problems:
            problem = PROBLEMS[name]
            scores = [
                [score(problem, sampler, seed) for seed in seeds] for sampler in args.samplers
            ]
            cells = [f"{np.median(s):.3g} ({min(s):.3g} to {max(s):.3g})" for s in scores]
            kind = "hypervolume" if problem.reference else "regret"
            print(f"{name:10} {kind:11}", *(f"{cell:28}" for cell in cells), flush=True)


if __name__ == "__main__":
    main()
