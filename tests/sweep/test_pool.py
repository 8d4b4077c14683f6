"""The pool and the sweep on real worker processes, some of which die."""

import os
import signal
import time

import numpy as np
import pytest

from focalis.common.errors import InputError, WorkFailed
from focalis.sweep.clusters import pool as pools
from focalis.sweep.clusters.cluster import Cluster
from focalis.sweep.clusters.local import local_client
from focalis.sweep.clusters.pool import Pool
from focalis.sweep.grid import Grid
from focalis.sweep.outcomes import Outcome, State
from focalis.sweep.progress import Progress
from focalis.sweep.runs.driver import run_sweep
from focalis.sweep.store.layout import prepare_store

# Functions for workers are local to their tests, so that they are pickled whole.


@pytest.fixture(scope="module")
def client():
    with local_client(2) as client:
        yield client


def outcomes_of(pool, *groups):
    for group in groups:
        pool.submit((x, {"x": x}) for x in group)
    found = []
    while pool.outstanding:
        found += pool.collect()
    assert len(found) == len(dict(found))
    return dict(found)


def looking_up(function):
    """The function, with a point impossible where its look-up fails."""

    def checked(point):
        try:
            return function(point)
        except LookupError as error:
            raise InputError(str(error)) from None

    return checked


def sweep(client, path, function, size, **options):
    grid = Grid({"x": tuple(range(size))})
    store = prepare_store(path, grid, {"y": {}})
    with Pool(lambda: Cluster(client), looking_up(function)) as pool:
        run_sweep(store, grid, pool, progress=False, **options)
    return store


@pytest.mark.skipif(not os.path.exists("/dev/full"), reason="needs a device that is always full")
def test_a_workers_full_disk_stops_the_sweep_and_fails_no_point(client, tmp_path):
    def function(point):
        with open("/dev/full", "wb", buffering=0) as stream:
            stream.write(b"x")

    with pytest.raises(WorkFailed, match="a worker's disk is full"):
        sweep(client, tmp_path / "s", function, 3)
    assert sweep(client, tmp_path / "s", lambda point: {"y": 1.0}, 3).counts()[State.DONE] == 3


def test_each_kind_of_outcome_and_nothing_left_on_the_cluster(client):
    def function(point):
        return {"y": [1.0, 2.0][point["x"]] / point["x"]}

    with Pool(lambda: Cluster(client), looking_up(function)) as pool:
        found = outcomes_of(pool, range(3))
    assert found[0] == Outcome(State.FAILED, {}, "ZeroDivisionError: float division by zero")
    assert found[1] == Outcome(State.DONE, {"y": 2.0}, "")
    assert found[2] == Outcome(State.IMPOSSIBLE, {}, "list index out of range")
    plugins = client.run(lambda dask_worker: list(dask_worker.plugins)).values()
    assert not [name for names in plugins for name in names if name.startswith("pool")]


def test_a_long_group_returns_in_parts_and_spreads(client, monkeypatch):
    monkeypatch.setattr(pools, "TASK_S", 0.05)
    client.wait_for_workers(2)

    def function(point):
        time.sleep(0.06)
        return {"pid": os.getpid()}

    with Pool(lambda: Cluster(client), function) as pool:
        found = outcomes_of(pool, range(20))
    assert len({outcome.values["pid"] for outcome in found.values()}) == 2


@pytest.mark.slow
def test_a_killer_is_singled_out_and_a_lost_task_runs_again(client, tmp_path):
    once = tmp_path / "died"

    def function(point):
        if point["x"] == 2 or (point["x"] == 5 and not once.exists() and not once.touch()):
            os.kill(os.getpid(), signal.SIGKILL)
        return {"y": point["x"]}

    with Pool(lambda: Cluster(client), function) as pool:
        found = outcomes_of(pool, range(4), range(4, 7))
    assert found.pop(2) == Outcome(State.FAILED, {}, pools.KILLED) and once.exists()
    assert {x: outcome.values["y"] for x, outcome in found.items()} == {x: x for x in found}
    assert len(found) == 6


