"""The studies behind the runs in `tests/fixtures/b022c30`, which every later version must resume.

Never write those runs again. To store another release's, run this with that release installed:

    PYTHONPATH=tests python -m release.stored tests/fixtures/COMMIT

Each function prints when it is called, so that a test can tell which designs were solved. Leave
their code as it is: the runs hold its fingerprint.
"""

import sys
from pathlib import Path

from focalis.studies import InputError, Study, function_study, run

EXAMPLES = Path(__file__).parent / "examples"
TRIALS = 4


def cable_length(result):
    print("solved")
    return abs(result.antenna.sites).sum()


def antenna(more_points=(), trials=TRIALS):
    tables = {
        "name": "antenna",
        "reflector": {"diameter_wl": 30, "f_over_d": 0.8, "clearance_over_d": 0.3},
        "array": {"spacing_wl": 0.8},
        "coverage": {"outline": "patch.csv", "beam_grid": "cover", "beam_spacing_deg": 1.7},
        "cluster": {"size": 7},
        "figures": {"mass_kg": {"formula": "3 + 0.12 * n_elements", "unit": "kg", "goal": "min"}},
        "sweep": {
            "element": ["embedded", {"model": "cos", "q": 1}],
            "tilt_deg": [50, -80, *more_points],  # At -80° the array faces away from the dish.
        },
        "optimize": {
            "trials": trials,
            "seed": 1,
            "objectives": ["eta_min", "mass_kg"],
            "require": {"gain_min_dbi": {"min": 30}},
            "search": {"f_over_d": {"low": 0.6, "high": 1.2}, "polarization": ["x", "rhcp"]},
        },
    }
    study = Study.from_dict(tables, EXAMPLES)
    return study.with_figure("cable_wl", cable_length, unit="wavelength", version="1")


def spring(stiffness, coils: int, law, load=2.0):
    print("solved")
    if stiffness < 0:
        raise InputError("no spring pulls the wrong way")
    travel = load * coils / stiffness
    return {"travel": travel if law == "linear" else travel**0.5, "mass": coils * stiffness}


def function(more_points=(), trials=TRIALS, version=None):
    laws = ["linear", "progressive"]
    search = {"stiffness": {"low": 1, "high": 9}, "coils": {"low": 2, "high": 8}, "law": laws}
    return function_study(
        spring,
        figures={"travel": "m", "mass": "kg"},
        values={"coils": 3},
        sweep={"law": laws, "stiffness": [1.5, -1.0, *more_points]},
        optimize={"trials": trials, "seed": 1, "objectives": ["travel", "mass"], "search": search},
        version=version,
    )


STUDIES = {"antenna": antenna, "function": function}

if __name__ == "__main__":
    for name, study in STUDIES.items():
        run(study(), Path(sys.argv[1], name), workers=1, progress=False)
