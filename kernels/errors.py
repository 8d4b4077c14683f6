"""The error that only the kernels raise. Warning filters name the others by this module too."""

from ..common.errors import FocalisWarning, InputError, LimitsNotMet, WorkFailed

__all__ = ["FocalisWarning", "InputError", "LimitsNotMet", "PoseError", "WorkFailed"]


class PoseError(InputError):
    """The array cannot form the beams at this tilt and standoff."""
