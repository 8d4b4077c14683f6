"""A damaged run ends as the undisturbed one does, or in an error that names the file."""

import json
import os
import random
import re
import shutil
import threading
import warnings
from pathlib import Path

import optuna
import pytest
import xarray as xr
from distributed import Client, LocalCluster
from runs import stored

from focalis.app.cli import main
from focalis.studies import FocalisWarning, InputError, Study, load_results, load_study, run, status
from focalis.sweep import grid as grids
from focalis.sweep.runs import sweeping
from focalis.sweep.search.journal import JOURNAL, read_trials
from focalis.sweep.store.metadata import SPARES
from helpers import ROOT, slow_unless

FIXTURES = ROOT / "tests" / "fixtures"
STUDY = load_study(FIXTURES / "format-1.toml")
HARMLESS = re.compile(r"trials.csv|pareto.csv|study.toml|run.lock|metadata.gz|spare.gz")
"""No result is read from these."""

pytestmark = pytest.mark.filterwarnings("ignore:.*was begun with")


def changed(**tables):
    return Study.from_dict({**STUDY.document, "name": STUDY.name, **tables}, FIXTURES)


WIDER = changed(reflector={**STUDY.document["reflector"], "diameter_wl": 44})


@pytest.fixture(scope="module")
def client():
    options = {"host": "127.0.0.1", "protocol": "tcp://", "dashboard_address": None}
    with (
        LocalCluster(n_workers=1, threads_per_worker=1, processes=False, **options) as cluster,
        Client(cluster, set_as_default=False) as client,
    ):
        yield client


def files(folder):
    return {p.relative_to(folder): p.read_bytes() for p in sorted(folder.rglob("*")) if p.is_file()}


def copying_at_each_step(patch, live, copies):
    """Copy the folder before each rename, which gives every state that a kill can leave."""
    replace, rename, made = os.replace, os.rename, []

    def watched(step):
        def copy_first(source, target):
            with one_at_a_time:
                if Path(target).is_relative_to(live):
                    ignore = shutil.ignore_patterns("*.partial")
                    made.append(shutil.copytree(live, copies / str(len(made)), ignore=ignore))
                step(source, target)

        return copy_first

    one_at_a_time = threading.Lock()
    patch.setattr(os, "replace", watched(replace))
    patch.setattr(os, "rename", watched(rename))
    return made


@pytest.fixture(scope="module")
def runs(client, tmp_path_factory):
    """A finished run in two chunks; it at each earlier moment, and a run of another dish."""
    home = tmp_path_factory.mktemp("runs")
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(grids, "CHUNK_POINTS", 2)
        run(WIDER, home / "other", client, progress=False)
        moments = copying_at_each_step(patch, home / "whole", home)
        run(STUDY, home / "whole", client, progress=False)
    return home / "whole", moments, home / "other"


@pytest.fixture
def out(runs, tmp_path):
    return shutil.copytree(runs[0], tmp_path / "out")


@pytest.fixture
def old(tmp_path):
    return shutil.copytree(FIXTURES / "format-1", tmp_path / "old")


def said_by_run(folder, client, study=STUDY):
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", FocalisWarning)
        warnings.filterwarnings("ignore", ".*fill no regular lattice")  # true of the study itself
        run(study, folder, client, progress=False)
    return " ".join(str(warning.message) for warning in caught)


def assert_same(folder, whole):
    xr.testing.assert_equal(stored(folder), stored(whole))
    assert read_trials(folder) == read_trials(whole)


def damage(rng, path, folder, moments, other):
    """Spoil `path` in one way. Gives the way's name."""
    data, name = path.read_bytes(), path.relative_to(folder)
    place, lines = rng.randrange(max(len(data), 1)), data.splitlines(keepends=True) or [b""]
    line = rng.randrange(len(lines))
    digit = rng.choice([found.start() for found in re.finditer(rb"\d", data)] or [place])
    kin = [p for p in folder.rglob(f"{path.name[:2]}*") if p.is_file() and p.read_bytes() != data]
    earlier = [p / name for p in moments if (p / name).exists() and (p / name).read_bytes() != data]

    def flipped(at, bit):
        return data[:at] + bytes(byte ^ 1 << bit for byte in data[at : at + 1]) + data[at + 1 :]

    ways = {
        "deleted": None,
        "cut": data[:place],
        "bit flipped": flipped(place, rng.randrange(8)),
        "digit changed": flipped(digit, 0),
        "zeroed": data[:place] + bytes(len(data) - place),
        "line deleted": b"".join(lines[:line] + lines[line + 1 :]),
        "line doubled": b"".join(lines[: line + 1] + lines[line:]),
        "misplaced": rng.choice(sorted(kin) or [path]).read_bytes(),
        "from an earlier moment": rng.choice(earlier or [path]).read_bytes(),
        "from another run": (other / name).read_bytes(),
    }
    way = rng.choice([way for way, spoiled in ways.items() if spoiled != data])
    path.unlink() if way == "deleted" else path.write_bytes(ways[way])
    return way


