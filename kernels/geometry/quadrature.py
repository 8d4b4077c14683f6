"""Quadrature in the plane, for integrands exp(j b·ρ) with |b| up to a given bandwidth."""

from dataclasses import dataclass
from functools import cache, cached_property, lru_cache
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from ..types import Complex, Index, Mask, Real

MAX_PANEL_PHASE = 100.0
"""An interval with more phase than this is split, which keeps Gauss's rule to about 30 nodes."""

CORNER_ANGLE, CORNER_REACH = np.radians(20), 0.03
"""An edge has a corner where it bends this much within this distance each way."""

OVERSAMPLING = (1.0, 1.15, 1.35, 1.6, 2.0, 3.0, 5.0)


class Rule(NamedTuple):
    """∫ f = Σ f(`nodes`) · `weights`. Round an edge the weights are anticlockwise steps (n, 2)."""

    nodes: Real
    weights: Real


def ring(count: int, radius: float) -> Real:
    # Starting on the y axis keeps every ring symmetric in x, like the antenna.
    angles = 2 * np.pi * np.arange(count) / count
    return radius * np.stack([np.sin(angles), np.cos(angles)], axis=-1)


def harmonics(phase: Real | float) -> Real:
    """The order m past which J_m(`phase`) is negligible: within a few `phase`^⅓ of m = `phase`."""
    return phase + 2.2 * np.cbrt(phase) + 2


def cross(first: Real, second: Real) -> Real:
    return first[..., 0] * second[..., 1] - first[..., 1] * second[..., 0]


@lru_cache(maxsize=64)
def disc_rule(bandwidth: int) -> Rule:
    """A quadrature over the unit disc, good to about −70 dB.

    Round a ring the trapezoid rule is exact until a harmonic aliases. What is left is smooth in ρ²,
    where Gauss-Legendre needs a quarter of the rim's count.
    """
    squares, weights = gauss_rule(int(np.ceil(harmonics(bandwidth) / 4)) + 1)
    radii = np.sqrt(squares)
    counts = [2 * int(np.ceil(harmonics(bandwidth * radius) / 2)) for radius in radii]
    nodes = np.concatenate([ring(*each) for each in zip(counts, radii, strict=True)])
    return Rule(nodes, np.repeat(np.pi * weights / counts, counts))


@cache
def gauss_rule(order: int) -> Real:
    """The nodes and weights (2, order) of Gauss-Legendre quadrature from 0 to 1."""
    nodes, weights = np.polynomial.legendre.leggauss(order)
    return np.array([nodes + 1, weights]) / 2


class _Panels(NamedTuple):
    """Quadratures from 0 to 1 over several intervals: each one's equal panels, and their order."""

    counts: Index
    orders: Index

    @classmethod
    def for_phases(cls, phases: ArrayLike) -> "_Panels":
        """Gauss-Legendre, for integrands that turn by `phases` over their intervals."""
        counts = np.ravel(phases) // MAX_PANEL_PHASE + 1
        orders = np.ceil(harmonics(np.ravel(phases) / counts / 2) / 2)
        return cls(counts.astype(int), orders.astype(int))

    @property
    def size(self) -> int:
        return int(self.counts @ self.orders)

    def nodes(self) -> tuple[Index, Real, Real]:
        """Each node's interval, its place in that, and its weight."""
        table = np.zeros((2, self.orders.max() + 1, self.orders.max()))
        for order in set(self.orders.tolist()):
            table[:, order, :order] = gauss_rule(order)
        sizes = self.counts * self.orders
        owners = np.repeat(np.arange(len(sizes)), sizes)
        numbers = np.arange(self.size) - (np.cumsum(sizes) - sizes)[owners]
        panels, within = np.divmod(numbers, self.orders[owners])
        places, weights = table[:, self.orders[owners], within]
        return owners, (panels + places) / self.counts[owners], weights / self.counts[owners]


def interval_rule(phase: float) -> Rule:
    """A quadrature from 0 to 1, for an integrand that turns by `phase` on the way."""
    return Rule(*_Panels.for_phases(phase).nodes()[1:])


@dataclass(frozen=True)
class Polygon:
    """A simple polygon. It holds its anticlockwise vertices as bytes, which hash quickly."""

    data: bytes

    @classmethod
    def through(cls, vertices: ArrayLike) -> "Polygon":
        """The polygon through `vertices` (n, 2) in either sense, without repeated ones."""
        points = np.asarray(vertices, dtype=float)
        points = points[(points != np.roll(points, -1, axis=0)).any(axis=1)]
        clockwise = cross(points, np.roll(points, -1, axis=0)).sum() < 0
        return cls((points[::-1] if clockwise else points).tobytes())

    def __repr__(self) -> str:
        return f"Polygon({len(self.vertices)} vertices)"

    @cached_property
    def vertices(self) -> Real:
        return np.frombuffer(self.data).reshape(-1, 2)

    @cached_property
    def sides(self) -> Real:
        """The step (n, 2) from each vertex to the next."""
        return np.roll(self.vertices, -1, axis=0) - self.vertices

    @cached_property
    def area(self) -> float:
        return float(cross(self.vertices, self.sides).sum() / 2)

    @cached_property
    def corners(self) -> Mask:
        """The vertices at which the edge bends sharply. A tight curve has one, at its tightest."""
        headings = self.sides @ [1, 1j]
        bends = np.abs(np.angle(headings / np.roll(headings, 1)))
        along = np.cumsum(np.tile(np.roll(np.abs(headings), 1), 3))
        places, bent = np.split(along, 3)[1], np.append(0, np.cumsum(np.tile(bends, 3)))
        before, after = bent[along.searchsorted([places - CORNER_REACH, places + CORNER_REACH])]
        tightest = (bends >= np.roll(bends, 1)) & (bends >= np.roll(bends, -1))
        return (bends >= CORNER_ANGLE) | (tightest & (after - before >= CORNER_ANGLE))

    def transform(self, wavevectors: Real) -> Complex:
        """∬ exp(j b·ρ) dx dy for `wavevectors` (n, 2) other than zero, in closed form."""
        along = np.sinc(wavevectors @ self.sides.T / (2 * np.pi))
        at_middles = np.exp(1j * (wavevectors @ (self.vertices + self.sides / 2).T))
        flux = cross(wavevectors[:, None], self.sides) * along * at_middles
        return -1j * flux.sum(axis=1) / np.sum(wavevectors**2, axis=1)

    def edge_rule(self, bandwidth: float) -> Rule:
        sides, places, weights = _Panels.for_phases(bandwidth * np.hypot(*self.sides.T)).nodes()
        steps = self.sides[sides]
        return Rule(self.vertices[sides] + places[:, None] * steps, weights[:, None] * steps)


