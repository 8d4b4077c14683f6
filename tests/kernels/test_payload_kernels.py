"""Colouring, the smooth maximum and the elliptical beam, against closed forms."""

import numpy as np
import pytest
import shapely
from scipy.spatial.distance import pdist

from focalis.kernels.coverage.beam_grid import BeamGrid
from focalis.kernels.coverage.elliptical_beam import elliptical_beam, enclosing_ellipse
from focalis.kernels.coverage.region import Coverage
from focalis.kernels.link.reuse import carried_colours, colour_grid, colour_in_turn
from focalis.kernels.optimize.multipliers import SmoothMax, onto_simplex


@pytest.mark.parametrize("bands", [3, 4, 7, 19])
def test_a_band_repeats_root_n_spacings_away(bands):
    beams = Coverage(shapely.Point(0.003, 0).buffer(0.1)).beam_grid(0.01)
    colours = colour_grid(beams, BeamGrid(0.01), bands).bands
    assert set(colours) == set(range(bands))
    for band in range(bands):
        assert pdist(beams[colours == band]).min() == pytest.approx(0.01 * np.sqrt(bands))


def test_listed_beams_take_the_band_of_the_farthest_neighbour():
    beams = np.array([[0, 0], [1, 0], [2, 0], [3, 0], [-1, 0]], dtype=float)
    assert colour_in_turn(beams, 3).tolist() == [0, 1, 2, 0, 2]


def test_a_channel_carries_the_bands_of_its_beams():
    carried = carried_colours(np.array([[0, 1], [1, 2]]), np.array([2, 0]), 3)
    assert carried.astype(int).tolist() == [[0, 0, 1], [1, 0, 1], [1, 0, 0]]


def test_the_nearest_shares():
    shares = onto_simplex(np.array([[0.2, 0.8, 0.0], [1.0, 1.4, -3.0], [5.0, 0.0, 0.0]]))
    assert shares == pytest.approx(np.array([[0.2, 0.8, 0], [0.3, 0.7, 0], [1, 0, 0]]))


def test_the_smooth_maximum_becomes_the_true_one_without_sharpening():
    levels = np.random.default_rng(0).normal(size=(3, 40))
    smooth = SmoothMax(np.full(3, 40), 40)
    assert np.all(smooth(levels, 2.0) < levels.max(axis=1) - 0.05)
    for _ in range(60):
        smooth.remember()
        values = smooth(levels, 2.0)
    assert values == pytest.approx(levels.max(axis=1))


def test_the_smallest_ellipse_round_a_rectangle_is_root_two_larger():
    corners = shapely.get_coordinates(shapely.affinity.rotate(shapely.box(1, 2, 7, 4), 30))
    centre, semi_axes, axes = enclosing_ellipse(corners)
    assert centre == pytest.approx([4, 3], abs=1e-6)
    assert semi_axes == pytest.approx(np.sqrt(2) * np.array([1, 3]))
    assert abs(axes[:, 1] @ [np.cos(np.pi / 6), np.sin(np.pi / 6)]) == pytest.approx(1)


def test_an_elliptical_beam_serves_every_ellipse_equally_well():
    circle = shapely.Point(0, 0).buffer(0.01, quad_segs=64)
    oval = shapely.affinity.rotate(shapely.affinity.scale(circle, 4, 2), -20)
    plain, turned = elliptical_beam(Coverage(circle)), elliptical_beam(Coverage(oval))
    assert turned.nu == pytest.approx(plain.nu, rel=2e-3)
    assert turned.heading_deg == pytest.approx(-20, abs=0.01)
    assert turned.aperture_wl == pytest.approx(np.divide(plain.aperture_wl, (2, 4)), rel=1e-3)
