"""How the benchmarks take times."""

import itertools
import time
from collections.abc import Callable

from focalis.studies import Study, evaluate
from focalis.studies.schema.parameters import parameter

Work = Callable[[], object]
_calls = itertools.count()


def design(study: Study, nudged: str = "spacing_wl", **values: float) -> Work:
    """From the study's keys to its figures. One key changes slightly, so no table is reused."""
    start = parameter(nudged).value_in(study.settings)

    def work() -> None:
        performance = evaluate(study, **{nudged: start + 1e-9 * next(_calls)}, **values)
        for name in study.figure_names:
            getattr(performance, name)

    return work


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
