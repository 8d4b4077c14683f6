"""The element that is an open circular waveguide in an infinite array."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ..geometry.lattice import HEXAGONAL, Basis, Lattice
from ..types import Complex, Index, Real
from .floquet import GuideArray
from .floquet_table import floquet_table
from .polarization import JONES, Polarization

DETAIL = 140.0
"""The pattern has cusps, and so no highest harmonic. This one keeps η within 0.003."""

SCANS_ACROSS_ZONE = 128


@dataclass(frozen=True)
class Waveguide:
    """The embedded pattern of a guide fed in TE11, while all others end in matched loads.

    Its gain is 4π A cos θ times the share of the incident power that goes into the main Floquet
    beam, so it includes coupling, mismatch and blind angles. The lattice is in the array's frame.
    """

    spacing: float
    diameter: float
    lattice_basis: Basis = HEXAGONAL
    polarization: Polarization = "x"
    direct: bool = False
    """Whether to solve each direction by itself, in about a millisecond, and use no table."""

    @cached_property
    def array(self) -> GuideArray:
        """The infinite array of guides, in the element's frame."""
        return GuideArray(Lattice(self.spacing, self.lattice_basis).mirrored, self.diameter)

    @property
    def detail(self) -> float:
        return DETAIL

    @cached_property
    def peak_gain(self) -> float:
        theta, phi = np.meshgrid(np.radians(np.arange(90)), np.radians(np.arange(0, 180, 5)))
        sin = np.sin(theta)
        field = self.field(np.stack([sin * np.cos(phi), sin * np.sin(phi), np.cos(theta)], axis=-1))
        return float(np.sum(np.abs(field) ** 2, axis=-1).max())

    def field(self, directions: Real) -> Complex:
        flat, array = directions.reshape(-1, 3), self.array
        scans, cos = flat[:, :2], np.maximum(flat[:, 2:], 0)
        ports = (
            array.solve(scans).main_beam if self.direct else floquet_table(array).main_beam(scans)
        )
        beam = (ports.reshape(-1, 2) @ JONES[self.polarization]).reshape(-1, 2)
        # In Ludwig-3 parts: E_θ is the aperture field along the scan, and E_φ cos θ times the rest.
        field = cos * beam + scans * np.einsum("ni,ni->n", scans, beam)[:, None] / (1 + cos)
        field *= np.sqrt(4 * np.pi * array.lattice.cell_area) * (cos > 0)
        return field.reshape(*directions.shape[:-1], 2)

    def reflected_share(self, scans: Real) -> Real:
        """|Γ|² (n,) when the whole array scans to (u, v) (n, 2), summed over the guide's modes."""
        array, port = self.array, JONES[self.polarization]
        power = (
            array.solve(scans).reflected if self.direct else floquet_table(array).reflected(scans)
        )
        return (power @ port @ port.conj()).real

    @cached_property
    def _mutual_reflection(self) -> Complex:
        """The Fourier series of `reflected_share`: one term for each step (i, j) between guides."""
        ticks = np.arange(SCANS_ACROSS_ZONE) / SCANS_ACROSS_ZONE
        cycles = np.stack(np.meshgrid(ticks, ticks, indexing="ij"), axis=-1)
        scans = cycles @ np.linalg.inv(Lattice(self.spacing, self.lattice_basis).vectors).T
        shares = self.reflected_share(scans.reshape(-1, 2) * [1, -1])
        return np.fft.ifft2(shares.reshape(cycles.shape[:2]))

    def cluster_reflections(self, sites: Index, weights: Complex) -> Real:
        """The share (b,) of each cluster's power that returns down any guide, fed or not.

        It is the square of the total active reflection coefficient, for `weights` (b, n) at the
        lattice's `sites` (b, n, 2), given as (i, j).
        """
        power = np.zeros(len(weights))
        for site, weight in zip(sites.swapaxes(0, 1), weights.T, strict=True):
            steps = np.moveaxis(site[:, None] - sites, -1, 0)
            mutual = self._mutual_reflection[*(steps % SCANS_ACROSS_ZONE)]
            mutual *= np.abs(steps).max(axis=0) < SCANS_ACROSS_ZONE // 2
            power += (weight * np.vecdot(weights, mutual)).real
        return power / np.vecdot(weights, weights).real
