"""Figures as built and with one dead channel, and weights that hold their limits as built."""

import json

import numpy as np
import pytest
from fresh_builds import channel_errors, edge_gain_and_c_over_i

from focalis import (
    FocalisWarning,
    InputError,
    LimitsNotMet,
    evaluate,
    loss_budget,
    run,
    shape_reflector,
    synthesise_contour,
)
from focalis.kernels.optimize.lagrangian import Lagrangian
from focalis.studies.assessment.as_built import Spread
from focalis.studies.assessment.builds import Builds
from focalis.studies.assessment.figures import FIGURES
from focalis.studies.assessment.margins import Margin
from focalis.studies.build.scenario import Scenario
from focalis.studies.build.solution import Solution
from focalis.studies.front import assessment_of, limit_margins
from focalis.studies.selection import idle_tables
from focalis.studies.synthesis.as_built import held_as_built
from focalis.studies.synthesis.problem import problem_of
from helpers import focalis, make_study, write_study

ERRORS = {"amplitude_rms_db": 0.5, "phase_rms_deg": 5}
SMALL = {
    "reflector": {"diameter_wl": 40, "f_over_d": 1.0, "clearance_over_d": 0.3},
    "array": {"spacing_wl": 1.0, "tilt_deg": "auto"},
    "coverage": {"beam_spacing_deg": 1.7, "beam_grid": "cover"},
    "cluster": {"size": 10, "choice": "strongest"},
    "reuse": {"bands": 4},
    "budget": ERRORS,
}
FEW = {name: SMALL[name] for name in ("reflector", "array", "budget")} | {
    "coverage": {"outline": None, "beams_deg": [[0, 0], [3, 0]]},
    "cluster": {"size": 7, "choice": "strongest"},
}
PAYLOAD = {
    "reflector": {"f_over_d": 1.0, "clearance_over_d": 0.2},
    "array": {"spacing_wl": 1.0, "tilt_deg": 38.6, "standoff_over_d": 0.005},
    "coverage": {"beam_spacing_deg": 0.4, "beam_grid": "cover"},
    "reuse": {"bands": 4},
    "budget": ERRORS | {"trials": 1000},
}
OF_BEAMS = ["gain_min_dbi", "sidelobe_db", "cross_db", "ripple_db", "keep_out_margin_db"]
OF_BEAMS += ["eirp_min_dbw", "g_over_t_dbk", "band_gain_min_dbi"]


@pytest.fixture(scope="module")
def keep_out(tmp_path_factory):
    path = tmp_path_factory.mktemp("area") / "area.csv"
    path.write_text("alpha_deg,beta_deg\n-1,5.5\n1,5.5\n1,7\n-1,7\n")
    return [{"outline": str(path), "max_gain_dbi": 60}]


@pytest.fixture(scope="module")
def everything(keep_out):
    """Two polarisations, unequal powers, a band, and every error that leaves the fields alone."""
    errors = ERRORS | {"phase_bits": 5, "attenuator_step_db": 0.5, "circuit_loss_db": 0.3}
    tables = SMALL | {
        "reuse": {"bands": 2, "polarizations": 2},
        "link": {"eirp_dbw": 50, "noise_temperature_k": 400},
        "band": {"fraction": 0.04},
        "limits": {"keep_out": keep_out},
        "budget": errors | {"trials": 60, "confidence": 0.9},
    }
    return evaluate(make_study(**tables))


@pytest.mark.slow
@pytest.mark.parametrize(
    ("kind", "name"),
    [("pencil", name) for name in (*OF_BEAMS, "edge_gain_dbi", "c_over_i_db", "band_c_over_i_db")]
    + [("contour", name) for name in OF_BEAMS],
)
def test_the_estimates_give_what_a_search_of_every_build_and_failure_does(everything, kind, name):
    result = everything if kind == "pencil" else everything.contour
    beams, figure = assessment_of(result), FIGURES[name]
    builds, members = Builds.of(beams.solution), beams.clusters.members

    def badness(scenarios):
        return sorted(figure.sign * figure.value(beams.under(one)) for one in scenarios)

    built = badness(map(builds.scenario, range(60)))[54]
    assert getattr(result, f"built_{name}") == pytest.approx(figure.sign * built, abs=0.06)
    failed = badness(Scenario(channel_errors=members != k) for k in range(result.n_elements))[-1]
    assert getattr(result, f"one_failed_{name}") == pytest.approx(figure.sign * failed, abs=1e-3)


