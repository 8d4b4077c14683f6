"""Physics that can be worked out on paper."""

import numpy as np
import pytest
import shapely
from scipy.special import j1

from focalis.kernels import optics, patterns, plain, tuned
from focalis.kernels.antenna import Antenna
from focalis.kernels.beamforming.ranking import rank_elements
from focalis.kernels.coverage.region import Coverage
from focalis.kernels.feeds.elements import Cosine, Embedded, Gaussian
from focalis.kernels.feeds.polarization import reflected
from focalis.kernels.geometry.dish import Dish
from focalis.kernels.geometry.pose import Pose
from focalis.kernels.po.mesh import dish_mesh

AXIS = np.zeros((1, 2))
ONE = np.ones(1, dtype=complex)
solvers = pytest.mark.parametrize("solver", [plain, tuned])


def single_feed(dish, element, polarization="x"):
    return Antenna(dish, Pose(dish.aiming_tilt, 0), 1, (element,), polarization, np.zeros((1, 2)))


def mean_gain(element):
    cos, weights = np.polynomial.legendre.leggauss(200)
    cos = np.concatenate([cos - 1, cos + 1]) / 2
    across = np.outer(np.sqrt(1 - cos**2), np.exp(2j * np.pi * np.arange(180) / 180))
    directions = np.stack(np.broadcast_arrays(across.real, across.imag, cos[:, None]), axis=-1)
    return np.tile(weights, 2) @ element.gain(directions).mean(axis=1) / 4


@solvers
@pytest.mark.parametrize("polarization", list(reflected()))
@pytest.mark.parametrize("f_over_d", [0.25, 0.4, 1.0])
def test_centred_dish_with_a_cosine_feed(solver, polarization, f_over_d):
    # Silver's efficiency for a feed of gain 6 cos²θ.
    half = np.arctan(1 / (4 * f_over_d))
    expected = 24 * (np.sin(half) ** 2 + np.log(np.cos(half))) ** 2 / np.tan(half) ** 2
    dish = Dish(50, 50 * f_over_d, -25)
    feed = Cosine(1, polarization=reflected()[polarization])
    co, cross = solver.field(single_feed(dish, feed, polarization), ONE, AXIS)
    assert abs(co[0]) ** 2 / dish.ideal_gain == pytest.approx(expected, abs=5e-4)
    assert abs(cross[0]) < 1e-4 * abs(co[0])


@pytest.mark.parametrize("turning", [3, 20, 150])
def test_mesh_integrates_a_plane_wave_to_the_airy_pattern(turning):
    mesh = dish_mesh(Dish(2, 1, -1), turning)
    for heading in (0, 0.4, np.pi / 2):
        phase = turning * mesh.points[:, :2] @ [np.cos(heading), np.sin(heading)]
        integral = mesh.weights @ np.exp(1j * phase) / np.pi
        assert abs(integral - 2 * j1(turning) / turning) < 10 ** (-55 / 20)


def test_beam_of_an_evenly_lit_dish_is_the_airy_pattern():
    antenna = single_feed(Dish(100, 2000, -50), Cosine(0))
    shape = patterns.beam_shape(antenna, ONE, np.zeros(2))
    assert shape.width_alpha_deg == pytest.approx(np.degrees(1.029 / 100), rel=1e-3)
    assert shape.width_beta_deg == pytest.approx(shape.width_alpha_deg, rel=1e-3)
    assert shape.first_sidelobe_db == pytest.approx(-17.57, abs=0.05)
    assert shape.pointing_error_deg < 1e-4


@pytest.mark.parametrize("element", [Cosine(0.5), Cosine(9), Gaussian(-12, 0.2), Gaussian(-3, 1.4)])
def test_feed_models_radiate_what_they_are_given(element):
    assert mean_gain(element) == pytest.approx(1, abs=1e-4)


def test_gaussian_feed_has_its_taper():
    gain = Gaussian(-12, 0.7).gain(np.array([[0, 0, 1], [np.sin(0.7), 0, np.cos(0.7)]]))
    assert 10 * np.log10(gain[1] / gain[0]) == pytest.approx(-12)


@pytest.mark.parametrize(("spacing", "peak_dbi"), [(0.6, 5.93), (0.8, 8.41), (1.14, 11.34)])
def test_embedded_element_is_passive(spacing, peak_dbi):
    assert 10 * np.log10(Embedded(spacing).peak_gain) == pytest.approx(peak_dbi, abs=0.006)
    assert mean_gain(Embedded(spacing)) <= 1


