"""`focalis shape` on one core, each result checked from its written files by the plain solver.

    python benchmarks/shaping.py [CASE ...]

The check reads surface.csv with a bicubic spline of its own, and sums the fields direction by
direction on a mesh half as fine again. Times include the start of the command, and its page.
"""

import json
import os
import shutil
import subprocess
import sys
import tempfile
import time
import warnings
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
import pandas as pd
import shapely
import tomli_w
from scipy.interpolate import RectBivariateSpline

from focalis.kernels import plain
from focalis.kernels.po.mesh import mesh_for
from focalis.kernels.types import LIGHT_M_GHZ, decibels
from focalis.studies import evaluate, load_study, synthesise_contour
from focalis.studies.build.scenario import Scenario

HERE = Path(__file__).parent
INPUTS = [HERE.parent / "studies/examples/arctic.csv", *(HERE / "shaping_studies").glob("*.csv")]
STEP = 1 / 8
"""Of the grid, in λ/D. Outlines are sampled four times as finely."""


def horns(count, spacing):
    """The Arctic from a ring or two of horns round one in the focus."""
    i, j = np.mgrid[-3:4, -3:4].reshape(2, -1)
    sites = spacing * np.column_stack([i * 3**0.5 / 2, j + i % 2 / 2])
    horn = {"model": "gaussian", "taper_db": -15, "angle_deg": 29}
    nearest = sites[np.hypot(*sites.T).round(6).argsort(stable=True)[:count]]
    return {
        "frequency_ghz": 20,
        "reflector": {"diameter_wl": 80, "f_over_d": 0.8, "clearance_over_d": 0.2},
        "array": {"positions_wl": nearest.tolist(), "element": horn},
        "coverage": {"outline": "arctic.csv"},
        "shaping": {"goal": "contour"},
    }


def small_elements(count):
    cluster = {"size": 7, "max_elements": count}
    return horns(1, 1) | {"array": {"spacing_wl": 0.8}, "cluster": cluster}


ROW_3 = {
    "frequency_ghz": 20,
    "reflector": {"diameter_wl": 160, "f_over_d": 0.843, "clearance_over_d": 0.083},
    "array": {"spacing_wl": 1.059, "tilt_deg": 38.5, "standoff_over_d": 0.0104},
    "coverage": {"outline": "arctic.csv"},
    "cluster": {"size": 16, "min_efficiency": 0.6754},
    "shaping": {"goal": "pencil"},
}
USA = {
    "frequency_ghz": 12,
    "reflector": {"diameter_m": 2.3, "f_over_d": 1.0, "clearance_over_d": 0.25},
    "array": {"spacing_wl": 1.1},
    "coverage": {"outline": "conus.csv", "satellite": {"lon_deg": -101}, "pointing_error_deg": 0.1},
    "cluster": {"size": 7},
    "band": {"width_mhz": 500},
    "limits": {"across_band": True, "keep_out": [{"outline": "smex.csv", "max_gain_dbi": 2}]},
    "shaping": {"goal": "contour"},
}
ONE_HORN = {
    "positions_wl": [[0, 0]],
    "element": {"model": "gaussian", "taper_db": -15, "angle_deg": 24},
}
CASES = {
    "1 horn": horns(1, 1),
    "7 horns": horns(7, 2.8),
    "19 horns": horns(19, 2.8),
    "7 elements": small_elements(7),
    "19 elements": small_elements(19),
    "row 3": ROW_3,
    "row 3 in place": ROW_3 | {"shaping": {"goal": "pencil", "max_shift_over_d": 0}},
    "USA": USA,
    "USA, 1 horn": USA | {"array": ONE_HORN},
}


@dataclass(frozen=True, eq=False)
class Gridded:
    """The written heights above a paraboloid of this focal length."""

    spline: RectBivariateSpline
    focal_length: float
    bandwidth: float

    def height_and_slopes(self, x, y):
        f, at = self.focal_length, self.spline.ev
        z = at(x, y) - (x * x + y * y) / (4 * f) + f
        return z, at(x, y, dx=1) - x / (2 * f), at(x, y, dy=1) - y / (2 * f)


