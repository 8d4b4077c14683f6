"""The speed of one design, as ratios in one run on one thread. Keep the machine otherwise idle."""

import os

for _name in ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "NUMBA_NUM_THREADS"):
    os.environ[_name] = "1"
# An installed package has its bytecode; let the checkout have it too.
os.environ.pop("PYTHONDONTWRITEBYTECODE", None)

import importlib.util
import itertools
import subprocess
import sys
import tempfile
import warnings
from collections.abc import Iterator
from pathlib import Path
from unittest.mock import patch

import numpy as np
import yardsticks
from timing import best_time

from focalis.kernels import loops, patterns, plain
from focalis.kernels.tuned import Radiator
from focalis.studies import Study, evaluate, init_example, load_study, verify

ROW_3 = """
[reflector]
diameter_wl = 160
f_over_d = 0.8
clearance_over_d = 0.083
[array]
spacing_wl = 0.8
tilt_deg = 40
standoff_over_d = 0.01
[coverage]
outline = "arctic.csv"
[cluster]
size = 16
"""
CURRENT_FLOPS, STEERING_FLOPS = 125, 48
"""Operations for one node of `loops.fill_currents` and of `loops.fill_steering`, by count."""

Row = tuple[str, str, str]
_calls = itertools.count()


def design_seconds(study: Study, repeats: int = 15, **values: float) -> float:
    """From the study's keys to its figures. The spacing moves a hair, so no table is reused."""

    def work() -> None:
        performance = evaluate(study, spacing_wl=0.8 + 1e-9 * next(_calls), **values)
        for name in study.figure_names:
            getattr(performance, name)

    return best_time(work, repeats)


def against_slow_ways(study: Study, row_3: float) -> Iterator[Row]:
    performance = evaluate(study)
    problem = performance.antenna, performance.clusters.beams
    yield (
        "Row 3, η against the plain solver",
        f"{verify(performance).eta_difference:.0e}",
        "≤ 0.003",
    )
    direct = yardsticks.direct_sum_seconds(*problem)
    yield f"Direct sum ({direct:.0f} s) over row 3", f"{direct / row_3:,.0f}", "≥ 3,000"
    dense = yardsticks.plain_seconds(*problem)
    yield f"Plain path ({dense:.1f} s) over row 3", f"{dense / row_3:,.0f}", ""
    if importlib.util.find_spec("optycal"):
        peer, stray_db = yardsticks.optycal_seconds(*problem)
        name = f"optycal ({peer:.0f} s, partials within {stray_db:.0f} dB) over row 3"
        yield name, f"{peer / row_3:,.0f}", "≥ 4,000"


def against_own_arithmetic(study: Study, row_3: float) -> Iterator[Row]:
    square = np.ones((1200, 1200), np.complex64)
    rate = 8 * len(square) ** 3 / best_time(lambda: square @ square, 5)
    with (
        patch.object(Radiator, "radiate", autospec=True, side_effect=Radiator.radiate) as products,
        patch.object(loops, "fill_currents", wraps=loops.fill_currents) as currents,
        patch.object(loops, "fill_steering", wraps=loops.fill_steering) as steering,
    ):
        evaluate(study)
    flops = sum(8 * call.args[1].size * len(call.args[2]) for call in products.call_args_list)
    for fill, each in (currents, CURRENT_FLOPS), (steering, STEERING_FLOPS):
        flops += sum(each * call.args[-1].size / 4 for call in fill.call_args_list)
    name = f"Row 3 over its {flops / 1e9:.2f} GFLOP at the cgemm rate of {rate / 1e9:.0f} GFLOP/s"
    yield name, f"{row_3 * rate / flops:.1f}", "≤ 3"


def maps(study: Study) -> Iterator[Row]:
    clusters = evaluate(study).clusters
    beam = clusters.beams[:, 0].argmax()
    feed = clusters.feed_of(beam)
    for half_deg in (1.5, 6):
        alpha, beta = clusters.beams[beam, :, None] + np.radians(np.linspace(-1, 1, 256) * half_deg)
        grid = np.stack(np.meshgrid(alpha, beta), axis=-1).reshape(-1, 2)
        slow = best_time(lambda: plain.field(*feed, grid), 1)  # noqa: B023
        fast = best_time(lambda: patterns.field_map(*feed, alpha, beta), 5)  # noqa: B023
        yield f"Plain over tuned, a 256 × 256 map of ±{half_deg}°", f"{slow / fast:.0f}", "≥ 30"


def scaling(study: Study, row_3: float) -> Iterator[Row]:
    finer = {"beam_spacing_deg": 0.2 / np.sqrt(10)}
    name = f"{evaluate(study, **finer).n_beams:,} beams on a finer grid over row 3"
    yield name, f"{design_seconds(study, 5, **finer) / row_3:.1f}", "≤ 6"
    for floor in (0.67, 0.63):
        thinned = design_seconds(study, min_efficiency=floor)
        yield f"Row 3 thinned to {floor} over row 3", f"{thinned / row_3:.2f}", "≤ 3"
    name = f"D = 500, {evaluate(study, diameter_wl=500).n_beams:,} beams, over row 3"
    yield name, f"{design_seconds(study, 3, diameter_wl=500) / row_3:.0f}", ""
    alone = design_seconds(study, 3, diameter_wl=500)
    with patch.dict(os.environ, OMP_NUM_THREADS=""):
        speed_up = alone / design_seconds(study, 3, diameter_wl=500)
    yield f"The same on one core over {os.cpu_count()} cores", f"{speed_up:.2f}", ""


def whole_commands(path: Path) -> Iterator[Row]:
    def run(*words: str) -> int:
        quiet = {"stdout": subprocess.DEVNULL, "stderr": subprocess.DEVNULL}
        _, status, usage = os.wait4(subprocess.Popen([sys.executable, *words], **quiet).pid, 0)
        assert status == 0, words
        return usage.ru_maxrss * 1024

    large = path.with_name("large.toml")
    large.write_text(ROW_3.replace("160", "500"))
    peak = run("-m", "focalis.app", "design", str(large), "--json")
    yield "Peak memory of `focalis design`, D = 500", f"{peak / 1e9:.2f} GB", "< 2 GB"
    imports = best_time(lambda: run("-c", "import numpy, scipy, numba"), 7)
    cold = best_time(lambda: run("-m", "focalis.app", "design", str(path), "--json"), 7)
    name = f"Cold `focalis design` ({cold:.2f} s) over importing NumPy, SciPy and Numba"
    yield name, f"{cold / imports:.2f}", "≤ 3"


def main() -> None:
    warnings.simplefilter("ignore")
    with tempfile.TemporaryDirectory() as folder:
        path = init_example("demo", folder)
        path.write_text(ROW_3)
        study = load_study(path)
        row_3 = design_seconds(study, 40)
        print(f"Row 3, a whole design of 619 beams: {1e3 * row_3:.1f} ms")
        for name, value, target in itertools.chain(
            whole_commands(path),
            against_own_arithmetic(study, row_3),
            scaling(study, row_3),
            maps(study),
            against_slow_ways(study, row_3),
        ):
            print(f"{name:<76} {value:>8}   {target}", flush=True)


if __name__ == "__main__":
    main()
