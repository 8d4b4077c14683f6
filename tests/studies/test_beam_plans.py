"""Covering grids, plans from files, and the warnings of cells that distort figures."""

import json
import warnings
from dataclasses import replace

import numpy as np
import pytest
import shapely

from focalis.app.cli import main
from focalis.studies import FocalisWarning, InputError, evaluate, export_design, inspect_file, run
from helpers import make_study, write_study

SMALL = {
    "reflector": {"diameter_wl": 50, "f_over_d": 1.0, "clearance_over_d": 0.3},
    "array": {"spacing_wl": 1.0, "tilt_deg": "auto", "standoff_over_d": 0},
    "cluster": {"size": 7},
}
GRID = {"beam_spacing_deg": 1.5}
COVER = {**GRID, "beam_grid": "cover"}
LINK = {"eirp_dbw": 50}
PLAN = """name,alpha_deg,beta_deg,radius_deg,band,polarization,eirp_dbw
Oslo,0,0,0.5,0,x,50
-Nuuk,1.5,0,0.25,1,y,53
"Tromsø, N",0,2,0.7,0,x,47
"""
SATELLITE = {"satellite": {"lon_deg": 10}}


def planned(folder, text=PLAN, coverage=None, **tables):
    (folder / "plan.csv").write_text(text, encoding="utf-8")
    keys = {"outline": None, "beam_plan": folder / "plan.csv", **(coverage or {})}
    return make_study(**SMALL, coverage=keys, **tables)


def warned(action):
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        action()
    return [str(warning.message) for warning in caught]


def test_a_covering_grids_edge_gain_hardly_depends_on_its_place():
    study = make_study(**SMALL, coverage={"beam_spacing_deg": 1.0, "beam_grid": "cover"})
    moves = {}, {"grid_turn_deg": 17}, {"grid_offset_alpha_deg": 0.4, "grid_offset_beta_deg": 0.2}
    found = [evaluate(study, **move) for move in moves]
    assert np.ptp([own.edge_gain_dbi for own in found]) < 0.3
    assert np.abs(np.degrees(found[2].design.beams) - [0.4, 0.2]).sum(axis=1).min() < 1e-9


def test_a_plan_needs_neither_link_nor_reuse(tmp_path):
    performance = evaluate(planned(tmp_path))
    result = performance.to_dict()
    oslo, nuuk, tromso = beams = result["beams"]
    assert [(b["name"], b["band"], b["polarization"]) for b in beams] == [
        ("Oslo", 0, "x"),
        ("-Nuuk", 1, "y"),
        ("Tromsø, N", 0, "x"),
    ]
    eirps = [10 * np.log10(b["power_w"]) + b["edge_gain_dbi"] for b in beams]
    assert eirps == pytest.approx([50, 53, 47])
    assert nuuk["c_over_i_db"] is None
    assert result["c_over_i_db"] == min(oslo["c_over_i_db"], tromso["c_over_i_db"])
    circles = np.pi * np.radians([0.5, 0.25, 0.7]) ** 2
    assert shapely.area(performance.cells) == pytest.approx(circles, rel=0.003)


def test_power_w_is_shared_in_the_ratios_of_the_plans_eirps(tmp_path):
    performance = evaluate(planned(tmp_path, link={"power_w": 10}))
    eirps = 10 * np.log10(performance.payload.beam_power_w) + performance.beam_edge_gain_dbi
    assert performance.total_power_w == pytest.approx(10)
    assert eirps - eirps[0] == pytest.approx([0, 3, -3])


def test_places_on_the_ground_aim_the_antenna(tmp_path):
    design = planned(tmp_path, "lat_deg,lon_deg\n40,10\n55,10\n", SATELLITE).design
    # On a sphere of 6,371 km, seen from 42,164 km.
    latitudes = np.radians([40, 55])
    seen = np.arctan(np.sin(latitudes) / (42164 / 6371 - np.cos(latitudes)))
    expected = np.column_stack([[0, 0], seen - seen.mean()])
    assert design.beams == pytest.approx(expected, abs=5e-5)


@pytest.mark.filterwarnings("ignore:.*cell figures")
@pytest.mark.parametrize(
    "coverage",
    [
        {**COVER, "grid_turn_deg": 10, "pointing_error_deg": 0.1},
        GRID,
        {"beams_deg": [[0, 0], [1, 1], [3, 0], [0, 2], [-2, 0]]},
    ],
)
@pytest.mark.filterwarnings("ignore:.*greedily")
def test_an_exported_plan_reads_back_to_the_same_figures(tmp_path, coverage):
    study = make_study(
        **SMALL, coverage=coverage, link=LINK, reuse={"bands": 2, "polarizations": 2}
    )
    export_design(study, beam_plan=tmp_path / "out.csv")
    keys = {"pointing_error_deg": coverage.get("pointing_error_deg"), "outline": "arctic.csv"}
    back = planned(tmp_path, (tmp_path / "out.csv").read_text(), keys)
    first, second = (evaluate(own).beam_columns() for own in (study, back))
    for name in ("edge_gain_dbi", "c_over_i_db", "power_w", "band"):
        assert second[name] == pytest.approx(first[name], rel=1e-3, abs=0.005)


