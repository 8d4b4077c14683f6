"""The estimate of memory, the progress of commands, and lack of memory."""

import io
import json
import subprocess
import sys
import threading
import time
import tracemalloc

import pytest
from numba.core import event

from focalis.app.activity import Activity
from focalis.app.cli import OUT_OF_MEMORY, main
from focalis.app.terminal import print_json
from focalis.common.progress import Watcher, counted, stage, watched_by
from focalis.common.threads import map_on_cores, one_thread
from focalis.kernels.jit import inlined
from focalis.studies import evaluate, load_study
from focalis.studies.checks import memory, memory_model
from focalis.studies.checks.problem_size import ProblemSize
from focalis.studies.evaluation import Measure
from focalis.sweep.memory import free_memory
from focalis.sweep.outcomes import State, attempt
from helpers import make_study, write_study

HUGE = {"coverage": {"beam_spacing_deg": 0.02}, "cluster": {"size": 2000}}
on_linux = pytest.mark.skipif(sys.platform != "linux", reason="needs RLIMIT_AS")


@pytest.mark.parametrize(
    "words",
    ["design", "design --verify", "budget", "contour", "export --layout x.csv", "run --out r"],
)
def test_work_that_cannot_fit_is_refused_at_once(words, tmp_path, monkeypatch, capsys):
    monkeypatch.setenv("FOCALIS_MEMORY_GB", "1")
    monkeypatch.setattr("focalis.app.commands.run.stop_like_ctrl_c", lambda: None)
    monkeypatch.chdir(tmp_path)
    coverage = {"beam_spacing_deg": 0.02}
    budget = {"trials": 10, "phase_rms_deg": 5}
    path = write_study(tmp_path, coverage=coverage, cluster={"size": 800}, budget=budget)
    assert main([*words.split()[:1], str(path), *words.split()[1:]]) == 2
    out, err = capsys.readouterr()
    assert out == "" and "GB of memory, but 1 GB is free" in err and "[cluster] size" in err


def test_a_small_machine_loads_any_study_and_gives_no_verdict(tmp_path, monkeypatch):
    monkeypatch.setenv("FOCALIS_MEMORY_GB", "0.5")
    study = load_study(write_study(tmp_path, **HUGE))
    with pytest.raises(MemoryError, match="2,000 elements"):
        evaluate(study)
    state, _, reason, _ = attempt(Measure(study), {})
    assert state is State.FAILED and "no verdict" in reason and "--retry-failed" in reason


@pytest.mark.slow
def test_the_estimate_holds_the_memory_that_a_design_takes():
    study = make_study(coverage={"beam_spacing_deg": 0.15}, cluster={"size": 150})
    size = ProblemSize(study.design)
    parts = [*memory_model.of_beams(size), *memory_model.of_figures(size, ["edge_gain_dbi"])]
    estimate = memory.total([*parts, *memory_model.of_listing(size, False)], threads=1).bytes
    evaluate(make_study()).to_dict()  # compiles
    tracemalloc.start()
    with one_thread():
        performance = evaluate(study)
        performance.to_dict()
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < estimate - memory.COMPILED_CODE_BYTES < 4 * peak
    assert size.elements == pytest.approx(performance.n_elements, rel=0.5)


@pytest.mark.parametrize(
    ("line", "files"),
    [
        ("0::/job/step", ("job/memory.max", "job/memory.current", "")),
        (
            "4:memory:/job",
            ("memory/job/memory.limit_in_bytes", "memory/job/memory.usage_in_bytes", "total_"),
        ),
    ],
)
def test_a_control_group_limits_the_memory(line, files, tmp_path):
    limit, usage = (tmp_path / "sys/fs/cgroup" / name for name in files[:2])
    for folder in (limit.parent / "step", tmp_path / "proc/self"):
        folder.mkdir(parents=True)
    (tmp_path / "proc/self/cgroup").write_text(f"1:cpu:/\n{line}\n")
    (limit.parent / "step" / limit.name).write_text("max\n")
    limit.write_text("5000\n")
    usage.write_text("3000\n")
    (limit.parent / "memory.stat").write_text(
        "{0}active_file 30\n{0}inactive_file 4\n".format(files[2])
    )
    assert free_memory(root=tmp_path) == (2034, "in this job or container")


