"""The modes, the curvature and the adjoint gradients of a shaped dish."""

from dataclasses import replace

import numpy as np
import pytest

from focalis.kernels import plain
from focalis.kernels.beamforming.tables import Feeds
from focalis.kernels.geometry.dish import Dish
from focalis.kernels.geometry.quadrature import ring
from focalis.kernels.geometry.rim import CIRCLE, RectangularRim, superelliptic_rim
from focalis.kernels.po.field_model import BOTH
from focalis.kernels.po.mesh import mesh_for
from focalis.kernels.shaping.currents import AnchoredCurrents, Radiator
from focalis.kernels.shaping.form import min_curvature_radius, paraboloid_radius, surface_form
from focalis.kernels.shaping.joint import Bendable, JointLagrangian
from focalis.kernels.shaping.modes import (
    HEIGHT_AND_SLOPES,
    REACH,
    Samples,
    Shape,
    Shaped,
    aperture_places,
    plate_modes,
    reshaped,
)
from focalis.kernels.shaping.starts import refocused_shape
from focalis.kernels.tuned import TunedModel
from focalis.studies.build.zones import Zones
from focalis.studies.synthesis.problem import problem_of
from helpers import make_study

MODES = plate_modes(CIRCLE, 20)
SITES = [[0, 0], [1, 0.3], [-0.7, 0.9], [0.2, -1.1]]
GREGORIAN = {
    "kind": "gregorian",
    "eccentricity": 0.4,
    "foci_distance_wl": 10,
    "axis_tilt_deg": "auto",
}


def small_study(**tables):
    array = {
        "positions_wl": SITES,
        "spacing_wl": None,
        "element": {"model": "cos", "q": 2},
        "tilt_deg": None,
        "standoff_over_d": None,
    }
    reflector = {"diameter_wl": 24, "clearance_over_d": 0.25}
    return make_study(reflector=reflector, array=array, cluster={"size": None}, **tables)


def random_shape(random, size=2e-3):
    return Shape(MODES, size * random.normal(size=len(MODES)))


def random_weights(random, beams=1):
    weights = random.normal(size=(beams, len(SITES), 2)) @ [1, 1j]
    return weights / np.linalg.norm(weights, axis=1, keepdims=True)


@pytest.mark.parametrize("rim", [CIRCLE, RectangularRim(width=2), superelliptic_rim(1.3, 0.6)])
def test_modes_are_orthonormal_and_stay_small_past_the_rim(rim):
    modes, (places, areas) = plate_modes(rim, 40), rim.rule(90)
    at = Samples(modes, places / rim.stretch)
    heights = np.array([np.ones(len(areas)), *map(at, modes.shapes)])
    assert heights * areas @ heights.T / rim.area == pytest.approx(np.eye(41), abs=2e-4)
    assert np.all(np.diff(modes.wavenumbers) > -1e-6)
    corners = REACH * np.array([[1, 1], [-1, 1]]) * rim.half_extents / rim.stretch
    # A polynomial of this detail would be thousands of times its RMS there.
    assert np.abs([*map(Samples(modes, corners), modes.shapes)]).max() < 80


@pytest.mark.parametrize(("clearance", "nearest"), [(10, 10), (-20, 0)])
def test_a_paraboloids_radius_is_its_normals_length_to_the_axis(clearance, nearest):
    dish = Dish(40, 25, clearance)
    assert paraboloid_radius(dish) == pytest.approx(np.hypot(50, nearest), rel=1e-4)
    assert min_curvature_radius(dish, Shape.flat(MODES)) == pytest.approx(
        np.hypot(50, nearest), rel=1e-3
    )


def test_curvature_is_that_of_the_turning_normals():
    ideal, shape = Dish(40, 25, 10), random_shape(np.random.default_rng(1), 4e-3)
    dish = replace(ideal, deformation=Shaped(ideal, shape))
    places = np.concatenate([ring(240, radius) for radius in np.linspace(0, 1, 40)])

    def frame(offset):
        points, normals = dish.surface_over_aperture(places + offset)
        return np.array([points, normals / np.linalg.norm(normals, axis=1, keepdims=True)])

    moves, turns = np.stack([frame(step) - frame(-step) for step in 1e-4 * np.eye(2)], axis=-1)
    sharpest = np.abs(np.linalg.eigvals(np.linalg.pinv(moves) @ turns)).max()
    assert 1 / sharpest < 0.7 * paraboloid_radius(ideal)
    assert min_curvature_radius(ideal, shape) == pytest.approx(1 / sharpest, rel=0.01)


