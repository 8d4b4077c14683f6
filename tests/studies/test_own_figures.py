"""Figures of merit that the user defines, by a formula or by a Python function."""

import json
import math
import os
import pickle
import re
import subprocess
import sys
from functools import partial

import numpy as np
import pytest
from runs import QUICK, SEARCH

from focalis.app.cli import main
from focalis.app.report import write_report
from focalis.studies import (
    FocalisWarning,
    InputError,
    WorkFailed,
    best,
    evaluate,
    load_results,
    run,
)
from focalis.studies.own_figures.formula import parse_formula
from focalis.studies.own_figures.key_values import key_value
from focalis.sweep.function.fingerprint import fingerprint
from focalis.sweep.runs.picking import choose
from helpers import make_study, write_study

CENTIMETRE_GHZ = 29.9792458
MASS = {"formula": "4.5 * diameter_m ** 2 + 0.12 * n_elements", "unit": "kg", "goal": "min"}
WEIGHED = {"frequency_ghz": CENTIMETRE_GHZ, "figures": {"mass_kg": MASS}}


def test_a_formula_takes_keys_in_any_unit_defaults_and_other_figures():
    figures = {
        "band_cost": "2 * mass_kg",
        "mass_kg": MASS,
        "aimed": "tilt_deg",
        "defaults": "pointing_error_deg + across_band + pi",
        "unbounded": "1 / pointing_error_deg",
        "inapplicable": "total_power_w + 1",
        "unknown": "min(unbounded, 1)",
    }
    result = evaluate(make_study(**QUICK, frequency_ghz=CENTIMETRE_GHZ, figures=figures))
    mass = 4.5 * 0.5**2 + 0.12 * result.n_elements
    aimed = math.degrees(2 * math.atan((0.3 + 0.5) / (2 * 0.8)))
    expected = dict(zip(figures, [2 * mass, mass, aimed, math.pi, None, None, None], strict=True))
    assert {name: result.to_dict()[name] for name in figures} == pytest.approx(expected)
    assert pickle.loads(pickle.dumps(result)).mass_kg == pytest.approx(mass)
    assert "mass_kg" in dir(result) and not hasattr(result, "mass")


@pytest.mark.parametrize(
    ("text", "value"),
    [
        ("-2 ** 2 + 7 // 2 + 7 % 4", 2),
        ("max(1, sqrt(16),\n  3) * ceil(1.2) + round(2.5)", 11),
        ("9 ** 9 ** 9 ** 9", None),
        ("ceil(1e308) * ceil(1e308)", None),
        ("(-8) ** 0.5", None),
        ("log(0)", None),
    ],
)
def test_arithmetic_gives_a_real_number_or_none(text, value):
    assert parse_formula(text)({}) == value


@pytest.mark.parametrize(
    ("figures", "words"),
    [
        ({"a": "n_element"}, "[figures] a: n_element is neither a key nor a figure; did you mean"),
        ({"a": "b", "b": "a + 1"}, "circle: a needs b needs a"),
        ({"a": "2 ^ 3"}, "write a power as **"),
        ({"a": "4,5 * tau"}, "write decimals with a point"),
        ({"a": "2 tau"}, "cannot read"),
        ({"a": ""}, "cannot read"),
        ({"a": "tau.real"}, "not arithmetic"),
        ({"a": "'x' * 9"}, "not arithmetic"),
        ({"a": "[tau for tau in tau]"}, "not arithmetic"),
        ({"a": "open(1)"}, "open is not a function"),
        ({"a": "sqrt(1, 2)"}, "takes one number"),
        ({"a": "9" * 400}, "too large"),
        ({"a": "-" * 1500 + "1"}, "[figures] a"),
        ({"a": "1+" * 2000 + "1"}, "at most 2000 characters"),
        ({"a": "diameter_m"}, "diameter_m needs frequency_ghz"),
        ({"a": "polarization"}, "polarization has no number"),
        ({"a": {"function": "costs:mass"}}, "cannot name code to run"),
        ({"a": {"formula": "1", "unit": "<b>"}}, "none of < >"),
        ({"a": {"unit": "kg"}}, "give either a formula"),
        ({"eta_min": "1"}, "name of a built-in figure"),
        ({"f_over_d": "1"}, "name of a key"),
        ({"status": "1"}, "a part of the results"),
        ({"antenna": "1"}, "a part of the results"),
        ({"a": "1", "A": "2"}, "another figure"),
        ({"Aux": "1"}, "a device on Windows"),
        ({"../a": "1"}, "letters, digits and _"),
    ],
)
def test_a_bad_figure_is_refused_at_load(figures, words):
    with pytest.raises(InputError, match=re.escape(words)):
        make_study(**QUICK, figures=figures)


def test_a_subreflector_that_is_sized_for_the_beams_gives_its_size():
    mirror = {"kind": "gregorian", "eccentricity": 0.35, "foci_distance_wl": 20}
    figures = {"sub_kg": "rim_width_m * rim_height_m + 0 * axis_tilt_deg"}
    design = make_study(
        **QUICK, frequency_ghz=CENTIMETRE_GHZ, subreflector=mirror, figures=figures
    ).design
    width = design.antenna.subreflector.rim_width
    assert width > 0 and key_value(design, "rim_width_m") == pytest.approx(width / 100)


def test_an_objective_needs_a_goal():
    with pytest.raises(InputError, match="a needs a goal"):
        make_study(figures={"a": "tau"}, optimize={"objectives": ["a"], "search": SEARCH})


