"""How fast the driver chooses and records the trials of a trivial function, and in what memory.

The driver's process holds Dask's scheduler too, so its processor time includes that.
"""

import argparse
import tempfile
import threading
import time
from pathlib import Path

import psutil

from focalis.studies import function_study, run, status
from focalis.sweep.clusters.local import local_client
from focalis.sweep.search.journal import JOURNAL

SEARCH = {name: {"low": 0, "high": 1} for name in "abcde"}
PARTS = 5


def two_bowls(a, b, c, d, e):
    off = (b - 0.3) ** 2 + (c - 0.4) ** 2 + (d - 0.6) ** 2 + (e - 0.7) ** 2
    return a**2 + off, (a - 1) ** 2 + off, a + b


def watch(journal: Path, log: list[tuple[int, float, float, int]], stop: threading.Event) -> None:
    """Logs the journal's lines, the time, the processor time and the memory."""
    lines = offset = 0
    while not stop.wait(0.1):
        if journal.exists():
            with journal.open("rb") as stream:
                stream.seek(offset)
                new = stream.read()
            lines, offset = lines + new.count(b"\n"), offset + len(new)
        log.append(
            (lines, time.monotonic(), time.process_time(), psutil.Process().memory_info().rss)
        )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--trials", type=int, default=50_000)
    trials = parser.parse_args().trials
    optimize = {"trials": trials, "search": SEARCH, "objectives": ["left", "right"]}
    optimize["require"] = {"total": {"max": 1.2}}
    study = function_study(two_bowls, ["left", "right", "total"], optimize=optimize)
    log, stop = [], threading.Event()
    with tempfile.TemporaryDirectory() as folder, local_client(2) as client:
        watcher = threading.Thread(target=watch, args=(Path(folder) / JOURNAL, log, stop))
        watcher.start()
        try:
            start = (0, time.monotonic(), time.process_time())
            run(study, folder, client, progress=False)
            ended = time.monotonic()
            assert status(folder)["trials"]["done"] == trials
            status_s = time.monotonic() - ended
        finally:
            stop.set()
            watcher.join()
    print("Up to trial  trials a second  per second of the driver's processor time")
    marks = [next(row for row in log if row[0] >= trials * n / PARTS) for n in range(1, PARTS + 1)]
    for before, after in zip([start, *marks], marks, strict=False):
        count, seconds, busy = (after[n] - before[n] for n in range(3))
        print(f"{after[0]:11,}  {count / seconds:15,.0f}  {count / busy:10,.0f}")
    print(f"The whole run, with its tables: {trials / (ended - start[1]):,.0f} trials a second.")
    print(
        f"Then `status` took {status_s:.1f} s. Peak memory: {max(r[3] for r in log) / 1e6:.0f} MB."
    )


if __name__ == "__main__":
    main()
