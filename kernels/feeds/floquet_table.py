"""The waveguide array's solution as a table on one wedge of the first Brillouin zone.

The solution repeats with the reciprocal lattice and has the lattice's symmetry, so one wedge holds
all of it. Its cusps and blind angles come only from the few *near* Floquet modes, which propagate
or nearly do. With those replaced by unit loads the rest is a smooth multiport, which is solved in
full at a few Chebyshev nodes. Each node of the fine table then needs only a small system, which
puts the near modes' true admittances back (the Woodbury identity).
"""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from numpy.polynomial import chebyshev

from ...common.threads import unsplit_sums
from ..geometry.lattice import Lattice
from ..jit import compiled, inlined
from ..types import Complex, Index, Mask, Real
from .floquet import GuideArray, axial_wavenumber

STEP = 0.006
"""The table's step in u and v. A wide lattice has a small zone, and gets at least `MIN_STEPS`."""

MIN_STEPS = 100
"""The table has at least this many steps between two grating lobes."""

CHEBYSHEV_NODES = 5

NEAR = 0.5
"""How far a mode that is not near stays from propagating, in lengths of the wedge."""

_INSIDE = np.array([1.0, 0.1])
"""The wedge holds, of all images of a scan, the one that lies farthest along this."""


def _in_wedge(zone: Lattice, scans: Real, margin: float) -> Mask:
    sides = zone.place(zone.neighbours)
    mirrors = _INSIDE @ zone.symmetries - _INSIDE
    normals = np.vstack([sides, mirrors])
    limits = np.append(np.sum(sides**2, axis=1) / 2, np.zeros(len(mirrors)))
    return np.all(scans @ normals.T <= limits + margin * np.hypot(*normals.T) + 1e-12, axis=-1)


def _smooth_multiport(array: GuideArray, scan: Real, near: Mask) -> Complex:
    """The near modes' fields (2g, 2g + 2) under unit loads, for a current in each and each port."""
    sines = scan + array.lobes
    rows = array.couplings(sines[near]).reshape(-1, len(array.modes))
    loaded = array.matrix(sines[~near]) + rows.T @ rows
    return rows @ np.linalg.solve(loaded, np.hstack([rows.T, array.drive]))


def _with_true_loads(multiports: Complex, sines: Real) -> tuple[Complex, Complex]:
    """The fields (n, g, 2, 2) of the near modes at `sines` (n, g, 2), and `Solution.reflected`."""
    count, size = multiports.shape[:2]
    axial = axial_wavenumber(np.sum(sines**2, axis=-1))[..., None, None]
    admittances = axial * np.eye(2) + sines[..., None] * sines[..., None, :] / axial
    # The multiport is reciprocal, so its rows can stand for its columns.
    added = (admittances - np.eye(2)) @ multiports[..., :size].reshape(count, -1, 2, size)
    system = np.eye(size) + added.reshape(count, size, size).mT
    fields = np.linalg.solve(system, multiports[..., size:])
    by_mode = fields.reshape(count, -1, 2, 2)
    radiated = fields.conj().mT @ (admittances.real @ by_mode).reshape(fields.shape)
    return by_mode, np.eye(2) - radiated


@inlined
def _cubic(t: float) -> tuple[float, float, float, float]:
    """Lagrange's weights at t, for nodes at −1, 0, 1 and 2."""
    inner, outer = t * (t - 1) / 6, (t + 1) * (t - 2) / 2
    return inner * (2 - t), outer * (t - 1), -outer * t, inner * (t + 1)


@compiled
def _fill_from_table(values: Complex, at: Real, slots: Index, turns: Real, out: Complex) -> None:
    """Add Rᵀ M R to `out`, for each of `turns` R and the bicubic M of `values` at `at`."""
    for n in range(len(at)):
        row = min(max(int(at[n, 0]), 1), values.shape[0] - 3)
        column = min(max(int(at[n, 1]), 1), values.shape[1] - 3)
        down, right, turn = _cubic(at[n, 0] - row), _cubic(at[n, 1] - column), turns[n]
        a = b = c = d = 0j
        for i in range(4):
            for j in range(4):
                node, weight = values[row + i - 1, column + j - 1, slots[n]], down[i] * right[j]
                a, b = a + weight * node[0, 0], b + weight * node[0, 1]
                c, d = c + weight * node[1, 0], d + weight * node[1, 1]
        for i in range(2):
            left, other = turn[0, i] * a + turn[1, i] * c, turn[0, i] * b + turn[1, i] * d
            for j in range(2):
                out[n, i, j] += left * turn[0, j] + other * turn[1, j]


