"""A run's folder: what it holds, how it resumes and grows, and what it refuses."""

import json
import os
import shutil
import subprocess
import sys
import tomllib
import warnings

import numpy as np
import pytest
import xarray as xr
from runs import QUICK, SEARCH, stored

from focalis import __version__
from focalis.studies import FocalisWarning, InputError, evaluate, load_study
from focalis.studies.evaluation import Measure
from focalis.sweep.runs.folder import saved_study
from focalis.sweep.runs.lock import locked
from focalis.sweep.runs.running import run
from focalis.sweep.runs.status import status
from focalis.sweep.store.checksums import with_checksum
from helpers import EXAMPLES, ROOT, make_study, write_study

SWEEP = {"cluster_size": [7, 9], "f_over_d": [0.7, 0.9]}
PHI = np.radians(np.arange(0, 360, 30))
FORMAT_1 = ROOT / "tests" / "fixtures" / "format-1"


@pytest.fixture
def go(client, tmp_path, monkeypatch):
    """Runs a changed study into one folder, and gives the designs that were evaluated."""
    evaluated, measure = [], Measure.__call__
    monkeypatch.setattr(Measure, "__call__", lambda m, p: evaluated.append(p) or measure(m, p))

    def go(retry_failed=False, **changes):
        evaluated.clear()
        study = write_study(tmp_path, **{**QUICK, "sweep": SWEEP, **changes})
        run(study, tmp_path / "out", client, retry_failed=retry_failed, progress=False)
        return evaluated

    return go


@pytest.fixture
def out(tmp_path):
    return tmp_path / "out"


def test_the_store_holds_each_designs_figures_and_its_provenance(go, out, client):
    go()
    data, study = stored(out), saved_study(out)
    expected = evaluate(study, cluster_size=9, f_over_d=0.7).to_dict()
    point = data.sel(cluster_size=9, f_over_d=0.7)
    for name in study.figure_names:
        value = np.nan if expected[name] is None else expected[name]
        assert point[name].item() == pytest.approx(value, rel=1e-6, nan_ok=True), name
    assert data.eta_min.dims == tuple(SWEEP) and data.gain_min_dbi.units == "dBi"
    assert data.format_version == 2 and tomllib.loads(data.study)["sweep"] == SWEEP
    assert json.loads(data.input_sha256) == {"arctic.csv": study.files.read("arctic.csv").sha256}
    assert json.loads(data.versions)[0]["numpy"] == np.__version__
    assert client.status == "running"


def test_only_new_points_are_evaluated(go, out):
    assert len(go()) == 4
    before = stored(out)
    assert go() == []
    assert (
        go(name="renamed", cluster={"size": 3}, array={"polarization": None, "tilt_deg": None})
        == []
    )
    assert len(go(sweep={"f_over_d": [0.6, 0.7, 0.8, 0.9], "cluster_size": [9, 7]})) == 4
    wider = {"f_over_d": [0.6, 0.7, 0.8, 0.9], "cluster_size": [9, 7], "spacing_wl": [0.8, 1.0]}
    assert {point["spacing_wl"] for point in go(sweep=wider)} == {1.0}
    after = stored(out).sel(spacing_wl=0.8, drop=True).sel(before.coords)
    xr.testing.assert_equal(after.transpose(*SWEEP), before)


