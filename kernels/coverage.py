"""The directions to be served, and the grid of beams over them. All in (α, β)."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import shapely

from .arrays import Real
from .lattice import COLUMN_PITCH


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
        return Coverage(self.region.buffer(margin)) if margin else self

    def grid_fits(self, spacing: float, most_beams: int) -> bool:
        """Whether `beam_grid` would stay near `most_beams`, judged without making it."""
        left, bottom, right, top = self.region.bounds
        cell = COLUMN_PITCH * spacing * spacing
        # Scattered specks hold few beams, but the grid still has to be searched between them.
        searched = (right - left + spacing) * (top - bottom + spacing)
        return bool(self.region.area <= most_beams * cell and searched <= 200 * most_beams * cell)

    def beam_grid(self, spacing: float) -> Real:
        """The nodes (n, 2) inside the outline of a hexagonal grid with rows along α."""
        left, bottom, right, top = self.region.bounds
        pitch = spacing * COLUMN_PITCH
        shapely.prepare(self.region)
        columns = np.arange(np.floor(left / spacing) - 1, np.ceil(right / spacing) + 1)
        nodes = []
        for row in range(int(np.floor(bottom / pitch)), int(np.ceil(top / pitch)) + 1):
            alpha = (columns + (row % 2) / 2) * spacing
            alpha = alpha[shapely.contains_xy(self.region, alpha, row * pitch)]
            nodes.append(np.stack([alpha, np.full_like(alpha, row * pitch)], axis=-1))
        return np.concatenate(nodes)
