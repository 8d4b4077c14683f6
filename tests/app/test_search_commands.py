"""init, pick and dashboard as users run them, and a search that is killed."""

import http.client
import json
import math
import re
import shutil
import socket
import subprocess
import warnings
from urllib.parse import urlsplit

import psutil
import pytest
from runs import QUICK, SEARCH, listening, running, wait_for

from focalis.app.cli import main
from focalis.common.errors import FocalisWarning
from focalis.studies import evaluate, load_study
from focalis.studies.examples import NAMES, init_example
from focalis.sweep.runs.results import load_results
from focalis.sweep.search.journal import JOURNAL, read_trials
from helpers import FOCALIS, focalis, write_study

TRIALS = 80


@pytest.mark.parametrize("name", NAMES)
def test_each_example_is_listed_and_loads(name, tmp_path, capsys):
    assert main(["init"]) == 0
    assert f"  {name}  " in capsys.readouterr().out
    assert main(["init", name, str(tmp_path / "new")]) == 0
    study = load_study(tmp_path / "new" / "study.toml")
    if study.settings.shaping:  # it has a test of its own
        return
    if (limit := study.settings.limits.c_over_i_db) is not None:
        with warnings.catch_warnings(action="error", category=FocalisWarning):
            payload = evaluate(study)
        assert payload.band_c_over_i_db > limit - 0.03 and payload.eta_mean > 0.5
        return
    # That horn has 10.6 dBi in a cell that could give 11.8, and η falls by as much.
    least = 0.5 * (0.75 if name == "country" else 1)
    assert least < evaluate(study).eta_min < 0.9


def test_the_demo_sweeps_a_thousand_designs_over_all_six_keys(tmp_path):
    study = load_study(init_example("demo", tmp_path))
    assert len(study.axes) == 6
    assert math.prod(map(len, study.axes.values())) >= 1000
    assert study.settings.optimize.trials == 300


def test_init_overwrites_nothing(tmp_path, capsys):
    (tmp_path / "study.toml").write_text("mine")
    assert main(["init", "demo", str(tmp_path)]) == 2
    assert main(["init", "demo", str(tmp_path / "study.toml" / "under")]) == 2
    assert main(["init", "dmeo", str(tmp_path)]) == 2
    assert re.search("exists already.*is a file.*did you mean demo", capsys.readouterr().err, re.S)
    assert [path.read_text() for path in tmp_path.iterdir()] == ["mine"]


@pytest.fixture(scope="module")
def killed(tmp_path_factory):
    """A run that was killed in its search and resumed, and the trials that it had at the kill."""
    folder = tmp_path_factory.mktemp("killed")
    search = {"trials": TRIALS, "search": SEARCH, "require": {"n_elements": {"max": 90}}}
    name = "<script>alert(1)</script>"
    study = write_study(folder, **QUICK, sweep={"cluster_size": [7, 16]}, optimize=search)
    study.write_text(f'name = "{name}"\n{study.read_text()}')
    out = folder / "out"
    with running(study, out, "--workers", 1) as process:
        assert wait_for(lambda: len(read_trials(out)) >= 10, process), process.log.read_text()
    before = read_trials(out)
    resumed = focalis("run", study, "--out", out, "--workers", 1)
    assert resumed.returncode == 0, resumed.stderr
    return load_results(out), before


@pytest.fixture
def results(killed):
    return killed[0]


@pytest.mark.slow
def test_a_killed_search_loses_nothing_and_ends_exact(killed):
    results, before = killed
    assert before.items() <= read_trials(results.folder).items()
    assert len(results.trials.drop_duplicates(list(SEARCH))) == len(results.trials) == TRIALS


