import numpy as np
import pytest

from focalis.kernels import optics, patterns, scan
from focalis.kernels.geometry.dish import Dish
from focalis.kernels.geometry.pose import Pose
from focalis.studies import evaluate
from helpers import make_study

DISH = Dish(100, 58.4, 0)
EDGE = np.radians(3.7)


def test_an_axial_wave_meets_at_the_focus():
    assert np.abs(scan.footprint(DISH, Pose(0.8, 0), np.zeros(2))).max() < 1e-9
    assert len(scan.caustic(DISH, Pose(0.8, 0), np.zeros(2))) == 0


def test_a_defocused_footprint_is_the_cone_of_rays():
    half_angle = 2 * np.arctan(1 / (4 * 0.8))
    spot = scan.footprint(Dish(100, 80, -50), Pose(0, 2), np.zeros(2))
    assert np.hypot(*spot.T).max() == pytest.approx(2 * np.tan(half_angle))


def test_the_caustic_of_coma_is_a_wedge_of_sixty_degrees():
    dish, beam = Dish(100, 300, -50), np.array([1e-4, 0])
    offsets = scan.caustic(dish, Pose(0, 0), beam) - [-300 * np.tan(beam[0]), 0]
    offsets = offsets[np.hypot(*offsets.T) > 0.3 * np.abs(offsets).max()]
    assert len(offsets) > 20
    np.testing.assert_allclose(
        np.degrees(np.arctan(np.abs(offsets[:, 1] / offsets[:, 0]))), 30, atol=1
    )


@pytest.mark.parametrize("dish", [DISH, Dish(160, 128, 13), Dish(50, 20, -25)])
def test_waists_move_on_the_scan_circle(dish):
    circle = scan.scan_circle(dish)
    for beta in (-0.1, 0, 0.03):
        offset = scan.waist(dish, beta) - [circle.centre_y, circle.centre_z]
        assert np.hypot(*offset) == pytest.approx(circle.radius)


def test_smallest_array_of_the_paper():
    pose = scan.smallest_array(DISH, -EDGE, EDGE)
    assert np.degrees(pose.tilt) == pytest.approx(58, abs=0.2)
    assert pose.standoff / DISH.diameter == pytest.approx(0.0086, abs=1e-4)
    # Its height is k D sin β₀, for the whole sector β₀.
    chord = np.linalg.norm(scan.waist(DISH, EDGE) - scan.waist(DISH, -EDGE))
    k = optics.scale_factor(optics.opening_angle(DISH))
    assert chord == pytest.approx(k * DISH.diameter * np.sin(2 * EDGE))


def test_the_papers_edge_beam():
    # The paper: 52.1 dBi, 0.4° wide, sidelobes of −19 dB, amplitudes that span 7.4 dB.
    clusters = evaluate(make_study(coverage={"beams_deg": [[3.7, 0]]})).clusters
    shape = patterns.beam_shape(*clusters.feed_of(0), clusters.beams[0])
    assert shape.peak_dbi == pytest.approx(52.2, abs=0.05)
    assert (shape.width_alpha_deg, shape.width_beta_deg) == pytest.approx((0.4, 0.4), abs=0.05)
    assert shape.first_sidelobe_db == pytest.approx(-19, abs=1.5)
    assert np.ptp(20 * np.log10(np.abs(clusters.weights))) == pytest.approx(7.5, abs=0.1)
