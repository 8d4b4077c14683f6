"""The TE and TM modes of a circular waveguide of unit radius, and their Fourier transforms."""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from ..jit import compiled
from ..types import Index, Mask, Real
from .interpolation import stencil

TE11_CUTOFF = 1.8411837813406593
"""k_c a of the lowest mode: the first zero of J₁′."""

STEP = 0.1
"""The step of the radial tables, in k a. Cubics through them are good to about 1e-6."""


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
        wave_of = self.orders + cos.shape[1] * (
            self.turned + np.array([~self.is_te, [1] * len(self)])
        )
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
    nodes = np.arange(-1.5 * STEP, reach + 2 * STEP, STEP)
    x = nodes[:, None]
    bessel = special.jv(np.arange(-1, orders.max() + 2), x)
    value, slope = bessel[:, orders + 1], (bessel[:, orders] - bessel[:, orders + 2]) / 2
    scale = np.sqrt(8 * np.pi / np.where(orders, 1, 2) / np.where(is_te, cutoffs**2 - orders**2, 1))
    along = np.where(is_te, orders * value / x, x * value / (x**2 - cutoffs**2))
    across = np.where(is_te, cutoffs**2 * slope / (x**2 - cutoffs**2), 0)
    profiles = np.ascontiguousarray(scale * np.stack([along, across]))
    return GuideModes(cutoffs, orders, turned, is_te, nodes, profiles)
