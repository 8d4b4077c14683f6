"""Physical optics as one complex64 matrix product: partials = steering · currentsᵀ.

The functions `partials` and `field` stand in for those of `plain`.
"""

from dataclasses import dataclass
from functools import cached_property, lru_cache
from typing import Any

import numpy as np
from numpy.typing import NDArray

from . import loops
from .antenna import Antenna
from .arrays import Complex, Index, Real
from .elements import Element
from .mesh import Mesh, mesh_for, outermost, probed
from .plain import FarField
from .polarization import JONES, ORTHOGONAL

BLOCK = 1_000_000
"""The most node pairs in one matrix."""


@lru_cache(maxsize=4)
def _pattern_tables(patterns: tuple[Element, ...], reach: float) -> tuple[Real, Index]:
    """The fields over the stereographic square |r̂_xy / (1 + r̂_z)| ≤ reach, for `fill_currents`."""
    detail = max(pattern.detail for pattern in patterns)
    # The cap keeps the tables of many patterns near 150 MB.
    size = int(np.clip(6 * reach * detail, 48, max(48, min(512, 3000 / len(patterns) ** 0.5))))
    ticks = reach * (np.arange(-1, size + 1) * 2 / (size - 1) - 1)
    x, y = np.meshgrid(ticks, ticks, indexing="ij")
    fold = 2 / (1 + x * x + y * y)
    directions = np.stack([x * fold, y * fold, fold - 1], axis=-1).reshape(-1, 3)
    tables = np.empty((len(patterns), 4, size, size), np.float32)
    for table, pattern in zip(tables, patterns, strict=True):
        field = np.ascontiguousarray(pattern.field(directions), np.complex64)
        f = np.ascontiguousarray(field.view(np.float32).T).reshape(4, size + 2, size + 2)
        # Chords cut inside a curve by a twelfth of its second difference, on average.
        neighbours = f[:, 2:, 1:-1] + f[:, :-2, 1:-1] + f[:, 1:-1, 2:] + f[:, 1:-1, :-2]
        table[:] = f[:, 1:-1, 1:-1] * (4 / 3) - neighbours / 12
    # The far skirts of a narrow feed would make subnormal numbers, which are very slow.
    tables[np.abs(tables) < 1e-12] = 0
    parts = np.flatnonzero(tables.any(axis=(0, 2, 3)))
    return np.ascontiguousarray(tables[:, parts]), parts


@lru_cache(maxsize=2)
def _table_reach(antenna: Antenna) -> float:
    """How much of the pattern lights the dish, in steps so that nearby poses share a table."""
    points, _ = probed(antenna.dish)
    rays = points - antenna.pose.place(outermost(antenna.sites))[:, None]
    rays = rays @ antenna.pose.element_frame.T
    fold = np.maximum(np.linalg.norm(rays, axis=-1) + rays[..., 2], 1e-9)
    reach = np.clip(1.05 * np.max(np.abs(rays[..., :2]) / fold[..., None]), 0.01, 8)
    return float(2 ** (np.ceil(4 * np.log2(reach)) / 4))


@dataclass(frozen=True, eq=False)
class Radiator:
    """The two factors of the partials on one mesh. A row holds each node's x and y parts."""

    antenna: Antenna
    mesh: Mesh

    @cached_property
    def _from_array(self) -> Real:
        return self.mesh.points - self.antenna.pose.origin

    @cached_property
    def _distances(self) -> Real:
        return np.linalg.norm(self._from_array, axis=-1)

    @cached_property
    def _lit_nodes(self) -> Real:
        frame, areas = self.antenna.pose.element_frame, self.mesh.normals.T * self.mesh.weights
        rows = [frame @ self._from_array.T, self._distances, frame @ areas]
        return np.ascontiguousarray(np.vstack(rows), np.float32)

    @cached_property
    def _radiating_nodes(self) -> Real:
        # The quarter turn is the equation's −j.
        axial_phase = (self.mesh.points[:, 2] - self._distances - 0.25) % 1
        rows = [self.mesh.points.T, axial_phase, -self.mesh.normals[:, :2].T]
        return np.ascontiguousarray(np.vstack(rows), np.float32)

    @cached_property
    def _tables(self) -> tuple[Real, Index, float]:
        reach = _table_reach(self.antenna)
        return *_pattern_tables(self.antenna.patterns, reach), reach

    def currents(self, elements: Index) -> Complex:
        """The currents (elements, 2·nodes) of some of the antenna's elements."""
        out = np.empty((len(elements), 2 * len(self.mesh)), np.complex64)
        loops.fill_currents(
            self._lit_nodes,
            self.antenna.sites,
            elements.astype(np.int64, copy=False),
            self.antenna.pose.element_frame.T.astype(np.float32, order="C"),
            *self._tables,
            out.view(np.float32),
        )
        return out

    def steering(self, directions: Real, cross: bool = False) -> Complex:
        """Rows (directions, 2·nodes) that turn currents into the co- or cross-polar field."""
        wanted = self.antenna.polarization
        out = np.empty((len(directions), 2 * len(self.mesh)), np.complex64)
        loops.fill_steering(
            self._radiating_nodes,
            np.array(directions, dtype=float, order="C"),
            JONES[ORTHOGONAL[wanted] if cross else wanted],
            out.view(np.float32),
        )
        return out

    def _blocks(self, items: NDArray[Any]) -> list[NDArray[Any]]:
        step = max(1, BLOCK // len(self.mesh))
        return [items[start : start + step] for start in range(0, len(items), step)]

    def radiate(self, currents: Complex, directions: Real, cross: bool = False) -> Complex:
        """The fields (directions, s) of s rows of currents."""
        return np.concatenate(
            [self.steering(d, cross) @ currents.T for d in self._blocks(directions)]
        )

    def partials(self, directions: Real, elements: Index, cross: bool = False) -> Complex:
        """Each element's own field (directions, elements)."""
        blocks = [self.radiate(self.currents(e), directions, cross) for e in self._blocks(elements)]
        return np.concatenate(blocks, axis=1)

    def summed_currents(self, weights: Complex) -> Complex:
        """Σ a_i J_i (s, 2·nodes) for each row of `weights` (s, elements)."""
        rows = weights.astype(np.complex64)
        blocks = self._blocks(np.arange(rows.shape[1]))
        return np.sum([rows[:, e] @ self.currents(e) for e in blocks], axis=0)


def partials(antenna: Antenna, directions: Real, mesh: Mesh | None = None) -> FarField:
    """Each element's own far field (directions, elements)."""
    radiator = Radiator(antenna, mesh or mesh_for(antenna, directions))
    every = np.arange(len(antenna.sites))
    return FarField(*(radiator.partials(directions, every, cross) for cross in (False, True)))


def field(
    antenna: Antenna, weights: Complex, directions: Real, mesh: Mesh | None = None
) -> FarField:
    """The far field (directions,) of all elements together, Σ a_i F_i [14]."""
    radiator = Radiator(antenna, mesh or mesh_for(antenna, directions))
    total = radiator.summed_currents(weights[None])
    return FarField(*(radiator.radiate(total, directions, cross)[:, 0] for cross in (False, True)))
