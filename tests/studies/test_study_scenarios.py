"""`[scenarios]`: one dish and one array in several states."""

import json
import pickle
import shutil

import numpy as np
import pytest

from focalis.kernels import plain
from focalis.studies import (
    FocalisWarning,
    InputError,
    LimitsNotMet,
    Study,
    elements_frame,
    evaluate,
    export_design,
    load_results,
    load_study,
    loss_budget,
    pareto,
    run,
    shape_reflector,
    synthesise_contour,
    verify,
)
from focalis.studies.checks.verification import verify_contour
from helpers import EXAMPLES, focalis, make_study, tables, write_study

pytestmark = pytest.mark.filterwarnings("ignore::focalis.studies.FocalisWarning")

SMALL = {
    "frequency_ghz": 20,
    "reflector": {"diameter_wl": 40, "clearance_over_d": 0.3},
    "array": {"tilt_deg": "auto"},
    "coverage": {
        "outline": "europe.geojson",
        "satellite": {"lon_deg": 10},
        "beam_spacing_deg": 1.4,
        "beam_grid": "cover",
    },
    "cluster": {"size": 7},
    "reuse": {"bands": 4},
    "link": {"eirp_dbw": 40},
}
WEST = {"lon_deg": -30}
FIGURES = "eta_min", "edge_gain_dbi", "c_over_i_db", "total_power_w", "channel_max_w", "n_beams"
WAYS = {
    "conjugate": {},
    "count": {"max_elements": 30},
    "floor": {"min_efficiency": 0.5},
    "cell": {"synthesis": "max-min", "cluster_choice": "cell"},
    "limited": {"c_over_i_db": 16, "max_elements": 36},
    "blocked": {"blockage": True, "clearance_over_d": 0.0},
}


def small(**values):
    return make_study(**SMALL).with_values(**values)


def figures(performance, names=FIGURES):
    return {name: getattr(performance, name) for name in names}


def on_layout(study, folder, **values):
    """The study with no scenarios and no thinning, on the array that it exports."""
    export_design(study, layout=folder / "layout.csv")
    document = {key: table for key, table in study.document.items() if key != "scenarios"}
    thinning = "max_elements", "min_efficiency"
    document["cluster"] = {k: v for k, v in document["cluster"].items() if k not in thinning}
    alone = Study.from_dict(document, EXAMPLES)
    return alone.with_values(positions_m=str(folder / "layout.csv"), **values)


@pytest.fixture
def scan(tmp_path):
    """The small dish with a bump of a twentieth of a wavelength."""
    x, y = np.mgrid[-0.33:0.33:25j, 0.15:0.81:25j].reshape(2, -1)
    bump = 7.5e-4 * np.cos(12 * x) * np.cos(9 * y)
    rows = np.column_stack([x, y, bump])
    np.savetxt(tmp_path / "scan.csv", rows, delimiter=",", header="x_m,y_m,z_m", comments="")
    return {"file": str(tmp_path / "scan.csv"), "heights": "deviation"}


@pytest.mark.parametrize("way", WAYS)
@pytest.mark.parametrize("nothing", [{}, {"frequency_ghz": 20.0, "lon_deg": 10}])
def test_a_scenario_that_changes_nothing_gives_the_same_figures(way, nothing):
    before = evaluate(small(**WAYS[way]))
    after = evaluate(small(**WAYS[way], scenarios={"same": nothing}))
    assert np.array_equal(after.antenna.sites, before.antenna.sites)
    for name, value in figures(before).items():
        assert [getattr(after, f"{p}{name}") for p in ("", "same_", "worst_")] == [value] * 3


@pytest.mark.parametrize("way", WAYS)
def test_each_slot_has_the_figures_of_its_own_study_on_the_exported_layout(way, tmp_path):
    study = small(**WAYS[way], scenarios={"west": WEST})
    both = evaluate(study)
    assert both.n_elements <= WAYS[way].get("max_elements", np.inf)
    assert both.worst_eta_min >= WAYS[way].get("min_efficiency", 0)
    assert both.west_n_elements == both.n_elements == len(elements_frame(both.scenarios["west"]))
    for slot, keys in ((both, {}), (both.scenarios["west"], WEST)):
        alone = evaluate(on_layout(study, tmp_path, **keys))
        assert figures(slot) == pytest.approx(figures(alone), rel=1e-3)
        assert slot.power_spread_db == pytest.approx(alone.power_spread_db, abs=0.03)


