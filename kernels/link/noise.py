"""The fractions of a beam's power on Earth, sky and spillover: the weights of its antenna noise."""

from dataclasses import dataclass
from functools import partial
from typing import NamedTuple

import numpy as np

from ...common.progress import counted
from ...common.threads import map_on_cores
from ..antenna import Antenna
from ..geometry.probes import outermost
from ..po.cluster_fields import Group, group_beams
from ..po.clusters import Clusters
from ..po.mesh import phase_turning
from ..tuned import TunedModel
from ..types import WAVENUMBER, Complex, Real

SIDELOBE_TURNING = 30.0
"""How far outside its ray cone a pattern is computed, as k·a·sin θ: about ten sidelobes."""

STEP = 0.5
"""The sample spacing in λ/D. Below 1 the total power is exact; the Earth's limb needs less."""

MAX_WINDOW_RADIUS = 0.6
BLOCK = 1_000_000


@dataclass(frozen=True, eq=False)
class EarthDisc:
    """The Earth as a cone of half-angle `radius` round the unit vector `centre` (3,)."""

    centre: Real
    radius: float

    def share(self, sines: Complex, cell: float) -> Real:
        """The fraction of a `cell`-wide patch around each direction u + jv that is Earth."""
        along_z = np.sqrt(np.maximum(1 - np.abs(sines) ** 2, 0))
        cosines = np.stack([sines.real, sines.imag, along_z], axis=-1) @ self.centre
        inside = self.radius - np.arccos(np.clip(cosines, -1, 1))
        return np.clip(0.5 + inside / min(cell, max(self.radius, 1e-12)), 0, 1) * (along_z > 0)


class PowerShares(NamedTuple):
    """Fractions (b,) of each beam's input power. The remainder is lost in the array."""

    earth: Real
    sky: Real
    """Reflected, but misses the Earth."""
    spillover: Real


def _sphere(harmonics: float) -> tuple[Real, Real]:
    """A quadrature on the sphere: directions, and weights that sum to 1.

    Each hemisphere has its own Gauss-Legendre rule, since a ground plane cuts the field off between
    them.
    """
    nodes, weights = np.polynomial.legendre.leggauss(int(harmonics / 2) + 4)
    cosines = np.concatenate([1 + nodes, -1 - nodes]) / 2
    spokes = np.exp(2j * np.pi * np.arange(2 * len(nodes)) / (2 * len(nodes)))
    across = np.outer(np.sqrt(1 - cosines**2), spokes).ravel()
    directions = np.stack([across.real, across.imag, np.repeat(cosines, len(spokes))], axis=-1)
    return directions, np.repeat(np.tile(weights, 2), len(spokes)) / (4 * len(spokes))


def radiated_power(array: Antenna, weights: Complex) -> Real:
    """∮ |Σ a_i e_i exp(jk r̂·Q_i)|² dΩ/4π for each row of `weights` (beams, elements)."""
    across = max(np.linalg.norm(np.ptp(array.sites[row != 0], axis=0)) for row in weights)
    detail = max(pattern.detail for pattern in array.patterns)
    directions, areas = _sphere(WAVENUMBER * across + 2 * detail)
    positions = array.sites * [1, -1]  # in the element frame
    power, step = np.zeros(len(weights)), max(1, BLOCK // len(positions))
    for start in counted(range(0, len(areas), step)):
        some = directions[start : start + step]
        fields = np.stack([pattern.field(some) for pattern in array.patterns])
        fields = fields * np.exp(1j * WAVENUMBER * (positions @ some[:, :2].T))[..., None]
        gains = np.sum(np.abs(np.tensordot(weights, fields, axes=1)) ** 2, axis=-1)
        power += gains @ areas[start : start + step]
    return power


def _window(clusters: Clusters, group: Group) -> tuple[complex, float]:
    """The centre u + jv and the radius of a disc that holds the group's beams and near lobes."""
    antenna, sines = clusters.antenna, np.sin(group.directions) @ [1, 1j]
    members = outermost(antenna.sites[clusters.members[group.beams]])
    rays = phase_turning(antenna, members, group.directions[:, None]).max()
    lobes = SIDELOBE_TURNING * (antenna.dish.largest_extent / antenna.dish.smallest_extent)
    reach = (rays + lobes) / (WAVENUMBER * antenna.dish.mesh_radius)
    centre = sines.mean()
    return centre, min(
        np.abs(sines - centre).max() + reach, MAX_WINDOW_RADIUS, 0.9 * (1 - abs(centre))
    )


def _group_shares(clusters: Clusters, earth: EarthDisc, group: Group) -> Real:
    antenna = clusters.antenna.orthogonal if group.orthogonal else clusters.antenna
    array, weights = antenna.subset(group.elements), group.spread(clusters.weights)
    centre, radius = _window(clusters, group)
    step = STEP / array.dish.largest_extent
    ticks = step * np.arange(-int(radius / step), int(radius / step) + 1)
    offsets = (ticks[:, None] + 1j * ticks).ravel()
    sines = centre + offsets[np.abs(offsets) <= radius]
    directions = np.arcsin(np.stack([sines.real, sines.imag], axis=-1))

    model = TunedModel.towards(array, directions)
    currents = model.summed_currents(weights)
    gains = np.sum(np.abs(model.radiate(currents, directions)) ** 2, axis=0)
    cells = step**2 / (4 * np.pi * np.sqrt(1 - np.abs(sines) ** 2))
    near = cells @ gains
    reflected = np.maximum(model.reflected_power(currents, group.directions), near)

    # A rim's far lobes fall as θ⁻³, so equal steps in 1/θ hold equal shares of the rest.
    rings = radius / np.linspace(1 / 128, 127 / 128, 64)
    far = centre + np.outer(rings, np.exp(2j * np.pi * np.arange(36) / 36))
    on_earth = (cells * earth.share(sines, step)) @ gains
    on_earth += (reflected - near) * earth.share(far, step).mean()
    radiated = np.maximum(radiated_power(array, weights), reflected)
    # Elements that are too large for their spacing radiate more than they are given.
    return np.array([on_earth, reflected - on_earth, radiated - reflected]) / np.maximum(
        radiated, 1
    )


def power_shares(clusters: Clusters, earth: EarthDisc) -> PowerShares:
    """Where each beam's unit input power goes. The excitations may include channel gains."""
    groups, shares = group_beams(clusters), np.empty((3, len(clusters.beams)))
    solved = map_on_cores(partial(_group_shares, clusters, earth), groups)
    for group, of_group in zip(groups, solved, strict=True):
        shares[:, group.beams] = of_group
    return PowerShares(*shares)
