"""Sample directions of a region: a square grid inside it, and points along its rim."""

from dataclasses import dataclass, replace

import numpy as np
import shapely

from ..types import Index, Real

STEP = 1 / 12
"""The grid's step in λ/D. No lobe's peak is more than 0.15 dB above the nearest sample."""

FINER = 3
GROUP = FINER**2
"""Samples come in runs of this many neighbours. One of each makes a grid `FINER` times coarser."""

_NO_TICKS, _NO_INDICES = np.zeros(0), np.zeros(0, dtype=np.intp)


@dataclass(frozen=True, eq=False)
class Samples:
    """The nodes `inside`, as flat indices of the grid `alpha` × `beta`, and then `rim` (r, 2)."""

    rim: Real
    alpha: Real
    beta: Real
    inside: Index

    @classmethod
    def of_points(cls, directions: Real) -> "Samples":
        return cls(directions.reshape(-1, 2), _NO_TICKS, _NO_TICKS, _NO_INDICES)

    def __len__(self) -> int:
        return len(self.inside) + len(self.rim)

    def directions(self, chosen: Index | None = None) -> Real:
        """(α, β) of all samples, or of those `chosen` in rising order."""
        chosen = np.arange(len(self)) if chosen is None else chosen
        on_grid = chosen < len(self.inside)
        rows, columns = np.divmod(self.inside[chosen[on_grid]], max(len(self.beta), 1))
        nodes = np.stack([self.alpha[rows], self.beta[columns]], axis=-1)
        return np.concatenate([nodes, self.rim[chosen[~on_grid] - len(self.inside)]])

    def moved(self, offset: Real) -> "Samples":
        alpha, beta = self.alpha + offset[0], self.beta + offset[1]
        return Samples(self.rim + offset, alpha, beta, self.inside)


def _ticks(low: float, high: float, step: float) -> Real:
    """Evenly spread inside the interval, in whole runs."""
    count = FINER * int(np.ceil((high - low) / (FINER * step)))
    return low + (np.arange(count) + 0.5) * ((high - low) / max(count, 1))


def sample_region(region: shapely.Geometry, step: float) -> Samples:
    """A grid of at most `step`. The rim, where most extremes lie, is finer and has all corners."""
    rim = shapely.get_coordinates(shapely.segmentize(region, step / FINER))
    if not shapely.area(region) > 0:
        return Samples.of_points(rim)
    (left, bottom), (right, top) = rim.min(axis=0), rim.max(axis=0)
    alpha, beta = _ticks(left, right, step), _ticks(bottom, top, step)
    shapely.prepare(region)
    within = shapely.contains_xy(region, alpha[:, None], beta).ravel()
    blocks = np.arange(within.size).reshape(-1, FINER, len(beta) // FINER, FINER)
    in_runs = blocks.swapaxes(1, 2).ravel()
    return Samples(rim, alpha, beta, in_runs[within[in_runs]])


def disc(centre: Real, radius: float) -> shapely.Polygon:
    return shapely.Point(centre).buffer(radius, quad_segs=64)


def beyond_gap(within: Samples, extent: float, centre: Real, gap: float, step: float) -> Samples:
    """The samples `within` a disc of radius `extent` that lie `gap` or more from `centre`."""
    far = np.add.outer((within.alpha - centre[0]) ** 2, (within.beta - centre[1]) ** 2) >= gap**2
    angles = np.linspace(0, 2 * np.pi, int(2 * np.pi * gap * FINER / step) + 8, endpoint=False)
    ring = centre + gap * np.stack([np.cos(angles), np.sin(angles)], axis=-1)
    outer = within.rim[np.hypot(*(within.rim - centre).T) >= gap]
    rim = np.concatenate([outer, ring[np.hypot(*ring.T) <= extent]])
    return replace(within, rim=rim, inside=within.inside[far.ravel()[within.inside]])
