"""Every element's far field over a box of directions, referred to the dish's centre."""

from dataclasses import dataclass

import numpy as np

from ..antenna import Antenna
from ..errors import TooLarge
from ..types import Complex, Index, Real
from .chebyshev import BLOCK, ChebyshevBox
from .field_model import Solver

MAX_ENTRIES = 60_000_000
"""Elements times terms in one table, at 16 bytes each."""

MAX_TERMS = 60_000
"""In one series: a box about 140 λ/D square. The time to solve it grows as the square of this."""


@dataclass(frozen=True, eq=False)
class FieldTable:
    """`series` (2, elements, α terms, β terms) holds the co- and then the cross-polar partials."""

    box: ChebyshevBox
    series: Complex

    def combined(self, elements: Index, weights: Complex, cross: bool = False) -> Complex:
        """The series of Σ a_i F_i."""
        own = self.series[int(cross), elements].reshape(len(elements), -1)
        return (weights.astype(np.complex64) @ own).reshape(self.box.terms)

    def partials(self, elements: Index, directions: Real, cross: bool = False) -> Complex:
        """Each element's own field (directions, elements)."""
        return self.box.at(self.series[int(cross), elements], directions)


def check_size(box: ChebyshevBox, elements: float) -> None:
    excess = max(box.size * elements / MAX_ENTRIES, box.size / MAX_TERMS)
    if excess > 1:
        width, height = np.degrees(2 * box.half)
        raise TooLarge(
            f"the fields of about {elements:,.0f} elements over {width:.3g}° × {height:.3g}° are "
            f"{excess:.2f} times the limit on size: narrow that region, or use a smaller dish"
        )


def tabulate(antenna: Antenna, box: ChebyshevBox, solver: Solver) -> FieldTable:
    """The table of all of `antenna`'s elements, from one of the solvers."""
    count = len(antenna.sites)
    check_size(box, count)
    nodes, step = box.nodes, max(1, BLOCK // box.size)
    model = solver.towards(antenna, nodes)
    series = np.empty((2, count, *box.terms), np.complex64)
    for start in range(0, count, step):
        fields = model.partials(model.all_elements[start : start + step], nodes)
        fields = np.ascontiguousarray(fields.swapaxes(1, 2), np.complex64)
        series[:, start : start + step] = box.series_of(antenna.dish, fields)
    return FieldTable(box, series)
