"""A pool that evaluates a study's designs."""

from collections.abc import Callable
from typing import Any

from ...common.errors import InputError, LimitsNotMet
from ...studies.build.design import Design
from ...studies.checks.memory import (
    SMALL_BYTES,
    Total,
    design_costs,
    refuse_past,
    stated_room,
    total,
)
from ...studies.evaluation import Measure
from ...studies.study import Study
from ..clusters.cluster import Cluster
from ..clusters.config import ClusterConfig
from ..clusters.pool import Pool
from ..function.study import FunctionStudy
from ..memory import Room, free_memory
from ..outcomes import State

VERDICTS = {InputError: State.IMPOSSIBLE, LimitsNotMet: State.INFEASIBLE}


def design_pool(study: Study, start: Callable[[], Cluster]) -> Pool:
    """Points are parameters by name, and an outcome's values are `study.figure_names`."""
    return Pool(start, study if isinstance(study, FunctionStudy) else Measure(study), VERDICTS)


def _smallest_design(study: Study) -> tuple[Design, Total] | None:
    """Each varied key in turn goes to the end of its range, or the choice, that needs least."""

    def need(values: dict[str, Any]) -> tuple[Design, Total]:
        design = study.with_values(**study.varied.unlabelled(values)).design
        return design, total(design_costs(design, study.figure_names), threads=1)

    chosen = {name: ends[0] for name, ends in study.varied.extremes.items()}
    try:
        least = need(chosen)
        for name, ends in study.varied.extremes.items():
            for other in [chosen | {name: value} for value in ends[1:]]:
                if (
                    least[1].bytes > SMALL_BYTES
                    and (theirs := need(other))[1].bytes < least[1].bytes
                ):
                    chosen, least = other, theirs
    except InputError:  # an impossible corner says nothing of the rest
        return None
    return least


def if_any_fits(
    study: Study, config: ClusterConfig, start: Callable[[], Cluster]
) -> Callable[[], Cluster]:
    """`start`, unless no design would fit a worker. A finished run starts no cluster."""

    def checked() -> Cluster:
        if config.kind != "mpi" and (smallest := _smallest_design(study)):
            stated = Room(config.memory_per_core_gb * 2**30, "in a worker (memory_per_core_gb)")
            room = stated_room() or (free_memory() if config.kind == "laptop" else stated)
            refuse_past(room, *smallest, "even the smallest design")
        return start()

    return checked if study.has_antenna else start