def test_impossible_points_are_recorded_and_can_be_retried(go, out):
    options = {"array": {"positions_wl": [[0, 0], [1, 0]]}, "cluster": {"size": 1}}
    go(sweep={"cluster_size": [*range(30, 0, -1)]}, **options)
    counts = status(out)
    assert [counts[key] for key in ("done", "failed", "impossible", "pending")] == [2, 28, 28, 0]
    point = stored(out).sel(cluster_size=3)
    assert "only 2 elements" in point.reason.item() and np.isnan(point.eta_min)
    assert len(go(True, sweep={"cluster_size": [*range(30, 0, -1)]}, **options)) == 28


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"reflector": {**QUICK["reflector"], "diameter_wl": 51}}, "diameter_wl was 50.0.*51"),
        ({"coverage": {"beam_spacing_deg": 1}}, r"\[coverage\] beam_spacing_deg was not set"),
        ({"array": {"element": {"model": "cos", "q": 2}}}, r"\[array\] element"),
        ({"sweep": {**SWEEP, "f_over_d": [0.7, 1.0]}}, "f_over_d no longer holds 0.9"),
        ({"sweep": {**SWEEP, "tilt_deg": [30]}}, "tilt_deg was not swept"),
    ],
)
def test_a_change_to_stored_numbers_is_refused_and_named(go, out, changes, message):
    go()
    before = {path: path.read_bytes() for path in out.rglob("*") if path.is_file()}
    with pytest.raises(InputError, match=message):
        go(**changes)
    assert {path: path.read_bytes() for path in out.rglob("*") if path.is_file()} == before


def test_an_input_counts_by_its_contents(go, tmp_path):
    go()
    other = shutil.copy(EXAMPLES / "arctic.csv", tmp_path / "other.csv")
    assert go(coverage={"outline": "other.csv"}) == []
    other.write_text("".join(other.read_text().splitlines(keepends=True)[:-1]))
    with pytest.raises(InputError, match=r"contents of other\.csv have changed"):
        go(coverage={"outline": "other.csv"})


def test_a_store_with_no_numbers_gives_way_to_a_mended_study(go, out):
    go(array={"positions_wl": [[0, 0]]}, cluster={"size": 1})
    assert status(out)["done"] == 0
    assert len(go()) == 4 == status(out)["done"]


def test_a_search_alone_extends_and_guards_its_trials(go, out):
    def search(trials, **changes):
        return go(sweep={}, optimize={"trials": trials, "search": SEARCH}, **changes)

    assert len(search(5)) == 5 and len(search(8)) == 3
    counts = status(out)
    assert (counts["total"], counts["trials"]["done"]) == (0, 8)
    with pytest.raises(InputError, match=r"\[cluster\] size was 16"):
        search(9, cluster={"size": 9})


def test_a_study_with_neither_sweep_nor_search_is_one_design(go, out):
    assert go(sweep={}) == [{}]
    assert stored(out).eta_min.item() == pytest.approx(evaluate(saved_study(out)).eta_min)
    assert len(go(sweep={}, optimize={"trials": 3, "search": SEARCH})) == 3


@pytest.mark.parametrize("outline", ["../arctic.csv", str(EXAMPLES / "arctic.csv")])
def test_a_moved_folder_needs_nothing_outside_it(client, tmp_path, outline):
    (home := tmp_path / "a" / "b").mkdir(parents=True)
    shutil.copy(EXAMPLES / "arctic.csv", home.parent)
    study = write_study(home, "polar.toml", **QUICK, coverage={"outline": outline}, sweep=SWEEP)
    run(study, home / "out", client, progress=False)
    moved = (home / "out").rename(tmp_path / "moved")
    shutil.rmtree(home.parent)

    copy = load_study(moved / "study.toml")
    assert copy.name == saved_study(moved).name == "polar"
    assert copy.settings.coverage.outline == "inputs/arctic.csv"
    assert len(run(copy, moved, client, progress=False).recommended)


def test_files_that_another_file_lists_are_copied_and_guarded(client, tmp_path, out):
    (folder := tmp_path / "hfss" / "fields").mkdir(parents=True)

    def write_pattern(volts):
        rows = [f"{volts * np.cos(phi)} 0 {-volts * np.sin(phi)} 0" for phi in PHI] * 10
        (folder / "e.ffd").write_text("\n".join(["0 90 10", "0 330 12", *rows]))

    write_pattern(5)
    (folder.parent / "list.txt").write_text("Source Name  File Name  X  Y  Z\nA p fields/e 0 0 0")
    array = {"element": {"file": "hfss/list.txt"}}
    study = write_study(tmp_path, frequency_ghz=20, array=array, cluster={"size": 1})
    with warnings.catch_warnings(action="ignore"):
        run(study, out, client, progress=False)
        assert "inputs/hfss/fields/e.ffd" in load_study(out / "study.toml").files.loaded
        write_pattern(4)
        with pytest.raises(InputError, match=r"contents of hfss/fields/e\.ffd have changed"):
            run(study, out, client)


