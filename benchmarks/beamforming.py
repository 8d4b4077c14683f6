"""The cost of optimised beams and of their figures, on one core, beside the direct sum of row 3.

python benchmarks/beamforming.py [--beside PYTHON]

PYTHON is the interpreter of another install, such as an earlier release, to time in the same run.
Each case has a process of its own. It is timed from the study's keys to its figures.
"""

import argparse
import json
import os
import resource
import subprocess
import sys
import time
import warnings
from pathlib import Path

from focalis.studies import InputError, Study, evaluate, synthesise_contour

EXAMPLES = Path(__file__).parents[1] / "studies" / "examples"
ROW_3 = {
    "reflector": {"diameter_wl": 160, "f_over_d": 0.8, "clearance_over_d": 0.083},
    "array": {"spacing_wl": 0.8, "tilt_deg": 40, "standoff_over_d": 0.01},
    "coverage": {"outline": "arctic.csv"},
    "cluster": {"size": 16},
}
PAYLOAD = {
    "reflector": {"diameter_wl": 160, "f_over_d": 1.0, "clearance_over_d": 0.2},
    "array": {"spacing_wl": 1.0, "tilt_deg": 38.6, "standoff_over_d": 0.005},
    "coverage": {"outline": "arctic.csv", "beam_spacing_deg": 0.4, "beam_grid": "cover"},
    "cluster": {"size": 16},
    "reuse": {"bands": 4},
}
SIDELOBES = {"sidelobe_db": -20, "sidelobe_gap_deg": 0.72}
MAX_MIN = {"cluster": {"size": 16, "synthesis": "max-min"}}
CASES = {
    "Row 3, sidelobes -20 dB past 0.72°": (
        ROW_3 | {"limits": SIDELOBES},
        "gain_min_dbi sidelobe_db",
    ),
    "Row 3's sidelobe_db": (ROW_3, "sidelobe_db"),
    "Row 3, max-min": (ROW_3 | MAX_MIN, "edge_gain_dbi"),
    "Row 3's C/I in 7 bands": (ROW_3 | {"reuse": {"bands": 7}}, "c_over_i_db"),
    "Contour beam, D = 160": (ROW_3, "contour"),
    "Payload, C/I 22 dB": (PAYLOAD | {"limits": {"c_over_i_db": 22}}, "edge_gain_dbi c_over_i_db"),
    "Payload, C/I 18 dB": (PAYLOAD | {"limits": {"c_over_i_db": 18}}, "edge_gain_dbi c_over_i_db"),
}


def work(tables: dict, figures: str) -> list[float]:
    study = Study.from_dict(tables, EXAMPLES)
    if figures == "contour":
        return [synthesise_contour(study).to_dict()["gain_min_dbi"]]
    design = evaluate(study)
    return [getattr(design, name) for name in figures.split()]


def measure(name: str) -> dict | None:
    """None if this install lacks the keys. A small design first loads the compiled loops."""
    tables, figures = CASES[name]
    small = {"reflector": tables["reflector"] | {"diameter_wl": 20}}
    small["coverage"] = tables["coverage"] | {"beam_spacing_deg": 2}
    small["limits"] = {
        key: 8 if key == "c_over_i_db" else value for key, value in tables.get("limits", {}).items()
    }
    small["limits"].pop("sidelobe_gap_deg", None)
    try:
        work(tables | small, figures)
    except InputError:
        return None
    times: list[float] = []
    while len(times) < 5 and sum(times) < 6:
        # The spacing moves a hair, so that no table is used twice.
        array = tables["array"] | {"spacing_wl": tables["array"]["spacing_wl"] + 1e-9 * len(times)}
        start = time.process_time()
        values = work(tables | {"array": array}, figures)
        times.append(time.process_time() - start)
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * 1024
    return {"seconds": min(times), "values": values, "gb": peak / 1e9}


def in_process(python: str, name: str) -> dict | None:
    one_thread = os.environ | {"OMP_NUM_THREADS": "1", "OPENBLAS_NUM_THREADS": "1"}
    return json.loads(subprocess.check_output([python, __file__, "--case", name], env=one_thread))


def shown(result: dict) -> str:
    values = ", ".join(f"{value:.2f}" for value in result["values"])
    return f"{result['seconds']:6.2f} s {result['gb']:5.2f} GB  {values:<14}"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--beside", metavar="PYTHON")
    parser.add_argument("--case", help=argparse.SUPPRESS)
    args = parser.parse_args()
    warnings.simplefilter("ignore")
    if args.case:
        print(json.dumps(measure(args.case)))
        return
    import yardsticks

    row_3 = evaluate(Study.from_dict(ROW_3, EXAMPLES))
    direct = yardsticks.direct_sum_seconds(row_3.antenna, row_3.clusters.beams)
    print(f"The direct sum of row 3, with conjugate weights and no other figure: {direct:.0f} s")
    for name in CASES:
        own = in_process(sys.executable, name)
        assert own is not None
        line = f"{name:<36}{shown(own)}{direct / own['seconds']:5.0f} times faster than it"
        if args.beside and (other := in_process(args.beside, name)):
            line += f" | beside: {shown(other)}{other['seconds'] / own['seconds']:5.1f} times"
        print(line, flush=True)


if __name__ == "__main__":
    main()
