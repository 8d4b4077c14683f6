"""One design from its keys to its figures of merit."""

import warnings
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from ..kernels.arrays import Real
from ..kernels.errors import FocalisWarning
from ..kernels.pencil import Ranking, rank_elements
from ..kernels.threads import one_thread
from .design import Design
from .payload.shaping import form_beams
from .performance import Performance
from .study import Study
from .verification import cautions

SIZE_CLASSES = (16, 40, 100)
"""Clusters are ranked to the next of these sizes. Sizes in a class then share one solution, and a
design's numbers do not depend on which other sizes were swept with it."""

SPARES_PER_MEMBER = 4

Rankings = dict[tuple[Any, ...], Ranking]


def _ranking(design: Design, known: Rankings) -> Ranking:
    """The design's ranking, from `known` if a design of the same geometry left it there."""
    size = next((s for s in SIZE_CLASSES if s >= design.cluster_size), design.cluster_size)
    depth = size * SPARES_PER_MEMBER if design.settings.cluster.min_efficiency else size
    keys = design.settings
    geometry = (keys.frequency_ghz, keys.reflector, keys.array, keys.coverage)
    if any(key[0] != geometry for key in known):
        known.clear()
    if (geometry, size, depth) not in known:
        known[geometry, size, depth] = rank_elements(design.antenna, design.beams, size, depth)
    return known[geometry, size, depth]


def evaluate_design(design: Design, known: Rankings | None = None) -> Performance:
    ranking = _ranking(design, {} if known is None else known)
    return Performance(design, form_beams(design, ranking))


def evaluate(study: Study, **values: float) -> Performance:
    """The study's one design, with any parameters changed: `evaluate(study, f_over_d=1.0)`."""
    performance = evaluate_design((study.with_values(**values) if values else study).design)
    for caution in cautions(performance):
        warnings.warn(caution, FocalisWarning, stacklevel=2)
    return performance


def eta_by_cluster_size(study: Study, direction_deg: tuple[float, float], most: int = 80) -> Real:
    """η of the beam at (α, β) with conjugate weights, for clusters of 1 to `most` elements."""
    return rank_elements(study.design.antenna, np.radians([direction_deg]), most).eta_by_size[0]


@dataclass(eq=False)
class Measure:
    """The function that workers run: parameters in, `study.figure_names` out.

    A figure that does not apply is NaN. An impossible design raises InputError, and an infeasible
    one LimitsNotMet. Calls in a row that differ only in `[cluster]`, `[limits]` or `[link]` keys
    share their physical optics.
    """

    study: Study
    _known: Rankings = field(default_factory=dict, init=False, repr=False)

    def __call__(self, values: Mapping[str, float]) -> dict[str, float]:
        with one_thread():
            performance = evaluate_design(self.study.with_values(**values).design, self._known)
            figures = {name: getattr(performance, name) for name in self.study.figure_names}
        return {name: np.nan if value is None else float(value) for name, value in figures.items()}
