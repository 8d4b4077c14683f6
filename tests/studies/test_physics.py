"""Blockage, edge diffraction and direct radiation. `test_grasp.py` holds them to GRASP."""

from dataclasses import replace

import numpy as np
import pytest
from scipy.integrate import quad

from focalis.common.errors import FocalisWarning, InputError
from focalis.common.source import read_source
from focalis.formats.patterns.cut import read_cut
from focalis.formats.patterns.grd import read_grd
from focalis.kernels import patterns, plain, sphere, tuned
from focalis.kernels.types import decibels
from focalis.studies import Study, evaluate, export_design, verify
from focalis.studies.evaluation import Measure
from helpers import make_study

pytestmark = pytest.mark.filterwarnings("ignore::focalis.kernels.errors.FocalisWarning")

ONE = np.ones(1)
WIDE = {"edge_diffraction": True, "direct_radiation": True}
GAUSSIAN = {"model": "gaussian", "taper_db": -10, "angle_deg": 30}
GREGORIAN = {"kind": "gregorian", "eccentricity": 0.35, "foci_distance_wl": 8, "axis_tilt_deg": -10}
CASSEGRAIN = {"kind": "cassegrain", "eccentricity": 2.0, "foci_distance_wl": 7}


def one_feed(physics, element=GAUSSIAN, beam=(0, 0), subreflector=None, **reflector):
    return Study.from_dict(
        {
            "reflector": {"diameter_wl": 40, "f_over_d": 0.5, "clearance_over_d": -0.5} | reflector,
            "subreflector": subreflector,
            "array": {"element": element, "positions_wl": [[0, 0]], "spacing_wl": 2},
            "coverage": {"beams_deg": [beam]},
            "physics": physics,
        }
    )


def small_array(physics, **reflector):
    keys = {"diameter_wl": 40, "f_over_d": 0.6, "clearance_over_d": -0.5} | reflector
    return make_study(
        reflector=keys,
        array={"tilt_deg": "auto", "standoff_over_d": 0},
        coverage={"outline": None, "beams_deg": [[-3, 0], [3, 2], [0, -2]]},
        cluster={"size": 7},
        physics=physics,
    )


@pytest.mark.parametrize(("q", "margin"), [(1, 1.0), (3, 5.0)])
def test_a_cosine_feed_behind_a_disc_has_its_closed_form(q, margin):
    def eta(inner_radius):
        inner, outer = 2 * np.arctan(np.array([inner_radius, 20]) / 40)
        field = quad(lambda psi: np.cos(psi) ** q * np.tan(psi / 2), inner, outer)[0]
        return 2 * (2 * q + 1) * (field / np.tan(outer / 2)) ** 2

    element, loss = {"model": "cos", "q": q}, decibels(eta(0) / eta(1 + margin))
    blocked = evaluate(one_feed({"blockage": True, "blockage_margin_wl": margin}, element))
    assert blocked.eta_min == pytest.approx(eta(1 + margin), abs=6e-4)
    assert blocked.blockage_loss_db == pytest.approx(loss, rel=3e-3)
    with pytest.warns(FocalisWarning, match=f"centred dish.*cost up to {loss:.2f}") as caught:
        clear = evaluate(one_feed({"blockage_margin_wl": margin}, element))
    assert "clearance_over_d" not in str(caught[0].message)
    assert clear.eta_min == pytest.approx(eta(0), abs=3e-4) and clear.blockage_loss_db is None


def test_the_shadow_is_cast_along_the_beam_and_ends_at_the_rim():
    def shadow(beam=(0, 0), **reflector):
        study = one_feed({"blockage": True, "blockage_margin_wl": 2}, beam=beam, **reflector)
        return study.design.antenna.dish.shadows

    (moved,) = shadow((10, 0))
    assert moved.vertices.mean(axis=0) == pytest.approx([-2 * np.tan(np.radians(5)), 0], abs=2e-3)
    (half,) = shadow(clearance_over_d=0, rim="rectangle")
    assert 400 * half.area == pytest.approx(4.5 * np.pi * np.cos(2 * np.arctan(0.5)), rel=0.03)
    assert shadow(clearance_over_d=0.1) == ()


