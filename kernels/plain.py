"""Physical optics as the equation reads, in float64: the definition that `tuned` must match.

F_i(k̂) = −j ∬ n̂ × (r̂ × e_i(r̂)) · exp(−jkR)/R · exp(+jk k̂·P) dS      (Vilenko 2011, eq. 9)

With a subreflector, the elements light that, and its currents light the dish by their near field.
"""

from functools import lru_cache

import numpy as np

from ..common.progress import counted
from .antenna import Antenna
from .feeds.polarization import receiving_vectors
from .po.effects import element_field
from .po.field_model import BOTH, FarField, FieldModel, Parts
from .po.mesh import Mesh, mesh_for_clusters
from .types import WAVENUMBER, Complex, Index, Real, unit_vectors


def incident_field(antenna: Antenna, element: int, points: Real) -> Complex:
    """One element's magnetic field r̂ × e(r̂) exp(−jkR)/R at `points` (n, 3)."""
    rays = points - antenna.pose.place(antenna.sites[element])
    distance = np.linalg.norm(rays, axis=-1, keepdims=True)
    outward = rays / distance
    electric = element_field(antenna, element, outward)
    return np.cross(outward, electric) * np.exp(-1j * WAVENUMBER * distance) / distance


def near_field(mesh: Mesh, currents: Complex, points: Real) -> Complex:
    """The exact magnetic field (points, s, 3) of s sets of `currents` (nodes, s, 3) on `mesh`."""
    fields = np.empty((len(points), *currents.shape[1:]), dtype=complex)
    x, y, z = np.ascontiguousarray(np.moveaxis(currents, -1, 0))
    step = max(1, 200_000 // len(mesh))
    for start in range(0, len(points), step):
        rays = points[start : start + step].T[..., None] - mesh.points.T[:, None]
        distance = np.linalg.norm(rays, axis=0)
        wave = (1 - 1j / (WAVENUMBER * distance)) * np.exp(-1j * WAVENUMBER * distance) / distance
        u, v, w = rays / distance * wave
        fields[start : start + step] = np.stack([v @ z - w @ y, w @ x - u @ z, u @ y - v @ x], -1)
    return fields


def induced(mesh: Mesh, magnetic: Complex) -> Complex:
    """The currents −j n̂ × H dS (nodes, s, 3) of s incident fields (nodes, s, 3)."""
    return -1j * np.cross((mesh.normals * mesh.weights[:, None])[:, None], magnetic)


class PlainModel(FieldModel):
    """A row of currents holds the x, y and z parts at each node, times that node's area."""

    block, edge_spread = 2_000_000, 0.0

    def currents(self, elements: Index) -> Complex:
        mesh = self.mesh.lit
        incident = [incident_field(self.antenna, element, mesh.points) for element in elements]
        return induced(mesh, np.stack(incident, axis=1)).swapaxes(0, 1).reshape(len(elements), -1)

    def lit_currents(self, currents: Complex) -> Complex:
        return np.ascontiguousarray(currents.reshape(len(currents), -1, 3).swapaxes(0, 1))

    def dish_currents(self, currents: Complex) -> Complex:
        mesh, lit = self.mesh, self.lit_currents(currents)
        return induced(mesh, near_field(mesh.source, lit, mesh.points)) if mesh.source else lit

    def radiation_sums(self, points: Real, vectors: Complex, outward: Real) -> Complex:
        step = max(1, self.block // len(points))
        blocks = counted([outward[at : at + step] for at in range(0, len(outward), step)])
        phasors = (np.exp(1j * WAVENUMBER * (some @ points.T)) for some in blocks)
        return np.concatenate([np.tensordot(block, vectors, axes=1) for block in phasors])

    def radiate(self, currents: Complex, directions: Real, parts: Parts = BOTH) -> Complex:
        outward = unit_vectors(directions)
        vectors = self.radiation_sums(self.mesh.points, self.dish_currents(currents), outward)
        receiving = [receiving_vectors(outward, self.polarization(cross)) for cross in parts]
        return np.einsum("dsi,pdi->pds", vectors, receiving)


partials, field = PlainModel.far_partials, PlainModel.far_field


def cluster_fields(
    antenna: Antenna, members: Index, weights: Complex, directions: Real, refine: float = 1.0
) -> FarField:
    """The fields (b, p) of b clusters (b, n), each towards its own `directions` (b, p, 2)."""
    model = PlainModel(antenna, mesh_for_clusters(antenna, members, directions, refine))

    # Neighbouring clusters share most of their elements.
    @lru_cache(maxsize=4 * model.block // len(model.mesh.lit))
    def currents_of(element: int) -> Complex:
        return model.currents(np.array([element]))[0]

    fields = np.empty((2, *directions.shape[:2]), dtype=complex)
    # A subreflector's near field is costly, and serves many beams at once.
    step, count = 128 if model.mesh.source else 1, directions.shape[1]
    for start in range(0, len(members), step):
        beams = np.arange(start, min(start + step, len(members)))
        totals = [weights[b] @ np.array([*map(currents_of, members[b].tolist())]) for b in beams]
        every = model.radiate(np.array(totals), directions[beams].reshape(-1, 2))
        fields[:, beams] = np.einsum("qbpb->qbp", every.reshape(2, len(beams), count, -1))
    if any(antenna.effects):
        for beam in counted(range(len(members))):
            fed = members[beam], weights[beam, None], directions[beam]
            fields[:, beam] = model.with_effects(fields[:, beam, :, None], *fed, BOTH)[..., 0]
    return FarField(*fields)
