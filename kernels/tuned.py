"""Physical optics as one complex64 matrix product: partials = steering · currentsᵀ.

The functions `partials` and `field` take and give the same as those of `plain`.
"""

from functools import cached_property, lru_cache

import numpy as np

from .antenna import Antenna
from .feeds.elements import Element
from .feeds.polarization import JONES
from .geometry.probes import outermost
from .geometry.subreflector import Subreflector
from .po import loops
from .po.coupling import coupling_rows
from .po.field_model import BOTH, FieldModel, Parts
from .types import WAVENUMBER, Complex, Index, Real, unit_vectors

SUM_NODES, SUM_DIRECTIONS = 1024, 96
"""A block of phasors of this size stays in the processor's cache."""


@lru_cache(maxsize=4)
def _pattern_tables(patterns: tuple[Element, ...], reach: float) -> tuple[Real, Index]:
    """The fields over the stereographic square |r̂_xy / (1 + r̂_z)| ≤ reach, for `fill_currents`."""
    detail = max(pattern.detail for pattern in patterns)
    # The cap keeps the tables of many patterns near 150 MB.
    size = int(np.clip(6 * reach * detail, 48, max(48, min(512, 3000 / len(patterns) ** 0.5))))
    ticks = reach * (np.arange(-1, size + 1) * 2 / (size - 1) - 1)
    x, y = ticks[:, None], ticks
    fold = 2 / (1 + x * x + y * y)
    directions = np.array([x * fold, y * fold, fold - 1]).reshape(3, -1).T
    tables = np.empty((len(patterns), 4, size, size), np.float32)
    for table, pattern in zip(tables, patterns, strict=True):
        field = np.ascontiguousarray(pattern.field(directions), np.complex64)
        f = np.ascontiguousarray(field.view(np.float32).T).reshape(4, size + 2, size + 2)
        # Correct the table for the bias of bilinear interpolation.
        neighbours = f[:, 2:, 1:-1] + f[:, :-2, 1:-1] + f[:, 1:-1, 2:] + f[:, 1:-1, :-2]
        table[:] = f[:, 1:-1, 1:-1] * (4 / 3) - neighbours / 12
    # The far skirts of a narrow feed would make subnormal numbers, which are very slow.
    tables[np.abs(tables) < 1e-12] = 0
    parts = np.flatnonzero(tables.any(axis=(0, 2, 3)))
    return np.ascontiguousarray(tables[:, parts]), parts


@lru_cache(maxsize=2)
def _table_reach(antenna: Antenna) -> float:
    """How much of the pattern lights the dish, in steps so that nearby poses share a table."""
    points = antenna.system.lit_surface.points
    rays = points - antenna.pose.place(outermost(antenna.sites))[:, None]
    rays = rays @ antenna.pose.element_frame.T
    fold = np.maximum(np.linalg.norm(rays, axis=-1) + rays[..., 2], 1e-9)
    reach = np.clip(1.05 * np.max(np.abs(rays[..., :2]) / fold[..., None]), 0.01, 8)
    return float(2 ** (np.ceil(4 * np.log2(reach)) / 4))