def test_a_sweep_that_only_fails_stops_early(client, tmp_path):
    with pytest.raises(WorkFailed, match=r"stopped early.*ZeroDivisionError"):
        sweep(client, tmp_path / "s", lambda point: 1 / 0, 200_000)
    counts = prepare_store(tmp_path / "s", Grid({"x": tuple(range(200_000))}), {"y": {}}).counts()
    assert 0 < counts[State.FAILED] < 20_000


def test_a_grid_of_impossible_points_stops_once_and_then_goes_on(client, tmp_path):
    with pytest.raises(WorkFailed, match="impossible: list index"):
        sweep(client, tmp_path / "s", lambda point: [][point["x"]], 30_000)
    store = sweep(client, tmp_path / "s", lambda point: [][point["x"]], 30_000)
    assert store.counts()[State.IMPOSSIBLE] == 30_000


def test_a_mostly_impossible_grid_does_not_stop(client, tmp_path):
    store = sweep(client, tmp_path / "s", lambda p: [{"y": 1}][p["x"] < 9900], 10_000)
    assert store.counts()[State.DONE] == 100


def test_a_failing_first_corner_does_not_stop_a_sweep(client, tmp_path):
    store = sweep(client, tmp_path / "s", lambda p: {"y": 1 / (p["x"] >= 100)}, 300)
    assert store.reasons([State.FAILED]) == {"ZeroDivisionError: division by zero": 100}

    assert sweep(client, tmp_path / "s", lambda p: {"y": 2}, 300).counts()[State.FAILED] == 100
    data = sweep(client, tmp_path / "s", lambda p: {"y": 2}, 300, retry_failed=True).dataset()
    np.testing.assert_array_equal(data.y, [2] * 100 + [1] * 200)
    assert set(data.reason.values) == {""} and set(data.status.values) == {State.DONE}


def test_the_window_does_not_grow_with_the_grid(client, tmp_path, monkeypatch):
    monkeypatch.setattr(pools, "MAX_BATCH", 100)
    grid, sizes = Grid({"x": tuple(range(100)), "z": tuple(range(100))}), []

    class Watched(Pool):
        def collect(self):
            sizes.append(self.outstanding)
            return super().collect()

    store = prepare_store(tmp_path / "s", grid, {"y": {}})
    with Watched(lambda: Cluster(client), lambda p: {"y": 100 * p["x"] + p["z"]}) as pool:
        run_sweep(store, grid, pool, progress=False)
    assert max(sizes) <= 1200
    np.testing.assert_array_equal(store.dataset().y.values.ravel(), np.arange(grid.size))


def test_it_says_why_it_waits_and_notices_a_lost_scheduler(monkeypatch):
    monkeypatch.setattr(pools, "FIRST_NOTICE_S", 0.0)
    notes = []
    with local_client(0) as empty, Pool(lambda: Cluster(empty), dict, notify=notes.append) as pool:
        pool.submit([(0, {})])
        assert pool.collect(0.01) == [] and empty.scheduler.address in notes[0]
        empty.close()
        with pytest.raises(WorkFailed, match="scheduler"):
            outcomes_of(pool)


def test_a_log_gets_the_rate_and_the_time_left(capsys, monkeypatch):
    clock = [0.0]
    monkeypatch.setattr(
        "focalis.sweep.progress.time", type("", (), {"monotonic": lambda: clock[0]})
    )
    with Progress("Sweep", 1000, done=100, unit="designs") as bar:
        for clock[0] in (1.0, 2.0, 10.0):
            bar.advance(100, failed=1)
    assert capsys.readouterr().err.splitlines() == [
        "Sweep: 400/1,000 (3 failed), 30 designs/s, 0:00:20 left",
        "Sweep: 400/1,000 (3 failed), 30 designs/s, took 0:00:10",
    ]
