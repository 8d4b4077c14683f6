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
from timing import best_time, best_times_in_turn, design

from focalis.kernels import patterns, plain
from focalis.kernels.po import loops
from focalis.kernels.tuned import TunedModel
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

Row = tuple[str, str]


def against_slow_ways(study: Study) -> Iterator[Row]:
    performance = evaluate(study)
    problem = performance.antenna, performance.clusters.beams
    error = verify(performance).eta_difference
    yield "Row 3, η against the plain solver", f"{error:.0e}"

    def row(name: str, seconds: float) -> Row:
        row_3 = best_time(design(study), 40)
        return (
            f"{name}, {seconds:.0f} s, over row 3, {1e3 * row_3:.0f} ms",
            f"{seconds / row_3:,.0f}",
        )

    yield row("Direct sum", yardsticks.direct_sum_seconds(*problem))
    yield row("Plain path", yardsticks.plain_seconds(*problem))
    if importlib.util.find_spec("optycal"):
        peer, stray_db = yardsticks.optycal_seconds(*problem)
        yield row(f"optycal (partials within {stray_db:.0f} dB)", peer)


def against_own_arithmetic(study: Study) -> Iterator[Row]:
    with (
        patch.object(
            TunedModel, "radiate", autospec=True, side_effect=TunedModel.radiate
        ) as products,
        patch.object(loops, "fill_currents", wraps=loops.fill_currents) as currents,
        patch.object(loops, "fill_steering", wraps=loops.fill_steering) as steering,
    ):
        evaluate(study)
    flops = sum(8 * call.args[1].size * len(call.args[2]) for call in products.call_args_list)
    for fill, each in (currents, CURRENT_FLOPS), (steering, STEERING_FLOPS):
        flops += sum(each * call.args[-1].size / 4 for call in fill.call_args_list)
    square = np.ones((720, 720), np.complex64)
    row_3, product = best_times_in_turn(design(study), lambda: square @ square, 100)
    rate = 8 * len(square) ** 3 / product
    name = f"Row 3 over its {flops / 1e9:.2f} GFLOP at the cgemm rate of {rate / 1e9:.0f} GFLOP/s"
    yield name, f"{row_3 * rate / flops:.1f}"


def maps(study: Study) -> Iterator[Row]:
    clusters = evaluate(study).clusters
    beam = clusters.beams[:, 0].argmax()
    feed = clusters.feed_of(beam)
    for half_deg in (1.5, 6):
        alpha, beta = clusters.beams[beam, :, None] + np.radians(np.linspace(-1, 1, 256) * half_deg)
        grid = np.stack(np.meshgrid(alpha, beta), axis=-1).reshape(-1, 2)
        slow = best_time(lambda: plain.field(*feed, grid), 1)  # noqa: B023
        fast = best_time(lambda: patterns.field_map(*feed, alpha, beta), 5)  # noqa: B023
        yield f"Plain over tuned, a 256 × 256 map of ±{half_deg}°", f"{slow / fast:.0f}"


def scaling(study: Study) -> Iterator[Row]:
    for name, values, rounds in (
        ("A finer grid", {"beam_spacing_deg": 0.2 / np.sqrt(10)}, 30),
        ("Thinned to 0.67", {"min_efficiency": 0.67}, 30),
        ("Thinned to 0.63", {"min_efficiency": 0.63}, 30),
        ("D = 500", {"diameter_wl": 500}, 8),
    ):
        changed, row_3 = best_times_in_turn(design(study, **values), design(study), rounds)
        beams = evaluate(study, **values).n_beams
        yield f"{name}, {beams:,} beams, over row 3", f"{changed / row_3:.1f}"
    large = design(study, diameter_wl=500)
    alone, shared = best_times_in_turn(large, patch.dict(os.environ, OMP_NUM_THREADS="")(large), 5)
    yield f"D = 500 on one core over {os.cpu_count()} cores", f"{alone / shared:.1f}"


def other_antennas(study: Study) -> Iterator[Row]:
    """At row 3's own beams. The rim's rules are kept, as they are in a sweep of the array."""
    turns = 2 * np.pi * np.arange(36) / 36
    np.savetxt(study.files.folder / "dish.rim", np.column_stack([np.cos(turns), np.sin(turns)]))
    for name, reflector, physics in (
        ("A rectangle", {"rim": "rectangle"}, {}),
        ("A superellipse", {"rim": {"superellipse": 4}}, {}),
        ("An ellipse 1.5 D wide", {"width_over_d": 1.5}, {}),
        ("A rim file of 36 points", {"rim": {"file": "dish.rim"}}, {}),
        ("Blockage, with the shadow clear of the dish", {}, {"blockage": True}),
        ("Blockage at L/D = 0", {"clearance_over_d": 0}, {"blockage": True}),
        ("Edge diffraction", {}, {"edge_diffraction": True}),
        ("Direct radiation", {}, {"direct_radiation": True}),
    ):
        tables = {"reflector": study.document["reflector"] | reflector, "physics": physics}
        other = Study.from_dict({**study.document, **tables}, study.files.folder)
        changed, row_3 = best_times_in_turn(design(other, beam_spacing_deg=0.2), design(study), 20)
        yield f"{name}, over row 3", f"{changed / row_3:.1f}"


def whole_commands(path: Path) -> Iterator[Row]:
    def run(*words: str) -> int:
        quiet = {"stdout": subprocess.DEVNULL, "stderr": subprocess.DEVNULL}
        _, status, usage = os.wait4(subprocess.Popen([sys.executable, *words], **quiet).pid, 0)
        assert status == 0, words
        return usage.ru_maxrss * 1024

    large = path.with_name("large.toml")
    large.write_text(ROW_3.replace("160", "500"))
    peak = run("-m", "focalis.app", "design", str(large), "--json")
    yield "Peak memory of `focalis design`, D = 500", f"{peak / 1e9:.2f} GB"
    imports, cold = best_times_in_turn(
        lambda: run("-c", "import numpy, scipy, numba"),
        lambda: run("-m", "focalis.app", "design", str(path), "--json"),
        10,
    )
    name = f"Cold `focalis design` ({cold:.2f} s) over importing NumPy, SciPy and Numba"
    yield name, f"{cold / imports:.2f}"


def main() -> None:
    warnings.simplefilter("ignore")
    with tempfile.TemporaryDirectory() as folder:
        path = init_example("demo", folder)
        path.write_text(ROW_3)
        study = load_study(path)
        for name, value in itertools.chain(
            whole_commands(path),
            against_own_arithmetic(study),
            scaling(study),
            other_antennas(study),
            maps(study),
            against_slow_ways(study),
        ):
            print(f"{name:<76} {value:>8}", flush=True)


if __name__ == "__main__":
    main()
