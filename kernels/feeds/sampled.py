"""A far field sampled on a grid of directions, with its basis and its level made explicit."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, Literal

import numpy as np
from numpy.typing import NDArray

from ..types import WAVENUMBER, Complex, Mask, Real
from .grids import Grid, directions_at
from .polarization import JONES, Polarization

Basis = Literal["theta-phi", "ludwig3", "circular"]
"""The two components: Eθ and Eφ; Ludwig-3 x and y; or right and left hand of Ludwig-3."""

Level = Literal["realised gain", "gain", "directivity", "gain or directivity", "relative"]
"""What the sum of the components' squared magnitudes is."""

HANDS = np.array([JONES["rhcp"], JONES["lhcp"]])
FRONT_COS = 0.5
"""Phase centre and polarisation are estimated within 60° of the axis, where the reflector is."""


def turned(pairs: NDArray[Any], angle: Real | float) -> NDArray[Any]:
    """Vectors (..., 2) rotated by `angle` from their first axis towards their second."""
    cos, sin, first, second = np.cos(angle), np.sin(angle), pairs[..., 0], pairs[..., 1]
    return np.stack([first * cos - second * sin, first * sin + second * cos], axis=-1)


@dataclass(frozen=True, eq=False)
class SampledField:
    """A far field's `values` (m, n, 2) on a grid of `axes`: θ and φ in radians, or u and v.

    θ may be negative, which means |θ| at φ + π with Eθ and Eφ negated.
    """

    grid: Grid
    axes: tuple[Real, Real]
    values: Complex
    basis: Basis = "ludwig3"
    level: Level = "realised gain"
    frequency_ghz: float | None = None

    @cached_property
    def directions(self) -> Real:
        """The samples' directions, as unit vectors (m, n, 3)."""
        return directions_at(self.grid, self.axes[0][:, None], self.axes[1][None, :])

    @cached_property
    def power(self) -> Real:
        """Both components together (m, n), as a ratio of the kind `level`."""
        return np.sum(self.values.real**2 + self.values.imag**2, axis=-1)

    @property
    def _azimuths(self) -> Real:
        if self.grid == "theta-phi":
            return self.axes[1]
        return np.arctan2(self.directions[..., 1], self.directions[..., 0]) * ~self._on_axis

    @property
    def _on_axis(self) -> Mask:
        return self.directions[..., 2] > 1 - 1e-15

    def _theta_phi_to_ludwig3(self) -> Complex:
        """Eθ and Eφ as Ludwig-3."""
        field = turned(self.values, self._azimuths)
        if self.grid != "theta-phi":
            # φ is undefined on the axis, so align that sample with its neighbours.
            for row, column in np.argwhere(self._on_axis)[:4]:
                axial = field[row, column]
                near = field[max(row - 1, 0) : row + 2, max(column - 1, 0) : column + 2]
                others = near.sum(axis=(0, 1)) - axial
                across, along = np.vdot(others, turned(axial, np.pi / 2)), np.vdot(others, axial)
                field[row, column] = turned(axial, np.arctan2(across.real, along.real))
        return field

    @cached_property
    def ludwig3(self) -> Complex:
        """The x and y components (m, n, 2)."""
        if self.basis == "theta-phi":
            return self._theta_phi_to_ludwig3()
        return self.values @ HANDS if self.basis == "circular" else self.values

    def in_basis(self, basis: Basis) -> "SampledField":
        values = self.ludwig3
        if basis == "theta-phi":
            values = turned(values, -self._azimuths)
        elif basis == "circular":
            values = values @ HANDS.conj().T
        return replace(self, values=values, basis=basis)

    def about(self, origin: Real) -> "SampledField":
        """The same field with its phase referred to `origin` (3,): times exp(−jk r̂·origin)."""
        delays = np.exp(-1j * WAVENUMBER * (self.directions @ origin))
        return replace(self, values=self.values * delays[..., None])

    def phase_centre(self) -> Real:
        """The point (3,) about which the phase is flattest, in wavelengths.

        Fitted to the phase steps between neighbouring samples, so nothing needs unwrapping.
        """
        field = self.ludwig3 * (self.directions[..., 2:] >= FRONT_COS)
        normal, moment = np.zeros((3, 3)), np.zeros(3)
        for axis in (0, 1):
            along = np.moveaxis(field, axis, 0)
            products = np.sum(along[1:] * along[:-1].conj(), axis=-1).ravel()
            steps = np.diff(np.moveaxis(self.directions, axis, 0), axis=0).reshape(-1, 3)
            # Use close samples only: between distant ones the phase may wrap.
            near = np.sum(steps**2, axis=-1) < 0.3**2
            weighted = steps.T * (np.abs(products) * near)
            normal += weighted @ steps
            moment += weighted @ np.angle(products)
        return np.linalg.lstsq(normal, moment / WAVENUMBER, rcond=1e-6)[0]

    def axis_spread(self) -> float:
        """The disagreement between the cuts on the axis, relative to the peak amplitude."""
        row = np.abs(self.axes[0]).argmin()
        if self.grid != "theta-phi" or abs(self.axes[0][row]) > np.radians(2.6):
            return 0.0
        spread = np.linalg.norm(self.ludwig3[row].std(axis=0))
        return float(spread / np.sqrt(self.power.max() or 1))

    def coherency(self) -> Complex:
        """The coherency matrix Σ e e† (2, 2) of the forward field. Its trace is 1, or 0 if null."""
        front = self.directions[..., 2] >= FRONT_COS
        field = self.ludwig3[front] if front.any() else self.ludwig3.reshape(-1, 2)
        matrix = field.T @ field.conj()
        return matrix / (np.trace(matrix).real or 1)


def polarisation_shares(coherency: Complex, clocking: float = 0.0) -> dict[Polarization, float]:
    """The share of the power in each polarisation, once the element is turned by `clocking`."""
    probes = {name: turned(jones, -clocking) for name, jones in JONES.items()}
    return {name: float(np.vdot(probe, coherency @ probe).real) for name, probe in probes.items()}
