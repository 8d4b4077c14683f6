"""The satellite's view against closed forms that share no code with it."""

import numpy as np
import pytest
import shapely

from focalis.kernels.coverage.earth import Satellite, View
from focalis.kernels.coverage.globe import enclosed
from focalis.kernels.coverage.region import Coverage

A, B = 6378.137, 6356.752314245
ORBIT = A + 35_786
MOLNIYA = Satellite(80, 60, 39_900)


def nadir(satellite, rotation=0):
    return View(satellite, satellite.below, rotation)


def test_west_is_positive_alpha_and_north_positive_beta():
    view, angle = nadir(Satellite(10)), np.radians(40)
    west = np.arctan2(A * np.sin(angle), ORBIT - A * np.cos(angle))
    reduced = np.arctan(B / A * np.tan(angle))
    north = np.arctan2(B * np.sin(reduced), ORBIT - A * np.cos(reduced))
    seen = view.to_directions([[-30, 0], [10, 40]])
    np.testing.assert_allclose(seen, [[west, 0], [0, north]], atol=1e-12)
    assert np.linalg.det(view.axes) == pytest.approx(1)


def test_a_quarter_turn_points_alpha_north():
    place = [[25, 40]]
    ((alpha, beta),) = nadir(Satellite(10)).to_directions(place)
    np.testing.assert_allclose(nadir(Satellite(10), 90).to_directions(place), [[beta, -alpha]])


def test_the_limb_is_the_cone_that_touches_the_ellipsoid():
    *_, alpha, beta = nadir(Satellite(-100)).disc.bounds
    assert alpha == pytest.approx(np.arcsin(A / ORBIT), rel=1e-9)
    assert beta == pytest.approx(np.arctan(B / np.sqrt(ORBIT**2 - A**2)), rel=1e-9)


@pytest.mark.parametrize("satellite", [Satellite(179), MOLNIYA, Satellite(0, -90, 1200)])
def test_places_come_back_from_their_directions(satellite):
    places = np.random.default_rng(1).uniform([-180, -90], [180, 90], (2000, 2))
    elevation = satellite.elevation_deg(places)
    assert np.array_equal(shapely.contains_xy(satellite.visible, *places.T), elevation > 0)
    assert np.abs(satellite.elevation_deg(satellite.horizon)).max() < 1e-8
    view, places = (
        View(satellite, (satellite.lon_deg + 5, satellite.lat_deg * 0.99), 33),
        places[elevation > 1],
    )
    np.testing.assert_allclose(view.to_ground(view.to_directions(places)), places, atol=1e-7)
    assert np.isnan(view.to_ground([1.3, 0])).all()


def test_a_polar_cap_from_above_subtends_its_cone():
    reduced = np.arctan(B / A * np.tan(np.radians(40)))
    half_angle = np.arctan2(A * np.cos(reduced), B + 20_000 - B * np.sin(reduced))
    cap = enclosed(np.array([[45.0, 40], [135, 40], [-135, 40], [-45, 40]]))
    (seen,) = nadir(Satellite(17, 90, 20_000)).region_seen(cap).geoms
    assert not seen.interiors
    assert Coverage(seen).solid_angle == pytest.approx(
        2 * np.pi * (1 - np.cos(half_angle)), rel=2e-5
    )


@pytest.mark.parametrize(
    "satellite", [Satellite(179), MOLNIYA, Satellite(-30, -81.3), Satellite(5, 70, 1200)]
)
def test_regions_come_back_from_the_ground_at_the_limb_the_seam_and_the_poles(satellite):
    view, rng = nadir(satellite, 20), np.random.default_rng(2)
    radius = view.disc.bounds[2]
    for _ in range(8):
        centre = shapely.Point(rng.uniform(-0.6, 0.6, 2) * radius)
        ring = centre.buffer(rng.uniform(0.5, 2) * radius) - centre.buffer(0.3 * radius)
        ground = view.region_on_ground(ring)
        assert ground.is_valid
        assert shapely.box(-180, -90, 180, 90).covers(ground)
        assert all(part.exterior.is_ccw for part in ground.geoms)
        expected = ring & view.disc
        assert (view.region_seen(ground) ^ expected).area < 2e-4 * expected.area