def test_names_survive_export_and_choose_a_beam(tmp_path):
    study = planned(tmp_path)
    written = export_design(
        study, beam_plan=tmp_path / "out.csv", weights=tmp_path / "w.csv", beam="-Nuuk"
    )
    assert "beam 1 (-Nuuk)" in written[tmp_path / "w.csv"]
    found = inspect_file(tmp_path / "out.csv")
    assert (found["kind"], found["names"]) == ("beam plan", ["Oslo", "-Nuuk", "Tromsø, N"])


@pytest.mark.parametrize(
    ("text", "tables", "message"),
    [
        (PLAN.replace("-Nuuk", "oslo"), {}, "line 3: the name 'oslo' is also on line 2"),
        (PLAN.replace("-Nuuk", ""), {}, "line 3: this beam has no name"),
        (PLAN.replace(",1,y", ",red,y"), {}, "line 3: the band 'red' is unknown"),
        (PLAN.replace(",1,y", ",1.5,y"), {}, "line 3: the band '1.5' is unknown"),
        (PLAN, {"reuse": {"bands": 1}}, "line 3: beam '-Nuuk': band 1 is unknown"),
        (PLAN.replace(",y,", ",z,"), {}, "line 3: the polarization 'z' is unknown"),
        (PLAN.replace(",y,", ",rhcp,"), {}, "line 3: .* rhcp is neither x nor y"),
        (PLAN, {"reuse": {"bands": 2, "polarizations": 1}}, "line 3: .*polarizations = 1"),
        (PLAN.replace("0.25", "-1"), {}, "line 3: radius_deg must lie"),
        (PLAN.replace("radius_deg", "radius_km"), {}, "line 1: .* is no angle"),
        (PLAN.replace("53", ""), {}, "line 3: .*eirp_dbw is empty"),
        (PLAN.replace("1.5", "150"), {}, "line 3: alpha_deg must lie"),
        (PLAN.replace("1.5", "12"), {"coverage": SATELLITE}, "line 3: .*out of sight"),
        ("lat,lon\n40,10\n40,-170\n", {"coverage": SATELLITE}, "line 3: .*out of sight"),
        ("lat,lon\n40,10\n", {}, "need a satellite"),
        (PLAN, {"coverage": {"beams_deg": [[0, 0]]}}, "beam_plan and beams_deg both"),
        (PLAN, {"coverage": {"beam_grid": "cover"}}, "beam_plan and beam_grid both"),
        (PLAN, {"reuse": {"bands": 5}}, "use 4 or 7"),
    ],
)
def test_a_bad_plan_is_refused(tmp_path, text, tables, message):
    with pytest.raises(InputError, match=message):
        planned(tmp_path, text, **tables)


@pytest.mark.parametrize(
    ("tables", "expected"),
    [
        ({"coverage": GRID}, None),
        ({"coverage": COVER, "link": LINK}, None),
        ({"coverage": GRID, "link": LINK, "limits": {"applies_to": "contour"}}, None),
        ({"coverage": GRID, "link": LINK}, 'stretch .*total_power_w.*beam_grid = "cover"'),
        ({"coverage": GRID, "reuse": {"bands": 3}}, "stretch .*c_over_i_db"),
        ({"coverage": {"beams_deg": [[0, 0]]}, "link": LINK}, "are peak figures.*radius_deg"),
    ],
)
def test_distorted_cell_figures_draw_a_warning(tables, expected):
    study = make_study(**SMALL, **tables)
    if expected is None:
        assert warned(lambda: evaluate(study)) == study.run_warnings() == []
    else:
        with pytest.warns(FocalisWarning, match=expected):
            evaluate(study)


def test_a_run_warns_before_it_starts(tmp_path):
    study = make_study(**SMALL, sweep={"beam_spacing_deg": [1.4, 1.5], "eirp_dbw": [50, 60]})
    with warnings.catch_warnings(), pytest.raises(FocalisWarning, match="each beam_spacing_deg"):
        warnings.simplefilter("error")
        run(study, tmp_path / "out")
    assert not (tmp_path / "out").exists()


def test_the_summary_marks_peak_figures(tmp_path, capsys):
    path = write_study(tmp_path, **SMALL, coverage={"beams_deg": [[0, 0]]})
    main(["design", str(path)])
    assert "Edge-of-coverage gain (at the peak)" in capsys.readouterr().out
    main(["design", str(path), "--json"])
    assert json.loads(capsys.readouterr().out)["cell_faults"][0]["kind"] == "points"


def test_a_design_with_other_beams_has_their_cells_and_bands():
    design = make_study(**SMALL, coverage=COVER, reuse={"bands": 3}).design
    fewer = replace(design, beams=design.beams[:4])
    assert len(fewer.cells) == 4
    assert fewer.beam_band.tolist() == design.beam_band[:4].tolist()


def test_the_reference_payload():
    performance = evaluate(
        make_study(
            reflector={"f_over_d": 1.0, "clearance_over_d": 0.2},
            array={"spacing_wl": 1.0, "tilt_deg": 38.6, "standoff_over_d": 0.005},
            coverage={"beam_spacing_deg": 0.4, "beam_grid": "cover"},
            reuse={"bands": 4},
        )
    )
    assert (performance.n_beams, performance.n_elements) == (185, 502)
    assert performance.edge_gain_dbi == pytest.approx(48.26, abs=0.05)
    assert performance.c_over_i_db == pytest.approx(8.82, abs=0.05)
