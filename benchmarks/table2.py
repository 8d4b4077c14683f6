"""Searches for better designs than the paper's Table 2, and checks each with the plain solver.

`shipped` runs the beat-table2 example as `focalis run` does. `fresh` runs each row alone for 300
trials, as a user would write it, with the default objectives and with `n_elements` alone.
"""

import argparse
import subprocess
import sys
import tempfile
import time
import tomllib
import warnings
from pathlib import Path

import pandas as pd
from samplers import search

from focalis.studies import FocalisWarning, Study, best, evaluate, init_example, load_results
from focalis.studies.checks.verification import verify
from focalis.studies.examples import HOME

ROWS = [f"row{number}" for number in range(1, 7)]
KEYS = ["f_over_d", "spacing_wl", "tilt_deg", "standoff_over_d"]


def fresh_study(row: str, seed: int, objectives: list[str] | None) -> Study:
    tables = tomllib.loads((HOME / "beat-table2.toml").read_text(encoding="utf-8"))
    shipped = tables["optimize"]
    case = shipped["cases"][row]
    tables["cluster"] = {
        "size": case["set"]["cluster_size"],
        "min_efficiency": case["set"]["min_efficiency"],
    }
    tables["optimize"] = {
        "trials": 300,
        "seed": seed,
        "objectives": objectives,
        "require": case["require"],
        "search": shipped["search"],
    }
    return Study.from_dict(tables, HOME)


def fresh(seeds: int) -> pd.DataFrame:
    def count(row: str, seed: int, objectives: list[str] | None) -> int:
        return int(best(search(fresh_study(row, seed, objectives)).trials, "n_elements").n_elements)

    return pd.DataFrame(
        {
            "row": row,
            "default objectives": [count(row, seed, None) for seed in range(seeds)],
            "n_elements alone": [count(row, seed, ["n_elements"]) for seed in range(seeds)],
        }
        for row in ROWS
    )


def shipped(folder: Path) -> pd.DataFrame:
    path, start = init_example("beat-table2", folder), time.monotonic()
    run = [sys.executable, "-m", "focalis.app", "run", path, "--out", folder / "results"]
    subprocess.run([*run, "--workers", "2"], check=True, stdout=subprocess.DEVNULL)
    print(f"The run took {time.monotonic() - start:.0f} s.")
    results = load_results(folder / "results")
    winners = results.recommended
    checks = [verify(evaluate(results.study_of(row))) for _, row in winners.iterrows()]
    return winners[["case", *KEYS, "n_elements", "eta_min", "tau"]].assign(
        eta_needed=winners["min_efficiency"],
        plain_eta_min=[check.eta_min for check in checks],
    )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("part", nargs="?", choices=["shipped", "fresh"], default="shipped")
    parser.add_argument("--seeds", type=int, default=1, help="for `fresh`")
    args = parser.parse_args()
    # The paper's clearance breaks its own rule, and the rows keep it.
    warnings.filterwarnings("ignore", "the array may block", FocalisWarning)
    with tempfile.TemporaryDirectory() as folder:
        table = shipped(Path(folder)) if args.part == "shipped" else fresh(args.seeds)
    print(table.round(5).to_string(index=False))


if __name__ == "__main__":
    main()