class TunedModel(FieldModel):
    """A row of currents holds the x and y parts at each node. The z part follows from them."""

    block, edge_spread = 1_000_000, 0.05

    @cached_property
    def _from_array(self) -> Real:
        return self.mesh.lit.points - self.antenna.pose.origin

    @cached_property
    def _distances(self) -> Real:
        return np.linalg.norm(self._from_array, axis=-1)

    @cached_property
    def _lit_nodes(self) -> Real:
        frame, lit = self.antenna.pose.element_frame, self.mesh.lit
        rows = [frame @ self._from_array.T, self._distances, frame @ (lit.normals.T * lit.weights)]
        return np.ascontiguousarray(np.vstack(rows), np.float32)

    @cached_property
    def _paths(self) -> Real:
        """The lengths whose phase the dish's currents leave out."""
        return np.linalg.norm(self.mesh.points, axis=-1) if self.mesh.source else self._distances

    @cached_property
    def _radiating_nodes(self) -> Real:
        # The quarter turn is the equation's −j.
        axial_phase = (self.mesh.points[:, 2] - self._paths - 0.25) % 1
        rows = [self.mesh.points.T, axial_phase, -self.mesh.normals[:, :2].T]
        return np.ascontiguousarray(np.vstack(rows), np.float32)

    @cached_property
    def _tables(self) -> tuple[Real, Index, float]:
        reach = _table_reach(self.antenna)
        return *_pattern_tables(self.antenna.patterns, reach), reach

    def currents(self, elements: Index) -> Complex:
        out = np.empty((len(elements), 2 * len(self.mesh.lit)), np.complex64)
        subreflector, axes = self.antenna.subreflector, self.antenna.pose.element_frame.T
        loops.fill_currents(
            self._lit_nodes,
            self.antenna.sites,
            elements.astype(np.int64, copy=False),
            (subreflector.frame @ axes if subreflector else axes).astype(np.float32, order="C"),
            *self._tables,
            out.view(np.float32),
        )
        if subreflector:
            # This phase stays out of the coupling, so that every pose shares that.
            out *= np.exp(-1j * WAVENUMBER * self._distances).astype(np.complex64).repeat(2)
        return out

    def _on_dish(self, currents: Complex) -> Complex:
        if (subreflector := self.antenna.subreflector) is None:
            return currents
        rows = [currents @ matrix.T for _, matrix in coupling_rows(self.mesh, subreflector)]
        return np.concatenate(rows, axis=1)

    def lit_currents(self, currents: Complex) -> Complex:
        if (subreflector := self.antenna.subreflector) is None:
            return self.dish_currents(currents)
        tangents = subreflector.tangents(self.mesh.lit.normals).astype(np.complex64)
        return -1j * (currents.reshape(len(currents), -1, 2).swapaxes(0, 1) @ tangents)

    def dish_currents(self, currents: Complex) -> Complex:
        across = self._on_dish(currents).reshape(len(currents), -1, 2).swapaxes(0, 1)
        along_z = across @ -self.mesh.normals[:, :2, None]
        phases = -1j * np.exp(-1j * WAVENUMBER * self._paths)
        return np.concatenate([across, along_z], axis=-1) * phases[:, None, None]

    def radiation_sums(self, points: Real, vectors: Complex, outward: Real) -> Complex:
        # About their middle, the phases keep float32's digits.
        middle = points.mean(axis=0)
        nodes = np.ascontiguousarray((points - middle).T, np.float32)
        parts = np.ascontiguousarray(vectors.reshape(len(points), -1), "c8").view(np.float32)
        sums = np.zeros((len(outward), parts.shape[1] // 2), dtype=complex)
        for first in range(0, len(points), SUM_NODES):
            block = np.ascontiguousarray(nodes[:, first : first + SUM_NODES])
            for start in range(0, len(outward), SUM_DIRECTIONS):
                some = np.ascontiguousarray(outward[start : start + SUM_DIRECTIONS], np.float32)
                phasors = np.empty((2, len(some), block.shape[1]), np.float32)
                loops.fill_phasors(block, some, *phasors)
                cos, sin = (phasors @ parts[first : first + SUM_NODES]).view(np.complex64)
                sums[start : start + SUM_DIRECTIONS] += cos + 1j * sin
        sums *= np.exp(1j * WAVENUMBER * (outward @ middle))[:, None]
        return sums.reshape(len(outward), -1, 3)

    def _received(self, subreflector: Subreflector, directions: Real, parts: Parts) -> Complex:
        """By reciprocity, rows (parts, directions, 2·nodes) for the subreflector's currents."""
        steering = np.concatenate([self._steering(directions, cross) for cross in parts])
        rows = sum(steering[:, at] @ block for at, block in coupling_rows(self.mesh, subreflector))
        return np.reshape(rows, (len(parts), len(directions), -1))

    def _steering(self, directions: Real, cross: bool) -> Complex:
        """Rows (directions, 2·nodes) that turn currents into the co- or cross-polar field."""
        out = np.empty((len(directions), 2 * len(self.mesh)), np.complex64)
        loops.fill_steering(
            self._radiating_nodes,
            np.array(directions, dtype=float, order="C"),
            JONES[self.polarization(cross)],
            out.view(np.float32),
        )
        return out

    def _dish_partials(self, elements: Index, directions: Real, parts: Parts) -> Complex:
        """The dish's fields. The fewer of directions and elements go through any coupling."""
        subreflector = self.antenna.subreflector
        if subreflector is None or len(parts) * len(directions) > len(elements):
            return super()._dish_partials(elements, directions, parts)
        fields = []
        for some in self.blocks(directions):
            received = self._received(subreflector, some, parts)
            fields.append(np.dstack([received @ self.currents(e).T for e in self.blocks(elements)]))
        return np.concatenate(fields, axis=1)

    def radiate(self, currents: Complex, directions: Real, parts: Parts = BOTH) -> Complex:
        currents = self._on_dish(currents)
        fields, start = np.empty((len(parts), len(directions), len(currents)), np.complex64), 0
        for some in self.blocks(directions):
            for part, cross in zip(fields[:, start : start + len(some)], parts, strict=True):
                np.matmul(self._steering(some, cross), currents.T, out=part)
            start += len(some)
        return fields

    def reflected_power(self, currents: Complex, directions: Real) -> Real:
        """The power (s,) that each row of currents sends round its own direction, by Parseval."""
        power, currents = np.zeros(len(directions)), self._on_dish(currents)
        areas = self.mesh.weights * np.abs(unit_vectors(directions) @ self.mesh.normals.T)
        for cross in BOTH:
            parts = (self._steering(directions, cross) * currents).reshape(*areas.shape, 2)
            power += np.sum(np.abs(parts.sum(axis=-1)) ** 2 / areas, axis=1)
        return power / (4 * np.pi)


partials, field = TunedModel.far_partials, TunedModel.far_field
