"""A detailed outline is widened by its margin, and a plain one exactly as GEOS does it."""

import numpy as np
import pytest
import shapely

from focalis.kernels.coverage.region import widen, widen_each

ANGLES = np.linspace(0, 2 * np.pi, 4000, endpoint=False)
NOISE = np.random.default_rng(1).uniform(-1, 1, len(ANGLES))


def ring(radii):
    return np.stack([radii * np.cos(ANGLES), radii * np.sin(ANGLES)], axis=-1)


SHAPES = {
    "rough": shapely.Polygon(ring(1 + 0.003 * NOISE)),
    "spiky": shapely.Polygon(ring(1 + 0.05 * NOISE)),
    "with a lake": shapely.Polygon(ring(1 + 0.003 * NOISE), [ring(0.5 + 0.003 * NOISE)]),
    "a thin spiral": shapely.LineString(ring(0.2 + ANGLES / 8)).buffer(1e-3),
    "islets": shapely.MultiPolygon(list(shapely.buffer(shapely.points(ring(1)[::40]), 1e-3))),
}


@pytest.mark.parametrize("margin", [0.002, 0.1])
@pytest.mark.parametrize("shape", SHAPES.values(), ids=SHAPES)
def test_the_new_edge_lies_one_margin_from_the_old(shape, margin):
    widened = widen(shape, margin)
    assert widened.is_valid
    shapely.prepare(widened)
    assert widened.contains(shape)
    corners = shapely.get_coordinates(widened.segmentize(margin / 2))
    points = shapely.points(corners[:: len(corners) // 300 + 1])
    assert shapely.distance(shape, points) == pytest.approx(margin, rel=0.01)


def test_a_plain_shape_keeps_every_bit():
    plain, rough = shapely.Polygon(ring(1 + 0.1 * NOISE)[::50]), SHAPES["rough"]
    assert widen(plain, 0.1).wkb == plain.buffer(0.1).wkb
    each = widen_each(np.array([plain, rough]), 0.1, quad_segs=8)
    assert [own.wkb for own in each] == [plain.buffer(0.1, 8).wkb, widen(rough, 0.1).wkb]
