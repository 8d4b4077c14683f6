"""Whether work fits this machine's memory. This is asked just before it starts.

Unlike the size limits this depends on the machine, so loading a study or a run never asks.
"""

import os
from collections import Counter
from collections.abc import Collection, Iterable
from itertools import chain
from math import ceil
from typing import NamedTuple

from ...common.errors import InputError, NotEnoughMemory
from ...common.threads import thread_count
from ...sweep.memory import Room, free_memory
from ..build.design import Design
from ..own_figures.definition import built_in_work
from ..selection import reported_figures
from . import memory_model
from .memory_model import Usage
from .problem_size import ProblemSize

FEW_MEMBERS = 100_000
"""Conjugate beams with fewer members in all take about a second, and are not worth an estimate."""
OPTIMIZING_FACTOR = 5

MARGIN = 1.15
COMPILED_CODE_BYTES = 60e6
SMALL_BYTES = 500e6
"""A smaller estimate is mostly allowances, and the work is simply tried."""
OVERRIDE = "FOCALIS_MEMORY_GB"


class Total(NamedTuple):
    bytes: float
    threads: int
    largest: Usage
    """A part of the step that takes the most memory."""


def total(usages: Iterable[Usage], threads: int) -> Total:
    parts = list(usages)
    busy = [min(threads, max(ceil(part.pieces), 1)) for part in parts]
    passing = [part.passing + n * part.in_thread for part, n in zip(parts, busy, strict=True)]
    peak = sum(part.kept for part in parts) + max(passing)
    steps: Counter[str] = Counter()
    for part in parts:
        steps[part.step] += int(part.kept)
    sizes = [steps[part.step] + part.kept + more for part, more in zip(parts, passing, strict=True)]
    largest = parts[sizes.index(max(sizes))]
    return Total(MARGIN * peak + COMPILED_CODE_BYTES, max(busy), largest)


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


def design_usage(design: Design, figures: Collection[str] = ()) -> list[Usage]:
    size = ProblemSize(design)
    usages = [*memory_model.of_beams(size), *memory_model.of_figures(size, figures)]
    for other in design.scenarios.values():
        work = built_in_work(other.settings, reported_figures(other.settings))
        usages += design_usage(other, work)
    return usages


def check_memory(design: Design, *usages: Iterable[Usage]) -> None:
    """Refuse work that would not fit in memory."""
    needed = total(chain(*usages), thread_count())
    if needed.bytes > SMALL_BYTES:
        refuse_past(stated_room() or free_memory(needed.threads), design, needed)


def check_listing_memory(
    design: Design, figures: Collection[str], as_json: bool, verified: bool
) -> None:
    """Refuse a design if all that `focalis design` does with it would not fit."""
    size = ProblemSize(design)
    usages = [*design_usage(design, figures), *memory_model.of_listing(size, as_json)]
    for other in design.scenarios.values():
        usages += memory_model.of_listing(ProblemSize(other), as_json)
    if verified:
        usages += memory_model.of_verification(size)
    if design.settings.reflector.surface:  # it is compared with the ideal dish
        usages += memory_model.of_beams(size)
    check_memory(design, usages)


def check_design_memory(design: Design, figures: Collection[str] = ()) -> None:
    """Refuse a design whose beams and `figures` would not fit."""
    members = len(design.beams) * design.cluster_size
    if (
        design.shaping
        or design.scenarios
        or members * (OPTIMIZING_FACTOR if design.brief.optimizes else 1) > FEW_MEMBERS
    ):
        check_memory(design, design_usage(design, figures))
