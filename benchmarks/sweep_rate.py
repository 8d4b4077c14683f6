"""A real sweep through Dask and Zarr against bare loops, in one run. Keep the machine idle.

    python benchmarks/sweep_rate.py [SECONDS]

Each design has a geometry of its own, so none shares the physics of another.
"""

import multiprocessing
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
import psutil
from speed import ROW_3  # which also keeps this process and its children to one thread

from focalis.studies import Study, init_example, load_study, run
from focalis.studies.evaluation import Measure
from focalis.sweep.clusters.local import local_client


def swept(study: Study, count: int) -> Study:
    sweep = {"spacing_wl": np.linspace(0.79, 0.81, count)}
    return Study.from_dict({**study.document, "sweep": sweep}, study.files.folder)


def loop_seconds(study: Study, values: tuple[float, ...], together) -> float:
    measure = Measure(study)
    measure({})
    together.wait()
    start = time.perf_counter()
    for value in values:
        measure({"spacing_wl": value})
    return time.perf_counter() - start


def bare_rate(study: Study, loops: int) -> float:
    """Designs a second of warm loops side by side, each in a process of its own."""
    context, values = multiprocessing.get_context("spawn"), study.axes["spacing_wl"]
    with context.Manager() as manager, context.Pool(loops) as pool:
        together = manager.Barrier(loops)
        shares = [(study, values[index::loops], together) for index in range(loops)]
        return len(values) / max(pool.starmap(loop_seconds, shares, chunksize=1))


def sweep_rates(study: Study, workers: int, folder: Path) -> tuple[float, float, float]:
    """Designs a second on warm workers, and with the cluster's start; and a worker's bytes."""
    start = time.perf_counter()
    with local_client(workers) as client:
        run(swept(study, 8 * workers), folder / "warm", client, progress=False)
        client.run(lambda: Measure(study)({}))
        warm = time.perf_counter()
        run(study, folder / "timed", client, progress=False)
        end = time.perf_counter()
        memory = max(child.memory_info().rss for child in psutil.Process().children())
    designs = len(study.axes["spacing_wl"])
    return designs / (end - warm), designs / (end - start), memory


def main(seconds: float = 30) -> None:
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        init_example("demo", folder)
        (folder / "row_3.toml").write_text(ROW_3)
        row_3 = load_study(folder / "row_3.toml")
        rate = bare_rate(swept(row_3, 40), 1)
        print("Workers  Designs  Bare /s  Sweep /s  Sweep / bare  With the start  Worker's memory")
        for workers in (1, 2):
            count = round(seconds * rate * workers)
            study = swept(row_3, count)
            bare = bare_rate(study, workers)
            warm, cold, memory = sweep_rates(study, workers, folder / str(workers))
            print(
                f"{workers:7}  {count:7}  {bare:7.1f}  {warm:8.1f}  {warm / bare:12.0%}"
                f"  {cold / bare:14.0%}  {memory / 1e9:12.2f} GB"
            )


if __name__ == "__main__":
    main(*map(float, sys.argv[1:]))