@pytest.fixture(scope="module")
def undisturbed(runs):
    return files(runs[0]), stored(runs[0]), read_trials(runs[0])


SEEDS = range(int(os.environ.get("FOCALIS_DAMAGES", "200")))


@pytest.mark.parametrize("seed", slow_unless(lambda seed: seed % 13 == 0, SEEDS))
def test_random_damage_is_named_and_mended(runs, undisturbed, client, out, seed):
    """Every file in turn, with more turns for those of which there is only one."""
    intact, sweep, trials = undisturbed
    names = [*intact, *map(Path, [JOURNAL] * 12 + ["run.json", "sweep.zarr/zarr.json"] * 4)]
    name = names[seed % len(names)]
    way = damage(random.Random(seed), out / name, out, *runs[1:])
    try:
        results, noticed = load_results(out), False
        assert results.dataset.equals(sweep) and read_trials(out) == trials, (name, way)
    except InputError as error:
        noticed = True
        assert str(out / name) in str(error) and not HARMLESS.search(name.name), way
    try:
        said = said_by_run(out, client)
    except InputError as error:
        assert str(name) in str(error) and way == "from another run", way
        return
    assert str(name) in said or not noticed, (name, way)
    after = files(out)
    differing = {one for one in intact if after.get(one) != intact[one]}
    if not noticed:  # a change of layout leaves a file's meaning as it was, and may stay
        differing -= {name, *map(Path("sweep.zarr").joinpath, SPARES)}
    assert not differing, (name, way)


@pytest.mark.slow
def test_a_kill_at_any_moment_leaves_nothing_that_looks_damaged(runs):
    whole, moments, _ = runs
    begun = [status(folder)["done"] for folder in moments if (folder / "run.json").exists()]
    assert begun == sorted(begun) and {0, status(whole)["done"]} <= set(begun)


@pytest.mark.parametrize("also", ["sweep.zarr", JOURNAL, "run.lock"])
def test_results_without_their_record_never_pass_for_another_studys(out, client, also):
    (out / "run.json").unlink()
    shutil.rmtree(out / also) if also == "sweep.zarr" else (out / also).unlink()
    with pytest.raises(InputError, match=r"diameter_wl was 40.0, and is now 44"):
        run(WIDER, out, client)


@pytest.mark.parametrize("command", ["status", "report", "pick"])
def test_each_command_names_a_damaged_file(out, command, capsys):
    (chunk := out / "sweep.zarr" / "eta_min" / "c.0").write_bytes(b"cut")
    assert main([command, str(out)]) == 2
    assert f"{chunk} is damaged" in capsys.readouterr().err


def test_plain_xarray_notices_a_flipped_bit(out):
    data = bytearray((chunk := out / "sweep.zarr" / "eta_min" / "c.0").read_bytes())
    data[-6] ^= 1
    chunk.write_bytes(data)
    with pytest.raises(ValueError, match="checksum"):
        stored(out)


def test_without_the_spare_a_new_trial_replaces_a_damaged_one(out, client):
    before, lines = read_trials(out), (out / JOURNAL).read_bytes().splitlines(keepends=True)
    (out / JOURNAL).write_bytes(b"".join([*lines[:-2], lines[-1]]))
    (out / f"{JOURNAL}.spare.gz").unlink()
    assert "has lost lines" in said_by_run(out, client)
    after = read_trials(out)
    assert len(after) == 3 and [after[0], after[1]] == [before[0], before[2]]


def test_a_deleted_journal_and_a_changed_study_begin_a_new_search(out, client):
    (out / JOURNAL).unlink()
    study = changed(optimize={**STUDY.document["optimize"], "objectives": ["tau"], "trials": 2})
    assert said_by_run(out, client, study) == "" and len(read_trials(out)) == 2


def plain_optuna(folder):
    backend = optuna.storages.journal.JournalFileBackend(str(folder / JOURNAL))
    return optuna.load_study(study_name=None, storage=optuna.storages.JournalStorage(backend))


