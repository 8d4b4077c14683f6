"""The far field of one array element, and the analytic models of it."""

from abc import ABC, abstractmethod
from dataclasses import dataclass, replace
from functools import cached_property, lru_cache
from typing import Protocol

import numpy as np

from ..geometry.lattice import HEXAGONAL, Basis, Lattice
from ..geometry.quadrature import gauss_rule
from ..types import Complex, Real
from .polarization import JONES, ORTHOGONAL, Polarization
from .waveguide import Waveguide


class Element(Protocol):
    """A far field in the element frame, with its phase referred to the element."""

    def __hash__(self) -> int: ...

    @property
    def detail(self) -> float:
        """The pattern's angular bandwidth: its highest significant harmonic, per radian."""

    @property
    def peak_gain(self) -> float:
        """The largest total gain, as a ratio."""

    def field(self, directions: Real) -> Complex:
        """Ludwig-3 x and y parts (..., 2) towards unit vectors (..., 3); |field|² is gain."""


@dataclass(frozen=True, kw_only=True)
class ModelElement(ABC):
    """An element of pure Ludwig-3 `polarization`, flat phase, and its peak on the axis."""

    polarization: Polarization = "x"

    @property
    @abstractmethod
    def detail(self) -> float: ...

    @abstractmethod
    def gain(self, directions: Real) -> Real:
        """Gain (...) towards unit vectors (..., 3)."""

    @property
    def peak_gain(self) -> float:
        return float(self.gain(np.array([[0.0, 0.0, 1.0]]))[0])

    def field(self, directions: Real) -> Complex:
        return np.sqrt(self.gain(directions))[..., None] * JONES[self.polarization]


@lru_cache(maxsize=64)
def _cell_reach(basis: Basis) -> float:
    """How far a cell's farthest corner lies, in spacings. A sweep of the spacing shares it."""
    return float(np.hypot(*Lattice(1.0, basis).cell.T).max())


@dataclass(frozen=True)
class Embedded(ModelElement):
    """The embedded pattern of an ideal passive element, which shares power with the grating lobes.

    gain = 4π A cos θ / Σ_g exp((s·g − |g|²/2) / (0.1 b)), where A is the lattice's cell, g runs
    over the reciprocal lattice, and b is its shortest vector. The lattice is in the array's frame.
    """

    spacing: float
    lattice_basis: Basis = HEXAGONAL

    @property
    def detail(self) -> float:
        # The gain rolls off over about 0.1 in sin θ, whatever the spacing.
        return 22.0

    @cached_property
    def _lattice(self) -> Lattice:
        return Lattice(self.spacing, self.lattice_basis).mirrored

    @cached_property
    def _grating_lobes(self) -> Real:
        lattice = self._lattice.reciprocal
        # Up to here a lobe's term can come within exp(-14) of the largest, somewhere in |s| ≤ 1.
        corner = lattice.spacing * _cell_reach(lattice.basis)
        reach = 1 + np.sqrt(corner**2 + 2.8 * lattice.spacing)
        lobes = lattice.sites_in_box(-reach, -reach, reach, reach)[0]
        return lobes[np.hypot(*lobes.T) <= reach]

    def gain(self, directions: Real) -> Real:
        lobes, softness = self._grating_lobes, 0.1 * self._lattice.reciprocal.spacing
        exponents = (lobes / softness) @ directions.reshape(-1, 3).T[:2]
        exponents -= np.sum(lobes**2, axis=1, keepdims=True) / (2 * softness)
        sharing = np.exp(exponents, out=exponents).sum(axis=0).reshape(directions.shape[:-1])
        return 4 * np.pi * self._lattice.cell_area * np.maximum(directions[..., 2], 0) / sharing


@dataclass(frozen=True)
class Cosine(ModelElement):
    """Field cos^q θ over the front half-space, with gain 2(2q + 1) on the axis."""

    q: float

    @property
    def detail(self) -> float:
        return float(4 * np.sqrt(self.q + 1))

    def gain(self, directions: Real) -> Real:
        cos = directions[..., 2]
        return np.where(cos > 0, 2 * (2 * self.q + 1) * np.abs(cos) ** (2 * self.q), 0)


@dataclass(frozen=True)
class Gaussian(ModelElement):
    """GRASP's Gaussian feed, (1 + cos θ) exp(kb (cos θ − 1)), at `taper_db` at `angle`."""

    taper_db: float
    angle: float

    @cached_property
    def kb(self) -> float:
        cos = np.cos(self.angle)
        return float((np.log((1 + cos) / 2) - self.taper_db * np.log(10) / 20) / (1 - cos))

    @property
    def detail(self) -> float:
        return float(4 * np.sqrt(abs(self.kb) + 1))

    @cached_property
    def _mean_power(self) -> float:
        # In t = 1 − cos θ. Past 20/kb the integrand is below exp(-40).
        span = min(2, 20 / self.kb) if self.kb > 0 else 2
        t, weights = span * gauss_rule(48)
        return float(weights @ ((2 - t) ** 2 * np.exp(-2 * self.kb * t)) / 2)

    def gain(self, directions: Real) -> Real:
        cos = directions[..., 2]
        return (1 + cos) ** 2 * np.exp(2 * self.kb * (cos - 1)) / self._mean_power


@dataclass(frozen=True)
class Mirrored:
    """`element` mirrored in the plane x = y, which gives it the orthogonal polarisation."""

    element: Element

    @property
    def detail(self) -> float:
        return self.element.detail

    @property
    def peak_gain(self) -> float:
        return self.element.peak_gain

    def field(self, directions: Real) -> Complex:
        return self.element.field(directions[..., [1, 0, 2]])[..., ::-1]


def orthogonal_port(element: Element) -> Element:
    """The element's other port: a model's own, or else the mirror image of its pattern."""
    if isinstance(element, ModelElement | Waveguide):
        return replace(element, polarization=ORTHOGONAL[element.polarization])
    return element.element if isinstance(element, Mirrored) else Mirrored(element)
