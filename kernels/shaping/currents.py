"""The dish's currents and far fields as functions of its shape and the weights, with adjoints.

The solver gives the exact currents on one surface, the *anchor*. A height δz above it adds the
phase k (1 − r̂·ẑ) δz. What δz and its slopes do besides is small, and is taken to first order. So
the fields are exact at the anchor, and so is their gradient, but for 1 − cos θ of the direction.
"""

from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ..antenna import Antenna
from ..beamforming.tables import Feeds
from ..bisection import bisect
from ..feeds.polarization import receiving_vectors
from ..po import loops
from ..po.field_model import FieldModel, Parts
from ..po.mesh import Mesh
from ..types import WAVENUMBER, Complex, Index, Real, unit_vectors

TILE_BEAMS = 20
ROWS_AT_ONCE = 64

RISE_WL = 0.02
"""The step for the derivative along z of currents that have lost their fast phase."""


def phase_rate(antenna: Antenna, points: Real) -> Real:
    """The radians (n,) that a wavelength of height adds to the beam's phase at `points`."""
    source = np.zeros(3) if antenna.subreflector else antenna.pose.place(antenna.sites.mean(axis=0))
    rays = points - source
    return WAVENUMBER * (1 - rays[:, 2] / np.linalg.norm(rays, axis=1))


def _rows(model: FieldModel, currents: Complex) -> Complex:
    """The currents on the dish, as rows (s, 3·nodes) of vectors."""
    vectors = model.dish_currents(currents).swapaxes(0, 1)
    return np.ascontiguousarray(vectors, np.complex64).reshape(len(currents), -1)


class _Tile(NamedTuple):
    """Neighbouring beams of one polarisation, and the currents of the elements that they use."""

    model: FieldModel
    beams: Index
    members: Index
    rows: Complex

    def drives(self, weights: Complex) -> Complex:
        """The tile's rows of `weights`, spread over all of its elements (beams, elements)."""
        drives = np.zeros((len(self.beams), len(self.rows)), np.complex64)
        np.put_along_axis(drives, self.members, weights[self.beams], axis=1)
        return drives


def _tiles(feeds: Feeds, mesh: Mesh) -> Iterator[_Tile]:
    for antenna, beams in feeds.by_polarization():
        centres = antenna.sites[feeds.members[beams]].mean(axis=1)
        for part in bisect(centres, centres, lambda part, *_: len(part) <= TILE_BEAMS):
            used, members = np.unique(feeds.members[beams[part]], return_inverse=True)
            model = feeds.solver(antenna.subset(used), mesh)
            rows = _rows(model, model.currents(model.all_elements))
            yield _Tile(model, beams[part], members, rows)


