"""focalis under a real Windows Python, which Wine runs.

`FOCALIS_WINDOWS` may name a folder in which that Python is kept from one test run to the next.
"""

import json
import os
import shutil
import subprocess
import tempfile
import time
from contextlib import contextmanager
from pathlib import Path

import psutil
import pytest
import xarray as xr
from batch_systems import TOOLS
from runs import QUICK, SEARCH, alive, done, spread, stored, wait_for

from focalis.studies import evaluate, load_results, load_study, run
from helpers import EXAMPLES, ROOT, require, write_study

POINTS, TRIALS = 1200, 12
STALLED_S = 300
"""Several times as long as the slowest command takes, with compiling, on a busy host."""

WATCHDOG = """
import faulthandler, os, time
if deadline := os.environ.get("STACKS_AT"):
    stacks = open(os.path.join(os.environ["STACKS_IN"], f"{os.getpid()}.txt"), "w")
    faulthandler.dump_traceback_later(max(float(deadline) - time.time(), 0.1), file=stacks)
"""
"""Every Windows Python starts with this, workers too. Its thread needs no GIL."""

COMMANDS = """
import contextlib, json, sys
from focalis.app.cli import main
held, commands = json.loads(sys.argv[1])
with contextlib.ExitStack() as stack:
    for name in held:
        stack.enter_context(open(name, "a"))
    print(json.dumps([main(words) for words in commands]))
"""


class Windows:
    def __init__(self, home, folder):
        self.home, self.folder = home, folder

    @contextmanager
    def started(self, *words, timeout=STALLED_S):
        """A process. If a wait for it times out, the test fails with every thread's stack."""
        pipes = {"stdin": subprocess.DEVNULL, "stdout": subprocess.PIPE, "stderr": subprocess.PIPE}
        command = [self.home / "python", *words]
        stacks = Path(tempfile.mkdtemp(prefix="stacks", dir=self.folder))
        env = {**os.environ, "STACKS_AT": str(time.time() + timeout), "STACKS_IN": f"Z:{stacks}"}
        with subprocess.Popen(
            command, cwd=self.folder, env=env, encoding="utf-8", **pipes
        ) as process:
            try:
                yield process
            except (subprocess.TimeoutExpired, TimeoutError):
                time.sleep(2)  # for the stacks to be written
                dumps = (f"Process {file.stem}: {file.read_text()}" for file in stacks.iterdir())
                pytest.fail("\n".join([f"stalled: {words[-1]}", *dumps]), pytrace=False)
            finally:
                process.kill()

    def python(self, *words, timeout=STALLED_S):
        """The exit code, stdout and stderr."""
        with self.started(*words, timeout=timeout) as process:
            out, err = process.communicate(timeout=timeout)
        return process.returncode, out, err

    def focalis(self, *commands, held=()):
        """The exit codes, stdout and stderr of commands that run while files are held open."""
        plan = json.dumps([held, [command.split() for command in commands]])
        code, out, err = self.python("-c", COMMANDS, plan)
        assert code == 0 and "Traceback" not in err, err
        return json.loads(out.splitlines()[-1]), out, err

    def workers(self):
        """Wine's processes are not children of the one that started them."""
        lines = {
            one: " ".join(one.info["cmdline"] or ()) for one in psutil.process_iter(["cmdline"])
        }
        home = self.home.as_posix().replace("/", "\\")
        return [one for one, line in lines.items() if home in line and "spawn_main" in line]


@pytest.fixture(scope="module")
def windows(tmp_path_factory):
    require(os.geteuid() == 0, "the right to install Wine")
    home = Path(os.environ.get("FOCALIS_WINDOWS") or tmp_path_factory.mktemp("wine")).resolve()
    subprocess.run(["bash", TOOLS / "windows-python.sh", home, ROOT], check=True)
    with (home / "site" / "sitecustomize.py").open("a") as at_start:
        at_start.write(WATCHDOG)
    server = {"env": {**os.environ, "WINEPREFIX": str(home / "prefix"), "WINEDEBUG": "-all"}}
    yield Windows(home, tmp_path_factory.mktemp("work"))
    subprocess.run(["wineserver", "--kill"], **server)


