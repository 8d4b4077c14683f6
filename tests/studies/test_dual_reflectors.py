"""Two reflectors: against GRASP, an independent code, closed forms, and the plain solver."""

import numpy as np
import pytest

from focalis.kernels import patterns, plain, tuned
from focalis.kernels.geometry.probes import PROBES
from focalis.kernels.geometry.rays import land
from focalis.studies import InputError, Study, eta_by_cluster_size, evaluate, verify
from focalis.studies.evaluation import Measure
from helpers import focalis, write_study

pytestmark = pytest.mark.filterwarnings("ignore::focalis.studies.FocalisWarning")

BEAMS = [[0, 0], [2, 0], [0, 1.5], [0, -1.5]]
GREGORIAN = {"kind": "gregorian", "eccentricity": 0.35, "foci_distance_wl": 20}
CASSEGRAIN = {"kind": "cassegrain", "eccentricity": 3.0, "foci_distance_wl": 50}


def dual(subreflector, diameter=80, f_over_d=1.0, clearance=0.3, array=None, **tables):
    reflector = {"diameter_wl": diameter, "f_over_d": f_over_d, "clearance_over_d": clearance}
    usual = {"coverage": {"beams_deg": BEAMS}, "cluster": {"size": 7}}
    array = array or {"spacing_wl": 1.4}
    return Study.from_dict(
        {"reflector": reflector, "subreflector": subreflector, "array": array, **usual, **tables}
    )


def rim(centre, width, height):
    return {"rim_centre_wl": centre, "rim_width_wl": width, "rim_height_wl": height}


def one_feed(taper_db, angle_deg, **more):
    element = {"model": "gaussian", "taper_db": taper_db, "angle_deg": angle_deg}
    return {"positions_wl": [[0, 0]], "element": element, **more}


ON_AXIS = {"coverage": {"beams_deg": [[0, 0]]}, "cluster": {}}


@pytest.mark.parametrize(
    ("subreflector", "clearance", "tilt", "etas"),
    [
        (
            GREGORIAN | {"axis_tilt_deg": -10} | rim(-15.6, 20.9, 16.5),
            0.3,
            -162.7,
            {
                1: [0.2775, 0.1351, 0.2175, 0.1783],
                7: [0.7063, 0.4796, 0.5976, 0.5538],
                19: [0.7332, 0.5382, 0.6274, 0.6243],
            },
        ),
        (
            CASSEGRAIN | {"axis_tilt_deg": 0} | rim(20.2, 23.6, 30.1),
            0.45,
            153.3,
            {
                1: [0.2577, 0.1875, 0.2214, 0.2405],
                7: [0.7124, 0.6244, 0.6607, 0.6785],
                19: [0.7489, 0.6887, 0.7185, 0.7172],
            },
        ),
    ],
)
def test_array_fed_systems_match_an_independent_code(subreflector, clearance, tilt, etas):
    study = dual(subreflector, clearance=clearance, array={"spacing_wl": 1.4, "tilt_deg": tilt})
    for size, expected in etas.items():
        assert evaluate(study, cluster_size=size).eta == pytest.approx(expected, abs=3e-4)
    assert eta_by_cluster_size(study, (2, 0), 19)[6] == pytest.approx(etas[7][1], abs=3e-4)


@pytest.mark.slow
def test_the_bingo_telescope_matches_grasp():
    """GRASP's figures, published by L. Barosi in the repository lbarosi/EMSimulationGrasp."""
    subreflector = {"kind": "dragone", "eccentricity": 1.7, "foci_distance_m": 252}
    subreflector |= {"axis_tilt_deg": 85, "rim_centre_m": -26.288307}
    subreflector |= {"rim_width_m": 35.550582, "rim_height_m": 36.680816}
    array = one_feed(-20, 17.980892, tilt_deg=-68.27226, polarization="y")
    diameter = 40 * 1.1 / 0.299792458
    study = dual(subreflector, diameter, 3.5, 5.163537, array, frequency_ghz=1.1, **ON_AXIS)
    beta = np.radians(np.linspace(-0.48, 0.48, 9))
    cut = patterns.cut(study.design.antenna, np.ones(1), np.zeros(2), np.pi / 2, beta)
    gains = 10 * np.log10(np.sum(np.abs(cut) ** 2, axis=0))
    grasp = [39.913, 45.499, 49.037, 51.015, 51.641, 50.977, 48.975, 45.439, 39.913]
    assert gains[4] == pytest.approx(grasp[4], abs=0.03)
    assert gains == pytest.approx(grasp, abs=0.05)
    # Its designers chose the tilt that cancels cross-polarisation.
    del subreflector["axis_tilt_deg"]
    balanced = dual(subreflector, diameter, 3.5, 5.163537, array, frequency_ghz=1.1, **ON_AXIS)
    assert np.degrees(balanced.design.antenna.subreflector.axis_tilt) == pytest.approx(85, abs=0.1)


