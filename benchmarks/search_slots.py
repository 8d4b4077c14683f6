"""A search on 200 worker slots against one on two, with designs that sleep for half a second.

The slots are threads of real Dask workers. The function is DTLZ2, with three objectives.
"""

import argparse
import tempfile
import time

import cloudpickle
import numpy as np
import pandas as pd
import problems
from distributed import Client, LocalCluster

from focalis.studies import function_study, run
from focalis.sweep.clusters.local import tuned_dask
from focalis.sweep.clusters.tuning import DASHBOARD, LOOPBACK

SLEEP_S = 0.5
PROBLEM = problems.PROBLEMS["DTLZ2"]


def search(slots: int, trials: int, seed: int) -> pd.DataFrame:
    """The trials in the order of their ends, with `start` and `end` in seconds from the first."""
    solve = PROBLEM.function

    def sleepy(**design):
        start = time.time()
        time.sleep(SLEEP_S)
        return *solve(np.array(list(design.values()))), start, time.time()

    optimize = PROBLEM.optimize(trials, seed)
    study = function_study(sleepy, [*PROBLEM.figures, "start", "end"], optimize=optimize)
    places = {"host": LOOPBACK, "dashboard_address": DASHBOARD, "worker_dashboard_address": None}
    with (
        tuned_dask(),
        LocalCluster(n_workers=2, threads_per_worker=slots // 2, **places) as cluster,
        Client(cluster) as client,
        tempfile.TemporaryDirectory() as folder,
    ):
        client.run(exec, "import focalis.sweep.function.study")  # no part of a search's time
        before = time.process_time()
        frame = run(study, folder, client, progress=False).trials.sort_values("end")
        print(
            f"{slots} slots: {1000 * (time.process_time() - before) / trials:.1f} ms of the "
            "driver's processor time a trial"
        )
    return frame.assign(start=frame.start - frame.start.min(), end=frame.end - frame.start.min())


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seed", type=int, default=0)
    seed = parser.parse_args().seed

    cloudpickle.register_pickle_by_value(problems)
    many, two = search(200, 8000, seed), search(2, 300, seed)
    busy = (many.end - many.start).sum() / many.end.max() / 200
    print(
        f"Of 200 slots, {busy:.0%} were busy, from the first trial's start to the last one's end."
    )
    print("Trials on two  hypervolume  seconds on two  on 200  trials on 200  times sooner")
    for count in (100, 200, 300):
        goal, slow = PROBLEM.hypervolume(two.head(count)), two.end.iloc[count - 1]
        counts = range(50, len(many) + 1, 50)
        needed = next(n for n in counts if PROBLEM.hypervolume(many.head(n)) >= goal)
        fast = many.end.iloc[needed - 1]
        print(
            f"{count:13}  {goal:11.4f}  {slow:14.1f}  {fast:6.1f}  {needed:13}  {slow / fast:12.1f}"
        )


if __name__ == "__main__":
    main()
