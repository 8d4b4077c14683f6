"""The framework on its own, and what it asks of any study."""

import subprocess
import sys

import numpy as np
import optuna
import pandas as pd
import pytest
from runs import QUICK, SEARCH

from focalis import studies, sweep
from focalis.app import plots
from focalis.sweep import InputError, LimitsNotMet, function_study, load_results, run, status
from focalis.sweep.clusters.local import local_client
from focalis.sweep.outcomes import State
from focalis.sweep.search import journal
from focalis.sweep.search.trial import miss_in
from helpers import make_study, write_study

UNIT = {"x": {"low": 0, "high": 1}}
ALONE = """
import sys
from focalis.sweep import function_study, load_results, run, status

def antenna_modules():
    banned = ("numba", "focalis.kernels", "focalis.formats", "focalis.studies")
    return [name for name in sys.modules if name.startswith(banned)]

def count(x):
    return x, len(antenna_modules())

for trials in (8, 16):
    optimize = {"trials": trials, "search": {"x": {"low": 0, "high": 1}}}
    study = function_study(count, ["y", "loaded"], optimize=optimize, version=1)
    study = study.with_sweep(x=[0, 1])
    run(study, sys.argv[1], workers=1, progress=False)
results = load_results(sys.argv[1])
assert status(sys.argv[1])["trials"]["done"] == 16 and len(results.recommended) and repr(results)
print(antenna_modules(), results.trials.loaded.max(), results.sweep.loaded.max())
"""


@pytest.fixture(scope="module")
def client():
    with local_client(1) as client:
        yield client


def test_a_functions_run_loads_nothing_of_antennas_in_the_driver_or_a_worker(tmp_path):
    printed = subprocess.check_output([sys.executable, "-c", ALONE, tmp_path], text=True)
    assert printed == "[] 0.0 0.0\n"


def test_the_framework_also_runs_and_opens_an_antennas_file(client, tmp_path):
    path = write_study(tmp_path, **QUICK, sweep={"f_over_d": [0.7, 0.9]})
    folder = run(path, tmp_path / "out", client, progress=False).folder
    results = load_results(folder)
    assert isinstance(results, studies.Results) and isinstance(results.study, studies.Study)
    assert status(folder)["done"] == 2 and "2 done, 0 failed" in repr(results)
    best = sweep.best(results.sweep, {"eta_min": "max"})
    assert results.performance_of(best).eta_min == pytest.approx(best.eta_min)


def test_only_the_antennas_questions_know_its_figures():
    frame = pd.DataFrame({"eta_min": [0.5, 0.7]})
    assert studies.best(frame, "eta_min").eta_min == 0.7
    with pytest.raises(InputError, match="needs a goal"):
        sweep.best(frame, "eta_min")


def test_a_miss_is_kept_as_a_number_for_a_resumed_search(client, tmp_path):
    def strict(x):
        raise LimitsNotMet("too loud", miss_db=1 + x)

    study = function_study(strict, "y", optimize={"trials": 5, "search": UNIT})
    results = run(study, tmp_path, client, progress=False)
    trials = journal.read_trials(tmp_path).values()
    assert [trial.miss_db for trial in trials] == (1 + results.trials.x).tolist()
    assert all(trial.state is State.INFEASIBLE and not trial.figures for trial in trials)


def test_a_miss_that_was_stored_only_in_words_is_read_from_them():
    assert miss_in("the best attempt reached -18.5 dB, 1.50 dB past the limit.") == 1.5
    assert miss_in("too loud") == np.inf


def test_optuna_reads_every_trial_that_it_was_given(client, tmp_path):
    study = function_study(lambda x: x, "y", optimize={"trials": 30, "search": UNIT})
    trials = run(study, tmp_path, client, progress=False).trials
    backend = optuna.storages.journal.JournalFileBackend(str(tmp_path / journal.JOURNAL))
    seen = optuna.load_study(study_name=None, storage=optuna.storages.JournalStorage(backend))
    assert [trial.value for trial in seen.trials] == trials.y.tolist()
    assert seen.metric_names == ["y"]


