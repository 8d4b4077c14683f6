"""focalis under a real Windows Python, which Wine runs.

`FOCALIS_WINDOWS` may name a folder in which that Python is kept from one test run to the next.
"""

import json
import os
import shutil
import subprocess
import warnings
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
    def started(self, *words):
        pipes = {"stdin": subprocess.DEVNULL, "stdout": subprocess.PIPE, "stderr": subprocess.PIPE}
        command = [self.home / "python", *words]
        with subprocess.Popen(command, cwd=self.folder, encoding="utf-8", **pipes) as process:
            try:
                yield process
            finally:
                process.kill()

    def focalis(self, *commands, held=(), timeout=900):
        """The exit codes, stdout and stderr of commands that run while files are held open."""
        plan = json.dumps([held, [command.split() for command in commands]])
        with self.started("-c", COMMANDS, plan) as process:
            out, err = process.communicate(timeout=timeout)
        assert process.returncode == 0 and "Traceback" not in err, err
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
        assert wait_for(lambda: done(out), process, timeout=900), process.stderr.read()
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
    commands = (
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
    try:
        codes, out, err = windows.focalis(*commands, timeout=120)
    except subprocess.TimeoutExpired:
        # Under Wine, reading the store has been seen to stall with every thread asleep.
        warnings.warn("the commands stalled under Wine, and are run once more", stacklevel=1)
        (windows.folder / "picked.toml").unlink(missing_ok=True)
        codes, out, err = windows.focalis(*commands)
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
from focalis.studies.runs.lock import in_use, locked
with locked(folder := Path("held")):
    assert in_use(folder)
    with locked(folder):
        pass
"""
    with windows.started("-c", script) as process:
        assert "in use by another run (process " in process.communicate(timeout=300)[1]