@pytest.mark.parametrize(("subreflector", "clearance"), [(GREGORIAN, 0.2), (CASSEGRAIN, 0.3)])
def test_the_automatic_axis_tilt_cancels_cross_polarisation(subreflector, clearance):
    def cross_peak_db(**tilt):
        study = dual(subreflector | tilt, clearance=clearance, array=one_feed(-15, 16), **ON_AXIS)
        along_alpha = np.linspace(0, 2 / 80, 20)
        co, cross = patterns.cut(study.design.antenna, np.ones(1), np.zeros(2), 0, along_alpha)
        return 20 * np.log10(np.abs(cross).max() / np.abs(co).max())

    # The equivalent paraboloid is centred, so the rays from the rim form a cone round the array's
    # normal. The cross-polar field that is left comes from diffraction at the subreflector.
    antenna = dual(subreflector, clearance=clearance).design.antenna
    _, cosines = land(antenna.system.trace(np.zeros(2), PROBES[:16]), antenna.pose)
    assert np.ptp(cosines) < 1e-12
    assert cross_peak_db() < min(cross_peak_db(axis_tilt_deg=0) - 6, -42)


@pytest.mark.parametrize("subreflector", [GREGORIAN, CASSEGRAIN])
def test_axial_rays_meet_at_the_array_and_the_rim_catches_every_beam(subreflector):
    antenna = dual(subreflector).design.antenna
    spots, cosines = land(antenna.system.trace(np.zeros(2), PROBES), antenna.pose)
    assert np.abs(spots).max() < 1e-9 and cosines[-1] == pytest.approx(1)
    own = antenna.subreflector
    hits = antenna.system.trace(np.radians(BEAMS), PROBES).starts @ own.frame[:2].T
    reach = np.linalg.norm((hits - [0, own.rim_centre]) / own.half_axes, axis=-1).max()
    if subreflector is GREGORIAN:  # this ellipsoid has no room for a margin
        assert reach == pytest.approx(1)
    else:
        assert 0.7 < reach < 0.95


def test_a_confocal_pair_magnifies_the_array_and_shrinks_its_scan():
    ticks = 0.7 * np.arange(-12, 13)
    places = np.array([(x, y) for x in ticks for y in ticks if np.hypot(x, y) < 8.5])
    array = {"spacing_wl": 0.7, "positions_wl": places}
    study = dual({"kind": "confocal", "magnification": 4}, 68, 1.2, 0.35, array, **ON_AXIS)
    antenna = study.design.antenna
    spots, _ = land(antenna.system.trace(np.radians([[0, 0], [0.2, 0]]), PROBES), antenna.pose)
    assert np.hypot(*spots[0].T) == pytest.approx(34 / 4 * np.hypot(*PROBES.T))
    assert spots[1, -1] == pytest.approx(spots[0, -1], abs=0.005)
    steered = np.exp(-2j * np.pi * np.sin(np.radians(4)) * places[:, 0]) / np.sqrt(len(places))
    assert patterns.beam_shape(antenna, steered, np.radians([-1, 0])).alpha_deg == pytest.approx(
        -1, abs=0.02
    )
    assert evaluate(study).eta_min > 0.75


def test_two_reflections_keep_the_hand_of_circular_polarisation():
    design = evaluate(dual(CASSEGRAIN, array={"spacing_wl": 1.4, "polarization": "rhcp"}))
    assert design.antenna.patterns[0].polarization == "rhcp"
    assert design.eta_min > 0.6 and np.all(design.beam_cross_dbi < design.beam_gain_dbi - 30)


def test_a_shifted_subreflector_leaves_the_array_and_defocuses_the_beam():
    still, moved = (
        evaluate(dual(CASSEGRAIN | shift, array=one_feed(-12, 14), **ON_AXIS))
        for shift in ({}, {"shift_wl": [0, 0, 2]})
    )
    assert moved.antenna.pose == still.antenna.pose
    assert moved.eta_min < 0.8 * still.eta_min


def test_a_band_edge_scales_both_reflectors():
    subreflector = GREGORIAN | {"shift_wl": [0, 0.2, 0.1]} | rim(-14, 21, 17)
    centre = evaluate(dual(subreflector, band={"fraction": 0.2}))
    scaled = {k: (np.multiply(v, 1.1) if k.endswith("_wl") else v) for k, v in subreflector.items()}
    there = dual(scaled, 88, array={"spacing_wl": 1.54}).design.antenna
    there = there.with_positions(1.1 * centre.antenna.sites[centre.clusters.members[1]])
    field = tuned.field(there, centre.clusters.weights[1], np.radians([BEAMS[1]])).co[0]
    high = centre.band_edges[1][1]
    assert high.beam_gain_dbi[1] == pytest.approx(20 * np.log10(abs(field)), abs=0.01)


