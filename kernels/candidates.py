"""Which elements can matter to which beams: those near the beams' footprints.

Neighbouring beams form a tile and share their candidates, so that a tile is one matrix product.
"""

from dataclasses import dataclass

import numpy as np

from .antenna import Antenna
from .arrays import Index, Mask, Real
from .errors import InputError
from .lattice import cell_area, sites_in_box
from .mesh import COMPASS, PROBES
from .rays import land, reflect

LEAST_CANDIDATES = 120
MAX_CANDIDATES = 200_000
TILE_BEAMS = 48

GRAZING = 0.3
"""Rays that land at a smaller cosine are spread too thin to hold a strong element."""


@dataclass(frozen=True, eq=False)
class Tile:
    """Beams, and the convex hull of their footprints as its reach along each of `COMPASS`."""

    beams: Index
    corners: Real
    """The directions (n, 2) of its outermost beams."""
    hull: Real


@dataclass(frozen=True, eq=False)
class Candidates:
    """A tile's elements: their positions, their numbers, and which lie in the outermost band."""

    tile: Tile
    positions: Real
    numbers: Index
    fringe: Mask


def _radius_holding(count: int, spacing: float) -> float:
    return float(np.sqrt(count * cell_area(spacing) / np.pi))


def _dish_distance(antenna: Antenna) -> float:
    dish = antenna.dish
    return dish.focal_length + dish.centre_y**2 / (4 * dish.focal_length)


def _fringe_width(antenna: Antenna) -> float:
    """Wide enough to hold a whole diffraction ring, and a whole ring of elements."""
    return max(_dish_distance(antenna) / antenna.dish.diameter, antenna.spacing)


def first_margin(antenna: Antenna, cluster_size: int) -> float:
    """How far past a footprint the strongest elements usually end, with a fringe to show it."""
    return 1.2 * _radius_holding(cluster_size, antenna.spacing) + 1.5 * _fringe_width(antenna)


def _split(beams: Real, members: Index, widest: float) -> list[Index]:
    """Halve a set of beams across its longer side, until the parts are few and close."""
    own = beams[:, members]
    extent = own.max(axis=1) - own.min(axis=1)
    if len(members) <= TILE_BEAMS and extent.max() <= widest:
        return [members]
    ordered, half = members[np.argsort(own[extent.argmax()], kind="stable")], len(members) // 2
    return _split(beams, ordered[:half], widest) + _split(beams, ordered[half:], widest)


def tile_beams(antenna: Antenna, beams: Real, margin: float) -> list[Tile]:
    """Tiles in an order that keeps neighbours together."""
    blur = margin + abs(antenna.pose.standoff) / 2
    widest = 2 * blur / _dish_distance(antenna)
    groups = _split(np.ascontiguousarray(beams.T), np.arange(len(beams)), widest)
    reach = beams @ COMPASS.T
    corners = beams[np.array([group[reach[group].argmax(axis=0)] for group in groups])]

    positions, cosines = land(reflect(antenna.dish, corners, PROBES), antenna.pose)
    steepest = cosines.max(axis=-1, keepdims=True)
    if steepest.min() < 0.05:
        alpha, beta = np.degrees(corners.reshape(-1, 2)[steepest.argmin()])
        raise InputError(
            f"no ray of the beam at ({alpha:.3g}°, {beta:.3g}°) reaches the array's face: "
            "check tilt_deg, standoff_over_d and the coverage"
        )
    lit = (cosines >= GRAZING * steepest).reshape(len(groups), 1, -1)
    reach = COMPASS @ positions.reshape(len(groups), -1, 2).transpose(0, 2, 1)
    hulls = np.where(lit, reach, -np.inf).max(axis=-1)
    return [Tile(*tile) for tile in zip(groups, corners, hulls, strict=True)]


def _lattice_round(hull: Real, margin: float, spacing: float) -> tuple[Real, Index]:
    """The sites of a box round a footprint, each with a number that orders them by x, then y."""
    up, right, down, left = hull[:: len(hull) // 4] + margin
    if not (left + right) * (up + down) <= MAX_CANDIDATES * cell_area(spacing):
        raise InputError(
            f"a beam spreads over more than {MAX_CANDIDATES:,} elements: bring the array nearer "
            "to the focus, or widen its spacing"
        )
    positions = sites_in_box(np.array([-left, -down]), np.array([right, up]), spacing)
    steps = np.rint(positions / [spacing * np.sqrt(0.75), spacing / 2]).astype(np.int64)
    return positions, steps[:, 0] * 2**32 + steps[:, 1]


def candidates_for(antenna: Antenna, tile: Tile, margin: float, cluster_size: int) -> Candidates:
    """The elements within `margin` of the tile's footprints, and never fewer than a safe count."""
    least = max(LEAST_CANDIDATES, 2 * cluster_size)
    if antenna.positions is None:
        box_margin = max(margin, _radius_holding(least, antenna.spacing))
        positions, numbers = _lattice_round(tile.hull, box_margin, antenna.spacing)
    else:
        positions, numbers = antenna.positions, np.arange(len(antenna.positions))
    outside = (COMPASS @ positions.T - tile.hull[:, None]).max(axis=0)
    if len(positions) <= least:
        return Candidates(tile, positions, numbers, np.zeros(len(positions), dtype=bool))
    margin = max(margin, np.partition(outside, least - 1)[least - 1]) + 1e-6
    near = np.flatnonzero(outside <= margin)
    fringe = outside[near] > margin - _fringe_width(antenna)
    return Candidates(tile, positions[near], numbers[near], fringe)
