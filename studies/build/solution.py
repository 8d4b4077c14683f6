"""What synthesis gives and assessment judges: hardware, a service, and the beams that serve it."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from ...kernels.antenna import Antenna
from ...kernels.po.cluster_fields import Group, group_beams, member_partials
from ...kernels.po.clusters import Clusters
from ...kernels.po.mesh import Mesh, mesh_for_clusters
from ...kernels.tuned import TunedModel
from ...kernels.types import Complex, Index
from .hardware import Hardware
from .scenario import Scenario
from .service import Service
from .zones import Zones


@dataclass(frozen=True, eq=False)
class Solution:
    """The hardware's array holds only the elements that the `clusters` use."""

    zones: Zones
    """The hardware and the service, with any tables of fields that the optimiser has solved."""
    clusters: Clusters
    uncapped: "Solution | None" = None
    """The same clusters designed with no limit on a channel's power, if there is one."""

    @classmethod
    def of(cls, hardware: Hardware, service: Service, clusters: Clusters) -> "Solution":
        zones = Zones(hardware.with_antenna(clusters.antenna), service, clusters.members)
        return cls(zones, clusters)

    @classmethod
    def weighted(
        cls, hardware: Hardware, service: Service, members: Index, weights: Complex
    ) -> "Solution":
        """Beams of known `members` (b, n) of the hardware's array, and known `weights`."""
        plan, unsolved = service.plan, np.zeros_like(weights)
        clusters = Clusters(
            hardware.antenna, plan.beams, members, weights, unsolved, plan.orthogonal
        )
        zones = Zones(hardware, service, members)
        return cls(zones, clusters)._solved(zones)

    @classmethod
    def of_one_beam(cls, hardware: Hardware, service: Service, weights: Complex) -> "Solution":
        """The beam of all of the hardware's elements, with `weights` (elements,)."""
        return cls.weighted(hardware, service, np.arange(len(weights))[None], weights[None])

    @property
    def hardware(self) -> Hardware:
        return self.zones.hardware

    @property
    def service(self) -> Service:
        return self.zones.service

    @property
    def antenna(self) -> Antenna:
        return self.clusters.antenna

    def with_weights(self, weights: Complex) -> "Solution":
        return replace(self, clusters=replace(self.clusters, weights=weights))

    def with_only(self, beams: Index) -> "Solution":
        """Only these beams, on the same array."""
        return self.of(self.hardware, self.service.with_only(beams), self.clusters.subset(beams))

    @cached_property
    def _groups(self) -> list[Group]:
        return group_beams(self.clusters)

    def _solved(self, zones: Zones, mesh: Mesh | None = None, direct: bool = False) -> "Solution":
        """With the members' fields in their beams' directions, on the antenna of `zones`."""
        antenna, clusters = zones.antenna, self.clusters
        if direct or self.service.kind == "contour":
            if mesh is None:
                mesh = mesh_for_clusters(antenna, clusters.members, clusters.beams[:, None])
            else:
                points, normals = antenna.dish.surface(*mesh.points.T[:2])
                mesh = replace(mesh, points=points, normals=normals)
            partials = member_partials(TunedModel(antenna, mesh), self._groups)
        else:  # the figures of the cells need these tables anyway
            partials = zones.partials_at_aims()
        return replace(
            self, clusters=replace(clusters, antenna=antenna, partials=partials), zones=zones
        )

    def under(self, scenario: Scenario, mesh: Mesh | None = None) -> "Solution":
        """The same clusters and weights in `scenario`. Many scenarios may share one `mesh`."""
        zones = self.zones.under(scenario)
        there = self if zones is self.zones else self._solved(zones, mesh, scenario.moves_hardware)
        factors = scenario.factors
        return there if factors is None else there.with_weights(self.clusters.weights * factors)