def test_design_prints_it_and_no_field_of_its_json_can_be_displaced(tmp_path, capsys):
    path = str(write_study(tmp_path, **QUICK, **WEIGHED))
    main(["design", path])
    assert re.search(r"mass_kg +[\d.]+ kg", capsys.readouterr().out)
    main(["design", path, "--json"])
    for name in json.loads(capsys.readouterr().out).keys() - {"mass_kg"}:
        with pytest.raises(InputError, match="rename it"):
            make_study(**QUICK, figures={name: "1"})


def test_it_is_swept_required_optimised_and_reported(resume):
    goals = {"objectives": ["eta_min", "mass_kg"], "require": {"mass_kg": {"max": 11}}}
    optimize = {"trials": 6, "search": SEARCH, **goals}
    results, _ = resume(**WEIGHED, sweep={"diameter_wl": [40, 60]}, optimize=optimize)
    sweep, trials = results.sweep, results.trials
    expected = 4.5 * (sweep["diameter_wl"] / 100) ** 2 + 0.12 * sweep["n_elements"]
    np.testing.assert_allclose(sweep["mass_kg"], expected.astype(float))
    assert results.dataset["mass_kg"].units == "kg" and results.objectives["mass_kg"] == "min"
    assert list(trials["feasible"]) == list(trials["mass_kg"] <= 11)
    lightest = trials["mass_kg"].min()
    assert best(trials, "mass_kg")["mass_kg"] == lightest
    assert choose(results, None, None, "mass_kg", None)["mass_kg"] == lightest
    assert "mass_kg (kg)" in write_report(results.folder).read_text(encoding="utf-8")


def test_a_changed_formula_is_noticed_on_resume(resume):
    resume()
    assert len(resume(figures={"a": "2*tau"})[1]) == 1
    results, solved = resume(figures={"a": {"formula": "(2.0 * tau)", "unit": "m"}})
    assert not solved and results.dataset["a"].units == "m"
    with pytest.raises(InputError, match=r"a was '\(2.0 \* tau\)', and is now '3 \* tau'"):
        resume(figures={"a": "3 * tau"})


def test_a_figure_that_a_search_gained_later_is_guarded_too(resume):
    resume(optimize={"trials": 1, "search": SEARCH})
    resume(optimize={"trials": 2, "search": SEARCH}, figures={"a": "tau"})
    with pytest.raises(InputError, match="a was 'tau'"):
        resume(optimize={"trials": 3, "search": SEARCH}, figures={"a": "2 * tau"})


def test_a_folder_made_with_a_function_opens_without_it(resume, client):
    def priced(price):
        return lambda study: study.with_figure(
            "cost", lambda result: price * result.n_elements, unit="EUR", goal="min"
        ).with_figure("with_tax", "1.2 * cost")

    tables = {"sweep": {"cluster_size": [7, 9]}}
    results, _ = resume(priced(3), **tables)
    row = results.recommended.iloc[0]
    assert results.performance_of(row).cost == row["cost"] == 3 * row["n_elements"]
    assert resume(priced(3), **tables)[1] == []
    with pytest.raises(InputError, match="cost was the function"):
        resume(priced(4), **tables)

    opened = load_results(results.folder)
    with pytest.warns(FocalisWarning, match="cost, with_tax cannot be computed"):
        again = opened.performance_of(row)
    assert again.cost is None and opened.stale_figures(row, again) == []
    assert f"{row['cost']:.0f} EUR" in write_report(opened.folder).read_text(encoding="utf-8")
    with pytest.raises(InputError, match="without a Python function"):
        run(opened.folder / "study.toml", opened.folder, client)


def test_a_function_that_breaks_is_named():
    study = make_study(**QUICK, figures={"a": lambda r: r.mas, "b": {"function": lambda r: 1 / 0}})
    result = evaluate(study)
    assert result.b is None
    with pytest.raises(WorkFailed, match=r"figure a .*AttributeError.*mas"):
        result.to_dict()


SCRIPT = """
import numpy as np
PRICES, KINDS = np.array([1.0, 2.0]), {"a", "b", "c"}
class Model:
    def __init__(self): self.margin = 1.1
    def total(self, n): return n * self.margin + 7
MODEL = Model()
def each(n, extra=5): return n * PRICES.sum() + extra + len(KINDS)
def cost(result): return MODEL.total(sum(each(n) for n in [result.n_elements]))
"""


def hash_of(script):
    exec(script, space := {"__name__": "__main__"})
    return fingerprint(space["cost"])


def test_a_fingerprint_follows_what_the_function_uses():
    edits = [("2.0", "2.5"), ("=5", "=6"), ("1.1", "1.2"), ("+ 7", "- 7"), ("n_elements", "tau")]
    assert len({hash_of(SCRIPT), *(hash_of(SCRIPT.replace(*edit)) for edit in edits)}) == 6
    assert hash_of(f"# a comment\nunused = 1\n{SCRIPT}") == hash_of(SCRIPT)
    assert fingerprint(partial(max, 1)) != fingerprint(partial(max, 2))
    assert fingerprint(min, version="1") == fingerprint(max, version="1")


def test_a_fingerprint_is_the_same_in_another_process():
    code = f"{SCRIPT}from {fingerprint.__module__} import fingerprint; print(fingerprint(cost))"
    env = {**os.environ, "PYTHONHASHSEED": "7"}
    printed = subprocess.check_output([sys.executable, "-c", code], text=True, env=env)
    assert printed.strip() == hash_of(SCRIPT)
