"""The directions to be served, and the grid of beams over them. All in (α, β)."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import shapely

from ..types import Real
from .beam_grid import BeamGrid
from .widening import widen


@dataclass(frozen=True, eq=False)
class Coverage:
    """One or more polygons, holes allowed."""

    region: shapely.Polygon | shapely.MultiPolygon

    @cached_property
    def solid_angle(self) -> float:
        """Ω in steradians: ∬ du dv / w, as the integral of asin(u/√(1 − v²)) dv round the edge."""
        total = 0.0
        fine = shapely.orient_polygons(shapely.segmentize(self.region, 1e-3))
        for ring in shapely.get_rings(shapely.get_parts(fine)):
            u, v = np.sin(shapely.get_coordinates(ring)).T
            height = np.arcsin(np.clip(u / np.sqrt(1 - v * v), -1, 1))
            total += np.trapezoid(height, v)
        return float(total)

    @cached_property
    def vertices(self) -> Real:
        return shapely.get_coordinates(self.region)

    def widened(self, margin: float) -> "Coverage":
        return Coverage(widen(self.region, margin)) if margin else self

    def grid_fits(self, spacing: float, most_beams: int) -> bool:
        """Whether `beam_grid` would stay near `most_beams`, judged without making it."""
        return BeamGrid(spacing).fits(self.region, most_beams)

    def beam_grid(self, spacing: float) -> Real:
        """The nodes (n, 2) inside the outline of a hexagonal grid with rows along α."""
        return BeamGrid(spacing).nodes_inside(self.region)
