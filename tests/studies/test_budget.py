"""Each share of the loss budget against its closed form."""

import json

import numpy as np
import pytest
from scans import FEW_BEAMS, grid, points_mm, scanned_study, write_csv
from threadpoolctl import threadpool_limits

from focalis.common.errors import InputError
from focalis.common.threads import one_thread
from focalis.kernels import plain
from focalis.kernels.po import cluster_fields
from focalis.kernels.tolerances.imperfections import Imperfections, RoughSurface
from focalis.studies import evaluate
from focalis.studies.assessment.builds import Builds
from focalis.studies.build.solution import Solution
from focalis.studies.workflows.budget import loss_budget
from helpers import focalis, make_study, write_study

pytestmark = pytest.mark.filterwarnings("ignore:the array may block")

EVERYTHING = {
    "surface_rms_wl": 0.015,
    "shift_rms_wl": 0.05,
    "turn_rms_deg": [0.1, 0.1, 0.2],
    "circuit_loss_db": 0.3,
    "amplitude_rms_db": 0.5,
    "phase_rms_deg": 8,
    "phase_bits": 5,
    "attenuator_step_db": 1,
    "attenuator_bits": 4,
    "failed_fraction": 0.01,
}


def budget(trials=1500, **keys):
    return loss_budget(make_study(coverage=FEW_BEAMS, budget={"trials": trials, **keys}))


def loss_db(kept):
    return -10 * np.log10(np.mean(kept))


@pytest.fixture(scope="module")
def clusters():
    return evaluate(make_study(coverage=FEW_BEAMS)).clusters


@pytest.fixture(scope="module")
def own_share(clusters):
    """Σ|a|⁴: how much of an independent error in each channel still adds to the beam."""
    return np.sum(np.abs(clusters.weights) ** 4, axis=1)


def test_phase_errors(own_share):
    coherent = np.exp(-(np.radians(20) ** 2))
    expected = loss_db(coherent + (1 - coherent) * own_share)
    assert budget(phase_rms_deg=20).shares["phase"].mean_db == pytest.approx(expected, rel=0.02)


def test_phase_steps(own_share):
    coherent = np.sinc(1 / 2**3) ** 2
    expected = loss_db(coherent + (1 - coherent) * own_share)
    assert budget(phase_bits=3).shares["phase_steps"].mean_db == pytest.approx(expected, rel=0.02)


def test_amplitude_errors(own_share):
    expected = loss_db(1 - (0.5 * np.log(10) / 20) ** 2 * (1 - own_share))
    assert budget(amplitude_rms_db=0.5).shares["amplitude"].mean_db == pytest.approx(
        expected, rel=0.03
    )


def test_attenuator_steps_over_many_beams():
    study = make_study(budget={"trials": 1, "attenuator_step_db": 0.5})
    powers = np.abs(evaluate(study).clusters.weights) ** 2
    strongest = powers.max(axis=1)  # which is set exactly
    own = np.sum(powers**2, axis=1) - strongest**2
    expected = loss_db(1 - (0.5 * np.log(10) / 20) ** 2 / 12 * (1 - strongest - own))
    assert loss_budget(study).total.mean_db == pytest.approx(expected, rel=0.05)


def test_attenuator_with_next_to_no_range_drives_a_cluster_evenly(clusters):
    expected = loss_db(np.abs(clusters.weights).sum(axis=1) ** 2 / 16)
    found = budget(1, attenuator_step_db=1e-5, attenuator_bits=1).shares["attenuator_steps"]
    assert found.mean_db == pytest.approx(expected, rel=1e-4)


def test_failures_cost_gain_once_and_eirp_twice(own_share):
    found = budget(failed_fraction=0.2)
    assert found.shares["failures"].mean_db == pytest.approx(loss_db(0.8), rel=0.04)
    assert found.total_eirp.mean_db == pytest.approx(loss_db(0.64 + 0.16 * own_share), rel=0.04)


def test_dead_beam_is_null_and_not_a_number_of_decibels():
    study = make_study(coverage=FEW_BEAMS, cluster={"size": 1}, budget={"failed_fraction": 0.1})
    found = json.loads(json.dumps(loss_budget(study).to_dict(), allow_nan=False))["percentiles"]
    assert found["95"]["worst_db"] is found["95"]["gain_min_dbi"] is None
    assert found["5"]["worst_db"] == pytest.approx(0, abs=1e-9)


def test_circuit_loss_is_exact():
    found = budget(3, circuit_loss_db=0.4)
    for loss in (
        found.total,
        found.total_eirp,
        *found.percentiles.values(),
        *found.shares.values(),
    ):
        assert (loss.mean_db, loss.worst_db) == pytest.approx((0.4, 0.4))
    assert found.gain_min_dbi[99] == pytest.approx(found.nominal_gain_min_dbi - 0.4)


@pytest.mark.parametrize(("rms", "correlation"), [(0.02, 8), (0.04, 8), (0.06, 8), (0.04, 1.5)])
def test_surface_costs_what_ruze_says(rms, correlation):
    found = budget(100, surface_rms_wl=rms, surface_correlation_wl=correlation).shares["surface"]
    assert found.mean_db == pytest.approx(685.8 * rms**2, abs=0.1)


