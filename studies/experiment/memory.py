"""Whether any design of a sweep or a search would fit in a worker's memory."""

from collections.abc import Callable
from typing import Any

from ...common.errors import InputError
from ...sweep.experiment import Experiment
from ...sweep.memory import Room
from ..build.design import Design
from ..checks.memory import SMALL_BYTES, Total, design_usage, refuse_past, stated_room, total
from ..own_figures.definition import built_in_work


def check_smallest_fits(study: Experiment, design_of: Callable[..., Design], room: Room) -> None:
    """Refuse a study whose smallest design, which is sought key by key, would not fit."""

    def need(values: dict[str, Any]) -> tuple[Design, Total]:
        design = design_of(**values)
        work = built_in_work(design.settings, study.figure_names)
        return design, total(design_usage(design, work), threads=1)

    chosen = {name: ends[0] for name, ends in study.varied.extremes.items()}
    try:
        least = need(chosen)
        for name, ends in study.varied.extremes.items():
            for other in [chosen | {name: value} for value in ends[1:]]:
                if least[1].bytes > SMALL_BYTES and (new := need(other))[1].bytes < least[1].bytes:
                    chosen, least = other, new
    except InputError:  # an impossible corner says nothing of the rest
        return
    refuse_past(stated_room() or room, *least, "even the smallest design")
