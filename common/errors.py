"""The exceptions and warnings of focalis."""

import difflib
import math
from collections.abc import Iterable, Iterator
from contextlib import contextmanager


class InputError(ValueError):
    """The input is wrong or impossible. The message names the cause and how to correct it."""


class TooLarge(InputError):
    """The input is past a stated size limit."""


class WorkFailed(RuntimeError):
    """The input is valid, but the work could not be finished."""


class LimitsNotMet(WorkFailed):
    """No excitations meet the limits. The message names the limit and the best value reached."""

    def __init__(self, message: str = "", miss_db: float = math.inf, key: str = "") -> None:
        super().__init__(message)
        self.key = key
        """That of the limit, if one is to blame."""
        self.miss_db = miss_db
        """How far past its limit the best attempt stayed; infinite if that is not known."""

    def detached(self) -> "LimitsNotMet":
        """A copy with no traceback. Once Dask is loaded, `copy.copy` keeps that."""
        return LimitsNotMet(str(self), self.miss_db, self.key)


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


def suggestion(wrong: str, known: Iterable[str]) -> str:
    """The end of a message about an unknown name: the nearest known names, or else all."""
    known = sorted(set(known))
    by_stem = [name for name in known if name.startswith(f"{wrong.lower()}_")]
    if close := by_stem or difflib.get_close_matches(wrong.lower(), known, n=1):
        return f"did you mean {' or '.join(close[:3][::-1])}?"
    return f"choose from {', '.join(known)}"
