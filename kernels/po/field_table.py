"""Every element's far field over a box of directions, referred to the dish's centre.

A wide box is solved as a sum over parts of the dish. About its own centre, a small part radiates a
field that changes slowly with direction. So it is solved in fewer directions, and interpolated.
"""

from dataclasses import dataclass, replace

import numpy as np

from ...common.errors import TooLarge
from ...common.progress import counted
from ..jit import compiled, use_widest_vectors
from ..types import WAVENUMBER, Complex, Index, Real, unit_vectors
from .chebyshev import BLOCK, MIN_SKELETON_TERMS, ChebyshevBox
from .field_model import FieldModel
from .mesh import Mesh
from .series import Series

PART_TURNING = 4.0
"""An axis is cut into √(turning / this) parts, which balances solving against interpolating."""

MAX_ENTRIES = 60_000_000
"""Elements times terms in one table, at 8 bytes each."""

MAX_TERMS = 60_000
"""The most terms in one series: a box about 140 λ/D square. The time grows as their square."""


@dataclass(frozen=True, eq=False)
class Subaperture:
    """A `model` on part of the mesh, whose field about `centre` has the bandwidth of `box`."""

    model: FieldModel
    centre: Real
    box: ChebyshevBox

    def _phase(self, box: ChebyshevBox, sign: int) -> Complex:
        turns = unit_vectors(box.few_nodes) @ self.centre
        return np.exp(sign * 1j * WAVENUMBER * turns).astype(np.complex64)[:, None]

    def resampled(self, fields: Complex, whole: ChebyshevBox) -> Complex:
        """Interpolate `fields` (nodes, s) from the `few_nodes` of its box to the `whole`'s."""
        referred = np.multiply(fields, self._phase(self.box, -1), dtype=np.complex64, order="C")
        along_alpha, along_beta = (self.box.towards_few_nodes(whole, axis) for axis in (0, 1))
        parts = referred.view(np.float32).reshape(along_alpha.shape[1], along_beta.shape[1], -1)
        lines = (along_beta @ parts).reshape(len(parts), -1)
        wide = (along_alpha @ lines).view(np.complex64).reshape(-1, fields.shape[1])
        return np.multiply(wide, self._phase(whole, 1), out=wide)


def subapertures(model: FieldModel, box: ChebyshevBox) -> list[Subaperture]:
    """The parts of the dish to solve apart; none for a small box, a subreflector or effects."""
    mesh = model.mesh
    if min(box.terms) < MIN_SKELETON_TERMS or mesh.source or any(model.antenna.effects):
        return []
    counts, across = np.sqrt(np.divide(box.turning, PART_TURNING)).round(), mesh.points[:, :2]
    places = np.floor((across - across.min(axis=0)) / np.ptp(across, axis=0) * counts)
    numbers = np.minimum(places, counts - 1) @ [counts[1], 1]
    parts = []
    for number in np.unique(numbers):
        inside = numbers == number
        piece = Mesh(mesh.points[inside], mesh.normals[inside], mesh.weights[inside])
        low, high = piece.points.min(axis=0), piece.points.max(axis=0)
        narrow = box.for_source((high - low) / 2)
        parts.append(Subaperture(replace(model, mesh=piece), (low + high) / 2, narrow))
    return parts


def check_size(box: ChebyshevBox, elements: float) -> None:
    excess = max(box.size * elements / MAX_ENTRIES, box.size / MAX_TERMS)
    if excess > 1:
        width, height = np.degrees(2 * box.half)
        raise TooLarge(
            f"the fields of about {elements:,.0f} elements over {width:.3g}° × {height:.3g}° are "
            f"{excess:.2f} times the limit on size: narrow that region, or use a smaller dish"
        )


def _partials(
    model: FieldModel, parts: list[Subaperture], box: ChebyshevBox, elements: Index, cross: bool
) -> Complex:
    """The elements' fields (nodes, elements) at the box's `few_nodes`."""
    if not parts:
        return model.partials(elements, box.few_nodes, (cross,))[0]
    fields = np.zeros((len(box.few_nodes), len(elements)), np.complex64)
    for part in parts:
        fields += part.resampled(_partials(part.model, [], part.box, elements, cross), box)
    return fields


def tabulate(model: FieldModel, box: ChebyshevBox, cross: bool = False) -> Series:
    """The co- or cross-polar series of each of the model's elements."""
    elements = model.all_elements
    check_size(box, len(elements))
    planes = np.empty((len(elements), 2, *box.terms), np.float32)
    step, parts = max(1, BLOCK // box.size), subapertures(model, box)
    for start in counted(range(0, len(elements), step)):
        fields = _partials(model, parts, box, elements[start : start + step], cross)
        planes[start : start + step] = box.planes_of(model.antenna.dish, fields)
    return Series(box, planes)


def tabulate_sum(model: FieldModel, box: ChebyshevBox, weights: Complex, cross: bool) -> Series:
    """The series of all elements together, with `weights` (elements,)."""
    fields = model.fields(weights[None], box.few_nodes, (cross,))[0]
    return Series(box, box.planes_of(model.antenna.dish, fields))


def combined(table: Series, members: Index, weights: Complex) -> Series:
    """The series Σ a_i F_i of beams with `members` and `weights` (b, n) of a table's elements."""
    planes: Real = np.empty((len(members), *table.planes.shape[1:]), np.float32)
    _combine(
        table.planes.reshape(len(table.planes), 2, -1),
        np.ascontiguousarray(members, np.int64),
        np.ascontiguousarray(weights, np.complex64),
        planes.reshape(len(members), 2, -1),
    )
    return Series(table.box, planes)


@compiled
def _combine(table: Real, members: Index, weights: Complex, out: Real) -> None:
    use_widest_vectors()
    for beam in range(len(members)):
        real, imaginary = out[beam, 0], out[beam, 1]
        real[:], imaginary[:] = 0, 0
        for member in range(members.shape[1]):
            a, b = weights[beam, member].real, weights[beam, member].imag
            x, y = table[members[beam, member], 0], table[members[beam, member], 1]
            for term in range(len(real)):
                real[term] += a * x[term] - b * y[term]
                imaginary[term] += a * y[term] + b * x[term]
