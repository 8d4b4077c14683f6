"""Antennas built to one design, each with its own random errors: the trials of a Monte Carlo."""

from collections.abc import Collection
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from ...kernels.po.mesh import Mesh, antenna_mesh, mesh_for_clusters
from ...kernels.tolerances.imperfections import CAUSES, GEOMETRIC_CAUSES, Imperfections
from ...kernels.types import WAVENUMBER, Complex, Real, from_decibels
from ..build.scenario import Scenario
from ..build.solution import Solution

DESIGN_BUILDS = 1000
"""The fewest by which weights are designed, if the errors leave the fields as they are."""

FINEST_TURNING = 120.0
"""Sets the finest mesh, of about 2,500 nodes. Finer roughness is sampled but not resolved: the
mean field is still exact, and the spread is overestimated by less than one part in 2,500."""


@dataclass(frozen=True, eq=False)
class Builds:
    """`count` builds of one solution. Each cause of each build has its own random stream."""

    solution: Solution
    errors: Imperfections
    count: int
    seed: int
    series: tuple[int, ...] = ()
    """Tells apart sets of builds with one seed."""

    @classmethod
    def of(cls, solution: Solution) -> "Builds":
        """The study's own builds, by which its figures are judged."""
        tolerances = solution.service.tolerances
        return cls(solution, tolerances.errors, tolerances.keys.trials, tolerances.keys.seed)

    @classmethod
    def for_designing(cls, solution: Solution) -> "Builds":
        """Other builds than the study's own, so that no design is judged on builds that it saw."""
        builds = cls.of(solution)
        least = 0 if builds.errors.moves_hardware else DESIGN_BUILDS
        return replace(builds, count=max(builds.count, least), series=(1,))

    def _random(self, cause: str, build: int) -> np.random.Generator:
        return np.random.default_rng([self.seed, list(CAUSES).index(cause), build, *self.series])

    def geometry(self, build: int, causes: Collection[str]) -> Scenario:
        """One build's surface and pose, with the errors of `causes`."""
        antenna, surface, pose = self.solution.antenna, None, None
        if "surface" in causes:
            surface = self.errors.rough_surface(antenna.dish, self._random("surface", build))
        if "misalignment" in causes:
            pose = self.errors.misaligned(antenna.pose, self._random("misalignment", build))
        return Scenario(surface=surface, pose=pose or antenna.pose)

    def _factors(self, build: int, cause: str) -> Complex:
        clusters, random = self.solution.clusters, self._random(cause, build)
        return self.errors.channel_factors(cause, clusters.weights, clusters.members, random)

    @cached_property
    def _causes(self) -> list[str]:
        return self.errors.causes

    def scenario(self, build: int) -> Scenario:
        """One build with all of its errors."""
        factors = np.ones(self.solution.clusters.weights.shape, np.complex64)
        for cause in self._causes:
            if cause not in (*GEOMETRIC_CAUSES, "circuit"):
                factors *= self._factors(build, cause)
        moves = {*GEOMETRIC_CAUSES} & {*self._causes}
        moved = self.geometry(build, moves) if moves else Scenario()
        return replace(moved, channel_errors=factors, circuit_loss_db=self.errors.circuit_loss_db)

    @cached_property
    def _mesh(self) -> Mesh:
        """One mesh for all builds, fine enough for the worst pose and for the roughness."""
        clusters, errors, dish = self.solution.clusters, self.errors, self.solution.antenna.dish
        poses = (self.geometry(build, ["misalignment"]) for build in range(self.count))
        built = (self.solution.hardware.under(pose).antenna for pose in poses)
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

    @cached_property
    def perfect(self) -> Solution:
        """The nominal fields on the builds' mesh, so that zero error gives zero loss."""
        moved = self.errors.moves_hardware
        return self.solution.under(self.geometry(0, ()), self._mesh) if moved else self.solution

    def _relative_gain(self, built: Solution) -> tuple[Real, Real]:
        """Each beam's gain, and its EIRP at constant drive level, relative to nominal."""
        eirp = built.clusters.gain / self.perfect.clusters.gain
        return eirp / np.maximum(built.hardware.ports.power(built.clusters.weights), 1e-300), eirp

    def gains(self, build: int) -> dict[str, Real]:
        """Gain (b,) relative to nominal: for each cause alone, "total" and "total_eirp"."""
        clusters, causes = self.solution.clusters, self.errors.causes
        circuit = float(from_decibels(-self.errors.circuit_loss_db))
        kept, moved, factors = {}, self.perfect, np.ones_like(clusters.weights)
        for cause in causes:
            if cause in GEOMETRIC_CAUSES:
                moved = self.solution.under(self.geometry(build, [cause]), self._mesh)
                kept[cause] = self._relative_gain(moved)[0]
            elif cause == "circuit":
                kept[cause] = np.full(len(factors), circuit)
            else:
                new = self._factors(build, cause)
                alone = self.perfect.under(Scenario(channel_errors=new))
                kept[cause], factors = self._relative_gain(alone)[0], factors * new
        if set(GEOMETRIC_CAUSES) <= set(causes):
            moved = self.solution.under(self.geometry(build, causes), self._mesh)
        gain, eirp = self._relative_gain(moved.under(Scenario(channel_errors=factors)))
        return kept | {"total": circuit * gain, "total_eirp": circuit * eirp}
