"""The grid's order, and a store that keeps its numbers through growth and kills."""

import itertools
import json
import shutil
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy as np
import pytest
import xarray as xr

from focalis.common.errors import InputError
from focalis.sweep import grid as grids
from focalis.sweep.grid import Grid
from focalis.sweep.outcomes import Outcome, State
from focalis.sweep.store.layout import prepare_store
from focalis.sweep.store.store import Store

LABELS = {"y": {"units": "m"}}
OLD = Grid({"a": (1.0, 2.0, 3.0), "b": (10, 20)})
NEW = Grid({"b": (20, 15, 10), "c": (0.5, 0.0), "a": (0.0, 3.0, 1.0, 2.0)})


@pytest.fixture(autouse=True)
def small_chunks(monkeypatch):
    monkeypatch.setattr(grids, "CHUNK_POINTS", 12)


def filled(path, grid=OLD):
    store, indices = prepare_store(path, grid, LABELS), np.arange(grid.size)
    outcomes = [Outcome(State.DONE, {"y": sum(p.values())}) for p in grid.points(indices)]
    outcomes[-1] = Outcome(State.IMPOSSIBLE, {}, "η < 0")
    store.write(indices, outcomes)
    return store.dataset().load()


def assert_grown(path, before):
    after = Store(path).dataset().load()
    kept = after.sel(c=0.0, a=before.a, b=before.b).drop_vars("c").transpose(*OLD.axes)
    xr.testing.assert_equal(kept, before)
    assert (after.status != State.PENDING).sum() == OLD.size
    assert after.y.isnull().sum() == NEW.size - OLD.size + 1


@pytest.mark.parametrize("seed", range(20))
def test_groups_hold_each_wanted_point_once_and_vary_only_inner_axes(seed):
    rng = np.random.default_rng(seed)
    names = list("abcd"[: rng.integers(0, 5)])
    axes = {name: tuple(range(rng.integers(1, 7))) for name in names}
    grid = Grid(axes, tuple(rng.permutation(names)[: rng.integers(0, 3)].tolist()))
    wanted = np.asarray(rng.random(grid.shape) < 0.7)
    blocks = grid.blocks(grid.chunks)
    groups = [group for block in blocks for group in grid.groups(block, np.asarray(wanted[block]))]

    assert np.prod(grid.chunks) <= 12
    assert sorted(i for group in groups for i, _ in group) == np.flatnonzero(wanted).tolist()
    every = list(itertools.product(*axes.values()))
    for group in groups:
        assert all(tuple(point.values()) == every[index] for index, point in group)
        assert all(len({p[n] for _, p in group}) == 1 for n in names if n not in grid.inner)


def test_an_inner_axis_stays_whole_wherever_it_is_listed():
    grid = Grid({"n": (7, 9, 16), "x": tuple(range(8))}, inner=("n",))
    groups = [g for b in grid.blocks(grid.chunks) for g in grid.groups(b, np.ones((3, 8), bool)[b])]
    assert [[point["n"] for _, point in group] for group in groups] == [[7, 9, 16]] * 8


def test_a_huge_grid_is_refused():
    with pytest.raises(InputError, match="1,000,000,000,000 points"):
        Grid(dict.fromkeys("abcd", tuple(range(1000))))


def test_xarray_opens_the_store_without_a_warning(tmp_path, recwarn):
    filled(tmp_path / "s")
    data = xr.open_zarr(tmp_path / "s", consolidated=False)
    assert data.y.dims == ("a", "b") and data.y.units == "m" and data.b.dtype.kind == "i"
    assert data.y.sel(a=2.0, b=20) == 22 and np.isnan(data.y[-1, -1])
    assert data.reason.values[-1, -1] == "η < 0" and not recwarn.list


def test_growth_by_values_in_any_position_and_by_an_axis(tmp_path):
    before = filled(tmp_path / "s")
    prepare_store(tmp_path / "s", NEW, LABELS, fixed={"c": 0.0})
    assert_grown(tmp_path / "s", before)


def test_a_single_point_grows_into_a_grid(tmp_path):
    store = prepare_store(tmp_path / "s", Grid({}), LABELS)
    store.write(np.array([0]), [Outcome(State.DONE, {"y": 4.0})])
    store = prepare_store(tmp_path / "s", OLD, LABELS, fixed={"a": 2.0, "b": 10})
    assert store.dataset().y.sel(a=2.0, b=10) == 4 and store.counts()[State.DONE] == 1