def test_a_folder_in_use_is_refused(go, out):
    go()
    with locked(out):
        assert status(out)["running"]
        with pytest.raises(InputError, match=f"in use.*process {os.getpid()}"):
            go()
    assert not status(out)["running"]


def test_other_peoples_files_are_left_alone(go, out):
    out.write_text("mine")
    with pytest.raises(InputError, match="not a folder"):
        go()
    out.unlink()
    out.mkdir()
    (out / "study.toml").write_text("mine")
    with pytest.raises(InputError, match="not a run's folder"):
        go()
    assert [path.read_text() for path in out.iterdir()] == ["mine"]


@pytest.mark.parametrize("file", ["run.json", "sweep.zarr/zarr.json"])
def test_a_newer_format_is_refused(go, out, file):
    go()
    path = out / file
    path.write_text(path.read_text().replace('"format_version": 2', '"format_version": 3'))
    for action in (go, lambda: status(out)):
        with pytest.raises(InputError, match=r"format 3.*upgrade focalis"):
            action()


def edit_record(out, old, new):
    path = out / "run.json"
    path.write_text(json.dumps(with_checksum(json.loads(path.read_text().replace(old, new)))))


def test_other_library_versions_are_noted(go, out):
    go()
    edit_record(out, f'"numpy": "{np.__version__}"', '"numpy": "1.0"')
    with pytest.warns(FocalisWarning, match="numpy 1.0"):
        go()
    assert [entry["numpy"] for entry in json.loads(stored(out).versions)] == ["1.0", np.__version__]


@pytest.mark.filterwarnings("error:.*was begun with")
def test_a_library_that_only_one_version_records_is_no_change(go, out):
    go()
    edit_record(out, '"numpy":', '"another":')
    assert go() == []


@pytest.mark.filterwarnings("ignore:.*was begun with")
def test_a_folder_of_format_1_reads_and_extends(client, out):
    shutil.copytree(FORMAT_1, out)
    before, counts = stored(out), status(out)
    assert [counts["done"], counts["failed"], counts["trials"]["done"]] == [2, 1, 3]
    assert before.eta_min[0] == pytest.approx(
        evaluate(saved_study(out), cluster_size=1).eta_min, abs=0.003
    )

    study = out / "study.toml"
    text = study.read_text().replace("trials = 3", "trials = 4")
    study.write_text(text.replace("cluster_size = [", "cluster_size = [3,"))
    results = run(study, out, client, progress=False)
    assert status(out)["done"] == 3 and len(results.trials) == 4
    xr.testing.assert_equal(stored(out)[list(before)].sel(before.coords), before)


@pytest.mark.slow
def test_a_plain_script_needs_no_guard_and_keeps_its_environment(tmp_path):
    write_study(tmp_path, **QUICK, sweep=SWEEP)
    (tmp_path / "script.py").write_text(
        "import os\n"
        "from focalis.studies import run\n"
        "before = dict(os.environ)\n"
        "print(len(run('study.toml', 'out', workers=1).sweep), before == dict(os.environ))\n"
    )
    printed = subprocess.check_output([sys.executable, "script.py"], cwd=tmp_path, timeout=240)
    assert printed.split() == [b"4", b"True"]


@pytest.mark.slow
def test_a_run_that_holds_the_first_releases_contour_band_figures_says_so(tmp_path, client):
    keys = {"band": {"fraction": 0.05}, "limits": {"applies_to": "contour"}}
    study = make_study(reflector={"diameter_wl": 20, "clearance_over_d": 0.5}, **keys)
    run(study, tmp_path / "out", client)
    edit_record(tmp_path / "out", f'"focalis": "{__version__}"', '"focalis": "0.1.0"')
    for _ in range(2):
        with pytest.warns(FocalisWarning, match="wrong values of contour_band_gain_min_dbi"):
            run(study, tmp_path / "out", client)
