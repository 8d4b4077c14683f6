"""What a detailed outline costs: to read, in each design, and with a pointing error."""

import json
import multiprocessing
import resource
import tempfile
import time
from pathlib import Path

import numpy as np

from focalis.studies import Study, evaluate

TABLES = {
    "reflector": {"diameter_wl": 160, "f_over_d": 0.8, "clearance_over_d": 0.2},
    "array": {"spacing_wl": 0.8},
    "coverage": {"outline": "coast.geojson", "satellite": {"lon_deg": 10}},
    "cluster": {"size": 16},
}


def coast(points: int, noise_deg: float = 0.0) -> str:
    """An island 30° across, with bays at every scale, and each point moved in or out at random."""
    angles = np.linspace(0, 2 * np.pi, points)
    radii = 15 + sum(np.sin(3**octave * angles) / 2**octave for octave in range(1, 9))
    radii += noise_deg * np.append(np.random.default_rng(0).uniform(-1, 1, points - 1), 0)
    ring = np.stack([10 + radii * np.cos(angles), 35 + radii * np.sin(angles)], axis=-1)
    return json.dumps({"type": "Polygon", "coordinates": [ring.round(7).tolist()]})


def design_cost(folder: str, pointing_error_deg: float) -> tuple[float, float]:
    """CPU seconds to load and solve the study, and the process's peak memory in MB."""
    warm = {**TABLES, "coverage": {"beams_deg": [[0, 0]], "satellite": {"lon_deg": 10}}}
    evaluate(Study.from_dict(warm)).to_dict()
    start = time.process_time()
    coverage = {**TABLES["coverage"], "pointing_error_deg": pointing_error_deg}
    evaluate(Study.from_dict({**TABLES, "coverage": coverage}, folder)).to_dict()
    return time.process_time() - start, resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024


def pointing_error() -> None:
    print("\nA design on 100,000 points, alone and with pointing_error_deg = 0.1")
    print(f"{'noise, °':>8} {'alone, s':>9} {'ratio':>6} {'alone, MB':>10} {'ratio':>6}")
    for noise_deg in (0.0, 0.03, 0.3):
        # A process for each, so that each has its own peak and its own caches.
        pool = multiprocessing.get_context("spawn").Pool(1, maxtasksperchild=1)
        with tempfile.TemporaryDirectory() as folder, pool:
            Path(folder, "coast.geojson").write_text(coast(100_000, noise_deg))
            alone, widened = (pool.apply(design_cost, (folder, error)) for error in (0, 0.1))
        slower, larger = np.divide(widened, alone)
        print(f"{noise_deg:8} {alone[0]:9.2f} {slower:6.2f} {alone[1]:10.0f} {larger:6.2f}")


def main() -> None:
    print(f"{'points':>8} {'kept':>7} {'load, s':>8} {'next design, ms':>16}")
    for points in (1_000, 30_000, 300_000):
        with tempfile.TemporaryDirectory() as folder:
            Path(folder, "coast.geojson").write_text(coast(points))
            start = time.process_time()
            study = Study.from_dict(TABLES, folder)
            loaded = time.process_time()
            designs = [study.with_values(f_over_d=f).design for f in np.linspace(0.6, 1.5, 50)]
            each = (time.process_time() - loaded) / len(designs)
        kept = len(study.design.coverage.vertices)
        print(f"{points:8} {kept:7} {loaded - start:8.2f} {1000 * each:16.2f}")


if __name__ == "__main__":
    main()
    pointing_error()
