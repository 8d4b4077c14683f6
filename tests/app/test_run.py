"""`focalis run` and `focalis status`, as a user meets them."""

import json
import os
import re
import resource
import signal
import subprocess
import sys

import dask
import psutil
import pytest
from runs import (
    QUICK,
    SEARCH,
    alive,
    done,
    family,
    listening,
    running,
    spread,
    stored,
    wait_for,
    workers_of,
)

from focalis.app.cli import main
from focalis.sweep.clusters.local import local_client
from focalis.sweep.runs.running import run
from helpers import focalis, write_study


@pytest.fixture(autouse=True)
def keep_signal_handlers():
    handlers = {number: signal.getsignal(number) for number in (signal.SIGTERM, signal.SIGHUP)}
    yield
    for number, handler in handlers.items():
        signal.signal(number, handler)


@pytest.fixture(scope="module")
def scheduler():
    """A running cluster, whose keys are in Dask's configuration, also that of child processes."""
    with local_client(1) as client, pytest.MonkeyPatch.context() as patch:
        keys = client.security
        pems = {"CA_FILE": keys.tls_ca_file, "CLIENT__CERT": keys.tls_client_cert}
        pems["CLIENT__KEY"] = keys.tls_client_key
        for name, text in pems.items():
            patch.setenv(f"DASK_DISTRIBUTED__COMM__TLS__{name}", text)
        settings = {f"distributed.comm.tls.{n.lower().replace('__', '.')}": pems[n] for n in pems}
        with dask.config.set(settings):
            yield client.scheduler.address


@pytest.fixture
def command(capsys):
    def command(*words):
        return main(list(map(str, words))), *capsys.readouterr()

    return command


def test_a_run_on_a_running_cluster_ends_with_its_designs_and_files(scheduler, command, tmp_path):
    study = write_study(
        tmp_path, **QUICK, sweep=spread(2), optimize={"trials": 6, "search": SEARCH}
    )
    out = tmp_path / "[bold]out"
    code, printed, notes = command("run", study, "--out", out, "--scheduler", scheduler)
    assert code == 0 and "Dask dashboard: http://127.0.0.1:" in notes and "designs/s" in notes
    assert "knee" in printed and "±0.00" in printed
    for name in ("report.html", "sweep.zarr", "trials.csv", "pareto.csv", "study.toml"):
        assert str(out / name) in printed and (out / name).exists()

    counts = json.loads(command("status", out, "--json")[1])
    assert [counts[key] for key in ("done", "failed", "pending", "running")] == [4, 0, 0, False]
    assert counts["trials"]["done"] == 6
    assert "4 done, 0 failed, 0 pending" in command("status", out)[1]
    assert "Still to evaluate: 0" in command("run", study, "--out", out, "--dry-run")[1]


def test_a_caution_that_recommended_designs_share_is_one_line(scheduler, command, tmp_path):
    low = {"reflector": {"diameter_wl": 50, "clearance_over_d": 0}}
    study = write_study(tmp_path, **low, sweep=spread(3))
    code, _, notes = command("run", study, "--out", tmp_path / "o", "--scheduler", scheduler)
    (line,) = [line for line in notes.splitlines() if line.startswith("warning")]
    assert code == 0 and "recommended designs, such as point" in line and "may block" in line


def test_a_run_with_no_result_exits_1(scheduler, command, tmp_path):
    few = {"array": {"positions_wl": [[0, 0]]}, "cluster": {"size": 1}}
    study = write_study(tmp_path, **few, sweep={"cluster_size": [2, 3]})
    code, printed, notes = command("run", study, "--out", tmp_path / "o", "--scheduler", scheduler)
    assert code == 1 and "2 impossible" in printed and "only 1 element" in notes


@pytest.mark.slow
def test_a_full_disk_is_named_and_the_store_resumes(scheduler, tmp_path):
    sweep = {**spread(100), "cluster_size": list(range(1, 13))}
    study, out = write_study(tmp_path, **QUICK, sweep=sweep), tmp_path / "out"

    def small_files():
        resource.setrlimit(resource.RLIMIT_FSIZE, (4000, 4000))

    (tmp_path / "arctic.csv").write_text("alpha_deg,beta_deg\n-1,-1\n1,-1\n0,1\n")
    # Python would cache bytecode cut short at the limit, and break every later import of it.
    options = {"preexec_fn": small_files, "env": {**os.environ, "PYTHONDONTWRITEBYTECODE": "1"}}
    failed = focalis("run", study, "--out", out, "--scheduler", scheduler, **options)
    assert failed.returncode == 1 and "the disk is full" in failed.stderr, failed.stderr
    assert "sweep.zarr" in failed.stderr and "Traceback" not in failed.stderr
    assert 0 < done(out) < 1200 and not list(out.rglob("*.partial"))
    run(study, out, scheduler=scheduler, progress=False)
    assert stored(out).eta_min.notnull().all()
    failed = focalis("run", study, "--out", out, **options)
    assert failed.returncode == 1 and re.search("disk is full: .*report.html", failed.stderr)