def test_a_sweep_is_changed_with_lists_ranges_and_arrays():
    study = make_study(**QUICK)
    swept = study.with_sweep(f_over_d=np.array([0.7, 0.9]), cluster_size=range(7, 10))
    assert swept.axes == {"f_over_d": (0.7, 0.9), "cluster_size": (7, 8, 9)} and not study.axes
    assert swept.with_sweep(f_over_d=None, cluster_size=[4]).axes == {"cluster_size": (4,)}
    assert swept.with_sweep(f_over_d=None, cluster_size=None).document == study.document
    with pytest.raises(InputError, match="did you mean f_over_d"):
        study.with_sweep(f_over_dd=[1])


def test_a_search_is_changed_key_by_key():
    study = make_study(**QUICK).with_search(**SEARCH).with_optimize(trials=7)
    assert (study.trial_keys, study.optimize.trials) == (list(SEARCH), 7)
    assert study.with_search(f_over_d=None).trial_keys == ["spacing_wl"]
    assert study.with_search(**dict.fromkeys(SEARCH)).optimize is None


def test_a_functions_new_axes_are_checked_against_its_arguments():
    study = function_study(lambda x=0.5, n=1: x * n, "y")
    assert type(study.with_sweep(n=range(3)).axes["n"][0]) is int
    assert study.with_sweep(n=[0.5]).measure()({"n": 0.5}) == {"y": 0.25}
    with pytest.raises(InputError, match="unexpected keyword argument 'm'"):
        study.with_sweep(m=[1])


def test_a_functions_sampler_is_changed_by_name_or_as_an_object():
    sampler = optuna.samplers.RandomSampler()
    study = function_study(lambda x: x, "y", optimize={"search": UNIT, "sampler": sampler})
    assert study.with_optimize(trials=5).own_sampler is sampler
    named = study.with_optimize(sampler="tpe")
    assert named.own_sampler is None and named.optimize.sampler == "tpe"
    again = named.with_optimize(sampler=sampler)
    assert again.own_sampler is sampler and again.document == study.document


def test_a_functions_results_are_plotted_in_its_units(client, tmp_path):
    axes = {"x": [1.0, 2.0, 3.0], "y": [1.0, 2.0]}
    study = function_study(lambda x, y: (x * y, 1 / x), {"mass": "kg", "sag": "mm"}, sweep=axes)
    results = run(study, tmp_path, client, progress=False)
    assert plots.sweep_curves(results, "mass").layout.yaxis.title.text == "mass (kg)"
    assert plots.sweep_map(results, "mass").data[0].z.max() == 6
    assert plots.pareto_plot(results, "sag", "mass").layout.xaxis.title.text == "sag (mm)"
    assert plots.importance_plot(results).data[0].name == "mass"


def test_a_summary_is_short_and_its_table_escapes_what_users_wrote(client, tmp_path):
    study = function_study(lambda x, tag="<i>": x, "y", name="<b>", sweep={"x": range(500)})
    assert "500 points: x (500)" in repr(study) and len(repr(study)) < 200
    for shown in (study, run(study, tmp_path, client, progress=False)):
        html = shown._repr_html_()
        assert "&lt;b&gt;" in html and "<b>" not in html and "<i>" not in html
    assert "diameter_wl" in repr(make_study(**QUICK))


def test_a_dropped_axis_takes_its_files_with_it(tmp_path):
    other = tmp_path / "other.csv"
    other.write_text("alpha_deg,beta_deg\n0,0\n1,0\n1,1\n0,1\n")
    study = make_study(**QUICK)
    swept = study.with_sweep(outline=[other])
    assert str(other) in swept.hashes and swept.with_sweep(outline=None).hashes == study.hashes