def test_a_cassegrains_shadow_is_its_subreflector():
    antenna = one_feed({"blockage": True}, subreflector=CASSEGRAIN).design.antenna
    (shadow,) = antenna.dish.shadows
    assert 400 * shadow.area == pytest.approx(
        np.pi * antenna.subreflector.half_axes.prod(), rel=3e-3
    )


def test_an_array_from_the_lattice_is_solved_again_in_its_own_shadow():
    clear, blocked = evaluate(small_array({})), evaluate(small_array({"blockage": True}))
    given = {"positions_wl": clear.antenna.sites.tolist(), "spacing_wl": 0.8}
    fixed = evaluate(Study.from_dict({**small_array({"blockage": True}).document, "array": given}))
    assert blocked.antenna.dish.shadows == fixed.antenna.dish.shadows != ()
    assert blocked.eta == pytest.approx(fixed.eta, abs=5e-3)
    beams = blocked.clusters
    fields = plain.partials(replace(blocked.antenna, dish=clear.antenna.dish), beams.beams).co
    gains = np.sum(np.abs(np.take_along_axis(fields, beams.members, axis=1)) ** 2, axis=1)
    assert blocked.blockage_loss_db == pytest.approx(decibels(gains / beams.gain).max(), abs=0.003)


def test_designs_that_share_their_fields_keep_their_own_shadows():
    study = small_array({"blockage": True})
    measure = Measure(study)
    for size in (3, 12):
        assert (
            measure({"cluster_size": size})["eta_min"] == evaluate(study, cluster_size=size).eta_min
        )
    with pytest.raises(InputError, match="shadow of the feed covers 100%"):
        measure({"blockage_margin_wl": 30})


def test_the_clearance_margin_counts_from_the_near_rim():
    def margin(clearance):
        return evaluate(one_feed({}, clearance_over_d=clearance)).clearance_margin_wl

    assert margin(0.2) == pytest.approx(8 - np.sqrt(20)) == margin(-1.2)
    assert margin(-0.5) == pytest.approx(-2 * np.sqrt(20))


@pytest.mark.parametrize("seed", range(8))
def test_tuned_matches_plain_on_random_designs(seed):
    random = np.random.default_rng(seed)
    rims = ["rectangle", {"superellipse": random.uniform(1.2, 10)}, "ellipse"]
    dual = seed % 4 == 3
    study = make_study(
        reflector={
            "diameter_wl": 16 if dual else random.uniform(25, 90),
            "f_over_d": random.uniform(0.6, 1.2),
            "clearance_over_d": random.uniform(-0.5, 0.05),
            "rim": rims[seed % 3],
            "width_over_d": random.uniform(0.6, 1.6),
        },
        subreflector=CASSEGRAIN | {"foci_distance_wl": 4} if dual else None,
        array={"tilt_deg": "auto", "polarization": random.choice(["x", "y", "rhcp"])},
        coverage={"outline": None, "beams_deg": random.uniform(-2, 2, (3, 2))},
        cluster={"size": 7},
        physics={"blockage": True, "edge_diffraction": seed > 1, "direct_radiation": seed > 2},
    )
    performance = evaluate(study)
    assert performance.blockage_loss_db > 0
    assert verify(performance).eta_difference < 0.003


