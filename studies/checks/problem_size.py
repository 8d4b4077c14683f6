"""How large a design's arrays will be, from its keys and a few rays. Angles are in λ/D."""

from dataclasses import dataclass
from functools import cached_property
from math import ceil, hypot, pi
from typing import NamedTuple

import numpy as np

from ...common.errors import InputError
from ...kernels.beamforming.candidates import TILE_BEAMS, fringe_width, tile_beams
from ...kernels.optics import size_antenna
from ...kernels.po.mesh import mesh_for
from ..build.design import Design

SAMPLED_BEAMS = 12


def expected_elements(design: Design) -> float:
    """By geometrical optics, as the size limits count them."""
    clusters = float(len(design.beams) * design.cluster_size)
    if design.antenna.positions is not None:
        return min(clusters, len(design.antenna.positions))
    if design.coverage is None or design.beam_spacing is None:
        return clusters
    filled = size_antenna(design.antenna, design.spacing, design.coverage.solid_angle).n_elements
    return min(clusters, (filled or clusters) + design.cluster_size)


def terms(width: float) -> float:
    """Of a Chebyshev series over a square."""
    turning = pi * width / 2
    return (turning + 2.8 * turning ** (1 / 3) + 2) ** 2


class Tiling(NamedTuple):
    """The number of tiles, and each one's beams, width between them, and elements."""

    number: float
    beams: float
    width: float
    elements: float


@dataclass(frozen=True, eq=False)
class ProblemSize:
    design: Design
    given_size: int | None = None
    """Of clusters that come from a file."""

    @property
    def beams(self) -> int:
        return len(self.design.beams)

    @property
    def cluster_size(self) -> int:
        return self.given_size or self.design.cluster_size

    @property
    def members(self) -> int:
        return self.beams * self.cluster_size

    @property
    def diameter(self) -> float:
        return self.design.antenna.dish.largest_extent

    @cached_property
    def _shift(self) -> float:
        """How far a footprint moves, in wavelengths, for each λ/D of scan."""
        return self.design.antenna.system.effective_focal_length / self.diameter

    @cached_property
    def _element_area(self) -> float:
        if (sites := self.design.antenna.positions) is None or self.design.spacing:
            return self.design.antenna.lattice.cell_area / self._shift**2
        return float(np.prod(np.ptp(sites, axis=0) + 0.5)) / len(sites) / self._shift**2

    @cached_property
    def span(self) -> float:
        """The side of a square as large as the box round the beams."""
        return float(np.prod(np.ptp(self.design.beams, axis=0) * self.diameter + 1) ** 0.5)

    @cached_property
    def pitch(self) -> float:
        """Between neighbouring beams."""
        spacing = self.design.beam_spacing
        return spacing * self.diameter if spacing else self.span / self.beams**0.5

    @cached_property
    def cell_width(self) -> float:
        design = self.design
        if design.settings.coverage.beam_plan:
            bounds = np.reshape([cell.bounds for cell in design.cells], (-1, 2, 2))
            return float(np.ptp(bounds, axis=1).mean()) * self.diameter
        width = (1.15 * (design.beam_spacing or 0) + 2 * design.pointing_error) * self.diameter
        if design.coverage is None:
            return width
        return min(width, float(np.ptp(design.coverage.vertices, axis=0).max()) * self.diameter)

    @property
    def cluster_radius(self) -> float:
        return (self.cluster_size * self._element_area / pi) ** 0.5

    @cached_property
    def footprint(self) -> tuple[float, float]:
        """The mean radius of a beam's rays on the array, and that of its candidates."""
        sample = self.design.beams[:: ceil(self.beams / SAMPLED_BEAMS)]
        try:
            tiles = tile_beams(self.design.antenna, sample, *self.design.brief.ranked_sizes)
        except InputError:  # the ranking will say so at once, and with the cure
            return 0.0, self.cluster_radius
        rays = np.array([tile.shape.mean() for tile in tiles])
        radii = np.array([rays, rays + [tile.margin for tile in tiles]]) / self._shift
        of_rays, of_candidates = np.sqrt(np.mean(radii**2, axis=1)).tolist()
        return of_rays, of_candidates

    @property
    def lit(self) -> float:
        """How far from its own direction a beam's members send their rays."""
        return self.cluster_radius + 1.5 * self.footprint[0]

    @cached_property
    def elements(self) -> float:
        """With the ring of members round the coverage's image."""
        side = min(self.span, self.pitch * self.beams**0.5)
        return self._within(side, self.cluster_radius + self.footprint[0] / 2, self.members)

    def _within(self, width: float, radius: float, most: float) -> float:
        """The elements within `radius` of a square."""
        if (sites := self.design.antenna.positions) is not None:
            most = min(most, len(sites))
        area = width**2 + 4 * width * radius + pi * radius**2
        return min(max(area / self._element_area, self.cluster_size), most)

    def nodes(self, reach: float) -> float:
        """Of the mesh for an element towards directions `reach` from its own."""
        antenna = self.design.antenna
        dish, pattern = antenna.dish, antenna.patterns[0].detail / (2 * self._shift)
        rough = dish.deformation.bandwidth * dish.mesh_radius if dish.deformation else 0.0
        turning = hypot(pi * reach, pattern) + rough
        return (turning + 2.2 * turning ** (1 / 3) + 6) ** 2 / 5.5

    @cached_property
    def node_pairs(self) -> int:
        """Between the meshes of the dish and the subreflector; 0 without one."""
        if self.design.antenna.subreflector is None:
            return 0
        mesh = mesh_for(self.design.antenna.with_positions(np.zeros((1, 2))), self.design.beams)
        return len(mesh) * len(mesh.lit)

    def tiling(self, widest: float, radius: float = 0.0, most: float = np.inf) -> Tiling:
        """Halving leaves tiles of about three quarters of the `widest`."""
        beams = min(max((0.75 * widest / self.pitch) ** 2, 1), 0.75 * most, self.beams)
        width = min(self.pitch * (beams**0.5 - 1), self.span)
        if radius:
            elements = self._within(width, radius, np.inf)
        else:
            elements = self._within(width, self.cluster_radius, beams * self.cluster_size)
        return Tiling(self.beams / beams, beams, width, elements)

    @cached_property
    def candidates(self) -> Tiling:
        antenna = self.design.antenna
        cluster = 1.2 * (self.design.brief.ranked_sizes[0] * antenna.lattice.cell_area / pi) ** 0.5
        widest = 1.3 * (cluster + fringe_width(antenna)) + abs(antenna.pose.standoff) / 2
        return self.tiling(widest / self._shift, self.footprint[1], TILE_BEAMS)
