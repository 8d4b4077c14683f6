"""The local maxima of a level over each beam's region.

The maximum over a region lies on its outline or at a peak inside. The outline is sampled finely. A
dish's pattern is band-limited, so a coarse grid shows its peaks, and a compass search climbs them.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ..jit import compiled
from ..po.series import Series
from ..types import Index, Mask, Real
from .samples import Regions

GRID_STEP = 1 / 6
"""The search grid's step in λ/D. A sidelobe's nearest sample is at most 0.6 dB below its peak."""

CLIMBS = ((1 / 2, 1.6), (1 / 4, 1.15), (1 / 8, 1.04))
"""Each stride in grid steps, and the factor by which a peak may trail the best and still climb."""

GRID_POINTS = 400_000
"""The most in one working array."""

_STENCIL = np.array([(i, j) for i in (0, -1, 1) for j in (0, -1, 1)])


class Peaks(NamedTuple):
    """Directions (k, 2) with their `levels` (k,) as power ratios, for the beams `owners` (k,)."""

    owners: Index
    directions: Real
    levels: Real

    @classmethod
    def joined(cls, parts: Sequence["Peaks"]) -> "Peaks":
        return cls(*map(np.concatenate, zip(*parts, strict=True)))

    def take(self, chosen: Mask) -> "Peaks":
        places = np.flatnonzero(chosen)
        return Peaks(self.owners[places], self.directions.take(places, axis=0), self.levels[places])

    def highest(self, beams: int) -> Real:
        """Each beam's maximum (beams,); zero if its region is empty."""
        best = np.zeros(beams, self.levels.dtype)
        np.maximum.at(best, self.owners, self.levels)
        return best


@dataclass(frozen=True, eq=False)
class Level:
    """A positive `function` of the powers of some `series`, each with one row for each beam."""

    function: Callable[..., Real]
    series: Sequence[Series]

    def at(self, owners: Index, directions: Real) -> Real:
        return self.function(*(series.power_at(owners, directions) for series in self.series))

    def on_grid(self, alpha: Real, beta: Real) -> Real:
        return self.function(*(series.power_on_grid(alpha, beta) for series in self.series))


def grid_shape(bounds: Real, diameter: float) -> Index:
    """The samples along α and β that suit all of the boxes `bounds` (b, 4)."""
    spans = (bounds[:, 2:] - bounds[:, :2]).max(axis=0)
    return np.ceil(spans * diameter / GRID_STEP).astype(int).clip(2) + 1


