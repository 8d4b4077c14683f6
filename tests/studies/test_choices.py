"""Sweeps over words, booleans, lists and tables."""

import io
import re
import shutil

import numpy as np
import pandas as pd
import pytest
from runs import QUICK, stored

from focalis.app import plots
from focalis.app.report import write_report
from focalis.common.csv_out import csv_text
from focalis.studies import InputError, evaluate, importance, load_results, load_study, run
from focalis.sweep.runs.picking import write_design
from focalis.sweep.schema.choices import label_text
from helpers import EXAMPLES, make_study, write_study

COS = {"model": "cos", "q": 1}
HORN = {"file": "horn.cut"}


@pytest.mark.parametrize(
    ("key", "values", "labels"),
    [
        ("polarization", ["X", "rhcp"], ("x", "rhcp")),
        ("element", ["embedded", {"q": 1.0, "model": "Cos"}], ("embedded", "cos, q=1")),
        ("tilt_deg", ["auto", 40.0], ("auto", "40")),
        ("shift_wl", [[0, 0, 0], [0, -0.0, 1.5]], ("[0, 0, 0]", "[0, 0, 1.5]")),
        ("across_band", [False, True], (False, True)),
        ("limits", [{}, {"cross_db": -20}], ("{}", "cross_db=-20")),
    ],
)
def test_each_choice_has_a_label_that_stands_for_it(key, values, labels):
    study = make_study(**QUICK, band={"fraction": 0.02}, sweep={key: values})
    assert study.axes == {key: labels}
    for value, label in zip(values, labels, strict=True):
        plain = study.with_values().with_values(**{key: value})
        assert study.with_values(**{key: label}).settings == plain.settings


def test_long_labels_are_cut_short_and_stay_distinct():
    one, other = ([[n, 0] for n in range(50)] + [[0, last]] for last in (1, 2))
    assert len(label_text(one)) == 80 and label_text(one) != label_text(other)


@pytest.mark.parametrize(
    ("sweep", "words"),
    [
        ({"polarization": ["x", "z"]}, "[sweep] polarization = z: [array] polarization must be"),
        ({"polarization": ["x", "X"]}, "holds a value twice"),
        ({"polarization": {"start": 0, "stop": 1, "num": 2}}, "takes no range"),
        ({"across_band": [0, 1]}, "[sweep] across_band = 0"),
        ({"f_over_d": [0.8, "0.9"]}, "f_over_d must be a number"),
        ({"cluster_size": [7, True]}, "must be a whole number"),
        ({"f_over_d": [0.8, float("nan")]}, "must be a finite number"),
        ({"file": ["a.cut"]}, "element_file"),
        ({"element": ["embedded", {"file": "nowhere.cut"}]}, "nowhere.cut: no such file"),
        ({"outline": ["arctic.csv", "horn.cut"]}, "[sweep] outline = horn.cut"),
        ({"feature": [str(n) for n in range(1001)]}, "limit of 1,000 choices"),
    ],
)
def test_a_bad_choice_is_refused_at_load(sweep, words):
    with pytest.raises(InputError, match=re.escape(words)):
        make_study(**QUICK, sweep=sweep)


def test_the_stored_figures_are_those_of_any_choice():
    assert "edge_gain_dbi" not in make_study(**QUICK, sweep={"synthesis": ["peak"]}).figure_names
    study = make_study(**QUICK, sweep={"synthesis": ["peak", "max-min"], "reuse": [{"bands": 3}]})
    assert {"edge_gain_dbi", "c_over_i_db"} <= set(study.figure_names)