def test_the_figures_agree_with_the_plain_solver_on_other_builds():
    design = evaluate(make_study(**SMALL), trials=2000)
    gain, ratio = edge_gain_and_c_over_i(design, channel_errors(design, 4000, 0.5, 5))
    assert design.built_edge_gain_dbi == pytest.approx(np.quantile(gain, 0.05), abs=0.06)
    assert design.built_c_over_i_db == pytest.approx(np.quantile(ratio, 0.05), abs=0.06)
    gain, ratio = edge_gain_and_c_over_i(design, 1 - np.eye(design.n_elements))
    assert design.one_failed_edge_gain_dbi == pytest.approx(gain.min(), abs=0.03)
    assert design.one_failed_c_over_i_db == pytest.approx(ratio.min(), abs=0.03)


@pytest.mark.slow
def test_the_reference_payload_as_built():
    design = evaluate(make_study(**PAYLOAD))
    names = (
        f"{twin}_{x}" for twin in ("built", "one_failed") for x in ("edge_gain_dbi", "c_over_i_db")
    )
    found = [getattr(design, name) for name in names]
    assert found == pytest.approx([47.52, 8.32, 38.99, 2.69], abs=0.1)


@pytest.mark.slow
def test_the_reference_payload_holds_its_limit_as_built():
    """Its thousands of directions all lie near the limit, so any of them can be a build's worst."""
    design = evaluate(make_study(**PAYLOAD, limits={"c_over_i_db": 17.5, "as_built": True}))
    builds = edge_gain_and_c_over_i(design, channel_errors(design, 1000, 0.5, 5))
    gain, ratio = np.quantile(builds, 0.05, axis=1)
    assert gain > 47.85 and ratio > 17.4
    assert design.built_c_over_i_db == pytest.approx(ratio, abs=0.1)


def test_one_element_follows_its_channel_but_its_noise_does_too():
    tables = SMALL | {
        "array": {"positions_wl": [[0, 0]]},
        "coverage": {"outline": None, "beams_deg": [[0, 0]]},
        "cluster": {"size": 1},
        "link": {"power_w": 1, "noise_temperature_k": 100},
        "budget": ERRORS | {"circuit_loss_db": 0.7, "trials": 4000},
    }
    design = evaluate(make_study(**tables))
    assert design.eirp_min_dbw - design.built_eirp_min_dbw == pytest.approx(
        0.7 + 1.645 * 0.5, abs=0.05
    )
    assert design.g_over_t_dbk - design.built_g_over_t_dbk == pytest.approx(0.7, abs=1e-4)
    assert design.built_channel_max_w == pytest.approx(10 ** (0.1645 * 0.5), rel=0.02)
    assert max(design.one_failed_g_over_t_dbk, design.one_failed_edge_gain_dbi) < -100
    assert design.built_c_over_i_db is design.one_failed_c_over_i_db is None


def test_a_moved_array_and_a_rough_surface_are_solved_in_each_build():
    errors = {"shift_rms_wl": 0.1, "surface_rms_wl": 0.02, "trials": 20, "confidence": 0.9}
    study = make_study(**SMALL | {"budget": errors})
    design, budget = evaluate(study), loss_budget(study)
    # The budget solves the same builds on a mesh of its own, and its 95% lies at the second worst.
    assert design.built_gain_min_dbi == pytest.approx(budget.gain_min_dbi[95], abs=0.03)
    assert design.built_edge_gain_dbi < design.edge_gain_dbi - 0.5


