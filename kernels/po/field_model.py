"""The one way to an antenna's far fields. The plain and the tuned solver both implement it."""

from abc import ABC, abstractmethod
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any, ClassVar, NamedTuple, Self

import numpy as np
from numpy.typing import NDArray

from ..antenna import Antenna
from ..feeds.polarization import ORTHOGONAL, Polarization
from ..progress import counted
from ..types import Complex, Index, Real
from .mesh import Mesh, mesh_for

Parts = tuple[bool, ...]
"""Which parts of a field are wanted: False for the co-polar one, True for the cross-polar one."""

CO: Parts = (False,)
BOTH: Parts = (False, True)


class FarField(NamedTuple):
    """Co- and cross-polar fields; |field|² is gain."""

    co: Complex
    cross: Complex


@dataclass(frozen=True, eq=False)
class FieldModel(ABC):
    """Physical optics for `antenna` on one `mesh`. Directions are (α, β), in radians.

    A field is linear in its currents, so another effect is another term of `currents` or `radiate`.
    """

    antenna: Antenna
    mesh: Mesh
    block: ClassVar[int]
    """The maximum pairs of a node and an element, or of a node and a direction, in one matrix."""

    @classmethod
    def towards(cls, antenna: Antenna, directions: Real, mesh: Mesh | None = None) -> Self:
        """The model on `mesh`, or else on the mesh that `directions` (n, 2) need."""
        return cls(antenna, mesh or mesh_for(antenna, directions))

    @abstractmethod
    def currents(self, elements: Index) -> Complex:
        """For each of `elements`, a row of the currents on the reflector that it lights."""

    @abstractmethod
    def radiate(self, currents: Complex, directions: Real, parts: Parts = BOTH) -> Complex:
        """The far fields (parts, directions, s) of s rows of currents."""

    def polarization(self, cross: bool) -> Polarization:
        return ORTHOGONAL[self.antenna.polarization] if cross else self.antenna.polarization

    def blocks(self, items: NDArray[Any]) -> Iterator[NDArray[Any]]:
        step = max(1, self.block // max(len(self.mesh), len(self.mesh.lit)))
        return counted([items[start : start + step] for start in range(0, len(items), step)])

    @property
    def all_elements(self) -> Index:
        return np.arange(len(self.antenna.sites))

    def partials(self, elements: Index, directions: Real, parts: Parts = BOTH) -> Complex:
        """Each element's own far field (parts, directions, elements)."""
        fields = [self.radiate(self.currents(e), directions, parts) for e in self.blocks(elements)]
        return fields[0] if len(fields) == 1 else np.concatenate(fields, axis=-1)

    def summed_currents(self, weights: Complex) -> Complex:
        """Σ a_i J_i for each row of `weights` (s, elements)."""

        def summed(elements: Index) -> Complex:
            currents = self.currents(elements)
            return weights[:, elements].astype(currents.dtype) @ currents

        return np.sum([summed(elements) for elements in self.blocks(self.all_elements)], axis=0)

    def fields(self, weights: Complex, directions: Real, parts: Parts = BOTH) -> Complex:
        """Σ a_i F_i (parts, directions, s) for each row of `weights` (s, elements)."""
        return self.radiate(self.summed_currents(weights), directions, parts)


Solver = type[FieldModel]
