"""Which elements can matter to which beams: those near the beams' footprints.

A footprint is where a beam's rays cross the array's plane. Neighbouring beams form a tile, which is
solved as one matrix product with all of their candidates. Each beam keeps only its own candidates,
so the mesh need not resolve a beam against the far elements of its tile.
"""

from dataclasses import dataclass, replace

import numpy as np

from ...common.errors import InputError
from ..antenna import Antenna
from ..bisection import bisect
from ..errors import PoseError
from ..geometry.lattice import Lattice
from ..geometry.probes import COMPASS, PROBES
from ..geometry.rays import land
from ..jit import compiled, use_widest_vectors
from ..types import Index, Real

CANDIDATES_PER_MEMBER = 3
MAX_CANDIDATES = 200_000
TILE_BEAMS = 1024

EDGE_ON = 0.25
"""If every ray arrives at a smaller cosine than this, past 75°, the array forms no beam."""

GRAZING = 0.5
"""Rays below this share of the largest cosine are too weak to set the footprint."""

_SIDES = COMPASS.astype(np.float32)
_NEXT = np.roll(np.arange(len(COMPASS)), -1)
_CORNERS = np.linalg.inv(np.stack([COMPASS, COMPASS[_NEXT]], axis=1))


@dataclass(frozen=True, eq=False)
class Tile:
    """Beams whose footprints all fit one convex shape, moved to each beam's centre."""

    beams: Index
    centres: Real
    """Where (beams, 2) each beam's central ray lands."""
    outer: Index
    """Which of its beams lie outermost."""
    shape: Real
    """The shape's reach from the centre along each of `COMPASS`."""
    margin: float
    """How far past the shape a beam's candidates reach."""

    def widened(self) -> "Tile":
        return replace(self, margin=1.6 * self.margin)


@dataclass(frozen=True, eq=False)
class Candidates:
    """A tile's elements, and how far (beams, elements) each lies outside each beam's shape."""

    tile: Tile
    numbers: Index
    positions: Real
    outside: Real


def outer_corners(tiles: list[Candidates]) -> Real:
    """The corners (tiles, outer beams, compass, 2) of the region that holds a beam's candidates."""
    reach = np.array([c.tile.shape + c.tile.margin for c in tiles])[:, None, :, None]
    corners = _CORNERS[..., 0] * reach + _CORNERS[..., 1] * reach[:, :, _NEXT]
    corners = np.array([c.tile.centres[c.tile.outer] for c in tiles])[:, :, None] + corners
    every = np.concatenate([c.positions for c in tiles])
    starts = np.cumsum([0, *(len(c.positions) for c in tiles[:-1])])
    low, high = (end.reduceat(every, starts)[:, None, None] for end in (np.minimum, np.maximum))
    return corners.clip(low, high)


def _radius_holding(count: int, lattice: Lattice) -> float:
    return (count * lattice.cell_area / np.pi) ** 0.5


def fringe_width(antenna: Antenna) -> float:
    """Wide enough to hold a whole diffraction ring, and a whole ring of elements."""
    ring = antenna.system.effective_focal_length / antenna.dish.smallest_extent
    return max(ring, antenna.lattice.longest)


def _lit_landings(antenna: Antenna, directions: Real) -> Real:
    """Where the rays (..., probes, 2) of each direction land; NaN for grazing ones."""
    positions, cosines = land(antenna.system.trace(directions, PROBES), antenna.pose)
    steepest = cosines.max(axis=-1, keepdims=True)
    if steepest.min() < EDGE_ON:
        alpha, beta = np.degrees(directions.reshape(-1, 2)[steepest.argmin()])
        raise PoseError(
            f"no ray of the beam at ({alpha:.3g}°, {beta:.3g}°) reaches the array's face "
            "within 75° of its normal"
        )
    positions[cosines < GRAZING * steepest] = np.nan
    return positions


def _centres(antenna: Antenna, beams: Real) -> Real:
    """Where the ray that meets the array most squarely lands, for each beam."""
    cosines = land(antenna.system.trace(beams.mean(axis=0), PROBES), antenna.pose).cosines
    centres = land(antenna.system.trace(beams, PROBES[[cosines.argmax()]]), antenna.pose).positions
    if (lost := np.isnan(centres[:, 0, 0])).any():
        alpha, beta = np.degrees(beams[lost.argmax()])
        raise PoseError(f"the beam at ({alpha:.3g}°, {beta:.3g}°) misses the subreflector")
    return centres[:, 0]


