"""The exceptions and warnings of focalis."""

import re
from collections.abc import Iterator
from contextlib import contextmanager


class InputError(ValueError):
    """The input is wrong or impossible. The message names the cause and how to correct it."""


class TooLarge(InputError):
    """The input is past a stated size limit."""


class PoseError(InputError):
    """The array cannot form the beams at this tilt and standoff."""


class WorkFailed(RuntimeError):
    """The input is valid, but the work could not be finished."""


class LimitsNotMet(WorkFailed):
    """No excitations meet the limits. The message names the limit and the best value reached."""

    @staticmethod
    def miss_text(miss_db: float) -> str:
        return f"{miss_db:.2f} dB past the limit"

    @staticmethod
    def miss_db(message: str) -> float | None:
        """How near the best attempt came, if the message says so. Results keep only the message."""
        found = re.search(r"(\d+\.\d+) dB past the limit", message)
        return float(found[1]) if found else None


class NotEnoughMemory(MemoryError):
    """The work was not begun, since it would not fit here. It may well fit on another machine."""


class FocalisWarning(UserWarning):
    """A result rests on an assumption, or lies outside the model's range."""


@contextmanager
def prefixed_errors(place: str) -> Iterator[None]:
    """Start any input error's message with `place`."""
    try:
        yield
    except InputError as error:
        raise type(error)(f"{place}: {error}") from None
