"""Two reflectors: their speed on one thread, and a Cassegrain of 4,600 λ against GRASP.

python benchmarks/subreflectors.py [speed | grasp]
"""

import sys
import time
import warnings
from pathlib import Path
from typing import Any

import numpy as np
from arrays import row_3
from timing import best_time, best_times_in_turn, design

from focalis.common.threads import one_thread
from focalis.kernels import plain, tuned
from focalis.kernels.beamforming.candidates import candidates_for, tile_beams
from focalis.kernels.types import decibels
from focalis.studies import FocalisWarning, Study, evaluate, load_study
from focalis.studies.examples import HOME

GREGORIAN = {
    "kind": "gregorian",
    "eccentricity": 0.35,
    "foci_distance_wl": 20,
    "axis_tilt_deg": -10,
}
CASSEGRAIN = {"kind": "cassegrain", "eccentricity": 3, "foci_distance_wl": 50, "axis_tilt_deg": 0}
RIM_KEYS = "rim_centre_wl", "rim_width_wl", "rim_height_wl"
SYSTEMS = {
    "Gregorian, rim of 21 × 17 λ": (GREGORIAN, 0.3, (-15.6, 20.9, 16.5)),
    "Gregorian, automatic rim": (GREGORIAN, 0.3, ()),
    "Cassegrain, rim of 24 × 30 λ": (CASSEGRAIN, 0.45, (20.2, 23.6, 30.1)),
    "Cassegrain, automatic rim": (CASSEGRAIN, 0.45, ()),
}
GRASP_PEAK_DBI = 82.159
"""Paul Grimes, github.com/Smithsonian/compare-grasp-pypo, commit 272e29c (MIT)."""


def dual(subreflector: dict[str, Any], clearance: float, rim: tuple[float, ...]) -> Study:
    tables = {
        "reflector": {"diameter_wl": 80, "f_over_d": 1.0, "clearance_over_d": clearance},
        "subreflector": subreflector | dict(zip(RIM_KEYS, rim, strict=False)),
        "array": {"spacing_wl": 1.4},
        "coverage": {"outline": "arctic.csv"},
        "cluster": {"size": 7},
    }
    return Study.from_dict(tables, HOME)


def plain_seconds(study: Study) -> float:
    """Every candidate element towards every beam. Two small counts are timed, and extended."""
    design = evaluate(study).design
    size, depth = design.brief.ranked_sizes
    tiles = tile_beams(design.antenna, design.beams, size, depth)
    near = [candidates_for(design.antenna, tile, size).positions for tile in tiles]
    sites = np.unique(np.concatenate(near).round(6), axis=0)
    antenna = design.antenna.with_positions(sites)
    mesh = plain.PlainModel.towards(antenna, design.beams).mesh
    few, more = (
        best_time(lambda: plain.partials(antenna.subset(np.arange(n)), design.beams, mesh), 1)  # noqa: B023
        for n in (8, 72)
    )
    return few + (more - few) * (len(sites) - 8) / 64


def speed() -> None:
    for name, keys in SYSTEMS.items():
        study = dual(*keys)
        # With a new dish each time, the matrix between the reflectors is not reused.
        both = design(study, "f_over_d"), design(row_3(), "f_over_d")
        seconds, single = best_times_in_turn(*both, 4)
        print(
            f"{name}, {evaluate(study).n_beams} beams: {seconds:.2f} s, {seconds / single:.0f} "
            f"times row 3, {plain_seconds(study) / seconds:.0f} times faster than the plain path",
            flush=True,
        )


def grasp() -> None:
    study = load_study(Path(__file__).with_name("grasp_studies") / "cassegrain_po.toml")
    start = time.perf_counter()
    field = tuned.field(study.design.antenna, np.ones(1), np.zeros((1, 2)))
    peak = float(decibels(np.abs(field.co[0]) ** 2))
    print(f"{peak:.3f} dBi, GRASP {GRASP_PEAK_DBI}, in {time.perf_counter() - start:.0f} s")


if __name__ == "__main__":
    warnings.simplefilter("ignore", FocalisWarning)
    with one_thread():
        {"speed": speed, "grasp": grasp}[sys.argv[1] if sys.argv[1:] else "speed"]()