def test_rough_surface_has_its_correlation_and_its_slopes(clusters):
    random, dish = np.random.default_rng(0), clusters.antenna.dish
    x = np.array([0, 8, 30, 30 + 0.01])
    drawn = [RoughSurface.draw(dish, 1, 8, random).height_and_slopes(x, 0 * x) for _ in range(2000)]
    heights, slopes, _ = np.moveaxis(drawn, 1, 0)
    assert np.mean(heights[:, :2] * heights[:, :1], axis=0) == pytest.approx(
        [1, 1 / np.e], abs=0.07
    )
    assert (heights[:, 3] - heights[:, 2]) / 0.01 == pytest.approx(slopes[:, 2], abs=2e-3)


def test_roughness_adds_to_a_scan(tmp_path):
    x, y = grid(21)
    study = scanned_study(write_csv(tmp_path, points_mm((x, y), 0.2 * (x / 80) ** 2)))
    found = loss_budget(study, surface_rms_wl=0.02, trials=40)
    assert found.total.mean_db == pytest.approx(685.8 * 0.02**2, abs=0.03)


def test_sideways_shift_costs_what_its_phase_slope_does():
    # A centred shallow dish, evenly lit: the field is 2 J1(b)/b, with b = k R shift / f.
    study = make_study(
        reflector={"diameter_wl": 40, "f_over_d": 5, "clearance_over_d": -0.5},
        array={
            "positions_wl": [[0, 0]],
            "element": {"model": "cos", "q": 0},
            "tilt_deg": 0,
            "standoff_over_d": 0,
        },
        coverage={"outline": None, "beams_deg": [[0, 0]]},
        cluster={"size": 1},
        budget={"trials": 1000, "shift_rms_wl": [0.3, 0.3, 0]},
    )
    expected = loss_db(1 - 2 * (2 * np.pi * 20 * 0.3 / 200) ** 2 / 4)
    assert loss_budget(study).shares["misalignment"].mean_db == pytest.approx(expected, rel=0.08)


@pytest.mark.parametrize("shared_currents", [cluster_fields.SHARED_CURRENTS, 0])
def test_trial_matches_the_plain_solver_on_a_mesh_of_its_own(
    clusters, monkeypatch, shared_currents
):
    monkeypatch.setattr(cluster_fields, "SHARED_CURRENTS", shared_currents)
    errors = Imperfections(0.03, 8, shift_rms=(0.2, 0.2, 0.2), turn_rms=(0.01, 0.01, 0.01))
    design = make_study(coverage=FEW_BEAMS).design
    solution = Solution.of(design.hardware, design.service, clusters)
    builds = Builds(solution, errors, count=5, seed=1)
    built = solution.hardware.under(builds.geometry(3, errors.causes)).antenna
    field = plain.cluster_fields(built, clusters.members, clusters.weights, clusters.beams[:, None])
    expected = np.abs(field.co[:, 0]) ** 2 / clusters.gain
    assert builds.gains(3)["total"] == pytest.approx(expected, abs=5e-3)


def test_small_shares_add_up_and_percentiles_rise():
    found = budget(60, **EVERYTHING)
    assert len(found.shares) == 8
    assert found.total.mean_db == pytest.approx(
        sum(s.mean_db for s in found.shares.values()), abs=0.03
    )
    means, worsts = np.transpose([(p.mean_db, p.worst_db) for p in found.percentiles.values()])
    assert np.all(np.diff(means) > 0) and np.all(np.diff(worsts) > 0) and np.all(worsts > means)
    assert means[0] < found.total.mean_db < means[2]
    assert loss_db(10 ** (-found.beam_loss_db / 10)) == pytest.approx(found.total.mean_db)


def test_seed_alone_decides_a_share():
    with threadpool_limits(2):
        first = budget(10, **EVERYTHING)
    with one_thread():
        assert budget(10, **EVERYTHING).to_dict() == first.to_dict()
    assert budget(10, **EVERYTHING, seed=1).total != first.total
    alone = budget(10, phase_rms_deg=8).shares["phase"]
    assert alone.mean_db == pytest.approx(first.shares["phase"].mean_db, abs=1e-4)


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({}, "names no error"),
        ({"surface_rms_m": 0.001}, "surface_rms_m needs frequency_ghz"),
        ({"surface_rms_wl": 3}, "surface_rms is 3 wavelengths"),
        ({"shift_rms_wl": [1, 2]}, "shift_rms_wl, item 3 is missing"),
        ({"attenuator_bits": 4}, "needs attenuator_step_db"),
        ({"phase_bits": 4, "trials": 10**9}, "trials must be less"),
    ],
)
def test_bad_keys_are_refused(keys, message):
    with pytest.raises(InputError, match=message):
        budget(**keys)


def test_command(tmp_path):
    path = write_study(tmp_path, coverage=FEW_BEAMS, budget={"trials": 10, **EVERYTHING})
    printed = json.loads(focalis("budget", path, "--json").stdout)
    assert printed["total"]["mean_db"] == pytest.approx(budget(10, **EVERYTHING).total.mean_db)
    assert f"{printed['shares']['failures']['worst_db']:.3f}" in focalis("budget", path).stdout
