"""Other lattices and the waveguide element: speed, accuracy, and the search of Table 2's row 3.

python benchmarks/arrays.py [speed | accuracy [DESIGNS] | search [TRIALS]]
"""

import itertools
import sys
import time
import tomllib
import warnings
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
from design_space import Case, random_case

from focalis.common.threads import one_thread
from focalis.kernels import plain
from focalis.kernels.beamforming.ranking import rank_elements
from focalis.kernels.feeds.waveguide import Waveguide
from focalis.kernels.geometry.lattice import HEXAGONAL, SQUARE, rectangular
from focalis.studies import FocalisWarning, Study, best, evaluate
from focalis.studies.examples import HOME

KEYS = ["f_over_d", "spacing_wl", "tilt_deg", "standoff_over_d"]
_calls = itertools.count()


def tables() -> dict[str, Any]:
    return tomllib.loads(Path(__file__).with_name("waveguide_search.toml").read_text("utf-8"))


def row_3(**array: Any) -> Study:
    keys = tables() | {"cluster": {"size": 16}, "optimize": None}
    keys["array"] |= {"element": "embedded", **array}
    return Study.from_dict(keys, HOME)


def cpu_seconds(study: Study, new_spacing: bool) -> float:
    start = time.process_time()
    performance = evaluate(study, spacing_wl=0.8 + 1e-9 * new_spacing * next(_calls))
    for name in study.figure_names:
        getattr(performance, name)
    return time.process_time() - start


def speed(rounds: int = 6) -> None:
    guides = row_3(element={"model": "waveguide"})
    cases = {
        "Row 3": (row_3(), True),
        "On a square lattice": (row_3(lattice="square"), True),
        "On a rectangular lattice": (row_3(lattice="rectangular", spacing_y_wl=0.65), True),
        "With waveguides, at a new spacing": (guides, True),
        "With waveguides, at a known spacing": (guides, False),
    }
    times = np.min([[cpu_seconds(*case) for case in cases.values()] for _ in range(rounds)], axis=0)
    for name, seconds in zip(cases, times, strict=True):
        print(f"{name}: {1e3 * seconds:.0f} ms, {seconds / times[0]:.1f} times row 3")


def waveguide_case(seed: int) -> Case:
    """A design of `design_space`, with waveguides on any lattice and a cluster of at most 16."""
    case, rng = random_case(seed), np.random.default_rng([seed, 1])
    basis = (HEXAGONAL, SQUARE, rectangular(rng.uniform(1, 1.4)))[seed % 3]
    spacing = max(case.antenna.spacing, 0.7)
    feed = case.antenna.patterns[0].polarization
    guide = Waveguide(spacing, rng.uniform(0.86, 1) * spacing, basis, feed)
    antenna = replace(case.antenna, spacing=spacing, lattice_basis=basis, patterns=(guide,))
    return replace(case, antenna=antenna, size=min(case.size, 16))


def plain_error(case: Case, direct: bool = False, beams: int = 2) -> float:
    """The largest error in η against the plain solver: with the guides' table on a mesh twice as
    fine, or with their `direct` solution, which takes seconds for each element."""
    clusters = rank_elements(case.antenna, case.beams[:beams], case.size).clusters(case.size)
    guide = replace(case.antenna.patterns[0], direct=direct)
    antenna, towards = replace(clusters.antenna, patterns=(guide,)), clusters.beams[:, None]
    fields = plain.cluster_fields(antenna, clusters.members, clusters.weights, towards, 2 - direct)
    return float(
        np.abs(np.abs(fields.co[:, 0]) ** 2 / antenna.dish.ideal_gain - clusters.eta).max()
    )


def direct_error() -> float:
    antenna = row_3(element={"model": "waveguide"}).design.antenna
    return plain_error(Case(antenna, np.zeros((1, 2)), size=1), direct=True)


def accuracy(designs: int = 30) -> None:
    errors = [plain_error(waveguide_case(seed)) for seed in range(designs)]
    print(f"η against the plain solver: at most {max(errors):.1e} (seed {np.argmax(errors)})")
    print(f"Row 3, one element's η against the direct solution: {direct_error():.1e}")


def search(trials: int = 100) -> None:
    from samplers import search as run_search  # imports Optuna

    keys = tables()
    keys["optimize"]["trials"] = trials
    study = Study.from_dict(keys, HOME)
    print(f"The paper's design, thinned: {evaluate(study).n_elements} elements")
    found = best(run_search(study).trials, "n_elements")
    print(found[[*KEYS, "n_elements", "eta_min", "tau", "active_reflection_db"]].to_string())


if __name__ == "__main__":
    # The paper's clearance breaks its own rule, and wide guides carry higher modes.
    warnings.simplefilter("ignore", FocalisWarning)
    part, *counts = sys.argv[1:] or ["speed"]
    with one_thread():
        {"speed": speed, "accuracy": accuracy, "search": search}[part](*map(int, counts))
