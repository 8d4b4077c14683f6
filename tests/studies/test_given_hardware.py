"""`[cluster] max_elements` and `weights`."""

import io
import json
import pickle

import numpy as np
import pandas as pd
import pytest
import tomli_w

from focalis.app.cli import main
from focalis.common.errors import FocalisWarning, InputError, LimitsNotMet
from focalis.studies import Study, evaluate, inspect_file, synthesise_contour, verify
from focalis.studies.evaluation import Measure
from focalis.studies.workflows.export.files import DesignFiles

OUTLINE = "alpha_deg,beta_deg\n-2.2,-1.6\n2.2,-1.6\n2.2,1.6\n-2.2,1.6\n"
FIGURES = ("eta_min", "eta_mean", "edge_gain_dbi", "c_over_i_db", "n_elements", "channel_max_w")


def tables(**changes):
    base = {
        "reflector": {"diameter_wl": 50, "f_over_d": 1.0, "clearance_over_d": 0.3},
        "array": {"spacing_wl": 0.9},
        "coverage": {"outline": "box.csv", "beam_spacing_deg": 1.0, "beam_grid": "cover"},
        "cluster": {"size": 7},
        "reuse": {"bands": 2, "polarizations": 2},
        "link": {"eirp_dbw": 50},
        "band": {"fraction": 0.04},
    }
    return {"frequency_ghz": 20, **base, **changes}


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder = tmp_path_factory.mktemp("given")
    (folder / "box.csv").write_text(OUTLINE)
    return folder


def study(folder, **changes):
    return Study.from_dict(tables(**changes), folder)


@pytest.fixture(scope="module")
def designed(folder):
    shaped = study(folder, cluster={"size": 7, "synthesis": "max-min"})
    return DesignFiles(shaped, None, (), None, None, None, None)


@pytest.fixture
def rows(designed):
    return pd.read_csv(io.StringIO(designed.weights("")))


def given(folder, rows, **changes):
    rows.to_csv(folder / "weights.csv", index=False)
    return study(folder, cluster={"weights": "weights.csv"}, **changes)


def test_more_elements_never_lower_the_minimum_and_beat_a_floor(folder):
    plain = study(folder)
    counts = range(20, evaluate(plain).n_elements + 1)
    arrays = {count: evaluate(plain, max_elements=count) for count in counts}
    assert [array.n_elements for array in arrays.values()] == list(counts)
    assert np.diff([array.eta_min for array in arrays.values()]).min() >= 0
    for floor in (0.5, 0.6, 0.7):
        thinned = evaluate(plain, min_efficiency=floor)
        assert arrays[thinned.n_elements].eta_min >= thinned.eta_min


def test_a_count_holds_with_shaping_a_floor_and_given_positions(folder):
    conjugate = evaluate(study(folder), max_elements=30)
    shaped = evaluate(study(folder, cluster={"size": 7, "synthesis": "max-min"}), max_elements=30)
    assert shaped.n_elements == 30 and shaped.edge_gain_dbi > conjugate.edge_gain_dbi
    with pytest.raises(LimitsNotMet, match=f"best array reached {conjugate.eta_min:.4f}"):
        evaluate(study(folder), max_elements=30, min_efficiency=conjugate.eta_min + 0.01)
    sites = {"spacing_wl": 0.9, "positions_wl": conjugate.antenna.sites}
    assert evaluate(study(folder, array=sites, cluster={"max_elements": 20})).n_elements == 20


def test_too_few_elements_are_refused(folder):
    with pytest.raises(InputError, match="less than one beam's 7"):
        study(folder, cluster={"size": 7, "max_elements": 6})
    apart = study(folder, coverage={"beams_deg": [[-9, 0], [9, 0]]}, reuse=None)
    with pytest.raises(LimitsNotMet, match="smallest array found has 14"):
        evaluate(apart, max_elements=10)


