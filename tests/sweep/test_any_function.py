"""The user's own function, through the same sweep, search and folder as an antenna."""

import functools
import threading

import optuna
import pandas as pd
import pytest

from focalis.studies import InputError, function_study, load_results, run, status
from focalis.sweep.clusters.local import local_client
from helpers import focalis, make_study

SHAPES = ["round", {"kind": "box", "sides": 4}]
SEARCH = {"x": {"low": 0, "high": 1}, "count": [1, 2, 3], "shape": SHAPES, "hollow": [True, False]}
SWEEP = {"x": [0.25, 0.5], "count": [1, 3], "shape": SHAPES}


def model(offset=0.0):
    def tank(x, count, shape, hollow=False, scale=1.0):
        if count == 3 and x == 0.5:
            raise InputError("too tall")
        sides = 0 if shape == "round" else shape["sides"]
        return {"mass": scale * (x + len(range(count)) + sides - hollow) + offset, "cost": 1 - x}

    return tank


def tanks(function=None, trials=12, sweep=SWEEP, **options):
    optimize = {"trials": trials, "search": SEARCH, "objectives": ["mass", "cost"]}
    figures = {"mass": "kg", "cost": ""}
    return function_study(function or model(), figures, sweep=sweep, optimize=optimize, **options)


@pytest.fixture(scope="module")
def client():
    with local_client(1) as client:
        yield client


@pytest.fixture(scope="module")
def folder(client, tmp_path_factory):
    return run(tanks(), tmp_path_factory.mktemp("tanks"), client, progress=False).folder


def test_the_sweep_and_the_trials_hold_the_functions_numbers_under_labels(folder):
    results = load_results(folder)
    assert results.dataset.mass.sel(x=0.25, count=3, shape="box, sides=4").item() == 7.25
    assert results.dataset.mass.units == "kg"
    assert status(folder)["reasons"] == [{"reason": "too tall", "points": 2}]
    trials = pd.read_csv(folder / "trials.csv").query("feasible")
    sides = trials["shape"].map({"round": 0, "box, sides=4": 4})
    assert trials.mass.tolist() == pytest.approx(trials.x + trials["count"] + sides - trials.hollow)
    assert "sweep" in set(trials.origin) and len(results.recommended)


def test_optuna_sees_choices_as_categories(folder):
    backend = optuna.storages.journal.JournalFileBackend(str(folder / "optuna.journal"))
    study = optuna.load_study(study_name="tank", storage=optuna.storages.JournalStorage(backend))
    kinds = study.trials[-1].distributions
    assert kinds["shape"].choices == ("round", "box, sides=4")
    assert kinds["hollow"].choices == (True, False)


def test_it_resumes_with_more_trials_and_another_swept_argument(client, tmp_path):
    before = run(tanks(trials=4), tmp_path, client, progress=False).trials
    wider = tanks(trials=6, sweep={**SWEEP, "scale": [1.0, 2.0]})
    results = run(wider, tmp_path, client, progress=False)
    assert len(results.trials) == 6 and results.trials.head(4).equals(before)
    assert results.dataset.mass.sel(x=0.25, count=1, shape="round").values.tolist() == [1.25, 2.5]


@pytest.mark.parametrize(
    ("change", "words"),
    [
        (lambda: tanks(model(offset=1.0)), "function tank.* has changed"),
        (lambda: tanks(version="2"), "has changed"),
        (lambda: tanks(values={"scale": 2}), "scale was 1.0, and is now 2"),
        (make_study, "was a study of a Python function"),
    ],
)
def test_another_function_is_refused(folder, client, change, words):
    with pytest.raises(InputError, match=words):
        run(change(), folder, client, progress=False)


def test_results_hold_no_code_and_have_no_antenna(folder):
    with pytest.raises(InputError, match="do not hold their function"):
        run(load_results(folder).study, folder)
    refusal = focalis("report", folder)
    assert refusal.returncode == 2 and "has no antenna" in refusal.stderr


@pytest.mark.filterwarnings("ignore::optuna.exceptions.ExperimentalWarning")
def test_any_optuna_sampler_chooses_the_trials(client, tmp_path):
    wanted = [0.125, 0.375, 0.75]
    search = {"x": {"low": 0, "high": 1}}
    optimize = {
        "trials": 3,
        "search": search,
        "sampler": optuna.samplers.GridSampler({"x": wanted}),
    }
    study = function_study(lambda x: (x - 0.4) ** 2, "miss", optimize=optimize)
    results = run(study, tmp_path, client, progress=False)
    assert sorted(results.trials.x) == wanted and results.pareto.x.item() == 0.375


@pytest.mark.slow
def test_a_long_search_of_a_quick_function_is_whole_and_repeats_nothing(client, tmp_path):
    optimize = {"trials": 1500, "search": {name: {"low": 0, "high": 1} for name in "xy"}}
    study = function_study(lambda x, y: (x - 0.3) ** 2 + (y - 0.6) ** 2, "miss", optimize=optimize)
    trials = run(study, tmp_path, client, progress=False).trials
    assert trials.trial.tolist() == list(range(1500)) and not trials.duplicated(["x", "y"]).any()
    assert trials.miss.min() < 1e-5


@pytest.mark.parametrize(
    ("function", "options", "words"),
    [
        (3, {}, "give a function"),
        (lambda x: x, {"sweep": {"xx": [1]}}, "did you mean x"),
        (lambda x, y: x, {"sweep": {"x": [1]}}, "'y'.*vary it"),
        (lambda state: 1, {"sweep": {"state": [1]}}, "column state"),
        (lambda f: 1, {"sweep": {"f": [1]}}, "both an argument and a figure"),
        (lambda x: x, {"sweep": {"x": [1, 1]}}, "twice"),
        (lambda x: x, {"values": {"x": object()}}, "functools.partial"),
        (lambda x: x, {"optimize": {"search": {"x": [1]}, "objectives": ["g"]}}, "g is not one"),
        (lambda x: x, {"optimize": {"search": {"x": [1]}, "sampler": 5}}, "Optuna sampler"),
        (functools.partial(lambda lock: 1, threading.Lock()), {}, "cannot be sent"),
    ],
)
def test_a_wrong_request_is_refused_with_its_cause(function, options, words):
    with pytest.raises(InputError, match=words):
        function_study(function, "f", **options)
