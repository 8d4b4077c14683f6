"""Quadrature over the dish, by its rim's own rule.

A mesh is sized by the *turning*: the integrand's largest phase change along a radius, in radians.
"""

from dataclasses import dataclass, replace
from functools import lru_cache

import numpy as np
from numpy.typing import ArrayLike

from ...common.errors import InputError
from ..antenna import Antenna
from ..geometry.dish import Dish
from ..geometry.probes import COMPASS, PROBES, outermost, probed
from ..geometry.quadrature import Rule, disc_rule, polygon_rule
from ..geometry.subreflector import Subreflector
from ..jit import compiled
from ..types import WAVENUMBER, Index, Real, unit_vectors

MAX_NODES = 2_000_000
SHADOW_STEP = 1.3

DOUBLE_BOUNCE = 0.72
"""The share of the steepest phase between two reflectors that their meshes resolve.

The steepest paths join opposite rims. No ray takes them, and one mesh's alias counts only where the
other mesh aliases too. The error is under −70 dB at this share, and about −50 dB at 0.55.
"""

MESH_STEP = 1.08
"""Meshes that are to be shared come in steps of this factor."""


@dataclass(frozen=True, eq=False)
class Mesh:
    """Nodes on the dish, such that ∬ f n̂ dS = Σ f · normals · weights."""

    points: Real
    normals: Real
    weights: Real
    source: "Mesh | None" = None
    """The mesh of the subreflector which lights this one."""
    turning: int = 0
    """What a dish's mesh was made for. Its edge and its shadows follow that."""

    @property
    def lit(self) -> "Mesh":
        """The mesh of the reflector that the array lights."""
        return self if self.source is None else self.source

    def __len__(self) -> int:
        return len(self.weights)


def _mesh_of(dish: Dish, aperture: Rule, turning: int) -> Mesh:
    """The nodes of `aperture`, and then those of the dish's shadows, with negative weights."""
    rules = [aperture]
    # Dropping the aperture's nodes in a shadow would not converge.
    for shadow in dish.shadows:
        # A shadow has few nodes, so finding its rule costs more than a finer one does.
        bandwidth = SHADOW_STEP ** np.ceil(np.emath.logn(SHADOW_STEP, turning / dish.rim.stretch))
        nodes, weights = polygon_rule(shadow, float(bandwidth))
        rules.append(Rule(nodes, -weights))
    places, weights = map(np.concatenate, zip(*rules, strict=True))
    return Mesh(*dish.surface_over_aperture(places), weights * dish.radius**2, turning=turning)


def dish_mesh(dish: Dish, turning: float) -> Mesh:
    """A mesh for integrands whose phase turns at most `turning` radians an aperture radius."""
    if not turning**2 / 6 <= MAX_NODES:
        raise InputError(
            f"the dish would need more than {MAX_NODES:,} mesh nodes: bring the directions nearer "
            "to the beam, or the array nearer to the focus"
        )
    turning = int(np.ceil(turning))
    return _mesh_of(dish, dish.rim.rule(turning), turning)


def shadow_mesh(dish: Dish, turning: int) -> Mesh:
    """The last nodes of `dish_mesh`, which take the currents in the shadows away."""
    return _mesh_of(dish, Rule(np.empty((0, 2)), np.empty(0)), turning)


@compiled
def _steepest(points: Real, normals: Real, origins: Real, outward: Real) -> Real:
    """For each group of origins and directions, the largest |k̂ − r̂|² along the dish."""
    squares = np.zeros(len(origins))
    for group in range(len(origins)):
        for origin in origins[group]:
            for n in range(len(points)):
                x, y = points[n, 0] - origin[0], points[n, 1] - origin[1]
                z = points[n, 2] - origin[2]
                inverse = 1 / np.sqrt(x * x + y * y + z * z + 1e-30)
                for k in range(outward.shape[1]):
                    along_z = outward[group, k, 2] - z * inverse
                    along_x = outward[group, k, 0] - x * inverse - along_z * normals[n, 0]
                    along_y = outward[group, k, 1] - y * inverse - along_z * normals[n, 1]
                    squares[group] = max(squares[group], along_x * along_x + along_y * along_y)
    return squares


def turning_towards(antenna: Antenna, positions: Real, outward: Real) -> Real:
    """The steepest phase (...) of any pair's integrand, in radians an aperture radius.

    `positions` (..., p, 2) pair with unit vectors (..., q, 3) that share their leading indices.
    The path k̂·P − R has the gradient k̂ − r̂, taken along the dish. With a subreflector the dish is
    lit from all of that, wherever the elements are.
    """
    sources = antenna.pose.place(positions)
    if antenna.subreflector:
        points = antenna.system.lit_surface.points
        rim = points[-1] + DOUBLE_BOUNCE * (points[:16] - points[-1])
        sources = np.broadcast_to(rim, (*positions.shape[:-2], *rim.shape))
    origins, outward = (
        np.ascontiguousarray(vectors).reshape(-1, *vectors.shape[-2:])
        for vectors in (sources, outward)
    )
    steepest = np.sqrt(_steepest(*probed(antenna.dish), origins, outward))
    return WAVENUMBER * antenna.dish.mesh_radius * steepest.reshape(positions.shape[:-2])


def phase_turning(antenna: Antenna, positions: Real, directions: Real) -> Real:
    """The steepest phase of any pair's integrand, for `directions` (..., q, 2) as (α, β)."""
    return turning_towards(antenna, positions, unit_vectors(directions))


