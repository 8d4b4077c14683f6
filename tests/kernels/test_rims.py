"""Rims against closed forms. Both solvers use the same rim, so they would share a mistake."""

import numpy as np
import pytest
from scipy.special import gamma, j1

from focalis.kernels import tuned
from focalis.kernels.antenna import Antenna
from focalis.kernels.feeds.elements import Cosine
from focalis.kernels.geometry.dish import Dish
from focalis.kernels.geometry.pose import Pose
from focalis.kernels.geometry.quadrature import Polygon, cross, polygon_rule, ring
from focalis.kernels.geometry.rim import (
    EllipticalRim,
    PolygonalRim,
    RectangularRim,
    superelliptic_rim,
)

HEXAGON = Polygon.through(ring(6, 1) / [np.sqrt(0.75), 1])
RIMS = {
    "ellipse": EllipticalRim(0.6),
    "rectangle": RectangularRim(width=1.5),
    "superellipse": superelliptic_rim(4, 1.5),
    "tight corners": superelliptic_rim(30),
    "hexagon": PolygonalRim(HEXAGON, 0.8),
    "gentle corners": PolygonalRim(Polygon.through(ring(36, 1))),
}
every_rim = pytest.mark.parametrize("rim", RIMS.values(), ids=RIMS)


def wavevectors(bandwidth):
    random = np.random.default_rng(1)
    turns = np.exp(2j * np.pi * random.random(60)) * bandwidth * random.uniform(0.01, 1, 60) ** 0.5
    return np.column_stack([turns.real, turns.imag])


def airy(x):
    return 2 * j1(x) / x


@pytest.mark.parametrize(
    ("rim", "pattern"),
    [
        (RectangularRim(width=1.5), lambda x, y: np.sinc(x / np.pi) * np.sinc(y / np.pi)),
        (EllipticalRim(1.5), lambda x, y: airy(np.hypot(x, y))),
    ],
)
def test_an_evenly_lit_aperture_has_its_textbook_pattern(rim, pattern):
    dish = Dish(60, 6000, -30, rim=rim)
    antenna = Antenna(dish, Pose(0, 0), 1, (Cosine(0),), "x", np.zeros((1, 2)))
    sines = np.vstack([[0, 0], wavevectors(0.06)])
    fields = np.abs(tuned.field(antenna, np.ones(1), np.arcsin(sines)).co)
    assert fields[0] == pytest.approx(np.sqrt(2) * dish.area / 6000, rel=1e-3)
    expected = np.abs(pattern(*(2 * np.pi * sines[1:] * [45, 30]).T))
    assert fields[1:] / fields[0] == pytest.approx(expected, abs=5e-4)


@pytest.mark.parametrize("exponent", [1, 1.5, 4, 100])
def test_a_superellipse_has_its_area(exponent):
    area = 4 * 1.3 * gamma(1 + 1 / exponent) ** 2 / gamma(1 + 2 / exponent)
    assert superelliptic_rim(exponent, 1.3).area == pytest.approx(area, rel=5e-5)


def test_a_polygons_transform_is_the_sinc_of_a_rectangle():
    b = wavevectors(20)
    expected = 6 * np.sinc(b * [1.5, 1] / np.pi).prod(axis=1)
    assert RectangularRim(width=1.5).outline.transform(b) == pytest.approx(expected, abs=1e-12)


@every_rim
@pytest.mark.parametrize("turning", [4, 25, 90])
def test_a_rims_rule_is_good_to_65_db_with_few_nodes(rim, turning):
    (nodes, weights), b = rim.rule(turning), wavevectors(turning / rim.stretch)
    errors = np.exp(1j * b @ nodes.T) @ weights - rim.outline.transform(b)
    assert np.abs(errors).max() < 5.6e-4 * rim.area
    assert weights.sum() == pytest.approx(rim.area) and rim.relative_radius(nodes).max() < 1
    # A break at each of a curve's vertices would take twenty times a circle's nodes, or more.
    assert len(nodes) < 5 * len(EllipticalRim().rule(turning).weights)


@every_rim
def test_the_edge_rule_obeys_the_divergence_theorem(rim):
    (nodes, steps), b = rim.edge_rule(25), wavevectors(25 / rim.stretch)
    flux = np.sum(cross(b[:, None], steps) * np.exp(1j * b @ nodes.T), axis=1)
    assert -1j * flux / np.sum(b**2, axis=1) == pytest.approx(rim.outline.transform(b), abs=1e-4)


@every_rim
def test_circles_map_to_copies_of_the_edge(rim):
    for radius in (0, 0.3, 1):
        assert rim.relative_radius(rim.from_disc(ring(50, radius))) == pytest.approx(radius)


def test_a_polygon_that_its_centroid_does_not_see_whole_is_integrated():
    hook = Polygon.through([[0, 0], [1, 0], [1, 0.2], [0.2, 0.2], [0.2, 0.8], [1, 0.8], [0, 1]])
    (nodes, weights), b = polygon_rule(hook, 30), wavevectors(30)
    assert np.exp(1j * b @ nodes.T) @ weights == pytest.approx(hook.transform(b), abs=1e-3)
