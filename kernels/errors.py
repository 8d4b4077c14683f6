"""What can go wrong, by what the user should do about it."""


class InputError(ValueError):
    """The input is wrong or impossible. The message names the cause and the cure."""


class TooLarge(InputError):
    """The input is past a stated size limit."""


class WorkFailed(RuntimeError):
    """The input was sound, yet the work could not be finished."""


class LimitsNotMet(WorkFailed):
    """No weights hold the limits. The message says which binds and how near the best came."""


class FocalisWarning(UserWarning):
    """A result rests on an assumption, or lies outside the model's range."""