def test_another_frequency_keeps_the_size_in_metres(tmp_path):
    high = {"frequency_ghz": 26, "beam_spacing_deg": 1.1, "cluster_size": 9}
    study = small(scenarios={"high": high}, band_fraction=0.04)
    both, names = evaluate(study), (*FIGURES, "band_edge_gain_dbi", "band_c_over_i_db")
    alone = evaluate(on_layout(study, tmp_path, **high, diameter_wl=52, spacing_wl=1.04))
    assert figures(both.scenarios["high"], names) == pytest.approx(figures(alone, names), rel=1e-4)
    assert both.high_band_edge_gain_dbi == both.scenarios["high"].band_edge_gain_dbi
    assert both.worst_total_power_w == max(both.total_power_w, both.high_total_power_w)
    assert pickle.loads(pickle.dumps(both)).high_eta_min == both.high_eta_min


def test_a_count_is_spent_on_all_scenarios(tmp_path):
    turned = {"turned": {"rotation_deg": 90}}
    for_all = evaluate(small(max_elements=30, scenarios=turned))
    for_one = evaluate(on_layout(small(max_elements=30), tmp_path, rotation_deg=90))
    assert for_all.n_elements == 30
    assert for_all.worst_eta_min > 1.2 * for_one.eta_min


@pytest.mark.slow
def test_a_floor_thins_for_all_scenarios_at_once():
    scenarios = {"west": WEST | {"min_efficiency": 0.55}}
    both = evaluate(small(min_efficiency=0.45, scenarios=scenarios))
    apart = evaluate(small(min_efficiency=0.45)), evaluate(small(**scenarios["west"]))
    assert both.eta_min >= 0.45 and both.west_eta_min >= 0.55
    assert both.n_elements < len({tuple(s) for one in apart for s in one.antenna.sites.round(6)})


def plain_gains(designed, antenna, dead):
    beams = designed.clusters
    weights = beams.weights * ~np.isin(beams.members, dead)
    fields = plain.cluster_fields(antenna, beams.members, weights, beams.beams[:, None], 2)
    return 10 * np.log10(np.abs(fields.co[:, 0]) ** 2)


def test_kept_weights_with_dead_elements_agree_with_the_plain_solver():
    dead = {"failed_elements": [12, 20]}
    scenarios = {"kept": dead | {"redesign": False}, "again": dead, "west": WEST}
    designed = evaluate(small(scenarios=scenarios, band_fraction=0.02))
    kept, again = designed.scenarios["kept"], designed.scenarios["again"]
    expected = plain_gains(designed, designed.antenna, [12, 20])
    assert kept.beam_gain_dbi == pytest.approx(expected, abs=0.01)
    assert np.array_equal(kept.payload.beam_power_w, designed.payload.beam_power_w)
    assert kept.band_eirp_min_dbw == pytest.approx(kept.eirp_min_dbw, abs=0.3)
    assert kept.eirp_min_dbw < 39 and again.eirp_min_dbw == pytest.approx(40)
    assert kept.gain_min_dbi < again.gain_min_dbi < designed.gain_min_dbi
    assert not np.isin(again.clusters.members, [12, 20]).any()
    assert designed.n_elements == evaluate(small(scenarios={"west": WEST})).n_elements
    for one in (kept, again):
        assert not one.contour.weights[[12, 20]].any()
        assert one.contour_gain_min_dbi < designed.contour_gain_min_dbi


def test_kept_weights_at_another_frequency_are_those_of_the_bands_edge():
    edge = {"frequency_ghz": 21, "redesign": False}
    designed = evaluate(small(band_fraction=0.1, scenarios={"edge": edge}))
    assert figures(designed.scenarios["edge"]) == pytest.approx(figures(designed.band_edges[1][1]))


def test_kept_weights_at_another_frequency_keep_the_bands_width_in_megahertz():
    low = {"frequency_ghz": 15, "redesign": False}
    kept = evaluate(small(width_mhz=1000, scenarios={"low": low})).scenarios["low"]
    edges = [edge.to_dict()["frequency_ghz"] for edge, _ in kept.band_edges]
    assert edges == pytest.approx([14.5, 15.5])


def test_a_pattern_files_phase_centre_is_the_same_across_a_scenarios_band():
    horn = {"file": "horn.cut", "phase_centre_wl": [0, 0, -1]}
    high = {"high": {"frequency_ghz": 30, "band_fraction": 0.001}}
    both = evaluate(small(element=horn, positions_wl=[[0, 0]], cluster_size=1, scenarios=high))
    edges = [there.eta_max for _, there in both.scenarios["high"].band_edges]
    assert edges == pytest.approx([both.high_eta_max] * 2, rel=1e-3)