@pytest.mark.parametrize("seed", range(8))
def test_the_tuned_path_matches_the_plain_one_on_random_systems(seed):
    draw = np.random.default_rng(seed).uniform
    kind = ("gregorian", "cassegrain", "dragone", "confocal")[seed % 4]
    diameter = 20 if kind == "dragone" else 40
    subreflector, clearance = {
        "gregorian": ({"eccentricity": draw(0.2, 0.4), "foci_distance_wl": draw(8, 12)}, 0.15),
        "cassegrain": ({"eccentricity": draw(2, 4), "foci_distance_wl": draw(20, 30)}, 0.3),
        "dragone": ({"eccentricity": draw(1.6, 2), "foci_distance_wl": draw(115, 130)}, 5),
        "confocal": ({"magnification": draw(3, 5)}, 0.3),
    }[kind]
    array = {"spacing_wl": draw(0.8, 1.5), "standoff_over_d": draw(-0.02, 0.02)}
    array["polarization"] = ("x", "y", "rhcp")[seed % 3]
    tables = {"coverage": {"beams_deg": draw(-2, 2, (3, 2))}, "cluster": {"size": 12}}
    f_over_d = 3.5 if kind == "dragone" else draw(0.9, 1.3)
    study = dual({"kind": kind, **subreflector}, diameter, f_over_d, clearance, array, **tables)
    design = evaluate(study)
    assert design.eta_min > 0.03 and verify(design).eta_difference < 5e-4
    # No element of the lattice round it is stronger than those of the cluster.
    centre = design.antenna.sites[design.clusters.members[0]].mean(axis=0)
    sites = design.antenna.lattice.sites_in_box(*(centre - 9), *(centre + 9))[0]
    every = tuned.partials(design.antenna.with_positions(sites), design.clusters.beams[:1]).co[0]
    best = np.sort(np.abs(every) ** 2)[-12:].sum() / design.antenna.dish.ideal_gain
    assert design.eta[0] == pytest.approx(best, abs=5e-4)


def test_optimised_beams_hold_their_limit_on_the_plain_solver():
    limits = {"sidelobe_db": -25, "sidelobe_gap_deg": 2.6, "sidelobe_extent_deg": 9}
    keys = {"coverage": {"beams_deg": [[1, 1]]}, "cluster": {"size": 19}, "limits": limits}
    design = evaluate(dual(CASSEGRAIN | {"foci_distance_wl": 25}, 40, **keys))
    around = np.radians(np.mgrid[-9:9:0.12, -9:9:0.12].reshape(2, -1).T)
    gains = np.abs(plain.field(*design.clusters.feed_of(0), around).co) ** 2
    far = np.degrees([np.hypot(*(around - np.radians(1)).T), np.hypot(*around.T)])
    highest = 10 * np.log10(gains[(far[0] > 2.6) & (far[1] < 9)].max() / gains.max())
    assert -25.4 < highest < -24.95


@pytest.mark.parametrize(
    ("subreflector", "array", "cause"),
    [
        (GREGORIAN | rim(-15, 30, 40), {}, "leaves its ellipsoid"),
        (GREGORIAN | {"eccentricity": 1.2}, {}, "eccentricity below 1"),
        (CASSEGRAIN | {"axis_tilt_deg": 170}, {}, "misses the subreflector"),
        (CASSEGRAIN | {"eccentricity": 30}, {}, "no tilt of this subreflector"),
        (CASSEGRAIN | {"magnification": 3}, {}, "no magnification"),
        ({"kind": "confocal"}, {}, "takes magnification"),
        (CASSEGRAIN, {"tilt_deg": 0}, "reaches the array's face"),
    ],
)
def test_an_impossible_geometry_names_its_cause(subreflector, array, cause):
    with pytest.raises(InputError, match=cause):
        evaluate(dual(subreflector, array={"spacing_wl": 1.4} | array))


def test_the_command_exits_2_and_a_sweep_solves_each_geometry(tmp_path):
    done = focalis("design", write_study(tmp_path, subreflector=GREGORIAN | rim(-15, 30, 40)))
    assert done.returncode == 2 and "leaves its ellipsoid" in done.stderr
    study = dual(CASSEGRAIN | {"foci_distance_wl": 30}, 48, sweep={"eccentricity": [2.5, 3.5]})
    measure = Measure(study)
    etas = [measure({"eccentricity": value})["eta_min"] for value in (2.5, 3.5)]
    assert etas[1] == evaluate(study, eccentricity=3.5).eta_min != etas[0]
