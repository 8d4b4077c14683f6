"""The few beams that stand for all of a design's."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ...kernels.po.clusters import Clusters
from ...kernels.types import Real
from ...studies.metrics.performance import Performance

COMPASS = np.array([[1, 0], [-1, 0], [0, 1], [0, -1]])


def direction_text(direction: Real) -> str:
    alpha, beta = np.round(np.degrees(direction), 2) + 0.0
    return f"({alpha:g}°, {beta:g}°)".replace("-", "−")


def outermost_beams(beams: Real, headings: Real = COMPASS) -> list[int]:
    """The beam nearest the middle, then the farthest along each heading (k, 2); each once."""
    offsets = beams - (beams.min(axis=0) + beams.max(axis=0)) / 2
    distance = np.hypot(*offsets.T)
    # The slight pull to the middle picks the central beam of an edge row.
    farthest = (offsets @ headings.T - 0.05 * distance[:, None]).argmax(axis=0)
    return list(dict.fromkeys([int(distance.argmin()), *farthest.tolist()]))


def weakest_beam(performance: Performance) -> int:
    return int(performance.eta.argmin())


def telling_beams(performance: Performance) -> list[int]:
    """The middle beam, the outermost four and the weakest; each once."""
    beams = [*outermost_beams(performance.design.beams), weakest_beam(performance)]
    return list(dict.fromkeys(beams))


def some_beams(performance: Performance, beams: Sequence[int]) -> Performance:
    """The same array and weights, with only these beams."""
    every, kept = performance.clusters, list(beams)
    clusters = Clusters(
        every.antenna,
        every.beams[kept],
        every.members[kept],
        every.weights[kept],
        every.partials[kept],
    )
    return Performance(replace(performance.design, beams=clusters.beams), clusters)
