"""The smooth surfaces from which a shaped dish is made: the modes of a stiff plate.

They are orthonormal over the aperture, whatever its rim, and ordered by roughness. Past the rim
they go on as smoothly as they can, where polynomials of the same detail would grow without bound.
Places and heights are in radii, which here means half the aperture's largest extent.

SciPy is slow to import, so each function imports what it needs.
"""

from dataclasses import dataclass, replace
from functools import cached_property, lru_cache
from math import comb

import numpy as np
from numpy.typing import DTypeLike

from ...common.threads import unsplit_sums
from ..antenna import Antenna
from ..geometry.dish import Dish
from ..geometry.rim import Rim
from ..types import WAVENUMBER, Real

DEGREE = 5
REACH = 1.1
"""The surface is defined over the box round the rim, this many times its size."""

HEIGHT_AND_SLOPES = ((0, 0), (1, 0), (0, 1))
"""The orders of their derivatives along x and y."""

KNOTS_PER_PERIOD = 2.8
"""Knot intervals in one period of the finest mode."""


def _splines(half: float, intervals: int, places: Real, order: int) -> Real:
    """Derivatives (places, splines) of B-splines on even knots from −`half` to `half`."""
    from scipy.interpolate import BSpline

    knots = half * (2 * np.arange(-DEGREE, intervals + DEGREE + 1) / intervals - 1)
    return BSpline(knots, np.eye(intervals + DEGREE), DEGREE)(places, order)


def _products(half: float, intervals: int) -> list[Real]:
    """∫ B_i B_j along one axis, and the same of the first three derivatives."""
    nodes, weights = np.polynomial.legendre.leggauss(DEGREE + 1)
    places = half * ((2 * np.arange(intervals)[:, None] + nodes + 1) / intervals - 1).ravel()
    lengths = np.tile(weights, intervals) * half / intervals
    return [b.T * lengths @ b for b in (_splines(half, intervals, places, n) for n in range(4))]


@dataclass(frozen=True, eq=False)
class Modes:
    """Modes of zero mean, whose `shapes` (modes, p, q) are coefficients of B-splines."""

    rim: Rim
    shapes: Real
    wavenumbers: Real
    """Each mode's wavenumber, in radians a radius."""

    def __len__(self) -> int:
        return len(self.shapes)

    def first(self, count: int) -> "Modes":
        return Modes(self.rim, self.shapes[:count], self.wavenumbers[:count])

    def combined(self, heights: Real) -> Real:
        """The spline (p, q) in which the modes have these RMS `heights`."""
        return np.tensordot(heights, self.shapes, axes=1)

    def combined_adjoint(self, along_spline: Real) -> Real:
        return np.tensordot(self.shapes, along_spline, axes=2)

    def fitted(self, places: Real, areas: Real, heights: Real) -> Real:
        """The modes' share of `heights` (n,), at the nodes (n, 2) of a rule over the aperture."""
        return self.combined_adjoint(Samples(self, places).adjoint(heights * areas / areas.sum()))


class Samples:
    """Derivatives of a spline at fixed `places` (n, 2), as linear maps with their adjoints."""

    def __init__(
        self, modes: Modes, places: Real, highest: int = 0, dtype: DTypeLike = np.float64
    ) -> None:
        self._dtype = dtype
        halves = REACH * np.array(modes.rim.half_extents) / modes.rim.stretch
        self._x, self._y = (
            [_splines(half, size - DEGREE, along, n).astype(dtype) for n in range(highest + 1)]
            for half, size, along in zip(halves, modes.shapes.shape[1:], places.T, strict=True)
        )

    def __call__(self, spline: Real, along_x: int = 0, along_y: int = 0) -> Real:
        return np.vecdot(self._x[along_x] @ spline.astype(self._dtype), self._y[along_y])

    def adjoint(self, pulls: Real, along_x: int = 0, along_y: int = 0) -> Real:
        return self._x[along_x].T @ (pulls.astype(self._dtype)[:, None] * self._y[along_y])

    def every_product(self) -> Real:
        """Each product of a spline along x and one along y, at the places (n, p·q)."""
        return (self._x[0][:, :, None] * self._y[0][:, None]).reshape(len(self._x[0]), -1)


def mode_count(rim: Rim, wavenumber: float) -> int:
    """How many modes reach to this wavenumber, by Weyl's law."""
    return round(rim.area / rim.stretch**2 * wavenumber**2 / (4 * np.pi))