def tile_beams(antenna: Antenna, beams: Real, cluster_size: int, depth: int) -> list[Tile]:
    """Tiles whose beams each have room for a cluster, a fringe, and `depth` candidates."""
    cluster, fringe = 1.2 * _radius_holding(cluster_size, antenna.lattice), fringe_width(antenna)
    min_radius = _radius_holding(max(CANDIDATES_PER_MEMBER * cluster_size, depth), antenna.lattice)
    # The fastest width over Table 2: wider wastes products, and narrower fills more currents.
    width = 1.3 * (cluster + fringe) + abs(antenna.pose.standoff) / 2
    widest = 2 * width / antenna.system.effective_focal_length
    groups = bisect(beams, beams, lambda part, x, y: len(part) <= TILE_BEAMS and x + y <= widest)
    outers = [(COMPASS[::2] @ beams.take(group, axis=0).T).argmax(axis=1) for group in groups]
    outer_beams = np.array([group[outer] for group, outer in zip(groups, outers, strict=True)])

    landings, centres = _lit_landings(antenna, beams[outer_beams]), _centres(antenna, beams)
    offsets = (landings - centres[outer_beams, None]).transpose(2, 0, 1, 3)
    reaches = np.fmax.reduce((offsets.reshape(-1, 2) @ COMPASS.T).reshape(*offsets.shape[:3], -1))
    # A cluster reaches past a footprint only by as much as it is the wider of the two.
    half_widths = reaches.reshape(*outer_beams.shape, 2, -1).sum(axis=2).min(axis=(1, 2)) / 2
    shapes = reaches.max(axis=1)
    margins = np.maximum(cluster - half_widths, fringe / 2) + 1.6 * fringe
    margins = np.maximum(margins, min_radius - half_widths).tolist()
    return [
        Tile(group, centres.take(group, axis=0), outer, shape, margin)
        for group, outer, shape, margin in zip(groups, outers, shapes, margins, strict=True)
    ]


@compiled
def _distances_outside(positions: Real, hulls: Real, sides: Real) -> Real:
    """How far (hulls, positions) each position lies outside each hull, given along `sides`."""
    use_widest_vectors()
    x, y = positions[:, 0].astype(np.float32), positions[:, 1].astype(np.float32)
    outside = np.full((len(hulls), len(x)), np.float32(-1e30))
    for hull in range(len(hulls)):
        row = outside[hull]
        for side in range(len(sides)):
            along_x, along_y, reach = sides[side, 0], sides[side, 1], np.float32(hulls[hull, side])
            for index in range(len(x)):
                past = x[index] * along_x + y[index] * along_y - reach
                row[index] = past if past > row[index] else row[index]
    return outside


@compiled
def _fewest_within(outside: Real, margin: np.float32) -> int:
    """The fewest positions that any one hull has within `margin`."""
    fewest = outside.shape[1]
    for hull in range(len(outside)):
        count = 0
        for index in range(outside.shape[1]):
            count += outside[hull, index] <= margin
        fewest = min(fewest, count)
    return fewest


def _lattice_round(hull: Real, lattice: Lattice) -> tuple[Real, Index]:
    up, right, down, left = hull[:: len(hull) // 4].tolist()
    if not (left + right) * (up + down) <= MAX_CANDIDATES * lattice.cell_area:
        raise InputError(
            f"a beam spreads over more than {MAX_CANDIDATES:,} elements: bring the array nearer "
            "to the focus, or widen its spacing"
        )
    return lattice.sites_in_box(-left, -down, right, up)


def candidates_for(antenna: Antenna, tile: Tile, cluster_size: int) -> Candidates:
    """The elements within the tile's margin, widened until each beam has more than a cluster."""
    hulls = tile.centres @ COMPASS.T + tile.shape
    whole = hulls.max(axis=0, keepdims=True)
    while True:
        if antenna.positions is None:
            positions, numbers = _lattice_round(whole[0] + tile.margin, antenna.lattice)
            wanted = 2 * cluster_size
        else:
            positions, numbers = antenna.positions, np.arange(len(antenna.positions))
            wanted = min(CANDIDATES_PER_MEMBER * cluster_size, len(numbers))
        (near,) = (_distances_outside(positions, whole, _SIDES)[0] <= tile.margin).nonzero()
        positions = positions.take(near, axis=0)
        outside = _distances_outside(positions, hulls, _SIDES)
        if _fewest_within(outside, np.float32(tile.margin)) >= wanted:
            return Candidates(tile, numbers[near], positions, outside)
        tile = tile.widened()
