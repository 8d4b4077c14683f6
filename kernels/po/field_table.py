"""Every element's far field over a box of directions, referred to the dish's centre."""

import numpy as np

from ...common.errors import TooLarge
from ...common.progress import counted
from ..jit import compiled, use_widest_vectors
from ..types import Complex, Index, Real
from .chebyshev import BLOCK, ChebyshevBox
from .field_model import FieldModel
from .series import Series
from .subapertures import Subaperture, subapertures

MAX_ENTRIES = 60_000_000
"""Elements times terms in one table, at 8 bytes each."""

MAX_TERMS = 60_000
"""In one series: a box about 140 λ/D square. The time to solve it grows as the square of this."""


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
    """At the box's `few_nodes` (nodes, elements)."""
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
            own_real, own_imaginary = (
                table[members[beam, member], 0],
                table[members[beam, member], 1],
            )
            for term in range(len(real)):
                real[term] += a * own_real[term] - b * own_imaginary[term]
                imaginary[term] += a * own_imaginary[term] + b * own_real[term]
