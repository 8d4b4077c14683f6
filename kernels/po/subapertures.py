"""The fields of a dish over a wide box of directions, as a sum over parts of the dish.

About its own centre, a small part radiates a field that changes slowly with direction. So it is
solved in fewer directions, and interpolated to those that the whole dish needs.
"""

from dataclasses import dataclass, replace

import numpy as np

from ..types import WAVENUMBER, Complex, Real, unit_vectors
from .chebyshev import MIN_SKELETON_TERMS, ChebyshevBox
from .field_model import FieldModel
from .mesh import Mesh

PART_TURNING = 4.0
"""An axis is cut into √(turning / this) parts, which balances solving against interpolating."""


@dataclass(frozen=True, eq=False)
class Subaperture:
    """`model` has a part of the mesh, whose field about `centre` has the bandwidth of `box`."""

    model: FieldModel
    centre: Real
    box: ChebyshevBox

    def _phase(self, box: ChebyshevBox, sign: int) -> Complex:
        turns = unit_vectors(box.few_nodes) @ self.centre
        return np.exp(sign * 1j * WAVENUMBER * turns).astype(np.complex64)[:, None]

    def resampled(self, fields: Complex, whole: ChebyshevBox) -> Complex:
        """Its `fields` (nodes, s) at the `few_nodes` of its own box, at those of the `whole`."""
        referred = np.multiply(fields, self._phase(self.box, -1), dtype=np.complex64, order="C")
        along_alpha, along_beta = (self.box.towards_few_nodes(whole, axis) for axis in (0, 1))
        parts = referred.view(np.float32).reshape(along_alpha.shape[1], along_beta.shape[1], -1)
        lines = (along_beta @ parts).reshape(len(parts), -1)
        wide = (along_alpha @ lines).view(np.complex64).reshape(-1, fields.shape[1])
        return np.multiply(wide, self._phase(whole, 1), out=wide)


def subapertures(model: FieldModel, box: ChebyshevBox) -> list[Subaperture]:
    """None if the box is too small to gain by them, or if fields come from more than the mesh."""
    mesh = model.mesh
    if min(box.terms) < MIN_SKELETON_TERMS or mesh.source or any(model.antenna.effects):
        return []
    counts, across = np.sqrt(np.divide(box.turning, PART_TURNING)).round(), mesh.points[:, :2]
    places = np.floor((across - across.min(axis=0)) / np.ptp(across, axis=0) * counts)
    numbers = np.minimum(places, counts - 1) @ [counts[1], 1]
    parts = []
    for number in np.unique(numbers):
        own = Mesh(*(part[numbers == number] for part in (mesh.points, mesh.normals, mesh.weights)))
        low, high = own.points.min(axis=0), own.points.max(axis=0)
        narrow = box.for_source((high - low) / 2)
        parts.append(Subaperture(replace(model, mesh=own), (low + high) / 2, narrow))
    return parts