def test_what_optunas_own_tools_add_is_no_damage(out, client):
    plain_optuna(out).set_user_attr("note", "mine")
    plain_optuna(out).ask()
    study = changed(optimize={**STUDY.document["optimize"], "trials": 4})
    assert said_by_run(out, client, study) == ""
    assert list(read_trials(out)) == [0, 1, 2, 4]
    assert plain_optuna(out).trials[4].params == read_trials(out)[4].proposal.values


def test_reading_format_1_changes_nothing(old):
    before, results = files(old), load_results(old)
    assert (len(results.sweep), len(results.trials), status(old)["done"]) == (3, 3, 2)
    assert files(old) == before


@pytest.mark.slow
def test_no_kill_spoils_the_migration_of_format_1(old, client, tmp_path, monkeypatch):
    with monkeypatch.context() as patch:
        moments = copying_at_each_step(patch, old, tmp_path)
        run(STUDY, old, client, progress=False)
    # Most steps only fill the new store, which counts for nothing until it takes its place.
    filling = [
        m for m in moments if (m / "sweep.zarr.new").exists() and (m / "sweep.zarr").exists()
    ]
    assert len(moments) - len(filling) >= 4
    for folder in [old, *(m for m in moments if m not in filling[1:-1])]:
        assert status(folder) == status(FIXTURES / "format-1")
        assert not re.search("damaged|missing", said_by_run(folder, client))
        assert_same(folder, FIXTURES / "format-1")
        record = json.loads((folder / "run.json").read_text())
        versions = {
            stored(folder).format_version,
            plain_optuna(folder).user_attrs["format_version"],
        }
        assert versions == {record["format_version"]} == {2}


@pytest.mark.parametrize(
    ("name", "kept"), [("eta_min/c.0", None), ("reason/c.0", None), ("tau/c.0", 9)]
)
def test_format_1_solves_a_lost_or_cut_chunk_again(old, client, name, kept):
    path = old / "sweep.zarr" / name
    path.write_bytes(path.read_bytes()[:kept]) if kept else path.unlink()
    with pytest.raises(InputError, match=name):
        status(old)
    assert name in said_by_run(old, client)
    figures = [stored(f).drop_vars("reason") for f in (old, FIXTURES / "format-1")]
    xr.testing.assert_allclose(figures[0][list(figures[1])], figures[1], rtol=1e-3)


@pytest.mark.parametrize("name", ["sweep.zarr/cluster_size/c/0", "run.json"])
def test_format_1_names_what_it_cannot_restore(old, client, name):
    (old / name).unlink()
    for action in (lambda: status(old), lambda: run(STUDY, old, client)):
        with pytest.raises(InputError, match=f"{name} is missing"):
            action()


@pytest.mark.parametrize("line", [0, 2])
def test_format_1_names_a_journal_without_its_first_lines(old, line):
    lines = (old / JOURNAL).read_bytes().splitlines(keepends=True)
    (old / JOURNAL).write_bytes(b"".join(lines[:line] + lines[line + 1 :]))
    with pytest.raises(InputError, match=f"{JOURNAL} is damaged"):
        load_results(old)


def test_a_wrong_figure_of_format_1_is_not_called_verified(old, capsys):
    journal = old / JOURNAL
    journal.write_text(journal.read_text().replace("0.50997043", "0.88997043"))
    assert main(["run", str(old / "study.toml"), "--out", str(old)]) == 0
    printed = capsys.readouterr()
    assert " NO" in printed.out and "eta_min is stored as 0.88997, but is 0.5" in printed.err


def test_a_store_with_fewer_band_figures_opens_and_resumes(client, tmp_path, monkeypatch):
    tables = {"band": {"fraction": 0.05}}
    study = changed(**tables)
    lacking = [name for name in study.figure_names if name.startswith("band_")][-1]
    with monkeypatch.context() as patch:
        fewer = [name for name in study.figure_names if name != lacking]
        patch.setattr(sweeping, "_figures_to_store", lambda *_: fewer)
        run(study, tmp_path, client, progress=False)
    before = files(tmp_path / "sweep.zarr")
    assert len(run(study, tmp_path, client, progress=False).sweep) == 3
    assert main(["report", str(tmp_path)]) == 0 and files(tmp_path / "sweep.zarr") == before
    asked = run(changed(**tables, output={"figures": [lacking]}), tmp_path, client, progress=False)
    assert asked.sweep[lacking].count() == 2