def test_labels_survive_in_every_view_of_the_results(resume, tmp_path):
    shutil.copy(EXAMPLES / "horn.cut", tmp_path)
    shutil.copy(EXAMPLES / "arctic.csv", tmp_path / "=a<b>.csv")
    sweep = {"element": ["embedded", COS, HORN], "outline": ["=a<b>.csv"], "f_over_d": [0.7, 0.9]}
    results, _ = resume(sweep=sweep | {"across_band": [False]})
    (tmp_path / "horn.cut").unlink()
    expected = evaluate(make_study(**QUICK), element=COS, f_over_d=0.9).eta_min
    point = stored(results.folder).sel(element="cos, q=1", f_over_d=0.9, across_band=False)
    assert point.eta_min.item() == pytest.approx(expected)

    results = load_results(results.folder)
    text = csv_text(results.sweep)
    assert "'=a<b>.csv" in text
    for frame in (results.sweep, pd.read_csv(io.StringIO(text))):
        assert list(frame["element"].unique()) == ["embedded", "cos, q=1", "horn.cut"]
        assert results.performance_of(frame.iloc[3]).eta_min == pytest.approx(expected)

    for number, files in ((3, {"=a<b>.csv"}), (4, {"=a<b>.csv", "horn.cut"})):
        path = tmp_path / str(number) / "picked.toml"
        write_design(results, results.sweep.iloc[number], path)
        assert {file.name for file in path.parent.glob("inputs/*")} == files
        assert evaluate(load_study(path)).eta_min == pytest.approx(results.sweep.eta_min[number])

    curves = plots.sweep_curves(results, along="element")
    assert curves.layout.xaxis.ticktext == ("embedded", "cos, q=1", "horn.cut")
    assert curves.data[1].y[1] == pytest.approx(expected)
    assert "Outline: =a&lt;b&gt;.csv" in curves.data[0].hovertext[0]
    assert plots.sweep_map(results).data[0].z[1][1] == pytest.approx(expected)
    assert "<b>.csv" not in write_report(results.folder).read_text(encoding="utf-8")


def test_a_resume_solves_only_the_new_choices(resume, tmp_path, client):
    first, _ = resume(sweep={"tilt_deg": [45]})
    eta = first.sweep["eta_min"].item()
    sweep = {"tilt_deg": ["auto", 45], "polarization": ["rhcp", "x"]}
    results, solved = resume(sweep=sweep)
    assert len(solved) == 3
    assert results.dataset["eta_min"].sel(tilt_deg="45", polarization="x") == eta

    other = shutil.copy(EXAMPLES / "arctic.csv", tmp_path / "other.csv")
    other.write_text(other.read_text() + "\n")
    sweep["outline"] = ["other.csv", "arctic.csv"]
    assert {point["outline"] for point in resume(sweep=sweep)[1]} == {"other.csv"}
    with pytest.raises(InputError, match="polarization no longer holds rhcp"):
        resume(sweep=sweep | {"polarization": ["x"]})

    other = other.rename(tmp_path / "moved.csv")
    sweep["outline"] = ["arctic.csv", "moved.csv"]
    assert resume(sweep=sweep)[1] == []
    other.write_text(other.read_text() + "\n")
    with pytest.raises(InputError, match=r"contents of moved\.csv have changed"):
        resume(sweep=sweep)
    again = run(results.folder / "study.toml", results.folder, client, progress=False)
    assert again.sweep["eta_min"].count() == 8


def test_a_new_axis_inside_a_swept_table_has_no_one_old_value(resume):
    tables = {"array": {"tilt_deg": "auto", "element": COS}}
    sweep = {"element": [COS, COS | {"q": 2}]}
    resume(**tables, sweep=sweep)
    with pytest.raises(InputError, match="q was not swept"):
        resume(**tables, sweep=sweep | {"q": [1, 2]})


def test_a_feature_is_swept_wherever_the_file_states_it(tmp_path):
    shutil.copy(EXAMPLES / "spain.geojson", tmp_path)
    coverage = {
        "outline": {"file": "spain.geojson", "feature": "Spain"},
        "satellite": {"lon_deg": 0},
    }
    study = load_study(write_study(tmp_path, coverage=coverage, sweep={"feature": ["Spain"]}))
    assert study.with_values(feature="Spain").settings == study.with_values().settings


def test_importance_needs_no_order_among_labels():
    random = np.random.default_rng(0)
    frame = pd.DataFrame(
        {"polarization": random.choice(["x", "y", "rhcp"], 120), "f_over_d": random.random(120)}
    )
    parts = frame["polarization"].map({"x": 1.0, "y": 0.0, "rhcp": 0.0}), frame["f_over_d"]
    shares = importance(frame.assign(eta_min=sum(parts)), "eta_min")
    assert shares["polarization"] == pytest.approx((2 / 9) / (2 / 9 + 1 / 12), abs=0.08)
