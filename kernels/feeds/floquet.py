"""An infinite array of open circular waveguides in a ground plane, by Floquet mode matching.

The aperture's field is a sum of the guide's modes, with voltages V. Matching the magnetic field to
that of the Floquet modes gives (Y_guide + Cᵀ Y_Floquet C) V = 2 Y_guide V_incident, where C couples
the two sets (Amitay, Galindo and Wu, Theory and Analysis of Phased Array Antennas, 1972).

Admittances are relative to free space. A *scan* is (u, v) of the main Floquet beam. The two *ports*
are TE11 along x and along y, each fed with unit power.
"""

from dataclasses import dataclass
from functools import cached_property
from math import ceil
from typing import NamedTuple

import numpy as np

from ..geometry.lattice import Lattice
from ..types import WAVENUMBER, Complex, Real
from .guide_modes import GuideModes, guide_modes

HIGHEST_MODE = 20
"""In k_c a, with Floquet modes to twice that. Twice as many changes gains by about 0.01 dB, and by
0.04 dB on the flank of a blind angle, where 14 would leave 0.1 dB."""

EVANESCENT_MARGIN = 10
"""A wide guide keeps its modes to this far past k a."""


def axial_wavenumber(transverse_squared: Real) -> Complex:
    """k_z/k of a mode with this (k_t/k)². It is never quite 0, since a TM mode divides by it."""
    root = np.sqrt(np.maximum(np.abs(1 - transverse_squared), 1e-14))
    return np.where(transverse_squared < 1, root, -1j * root)


class Solution(NamedTuple):
    """The array's response to each of n scans. The columns of a 2 × 2 matrix are the ports."""

    main_beam: Complex
    """(n, 2, 2): the x and y parts of the main Floquet beam's electric field."""
    reflected: Complex
    """(n, 2, 2): an excitation a sends the power aᴴ · reflected · a back down the guides."""


@dataclass(frozen=True)
class GuideArray:
    """Guides of `diameter` wavelengths on `lattice`."""

    lattice: Lattice
    diameter: float

    @property
    def ka(self) -> float:
        return WAVENUMBER * self.diameter / 2

    @cached_property
    def _highest(self) -> int:
        return max(HIGHEST_MODE, ceil(self.ka + EVANESCENT_MARGIN))

    @cached_property
    def modes(self) -> GuideModes:
        # A scan adds up to half a reciprocal cell to a Floquet mode's wavevector.
        return guide_modes(self._highest, 2 * self._highest + 5)

    @cached_property
    def lobes(self) -> Real:
        """The Floquet modes' offsets (g, 2) from a scan in the first Brillouin zone."""
        reach = 2 * self._highest / self.ka
        lobes = self.lattice.reciprocal.sites_in_box(-reach, -reach, reach, reach)[0]
        return lobes[np.hypot(*lobes.T) <= reach]

    @cached_property
    def guide_admittances(self) -> Complex:
        axial = axial_wavenumber((self.modes.cutoffs / self.ka) ** 2)
        return np.where(self.modes.is_te, axial, 1 / axial)

    @cached_property
    def drive(self) -> Complex:
        """The equation's right side (modes, 2), for each port."""
        return 2 * np.sqrt(self.guide_admittances[0]) * np.eye(len(self.modes), 2)

    def _polar_couplings(self, sines: Real) -> Real:
        """C (2, g, modes) for the TM and the TE Floquet modes at `sines` (g, 2)."""
        scale = self.diameter / 2 / np.sqrt(self.lattice.cell_area)
        spectra = self.modes.spectra(self.ka * sines)
        return np.multiply(spectra, scale, out=spectra)

    def couplings(self, sines: Real) -> Real:
        """C (g, 2, modes) for the x and y parts of the Floquet modes at `sines` (g, 2)."""
        along, across = self._polar_couplings(sines)
        angles = np.arctan2(sines[:, 1:], sines[:, :1])
        cos, sin = np.cos(angles), np.sin(angles)
        return np.stack([cos * along - sin * across, sin * along + cos * across], axis=1)

    def matrix(self, sines: Real) -> Complex:
        """The equation's matrix (modes, modes), with the Floquet modes at `sines` (g, 2)."""
        axial = axial_wavenumber(np.sum(sines**2, axis=1))
        (tm, te), live = self._polar_couplings(sines), axial.real > 0
        # Each sum is written as Xᵀ X, which takes half the work.
        root = np.sqrt(np.abs(axial))[:, None]
        tm /= root
        te *= root
        propagating = np.vstack([tm[live], te[live]])
        tm[live] = te[live] = 0
        matrix = np.diag(self.guide_admittances)
        matrix.real += propagating.T @ propagating
        matrix.imag += tm.T @ tm - te.T @ te
        return matrix

    def solve(self, scans: Real) -> Solution:
        """The direct solution at each of `scans` (n, 2): the definition that tables must match."""
        reciprocal, guide = self.lattice.reciprocal, self.guide_admittances
        in_zone = scans - reciprocal.place(reciprocal.nearest(scans))
        voltages = np.array(
            [np.linalg.solve(self.matrix(scan + self.lobes), self.drive) for scan in in_zone]
        )
        back = np.sqrt(guide.real)[:, None] * (voltages - self.drive / (2 * guide[0]))
        main_beam = np.matmul(self.couplings(scans), voltages)
        return Solution(main_beam, back.conj().mT @ back)
