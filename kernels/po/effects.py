"""What the dish's currents leave out: the elements' direct and near fields, and edge diffraction.

The edge has the fringe currents of a half plane (Michaeli 1986).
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

from ..antenna import Antenna
from ..feeds.polarization import ludwig3_vectors
from ..geometry.dish import Dish
from ..geometry.quadrature import ring
from ..types import WAVENUMBER, Complex, Index, Real
from .mesh import Mesh

BLOCK = 500_000
"""The maximum pairs of an element and a direction in one matrix."""

RINGS = {1: 1 + 1.5j, 3: -(2 + 1j) / 6}
"""For `near_field_excess`: each ring's sin²(δ/2) in units of 1/2kR, and its weight."""

EDGE_BLOCK = 200_000
"""The maximum pairs of a node and a direction in one matrix."""


def element_field(antenna: Antenna, element: int, outward: Real) -> Complex:
    """An element's far electric field (n, 3) towards unit vectors (n, 3), in the dish's frame."""
    frame = antenna.pose.element_frame
    seen = outward @ frame.T
    pattern = antenna.patterns[element % len(antenna.patterns)]
    return np.einsum("np,npi->ni", pattern.field(seen), ludwig3_vectors(seen)) @ frame


def element_fields(
    antenna: Antenna, elements: Index, weights: Complex | None, outward: Real, receiving: Complex
) -> Complex:
    """The far fields (parts, d, s) of each of `elements`, or their sums by `weights` (s, e).

    `receiving` (parts, d, 3) holds the wanted polarisations towards `outward` (d, 3).
    """
    places = antenna.pose.place(antenna.sites[elements])
    distinct = elements if len(antenna.patterns) > 1 else elements[:1]
    fields, step = [], max(1, BLOCK // len(elements))
    for some in (slice(start, start + step) for start in range(0, len(outward), step)):
        vectors = np.stack([element_field(antenna, each, outward[some]) for each in distinct])
        partials = np.einsum("edi,pdi->pde", vectors, receiving[:, some])
        partials = partials * np.exp(1j * WAVENUMBER * (outward[some] @ places.T))
        fields.append(partials if weights is None else partials @ weights.T)
    return np.concatenate(fields, axis=1)


def near_field_excess(antenna: Antenna, element: int, points: Real) -> Complex:
    """What an element's magnetic field ηH (n, 3) at `points` has over its far-field form.

    An outgoing wave is exp(−jkR)/R · (1 + εL + ε²L(L + 2)/2 + …) h, with ε = j/2kR, h the far field
    and L the Laplacian on the sphere (Wilcox 1956). The mean of h round a ring of radius δ is
    (1 + sL + s²L(L + 2)/4 + …) h, with s = sin²(δ/2). So two rings give both terms.
    """

    def far(outward: Real) -> Complex:
        return np.cross(outward, element_field(antenna, element, outward))

    rays = points - antenna.pose.place(antenna.sites[element])
    distance = np.linalg.norm(rays, axis=-1, keepdims=True)
    outward = rays / distance
    # Any two vectors square to the rays will do. These are smooth over the dish, which lies to −z.
    sideways = ring(6, 1.0) @ ludwig3_vectors(-outward)
    centre, excess = far(outward), np.zeros(points.shape, dtype=complex)
    for size, weight in RINGS.items():
        cos = np.maximum(1 - size / (WAVENUMBER * distance), 0)
        around = cos[:, None] * outward[:, None] + np.sqrt(1 - cos**2)[:, None] * sideways
        excess += weight * (far(around.reshape(-1, 3)).reshape(around.shape).mean(axis=1) - centre)
    return excess * np.exp(-1j * WAVENUMBER * distance) / distance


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
        step = max(1, EDGE_BLOCK // len(rays))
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
