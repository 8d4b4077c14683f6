"""What can go wrong with a sweep as a whole. A point that fails is an outcome, not an error."""

import errno

DISK_FULL = (errno.ENOSPC, errno.EDQUOT, errno.EFBIG)


class Refused(ValueError):
    """The request is wrong, and nothing was done. The message names the cause and the cure."""


class Damaged(Refused):
    """Stored results are not as they were written. The message names the files."""


class Stopped(RuntimeError):
    """The work could not go on. What was finished is kept."""


def is_disk_full(error: object) -> bool:
    return isinstance(error, OSError) and error.errno in DISK_FULL
