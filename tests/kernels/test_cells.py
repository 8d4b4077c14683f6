"""Cells, and the samples that stand for regions."""

import numpy as np
import pytest
import shapely

from focalis.kernels.coverage.beam_grid import BeamGrid
from focalis.kernels.coverage.cells import grid_cells, round_cells
from focalis.kernels.coverage.region import Coverage
from focalis.kernels.coverage.samples import Polygons, Rings

SPACING, STEP = 0.01, 0.0015
DIAMETER = 1 / (12 * STEP)
L_SHAPE = shapely.Polygon([(-4, -3), (5, -3), (5, -1), (-1, -1), (-1, 4), (-4, 4)])
REGIONS = {
    "not convex": L_SHAPE,
    "with a hole": shapely.Point(0, 0).buffer(4).difference(shapely.box(-1.2, -2, 2, 1.1)),
    "with an island too small for a beam": L_SHAPE.union(shapely.box(2.2, 2.1, 2.3, 2.2)),
    "one row": shapely.box(-3.3, -0.2, 3.3, 0.2),
    "one beam": shapely.Point(0.1, 0).buffer(0.4),
}


def coverage(name):
    return Coverage(shapely.transform(REGIONS[name], lambda points: points * SPACING))


def users(region):
    inside = np.random.default_rng(1).uniform(*np.reshape(region.bounds, (2, 2)), (2000, 2))
    outline = shapely.get_coordinates(shapely.segmentize(region, STEP))
    return np.concatenate([inside[shapely.contains_xy(region, *inside.T)], outline])


@pytest.mark.parametrize("name", REGIONS)
@pytest.mark.parametrize("error", [0, 0.003])
def test_every_user_lies_in_the_nearest_beams_cell_however_the_antenna_points(name, error):
    area = coverage(name)
    beams = area.widened(error).beam_grid(SPACING)
    cells = grid_cells(beams, BeamGrid(SPACING), area, error, DIAMETER)
    places = users(area.region)
    distances = np.linalg.norm(places[:, None] - beams, axis=-1)
    # An outline may run along the border of two cells, where both beams are the nearest.
    nearest = distances < distances.min(axis=1, keepdims=True) + 1e-12
    turns = np.random.default_rng(2).uniform(0, 2 * np.pi, len(places))
    seen = places + error * np.stack([np.cos(turns), np.sin(turns)], axis=-1)
    misses = shapely.distance(cells, shapely.points(seen)[:, None])
    assert np.where(nearest, misses, np.inf).min(axis=1).max() < STEP / 30
    whole = shapely.union_all(cells)
    assert whole.symmetric_difference(area.widened(error).region).area < 0.005 * whole.area


@pytest.mark.parametrize("name", REGIONS)
def test_outline_samples_lie_on_their_cell_and_leave_no_gap(name):
    area = coverage(name)
    cells = grid_cells(area.beam_grid(SPACING), BeamGrid(SPACING), area, 0, DIAMETER)
    assert shapely.area(cells).sum() == pytest.approx(area.region.area, rel=0.005)
    beams = np.arange(len(cells))[::-1]
    owners, samples = Polygons(cells, STEP).outline(beams)
    for place, beam in enumerate(beams):
        points = shapely.multipoints(samples[owners == place])
        assert cells[beam].boundary.buffer(1e-7).contains(points)
        assert points.buffer(0.55 * STEP).contains(cells[beam].boundary)


@pytest.mark.parametrize("seed", range(25))
def test_cells_share_out_any_coverage(seed):
    rng = np.random.default_rng(seed)
    blobs = shapely.buffer(
        shapely.points(rng.uniform(-0.06, 0.06, (6, 2))), rng.uniform(0.008, 0.04, 6)
    )
    area = Coverage(shapely.union_all(blobs[1:]).difference(blobs[0]))
    spacing = rng.uniform(0.6, 1.2) * SPACING
    beams = area.beam_grid(spacing)
    shapes, places = grid_cells(beams, BeamGrid(spacing), area, 0, DIAMETER), users(area.region)
    assert shapely.area(shapes).sum() == pytest.approx(area.region.area, rel=0.005)
    nearest = np.linalg.norm(places[:, None] - beams, axis=-1).argmin(axis=1)
    assert shapely.distance(shapes[nearest], shapely.points(places)).max() < STEP / 30


def test_a_listed_beams_cell_is_its_direction_or_a_disc():
    beams = np.array([[0.0, 0.0], [0.03, -0.01]])
    assert round_cells(beams, 0)[1] == shapely.Point(0.03, -0.01)
    assert round_cells(beams, 0.004)[1].area == pytest.approx(np.pi * 0.004**2, rel=0.002)


def test_a_sidelobe_region_starts_at_the_gap_and_ends_at_the_extent():
    centre = np.array([0.04, 0.01])
    _, directions = Rings(centre[None], 0.02, np.array([0.2]), 0.05, STEP).outline(np.array([0]))
    assert np.hypot(*(directions - centre).T).min() == pytest.approx(0.02)
    assert np.hypot(*directions.T).max() == pytest.approx(0.05)
