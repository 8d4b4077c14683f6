"""What the elements radiate past the reflectors, and their field at a finite distance."""

import numpy as np

from ..antenna import Antenna
from ..feeds.polarization import ludwig3_vectors
from ..geometry.quadrature import ring
from ..types import WAVENUMBER, Complex, Index, Real

BLOCK = 500_000
"""The maximum pairs of an element and a direction in one matrix."""

RINGS = {1: 1 + 1.5j, 3: -(2 + 1j) / 6}
"""For `near_field_excess`: each ring's sin²(δ/2) in units of 1/2kR, and its weight."""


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
        own = np.einsum("edi,pdi->pde", vectors, receiving[:, some])
        own = own * np.exp(1j * WAVENUMBER * (outward[some] @ places.T))
        fields.append(own if weights is None else own @ weights.T)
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