@pytest.mark.parametrize("subreflector", [None, GREGORIAN])
def test_the_added_fields_agree_in_both_solvers(subreflector):
    keys = {"diameter_wl": 12, "f_over_d": 1.2, "clearance_over_d": 0.4}
    wide = one_feed(WIDE, subreflector=subreflector, **keys).design.antenna
    wide = wide.with_positions([[0, 0], [0.4, 0.2], [-2, 1]])
    bare = replace(wide, effects=one_feed({}).design.antenna.effects)
    directions = np.radians([[0, 0], [1, 2], [25, -10], [-30, 45]])
    weights = np.array([1, 0.5j, -0.3])
    expected, found = (
        np.subtract(*(solver.partials(each, directions) for each in (wide, bare)))
        for solver in (plain, tuned)
    )
    summed = np.subtract(*(tuned.field(each, weights, directions) for each in (wide, bare)))
    assert np.abs(found - expected).max() < 0.02 * np.abs(expected).max()
    assert np.abs(summed - expected @ weights).max() < 0.02 * np.abs(expected).max()


def test_direct_radiation_is_interpolated_with_its_own_bandwidth():
    # This feed looks sideways, so it sends much along the beam, from far outside the aperture.
    broad = GAUSSIAN | {"angle_deg": 90}
    antenna = one_feed(WIDE, broad, f_over_d=1, clearance_over_d=1.5).design.antenna
    ticks = np.linspace(-0.08, 0.08, 121)
    mapped = patterns.field_map(antenna, ONE, ticks, ticks).co[::8, ::8]
    grid = np.stack(np.meshgrid(ticks[::8], ticks[::8]), axis=-1).reshape(-1, 2)
    solved = tuned.field(antenna, ONE, grid).co
    assert np.abs(mapped.ravel() - solved).max() < 2e-4 * np.abs(solved).max()


@pytest.mark.parametrize("subreflector", [None, GREGORIAN])
def test_all_of_the_feeds_power_arrives_on_the_sphere(subreflector):
    keys = {"diameter_wl": 10, "f_over_d": 1.2, "clearance_over_d": 1.0}
    element = GAUSSIAN | {"angle_deg": 40 if subreflector else 25}
    antenna = one_feed(WIDE, element, subreflector=subreflector, **keys).design.antenna
    cosines, shares = np.polynomial.legendre.leggauss(90)
    theta, phi = np.arccos(cosines), np.pi * np.arange(80) / 80
    fields = sphere.polar_cuts(antenna, ONE, np.append(-theta, theta), phi)
    gains = np.sum(np.abs(fields) ** 2, axis=-1).mean(axis=1)
    assert np.tile(shares, 2) @ gains / 4 == pytest.approx(1, abs=0.02)


def test_a_pattern_is_exported_over_the_whole_sphere(tmp_path):
    study = small_array(WIDE | {"blockage": True}, diameter_wl=16, clearance_over_d=-0.2)
    export_design(study, pattern=tmp_path / "all.cut", beam=1, margin_deg=180, cuts=2)
    (cuts,) = read_cut(read_source(tmp_path / "all.cut")).sets
    theta, phi = cuts.axes
    assert theta[[0, -1]] == pytest.approx([-np.pi, np.pi])
    antenna, weights = evaluate(study).clusters.feed_of(1)
    expected = sphere.polar_cuts(antenna, weights, theta[::7], phi, plain.PlainModel)
    found = cuts.in_basis("theta-phi").values[::7]
    assert np.abs(found - expected).max() < 1e-3 * np.abs(expected).max()
    # Near the beam only the feed's near field tells it from the ordinary pattern.
    near = np.abs(theta) < 0.15
    co = tuned.field(antenna, weights, np.outer(theta[near], [1, 0])).co
    assert np.abs(np.abs(cuts.ludwig3[near, 0, 0]) - np.abs(co)).max() < 0.05 * np.abs(co).max()
    export_design(study, pattern=tmp_path / "all.grd", margin_deg=180, points=5)
    assert read_grd(read_source(tmp_path / "all.grd")).sets[0].grid == "theta-phi"
    with pytest.raises(InputError, match="direct_radiation = true"):
        export_design(small_array({}), pattern=tmp_path / "no.cut", margin_deg=180)
