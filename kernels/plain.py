"""Physical optics as the equation reads, in float64: the definition that `tuned` must match.

    F_i(k̂) = −j ∬ n̂ × (r̂ × e_i(r̂)) · exp(−jkR)/R · exp(+jk k̂·P) dS        [9]

Directions are (α, β). The mesh is derived unless one is given.
"""

from functools import lru_cache, partial
from typing import NamedTuple

import numpy as np

from .antenna import Antenna
from .arrays import WAVENUMBER, Complex, Index, Real, unit_vectors
from .mesh import Mesh, mesh_for, mesh_for_clusters
from .polarization import ORTHOGONAL, Polarization, ludwig3_vectors, receiving_vectors

BLOCK = 2_000_000
"""The most node pairs held at once."""


class FarField(NamedTuple):
    """Co- and cross-polar fields; |field|² is gain."""

    co: Complex
    cross: Complex


def currents(antenna: Antenna, mesh: Mesh, element: int) -> Complex:
    """One element's currents (nodes, 3), with each node's area folded in."""
    frame = antenna.pose.element_frame
    pattern = antenna.patterns[element % len(antenna.patterns)]
    rays = mesh.points - antenna.pose.place(antenna.sites[element])
    distance = np.linalg.norm(rays, axis=-1, keepdims=True)
    outward = rays / distance
    seen = outward @ frame.T
    incident = np.einsum("np,npi->ni", pattern.field(seen), ludwig3_vectors(seen)) @ frame
    spherical_wave = np.exp(-1j * WAVENUMBER * distance) / distance
    areas = mesh.normals * mesh.weights[:, None]
    return -1j * np.cross(areas, np.cross(outward, incident)) * spherical_wave


def radiate(mesh: Mesh, sources: Complex, directions: Real, polarization: Polarization) -> FarField:
    """The far fields (directions, s) of s sets of currents (nodes, s, 3)."""
    outward = unit_vectors(directions)
    fields = np.empty((len(outward), *sources.shape[1:]), dtype=complex)
    step = max(1, BLOCK // len(mesh))
    for start in range(0, len(outward), step):
        phases = np.exp(1j * WAVENUMBER * (outward[start : start + step] @ mesh.points.T))
        fields[start : start + step] = np.tensordot(phases, sources, axes=1)
    co, cross = (
        np.einsum("dsi,di->ds", fields, receiving_vectors(outward, wanted))
        for wanted in (polarization, ORTHOGONAL[polarization])
    )
    return FarField(co, cross)


def partials(antenna: Antenna, directions: Real, mesh: Mesh | None = None) -> FarField:
    """Each element's own far field (directions, elements)."""
    mesh = mesh or mesh_for(antenna, directions)
    elements = range(len(antenna.sites))
    step = max(1, BLOCK // len(mesh))
    blocks = []
    for start in elements[::step]:
        sources = [currents(antenna, mesh, i) for i in elements[start : start + step]]
        blocks.append(radiate(mesh, np.stack(sources, axis=1), directions, antenna.polarization))
    return FarField(*(np.concatenate(part, axis=1) for part in zip(*blocks, strict=True)))


def field(
    antenna: Antenna, weights: Complex, directions: Real, mesh: Mesh | None = None
) -> FarField:
    """The far field (directions,) of all elements together, Σ a_i F_i [14]."""
    mesh = mesh or mesh_for(antenna, directions)
    total = np.zeros((len(mesh), 3), dtype=complex)
    for element, weight in enumerate(weights):
        total += weight * currents(antenna, mesh, element)
    co, cross = radiate(mesh, total[:, None], directions, antenna.polarization)
    return FarField(co[:, 0], cross[:, 0])


def cluster_fields(
    antenna: Antenna, members: Index, weights: Complex, directions: Real, refine: float = 1.0
) -> FarField:
    """The fields (b, p) of b clusters (b, n), each towards its own `directions` (b, p, 2)."""
    mesh = mesh_for_clusters(antenna, members, directions, refine)
    # Neighbouring clusters share most of their elements.
    currents_of = lru_cache(maxsize=4 * BLOCK // len(mesh))(partial(currents, antenna, mesh))
    fields = np.empty((2, *directions.shape[:2]), dtype=complex)
    for beam, cluster in enumerate(members.tolist()):
        total = np.tensordot(weights[beam], [currents_of(i) for i in cluster], axes=1)
        own = radiate(mesh, total[:, None], directions[beam], antenna.polarization)
        fields[:, beam] = np.array(own)[..., 0]
    return FarField(*fields)