@dataclass(frozen=True, eq=False)
class FloquetTable:
    """An array's solution on one wedge, in a frame whose u axis points at a nearest lobe."""

    frame: Real
    """Turns (u, v) into the table's frame."""
    zone: Lattice
    """The reciprocal lattice."""
    corner: Real
    step: float
    slots: Index
    """Where the near mode (i, j) lies in `values`. A negative i or j counts from the end."""
    values: Complex
    """(u, v, g + 1, 2, 2): each near mode's field, and last the reflected power."""

    def _look_up(self, scans: Real, main_beam: bool) -> Complex:
        scans, symmetries = scans @ self.frame.T, self.zone.symmetries
        lobes = self.zone.place(self.zone.nearest(scans))
        image = np.argmax((scans - lobes) @ (_INSIDE @ symmetries).T, axis=1)
        scans, lobes = np.einsum("nij,knj->kni", symmetries[image], [scans - lobes, lobes])
        last = np.full(len(scans), self.values.shape[2] - 1)
        slots = self.slots[*self.zone.indices_of(lobes).T] if main_beam else last
        out = np.zeros((len(scans), 2, 2), complex)
        at = (scans - self.corner) / self.step
        _fill_from_table(self.values, at, slots, (symmetries @ self.frame)[image], out)
        return out

    def main_beam(self, scans: Real) -> Complex:
        """`Solution.main_beam` at visible `scans` (n, 2)."""
        return self._look_up(scans, main_beam=True)

    def reflected(self, scans: Real) -> Complex:
        """`Solution.reflected` at any `scans` (n, 2)."""
        return self._look_up(scans, main_beam=False)


def _aligned(array: GuideArray) -> tuple[GuideArray, Real]:
    """The array turned so that a nearest grating lobe lies along u, and the turn."""
    u, v = min(array.lattice.reciprocal.basis, key=lambda vector: np.hypot(*vector))
    frame = np.array([[u, v], [-v, u]])
    return GuideArray(array.lattice.mapped(frame), array.diameter), frame


def _solved_table(array: GuideArray) -> FloquetTable:
    array, frame = _aligned(array)
    zone = array.lattice.reciprocal
    step = min(STEP, zone.longest / MIN_STEPS)
    # Off centre, so that no node lies on a line of symmetry, where grating lobes enter in pairs.
    u, v = (np.arange(-2.3 * step - end, end + 3 * step, step) for end in zone.cell.max(axis=0))
    wanted = _in_wedge(zone, np.stack(np.meshgrid(u, v, indexing="ij"), axis=-1), 2.9 * step)
    rows, columns = wanted.any(axis=1), wanted.any(axis=0)
    u, v, wanted = u[rows], v[columns], wanted[rows][:, columns]
    low, high = np.array([u[0], v[0]]), np.array([u[-1], v[-1]])

    closest = np.clip(0, low + array.lobes, high + array.lobes)
    near = np.hypot(*closest.T) < 1 + NEAR * np.max(high - low)
    nodes = chebyshev.chebpts1(CHEBYSHEV_NODES)
    node_u, node_v = (low + np.outer(nodes + 1, high - low) / 2).T
    smooth = np.array(
        [[_smooth_multiport(array, np.array([a, b]), near) for b in node_v] for a in node_u]
    )
    to_series = np.linalg.inv(chebyshev.chebvander(nodes, len(nodes) - 1))
    along_u, along_v = (
        chebyshev.chebvander(np.linspace(-1, 1, len(axis)), len(nodes) - 1) @ to_series
        for axis in (u, v)
    )

    lobes = array.lobes[near]
    values = np.zeros((*wanted.shape, len(lobes) + 1, 2, 2), np.complex64)
    for row, in_wedge in enumerate(wanted):
        in_row = np.tensordot(along_u[row], smooth.view(float), 1)
        multiports = np.tensordot(along_v[in_wedge], in_row, 1).view(complex)
        scans = np.column_stack([np.full(in_wedge.sum(), u[row]), v[in_wedge]])
        solved = _with_true_loads(multiports, scans[:, None] + lobes)
        values[row, in_wedge, :-1], values[row, in_wedge, -1] = solved
    indices = zone.indices_of(lobes)
    slots = np.zeros(2 * np.abs(indices).max(axis=0) + 1, dtype=int)
    slots[*indices.T] = np.arange(len(lobes))
    return FloquetTable(frame, zone, low, step, slots, values)


@lru_cache(maxsize=32)
def floquet_table(array: GuideArray) -> FloquetTable:
    """The table for both ports. A process makes it once, and it takes about 2 MB."""
    # Its many small products would wait for BLAS's threads, above all on busy cores.
    with unsplit_sums():
        return _solved_table(array)
