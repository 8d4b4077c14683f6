"""Physical optics as the equation reads, in float64: the definition that `tuned` must match.

F_i(k̂) = −j ∬ n̂ × (r̂ × e_i(r̂)) · exp(−jkR)/R · exp(+jk k̂·P) dS      (Vilenko 2011, eq. 9)
"""

from functools import lru_cache, partial

import numpy as np

from .antenna import Antenna
from .feeds.polarization import ludwig3_vectors, receiving_vectors
from .po.field_model import BOTH, FarField, FieldModel, Parts
from .po.mesh import Mesh, mesh_for_clusters
from .progress import counted
from .types import WAVENUMBER, Complex, Index, Real, unit_vectors


def incident_field(antenna: Antenna, element: int, points: Real) -> Complex:
    """One element's magnetic field r̂ × e(r̂) exp(−jkR)/R at `points` (n, 3)."""
    frame = antenna.pose.element_frame
    pattern = antenna.patterns[element % len(antenna.patterns)]
    rays = points - antenna.pose.place(antenna.sites[element])
    distance = np.linalg.norm(rays, axis=-1, keepdims=True)
    outward = rays / distance
    seen = outward @ frame.T
    electric = np.einsum("np,npi->ni", pattern.field(seen), ludwig3_vectors(seen)) @ frame
    return np.cross(outward, electric) * np.exp(-1j * WAVENUMBER * distance) / distance


class PlainModel(FieldModel):
    """A row of currents holds the x, y and z parts at each node, times that node's area."""

    block = 2_000_000

    def currents(self, elements: Index) -> Complex:
        antenna, mesh = self.antenna, self.mesh
        areas = mesh.normals * mesh.weights[:, None]
        rows = np.empty((len(elements), len(mesh), 3), dtype=complex)
        for row, element in zip(rows, elements, strict=True):
            source = partial(incident_field, antenna, element)
            row[:] = -1j * np.cross(areas, antenna.system.illumination(source, mesh.points))
        return rows.reshape(len(elements), -1)

    def radiate(self, currents: Complex, directions: Real, parts: Parts = BOTH) -> Complex:
        outward = unit_vectors(directions)
        sources = np.ascontiguousarray(currents.reshape(len(currents), -1, 3).swapaxes(0, 1))
        vectors = np.concatenate(
            [
                np.tensordot(np.exp(1j * WAVENUMBER * (some @ self.mesh.points.T)), sources, axes=1)
                for some in self.blocks(outward)
            ]
        )
        receiving = [receiving_vectors(outward, self.polarization(cross)) for cross in parts]
        return np.einsum("dsi,pdi->pds", vectors, receiving)


def partials(antenna: Antenna, directions: Real, mesh: Mesh | None = None) -> FarField:
    """Each element's own far field, when it alone is driven with unit power.

    Args:
        antenna: An antenna with positions, such as `performance.antenna`.
        directions: (n, 2), as (α, β) in radians.
        mesh: By default, the one that these elements and directions need.

    Returns:
        `co` and `cross`, each (n, elements). |field|² is gain, as a ratio.
    """
    model = PlainModel.towards(antenna, directions, mesh)
    return FarField(*model.partials(model.all_elements, directions))


def field(
    antenna: Antenna, weights: Complex, directions: Real, mesh: Mesh | None = None
) -> FarField:
    """The far field of all elements together, Σ a_i F_i (Vilenko 2011, eq. 14).

    Args:
        antenna: An antenna with positions, such as the first item of `clusters.feed_of(beam)`.
        weights: The complex excitations (elements,).
        directions: (n, 2), as (α, β) in radians.
        mesh: By default, the one that these elements and directions need.

    Returns:
        `co` and `cross`, each (n,). If Σ|a|² = 1, |field|² is gain, as a ratio.
    """
    model = PlainModel.towards(antenna, directions, mesh)
    return FarField(*model.fields(np.asarray(weights)[None], directions)[..., 0])


def cluster_fields(
    antenna: Antenna, members: Index, weights: Complex, directions: Real, refine: float = 1.0
) -> FarField:
    """The fields (b, p) of b clusters (b, n), each towards its own `directions` (b, p, 2)."""
    model = PlainModel(antenna, mesh_for_clusters(antenna, members, directions, refine))

    # Neighbouring clusters share most of their elements.
    @lru_cache(maxsize=4 * model.block // len(model.mesh))
    def currents_of(element: int) -> Complex:
        return model.currents(np.array([element]))[0]

    fields = np.empty((2, *directions.shape[:2]), dtype=complex)
    for beam, cluster in enumerate(counted(members.tolist())):
        total = weights[beam] @ np.array([currents_of(element) for element in cluster])
        fields[:, beam] = model.radiate(total[None], directions[beam])[..., 0]
    return FarField(*fields)