@pytest.mark.parametrize("renames", [0, 1, 2])
def test_growth_survives_a_kill_at_each_step(tmp_path, monkeypatch, renames):
    """The folder is copied as it stands after so many renames, which is what a kill leaves."""
    live, killed, rename, count = tmp_path / "live", tmp_path / "killed", Path.rename, []
    before = filled(live / "s")

    def watched(source, target):
        for step in (lambda: None, lambda: count.append(rename(source, target))):
            step()
            if len(count) == renames and not killed.exists():
                shutil.copytree(live, killed)

    with monkeypatch.context() as patch:
        patch.setattr(Path, "rename", watched)
        prepare_store(live / "s", NEW, LABELS, fixed={"c": 0.0})
    assert Store(killed / "s").counts()[State.DONE] == OLD.size - 1
    prepare_store(killed / "s", NEW, LABELS, fixed={"c": 0.0})
    assert_grown(killed / "s", before)
    assert [path.name for path in killed.iterdir()] == ["s"]


def test_a_new_variable_makes_points_pending_and_loses_nothing(tmp_path):
    before = filled(tmp_path / "s")
    store = prepare_store(tmp_path / "s", OLD, {"z": {}})
    assert store.counts()[State.PENDING] == OLD.size - 1
    xr.testing.assert_identical(store.dataset().y.load(), before.y)


@pytest.mark.parametrize(
    ("axes", "message"),
    [
        ({"a": (1.0, 2.0), "b": (10, 20)}, "a no longer holds 3.0"),
        ({"a": (1.0, 2.0, 3.0)}, "b is no longer swept"),
        ({**OLD.axes, "c": (1.0,)}, "c was fixed at 0.0"),
    ],
)
def test_a_grid_that_would_lose_points_is_refused(tmp_path, axes, message):
    before = filled(tmp_path / "s")
    with pytest.raises(InputError, match=message):
        prepare_store(tmp_path / "s", Grid(axes), LABELS, fixed={"c": 0.0})
    xr.testing.assert_identical(Store(tmp_path / "s").dataset().load(), before)


def test_a_newer_format_and_a_damaged_store_are_refused(tmp_path):
    filled(tmp_path / "s")
    path = tmp_path / "s" / "zarr.json"
    metadata = json.loads(path.read_text())
    path.write_text(json.dumps({**metadata, "attributes": {"format_version": 3}}))
    with pytest.raises(InputError, match=r"format 3.*upgrade"):
        Store(tmp_path / "s")
    path.write_text("{")
    with pytest.raises(InputError, match="damaged"):
        Store(tmp_path / "s")


def test_a_store_that_is_open_for_reading_is_not_written(tmp_path):
    prepare_store(tmp_path / "store", Grid({"x": (1.0, 2.0)}), {"y": {}})
    store = Store(tmp_path / "store")
    with pytest.raises(ValueError, match="reading only"):
        store.write(np.array([0]), [Outcome(State.DONE, {"y": 1.0})])
    assert store.counts()[State.PENDING] == 2


def test_an_axis_may_hold_words(tmp_path, recwarn):
    grid = Grid({"hand": ("x", "rhcp")})
    store = prepare_store(tmp_path / "s", grid, LABELS)
    store.write(np.array([1]), [Outcome(State.DONE, {"y": 4.0})])
    store = prepare_store(tmp_path / "s", Grid({"hand": ("rhcp", "lhcp", "x")}), LABELS)
    assert store.dataset().y.sel(hand="rhcp") == 4 and not store.faults() and not recwarn.list


@pytest.mark.slow
def test_a_reader_beside_the_writer_finds_no_damage(tmp_path):
    """Points are also written a second time, as failed ones are when they are tried again."""
    store, rng = prepare_store(tmp_path / "s", NEW, LABELS), np.random.default_rng(0)
    reader = Store(tmp_path / "s")

    def write():
        for value in range(25):
            indices = rng.choice(NEW.size, 3, replace=False)
            store.write(indices, [Outcome(State.DONE, {"y": value})] * 3)

    with ThreadPoolExecutor(1) as thread:
        writing = thread.submit(write)
        while not writing.done():
            assert reader.faults() == []
        writing.result()


def test_only_the_points_of_a_damaged_chunk_become_pending(tmp_path):
    filled(tmp_path / "s", NEW)
    first, second = sorted((tmp_path / "s" / "y").glob("c.*"))[:2]
    shutil.copy(first, second)
    store = Store(tmp_path / "s", writable=True)
    (fault,) = store.discard_damaged()
    assert str(second) in fault and not store.faults()
    assert store.counts()[State.PENDING] == np.prod(NEW.chunks)
