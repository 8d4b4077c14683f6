"""Searches of real designs on real workers, and their results."""

import shutil

import optuna
import pandas as pd
import pytest
from runs import QUICK, SEARCH

from focalis.studies import InputError, WorkFailed, evaluate, status
from focalis.sweep.analysis import frames
from focalis.sweep.clusters.cluster import Cluster
from focalis.sweep.clusters.local import local_client
from focalis.sweep.clusters.pool import Pool
from focalis.sweep.runs.results import load_results
from focalis.sweep.runs.running import run
from focalis.sweep.search import journal_file
from focalis.sweep.search.driver import run_search
from focalis.sweep.search.journal import JOURNAL, check_search, read_trials, search_status
from helpers import make_study

SWEEP = {"f_over_d": [0.6, 0.9, 1.2], "spacing_wl": [0.7, 1.2]}
REQUIRE = {"n_elements": {"max": 90}}


def quick(sweep=None, **keys):
    return make_study(**QUICK, sweep=sweep, optimize={"search": SEARCH, "trials": 20, **keys})


def by_function(study, folder, client, function, **options):
    with Pool(lambda: Cluster(client), function) as pool:
        return run_search(study, folder, pool, progress=False, **options)


@pytest.fixture(scope="module")
def client():
    with local_client(1) as client:
        yield client


@pytest.fixture(scope="module")
def finished(client, tmp_path_factory):
    folder = tmp_path_factory.mktemp("search")
    return run(quick(SWEEP, require=REQUIRE), folder, client, progress=False)


@pytest.fixture
def copy(finished, tmp_path):
    return shutil.copytree(finished.folder, tmp_path / "copy")


def test_the_tables_hold_every_trial_and_the_feasible_front(finished):
    trials, front = (pd.read_csv(finished.folder / f"{name}.csv") for name in ("trials", "pareto"))
    assert trials.trial.tolist() == list(range(20))
    assert not trials.duplicated(list(SEARCH)).any()
    assert trials.feasible.tolist() == (trials.n_elements <= 90).tolist()
    assert set(trials.reason[~trials.feasible]) == {"needs n_elements <= 90"}
    good = trials[trials.feasible]
    gains = good[["eta_min", "zeta"]].assign(area=-good.array_area_wl2)
    beaten = [
        ((gains >= row).all(axis=1) & (gains > row).any(axis=1)).any() for row in gains.values
    ]
    assert sorted(front.trial) == good.trial[~pd.Series(beaten, good.index)].tolist()


def test_any_row_turns_back_into_its_design(finished):
    from_file = pd.read_csv(finished.folder / "pareto.csv").iloc[-1]
    for row in (finished.recommended.iloc[0], finished.sweep.iloc[3], from_file):
        assert evaluate(finished.study_of(row)).eta_min == pytest.approx(row.eta_min, abs=1e-9)
    with pytest.raises(InputError, match="lacks some of spacing_wl"):
        finished.study_of(from_file.drop("spacing_wl"))


def test_the_recommended_designs_are_the_knee_and_the_ends(finished):
    rows = finished.recommended
    assert rows.why.iloc[0].startswith("knee")
    assert rows[rows.why.str.contains("highest zeta")].zeta.item() == finished.pareto.zeta.max()
    assert finished.shortfall is None


def test_optuna_itself_reads_the_journal(finished):
    backend = optuna.storages.journal.JournalFileBackend(str(finished.folder / JOURNAL))
    study = optuna.load_study(study_name=None, storage=optuna.storages.JournalStorage(backend))
    assert study.metric_names == list(finished.objectives)
    assert {trial.number for trial in study.best_trials} == set(finished.pareto.trial)


def test_swept_designs_are_not_evaluated_again(finished, copy, client):
    def refuse(values):
        raise RuntimeError("evaluated again")

    (copy / JOURNAL).unlink()
    study = quick(SWEEP, search=SWEEP, require=REQUIRE)
    ending = by_function(study, copy, client, refuse, sweep=finished.dataset)
    trials = load_results(copy).trials.sort_values(list(SWEEP))
    assert "every design" in ending
    assert set(trials.origin) == {"sweep"}
    assert trials.eta_min.tolist() == finished.sweep.eta_min.tolist()


