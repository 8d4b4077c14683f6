"""Monte Carlo trials of hardware with errors, driven by the nominal excitations."""

from collections.abc import Collection
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from ..antenna import Antenna
from ..po.cluster_fields import Group, group_beams, member_partials
from ..po.clusters import Clusters
from ..po.mesh import Mesh, antenna_mesh, mesh_for_clusters
from ..tuned import TunedModel
from ..types import WAVENUMBER, Complex, Real, from_decibels
from .imperfections import CAUSES, Imperfections

GEOMETRIC_CAUSES = ("surface", "misalignment")

FINEST_TURNING = 120.0
"""Sets the finest mesh, of about 2,500 nodes. Finer roughness is sampled but not resolved: the
mean field is still exact, and the spread is overestimated by less than one part in 2,500."""


@dataclass(frozen=True, eq=False)
class Trials:
    """`count` antennas built to one design. Each cause of each trial has its own random stream."""

    clusters: Clusters
    errors: Imperfections
    count: int
    seed: int

    def _random(self, cause: str, trial: int) -> np.random.Generator:
        return np.random.default_rng([self.seed, list(CAUSES).index(cause), trial])

    def antenna(self, trial: int, causes: Collection[str]) -> Antenna:
        """One trial's dish and pose, with the errors of `causes`."""
        antenna = self.clusters.antenna
        if "surface" in causes:
            dish = self.errors.roughened(antenna.dish, self._random("surface", trial))
            antenna = replace(antenna, dish=dish)
        if "misalignment" in causes:
            pose = self.errors.misaligned(antenna.pose, self._random("misalignment", trial))
            antenna = replace(antenna, pose=pose)
        return antenna

    @cached_property
    def _groups(self) -> list[Group]:
        return group_beams(self.clusters)

    @cached_property
    def _mesh(self) -> Mesh:
        """One mesh for all trials, fine enough for the worst pose and for the roughness."""
        clusters, errors, dish = self.clusters, self.errors, self.clusters.antenna.dish
        built = [self.antenna(trial, ["misalignment"]) for trial in range(self.count)]
        rim = np.abs(clusters.antenna.sites).max() * np.array([[1, 1], [1, -1], [-1, 1], [-1, -1]])
        nominal = clusters.antenna.pose.place(rim)
        farthest = max(built, key=lambda one: np.linalg.norm(one.pose.place(rim) - nominal))
        meshes = [
            mesh_for_clusters(antenna, clusters.members, clusters.beams[:, None], refine=1.1)
            for antenna in (clusters.antenna, farthest)
        ]
        if errors.surface_rms:
            # Past a radian of phase, the field decorrelates faster than the surface.
            length = errors.surface_correlation / max(1, 2 * WAVENUMBER * errors.surface_rms)
            meshes.append(
                antenna_mesh(farthest, min(6 * dish.mesh_radius / length, FINEST_TURNING))
            )
        return max(meshes, key=len)

    def _solve(self, antenna: Antenna) -> Complex:
        x, y, _ = self._mesh.points.T
        points, normals = antenna.dish.surface(x, y)
        mesh = replace(self._mesh, points=points, normals=normals)
        return member_partials(TunedModel(antenna, mesh), self._groups)

    @cached_property
    def perfect(self) -> Complex:
        """The nominal element fields on the trials' mesh, so that zero error gives zero loss."""
        moved = set(GEOMETRIC_CAUSES) & set(self.errors.causes)
        return self._solve(self.clusters.antenna) if moved else self.clusters.partials

    def _relative_gain(self, partials: Complex, factors: Complex | float) -> tuple[Real, Real]:
        """Each beam's gain, and its EIRP at constant drive level, relative to nominal."""
        nominal = self.clusters.weights
        weights = nominal * factors
        eirp = np.abs(np.sum(weights * partials, 1) / np.sum(nominal * self.perfect, 1)) ** 2
        return eirp / np.maximum(np.sum(np.abs(weights) ** 2, axis=1), 1e-300), eirp

    def run(self, trial: int) -> dict[str, Real]:
        """Gain (b,) relative to nominal: for each cause alone, "total" and "total_eirp"."""
        clusters, causes = self.clusters, self.errors.causes
        circuit = float(from_decibels(-self.errors.circuit_loss_db))
        kept, partials = {}, self.perfect
        factors = np.ones_like(clusters.weights)
        for cause in causes:
            if cause in GEOMETRIC_CAUSES:
                partials = self._solve(self.antenna(trial, [cause]))
                kept[cause] = self._relative_gain(partials, 1.0)[0]
            elif cause == "circuit":
                kept[cause] = np.full(len(factors), circuit)
            else:
                random = self._random(cause, trial)
                own = self.errors.channel_factors(cause, clusters.weights, clusters.members, random)
                kept[cause], factors = self._relative_gain(self.perfect, own)[0], factors * own
        if set(GEOMETRIC_CAUSES) <= set(causes):
            partials = self._solve(self.antenna(trial, causes))
        gain, eirp = self._relative_gain(partials, factors)
        return kept | {"total": circuit * gain, "total_eirp": circuit * eirp}
