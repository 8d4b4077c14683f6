"""Fields of clusters that are already chosen, where only each beam's own members matter."""

from dataclasses import dataclass

import numpy as np

from ..arrays import Complex, Index, Real
from ..clusters import Clusters
from ..tuned import Radiator

GROUP_BEAMS = 48
GROUP_BEAMWIDTHS = 8

SHARED_CURRENTS = 8_000_000
"""The most element-node pairs whose currents all groups share."""


@dataclass(frozen=True, eq=False)
class Group:
    """Neighbouring `beams`, the `elements` they use, and their members' `places` among those."""

    beams: Index
    directions: Real
    elements: Index
    places: Index

    def spread(self, weights: Complex) -> Complex:
        """All beams' weights (b, n) as this group's matrix (beams, elements)."""
        matrix = np.zeros((len(self.beams), len(self.elements)), np.complex64)
        np.add.at(matrix, (np.arange(len(matrix))[:, None], self.places), weights[self.beams])
        return matrix


def group_beams(clusters: Clusters) -> list[Group]:
    """Groups of beams that are few and close, so that they share most of their elements."""
    widest = GROUP_BEAMWIDTHS / clusters.antenna.dish.diameter
    pending, groups = [np.arange(len(clusters.beams))], []
    while pending:
        beams = pending.pop()
        directions = clusters.beams[beams]
        extent = np.ptp(directions, axis=0)
        if len(beams) > GROUP_BEAMS or extent.max() > widest:
            pending += np.array_split(beams[directions[:, extent.argmax()].argsort(stable=True)], 2)
        else:
            elements, places = np.unique(clusters.members[beams], return_inverse=True)
            groups.append(Group(beams, directions, elements, places))
    return groups


def member_partials(radiator: Radiator, groups: list[Group]) -> Complex:
    """The members' co-polar fields (b, n), each beam's in its own direction."""
    every = np.arange(len(radiator.antenna.sites))
    fits = len(every) * len(radiator.mesh) <= SHARED_CURRENTS
    currents = radiator.currents(every) if fits else None
    count = sum(len(group.beams) for group in groups)
    partials = np.empty((count, groups[0].places.shape[1]), dtype=complex)
    for group in groups:
        if currents is None:
            fields = radiator.partials(group.directions, group.elements)
        else:
            fields = radiator.radiate(currents[group.elements], group.directions)
        partials[group.beams] = np.take_along_axis(fields, group.places, axis=1)
    return partials
