"""How many trials a second the driver can choose and record, on designs of little cost."""

import tempfile
import time
import warnings

from focalis.studies import Study, run
from focalis.sweep.clusters.local import local_client

TRIALS = 1000
TABLES = {
    "reflector": {"diameter_wl": 40, "f_over_d": 0.8, "clearance_over_d": 0.2},
    "array": {"spacing_wl": 0.8},
    "coverage": {"beams_deg": [[0, 0], [3, 1]]},
    "cluster": {"size": 7},
    "optimize": {
        "trials": TRIALS,
        "search": {
            "f_over_d": {"low": 0.5, "high": 1.5},
            "spacing_wl": {"low": 0.6, "high": 1.7},
            "tilt_deg": {"low": 20, "high": 65},
            "cluster_size": {"low": 4, "high": 16},
        },
    },
}


def main() -> None:
    warnings.simplefilter("ignore")
    with tempfile.TemporaryDirectory() as folder, local_client(1) as client:
        start = time.process_time()
        run(Study.from_dict(TABLES), folder, client, progress=False)
        seconds = time.process_time() - start
    print(
        f"One core of the driver and its scheduler handles {TRIALS / seconds:.0f} trials a second."
    )


if __name__ == "__main__":
    main()
