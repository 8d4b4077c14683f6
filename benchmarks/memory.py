"""The estimate of a command's memory, against its measured peak.

    python benchmarks/memory.py [CASE ...]

Each case runs in a process of its own. A small design of the same kind goes first, so that loading
the libraries is not counted.
"""

import contextlib
import os
import resource
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

import psutil
import tomli_w

from focalis.app.cli import main
from focalis.studies import examples
from focalis.studies.checks import memory

BAND = {"band": {"fraction": 0.04}}
ERRORS = {"trials": 40, "surface_rms_wl": 0.01, "phase_rms_deg": 5}
CONTOUR = {"applies_to": "contour", "sidelobe_db": -18}
FIGURES = {"output": {"figures": ["sidelobe_db", "cross_db"]}}
SHAPED = {"synthesis": "max-min"}
COVER = {"coverage": {"beam_grid": "cover"}}

CASES = {
    # name: the command, the diameter, the beam spacing, the cluster's keys, and other tables
    "many beams": ("design --json", 160, 0.025, {"size": 40}, {}),
    "large clusters": ("design", 160, 0.1, {"size": 600}, {}),
    "large dish": ("design", 600, 0.06, {"size": 16}, {}),
    "thinning": ("design", 160, 0.05, {"size": 100, "min_efficiency": 0.6}, {}),
    "figures in a band": ("design", 160, 0.2, {"size": 30}, FIGURES | BAND),
    "max-min": ("design", 160, 0.08, {"size": 30, **SHAPED}, {}),
    "clusters for cells": ("design", 160, 0.1, {"size": 7, **SHAPED}, COVER),
    "sidelobe limit": ("design", 160, 0.25, {"size": 30}, {"limits": {"sidelobe_db": -25}}),
    "C/I limit": (
        "design",
        160,
        0.3,
        {"size": 20},
        {"reuse": {"bands": 7}, "limits": {"c_over_i_db": 14}},
    ),
    "C/I figure": ("design", 400, 0.08, {"size": 16}, {"reuse": {"bands": 7}}),
    "verify": ("design --verify", 160, 0.2, {"size": 60}, {}),
    "contour": ("contour", 160, 0.2, {"size": 7}, {"limits": CONTOUR}),
    "budget": ("budget", 160, 0.1, {"size": 30}, {"budget": ERRORS}),
    "export": (
        "export --weights w.csv --pattern p.grd --points 500 --contours c.csv",
        160,
        0.2,
        {"size": 100},
        {},
    ),
}


def run(case: str, small: bool) -> None:
    command, diameter, spacing, cluster, tables = CASES[case]
    study = {
        "reflector": {
            "diameter_wl": 40 if small else diameter,
            "f_over_d": 0.8,
            "clearance_over_d": 0.083,
        },
        "array": {"spacing_wl": 0.8, "tilt_deg": 40, "standoff_over_d": 0.01},
        "coverage": {"outline": "arctic.csv", "beam_spacing_deg": 1.0 if small else spacing},
        "cluster": cluster | ({"size": 7} if small else {}),
    }
    study |= {name: study.get(name, {}) | keys for name, keys in tables.items()}
    Path("study.toml").write_text(tomli_w.dumps(study))
    name, *flags = command.replace("500", "5" if small else "500").split()
    with open(os.devnull, "w") as null, contextlib.redirect_stdout(null):
        main([name, "study.toml", *flags])


def measure(case: str) -> None:
    shutil.copy(Path(examples.__file__).with_name("arctic.csv"), ".")
    run(case, small=True)
    estimates = []
    memory.SMALL_BYTES = 0
    memory.refuse_past = lambda room, design, needed: estimates.append(needed)
    before = psutil.Process().memory_info().rss
    run(case, small=False)
    peak = 1024 * resource.getrusage(resource.RUSAGE_SELF).ru_maxrss - before
    print(f"| {case} | {peak / 1e6:.0f} | {estimates[0].bytes / peak:.2f} |")


if __name__ == "__main__":
    if sys.argv[1:2] == ["--here"]:
        measure(sys.argv[2])
        sys.exit()
    print("| Case | Peak memory, MB | Estimate ÷ measured |")
    print("|---|---|---|", flush=True)
    for case in sys.argv[1:] or CASES:
        with tempfile.TemporaryDirectory() as folder:
            command = [sys.executable, Path(__file__).resolve(), "--here", case]
            done = subprocess.run(command, cwd=folder, stderr=subprocess.PIPE, text=True)
            print(done.stderr if done.returncode else "", end="", flush=True)
