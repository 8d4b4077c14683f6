"""An infinite array of open circular waveguides in a ground plane, by Floquet mode matching.

The aperture's field is a sum of the guide's modes, with voltages V. Matching the magnetic field to
that of the Floquet modes gives (Y_guide + Cᵀ Y_Floquet C) V = 2 Y_guide V_incident, where C couples
the two sets (Amitay, Galindo and Wu, Theory and Analysis of Phased Array Antennas, 1972).

Admittances are relative to free space. A *scan* is (u, v) of the main Floquet beam. The two *ports*
are TE11 along x and along y, each fed with unit power.
"""

from dataclasses import dataclass
from functools import cached_property, lru_cache
from math import ceil
from typing import NamedTuple

import numpy as np

from ..geometry.lattice import Lattice
from ..jit import compiled
from ..types import WAVENUMBER, Complex, Index, Mask, Real
from .interpolation import stencil

TE11_CUTOFF = 1.8411837813406593
"""k_c a of the lowest mode: the first zero of J₁′."""

RADIAL_STEP = 0.1
"""The step of the radial tables, in k a. Cubics through them are good to about 1e-6."""

HIGHEST_MODE = 20
"""The k_c a of the highest guide mode; Floquet modes go to twice that. Twice as many changes gains
by about 0.01 dB, and by 0.04 dB on the flank of a blind angle, where 14 would leave 0.1 dB."""

EVANESCENT_MARGIN = 10
"""A wide guide keeps its modes to this far past k a."""


@compiled
def _fill_spectra(
    profiles: Real, firsts: Index, weights: Real, waves: Real, wave_of: Index, out: Real
) -> None:
    """Each mode's profile, by a cubic through four rows, times its own wave round the circle."""
    for part in range(2):
        for n, first in enumerate(firsts):
            rows, row = profiles[part, first : first + 4], out[part, n]
            a, b, c, d = weights[n]
            for m in range(len(row)):
                row[m] = a * rows[0, m] + b * rows[1, m] + c * rows[2, m] + d * rows[3, m]
            for m in range(len(row)):
                row[m] *= waves[n, np.uint64(wave_of[part, m])]


@dataclass(frozen=True, eq=False)
class GuideModes:
    """Orthonormal modes by rising cut-off. The first two are TE11, polarised along x and along y.

    A mode derives from the potential J_m(k_c ρ) sin(mφ − δ), where δ is 0 or a quarter turn.
    """

    cutoffs: Real
    """k_c a."""
    orders: Index
    turned: Mask
    """Where δ is a quarter turn."""
    is_te: Mask
    nodes: Real
    profiles: Real
    """The sizes (2, nodes, modes) of the parts along k and across it, at `nodes` in k a."""

    def __len__(self) -> int:
        return len(self.cutoffs)

    def names_below(self, ka: float) -> list[str]:
        """The modes that propagate in a guide of radius `ka`/k, such as "TM01", each once."""
        live = self.turned & (self.cutoffs < ka)
        kinds = zip(self.is_te[live], self.orders[live], strict=True)
        stems = [f"{'TE' if is_te else 'TM'}{order}" for is_te, order in kinds]
        return [f"{stem}{stems[: n + 1].count(stem)}" for n, stem in enumerate(stems)]

    def spectra(self, wavevectors: Real) -> Real:
        """∬ e exp(+jk·ρ) dS along k and across it (2, n, modes), for `wavevectors` k a (n, 2).

        Each mode's constant factor j^(m − 1) is left out, which makes the transforms real.
        """
        rows, weights = stencil(self.nodes, np.hypot(*wavevectors.T), 4)
        angles = np.arctan2(*wavevectors.T[::-1])[:, None] * np.arange(self.orders.max() + 1)
        # sin(mφ − δ), with δ going up in quarter turns.
        cos = np.cos(angles)
        waves = np.hstack([cos, np.sin(angles), -cos])
        quarters = self.turned + np.array([~self.is_te, [1] * len(self)])
        wave_of = self.orders + cos.shape[1] * quarters
        out = np.empty((2, len(wavevectors), len(self)))
        _fill_spectra(self.profiles, rows[:, 0].copy(), weights.copy(), waves, wave_of, out)
        return out


@lru_cache(maxsize=8)
def guide_modes(highest: int, reach: int) -> GuideModes:
    """All modes with k_c a ≤ `highest`, with transforms up to k a = `reach`."""
    from scipy import special  # slow to import

    found = [
        (cutoff, order, turned, is_te)
        for order in range(highest)
        for is_te, zeros in ((True, special.jnp_zeros), (False, special.jn_zeros))
        for cutoff in zeros(order, (highest - order) // 3 + 1)
        for turned in ((False, True) if order else (True,))
        if cutoff <= highest
    ]
    cutoffs, orders, turned, is_te = map(np.array, zip(*sorted(found), strict=True))

    # Lommel's integrals. The half step keeps the nodes off the removable singularity at k = 0.
    nodes = np.arange(-1.5 * RADIAL_STEP, reach + 2 * RADIAL_STEP, RADIAL_STEP)
    x = nodes[:, None]
    bessel = special.jv(np.arange(-1, orders.max() + 2), x)
    value, slope = bessel[:, orders + 1], (bessel[:, orders] - bessel[:, orders + 2]) / 2
    scale = np.sqrt(8 * np.pi / np.where(orders, 1, 2) / np.where(is_te, cutoffs**2 - orders**2, 1))
    along = np.where(is_te, orders * value / x, x * value / (x**2 - cutoffs**2))
    across = np.where(is_te, cutoffs**2 * slope / (x**2 - cutoffs**2), 0)
    profiles = np.ascontiguousarray(scale * np.stack([along, across]))
    return GuideModes(cutoffs, orders, turned, is_te, nodes, profiles)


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
