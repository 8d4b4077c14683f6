"""Each beam's cell: the directions in which its users may be seen. All in (α, β)."""

from dataclasses import dataclass

import numpy as np
import shapely

from ..types import Real
from .beam_grid import BeamGrid, Shapes
from .region import Coverage
from .samples import Samples, sample_region

OUTLINE_TOLERANCE = 0.01
"""Outlines are simplified by this share of a sampling step, which moves no gain by 0.02 dB."""


@dataclass(frozen=True, eq=False)
class Cells:
    """For each beam a shapely geometry, and the samples that stand for it."""

    shapes: Shapes
    samples: list[Samples]


def simplified(area: Coverage, step: float) -> shapely.Geometry:
    """The region without the corners that are too slight to matter."""
    return shapely.simplify(area.region, OUTLINE_TOLERANCE * step)


def _clipped(parts: Shapes, region: shapely.Geometry) -> Shapes:
    shapely.prepare(region)
    at_the_edge = ~shapely.contains_properly(region, parts)
    clipped = parts.copy()
    clipped[at_the_edge] = shapely.intersection(parts[at_the_edge], region)
    return clipped


def _sampled(beams: Real, shapes: Shapes, step: float) -> Cells:
    """Most cells are one shape moved about, and that is sampled once."""
    places = np.hstack([shapely.bounds(shapes), shapely.get_coordinates(shapely.centroid(shapes))])
    sizes = [shapely.area(shapes) / step, shapely.length(shapes)]
    measures = np.column_stack([places - np.tile(beams, 3), *sizes]) / step
    _, firsts, kinds = np.unique(measures.round(5), axis=0, return_index=True, return_inverse=True)
    centred = [sample_region(shapes[first], step).moved(-beams[first]) for first in firsts]
    samples = [centred[kind].moved(beam) for kind, beam in zip(kinds, beams, strict=True)]
    return Cells(shapes, samples)


def grid_cells(
    beams: Real, spacing: float, area: Coverage, pointing_error: float, step: float
) -> Cells:
    """The part of `area` nearest to each beam, widened by the pointing error."""
    coverage = simplified(area.widened(pointing_error), step)
    nearest = BeamGrid(spacing).voronoi_cells(beams, np.array(coverage.bounds))
    shapes = _clipped(nearest, coverage)
    if pointing_error:
        served = _clipped(nearest, simplified(area, step))
        widened = shapely.buffer(served, pointing_error, quad_segs=8)
        # A beam in the margin may be nearest to no user, yet it has its share of that margin.
        at_the_edge = served != nearest
        widened[at_the_edge] = shapely.union(widened[at_the_edge], shapes[at_the_edge])
        shapes = widened
    return _sampled(beams, np.where(shapely.is_empty(shapes), shapely.points(beams), shapes), step)


def round_cells(beams: Real, radius: float, step: float) -> Cells:
    """A disc round each beam's direction; with no radius, that direction alone."""
    points = np.asarray(shapely.points(beams))
    if not radius:
        return Cells(points, [Samples.of_points(beam) for beam in beams])
    return _sampled(beams, shapely.buffer(points, radius, quad_segs=16), step)
