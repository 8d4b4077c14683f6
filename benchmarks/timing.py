"""How the benchmarks take times."""

import time
from collections.abc import Callable

Work = Callable[[], object]


def _seconds(work: Work) -> float:
    start = time.perf_counter()
    work()
    return time.perf_counter() - start


def best_time(work: Work, repeats: int) -> float:
    """The least wall time in seconds, after one call that compiles and fills caches."""
    work()
    return min(_seconds(work) for _ in range(repeats))


def best_times_in_turn(first: Work, second: Work, rounds: int) -> tuple[float, float]:
    """`best_time` of two, taken in turn so that a busy host slows both alike."""
    firsts, seconds = zip(
        *[(_seconds(first), _seconds(second)) for _ in range(rounds + 1)], strict=True
    )
    return min(firsts[1:]), min(seconds[1:])