class AnchoredCurrents:
    """The beams' currents at one frequency, near the dish of `feeds` and the `weights` (b, n).

    `excite` comes first, then any `Radiator` and its adjoint, and last `adjoint`.
    """

    def __init__(self, feeds: Feeds, mesh: Mesh, weights: Complex) -> None:
        self.mesh, self._rate = mesh, phase_rate(feeds.antenna, mesh.points)
        self._units = np.array([[feeds.antenna.dish.mesh_radius], [1], [1]])
        self.weights, self.tiles = weights, list(_tiles(feeds, mesh))
        here = self._summed(weights).reshape(len(weights), -1, 3)
        raised = self._on(replace(mesh, points=mesh.points + np.array([0, 0, RISE_WL])))
        raised *= np.exp(1j * (WAVENUMBER - self._rate) * RISE_WL)[:, None]
        # The currents are linear in the slopes.
        sloped = [self._on(replace(mesh, normals=mesh.normals - axis)) for axis in np.eye(2, 3)]
        self._derivative = np.array([(raised - here) / RISE_WL, *(one - here for one in sloped)])
        """Of the beams' currents (3, b, nodes, 3), along the height and its two slopes."""

    def _summed(self, weights: Complex) -> Complex:
        """Each beam's row of currents on the anchor."""
        rows = np.empty((len(weights), 3 * len(self.mesh)), np.complex64)
        for tile in self.tiles:
            rows[tile.beams] = tile.drives(weights) @ tile.rows
        return rows

    def _on(self, moved: Mesh) -> Complex:
        """The solver's currents (b, nodes, 3) on another mesh."""
        rows = np.empty((len(self.weights), 3 * len(moved)), np.complex64)
        for tile in self.tiles:
            model = replace(tile.model, mesh=moved)
            rows[tile.beams] = _rows(model, model.summed_currents(tile.drives(self.weights)))
        return rows.reshape(len(rows), -1, 3)

    def excite(self, weights: Complex, changes: Real) -> None:
        """Sets each beam's `vectors` (b, nodes, 3), referred to the anchor's points.

        `changes` (3, nodes) are those of the height, in radii, and of its two slopes.
        """
        changes = (self._units * changes).astype(np.float32)
        vectors = self._summed(weights)
        for change, derivative in zip(changes, self._derivative, strict=True):
            vectors += derivative.reshape(vectors.shape) * change.repeat(3)
        self._turn = np.exp(1j * self._rate * changes[0]).astype(np.complex64).repeat(3)
        self.vectors = (vectors * self._turn).reshape(len(weights), -1, 3)
        self.pulls = np.zeros_like(self.vectors)
        """The gradient along `vectors`, as ∂/∂Re + j ∂/∂Im."""

    def adjoint(self) -> tuple[Complex, Real]:
        """The gradients along the weights and along the changes that follow from `pulls`."""

        def at_nodes(first: Complex, second: Complex) -> Real:
            """Re Σ conj(first) second, over the beams and the axes."""
            planes = (part.view(np.float32).reshape(len(part), -1) for part in (first, second))
            return np.einsum("bn,bn->n", *planes).reshape(-1, 6) @ np.ones(6, np.float32)

        unturned = self.pulls.reshape(len(self.pulls), -1) * self._turn.conj()
        along = np.array([at_nodes(unturned, derivative) for derivative in self._derivative])
        along[0] += self._rate * at_nodes(self.pulls, 1j * self.vectors)
        along_weights = np.empty(self.weights.shape, np.complex64)
        for tile in self.tiles:
            every = unturned[tile.beams].conj() @ tile.rows.T
            along_weights[tile.beams] = np.take_along_axis(every, tile.members, axis=1).conj()
        return along_weights, self._units * along


class Radiator:
    """Turns `currents` into each beam's fields (parts, b, s) in its `directions` (b, s, 2).

    Edge diffraction and direct radiation keep the values that they have at the anchor.
    """

    def __init__(self, currents: AnchoredCurrents, directions: Real, parts: Parts) -> None:
        self._currents, (beams, count, _) = currents, directions.shape
        outward, points = unit_vectors(directions), currents.mesh.points
        # About their middle, the phases keep float32's digits.
        middle = points.mean(axis=0)
        nodes = np.ascontiguousarray((points - middle).T, np.float32)
        self._phasors = np.empty((beams, 2 * count, len(points)), np.float32)
        for towards, phasors in zip(outward.astype(np.float32), self._phasors, strict=True):
            loops.fill_phasors(nodes, towards, phasors[:count], phasors[count:])
        self._receiving = np.empty((len(parts), beams, count, 3), np.complex64)
        self._effects = np.zeros(self._receiving.shape[:-1], np.complex64)
        for model, some, members, _ in currents.tiles:
            for receiving, cross in zip(self._receiving, parts, strict=True):
                receiving[some] = receiving_vectors(outward[some], model.polarization(cross))
            if any(model.antenna.effects):
                for beam, elements in zip(some, members, strict=True):
                    fed = elements, currents.weights[beam, None], directions[beam], parts
                    model.with_effects(self._effects[:, beam, :, None], *fed)
        self._receiving *= np.exp(1j * WAVENUMBER * (outward @ middle))[..., None]

    def __call__(self) -> Complex:
        sums = (self._phasors @ self._currents.vectors.view(np.float32)).view(np.complex64)
        cos, sin = np.split(sums, 2, axis=1)
        return np.einsum("pbsi,bsi->pbs", self._receiving, cos + 1j * sin) + self._effects

    def adjoint(self, pulls: Complex) -> None:
        """Add to the currents' pulls what follows from those (parts, b, s) on the fields."""
        sums = np.einsum("pbsi,pbs->bsi", self._receiving.conj(), pulls)
        planes = np.ascontiguousarray(np.concatenate([sums, -1j * sums], axis=1), np.complex64)
        # Few directions have a share in the maximum.
        pulling, parts = np.flatnonzero(planes.any(axis=(0, 2))), planes.view(np.float32)
        for start in range(0, len(pulling), ROWS_AT_ONCE):
            rows = pulling[start : start + ROWS_AT_ONCE]
            sums = self._phasors[:, rows].swapaxes(1, 2) @ parts[:, rows]
            self._currents.pulls += sums.view(np.complex64)