@pytest.mark.parametrize(
    "dropped",
    ["", "re im element beam", "amplitude_db phase_deg alpha_deg beta_deg", "x_wl y_wl"],
)
def test_an_exported_design_reads_back(folder, designed, rows, dropped):
    rows[["re", "im"]] *= 10
    rows["amplitude_db"] += 20
    array = {"spacing_wl": 0.9, "positions_wl": designed.sites if "x_wl" in dropped else None}
    rows = rows.drop(columns=dropped.split()).sample(frac=1, random_state=1)
    again = evaluate(pickle.loads(pickle.dumps(given(folder, rows, array=array))))
    for name in (*FIGURES, "band_edge_gain_dbi", "band_c_over_i_db"):
        assert getattr(again, name) == pytest.approx(getattr(designed.performance, name), abs=1e-3)


def test_clusters_may_differ_in_size(folder, rows):
    fewer = rows.drop(index=[5, 6, 13])
    ragged = evaluate(given(folder, fewer))
    assert ragged.channel_columns()["n_beams"].sum() == len(fewer)
    assert verify(ragged).eta_difference < 1e-3
    rows.loc[[5, 6, 13], ["re", "im"]] = 1e-9
    faint = evaluate(given(folder, rows.drop(columns=["amplitude_db", "phase_deg"])))
    assert ragged.beam_c_over_i_db == pytest.approx(faint.beam_c_over_i_db, abs=1e-3)
    assert ragged.beam_sidelobe_db == pytest.approx(faint.beam_sidelobe_db, abs=1e-2)


def test_weights_stay_while_the_geometry_moves(folder, designed, rows):
    fixed, own = given(folder, rows), designed.performance
    with pytest.warns(FocalisWarning, match="scaled by 0.5"):
        moved = evaluate(fixed, spacing_wl=0.45, standoff_over_d=0.02)
    assert moved.clusters.weights == pytest.approx(own.clusters.weights)
    places = moved.antenna.sites[moved.clusters.members]
    assert places == pytest.approx(own.antenna.sites[own.clusters.members] / 2)
    assert moved.eta_min < own.eta_min - 0.1


def test_limits_beside_weights_are_judged(folder, designed, rows, capsys):
    limited = given(folder, rows, limits={"c_over_i_db": 30, "ripple_db": 20})
    with pytest.raises(LimitsNotMet, match=r"^the given weights miss c_over_i_db = 30[^;]*$"):
        Measure(limited)({})
    (folder / "study.toml").write_text(tomli_w.dumps(limited.document))
    assert main(["design", str(folder / "study.toml"), "--json"]) == 0
    margins = {row["key"]: row for row in json.loads(capsys.readouterr().out)["limits"]}
    assert margins["ripple_db"]["met"] and not margins["c_over_i_db"]["met"]
    own = designed.performance
    assert margins["c_over_i_db"]["margin_db"] == pytest.approx(own.c_over_i_db - 30, abs=1e-3)
    worst = own.band_c_over_i_db - 30
    assert margins["c_over_i_db"]["band_margin_db"] == pytest.approx(worst, abs=1e-3)


def test_a_contour_beam_reads_back(folder):
    files = DesignFiles(study(folder), "contour", (), None, None, None, None)
    fixed = given(folder, pd.read_csv(io.StringIO(files.weights(""))))
    again, first = synthesise_contour(fixed), synthesise_contour(files.study)
    assert again.band_gain_min_dbi == pytest.approx(first.band_gain_min_dbi, abs=1e-3)
    assert inspect_file(folder / "weights.csv")["cluster_size_range"] == [first.n_elements] * 2
    with pytest.raises(InputError, match="focalis contour"):
        evaluate(fixed)


@pytest.mark.parametrize(
    ("column", "value", "fault"),
    [
        ("re", "abc", "not a finite number"),
        ("phase_deg", 77.0, "disagree"),
        ("x_wl", 0.31, "no element at this position"),
        ("beam", 99, "no beam 99"),
    ],
)
def test_a_bad_row_is_named(folder, rows, column, value, fault):
    rows = rows.astype(object)
    rows.loc[8, column] = value
    with pytest.raises(InputError, match=f"weights.csv, line 10: .*{fault}"):
        given(folder, rows)


def test_a_repeated_row_is_named(folder, rows):
    with pytest.raises(InputError, match="also on line 2"):
        given(folder, pd.concat([rows, rows[:1]]))
