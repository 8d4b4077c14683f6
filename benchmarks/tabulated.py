"""What a tabulated element costs against a model, in a sweep that rebuilds every design.

The design is the paper's Table 2, row 3. Times are the process's, so other load matters little.
The first design also reads the files and fills the kernel's tables, and is timed apart.
"""

import tempfile
import time
import warnings
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from focalis import studies
from focalis.formats.patterns.cut import cut_text
from focalis.kernels.feeds.elements import Embedded
from focalis.kernels.feeds.grids import directions_at
from focalis.kernels.feeds.sampled import SampledField
from focalis.studies.evaluation import Measure

OUTLINE = Path(studies.__file__).parent / "examples" / "arctic.csv"
POINTS = [{"f_over_d": f, "tilt_deg": t} for f in (0.78, 0.8, 0.82, 0.84) for t in (38, 39, 40)]


def pattern(step_deg: float, noise: float = 0.0) -> SampledField:
    """The embedded element, with seeded noise of the given amplitude against its peak's."""
    theta, phi = np.radians(np.arange(0, 181, step_deg)), np.radians(np.arange(0, 360, step_deg))
    values = Embedded(0.8).field(directions_at("theta-phi", theta[:, None], phi[None, :]))
    field = SampledField("theta-phi", (theta, phi), values)
    errors = np.random.default_rng(1).normal(size=(*field.values.shape, 2)) @ [1, 1j] / 2
    return replace(field, values=field.values + noise * np.sqrt(field.power.max()) * errors)


def study(folder: Path, **array: Any) -> studies.Study:
    tables = {
        "reflector": {"diameter_wl": 160, "f_over_d": 0.8, "clearance_over_d": 0.083},
        "array": {"spacing_wl": 0.8, "tilt_deg": 40, "standoff_over_d": 0.01, **array},
        "coverage": {"outline": OUTLINE},
        "cluster": {"size": 16},
    }
    return studies.Study.from_dict(tables, folder)


def sweep_seconds(swept: studies.Study) -> float:
    """The mean time of a point, after a first one has loaded the compiled loops."""
    measure = Measure(swept)
    measure({})
    start = time.process_time()
    for point in POINTS:
        measure(point)
    return (time.process_time() - start) / len(POINTS)


def main() -> None:
    warnings.simplefilter("ignore")
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        (folder / "clean.cut").write_text(cut_text([pattern(2)]))
        (folder / "noisy.cut").write_text(cut_text([pattern(1, noise=0.01)]))
        positions = studies.evaluate(study(folder)).antenna.sites
        files = [f"element_{number}.cut" for number in range(len(positions))]
        text = cut_text([pattern(10)])
        for file in files:
            (folder / file).write_text(text)
        given = {"positions_wl": positions}
        cases = {
            "one pattern, 2° steps": ({}, "clean.cut"),
            "one pattern, 1° steps, noise at -40 dB": ({}, "noisy.cut"),
            f"one for each of {len(files)} elements": (given, files),
        }
        print(f"{'Element':42}{'first, s':>9}{'model, ms':>11}{'table, ms':>11}{'ratio':>7}")
        for label, (array, file) in cases.items():
            start = time.process_time()
            tabulated = study(folder, **array, element={"file": file})
            studies.evaluate(tabulated)
            load = time.process_time() - start
            model, table = sweep_seconds(study(folder, **array)), sweep_seconds(tabulated)
            print(
                f"{label:42}{load:9.2f}{1e3 * model:11.1f}{1e3 * table:11.1f}{table / model:7.2f}"
            )


if __name__ == "__main__":
    main()