def test_a_refocused_dish_is_a_paraboloid_about_its_new_focus():
    antenna, focus = small_study().design.antenna, np.array([0.1, 0.6, 0.4])
    form = surface_form(
        reshaped(antenna, refocused_shape(antenna, MODES, focus, 0.99)).dish.deformation
    )
    assert form.best_fit.focus == pytest.approx(focus, abs=0.01)
    assert form.departure_peak < 1e-3


@pytest.mark.parametrize(
    "tables",
    [
        {},
        {"subreflector": GREGORIAN},
        {"reflector": {"clearance_over_d": -0.5}, "physics": {"blockage": True}},
    ],
    ids=["offset", "dual", "blocked"],
)
def test_the_adjoint_matches_finite_differences_of_the_plain_solver(tables):
    random = np.random.default_rng(0)
    changes = {name: keys for name, keys in tables.items() if name != "reflector"}
    ideal = small_study(**changes).with_values(**tables.get("reflector", {})).design.antenna
    shape, weights, members = (
        random_shape(random),
        random_weights(random, 2),
        np.tile(range(4), (2, 1)),
    )
    directions, pulls = (
        random.uniform(-0.05, 0.05, (2, 5, 2)),
        random.normal(size=(2, 2, 5, 2)) @ [1, 1j],
    )
    antenna = reshaped(ideal, shape)
    mesh = mesh_for(antenna, directions, 1.3)

    def exact(heights, drives):
        moved = reshaped(ideal, Shape(MODES, heights))
        points, normals = moved.dish.surface(*mesh.points.T[:2])
        own = replace(mesh, points=points, normals=normals)
        ports = zip((moved, moved.orthogonal), drives, directions, strict=True)
        return np.stack([plain.field(*port, own) for port in ports], axis=1)

    currents = AnchoredCurrents(
        Feeds(antenna, members, np.array([False, True]), TunedModel), mesh, weights
    )
    currents.excite(weights, np.zeros((3, len(mesh))))
    radiator, fields = Radiator(currents, directions, BOTH), exact(shape.heights, weights)
    assert np.abs(radiator() - fields).max() < 1e-3 * np.abs(fields).max()
    radiator.adjoint(pulls)
    along_weights, along_changes = currents.adjoint()
    at = Samples(MODES, aperture_places(antenna.dish, *mesh.points.T[:2]), 1)
    pairs = zip(along_changes, HEIGHT_AND_SLOPES, strict=True)
    along_heights = MODES.combined_adjoint(sum(at.adjoint(own, *order) for own, order in pairs))

    def slope(rise, drive):
        ahead, behind = (
            exact(shape.heights + way * rise, weights + way * drive) for way in (1e-5, -1e-5)
        )
        return np.vdot(pulls, ahead - behind).real / 2e-5

    # The phase alone would be out by several per cent.
    rises = np.eye(len(MODES))[[0, 4, 19]]
    assert [slope(rise, 0) for rise in rises] == pytest.approx(
        rises @ along_heights, abs=3e-3 * np.abs(along_heights).max()
    )
    drive = random_weights(random, 2)
    assert slope(0, drive) == pytest.approx(np.vdot(along_weights, drive).real, rel=3e-3)


def test_the_lagrangians_gradient_holds_with_every_limit_over_a_band():
    limits = {"sidelobe_db": -25, "cross_db": -30, "ripple_db": 1, "power_spread_db": 1}
    limits |= {"channel_max_w": 1, "across_band": True, "applies_to": "contour"}
    study = small_study(limits=limits, band={"fraction": 0.05}, link={"eirp_dbw": 40})
    design, random = study.design, np.random.default_rng(2)
    service, every = design.contour_service, np.arange(len(design.antenna.sites))[None]
    problem = problem_of(Zones(design.hardware, service, every), service.limits)
    shape, bendable = random_shape(random), Bendable(design.antenna.dish, 35, "radius")
    lagrangian = JointLagrangian(problem, bendable, shape, 1)
    attempt = lagrangian.start(lagrangian.problem, random_weights(random))
    assert all(limit.excess(attempt.values) > 0 for limit in lagrangian.problem.limits)
    # Away from the anchor, too.
    here = lagrangian._variables + 0.02 * random.normal(size=lagrangian._variables.shape)
    gradient = lagrangian.value_and_gradient(here, 0.3)[1]
    for step in 5e-4 * random.normal(size=(4, *here.shape)):
        ahead, behind = (
            lagrangian.value_and_gradient(here + way * step, 0.3)[0] for way in (1, -1)
        )
        scale = np.linalg.norm(gradient) * 5e-4
        assert (ahead - behind) / 2 == pytest.approx(np.vdot(gradient, step), abs=0.02 * scale)
