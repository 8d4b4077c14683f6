"""Large grids with a trivial function in place of the kernel, so that the driver is the limit.

Each grid runs in a fresh process, with the store, the figures and the pool of a real study.
"""

import json
import multiprocessing
import resource
import subprocess
import sys
import tempfile
import time
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

import numpy as np

from focalis.studies import Study
from focalis.sweep.clusters.cluster import Cluster
from focalis.sweep.clusters.local import local_client
from focalis.sweep.clusters.pool import Pool
from focalis.sweep.runs.driver import run_sweep
from focalis.sweep.runs.saving import save_record
from focalis.sweep.runs.sweeping import study_store

DESIGN_S = 0.04
"""The cost of a design for which the driver's rate is turned into a number of workers."""


def study_of(points: int) -> Study:
    sweep = {
        "f_over_d": np.linspace(0.6, 1.2, points // 10_000),
        "spacing_wl": np.linspace(0.6, 1.2, 100),
        "tilt_deg": np.linspace(30, 45, 100),
    }
    tables = {
        "reflector": {"diameter_wl": 160, "f_over_d": 0.8, "clearance_over_d": 0.083},
        "array": {"spacing_wl": 0.8},
        "coverage": {"beams_deg": [[0, 0]]},
        "cluster": {"size": 16},
    }
    return Study.from_dict({**tables, "sweep": sweep})


def drive(points: int, folder: Path) -> tuple[float, float, int]:
    """The sweep's wall time, and the processor time and peak bytes of the driver and scheduler."""
    study = study_of(points)
    names = study.figure_names

    def trivial(point):
        # Different in every place, or the store would compress to nothing.
        value = point["f_over_d"] / point["spacing_wl"] / point["tilt_deg"]
        return {name: value / place for place, name in enumerate(names, start=1)}

    with local_client(2) as client, Pool(lambda: Cluster(client), trivial) as pool:
        start, used = time.perf_counter(), time.process_time()
        store = study_store(study, folder, save_record(study, folder, None))
        run_sweep(store, study.grid, pool, progress=False)
        seconds, used = time.perf_counter() - start, time.process_time() - used
    return seconds, used, 1024 * resource.getrusage(resource.RUSAGE_SELF).ru_maxrss


def status_seconds(folder: Path, points: int) -> float:
    start = time.perf_counter()
    printed = subprocess.check_output(
        [sys.executable, "-m", "focalis.app", "status", folder, "--json"]
    )
    assert json.loads(printed)["done"] == points
    return time.perf_counter() - start


def main() -> None:
    print("   Points  Seconds  Driver's memory   Number of files  Store MB  Status s")
    times = []
    for points in (100_000, 1_000_000):
        with (
            tempfile.TemporaryDirectory() as name,
            ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as fresh,
        ):
            folder = Path(name)
            seconds, used, memory = fresh.submit(drive, points, folder).result()
            sizes = [path.stat().st_size for path in folder.rglob("*") if path.is_file()]
            print(
                f"{points:9,}  {seconds:7.1f}  {memory / 1e9:12.2f} GB  {len(sizes):16,}"
                f"  {sum(sizes) / 1e6:8.0f}  {status_seconds(folder, points):8.1f}"
            )
        times.append(seconds)
    print(f"Ten times the grid costs {times[1] / times[0]:.1f} times the time (at most 12).")
    rate = points / used
    print(
        f"One core of the driver handles {rate:,.0f} points a second: "
        f"as many as {rate * DESIGN_S:,.0f} workers make at {1000 * DESIGN_S:.0f} ms a design."
    )


if __name__ == "__main__":
    main()
