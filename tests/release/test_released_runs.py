"""The runs that release b022c30 stored open whole, and resume without solving anything again."""

import json
import shutil
import sys
from pathlib import Path

import pandas as pd
import pytest
from release import snapshot, stored

from focalis.app.report import write_report
from focalis.studies import FocalisWarning, InputError, load_results, run, status

PINNED = json.loads((Path(__file__).parent / "b022c30.json").read_text(encoding="utf-8"))["runs"]
RECORD = json.loads((snapshot.RUNS / "function" / "run.json").read_text(encoding="utf-8"))
FINGERPRINT = RECORD["study"]["function"]["fingerprint"]
SAME_BYTECODE = RECORD["versions"][0]["python"].startswith("{}.{}.".format(*sys.version_info))


def study_of(name, **changes):
    if name == "function" and not SAME_BYTECODE:
        changes["version"] = FINGERPRINT  # as the refusal tells a user to
    return stored.STUDIES[name](**changes)


@pytest.fixture
def folder(name, tmp_path):
    return shutil.copytree(snapshot.RUNS / name, tmp_path / name)


@pytest.mark.parametrize("name", PINNED)
def test_a_run_opens_with_the_same_values(name, folder):
    now = snapshot.stored_run(folder)
    for part, released in PINNED[name].items():
        assert {key: now[part].get(key) for key in released} == released, part


@pytest.mark.filterwarnings("ignore:cable_wl cannot be computed")
@pytest.mark.parametrize("name", ["antenna"])
def test_an_antennas_run_is_reported_and_its_designs_are_solved_again(folder):
    results = load_results(folder)
    for row in (results.sweep.iloc[2], results.trials.iloc[0]):
        design = results.performance_of(row)
        assert design.eta_min == pytest.approx(row["eta_min"], rel=1e-4)
        assert design.mass_kg == row["mass_kg"]
    page = write_report(folder).read_text(encoding="utf-8")
    assert f"{results.recommended['eta_min'].iloc[0]:.4g}" in page and "cable_wl" in page


@pytest.mark.filterwarnings("ignore::focalis.studies.FocalisWarning")
@pytest.mark.parametrize(("name", "point"), [("antenna", 45), ("function", 4.0)])
def test_a_run_resumes_and_solves_only_what_is_new(name, point, folder, client, capsys):
    before = load_results(snapshot.RUNS / name)
    with pytest.warns(FocalisWarning, match=r"was begun with .*focalis 0\.1\.0"):
        run(study_of(name), folder, client, progress=False)
    assert capsys.readouterr().out.count("solved") == 0
    assert PINNED[name]["status"].items() <= status(folder).items()

    larger = study_of(name, more_points=[point], trials=stored.TRIALS + 1)
    after = run(larger, folder, client, progress=False)
    new_trials = int(after.trials["origin"].iloc[-1] != "sweep")  # A swept design is not solved.
    assert capsys.readouterr().out.count("solved") == 2 + new_trials
    assert (status(folder)["done"], len(after.trials)) == (4, stored.TRIALS + 1)
    kept = after.dataset.sel(dict(before.dataset.coords))
    assert all(kept[figure].equals(before.dataset[figure]) for figure in before.dataset)
    pd.testing.assert_frame_equal(after.trials[before.trials.columns][:-1], before.trials)


@pytest.mark.filterwarnings("ignore::focalis.studies.FocalisWarning")
@pytest.mark.parametrize("name", ["function"])
def test_another_fingerprint_is_refused_with_the_version_that_resumes(folder, client, capsys):
    """Another Python compiles the same function to other bytecode, and so meets this refusal."""
    other = stored.function(version="other" if SAME_BYTECODE else None)
    with pytest.raises(InputError, match=f"version='{FINGERPRINT}'"):
        run(other, folder, client, progress=False)
    run(stored.function(version=FINGERPRINT), folder, client, progress=False)
    assert capsys.readouterr().out.count("solved") == 0
