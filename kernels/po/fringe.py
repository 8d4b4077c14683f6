"""Diffraction at the dish's edge: the fringe currents of a half plane (Michaeli 1986).

Near an edge the true current differs from that of physical optics, J. Summed along the ray σ̂ that
is diffracted along the surface, the difference is a line current

    K = j/(k sin β) · [(J·x̂) σ̂/(a c sin β) − J/(c (a + c))]

x̂ points inwards from the edge, β is the angle between the edge and the incident ray ŝ,
a² = (1 − k̂·σ̂)/sin²β and c² = 1 − ŝ·x̂/sin β. The usual formulas divide by c² − a², which is zero
in the reflected and in the forward direction; here that factor has been cancelled. Where a is zero,
σ̂ lies along k̂, and the part of it that radiates vanishes as fast.
"""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np
import shapely

from ..geometry.dish import Dish
from ..types import WAVENUMBER, Complex, Real
from .mesh import Mesh

BLOCK = 200_000
"""The maximum pairs of a node and a direction in one matrix."""


@dataclass(frozen=True, eq=False)
class Edge:
    """A `mesh` along the rim, with lengths for areas, and the unit vectors (n, 3) at its nodes."""

    mesh: Mesh
    along: Real
    inwards: Real

    def radiate(
        self, currents: Complex, source: Real, outward: Real, receiving: Complex
    ) -> Complex:
        """The fringe fields (parts, d, s) of `currents` (n, s, 3) of physical optics on `mesh`.

        The incident rays come from the point `source`. `receiving` (parts, d, 3) holds the wanted
        polarisations towards the unit vectors `outward` (d, 3).
        """
        rays = self.mesh.points - source
        rays /= np.linalg.norm(rays, axis=1, keepdims=True)
        cos = np.vecdot(rays, self.along)
        sin = np.sqrt(np.maximum(1 - cos**2, 1e-12))
        diffracted = sin[:, None] * self.inwards + cos[:, None] * self.along
        c = np.sqrt(np.maximum(1 - np.vecdot(rays, self.inwards) / sin, 1e-12))
        scaled = currents * (1j / (WAVENUMBER * sin * c))[:, None, None]
        across = np.einsum("nsi,ni->ns", scaled, self.inwards / sin[:, None])
        along_ray = across[..., None] * diffracted[:, None]
        fields = np.empty((*receiving.shape[:2], currents.shape[1]), dtype=complex)
        step = max(1, BLOCK // len(rays))
        for some in (slice(start, start + step) for start in range(0, len(outward), step)):
            phases = np.exp(1j * WAVENUMBER * (outward[some] @ self.mesh.points.T))
            a = np.sqrt(np.maximum(1 - outward[some] @ diffracted.T, 1e-12)) / sin
            vectors = np.tensordot(phases / a, along_ray, 1)
            vectors -= np.tensordot(phases / (a + c), scaled, 1)
            fields[:, some] = np.einsum("dsi,pdi->pds", vectors, receiving[:, some])
        return fields


@lru_cache(maxsize=8)
def dish_edge(dish: Dish, turning: int, source: Mesh | None) -> Edge:
    """The edge for a mesh of this `turning` and `source`. What lies in a shadow has no length."""
    places, steps = dish.rim.edge_rule(turning)
    points, normals = dish.surface_over_aperture(places)
    steps = dish.radius * np.column_stack([steps, -np.vecdot(steps, normals[:, :2])])
    lengths, tilts = np.linalg.norm(steps, axis=1), np.linalg.norm(normals, axis=1)
    along = steps / lengths[:, None]
    for shadow in dish.shadows:
        lengths[shapely.dwithin(shapely.Polygon(shadow.vertices), shapely.points(places), 1e-4)] = 0
    mesh = Mesh(points, normals, lengths / tilts, source)
    return Edge(mesh, along, np.cross(normals / tilts[:, None], along))
