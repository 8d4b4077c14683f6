"""The paper's shaped beams: levels, time and peak memory.

python benchmarks/synthesis.py [--all-beams]

Each case runs in a process of its own. Levels are summed from the weights by the plain solver,
direction by direction, on a grid that the synthesis has not seen.
"""

import argparse
import resource
import sys
import time
import warnings
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context
from typing import Any

import numpy as np
import shapely

from focalis.app.terminal import print_table
from focalis.kernels import plain
from focalis.kernels.types import decibels
from focalis.studies import FocalisWarning, Study, evaluate, synthesise_contour
from focalis.studies.examples import HOME

SIDELOBES = {"sidelobe_db": -20, "sidelobe_gap_deg": 0.72}
CONTOURS = {
    "D = 80": (80, 7, {}),
    "D = 80, ripple 0.8, sidelobes -20": (80, 7, SIDELOBES | {"ripple_db": 0.8}),
    "D = 80, spread 3": (80, 7, {"power_spread_db": 3}),
    "D = 80, spread 1": (80, 7, {"power_spread_db": 1}),
    "D = 160": (160, 16, {}),
}
AXIAL = {"coverage": {"beams_deg": [[0, 0]]}, "link": {"eirp_dbw": 80}}
MAX_MIN = {"cluster": {"size": 16, "synthesis": "max-min"}}
PENCILS = {
    "axial, 80 dBW": AXIAL,
    "axial, 80 dBW, cap 100 W": AXIAL | {"limits": {"channel_max_w": 100}},
    "all beams, 60 dBW": {},
}
ALL_BEAMS = {
    "max-min": MAX_MIN,
    "max-min, cap 14.5 W": MAX_MIN | {"limits": {"channel_max_w": 14.5}},
    "peak, sidelobes -20": {"limits": SIDELOBES},
}


def study_of(diameter: float = 160, size: int = 16, **tables: Any) -> Study:
    paper = {
        "reflector": {"diameter_wl": diameter, "f_over_d": 0.8, "clearance_over_d": 0.083},
        "array": {"spacing_wl": 0.8, "tilt_deg": 40, "standoff_over_d": 0.01},
        "coverage": {"outline": "arctic.csv"},
        "cluster": {"size": size},
        "link": {"eirp_dbw": 60},
    }
    warnings.simplefilter("ignore", FocalisWarning)
    # Compiled loops and libraries load once, whatever the case.
    evaluate(Study.from_dict(paper | AXIAL | MAX_MIN))
    return Study.from_dict(paper | tables, HOME)


def cost_since(start: float) -> tuple[float, int]:
    """Seconds of CPU, and the process's peak memory in MB."""
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    return round(time.process_time() - start, 1), peak >> (20 if sys.platform == "darwin" else 10)


def points_in(region: shapely.Geometry, step: float) -> np.ndarray:
    """A grid inside the region, and its outline three times as finely."""
    left, bottom, right, top = region.bounds
    grid = np.mgrid[left:right:step, bottom:top:step].reshape(2, -1).T
    outline = shapely.get_coordinates(shapely.segmentize(region, step / 3))
    return np.concatenate([grid[shapely.contains_xy(region, *grid.T)], outline])


def contour_row(name: str) -> tuple[Any, ...]:
    diameter, size, limits = CONTOURS[name]
    study, start = study_of(diameter, size, limits=limits), time.process_time()
    beam = synthesise_contour(study)
    beam.to_dict()
    cost = cost_since(start)

    def gains(region: shapely.Geometry) -> np.ndarray:
        directions = points_in(region, 1 / (13 * diameter))
        return decibels(np.abs(plain.field(beam.antenna, beam.weights, directions).co) ** 2)

    inside = gains(study.design.coverage.region)
    past_skirt = study.design.contour_service.past_skirt(study.design.antenna.dish)
    sidelobe = gains(past_skirt).max() - inside.max()
    levels = inside.min(), np.ptp(inside), sidelobe, beam.power_spread_db, beam.nu
    return name, *(f"{level:.2f}" for level in levels), beam.total_power_w, *cost


def pencil_row(name: str) -> tuple[Any, ...]:
    study, start = study_of(**(PENCILS | ALL_BEAMS)[name]), time.process_time()
    found = evaluate(study)
    figures = found.gain_min_dbi, found.edge_gain_dbi, found.total_power_w, found.channel_max_w
    return name, *figures, *cost_since(start)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--all-beams", action="store_true", help="also shape all 619 pencil beams")
    pencils = PENCILS | (ALL_BEAMS if parser.parse_args().all_beams else {})
    with ProcessPoolExecutor(1, get_context("spawn"), max_tasks_per_child=1) as pool:
        header = "contour", "min dBi", "ripple", "sidelobe", "spread", "ν", "W"
        print_table(pool.map(contour_row, CONTOURS), (*header, "CPU s", "MB"))
        print()
        header = "pencil beams", "min dBi", "edge dBi", "W", "channel W", "CPU s", "MB"
        print_table(pool.map(pencil_row, pencils), header)


if __name__ == "__main__":
    main()
