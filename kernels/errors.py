"""What can go wrong, by what the user should do about it."""

from collections.abc import Iterator
from contextlib import contextmanager


class InputError(ValueError):
    """The input is wrong or impossible. The message names the cause and the cure."""


class TooLarge(InputError):
    """The input is past a stated size limit."""


class PoseError(InputError):
    """The array cannot form the beams where it stands."""


class WorkFailed(RuntimeError):
    """The input was sound, yet the work could not be finished."""


class LimitsNotMet(WorkFailed):
    """No weights hold the limits. The message says which binds and how near the best came."""


class FocalisWarning(UserWarning):
    """A result rests on an assumption, or lies outside the model's range."""


@contextmanager
def prefixed_errors(place: str) -> Iterator[None]:
    """Start any input error's message with `place`."""
    try:
        yield
    except InputError as error:
        raise type(error)(f"{place}: {error}") from None
