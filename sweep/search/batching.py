"""How many trials a search keeps under way, and how many make a task.

A trial that is chosen early knows less, so both are as small as will keep the workers busy.
"""

import math
from typing import NamedTuple

MIN_TASK_S = 0.02
"""Quicker designs share a task, which costs the driver some milliseconds."""
MAX_TASKS_PER_S = 500
MAX_BATCH = 128
TURNAROUND_S = 0.2
"""The time allowed from a task's end until its successor reaches a worker."""
UNKNOWN_SHARE = 1 / 8
"""Batches grow with the search, so that the trials under way stay this share of those finished."""


class Batching(NamedTuple):
    batch: int
    """The number of trials in a task."""
    ahead: int
    """The number of trials under way."""

    @classmethod
    def of(cls, slots: int, design_s: float | None, finished: int) -> "Batching":
        design_s = design_s or math.inf
        wanted = min(max(MIN_TASK_S, slots / MAX_TASKS_PER_S) / design_s, MAX_BATCH)
        share_in_transit = TURNAROUND_S / (max(wanted, 1) * design_s)
        tasks = slots + min(max(math.ceil(slots * share_in_transit), 2), slots)
        batch = max(int(min(wanted, UNKNOWN_SHARE * finished / tasks)), 1)
        return cls(batch, batch * tasks)