@pytest.fixture(scope="module")
def study(windows):
    """As Linux reads it. Its twin for Windows has the feed's pattern on another drive."""
    drive = windows.home / "prefix" / "dosdevices" / "d:"
    drive.unlink(missing_ok=True)
    drive.symlink_to(EXAMPLES)
    shutil.copy(EXAMPLES / "horn.cut", windows.folder)
    plan = {"sweep": spread(POINTS // 2), "optimize": {"trials": TRIALS, "search": SEARCH}}
    for name, feed in (("windows.toml", "D:\\horn.cut"), ("linux.toml", "horn.cut")):
        array = {**QUICK["array"], "element": {"file": feed}}
        path = write_study(windows.folder, name, **{**QUICK, "array": array}, **plan)
    return path


@pytest.fixture(scope="module")
def resumed(windows, study):
    """What was stored when the run was killed, and what its resumption printed."""
    out, command = windows.folder / "η", "run windows.toml --out η --workers 1"
    with windows.started("-m", "focalis.app", *command.split()) as process:
        assert wait_for(lambda: done(out), process, timeout=STALLED_S), process.stderr.read()
        workers = windows.workers()
        process.kill()
        assert workers and wait_for(lambda: not alive(workers))
    kept = done(out)
    codes, _, err = windows.focalis(command, held=["η/pareto.csv"])
    assert codes == [0], err
    return kept, err


@pytest.mark.filterwarnings("ignore::focalis.kernels.errors.FocalisWarning")
def test_a_killed_run_resumes_and_has_the_numbers_of_linux(windows, study, resumed):
    assert 0 < resumed[0] < POINTS
    out, linux = windows.folder / "η", windows.folder / "linux"
    run(study, linux, workers=1, progress=False)
    ours, theirs = stored(out), stored(linux)
    assert not ours.eta_min.isnull().any()
    xr.testing.assert_allclose(ours, theirs, rtol=0, atol=1e-5)
    # A search depends on timing, so its trials are solved again.
    trials = load_results(out).trials.dropna(subset="eta_min")
    assert len(trials) == TRIALS
    for trial in trials.to_dict("records"):
        design = evaluate(load_study(study), **{key: trial[key] for key in SEARCH})
        assert design.eta_min == pytest.approx(trial["eta_min"], abs=1e-5)


def test_an_open_table_does_not_stop_the_run(resumed):
    assert "pareto.csv was not updated: it is open in another program" in resumed[1]


def test_the_other_commands_work_and_print_greek_into_a_pipe(windows, resumed):
    codes, out, err = windows.focalis(
        "init demo a&b",
        "status η",
        "report η",
        "pick η --out picked.toml",
        "design picked.toml",
        "pose picked.toml",
        "inspect D:\\horn.cut",
        "export picked.toml --weights weights.csv",
        "run windows.toml --out dry --dry-run",
    )
    assert not any(codes), err
    assert "efficiency η" in out and 'focalis design "a&b\\study.toml"' in out


def test_an_open_file_is_kept_and_named(windows, study):
    (windows.folder / "open.csv").write_text("mine")
    codes, _, err = windows.focalis("export windows.toml --layout open.csv", held=["open.csv"])
    assert codes == [1] and "open.csv: it is open in another program" in err
    assert [path.read_text() for path in windows.folder.glob("open.csv*")] == ["mine"]


def test_a_second_run_is_refused_while_the_first_holds_the_folder(windows):
    script = """
from pathlib import Path
from focalis.sweep.runs.lock import in_use, locked
with locked(folder := Path("held")):
    assert in_use(folder)
    with locked(folder):
        pass
"""
    assert "in use by another run (process " in windows.python("-c", script)[2]


def test_a_stall_fails_with_the_stacks_of_every_thread_and_worker(windows):
    (windows.folder / "stall.py").write_text("""
import multiprocessing, threading, time
def in_a_thread(): time.sleep(20)
def in_a_worker(): time.sleep(20)
if __name__ == "__main__":
    threading.Thread(target=in_a_thread).start()
    multiprocessing.Process(target=in_a_worker).start()
""")
    with pytest.raises(pytest.fail.Exception, match="stalled") as stall:
        windows.python("stall.py", timeout=10)
    assert "in in_a_thread" in stall.value.msg and "in in_a_worker" in stall.value.msg