def test_the_gradient_of_the_levels_with_margin(keep_out):
    limits = {"sidelobe_db": -30, "cross_db": -40, "ripple_db": 0.1, "c_over_i_db": 30}
    limits |= {"keep_out": [keep_out[0] | {"max_gain_dbi": 0}], "as_built": True}
    tables = SMALL | {"reuse": {"bands": 2, "polarizations": 2}, "link": {"eirp_dbw": 50}}
    clusters, design = (
        evaluate(make_study(**tables)).clusters,
        make_study(**tables, limits=limits).design,
    )
    zones = Solution.of(design.hardware, design.service, clusters).zones
    lagrangian = Lagrangian(np.arange(len(clusters.beams)))
    lagrangian.start(problem_of(zones, design.service.limits), clusters.weights)
    start = clusters.weights.view(float).reshape(1, -1)
    _, gradient = lagrangian.value_and_gradient(start, 1.0)
    for way in 1e-4 * np.random.default_rng(0).normal(size=(4, start.size)):
        up, down = (lagrangian.value_and_gradient(start + s * way, 1.0)[0][0] for s in (1, -1))
        assert (up - down) / 2 == pytest.approx(gradient[0] @ way, rel=0.03)


def test_a_limit_on_c_over_i_holds_in_builds_that_no_one_has_seen():
    study = make_study(**SMALL, limits={"c_over_i_db": 16, "as_built": True})
    design, on_paper = evaluate(study), evaluate(study, as_built=False)
    errors = channel_errors(design, 2000, 0.5, 5)
    gain, ratio = edge_gain_and_c_over_i(design, errors)
    assert 0.94 < np.mean(ratio >= 16) < 0.995
    assert np.mean(edge_gain_and_c_over_i(on_paper, errors)[1] >= 16) < 0.05
    # A plain margin that is as safe gives no more gain.
    careful = evaluate(study, as_built=False, c_over_i_db=design.c_over_i_db)
    their_gain, their_ratio = edge_gain_and_c_over_i(careful, errors)
    assert np.quantile(their_ratio, 0.05) < np.quantile(ratio, 0.05)
    assert np.quantile(their_gain, 0.05) < np.quantile(gain, 0.05) + 0.05
    assert {"built_c_over_i_db", "built_edge_gain_dbi"} <= {*study.figure_names}


@pytest.mark.slow
@pytest.mark.parametrize(
    ("kind", "limits"),
    [
        ("pencil", {"sidelobe_db": -17}),
        ("pencil", {"c_over_i_db": 14, "across_band": True, "channel_max_w": 14}),
        ("contour", {"sidelobe_db": -16, "ripple_db": 2.5}),
        ("contour", {"keep_out": 8, "across_band": True}),
    ],
)
def test_each_kind_of_limit_holds_as_built(kind, limits, keep_out):
    if "keep_out" in limits:
        limits = limits | {"keep_out": [keep_out[0] | {"max_gain_dbi": limits["keep_out"]}]}
    tables = SMALL | {"band": {"fraction": 0.04}, "link": {"eirp_dbw": 50}}
    tables["budget"] = ERRORS | {"trials": 1000}
    study = make_study(**tables, limits=limits | {"as_built": True, "applies_to": kind})
    design = evaluate if kind == "pencil" else synthesise_contour
    margins, on_paper = limit_margins(design(study)), design(study, as_built=False)
    assert all(margin.met and margin.built_margin_db > -0.1 for margin in margins)
    for margin in margins:
        value = getattr(on_paper, f"built_{'band_' * bool(margin.band_margin_db)}{margin.figure}")
        assert FIGURES[margin.figure].sign * (value - margin.limit) > 0.1


@pytest.mark.slow
def test_a_limit_that_cannot_hold_blames_an_error(tmp_path):
    tables = SMALL | {"budget": {"amplitude_rms_db": 0.2, "phase_rms_deg": 15}}
    path = write_study(tmp_path, **tables, limits={"c_over_i_db": 19, "as_built": True})
    done = focalis("design", path)
    assert done.returncode == 1 and "cannot be met in 95% of the builds" in done.stderr
    assert "costs most is [budget] phase_rms_deg" in done.stderr


