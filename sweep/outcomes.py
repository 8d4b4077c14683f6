"""The result of evaluating one point."""

from collections.abc import Callable, Mapping
from enum import IntEnum
from typing import NamedTuple

from .errors import is_disk_full
from .memory import is_out_of_memory

Point = Mapping[str, float]
Function = Callable[[Point], Mapping[str, float]]

MAX_REASON_LENGTH = 500
OUT_OF_MEMORY = (
    "its worker had too little memory, which is no verdict on the design: use fewer or larger "
    "workers, and add --retry-failed"
)


class State(IntEnum):
    """Stores hold these numbers, so they never change."""

    PENDING = 0
    DONE = 1
    FAILED = 2
    """The function raised an unexpected error, or killed its worker."""
    IMPOSSIBLE = 3
    """The point describes nothing that could exist."""
    INFEASIBLE = 4
    """The point is possible, but cannot meet what is asked of it."""


FAILURES = (State.FAILED, State.IMPOSSIBLE, State.INFEASIBLE)

Verdicts = Mapping[type[Exception], State]
"""The state for each expected type of error. Any other error gives FAILED."""


class Outcome(NamedTuple):
    """`values` is empty, and `reason` says why, unless the state is DONE."""

    state: State
    values: Mapping[str, float]
    reason: str = ""


def attempt(function: Function, point: Point, verdicts: Verdicts) -> Outcome:
    try:
        return Outcome(State.DONE, function(point))
    except Exception as error:
        if is_disk_full(error):
            raise  # no fault of the point, which must stay pending
        if is_out_of_memory(error):
            reason = f"{OUT_OF_MEMORY} ({error})" if str(error) else OUT_OF_MEMORY
            return Outcome(State.FAILED, {}, reason[:MAX_REASON_LENGTH])
        state = next((s for kind, s in verdicts.items() if isinstance(error, kind)), State.FAILED)
        reason = f"{type(error).__name__}: {error}" if state is State.FAILED else str(error)
        return Outcome(state, {}, reason[:MAX_REASON_LENGTH])
