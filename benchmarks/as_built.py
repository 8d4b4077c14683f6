"""The reference payload as built: its figures, its weights with margin, and their cost on one core.

python benchmarks/as_built.py [--beside PYTHON]

Times are over that of designing the payload at 18 dB with no errors: in this install, or in that of
PYTHON. The plain solver then judges each design on 1,000 builds of its own.
"""

import argparse
import os

os.environ.update(OMP_NUM_THREADS="1", OPENBLAS_NUM_THREADS="1")

import resource
import sys
import time
import warnings
from pathlib import Path

import numpy as np
from beamforming import EXAMPLES, PAYLOAD, in_process

from focalis import Study, evaluate

sys.path.append(str(Path(__file__).parents[1] / "tests"))
from fresh_builds import channel_errors, edge_gain_and_c_over_i

ERRORS = {"amplitude_rms_db": 0.5, "phase_rms_deg": 5, "trials": 1000}
CASES = {
    "Conjugate": {},
    "18 dB on paper": {"c_over_i_db": 18},
    "17.5 dB as built": {"c_over_i_db": 17.5, "as_built": True},
}


def timed(work):
    start = time.process_time()
    return work(), time.process_time() - start


def figures(design, twin):
    return [getattr(design, f"{twin}_{name}") for name in ("edge_gain_dbi", "c_over_i_db")]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--beside", metavar="PYTHON", default=sys.executable)
    unit = in_process(parser.parse_args().beside, "Payload, C/I 18 dB")["seconds"]
    warnings.simplefilter("ignore")
    study = Study.from_dict(PAYLOAD | {"budget": ERRORS}, EXAMPLES)
    small = evaluate(study, diameter_wl=30, beam_spacing_deg=2, c_over_i_db=12, as_built=True)
    figures(small, "built"), figures(small, "one_failed")  # loads the compiled loops
    print(f"The payload at 18 dB takes {unit:.2f} s. Pairs are edge gain and C/I.")
    designs = {}
    for name, keys in CASES.items():
        design, seconds = designs[name] = timed(lambda: evaluate(study, **keys))  # noqa: B023
        nominal = design.edge_gain_dbi, design.c_over_i_db
        print(f"{name}, {design.n_elements} elements: {np.round(nominal, 2)}, {seconds / unit:.2f}")
        for twin in ("built", "one_failed"):
            values, seconds = timed(lambda: figures(design, twin))  # noqa: B023
            print(f"  {twin:<12}{np.round(values, 2)}, {seconds / unit:.2f}", flush=True)
    print(f"Peak memory: {resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1e6:.2f} GB")
    for name, (design, _) in designs.items():
        builds = edge_gain_and_c_over_i(design, channel_errors(design, 1000, 0.5, 5))
        print(f"{name}, by the plain solver in 95%: {np.quantile(builds, 0.05, axis=1).round(2)}")


if __name__ == "__main__":
    main()