def test_the_budget_leads_with_yields_causes_and_channels(tmp_path):
    tables = SMALL | {"budget": {"amplitude_rms_db": 0.1, "phase_rms_deg": 8}}
    path = write_study(tmp_path, **tables, limits={"sidelobe_db": -5, "c_over_i_db": 5})
    sidelobes, ratio, gain = json.loads(focalis("budget", path, "--json").stdout)["figures"]
    design = evaluate(make_study(**tables, limits={"sidelobe_db": -5, "c_over_i_db": 5}))
    assert (ratio["figure"], ratio["limit"], ratio["limit_yield"]) == ("c_over_i_db", 5, 1)
    assert ratio["built"] == pytest.approx(design.built_c_over_i_db, abs=1e-3)
    assert sidelobes["costliest_cause"] == "phase" and gain["limit_yield"] is None
    alone = edge_gain_and_c_over_i(design, 1 - np.eye(design.n_elements))[0]
    values = [channel["value"] for channel in gain["channels"]]
    assert values == pytest.approx(np.sort(alone)[:3], abs=0.05)
    assert alone[gain["channels"][0]["element"]] == pytest.approx(gain["one_failed"], abs=0.05)


@pytest.mark.parametrize(
    ("tables", "message"),
    [
        ({"limits": {"as_built": True}}, r"as_built needs an error in \[budget\]"),
        ({"output": {"figures": ["built_edge_gain_dbi"]}}, r"needs an error in \[budget\]"),
        ({"limits": {"as_built": True}, "budget": {"surface_rms_wl": 3}}, "surface_rms is 3"),
        ({"budget": ERRORS | {"confidence": 95}}, "confidence must be less than 1"),
        ({"budget": ERRORS, "sweep": {"phase_rms_deg": [1, 2]}}, "changes no figure"),
    ],
)
def test_what_cannot_be_judged_is_refused(tables, message):
    with pytest.raises(InputError, match=message):
        make_study(**tables)


def test_too_few_builds_draw_a_warning():
    with pytest.warns(FocalisWarning, match="use 200 or more"):
        evaluate(make_study(**SMALL), trials=50, confidence=0.99).built_edge_gain_dbi  # noqa: B018


@pytest.mark.slow
def test_errors_are_swept_and_then_belong_to_the_run(tmp_path):
    output = {"figures": ["built_edge_gain_dbi", "one_failed_edge_gain_dbi"]}
    study = make_study(**SMALL, output=output, sweep={"phase_rms_deg": [5, 20]})
    swept = run(study, tmp_path / "out", workers=1).sweep
    assert swept.built_edge_gain_dbi[0] == pytest.approx(evaluate(study).built_edge_gain_dbi, 1e-6)
    assert (
        swept.built_edge_gain_dbi.diff()[1] < -0.5 and swept.one_failed_edge_gain_dbi.nunique() == 1
    )
    changed = study.with_values(amplitude_rms_db=1).with_sweep(phase_rms_deg=[5, 20])
    with pytest.raises(InputError, match=r"amplitude_rms_db was 0\.5"):
        run(changed, tmp_path / "out", workers=1)


def test_errors_of_size_zero_leave_the_design_as_it_is():
    tables = FEW | {"budget": {"phase_rms_deg": 0}}
    design = evaluate(make_study(**tables))
    assert design.built_edge_gain_dbi == pytest.approx(design.edge_gain_dbi, abs=1e-4)
    with pytest.raises(LimitsNotMet, match="sidelobe_db = -40 cannot be met for"):
        evaluate(make_study(**tables, limits={"sidelobe_db": -40, "as_built": True}))


@pytest.mark.parametrize("count", [20, 40, 200])
def test_few_builds_do_not_flatter_on_average(count):
    """Uniform values are their own shares."""
    draws = np.sort(np.random.default_rng(0).random((2000, count)))
    assert np.mean([Spread(FIGURES["ripple_db"], one).reached_by(0.95) for one in draws]) > 0.949