def test_failures_among_given_positions_of_which_some_are_unused_are_warned_of():
    dead = {"dead": {"failed_elements": [1], "redesign": False}}
    row = [[-30, 0], [0, 0], [1, 0], [0, 1]]
    study = small(positions_wl=row, cluster_size=2, scenarios=dead)
    with pytest.warns(FocalisWarning, match=r"dead\]: failed_elements counts among the 3 elements"):
        evaluate(study)


def test_a_pattern_that_cannot_follow_a_scenarios_frequency_is_warned_of():
    feed = {"element": {"file": "horn.cut", "set": 1}, "positions_wl": [[0, 0]], "cluster_size": 1}
    with pytest.warns(FocalisWarning, match=r"high\]: \[array\] element names one pattern"):
        evaluate(small(**feed, scenarios={"high": {"frequency_ghz": 30}}))


@pytest.mark.slow
def test_each_scenario_is_judged_and_designed_as_built():
    dead = {"failed_elements": [12], "redesign": False}
    aged = {"phase_rms_deg": 15, "redesign": False}
    scenarios = {"west": WEST | {"as_built": True}, "dead": dead, "aged": aged}
    study = small(c_over_i_db=16, phase_rms_deg=5, trials=300, scenarios=scenarios)
    all_ = evaluate(study)
    assert all_.west_built_c_over_i_db > 15.9 > all_.built_c_over_i_db > all_.aged_built_c_over_i_db
    assert all_.dead_built_edge_gain_dbi < all_.dead_edge_gain_dbi
    assert all_.dead_one_failed_edge_gain_dbi <= all_.one_failed_edge_gain_dbi
    built = {row.figure: row.built for row in loss_budget(study, scenario="aged").figures}
    assert built["c_over_i_db"] == pytest.approx(all_.aged_built_c_over_i_db)
    assert study.with_values(phase_rms_deg=6).changes_since(study.document, {}, study.hashes)


def test_a_deformed_surface_with_the_weights_kept_or_designed_again(scan):
    scenarios = {"kept": {"surface": scan, "redesign": False}, "again": {"surface": scan}}
    designed, bent = evaluate(small(scenarios=scenarios)), evaluate(small(surface=scan))
    antenna = designed.scenarios["kept"].antenna
    assert antenna.dish.deformation is bent.antenna.dish.deformation
    expected = plain_gains(designed, antenna, [])
    assert designed.scenarios["kept"].beam_gain_dbi == pytest.approx(expected, abs=0.01)
    assert designed.kept_eta_mean < designed.again_eta_mean == pytest.approx(bent.eta_mean)


def test_a_scenario_takes_another_way_to_place_its_beams():
    spots = {"beams_deg": [[0, 0], [4, 0]], "power_w": 10}
    both = evaluate(small(scenarios={"spots": spots}))
    assert (both.spots_n_beams, both.spots_total_power_w) == (2, pytest.approx(10))
    contour = synthesise_contour(small(scenarios={"spots": spots}))
    assert np.array_equal(contour.antenna.sites, both.antenna.sites)


def test_exported_weights_of_each_scenario_are_read_back(tmp_path):
    high = {"frequency_ghz": 24, "lon_deg": -30}
    study, files = small(scenarios={"high": high}), [str(tmp_path / f"{n}.csv") for n in "ab"]
    export_design(study, weights=files[0])
    export_design(study, weights=files[1], pattern=tmp_path / "b.cut", scenario="high")
    scenarios = {"high": high | {"weights": files[1]}, "again": high}
    given = evaluate(on_layout(study, tmp_path, weights=files[0], scenarios=scenarios))
    designed = evaluate(study)
    assert figures(given) == pytest.approx(figures(designed), rel=1e-4)
    for one in given.scenarios.values():
        assert figures(one) == pytest.approx(figures(designed.scenarios["high"]), rel=1e-4)
    with pytest.raises(InputError, match="no scenario 'hihg'; did you mean high"):
        export_design(study, weights=files[0], scenario="hihg")


TURNED = {"turned": {"rotation_deg": 60, "frequency_ghz": 24}}
HORN = {"positions_wl": [[0, 0]], "element": {"model": "cos", "q": 6}, "cluster_size": 1}


