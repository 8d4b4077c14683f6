"""Figures from an independent double-precision physical-optics code."""

import json

import numpy as np
import pytest

from focalis.kernels import plain, tuned
from focalis.studies import eta_by_cluster_size, evaluate, verify
from helpers import ROOT, make_study

VALUES = json.loads((ROOT / "tests" / "reference_values.json").read_text())
KEYS = "diameter_wl f_over_d clearance_over_d spacing_wl tilt_deg standoff_over_d beam_spacing_deg"
ETA_TOLERANCE = 1e-4
"""As docs/validation/accuracy.md states. The reference values have four decimals."""


def study_of(case, **coverage):
    values = {key: case[key] for key in KEYS.split() if key in case}
    return make_study(coverage=coverage).with_values(**values)


@pytest.mark.parametrize("solver", [plain, tuned])
def test_complex_partials(solver):
    case = VALUES["partials"]
    antenna = study_of(case).design.antenna.with_positions(case["elements_wl"])
    co, cross = (np.array(case[part]).dot([1, 1j]).T for part in ("co", "cross"))
    found = solver.partials(antenna, np.radians(case["directions_deg"]))
    allowed = np.abs(co).max() * 10 ** (-90 / 20)
    assert np.abs(found.co - co).max() < allowed
    assert np.abs(found.cross - cross).max() < allowed


def test_pencil_beams():
    case = VALUES["pencil_beams"]
    performance = evaluate(study_of(case, beams_deg=case["beams_deg"]))
    assert performance.eta == pytest.approx(case["eta"], abs=ETA_TOLERANCE)


@pytest.mark.parametrize("case", VALUES["eta_against_cluster_size"])
def test_eta_against_cluster_size(case):
    curve = eta_by_cluster_size(study_of(case), case["beam_deg"])
    assert curve[np.array(case["cluster_size"]) - 1] == pytest.approx(
        case["eta"], abs=ETA_TOLERANCE
    )
    study = study_of(case, beams_deg=[case["beam_deg"]])
    one_by_one = [evaluate(study, cluster_size=size).eta_min for size in case["cluster_size"]]
    assert one_by_one == pytest.approx(case["eta"], abs=ETA_TOLERANCE)


@pytest.mark.parametrize("case", [*VALUES["table_2"], VALUES["small_dish"]])
def test_whole_designs(case):
    performance = evaluate(study_of(case), cluster_size=case["cluster_size"])
    assert (performance.n_beams, performance.n_elements) == (case["n_beams"], case["n_elements"])
    for name in ("eta_min", "eta_mean", "eta_max"):
        assert getattr(performance, name) == pytest.approx(case[name], abs=ETA_TOLERANCE)
    for name in ("zeta", "tau"):
        assert getattr(performance, name) == pytest.approx(case[name], rel=1e-3)


@pytest.mark.parametrize(
    ("changes", "n_go"),
    [({}, 417), ({"f_over_d": 1, "spacing_wl": 1.14}, 251), ({"diameter_wl": 80}, 104)],
)
def test_geometrical_optics_count(changes, n_go):
    assert evaluate(make_study(), **changes).go.n_go == pytest.approx(n_go, abs=1)


def test_the_plain_solver_confirms_a_whole_design():
    check = verify(evaluate(make_study()))
    assert check.eta_min == pytest.approx(VALUES["table_2"][2]["eta_min"], abs=ETA_TOLERANCE)
    assert check.eta_difference < 2e-5