@pytest.mark.parametrize("moment", ["start", "sweep"])
@pytest.mark.slow
def test_ctrl_c_stops_quietly_with_all_on_loopback(tmp_path, moment):
    study, out = write_study(tmp_path, **QUICK, sweep=spread(20_000)), tmp_path / "out"
    with running(study, out, "--workers", 1) as process:
        reached = {"start": lambda: workers_of(process), "sweep": lambda: done(out)}[moment]
        assert wait_for(reached, process), process.log.read_text()
        children = family(process)
        assert listening([psutil.Process(process.pid), *children]) == {"127.0.0.1"}
        os.killpg(process.pid, signal.SIGINT)
        assert process.wait(60) == 130
    wait_for(lambda: not alive(children))
    printed = process.log.read_text()
    assert "same command to resume" in printed and "Traceback" not in printed, printed


@pytest.mark.slow
def test_a_scheduler_that_dies_is_named_without_a_traceback(tmp_path):
    study, out = write_study(tmp_path, **QUICK, sweep=spread(2)), tmp_path / "out"
    start = [sys.executable, "-m", "distributed.cli.dask_scheduler", "--port", "0"]
    loopback = ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]
    with subprocess.Popen([*start, *loopback], stderr=subprocess.PIPE, text=True) as server:
        try:
            line = next(line for line in server.stderr if "Scheduler at:" in line)
            with running(study, out, "--scheduler", line.split()[-1]) as process:
                assert wait_for(lambda: "Sweep: 0/4" in process.log.read_text(), process)
                server.kill()
                assert process.wait(120) == 1
        finally:
            server.kill()
    printed = process.log.read_text()
    assert re.search("error: .*scheduler", printed) and "Traceback" not in printed, printed


def test_a_dry_run_prints_the_script_and_the_cost_and_makes_nothing(command, tmp_path):
    study = write_study(tmp_path, **QUICK, sweep=spread(5000), optimize={"search": SEARCH})
    code, printed, _ = command(
        "run", study, "--out", tmp_path / "o", "--cluster", "lsf", "--dry-run"
    )
    assert code == 0 and printed.startswith("#!/bin/bash") and "#BSUB -n 4" in printed
    assert "Designs: 10300" in printed and "core-hours" in printed and "store size" in printed
    assert not (tmp_path / "o").exists()


HUGE = {"start": 0.7, "stop": 1.0, "num": 1000}


@pytest.mark.parametrize(
    ("changes", "flags", "message"),
    [
        (
            {
                "sweep": dict.fromkeys(
                    ["f_over_d", "spacing_wl", "tilt_deg", "clearance_over_d"], HUGE
                )
            },
            [],
            "1,000,000,000,000 points",
        ),
        ({"sweep": {"diameter_wl": [100, 1e9]}}, [], "diameter_wl"),
        ({"coverage": {"beam_spacing_deg": 1e-6}}, [], "beam_spacing_deg"),
        ({}, ["--workers", "0"], "--workers must be from 1"),
        ({}, ["--cluster", "absent.toml"], "absent.toml: no such file"),
        ({}, ["--cluster", "pbs"], "qsub is not on the PATH"),
        ({}, ["--scheduler", "nonsense://"], "no Dask scheduler answers"),
        ({}, ["--scheduler", "nonsense://", "--workers", "2"], "leave them out"),
    ],
)
def test_bad_input_exits_2_and_makes_nothing(
    command, tmp_path, monkeypatch, changes, flags, message
):
    monkeypatch.setenv("PATH", "")
    code, _, notes = command(
        "run", write_study(tmp_path, **changes), "--out", tmp_path / "o", *flags
    )
    assert code == 2 and message in notes and not (tmp_path / "o").exists()


def test_status_refuses_what_is_no_run(command, tmp_path):
    assert command("status", tmp_path / "absent")[0] == 2
    code, printed, notes = command("status", tmp_path, "--json")
    assert (code, printed) == (2, "") and "not a run's folder" in notes