@pytest.mark.slow
@pytest.mark.parametrize("array", [HORN, {"max_elements": 4}], ids=["horn", "array"])
def test_one_dish_is_shaped_for_the_contours_of_all_scenarios(array):
    study = small(shaping_goal="contour", shaping_modes=30, **array)
    limited = {"turned": TURNED["turned"] | {"ripple_db": 3}}
    for_all = shape_reflector(study, scenarios=limited).study
    own, turned = (synthesise_contour(for_all, scenario=name) for name in (None, "turned"))
    assert turned.ripple_db < 3.03 and verify_contour(turned).agrees
    for_one = shape_reflector(study).study.with_values(scenarios=TURNED)
    neglected = synthesise_contour(for_one, scenario="turned").gain_min_dbi
    assert min(own.gain_min_dbi, turned.gain_min_dbi) > neglected + 1
    assert own.gain_min_dbi > synthesise_contour(for_one).gain_min_dbi - 1.5


@pytest.mark.slow
def test_one_dish_is_shaped_for_the_pencil_beams_of_all_scenarios():
    scenarios = TURNED | {"mended": {"failed_elements": [1]}}
    study = small(max_elements=30, scenarios=scenarios)
    shaped, flat = shape_reflector(study, shaping_goal="pencil").after, evaluate(study)
    assert shaped.n_elements == 30 and verify(shaped.scenarios["turned"]).agrees
    assert (
        min(shaped.eta_min, shaped.turned_eta_min) > min(flat.eta_min, flat.turned_eta_min) + 0.02
    )
    with pytest.raises(InputError, match="surface would replace"):
        study.with_values(shaping_goal="pencil", scenarios={"a": {"surface": {"file": "a.csv"}}})


def test_dropping_a_scenarios_limits_is_a_change():
    before, after = (small(c_over_i_db=9, scenarios={"a": k}) for k in ({}, {"limits": {}}))
    assert after.changes_since(before.document, {}, before.hashes)


def test_one_subreflector_serves_all_beams():
    study = load_study(EXAMPLES / "gregorian.toml").with_values()
    wide = study.with_values(scenarios={"wide": {"beams_deg": [[5, 0]]}}).design
    assert wide.antenna.subreflector == wide.scenarios["wide"].antenna.subreflector
    assert wide.antenna.subreflector.rim_width > study.design.antenna.subreflector.rim_width


@pytest.mark.parametrize(
    ("name", "keys", "message"),
    [
        ("a", {"f_over_d": 1}, "f_over_d changes the hardware"),
        ("a", {"spacing_wl": 1}, "spacing_wl changes the hardware"),
        ("a", {"max_elements": 20}, "max_elements changes the hardware"),
        ("a", {"cluster": {"size": 3}}, "cluster is a whole table"),
        ("a", {"size": 3}, "did you mean cluster_size"),
        ("a", {"failed_element": [3]}, "did you mean failed_elements"),
        ("a", {"failed_elements": [-1]}, "failed_elements"),
        ("a", {"failed_elements": [30]}, "failed_elements names element 30"),
        ("a", {"redesign": False, "lon_deg": 0}, "lon_deg cannot change with redesign"),
        ("a", {"frequency_ghz": -1}, r"scenarios.a\]: frequency_ghz must"),
        ("a", {"outline": "absent.csv"}, r"scenarios.a\]: .*absent.csv"),
        ("a", {"cluster_size": 9}, "cluster_size differs"),
        ("a", {"across_band": True}, r"scenarios.a\]: \[limits\] across_band needs"),
        ("a", {"weights": "w.csv", "failed_elements": [1]}, "weights are taken as given"),
        ("a", {"min_efficiency": 0.5, "failed_elements": [1]}, "min_efficiency thins"),
        ("end of life", {}, "rename it"),
        *((name, {}, "two meanings") for name in ("worst", "band", "Contour", "beam")),
    ],
)
def test_a_wrong_scenario_is_refused_at_once(name, keys, message):
    with pytest.raises(InputError, match=message):
        make_study(**SMALL | {"cluster": {"size": 7, "max_elements": 30}}, scenarios={name: keys})


def test_a_limit_that_cannot_hold_names_its_scenario():
    with pytest.raises(LimitsNotMet, match=r"^\[scenarios.hard\]: \[limits\] sidelobe_db"):
        evaluate(small(scenarios={"hard": {"sidelobe_db": -60, "beams_deg": [[0, 0]]}}))


def test_failures_on_a_lattice_do_not_rank_designs_by_default():
    assert small(scenarios={"a": WEST}).default_objectives()[0] == "worst_eta_min"
    assert small(scenarios={"a": {"failed_elements": [1]}}).default_objectives()[0] == "eta_min"