def _pattern_turning(antenna: Antenna) -> float:
    """The element patterns' detail, over the reflector that they light."""
    points, radius = antenna.system.lit_surface
    rays = points - antenna.pose.place(outermost(antenna.sites))[:, None]
    nearest = np.sqrt(np.einsum("epi,epi->ep", rays, rays).min())
    # Capped, since an element that touches the dish would otherwise ask for an endless mesh.
    subtended = radius / max(nearest, radius / 4)
    return float(subtended * max(pattern.detail for pattern in antenna.patterns))


def total_turning(antenna: Antenna, phase: ArrayLike) -> Real:
    """A `phase_turning`, with what the element patterns and a deformed surface add to it."""
    dish, pattern = antenna.dish, 0.0 if antenna.subreflector else _pattern_turning(antenna)
    roughness = dish.deformation.bandwidth * dish.mesh_radius if dish.deformation else 0.0
    # The steepest phase occurs only at the rim, for weak elements, and a pattern's finest detail is
    # weak too. The two therefore add as a root sum of squares.
    return np.hypot(phase, pattern) + roughness


def _path_slopes(subreflector: Subreflector, ends: Real) -> tuple[Real, Real]:
    """How paths from `ends` (e, 3) grow (e, probes, 2) with steps (probes, 2, 3) of a half axis."""
    points, normals = subreflector.surface_over_disc(PROBES)
    steps = subreflector.tangents(normals) * subreflector.half_axes[:, None]
    rays = points - ends[:, None]
    rays /= np.maximum(np.linalg.norm(rays, axis=-1, keepdims=True), 1e-9)
    return np.einsum("pti,epi->ept", steps, rays), steps


def _subreflector_turning(antenna: Antenna, subreflector: Subreflector) -> float:
    """The steepest phase along the subreflector, on any path from an element to the dish."""
    arriving, _ = _path_slopes(subreflector, antenna.pose.place(outermost(antenna.sites)))
    leaving, _ = _path_slopes(subreflector, probed(antenna.dish)[0])
    gradients = np.linalg.norm(arriving[:, None] + leaving, axis=-1)
    # Near an ellipsoid's equator one steep probe says little of the whole surface.
    typical = np.sqrt(np.mean(gradients**2, (1, 2))).max()
    steepest = min(DOUBLE_BOUNCE * gradients.max(), 1.35 * typical)
    return float(np.hypot(WAVENUMBER * steepest, _pattern_turning(antenna)))


def stepped(turning: ArrayLike) -> Real:
    return np.ceil(MESH_STEP ** np.ceil(np.log(turning) / np.log(MESH_STEP)))


def _subreflector_mesh(subreflector: Subreflector, turning: float) -> Mesh:
    if not turning**2 / 6 <= MAX_NODES:
        raise InputError(f"the subreflector would need more than {MAX_NODES:,} mesh nodes")
    disc, weights = disc_rule(int(turning))
    return Mesh(*subreflector.surface_over_disc(disc), weights * subreflector.half_axes.prod())


@lru_cache(maxsize=4)
def _dual_mesh(dish: Dish, subreflector: Subreflector, turning: float, on_sub: float) -> Mesh:
    return replace(dish_mesh(dish, turning), source=_subreflector_mesh(subreflector, on_sub))


def all_round_mesh(antenna: Antenna, subreflector: Subreflector) -> Mesh:
    """The subreflector's mesh for its own far field, in any direction."""
    arriving, steps = _path_slopes(subreflector, antenna.pose.place(outermost(antenna.sites)))
    steepest = np.max(np.linalg.norm(arriving, axis=-1) + np.linalg.norm(steps, 2, axis=(1, 2)))
    turning = np.hypot(WAVENUMBER * steepest, _pattern_turning(antenna))
    return _subreflector_mesh(subreflector, float(np.ceil(turning)))


def antenna_mesh(antenna: Antenna, turning: float, refine: float = 1.0) -> Mesh:
    """The dish's mesh for `turning`, `refine` times finer, with the subreflector's."""
    if (subreflector := antenna.subreflector) is None:
        return dish_mesh(antenna.dish, refine * turning)
    # The pairs of nodes grow as the fourth power, so each mesh takes the root of `refine`.
    both = np.array([turning, _subreflector_turning(antenna, subreflector)])
    turnings = stepped(refine**0.5 * both)
    return _dual_mesh(antenna.dish, subreflector, *turnings.tolist())


def mesh_for(antenna: Antenna, directions: Real, refine: float = 1.0) -> Mesh:
    """The mesh for every element of `antenna` towards every one of `directions` (n, 2)."""
    positions = outermost(antenna.sites)
    phase = float(phase_turning(antenna, positions, outermost(directions.reshape(-1, 2))))
    return antenna_mesh(antenna, float(total_turning(antenna, phase)), refine)


def cluster_turning(antenna: Antenna, members: Index, directions: Real) -> Real:
    """The `phase_turning` (b,) of each cluster (b, n) towards its own `directions` (b, p, 2)."""
    phases = []
    for start in range(0, len(members), 256):
        positions, towards = antenna.sites[members[start:][:256]], directions[start:][:256]
        towards = outermost(towards) if towards.shape[1] > len(COMPASS) else towards
        phases.append(phase_turning(antenna, outermost(positions), towards))
    return np.concatenate(phases)


def mesh_for_clusters(
    antenna: Antenna, members: Index, directions: Real, refine: float = 1.0
) -> Mesh:
    """The mesh for each cluster's `members` (b, n) towards its own `directions` (b, p, 2) alone."""
    phase = cluster_turning(antenna, members, directions).max()
    return antenna_mesh(antenna, float(total_turning(antenna, phase)), refine)