@lru_cache(maxsize=4)
def plate_modes(rim: Rim, count: int) -> Modes:
    """The smoothest modes. Roughness is in third derivatives, so defocus costs next to none."""
    from scipy.linalg import eigh

    finest = np.sqrt(count / mode_count(rim, 1e3)) * 1e3
    halves = REACH * np.array(rim.half_extents) / rim.stretch
    intervals = np.ceil(halves * finest * KNOTS_PER_PERIOD / np.pi).astype(int).clip(3)
    x, y = map(_products, halves, intervals)

    def energy(order: int) -> Real:
        terms = [comb(order, n) * np.kron(x[n], y[order - n]) for n in range(order + 1)]
        return np.sum(terms, axis=0)

    # The lower derivatives only put the shift first, and then the tilts.
    roughness = energy(3) + 0.1 * (energy(2) + energy(1))
    places, areas = rim.rule(int(3 * finest))
    splines = Modes(rim, np.empty((0, *(intervals + DEGREE))), np.empty(0))
    with unsplit_sums():
        products = Samples(splines, places / rim.stretch).every_product()
        squares = products.T * (areas / areas.sum()) @ products
        stiffness, last = (2 / finest) ** 6 * rim.stretch**2 / rim.area, len(squares) - 1
        shares, vectors = eigh(
            squares, squares + stiffness * roughness, subset_by_index=(last - count, last - 1)
        )
    shapes = (vectors / np.sqrt(shares)).T[::-1].reshape(count, *splines.shapes.shape[1:])
    wavenumbers = finest / 2 * np.maximum(1 / shares[::-1] - 1, 0) ** (1 / 6)
    return Modes(rim, np.ascontiguousarray(shapes), wavenumbers)


def aperture_places(dish: Dish, x: Real, y: Real) -> Real:
    """Points of the dish's frame as places (n, 2) of its modes."""
    return np.column_stack([np.ravel(x), np.ravel(y) - dish.centre_y]) / dish.mesh_radius


@dataclass(frozen=True, eq=False)
class Shape:
    """The RMS `heights` of `modes`. Being in radii, it is the same at every frequency."""

    modes: Modes
    heights: Real
    mean: float = 0.0
    """The mean height. It changes the phases too little for a descent to be trusted with it."""

    @classmethod
    def flat(cls, modes: Modes) -> "Shape":
        """The paraboloid itself."""
        return cls(modes, np.zeros(len(modes)))

    @cached_property
    def spline(self) -> Real:
        return self.modes.combined(self.heights) + self.mean

    @cached_property
    def steepest(self) -> float:
        """The largest slope that it adds."""
        rim = self.modes.rim
        at = Samples(self.modes, rim.rule(int(self.modes.wavenumbers[-1]))[0] / rim.stretch, 1)
        return float(np.hypot(at(self.spline, 1, 0), at(self.spline, 0, 1)).max())

    def with_modes(self, modes: Modes) -> "Shape":
        """The same surface, among more of the same modes."""
        return Shape(modes, np.pad(self.heights, (0, len(modes) - len(self.heights))), self.mean)


@dataclass(frozen=True, eq=False)
class Shaped:
    """A `shape` as the deformation of the paraboloid `ideal`."""

    ideal: Dish
    shape: Shape

    @property
    def bandwidth(self) -> float:
        # A mesh follows the slopes at a few probes already, so half of the steepest is ample.
        finest = self.shape.modes.wavenumbers[-1] / self.ideal.mesh_radius
        return float(finest + WAVENUMBER * self.shape.steepest)

    def height_and_slopes(self, x: Real, y: Real) -> tuple[Real, Real, Real]:
        at = Samples(self.shape.modes, aperture_places(self.ideal, x, y), 1)
        parts = (at(self.shape.spline, *order) for order in HEIGHT_AND_SLOPES)
        height, slope_x, slope_y = (part.reshape(np.shape(x)) for part in parts)
        return self.ideal.mesh_radius * height, slope_x, slope_y


def reshaped(antenna: Antenna, shape: Shape) -> Antenna:
    """The antenna with `shape` in place of any other surface of its dish."""
    ideal = replace(antenna.dish, deformation=None)
    return replace(antenna, dish=replace(ideal, deformation=Shaped(ideal, shape), is_shaped=True))