class _Fan:
    """A polygon as shrunken copies of its edge, each split at the vertices `split`.

    Places on the edge are measured by the area that they sweep about the centroid. The Jacobian is
    then constant, so a gentle bend costs nothing on the beam's axis, and little off it.
    """

    def __init__(self, polygon: Polygon, split: Mask | bool) -> None:
        triangles = cross(polygon.vertices, polygon.sides) / 2
        self.centre = triangles @ (2 * polygon.vertices + polygon.sides) / (3 * polygon.area)
        sweeps = cross(polygon.vertices - self.centre, polygon.sides)
        turns_back = np.sign(sweeps) != np.roll(np.sign(sweeps), 1)
        breaks = np.flatnonzero(split | turns_back)
        self.is_closed = len(breaks) == 0
        first = 0 if self.is_closed else breaks[0]
        order = (first + np.arange(len(sweeps) + 1)) % len(sweeps)
        ends = np.append(0 if self.is_closed else breaks - first, len(sweeps))
        self.spokes = polygon.vertices[order] - self.centre
        self.swept = np.append(0, np.cumsum(np.abs(sweeps[order[:-1]])))
        self.starts, self.spans = self.swept[ends[:-1]], np.diff(self.swept[ends])
        self.signs = np.sign(sweeps[order[ends[:-1]]])
        self.lengths = np.add.reduceat(np.hypot(*polygon.sides[order[:-1]].T), ends[:-1])

    def panels(self, radii: Real, bandwidth: float) -> _Panels:
        phases = bandwidth * np.outer(radii, self.lengths)
        if not self.is_closed:
            return _Panels.for_phases(phases)
        # Panels of one node are the trapezoid rule, which is the best one round a smooth ring.
        counts = np.ceil(harmonics(phases.ravel() / (2 * np.pi))).astype(int)
        return _Panels(counts, np.ones_like(counts))

    def rule(self, radial: Rule, panels: _Panels) -> Rule:
        owners, places, weights = panels.nodes()
        rings, pieces = np.divmod(owners, len(self.spans))
        swept = self.starts[pieces] + places * self.spans[pieces]
        spokes = np.stack([np.interp(swept, self.swept, part) for part in self.spokes.T], axis=-1)
        areas = (radial.nodes * radial.weights)[rings] * (self.signs * self.spans)[pieces]
        return Rule(self.centre + radial.nodes[rings, None] * spokes, weights * areas)


_TESTS = np.concatenate([ring(38, 1.0)[:19], ring(18, 0.75)[:9], ring(10, 0.4)[:5]])


@lru_cache(maxsize=64)
def polygon_rule(polygon: Polygon, bandwidth: float) -> Rule:
    """The rule of fewest nodes that matches the polygon's exact transform as well as `disc_rule`.

    The polygon's unit is the aperture's radius. Errors are kept below −70 dB of the unit disc's
    peak, and 30 dB below its sidelobes at `bandwidth`.
    """
    bandwidth = max(bandwidth, 1.0)
    tolerance, tests = np.pi * min(3e-4, 0.05 / bandwidth**1.5), bandwidth * _TESTS
    splits = (False, polygon.corners, True) if polygon.corners.any() else (False, True)
    exact, fans = polygon.transform(tests), [_Fan(polygon, split) for split in splits]
    reach = np.hypot(*fans[0].spokes.T).max()
    plans = []
    for factor in OVERSAMPLING:
        radial = interval_rule(np.sqrt(min(factor, 1.6)) * (bandwidth * reach + 1))
        # The edge's own shape needs nodes too, however slowly the integrand changes.
        along = factor * bandwidth + 6 * (factor - 1)
        plans += [(fan, radial, fan.panels(radial.nodes, along)) for fan in fans]
        if factor == 1 and len(polygon.sides) > 12:
            # The errors of many short sides largely cancel.
            plans += [(fans[-1], radial, fans[-1].panels(radial.nodes, along / n)) for n in (2, 5)]
    for fan, radial, panels in sorted(plans, key=lambda plan: plan[2].size):
        rule = fan.rule(radial, panels)
        if np.abs(np.exp(1j * (tests @ rule.nodes.T)) @ rule.weights - exact).max() <= tolerance:
            break
    return rule
