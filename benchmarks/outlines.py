"""What a detailed outline costs: once to read and project, and then for each design of a sweep."""

import json
import tempfile
import time
from pathlib import Path

import numpy as np

from focalis.studies import Study

TABLES = {
    "reflector": {"diameter_wl": 160, "f_over_d": 0.8, "clearance_over_d": 0.2},
    "array": {"spacing_wl": 0.8},
    "coverage": {"outline": "coast.geojson", "satellite": {"lon_deg": 10}},
    "cluster": {"size": 16},
}


def coast(points: int) -> str:
    """An island 30° across, with bays at every scale."""
    angles = np.linspace(0, 2 * np.pi, points)
    radii = 15 + sum(np.sin(3**octave * angles) / 2**octave for octave in range(1, 9))
    ring = np.stack([10 + radii * np.cos(angles), 35 + radii * np.sin(angles)], axis=-1)
    return json.dumps({"type": "Polygon", "coordinates": [ring.round(6).tolist()]})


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
