"""A pool that evaluates a study's designs."""

from collections.abc import Callable

from ...kernels.errors import InputError, LimitsNotMet
from ...sweep.clusters.cluster import Cluster
from ...sweep.outcomes import State
from ...sweep.pool import Pool
from ..evaluation import Measure
from ..study import Study

VERDICTS = {InputError: State.IMPOSSIBLE, LimitsNotMet: State.INFEASIBLE}


def design_pool(study: Study, start: Callable[[], Cluster]) -> Pool:
    """Points are parameters by name, and an outcome's values are `study.figure_names`."""
    return Pool(start, Measure(study), VERDICTS)
