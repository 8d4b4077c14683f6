"""Fields of clusters that are already chosen, where only each beam's own members matter."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from ...common.progress import counted
from ..bisection import bisect
from ..types import Complex, Index, Real
from .clusters import Clusters
from .field_model import CO, FieldModel

GROUP_BEAMS = 48
GROUP_BEAMWIDTHS = 8

SHARED_CURRENTS = 8_000_000
"""The maximum element-node pairs whose currents all groups share."""


@dataclass(frozen=True, eq=False)
class Group:
    """Neighbouring `beams`, the `elements` they use, and their members' `places` among those."""

    beams: Index
    directions: Real
    elements: Index
    places: Index
    orthogonal: bool
    """Whether these beams are fed in the other polarisation."""

    def spread(self, weights: Complex) -> Complex:
        """All beams' weights (b, n) as this group's matrix (beams, elements)."""
        matrix = np.zeros((len(self.beams), len(self.elements)), np.complex64)
        np.add.at(matrix, (np.arange(len(matrix))[:, None], self.places), weights[self.beams])
        return matrix


def group_beams(clusters: Clusters) -> list[Group]:
    """Groups of beams that are few and close, so that they share most of their elements."""
    widest = GROUP_BEAMWIDTHS / clusters.antenna.dish.largest_extent
    directions = clusters.beams

    def is_small(beams: Index, width: float, height: float) -> bool:
        return len(beams) <= GROUP_BEAMS and max(width, height) <= widest

    groups = []
    for orthogonal in np.unique(clusters.is_orthogonal).tolist():
        alike = np.flatnonzero(clusters.is_orthogonal == orthogonal)
        for part in bisect(directions[alike], directions[alike], is_small):
            beams = alike[part]
            elements, places = np.unique(clusters.members[beams], return_inverse=True)
            groups.append(Group(beams, directions[beams], elements, places, orthogonal))
    return groups


def _group_partials(model: FieldModel, groups: list[Group]) -> Iterator[tuple[Index, Complex]]:
    every = model.all_elements
    fits = not any(model.antenna.effects) and len(every) * len(model.mesh) <= SHARED_CURRENTS
    currents = model.currents(every) if fits else None
    for group in counted(groups):
        if currents is None:
            fields = model.partials(group.elements, group.directions, CO)
        else:
            fields = model.radiate(currents[group.elements], group.directions, CO)
        yield group.beams, np.take_along_axis(fields[0], group.places, axis=1)


def member_partials(model: FieldModel, groups: list[Group]) -> Complex:
    """The members' co-polar fields (b, n), each beam's in its own direction and polarisation."""
    count = sum(len(group.beams) for group in groups)
    partials = np.empty((count, groups[0].places.shape[1]), dtype=complex)
    for orthogonal in {group.orthogonal for group in groups}:
        fed = replace(model, antenna=model.antenna.orthogonal) if orthogonal else model
        alike = [group for group in groups if group.orthogonal == orthogonal]
        for beams, fields in _group_partials(fed, alike):
            partials[beams] = fields
    return partials