def test_a_picked_design_works_wherever_it_is_put(results, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    choices = {
        (): results.recommended.iloc[0],
        ("--trial", "5"): results.trials.loc[5],
        ("--point", "0"): results.sweep.loc[0],
        ("--best", "eta_min"): results.pareto.iloc[0],
    }
    for words, row in choices.items():
        assert main(["pick", str(results.folder), *words, "--out", "made/one.toml"]) == 0
        moved = shutil.move("made", f"moved{''.join(words)}")
        design = evaluate(load_study(f"{moved}/one.toml"))
        assert design.eta_min == pytest.approx(row.eta_min, abs=1e-9)


@pytest.mark.parametrize(
    ("words", "message"),
    [
        (["--trial", "999"], "choose from 0 to 79"),
        (["--best", "etamin"], "did you mean eta_min"),
        (["--case", "a"], "not a case"),
        (["--out", "inputs/arctic.csv"], "exists already"),
        ([], "exists and differs"),
    ],
)
def test_pick_refuses_and_overwrites_nothing(
    results, tmp_path, monkeypatch, capsys, words, message
):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "inputs").mkdir()
    (tmp_path / "inputs" / "arctic.csv").write_text("mine")
    assert main(["pick", str(results.folder), *words]) == 2
    assert message in capsys.readouterr().err
    assert [path.read_text() for path in tmp_path.rglob("*.*")] == ["mine"]


@pytest.fixture(scope="module")
def dashboard(killed, tmp_path_factory):
    """Started before the search has a journal. Gives its address, process and folder."""
    folder = shutil.copytree(killed[0].folder, tmp_path_factory.mktemp("dashboard") / "out")
    journal = (folder / JOURNAL).rename(folder / "later")
    command = [*FOCALIS, "dashboard", str(folder), "--port", "0"]
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as process:
        try:
            url = re.search(r"http://\S+", process.stdout.readline())[0]
            assert fetch(url, "GET", "/api/studies") == (200, {"study_summaries": []})
            journal.rename(folder / JOURNAL)
            yield url, process, folder
        finally:
            process.kill()


def fetch(url, method, path, **headers):
    connection = http.client.HTTPConnection(urlsplit(url).netloc, timeout=60)
    connection.request(method, path, headers=headers)
    with connection.getresponse() as response:
        body = response.read().decode()
    return response.status, json.loads(body) if path.startswith("/api") else body


def test_the_dashboard_names_objectives_and_marks_infeasible_trials(dashboard, results):
    _, detail = fetch(dashboard[0], "GET", "/api/studies/0?after=3")
    assert detail["objective_names"] == ["eta_min", "zeta", "array_area_wl2"]
    marked = [max(trial["constraints"]) > 0 for trial in detail["trials"]]
    assert marked == (~results.trials.feasible[3:]).tolist()
    assert {trial["number"] for trial in detail["best_trials"]} == set(results.pareto.trial)


def test_the_dashboards_download_is_the_table_of_trials(dashboard):
    url, _, folder = dashboard
    lines = (folder / "trials.csv").read_text().splitlines()
    assert fetch(url, "GET", "/csv/0")[1].splitlines() == lines
    assert fetch(url, "GET", "/csv/0?trial_ids=0,1")[1].splitlines() == lines[:3]


def test_the_dashboard_is_local_and_cannot_change_the_run(dashboard):
    url, process, folder = dashboard
    before = (folder / JOURNAL).read_bytes()
    assert listening([psutil.Process(process.pid)]) == {"127.0.0.1"}
    assert fetch(url, "DELETE", "/api/studies/0")[0] == 403
    assert fetch(url, "GET", "/api/studies", Host="elsewhere.invalid")[0] == 403
    assert (folder / JOURNAL).read_bytes() == before


def test_the_dashboard_draws_in_a_browser(dashboard, results, browser):
    url, page, troubles = dashboard[0], browser.new_page(), []
    page.set_default_timeout(120_000)
    page.on("pageerror", troubles.append)
    page.on("dialog", troubles.append)
    page.on("console", lambda line: line.type == "error" and troubles.append(line.text))
    page.goto(f"{url}/studies/0")
    page.wait_for_selector("#graph-pareto-front .point")
    traces = page.evaluate("document.querySelector('#graph-pareto-front').data")
    infeasible = next(trace for trace in traces if trace["marker"]["color"] == "#cccccc")
    assert sorted(infeasible["x"]) == sorted(results.trials.query("~feasible").eta_min)
    assert "eta_min" in page.inner_text("body")
    assert results.study.name in page.inner_text("body")
    assert troubles == []


def test_the_dashboard_refuses_a_port_in_use(results, capsys):
    with socket.create_server(("127.0.0.1", 0)) as taken:
        port = str(taken.getsockname()[1])
        assert main(["dashboard", str(results.folder), "--port", port]) == 2
    assert "choose another with --port" in capsys.readouterr().err