def test_costly_figures_come_on_request():
    def stored(*names):
        return make_study(**SMALL, scenarios={"a": WEST, "b": {}}, output={"figures": names})

    assert {"a_edge_gain_dbi", "worst_c_over_i_db"} <= {*stored().figure_names}
    for asked, found in [
        ((), ""),
        (["a_cross_db"], "a_"),
        (["worst_cross_db"], "a_ b_ worst_"),
    ]:
        names = [n.removesuffix("cross_db") for n in stored(*asked).figure_names if "cross" in n]
        assert names == found.split()
    with pytest.raises(InputError, match=r"a_g_over_t_dbk needs \[link\] noise_temperature_k"):
        stored("a_g_over_t_dbk")


def test_own_figures_use_and_shadow_those_of_scenarios():
    own = {"worst_eta_min": "7", "loss_db": "edge_gain_dbi - west_edge_gain_dbi"}
    with pytest.warns(FocalisWarning, match="worst_eta_min shadows"):
        both = evaluate(make_study(**SMALL, figures=own, scenarios={"west": WEST}))
    assert (both.worst_eta_min, both.loss_db) == (7, both.edge_gain_dbi - both.west_edge_gain_dbi)
    for name in ("scenarios", "built_edge_gain_dbi", "one_failed_c_over_i_db", "confidence"):
        assert evaluate(make_study(**SMALL, figures={name: "2 * 4"})).to_dict()[name] == 8


def write_small(folder, **changes):
    shutil.copy(EXAMPLES / "europe.geojson", folder)
    return write_study(folder, **SMALL | changes)


@pytest.mark.slow
def test_the_command_lists_each_scenario_on_one_array(tmp_path):
    scenarios = {"west": WEST, "dead": {"failed_elements": [12, 20, 21], "redesign": False}}
    path = write_small(tmp_path, scenarios=scenarios, limits={"c_over_i_db": 16})
    result = json.loads(focalis("design", path, "--json").stdout)
    west, solved = result["scenarios"]["west"], evaluate(load_study(path)).scenarios["west"]
    assert west["edge_gain_dbi"] == result["west_edge_gain_dbi"] >= result["worst_edge_gain_dbi"]
    fed = np.array(result["elements_wl"])[west["beams"][0]["elements"]]
    assert fed == pytest.approx(solved.clusters.feed_of(0)[0].sites)
    assert "Scenario dead misses c_over_i_db" in focalis("design", path).stdout
    for key, value in (("f_over_d", 1), ("failed_elements", [999])):
        done = focalis("design", write_small(tmp_path, scenarios={"bad": {key: value}}))
        assert done.returncode == 2 and f"[scenarios.bad]: {key}" in done.stderr


@pytest.mark.slow
def test_a_run_stores_searches_and_guards_its_scenarios(tmp_path):
    shutil.copy(EXAMPLES / "spain.geojson", tmp_path)
    search = {"search": {"f_over_d": {"low": 0.7, "high": 1.0}}, "trials": 3}
    search["require"] = {"spain_edge_gain_dbi": {"min": 30}}
    keys = {"sweep": {"cluster_size": [5, 7]}, "optimize": search}
    path = write_small(tmp_path, scenarios={"spain": {"outline": "spain.geojson"}}, **keys)
    results = run(load_study(path), tmp_path / "out", workers=1)
    assert [*results.objectives] == ["worst_eta_min", "worst_zeta", "array_area_wl2"]
    expected = evaluate(load_study(path)).spain_edge_gain_dbi
    assert results.sweep["spain_edge_gain_dbi"][1] == pytest.approx(expected)
    assert len(pareto(results.sweep, ["spain_edge_gain_dbi"])) == 1
    assert (tmp_path / "out" / "inputs" / "spain.geojson").exists()
    assert load_results(tmp_path / "out").study.evaluate().spain_edge_gain_dbi == expected
    assert focalis("report", tmp_path / "out").returncode == 0
    assert (
        focalis("pick", tmp_path / "out", "--best", "spain_eta_min", cwd=tmp_path).returncode == 0
    )

    shutil.copy(EXAMPLES / "europe.geojson", tmp_path / "spain.geojson")
    with pytest.raises(InputError, match=r"contents of spain\.geojson have changed"):
        run(load_study(path), tmp_path / "out", workers=1)
    changed = Study.from_dict(tables(**SMALL | keys, scenarios={"spain": WEST}), tmp_path)
    with pytest.raises(InputError, match=r"\[scenarios\] spain\.lon_deg"):
        run(changed, tmp_path / "out", workers=1)