LIMITED = """
import os, resource, sys, numpy as np, psutil, shapely
from focalis.app.cli import main
from focalis.app.commands import pose
from focalis.kernels.beamforming.candidates import _distances_outside
from focalis.common.threads import map_on_cores

def compiled(count):
    return _distances_outside(np.zeros((count, 2)), np.zeros((count, 16)), np.ones((12, 2)))

def allow(more):
    limit = psutil.Process().memory_info().vms + more
    resource.setrlimit(resource.RLIMIT_AS, (limit, limit))

map_on_cores(compiled, [1, 1])
allow(1_000_000_000)
print(main(["design", sys.argv[1]]))
allow(100_000_000)
for work in (
    lambda: map_on_cores(np.ones, [1, 10**9]),
    lambda: map_on_cores(compiled, [1, 50_000]),
    lambda: shapely.segmentize(shapely.box(0, 0, 1, 1), 1e-8),
    lambda: [bytes(100_000) for _ in range(10**9)],
):
    pose.main = lambda args: work()
    print(main(["pose", sys.argv[1]]))
"""


@on_linux
def test_lack_of_memory_is_one_line(tmp_path, monkeypatch):
    monkeypatch.setenv("OMP_NUM_THREADS", "2")
    command = [sys.executable, "-c", LIMITED, write_study(tmp_path, **HUGE)]
    done = subprocess.run(command, capture_output=True, text=True, timeout=300)
    refusal, *lines = done.stderr.splitlines()
    assert "ulimit -v" in refusal and lines == [f"error: {OUT_OF_MEMORY}"] * 4
    assert done.stdout.split() == ["2", "1", "1", "1", "1"]


def _draw_a_loop(activity):
    with watched_by(activity), stage("Ranking") as step:
        for second in counted(range(20)):
            activity.steps[-1].started = step.started
            activity.draw(step.started + second + 1e-6)


def test_a_log_gets_a_few_lines_and_quick_work_none(capsys):
    with watched_by(activity := Activity()), stage("Quick") as step:
        activity.draw(step.started + 1)
    _draw_a_loop(Activity())
    out, err = capsys.readouterr()
    assert out == "" and len(err.splitlines()) in (2, 3)
    assert err.startswith("Ranking: 5/20, 0:00:05 so far, 0:00:15 left in this step\n")


def test_a_wait_for_the_compiler_is_explained_once(capsys):
    class Waiting(event.Listener):
        def on_start(self, _):
            _draw_a_loop(Activity())

        def on_end(self, _):
            pass

    with event.install_listener("numba:compile", Waiting()):
        inlined(lambda: 1)()
    _draw_a_loop(Activity())
    assert capsys.readouterr().err.count("note: compiling") == 1


def test_a_terminal_gets_a_bar_that_goes_away(monkeypatch):
    monkeypatch.setenv("TERM", "xterm")
    screen = type("Screen", (io.StringIO,), {"isatty": lambda self: True})()
    monkeypatch.setattr(sys, "stderr", screen)
    _draw_a_loop(Activity())
    assert "━" in screen.getvalue() and "19/20" in screen.getvalue()
    assert screen.getvalue().endswith("\x1b[2K") and sys.stderr is screen


def test_a_design_names_its_stages(tmp_path, monkeypatch):
    class Steps(list):
        def append(self, step):
            labels.add(step.label)
            super().append(step)

    labels, watcher = set(), Watcher()
    watcher.steps = Steps()
    monkeypatch.setattr("focalis.app.activity.Watcher", lambda: watcher)
    assert main(["design", str(write_study(tmp_path)), "--json", "--verify"]) == 0
    assert {"Ranking the elements", "Computing the figures", "Verifying", "Writing JSON"} <= labels
    assert watcher.steps == []


def test_ctrl_c_stops_the_threads_within_their_items(monkeypatch):
    monkeypatch.setenv("OMP_NUM_THREADS", "2")
    begun, finished = threading.Event(), []

    def work(item):
        if item == 0:
            begun.wait()
            raise KeyboardInterrupt
        for _ in counted(range(3000)):
            begun.set()
            time.sleep(0.01)
        finished.append(item)

    with pytest.raises(KeyboardInterrupt):
        map_on_cores(work, range(4))
    assert finished == []


def test_json_in_pieces_is_the_same_text(capsys):
    value = {"a": [{"x": i / 7} for i in range(250)], "b": {}, "c": {1: "é"}, "d": [[]] * 200}
    print_json(value)
    assert capsys.readouterr().out == json.dumps(value) + "\n"
