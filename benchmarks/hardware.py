"""What scans, loss budgets and predictions cost on Table 2's row 3, and Ruze's formula by trial."""

import tempfile
import time
import warnings
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np

from focalis.common.threads import one_thread
from focalis.kernels.geometry.paraboloid import ruze_loss_db
from focalis.kernels.tolerances.imperfections import RoughSurface
from focalis.kernels.types import LIGHT_M_GHZ
from focalis.studies import Study, evaluate
from focalis.studies.examples import init_example
from focalis.studies.workflows.budget import loss_budget
from focalis.studies.workflows.distortion import surface_report
from focalis.studies.workflows.prediction import predict

FREQUENCY_GHZ = 20
DISH = {"diameter_wl": 160, "f_over_d": 0.8, "clearance_over_d": 0.083}
ARRAY = {"spacing_wl": 0.8, "tilt_deg": 40, "standoff_over_d": 0.01}
MOLNIYA = {"lat_deg": 60, "lon_deg": 80, "altitude_km": 39900}
CHANNEL_ERRORS = {"amplitude_rms_db": 0.5, "phase_rms_deg": 8, "phase_bits": 5}


def row_3(folder: Path, **changes: Any) -> Study:
    tables = {"reflector": DISH, "array": ARRAY, "cluster": {"size": 16}}
    tables |= {"coverage": {"outline": "arctic.csv"}, "frequency_ghz": FREQUENCY_GHZ}
    return Study.from_dict(tables | changes, folder)


def rough_scan(folder: Path, rms: float, seed: int = 0) -> Study:
    """Row 3 with a scan, 101 points across, of random errors that correlate over D/20."""
    dish = row_3(folder).design.antenna.dish
    x, y = np.mgrid[-1:1:101j, -1:1:101j].reshape(2, -1) * dish.radius
    surface = RoughSurface.draw(dish, rms, dish.diameter / 20, np.random.default_rng(seed))
    points, _ = dish.surface(x, y + dish.centre_y)
    points[:, 2] += surface.height_and_slopes(x, y + dish.centre_y)[0]
    np.savetxt(folder / "scan.xyz", points * LIGHT_M_GHZ / FREQUENCY_GHZ)
    return row_3(folder, reflector=DISH | {"surface": {"file": "scan.xyz", "unit": "m"}})


def measured(folder: Path) -> Study:
    """Row 3 as built, with channels that are all alike."""
    sites = evaluate(row_3(folder)).antenna.sites
    (folder / "channels.csv").write_text("eirp_dbw,g_over_t_dbk\n" + "10,-18.6\n" * len(sites))
    return row_3(
        folder,
        array=ARRAY | {"positions_wl": sites},
        coverage={"outline": "arctic.csv", "satellite": MOLNIYA},
        measurement={"channels": "channels.csv"},
    )


def seconds(work: Callable[[], object]) -> float:
    start = time.process_time()
    with one_thread():
        work()
    return time.process_time() - start


def print_costs(folder: Path) -> None:
    ideal, built, scanned = row_3(folder), measured(folder), rough_scan(folder, 0.03)
    evaluate(scanned)
    channels = row_3(folder, budget=CHANNEL_ERRORS)
    geometry = {"surface_rms_wl": 0.02, "shift_rms_wl": 0.05, "turn_rms_deg": 0.1}
    everything = row_3(folder, budget=CHANNEL_ERRORS | geometry)
    print(f"{'One core, 619 beams':44}CPU s")
    for name, work in {
        "design, ideal dish": lambda: evaluate(ideal),
        "design, rough scan already fitted": lambda: evaluate(scanned),
        "design, rough scan made, read and fitted": lambda: evaluate(rough_scan(folder, 0.03, 1)),
        "budget, 200 trials of channel errors": lambda: loss_budget(channels),
        "budget, with surface and misalignment": lambda: loss_budget(everything),
        "prediction of EIRP and G/T": lambda: predict(built),
    }.items():
        print(f"{name:44}{seconds(work):.3f}")
    found = predict(built)
    for name in ("scene_k", "antenna_k", "noise_correction_db"):
        print(f"{name}: {np.min(getattr(found, name)):.2f} to {np.max(getattr(found, name)):.2f}")


def print_ruze(folder: Path) -> None:
    print("Half-path RMS, λ   Ruze, dB   budget, dB   one scan's Ruze, dB   that scan, dB")
    for rms in (0.01, 0.02, 0.04, 0.06):
        budget = loss_budget(row_3(folder), surface_rms_wl=rms).total.mean_db
        report = surface_report(evaluate(rough_scan(folder, rms)))
        assert report is not None
        print(
            f"{rms:<19}{ruze_loss_db(rms):<11.3f}{budget:<13.3f}"
            f"{report.ruze_loss_db:<22.3f}{report.lost_db:.3f}"
        )


def main() -> None:
    warnings.filterwarnings("ignore", "the array may block")
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        init_example("table2", folder)
        print_costs(folder)
        print_ruze(folder)


if __name__ == "__main__":
    main()