@pytest.mark.parametrize("spacing", [0.5, 0.8, 1.2, 1.7])
@pytest.mark.parametrize("f_over_d", [0.4, 1.5])
def test_no_cluster_of_embedded_elements_beats_the_aperture(spacing, f_over_d):
    dish = Dish(40, 40 * f_over_d, -20)
    antenna = Antenna(dish, Pose(0, 0), spacing, (Embedded(spacing),))
    every = antenna.with_positions(antenna.lattice.sites_in_box(-14, -14, 14, 14)[0])
    # All elements with conjugate weights bound every cluster with any weights.
    gain = np.sum(np.abs(tuned.partials(every, np.radians([[0, 0], [2, 1]])).co) ** 2, axis=1)
    assert np.all(gain <= dish.ideal_gain)
    if f_over_d < 1:
        return
    # While no two rays share a grating lobe, the lattice takes each ray's own share of it.
    mesh = dish_mesh(dish, 30)
    rays = mesh.points / np.linalg.norm(mesh.points, axis=1, keepdims=True) * [1, 1, -1]
    shares = Embedded(spacing).gain(rays) / (4 * np.pi * spacing**2 * 3**0.5 / 2 * rays[:, 2])
    assert gain[0] / dish.ideal_gain == pytest.approx(
        np.average(shares, weights=mesh.weights), abs=0.05
    )


@solvers
@pytest.mark.parametrize(("left", "right"), [("x", "x"), ("y", "y"), ("rhcp", "lhcp")])
def test_mirror_symmetry(solver, left, right):
    def fields(polarization, side):
        element = Embedded(0.8, polarization=reflected()[polarization])
        antenna = Antenna(Dish(60, 45, 6), Pose(0.7, 0.5), 0.8, (element,), polarization)
        positions, directions = np.array([[1.4, 0.8], [-2, 1]]), np.radians([[-1.5, -1], [2, 0]])
        return solver.partials(
            antenna.with_positions(positions * [side, 1]), directions * [side, 1]
        )

    one, other = fields(left, 1), fields(right, -1)
    np.testing.assert_allclose(one.co, other.co, atol=2e-3)
    np.testing.assert_allclose(np.abs(one.cross), np.abs(other.cross), atol=2e-3)


def test_circular_polarisation_squints_an_offset_beam():
    # Adatia and Rudge: sin(squint) = sin(tilt) / (4π f), across the plane of the offset.
    dish = Dish(60, 48, 6)
    expected = np.degrees(np.arcsin(np.sin(dish.aiming_tilt) / (4 * np.pi * dish.focal_length)))
    squints = {}
    for hand in ("rhcp", "lhcp", "x"):
        antenna = single_feed(dish, Cosine(6, polarization=reflected()[hand]), hand)
        shape = patterns.beam_shape(antenna, ONE, np.zeros(2))
        squints[hand] = shape.alpha_deg
    assert abs(squints["rhcp"]) == pytest.approx(expected, rel=0.03)
    assert squints["lhcp"] == pytest.approx(-squints["rhcp"], rel=1e-3)
    assert abs(squints["x"]) < 0.01 * expected


def test_right_hand_beam_turns_from_x_to_y():
    # With exp(+jωt), a right-hand wave along +z has its y part a quarter period behind its x part.
    feed = Cosine(2, polarization=reflected()["rhcp"])
    along_x, along_y = plain.field(single_feed(Dish(40, 20, -20), feed, "x"), ONE, AXIS)
    assert along_y[0] / along_x[0] == pytest.approx(-1j)


def test_conjugate_weights_give_the_sum_of_the_partial_gains():
    antenna = Antenna(Dish(80, 64, 7), Pose(0.7, 0.8), 0.8, (Embedded(0.8),))
    clusters = rank_elements(antenna, np.radians([[2, -1]]), 7).clusters(7)
    feed, weights = clusters.feed_of(0)
    assert np.sum(np.abs(weights) ** 2) == pytest.approx(1)
    each = plain.partials(feed, clusters.beams).co
    together = plain.field(feed, weights, clusters.beams).co
    assert abs(together[0]) ** 2 == pytest.approx(np.sum(np.abs(each) ** 2), rel=1e-5)


def test_scale_factor_is_least_at_81_degrees():
    psi = np.radians(np.arange(40, 120))
    k = [optics.scale_factor(angle) for angle in psi]
    assert (40 + np.argmin(k), min(k)) == (81, pytest.approx(1.10, abs=0.005))


def test_solid_angle_of_a_cone():
    turn = np.exp(2j * np.pi * np.arange(2000) / 2000) * np.sin(0.4)
    cone = Coverage(shapely.Polygon(np.arcsin(np.stack([turn.real, -turn.imag], axis=-1))))
    assert cone.solid_angle == pytest.approx(2 * np.pi * (1 - np.cos(0.4)), rel=1e-5)


def test_beam_grid_keeps_out_of_notches_and_holes():
    whole = shapely.box(-0.0105, -0.0105, 0.0105, 0.0105)
    gaps = shapely.box(0.0022, 0.0022, 1, 1) | shapely.box(-0.0072, -0.0072, -0.0032, -0.0032)
    every, kept = (Coverage(region).beam_grid(0.001) for region in (whole, whole - gaps))
    assert len(every) == 13 * 21 + 12 * 20 + np.sum(np.isclose(np.abs(every[:, 0]), 0.0105))
    np.testing.assert_array_equal(kept, every[~shapely.contains_xy(gaps, *every.T)])
    assert [0, 0] in kept.tolist()