@compiled
def _grid_peaks(grid: Real) -> Index:
    """The flat indices of the local maxima of each map (b, p, q).

    One on the border counts if the parabola through it and the next two samples peaks inside.
    """
    _, rows, columns = grid.shape
    found, count = np.empty(grid.size // 2 + 1, np.int64), 0
    for beam in range(len(grid)):
        level = grid[beam]
        for i in range(rows):
            above, line, below = level[max(i - 1, 0)], level[i], level[min(i + 1, rows - 1)]
            for j in range(columns):
                top, left, right = line[j], max(j - 1, 0), min(j + 1, columns - 1)
                if (top < line[right]) | (top < below[j]) | (top < above[j]) | (top < line[left]):
                    continue
                if top < max(above[left], above[right], below[left], below[right]):
                    continue
                is_peak = (i == 0 or top > above[j]) and (j == 0 or top > line[left])
                if i == 0 or i == rows - 1:
                    way = 1 if i == 0 else -1
                    is_peak &= 4 * level[i + way, j] > 3 * top + level[i + 2 * way, j]
                if j == 0 or j == columns - 1:
                    way = 1 if j == 0 else -1
                    is_peak &= 4 * line[j + way] > 3 * top + line[j + 2 * way]
                if is_peak:
                    found[count], count = (beam * rows + i) * columns + j, count + 1
    return found[:count]


def _along_outline(level: Level, regions: Regions, beams: Index, every: int) -> Peaks:
    """The level's local maxima on the outlines, and each `every`th sample unless that is zero."""
    owners, directions = regions.outline(beams)
    levels, ends = level.at(owners, directions), np.diff(owners) != 0
    rising, kept = levels[1:] > levels[:-1], np.ones(len(levels), dtype=bool)
    kept[1:] &= rising | ends
    kept[:-1] &= ~rising | ends
    if every:
        kept[::every] = True
    return Peaks(owners, directions, levels).take(kept)


def _climbed(level: Level, peaks: Peaks, best: Real, bounds: Real, steps: Real) -> Peaks:
    """Move each peak that may rival its beam's `best` to its top, within `bounds`."""
    for stride, slack in CLIMBS:
        (moving,) = np.nonzero(peaks.levels * slack > best[peaks.owners])
        if len(moving) == 0:
            break
        owners = peaks.owners[moving]
        tried = peaks.directions[moving, None] + stride * steps[owners, None] * _STENCIL
        tried = np.clip(tried, bounds[owners, None, :2], bounds[owners, None, 2:])
        levels = level.at(owners.repeat(9), tried.reshape(-1, 2)).reshape(-1, 9)
        top = np.arange(len(moving)), levels.argmax(axis=1)
        peaks.directions[moving], peaks.levels[moving] = tried[top], levels[top]
    return peaks


def find_peaks(
    level: Level, regions: Regions, beams: Index, diameter: float, with_samples: bool = False
) -> Peaks:
    """The local maxima in the regions of `beams`; `owners` are places in `beams`.

    `with_samples` adds directions about λ/3D apart all over each region, to start an optimiser.
    """
    bounds, count = regions.bounds[beams], len(beams)
    found = [_along_outline(level, regions, beams, 9 * with_samples)]
    if np.all(bounds[:, :2] == bounds[:, 2:]):
        return found[0]
    shape = grid_shape(bounds, diameter)
    steps = (bounds[:, 2:] - bounds[:, :2]) / (shape - 1)
    alpha, beta = (bounds[:, [k]] + steps[:, [k]] * np.arange(shape[k]) for k in (0, 1))
    grid = level.on_grid(alpha, beta)
    inside = regions.contains(beams[:, None, None], alpha[:, :, None], beta[:, None])

    def on_grid(flat: Index) -> Peaks:
        owners, i, j = np.unravel_index(flat, grid.shape)
        return Peaks(owners, np.column_stack([alpha[owners, i], beta[owners, j]]), grid.take(flat))

    # A lobe that is only a shoulder of another has no local maximum on the grid.
    highest = (grid * inside).reshape(count, -1).argmax(axis=1) + np.arange(count) * grid[0].size
    found.append(on_grid(highest[inside.take(highest)]))
    if len(tops := _grid_peaks(grid)):
        peaks = _climbed(level, on_grid(tops), Peaks.joined(found).highest(count), bounds, steps)
        found.append(peaks.take(regions.contains(beams[peaks.owners], *peaks.directions.T)))
    if with_samples:
        inside[:, ::2], inside[:, :, ::2] = False, False
        found.append(on_grid(np.flatnonzero(inside)))
    return Peaks.joined(found)


def peaks_in_batches(
    level_of: Callable[[Index], Level],
    regions: Regions,
    beams: Index,
    diameter: float,
    with_samples: bool = False,
) -> Peaks:
    """`find_peaks` in bounded memory. `level_of` gets places in `beams`, and gives their level."""
    step = max(1, GRID_POINTS // int(grid_shape(regions.bounds[beams], diameter).prod()))
    found = []
    for start in range(0, len(beams), step):
        some = np.arange(start, min(start + step, len(beams)))
        peaks = find_peaks(level_of(some), regions, beams[some], diameter, with_samples)
        found.append(peaks._replace(owners=peaks.owners + start))
    return Peaks.joined(found)
