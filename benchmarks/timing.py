"""How the benchmarks take times."""

import time
from collections.abc import Callable


def best_time(work: Callable[[], object], repeats: int) -> float:
    """The least wall time in seconds, after one call that compiles and fills caches."""
    work()
    times = []
    for _ in range(repeats):
        start = time.perf_counter()
        work()
        times.append(time.perf_counter() - start)
    return min(times)
