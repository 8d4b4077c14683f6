"""The tuned path against the plain one."""

from dataclasses import replace

import numpy as np
import pytest
from design_space import errors, random_case
from threadpoolctl import threadpool_limits

from focalis.common.threads import one_thread
from focalis.kernels import patterns, plain
from focalis.kernels.beamforming.ranking import rank_elements
from focalis.kernels.errors import PoseError
from focalis.studies import evaluate, verify
from helpers import make_study


# The limits are those of docs/validation/accuracy.md. benchmarks/design_space.py runs more designs.
@pytest.mark.parametrize("seed", range(19, 49))
def test_random_design_matches_the_plain_solver_and_the_whole_lattice(seed):
    against_plain, short_of_lattice = errors(random_case(seed), checked=2)
    assert against_plain < 2e-4
    assert short_of_lattice < 2e-5


@pytest.mark.filterwarnings("ignore:the dish is small")
@pytest.mark.parametrize(
    "values",
    [
        {"f_over_d": 0.25, "clearance_over_d": -0.5},
        {"f_over_d": 0.25},
        {"f_over_d": 0.15, "clearance_over_d": -0.5},
        {"f_over_d": 5, "spacing_wl": 3},
        {"diameter_wl": 6},
        {"diameter_wl": 3000, "standoff_over_d": 0},
        {"spacing_wl": 0.25, "cluster_size": 300},
    ],
)
def test_designs_outside_the_range_still_run(values):
    study = make_study(array={"tilt_deg": "auto"}, coverage={"beams_deg": [[0, 0], [0.5, -0.5]]})
    performance = evaluate(study, **{"diameter_wl": 60, **values})
    assert 0.01 < performance.eta_min <= 1
    assert verify(performance).agrees


def test_given_positions_pick_the_same_clusters_as_their_lattice():
    on_lattice = evaluate(make_study(), diameter_wl=80, cluster_size=7)
    given = make_study(array={"positions_wl": on_lattice.antenna.sites[::-1]})
    listed = evaluate(given, diameter_wl=80, cluster_size=7)
    np.testing.assert_allclose(listed.eta, on_lattice.eta, atol=1e-4)


def test_a_beam_far_from_every_given_element_is_not_aliased():
    study = make_study(
        array={"positions_wl": [[0, 0], [4, 0], [-40, 3]]},
        coverage={"beams_deg": [[0, 0], [8, 6], [-1.6, 0]]},
        cluster={"size": 2},
    )
    performance = evaluate(study)
    each = plain.partials(study.design.antenna, study.design.beams).co
    best = np.sort(np.abs(each) ** 2, axis=1)[:, -2:].sum(axis=1)
    np.testing.assert_allclose(performance.clusters.gain**0.5, best**0.5, atol=0.1)


def test_interpolated_dense_beams_have_the_plain_solvers_complex_partials():
    antenna = make_study(array={"polarization": "lhcp"}).design.antenna
    beams = np.radians(np.random.default_rng(1).uniform([3, -0.1], [3.8, 0.7], (900, 2)))
    clusters = rank_elements(antenna, beams, 16).clusters(16)
    exact = plain.partials(clusters.antenna, beams).co
    error = clusters.partials - np.take_along_axis(exact, clusters.members, axis=1)
    assert np.abs(error).max() < 10 ** (-65 / 20) * np.abs(exact).max()


def test_results_do_not_depend_on_the_number_of_threads():
    design = make_study().design
    with one_thread():
        alone = rank_elements(design.antenna, design.beams, 16)
    with threadpool_limits(2):
        together = rank_elements(design.antenna, design.beams, 16)
    np.testing.assert_array_equal(alone.partials, together.partials)


@pytest.mark.parametrize(
    "pose", [{"tilt": 3.5}, {"tilt": 2.97}, {"standoff": 500.0}, {"standoff": 112.0}]
)
def test_an_array_that_cannot_form_a_beam_is_refused(pose):
    design = make_study().design
    antenna = replace(design.antenna, pose=replace(design.antenna.pose, **pose))
    with pytest.raises(PoseError, match=r"array's face|out of focus"):
        rank_elements(antenna, design.beams, 16)


@pytest.mark.parametrize(("half_deg", "samples"), [(1, 40), (4, 90), (40, 9)])
def test_interpolated_map_matches_the_plain_solver(half_deg, samples):
    study = make_study(array={"polarization": "rhcp"}, coverage={"beams_deg": [[3.7, 0]]})
    feed = evaluate(study, diameter_wl=60).clusters.feed_of(0)
    beta = np.radians(np.linspace(-half_deg, half_deg, samples))
    alpha = np.radians(3.7) + beta[1:]
    found = np.array(patterns.field_map(*feed, alpha, beta)).reshape(2, -1)
    expected = np.array(plain.field(*feed, np.stack(np.meshgrid(alpha, beta), -1).reshape(-1, 2)))
    assert np.abs(found - expected).max() < 1e-4 * np.abs(expected).max()