def test_the_losses_stand_where_the_figures_do_not_fit(monkeypatch):
    monkeypatch.setenv("FOCALIS_MEMORY_GB", "1")
    tables = PAYLOAD | {"coverage": {"beam_spacing_deg": 0.1}, "cluster": {"size": 3}}
    tables["array"] = PAYLOAD["array"] | {"spacing_wl": 0.5}
    budget = loss_budget(make_study(**tables), trials=2)
    with pytest.warns(FocalisWarning, match="left out: this needs about"):
        assert budget.to_dict()["figures"] == [] and budget.total.mean_db > 0


@pytest.mark.slow
def test_the_losses_stand_where_the_contour_beam_cannot_be_designed():
    tables = SMALL | {"cluster": {"size": 1}}
    budget = loss_budget(make_study(**tables, limits={"ripple_db": 0.01, "applies_to": "contour"}))
    with pytest.warns(FocalisWarning, match="left out: .* cannot be met for the contour beam"):
        assert budget.figures == []


def test_a_floor_that_gives_way_to_a_limit_as_built_still_blames_an_error():
    study = make_study(**FEW, limits={"sidelobe_db": -17, "as_built": True})
    on_paper = assessment_of(evaluate(study, as_built=False)).solution

    def design(_, before):
        if before:
            raise LimitsNotMet("[cluster] min_efficiency cannot be met", 1.0)
        return on_paper

    with pytest.raises(LimitsNotMet, match=r"costs most is \[budget\]"):
        held_as_built(study.design.service, design)


@pytest.mark.slow
def test_an_array_that_casts_a_shadow_blames_an_error_too():
    tables = FEW | {"cluster": FEW["cluster"] | {"max_elements": 14}, "physics": {"blockage": True}}
    with pytest.raises(LimitsNotMet, match=r"even without errors.*\[budget\].* Ease the limit"):
        evaluate(make_study(**tables, limits={"sidelobe_db": -40, "as_built": True}))


@pytest.mark.slow
def test_the_weights_that_are_written_with_a_shaped_dish_hold_as_built():
    errors = {"shift_rms_wl": 0.1, "trials": 20, "confidence": 0.9}
    tables = FEW | {"budget": errors, "shaping": {"goal": "pencil"}}
    study = make_study(**tables, frequency_ghz=20, limits={"sidelobe_db": -19, "as_built": True})
    assert shape_reflector(study).after.built_sidelobe_db <= -19


def test_a_limit_that_only_chance_excuses_is_not_called_met():
    assert Margin("c_over_i_db", "c_over_i_db", 15, 16, 1, None, True, -0.11).verdict != "met"


@pytest.mark.slow
def test_a_limit_that_holds_with_no_reserve_is_not_refused():
    tables = SMALL | {"budget": ERRORS | {"failed_fraction": 0.002}}
    design = evaluate(make_study(**tables, limits={"c_over_i_db": 15, "as_built": True}))
    works = np.random.default_rng(0).random((design.n_elements, 4000)) >= 0.002
    ratio = edge_gain_and_c_over_i(design, works * channel_errors(design, 4000, 0.5, 5))[1]
    assert np.mean(ratio >= 15) > 0.945


def test_errors_belong_to_a_run_however_it_comes_to_use_them():
    choices = [{"sidelobe_db": -17}, {"sidelobe_db": -17, "as_built": True}]
    by_function = make_study(**FEW).with_figure("mine", lambda one: one.built_edge_gain_dbi)
    for study in (by_function, make_study(**FEW, sweep={"limits": choices})):
        assert "budget" not in idle_tables(study.settings)


@pytest.mark.slow
def test_a_search_that_gained_a_figure_as_built_keeps_its_errors(tmp_path):
    def search(trials, **tables):
        optimize = {"trials": trials, "search": {"f_over_d": [0.9, 1.1]}}
        run(make_study(**FEW | tables, optimize=optimize), tmp_path / "out", workers=1)

    search(1)
    search(2, output=(output := {"figures": ["built_edge_gain_dbi"]}))
    with pytest.raises(InputError, match="phase_rms_deg was 5"):
        search(3, output=output, budget=ERRORS | {"phase_rms_deg": 20})
