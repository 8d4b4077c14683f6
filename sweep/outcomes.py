"""The result of evaluating one point."""

import errno
import math
from collections.abc import Callable, Mapping
from enum import IntEnum
from typing import NamedTuple

from ..common.errors import InputError, LimitsNotMet
from .memory import is_out_of_memory

Point = Mapping[str, float]
Function = Callable[[Point], Mapping[str, float]]

DISK_FULL = (errno.ENOSPC, errno.EDQUOT, errno.EFBIG)
MAX_REASON_LENGTH = 500
OUT_OF_MEMORY = (
    "its worker had too little memory, which is no verdict on the design: use fewer or larger "
    "workers, and add --retry-failed"
)


class State(IntEnum):
    """What became of a point. Stores hold these numbers, so they never change."""

    PENDING = 0
    DONE = 1
    FAILED = 2
    """The function raised an unexpected error, or killed its worker."""
    IMPOSSIBLE = 3
    """The point describes nothing that could exist."""
    INFEASIBLE = 4
    """The point is possible, but cannot meet what is asked of it."""


FAILURES = (State.FAILED, State.IMPOSSIBLE, State.INFEASIBLE)


class Outcome(NamedTuple):
    """A point's result. Unless the state is DONE, `values` is empty and `reason` says why."""

    state: State
    values: Mapping[str, float]
    reason: str = ""
    miss_db: float = math.inf
    """How far an infeasible point stayed from its limits; infinite if that is not known."""


def is_disk_full(error: object) -> bool:
    return isinstance(error, OSError) and error.errno in DISK_FULL


def attempt(function: Function, point: Point) -> Outcome:
    """Call the function, and turn any error but a full disk into an outcome."""
    try:
        return Outcome(State.DONE, function(point))
    except Exception as error:
        if is_disk_full(error):
            raise  # no fault of the point, which must stay pending
        state, reason, miss_db = State.FAILED, f"{type(error).__name__}: {error}", math.inf
        if is_out_of_memory(error):
            reason = f"{OUT_OF_MEMORY} ({error})" if str(error) else OUT_OF_MEMORY
        elif isinstance(error, InputError):
            state, reason = State.IMPOSSIBLE, str(error)
        elif isinstance(error, LimitsNotMet):
            state, reason, miss_db = State.INFEASIBLE, str(error), float(error.miss_db)
        return Outcome(state, {}, reason[:MAX_REASON_LENGTH], miss_db)
