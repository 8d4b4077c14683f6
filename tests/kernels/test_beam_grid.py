"""Grids that cover, grids through listed beams, cells of beams anywhere, and regular colourings."""

import numpy as np
import pytest
import shapely
from scipy.spatial.distance import cdist, pdist

from focalis.kernels.coverage.beam_grid import BeamGrid, voronoi_cells
from focalis.kernels.link.reuse import colour_grid, colour_listed, is_regular

UNIT = BeamGrid(1.0)
NODES = UNIT.nodes_inside(shapely.Point(0.3, 0).buffer(12))
ISLANDS = shapely.Point(0, 0).buffer(4) - shapely.box(-1, -1, 5, 2) | shapely.box(7, 7, 7.01, 7.01)


def random_grid(random):
    return BeamGrid(random.uniform(0.5, 1.5), tuple(random.normal(size=2)), random.uniform(-4, 4))


def reuse_distances(beams, numbers):
    return [pdist(beams[numbers == number]).min() for number in np.unique(numbers)]


@pytest.mark.parametrize("seed", range(4))
def test_the_hexagons_of_a_covering_grid_hold_the_region_and_each_is_needed(seed):
    grid = random_grid(np.random.default_rng(seed))
    beams = grid.nodes_covering(ISLANDS)
    areas = shapely.area(shapely.intersection(grid.hexagons(beams), ISLANDS))
    assert areas.min() > 0
    assert areas.sum() == pytest.approx(ISLANDS.area)
    along = (beams - grid.offset) @ [1, 1j] * np.exp(-1j * grid.turn) / grid.spacing
    rows = along.imag / np.sqrt(0.75)
    assert rows == pytest.approx(rows.round())


def test_a_hexagon_that_only_touches_gets_no_beam():
    assert UNIT.nodes_covering(UNIT.hexagons(np.zeros((1, 2)))[0]).tolist() == [[0, 0]]


def test_regular_counts():
    assert list(filter(is_regular, range(1, 22))) == [1, 2, 3, 4, 7, 9, 12, 13, 16, 19, 21]


@pytest.mark.parametrize(
    ("bands", "polarizations"), [(1, 1), (9, 1), (12, 1), (13, 1), (28, 1), (2, 2), (6, 2), (8, 2)]
)
def test_a_colour_repeats_root_n_spacings_away(bands, polarizations):
    band, orthogonal = colour_grid(NODES, UNIT, bands, polarizations)
    count = bands * polarizations
    assert set(band) == set(range(bands))
    assert reuse_distances(NODES, 2 * band + orthogonal) == pytest.approx([count**0.5] * count)


def test_eight_colours_are_as_far_apart_as_seven():
    band, orthogonal = colour_grid(NODES, UNIT, 4, 2)
    assert min(reuse_distances(NODES, 2 * band + orthogonal)) == pytest.approx(7**0.5)


def test_the_bands_keep_their_numbers():
    r, q = UNIT.indices_of(NODES).T
    expected = {3: q + 2 * r, 4: q % 2 + 2 * (r % 2), 7: q + 3 * r, 19: q + 8 * r}
    for bands, numbers in expected.items():
        assert (colour_grid(NODES, UNIT, bands).bands == numbers % bands).all()


@pytest.mark.parametrize("seed", range(8))
def test_rounded_and_shuffled_nodes_get_the_regular_colouring(seed):
    random = np.random.default_rng(seed)
    grid = random_grid(random)
    exact = random.permutation(grid.nodes_covering(ISLANDS))
    colours, is_greedy = colour_listed(exact.round(1 + seed % 2), 4)
    assert not is_greedy
    assert min(reuse_distances(exact, colours.bands)) == pytest.approx(2 * grid.spacing)


def test_scattered_beams_are_coloured_greedily_and_a_row_uses_every_band():
    assert colour_listed(np.random.default_rng(0).normal(size=(30, 2)), 4)[1]
    row = np.column_stack([np.arange(8.0), np.zeros(8)])
    assert colour_listed(row, 4)[0].bands.tolist() == [0, 1, 2, 3] * 2


@pytest.mark.parametrize("beams", [NODES, np.random.default_rng(0).normal(size=(200, 2)) ** 3])
def test_each_point_lies_in_the_cell_of_its_nearest_beam(beams):
    cells = voronoi_cells(beams, np.array([-15.0, -15, 15, 15]))
    users = np.random.default_rng(1).uniform(-15, 15, (2000, 2))
    assert shapely.contains_xy(cells[cdist(users, beams).argmin(axis=1)], *users.T).all()
    assert shapely.area(shapely.clip_by_rect(cells, -15, -15, 15, 15)).sum() == pytest.approx(900)
