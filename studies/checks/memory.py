"""Whether work fits this machine, and how long it will take. Asked just before it starts.

Unlike the size limits this depends on the machine, so loading a study or a run never asks.
"""

import os
from collections import Counter
from collections.abc import Collection, Iterable
from math import ceil
from typing import NamedTuple

from ...common.errors import InputError, NotEnoughMemory
from ...common.progress import expect
from ...common.threads import thread_count
from ...sweep.memory import Room, free_memory
from ..build.design import Design
from ..synthesis.problem import is_optimized
from . import memory_model as cost
from .memory_model import Cost
from .problem_size import Counts

FEW_MEMBERS = 100_000
"""Conjugate beams with fewer members in all take about a second, and are not worth an estimate."""
OPTIMIZING_FACTOR = 5

MARGIN = 1.15
COMPILED_CODE_BYTES = 60e6
SMALL_BYTES = 500e6
"""A smaller estimate is mostly allowances, and the work is simply tried."""
OVERRIDE = "FOCALIS_MEMORY_GB"


class Total(NamedTuple):
    core_seconds: float
    seconds: float
    bytes: float
    threads: int
    largest: Cost
    """A part of the step that takes the most memory."""


def total(costs: Iterable[Cost], threads: int) -> Total:
    parts = list(costs)
    busy = [min(threads, max(ceil(part.pieces), 1)) for part in parts]
    passing = [part.passing + n * part.in_thread for part, n in zip(parts, busy, strict=True)]
    peak = sum(part.kept for part in parts) + max(passing)
    steps: Counter[str] = Counter()
    for part in parts:
        steps[part.step] += int(part.kept)
    sizes = [steps[part.step] + part.kept + own for part, own in zip(parts, passing, strict=True)]
    return Total(
        sum(part.seconds for part in parts),
        sum(part.seconds / n for part, n in zip(parts, busy, strict=True)),
        MARGIN * peak + COMPILED_CODE_BYTES,
        max(busy),
        parts[sizes.index(max(sizes))],
    )


def stated_room() -> Room | None:
    if not (text := os.environ.get(OVERRIDE)):
        return None
    if not text.replace(".", "", 1).isdecimal():
        raise InputError(f"{OVERRIDE} must be a number of gigabytes, such as 16, not {text!r}")
    return Room(1e9 * float(text), f"by {OVERRIDE}")


def _gigabytes(size: float) -> str:
    return f"{float(f'{size / 1e9:.2g}'):,g} GB"


def refuse_past(room: Room, design: Design, needed: Total, what: str = "this") -> None:
    if needed.bytes > max(room.bytes, SMALL_BYTES):
        raise NotEnoughMemory(
            f"{what} needs about {_gigabytes(needed.bytes)} of memory, but "
            f"{_gigabytes(room.bytes)} is free {room.where}. Most is for {needed.largest.step}, "
            f"with {len(design.beams):,} beams of {design.cluster_size:,} elements: it is set by "
            f"{needed.largest.keys}"
        )


def design_costs(design: Design, figures: Collection[str] = ()) -> list[Cost]:
    counts = Counts(design)
    return [*cost.of_beams(counts), *cost.of_figures(counts, figures)]


def afford(design: Design, *costs: Iterable[Cost]) -> None:
    """Refuse work that would not fit in memory, and tell the watcher how long it will take."""
    threads = thread_count()
    needed = total((part for own in costs for part in own), threads)
    if needed.bytes > SMALL_BYTES:
        refuse_past(stated_room() or free_memory(needed.threads), design, needed)
    expect(needed.seconds * needed.threads, needed.threads)


def afford_listing(design: Design, figures: Collection[str], as_json: bool, verified: bool) -> None:
    """All that `focalis design` does."""
    counts = Counts(design)
    costs = [*cost.of_beams(counts), *cost.of_figures(counts, figures)]
    costs += cost.of_listing(counts, as_json)
    if verified:
        costs += cost.of_verification(counts)
    if design.settings.reflector.surface:  # it is compared with the ideal dish
        costs += cost.of_beams(counts)
    afford(design, costs)


def afford_design(design: Design, figures: Collection[str] = ()) -> None:
    """Its beams and `figures`."""
    members = len(design.beams) * design.cluster_size
    if (
        members * (OPTIMIZING_FACTOR if is_optimized(design) else 1) > FEW_MEMBERS
        or design.settings.shaping
    ):
        afford(design, design_costs(design, figures))
