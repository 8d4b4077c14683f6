"""The one way to an antenna's far fields. The plain and the tuned solver both implement it."""

from abc import ABC, abstractmethod
from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, ClassVar, NamedTuple, Self

import numpy as np
from numpy.typing import NDArray

from ...common.progress import counted
from ..antenna import Antenna
from ..bisection import bisect
from ..feeds.polarization import ORTHOGONAL, Polarization, receiving_vectors
from ..types import Complex, Index, Real, unit_vectors
from .effects import dish_edge, element_fields
from .mesh import Mesh, all_round_mesh, mesh_for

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

    `radiate` gives the field of the dish's currents. `partials` and `fields` add the antenna's
    other effects to that.
    """

    antenna: Antenna
    mesh: Mesh
    block: ClassVar[int]
    """The maximum pairs of a node and an element, or of a node and a direction, in one matrix."""
    edge_spread: ClassVar[float]
    """Elements within this angle, as seen from the dish's edge, share their rays to it."""

    @classmethod
    def towards(cls, antenna: Antenna, directions: Real, mesh: Mesh | None = None) -> Self:
        """The model on `mesh`, or else on the mesh that `directions` (n, 2) need."""
        return cls(antenna, mesh or mesh_for(antenna, directions))

    @classmethod
    def far_partials(cls, antenna: Antenna, directions: Real, mesh: Mesh | None = None) -> FarField:
        """Each element's far field, when it alone is driven with unit power.

        Args:
            antenna: An antenna with positions, such as `performance.antenna`.
            directions: (n, 2), as (α, β) in radians.
            mesh: By default, the one that these elements and directions need.

        Returns:
            `co` and `cross`, each (n, elements). |field|² is gain, as a ratio.
        """
        model = cls.towards(antenna, directions, mesh)
        return FarField(*model.partials(model.all_elements, directions))

    @classmethod
    def far_field(
        cls, antenna: Antenna, weights: Complex, directions: Real, mesh: Mesh | None = None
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
        model = cls.towards(antenna, directions, mesh)
        return FarField(*model.fields(np.asarray(weights)[None], directions)[..., 0])

    @abstractmethod
    def currents(self, elements: Index) -> Complex:
        """For each of `elements`, a row of the currents on the reflector that it lights."""

    @abstractmethod
    def radiate(self, currents: Complex, directions: Real, parts: Parts = BOTH) -> Complex:
        """The far fields (parts, directions, s) of s rows of currents."""

    @abstractmethod
    def lit_currents(self, currents: Complex) -> Complex:
        """s rows of currents as vectors (nodes, s, 3), on the reflector that the array lights."""

    @abstractmethod
    def dish_currents(self, currents: Complex) -> Complex:
        """The vectors (nodes, s, 3) on the dish that follow from s rows of currents."""

    @abstractmethod
    def radiation_sums(self, points: Real, vectors: Complex, outward: Real) -> Complex:
        """Σ exp(jk k̂·P) C (d, s, 3) of `vectors` (n, s, 3) at `points`, for k̂ in `outward`."""

    def polarization(self, cross: bool) -> Polarization:
        return ORTHOGONAL[self.antenna.polarization] if cross else self.antenna.polarization

    def blocks(self, items: NDArray[Any]) -> Iterator[NDArray[Any]]:
        step = max(1, self.block // max(len(self.mesh), len(self.mesh.lit)))
        if 0 < len(items) <= step:  # Counting it would slow the many small tiles of a design.
            return iter([items])
        return counted([items[start : start + step] for start in range(0, len(items), step)])

    @property
    def all_elements(self) -> Index:
        return np.arange(len(self.antenna.sites))

    def _dish_partials(self, elements: Index, directions: Real, parts: Parts) -> Complex:
        fields = [self.radiate(self.currents(e), directions, parts) for e in self.blocks(elements)]
        return fields[0] if len(fields) == 1 else np.concatenate(fields, axis=-1)

    def partials(self, elements: Index, directions: Real, parts: Parts = BOTH) -> Complex:
        """Each element's own far field (parts, directions, elements)."""
        fields = self._dish_partials(elements, directions, parts)
        if any(self.antenna.effects):
            for at in self.blocks(np.arange(len(elements))):
                block = fields[..., at], elements[at]
                fields[..., at] = self.with_effects(*block, None, directions, parts)
        return fields

    def summed_currents(self, weights: Complex) -> Complex:
        """Σ a_i J_i for each row of `weights` (s, elements)."""
        return self._combined(self.all_elements, weights)

    def fields(self, weights: Complex, directions: Real, parts: Parts = BOTH) -> Complex:
        """Σ a_i F_i (parts, directions, s) for each row of `weights` (s, elements)."""
        fields = self.radiate(self.summed_currents(weights), directions, parts)
        return self.with_effects(fields, self.all_elements, weights, directions, parts)

    def with_effects(
        self,
        fields: Complex,
        elements: Index,
        weights: Complex | None,
        directions: Real,
        parts: Parts,
    ) -> Complex:
        """The `fields` that `radiate` gave, with the antenna's other effects.

        They are of each of `elements`, or of their sums by `weights` (s, elements).
        """
        if not any(self.antenna.effects):
            return fields
        outward = unit_vectors(directions)
        receiving = np.array([receiving_vectors(outward, self.polarization(p)) for p in parts])
        for effect in (self.edge_fields, self.direct_fields):
            fields += effect(elements, weights, outward, receiving)
        return fields

    def _combined(self, elements: Index, weights: Complex | None) -> Complex:
        """The currents of each of `elements`, or their sums by `weights` (s, elements)."""
        if weights is None:
            return self.currents(elements)

        def summed(places: Index) -> Complex:
            currents = self.currents(elements[places])
            return weights[:, places].astype(currents.dtype) @ currents

        return np.sum([summed(places) for places in self.blocks(np.arange(len(elements)))], axis=0)

    def _bunches(self, elements: Index, edge: Real) -> Iterator[tuple[Index, Real]]:
        """Places in `elements`, each with the point from which their rays reach the `edge`."""
        pose, sites = self.antenna.pose, self.antenna.sites[elements]
        if self.antenna.subreflector:
            # Its rays pass through the dish's focus, or seem to.
            yield np.arange(len(elements)), np.zeros(3)
            return
        widest = self.edge_spread * np.linalg.norm(edge - pose.origin, axis=1).min()
        for bunch in bisect(sites, sites, lambda _, width, height: max(width, height) <= widest):
            yield bunch, pose.place(sites[bunch].mean(axis=0))

    def edge_fields(
        self, elements: Index, weights: Complex | None, outward: Real, receiving: Complex
    ) -> Complex:
        """What the dish's edge diffracts (parts, d, s), in the polarisations `receiving`."""
        count = len(elements if weights is None else weights)
        fields = np.zeros((*receiving.shape[:2], count), complex)
        if not self.antenna.effects.edge_diffraction:
            return fields
        edge = dish_edge(self.antenna.dish, self.mesh.turning, self.mesh.source)
        model = replace(self, mesh=edge.mesh)
        for bunch, source in self._bunches(elements, edge.mesh.points):
            rows = model._combined(elements[bunch], None if weights is None else weights[:, bunch])
            diffracted = edge.radiate(model.dish_currents(rows), source, outward, receiving)
            fields[..., bunch if weights is None else slice(None)] += diffracted
        return fields

    @cached_property
    def _on_subreflector(self) -> Self:
        """The model with the finer mesh that the subreflector's own far field needs."""
        assert self.antenna.subreflector is not None
        source = all_round_mesh(self.antenna, self.antenna.subreflector)
        return replace(self, mesh=replace(self.mesh, source=source))

    def direct_fields(
        self, elements: Index, weights: Complex | None, outward: Real, receiving: Complex
    ) -> Complex:
        """What the elements and any subreflector radiate themselves, like `edge_fields`."""
        if not self.antenna.effects.direct_radiation:
            return np.zeros((*receiving.shape[:2], 1), complex)
        fields = element_fields(self.antenna, elements, weights, outward, receiving)
        if self.antenna.subreflector:
            model = self._on_subreflector
            vectors = model.lit_currents(model._combined(elements, weights))
            sums = self.radiation_sums(model.mesh.lit.points, vectors, outward)
            fields += np.einsum("dsi,pdi->pds", sums, receiving)
        return fields


Solver = type[FieldModel]