def test_a_sweep_of_another_dish_only_suggests_starts(client, tmp_path):
    study = quick({**SWEEP, "diameter_wl": [40]}, trials=4, objectives=["zeta"])
    results = run(study, tmp_path, client, progress=False)
    swept, first = results.sweep.loc[results.sweep.zeta.idxmax()], results.trials.iloc[0]
    assert first[list(SWEEP)].tolist() == swept[list(SWEEP)].tolist()
    assert first.origin == "start"
    assert first.n_beams > swept.n_beams


def test_a_case_reuses_the_sweep_only_if_it_is_the_same_design(client, tmp_path):
    sweep = {"f_over_d": [0.8, 1.0]}
    cases = {"own": {"set": {"cluster_size": 16}}, "other": {"set": {"cluster_size": 7}}}
    trials = run(quick(sweep, search=sweep, cases=cases), tmp_path, client, progress=False).trials
    assert (trials.origin == "sweep").tolist() == (trials.case == "own").tolist()
    assert trials.eta_min.nunique() == 4


@pytest.mark.parametrize("torn", [b'{"op_code":4,"wor', b"\0\0\0\n"])
def test_more_trials_extend_a_journal_that_a_kill_left_torn(finished, copy, client, torn):
    with (copy / JOURNAL).open("ab") as stream:
        stream.write(torn)
    (copy / f"{JOURNAL}.lock").symlink_to(copy / JOURNAL)
    longer = quick(SWEEP, require=REQUIRE, trials=26)
    assert search_status(longer, copy)["pending"] == 6
    trials = run(longer, copy, client, progress=False).trials
    assert len(trials.drop_duplicates(list(SEARCH))) == len(trials) == 26
    assert trials.head(20).equals(finished.trials)


def test_other_ranges_keep_the_old_trials(finished, copy, client):
    moved = {"f_over_d": [1.3, 1.4], "spacing_wl": {"low": 1, "high": 1.1}}
    study = quick(SWEEP, require=REQUIRE, search=moved, trials=24)
    trials = run(study, copy, client, progress=False).trials
    assert trials.head(20).equals(finished.trials)
    assert trials.f_over_d[20:].isin([1.3, 1.4]).tolist() == [True] * 4


@pytest.mark.parametrize(
    "change", [{"objectives": ["tau"]}, {"require": {}}, {"search": {"f_over_d": [1]}}]
)
def test_other_goals_are_refused_by_name(copy, client, change):
    before = (copy / JOURNAL).read_bytes()
    with pytest.raises(InputError, match=f"{next(iter(change))} was .* and is now"):
        run(quick(SWEEP, **{"require": REQUIRE, **change}), copy, client, progress=False)
    assert (copy / JOURNAL).read_bytes() == before


def test_failed_trials_count_and_are_tried_again_only_on_request(client, tmp_path):
    def sound(values):
        return {"tau": values["spacing_wl"]}

    def flaky(values):
        return sound(values) if values["f_over_d"] < 1 else 1 / 0

    study = quick(objectives=["tau"])
    by_function(study, tmp_path, client, flaky)
    before = read_trials(tmp_path)
    by_function(study, tmp_path, client, sound)
    assert read_trials(tmp_path) == before
    assert search_status(study, tmp_path)["failed"] > 0
    assert any("ZeroDivisionError" in trial.reason for trial in before.values())

    by_function(study, tmp_path, client, sound, retry_failed=True)
    counts = {"planned": 20, "done": 20, "feasible": 20, "failed": 0, "pending": 0}
    assert search_status(study, tmp_path) == counts
    tried = [trial.proposal for trial in read_trials(tmp_path).values()]
    assert all(trial.proposal in tried for trial in before.values())


def test_a_search_whose_first_trials_all_fail_stops(client, tmp_path):
    with pytest.raises(WorkFailed, match="ZeroDivisionError"):
        by_function(quick(trials=300), tmp_path, client, lambda values: 1 / 0)
    assert len(read_trials(tmp_path)) < 20


