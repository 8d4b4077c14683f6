"""What the tests share: the paper's design, study files, and the real command."""

import copy
import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest
import tomli_w

from focalis.studies import Study

ROOT = Path(__file__).resolve().parent.parent
SHARED = ROOT.parent / "shared"
EXAMPLES = ROOT / "studies" / "examples"
FOCALIS = [sys.executable, "-m", "focalis.app"]

# On a busy host any command can be slow, and tests of its messages must not depend on that.
os.environ["FOCALIS_PROGRESS"] = "0"

ROW_3 = {
    "reflector": {"diameter_wl": 160, "f_over_d": 0.8, "clearance_over_d": 0.083},
    "array": {"spacing_wl": 0.8, "tilt_deg": 40, "standoff_over_d": 0.01},
    "coverage": {"outline": "arctic.csv"},
    "cluster": {"size": 16},
}


def require(present, what):
    """Skip the test if something that it needs is absent; under CI, fail it."""
    if not present:
        (pytest.fail if os.environ.get("CI") else pytest.skip)(f"{what} is absent")


def sample_file(name):
    """A file that belongs to others, and so is kept beside the repository and not in it."""
    if not SHARED.is_dir():
        pytest.skip("third-party files are absent")
    path = SHARED / "formats" / "samples" / name
    require(path.is_file(), path)
    return path


def tables(**changes):
    """Table 2's row 3 with sections merged in; a value of None drops a key."""
    merged = copy.deepcopy(ROW_3)
    for name, change in changes.items():
        if isinstance(change, dict):
            section = {**merged.get(name, {}), **change}
            change = {key: value for key, value in section.items() if value is not None}
        merged[name] = change
    return merged


def make_study(**changes):
    return Study.from_dict(tables(**changes), EXAMPLES)


def write_study(folder, name="study.toml", **changes):
    shutil.copy(EXAMPLES / "arctic.csv", folder)
    path = Path(folder) / name
    path.write_text(tomli_w.dumps(tables(**changes)), encoding="utf-8")
    return path


def focalis(*words, timeout=300, **options):
    """Run the command in a process of its own."""
    command = [*FOCALIS, *map(str, words)]
    return subprocess.run(command, capture_output=True, text=True, timeout=timeout, **options)


def slow_unless(is_quick, values):
    """Parameters of a test, of which `make test` takes only the quick ones."""
    return [one if is_quick(one) else pytest.param(one, marks=pytest.mark.slow) for one in values]
