"""What can go wrong with a sweep as a whole. A point that fails is an outcome, not an error."""


class Refused(ValueError):
    """The request is wrong, and nothing was done. The message names the cause and the cure."""


class Stopped(RuntimeError):
    """The work could not go on. What was finished is kept."""