def as_written(antenna, folder, frequency_ghz):
    table = pd.read_csv(folder / "surface.csv") * frequency_ghz / LIGHT_M_GHZ
    grid = table.pivot(index="x_m", columns="y_m", values="z_m")
    spline, dish = RectBivariateSpline(grid.index, grid.columns, grid), antenna.dish
    surface = Gridded(spline, dish.focal_length, dish.deformation.bandwidth)
    return replace(antenna, dish=replace(dish, deformation=surface))


def gains_dbi(antenna, weights, region):
    step, (left, bottom, right, top) = STEP / antenna.dish.diameter, region.bounds
    grid = np.mgrid[left:right:step, bottom:top:step].reshape(2, -1).T
    outline = shapely.get_coordinates(shapely.segmentize(region, step / 4))
    directions = np.vstack([grid[shapely.contains_xy(region, *grid.T)], outline])
    mesh = mesh_for(antenna, directions, 1.5)
    return decibels(np.abs(plain.field(antenna, weights, directions, mesh).co) ** 2)


def checked_contour(study, folder):
    beam, design, keys = synthesise_contour(study), study.design, study.settings
    built = as_written(beam.antenna, folder, keys.frequency_ghz)
    edges, hardware = design.service.band, design.hardware.with_antenna(built)
    ratios = np.linspace(edges[0].frequency_ratio, edges[-1].frequency_ratio, 9) if edges else [1]
    band = [hardware.under(Scenario(ratio)).antenna for ratio in ratios]
    gain = min(gains_dbi(own, beam.weights, design.coverage.region).min() for own in band)
    areas = [area.region for area in beam.keep_out_areas]
    peaks = [gains_dbi(own, beam.weights, area).max() for own in band for area in areas]
    return f"{gain:.3f} dBi" + (f", keep-out {max(peaks):.3f} dBi" if peaks else "")


def checked_pencils(study, folder):
    beams = evaluate(study).clusters
    built = as_written(beams.antenna, folder, study.settings.frequency_ghz)
    co = plain.cluster_fields(built, beams.members, beams.weights, beams.beams[:, None], 1.5).co
    return f"η {np.min(np.abs(co) ** 2) / built.dish.ideal_gain:.5f}"


def measure(name, folder):
    for path in INPUTS:
        shutil.copy(path, folder)
    (folder / "study.toml").write_text(tomli_w.dumps(CASES[name]))
    command = [sys.executable, "-m", "focalis.app", "shape", "study.toml", "--out", "out", "--json"]
    quiet = {**os.environ, "OMP_NUM_THREADS": "1", "FOCALIS_PROGRESS": "0"}
    start = time.perf_counter()
    with subprocess.Popen(command, cwd=folder, env=quiet, stdout=subprocess.PIPE) as process:
        result, peak = json.load(process.stdout), os.wait4(process.pid, 0)[2].ru_maxrss
    seconds, before, after = time.perf_counter() - start, result["before"], result["after"]
    check = checked_contour if result["goal"] == "contour" else checked_pencils
    found = check(load_study(folder / "out/study.toml"), folder / "out")
    gains = [own.get("band_gain_min_dbi") or own["gain_min_dbi"] for own in (before, after)]
    print(
        f"| {name} | {before['n_elements']} → {after['n_elements']} | {gains[0]:.2f} → "
        f"{gains[1]:.3f} | {found} | {seconds:.0f} | {peak / 2**20:.2f} |",
        flush=True,
    )


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    print("| Case | Elements | Minimum gain, dBi | By the plain solver | Seconds | GB |")
    print("|---|---|---|---|---|---|")
    for case in sys.argv[1:] or CASES:
        with tempfile.TemporaryDirectory() as scratch:
            measure(case, Path(scratch))