def test_time_ends_a_search_with_no_count(client, tmp_path):
    study = quick(trials=None, time_limit_s=0.3, objectives=["tau"])
    assert "time limit" in by_function(study, tmp_path, client, lambda values: {"tau": 1.0})
    assert search_status(study, tmp_path)["planned"] is None


def test_designs_that_lack_an_objective_are_not_feasible(client, tmp_path):
    study = quick(trials=3, objectives=["tau"])
    by_function(study, tmp_path, client, lambda values: {"tau": float("nan")})
    assert pd.read_csv(tmp_path / "pareto.csv").empty
    assert set(pd.read_csv(tmp_path / "trials.csv").reason) == {"tau does not apply to this design"}


def test_each_case_has_its_own_trials_front_and_shortfall(client, tmp_path):
    cases = {
        "=seven": {"set": {"cluster_size": 7}},
        "nine": {"set": {"cluster_size": 9}},
        "hopeless": {"set": {"cluster_size": 9}, "require": {"eta_min": {"min": 0.99}}},
    }
    study = quick(trials=5, cases=cases, objectives=["n_elements"])
    results = run(study, tmp_path, client, progress=False)
    assert results.trials.groupby("case").size().to_dict() == dict.fromkeys(cases, 5)
    assert results.recommended.set_index("case").cluster_size.to_dict() == {"=seven": 7, "nine": 9}
    assert results.shortfall.startswith("Case hopeless: No design meets")
    assert "'=seven" in set(pd.read_csv(tmp_path / "trials.csv").case)


def test_a_sweep_alone_has_recommended_designs(client, tmp_path):
    results = run(make_study(**QUICK, sweep=SWEEP), tmp_path, client, progress=False)
    assert results.trials.empty
    assert results.recommended.eta_min.max() == results.dataset.eta_min.max()


def test_no_design_is_recommended_for_an_objective_in_which_all_tie(client, tmp_path):
    objectives = ["eta_min", "n_elements", "n_beams"]
    study = make_study(
        **QUICK, optimize={"objectives": objectives, "search": {"cluster_size": [4, 16]}}
    )
    reasons = " ".join(run(study, tmp_path, client, progress=False).recommended.why)
    assert "lowest n_elements" in reasons and "n_beams" not in reasons


def test_a_large_sweep_reads_the_same_in_slabs(finished, monkeypatch):
    whole = finished.sweep
    monkeypatch.setattr(frames, "SLAB_POINTS", 1)
    assert load_results(finished.folder).sweep.equals(whole)


def test_words_and_tables_are_searched_and_set_by_cases_under_their_labels(client, tmp_path):
    def study(elements):
        cases = {word: {"set": {"polarization": word}} for word in ("x", "rhcp")}
        return quick({"element": elements}, search={"element": elements}, cases=cases)

    two = [{"model": "cos", "q": 0.5}, {"model": "cos", "q": 1}]
    run(study(two), tmp_path, client, progress=False)
    results = run(study([{"model": "embedded"}, *two]), tmp_path, client, progress=False)
    trials = pd.read_csv(tmp_path / "trials.csv")
    assert set(trials.element) == {"cos, q=0.5", "cos, q=1", "embedded"} and len(trials) == 6
    assert trials.polarization.tolist() == trials.case.tolist()
    for _, row in trials.iterrows():
        assert evaluate(results.study_of(row)).eta_min == pytest.approx(row.eta_min, abs=1e-9)
    with pytest.raises(InputError, match="no longer holds embedded"):
        search = {"element": two}
        check_search(
            quick(search=search, cases=results.study.document["optimize"]["cases"]), tmp_path
        )


def test_a_journal_is_parsed_once_and_damage_is_still_noticed(copy, monkeypatch):
    trials = read_trials(copy)
    with monkeypatch.context() as patch:
        patch.setattr(journal_file, "json", None)
        assert len(load_results(copy).trials) == status(copy)["trials"]["done"] == len(trials)
    (copy / JOURNAL).write_bytes((copy / JOURNAL).read_bytes().replace(b"sampler", b"samples"))
    with pytest.raises(InputError, match="damaged"):
        read_trials(copy)
