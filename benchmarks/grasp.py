"""focalis against results of TICRA GRASP: the tables and the picture in the docs.

python benchmarks/grasp.py FOLDER_OF_CUT_FILES [--picture] [--samples]

The tests use the few values in grasp_studies/samples.csv, and need no GRASP file.
"""

import argparse
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from focalis.common.source import read_source
from focalis.formats.patterns.cut import read_cut
from focalis.kernels import sphere, tuned
from focalis.kernels.feeds.grids import directions_at
from focalis.kernels.types import Real, decibels
from focalis.studies import load_study

HERE = Path(__file__).resolve().parent
CASES = {
    "offset": ((10, 12, 14), np.pi / 2),
    "focus": ((20,), 0.0),
    "lateral_10mm": ((20,), 0.0),
    "lateral_34mm": ((20,), 0.0),
    "rect_1000x1000": ((12,), 0.0),
    "wide_360": ((20,), 0.0),
}
"""Each result's frequencies in GHz, and the turn about z from GRASP's frame to the study's."""

WHOLE_SPHERE, ZONE_DEG = "wide_360", 30
DEPTH_DB, DEEPER_DB = 20, {"rect_1000x1000": 30, "wide_360": 30}
SAMPLE_DEPTHS_DB = (3, 10, 15, 20)
SAMPLES = HERE / "grasp_studies" / "samples.csv"
CREDITS = """\
# Total gain from results of TICRA GRASP, in its frame. For each: the peak, the sample where focalis
# differs most, and in each cut the lowest samples within 3, 10, 15 and 20 dB of the peak, and
# within the case's stated depth. For wide_360, also every 41st sample.
# offset: Paul Grimes, github.com/Smithsonian/python-graspfile, commit 4ab4b65 (MIT).
# The others: github.com/ncardamone10/Antenna-Engineering, commit 567382c (GPL-3.0).
# Written by `python benchmarks/grasp.py FOLDER --samples`.
"""


@dataclass(frozen=True)
class Comparison:
    """Total gains (θ, φ) in dBi, at GRASP's own samples."""

    name: str
    frequency_ghz: float
    theta_deg: Real
    phi_deg: Real
    grasp: Real
    focalis: Real

    @property
    def peak_difference(self) -> float:
        return float(self.focalis.max() - self.grasp.max())

    @property
    def depth_db(self) -> int:
        return DEEPER_DB.get(self.name, DEPTH_DB)

    @property
    def worst_difference(self) -> float:
        """Over every sample within `depth_db` of the peak."""
        strong = self.grasp >= self.grasp.max() - self.depth_db
        return float(np.abs(self.focalis - self.grasp)[strong].max())

    @property
    def zone_differences(self) -> list[float]:
        """What nine samples in ten stay within, for each `ZONE_DEG` of |θ|."""
        zones = np.minimum(np.abs(self.theta_deg), 179) // ZONE_DEG
        errors = np.abs(self.focalis - self.grasp)
        return [float(np.quantile(errors[zones == zone], 0.9)) for zone in np.unique(zones)]


def total_gain_dbi(name: str, frequency_ghz: float, theta: Real, phi: Real) -> Real:
    """What focalis gives for a case, at angles in radians in GRASP's frame, which broadcast."""
    study = load_study(HERE / "grasp_studies" / f"{name}.toml")
    antenna = study.with_values(frequency_ghz=frequency_ghz).design.antenna
    if name == WHOLE_SPHERE:
        theta, phi = np.broadcast_arrays(theta, phi)
        (thetas, rows), (phis, cuts) = (np.unique(a, return_inverse=True) for a in (theta, phi))
        fields = sphere.polar_cuts(antenna, np.ones(1), thetas, phis)[rows, cuts]
        return decibels(np.sum(np.abs(fields) ** 2, axis=-1))
    directions = np.arcsin(directions_at("theta-phi", theta, phi + CASES[name][1])[..., :2])
    fields = tuned.field(antenna, np.ones(1), directions.reshape(-1, 2))
    return decibels(np.sum(np.abs(fields) ** 2, axis=0)).reshape(directions.shape[:-1])


def compare(folder: Path, names: Iterable[str] = CASES) -> Iterator[Comparison]:
    for name in names:
        frequencies, _ = CASES[name]
        results = read_cut(read_source(folder / f"{name}.cut")).sets
        for frequency, result in zip(frequencies, results, strict=True):
            theta, phi = result.axes
            gain = total_gain_dbi(name, frequency, theta[:, None], phi)
            angles = np.degrees(theta), np.degrees(phi)
            yield Comparison(name, frequency, *angles, decibels(result.power), gain)


def write_samples(comparisons: list[Comparison]) -> None:
    lines = ["case,frequency_ghz,theta_deg,phi_deg,gain_dbi"]
    for each in comparisons:
        depth = each.grasp.max() - each.grasp
        errors = np.abs(each.focalis - each.grasp) * (depth <= each.depth_db)
        places = {np.unravel_index(i, depth.shape) for i in (depth.argmin(), errors.argmax())}
        if each.name == WHOLE_SPHERE:
            places |= {np.unravel_index(i, depth.shape) for i in range(0, depth.size, 41)}
        for limit in {*SAMPLE_DEPTHS_DB, each.depth_db}:
            for cut, within in enumerate(np.where(depth <= limit, depth, -1).T):
                if within.max() >= 0:
                    places.add((within.argmax(), cut))
        lines += [
            f"{each.name},{each.frequency_ghz},{each.theta_deg[row]:.6f},{each.phi_deg[cut]:g},"
            f"{each.grasp[row, cut]:.4f}"
            for row, cut in sorted(places)
        ]
    SAMPLES.write_text(CREDITS + "\n".join(lines) + "\n", encoding="utf-8")


def draw(comparisons: list[Comparison]) -> None:
    from pictures import IMAGES, save_figures
    from plotly.subplots import make_subplots

    from focalis.app.plots.style import COLOURS, TEMPLATE

    shown = list({each.name: each for each in comparisons}.values())
    titles = [f"{each.name}, {each.frequency_ghz} GHz" for each in shown]
    figure = make_subplots(3, 2, subplot_titles=titles, vertical_spacing=0.11)
    for place, each in enumerate(shown):
        cell = {"row": place // 2 + 1, "col": place % 2 + 1}
        for cut, colour in zip((0, -1), COLOURS, strict=False):
            plane, thinned = f"φ = {each.phi_deg[cut]:g}°", len(each.theta_deg) // 160
            style = {"showlegend": place == 0, **cell}
            ours = {"x": each.theta_deg, "y": each.focalis[:, cut], "name": f"focalis, {plane}"}
            theirs = {"x": each.theta_deg[::thinned], "y": each.grasp[::thinned, cut]}
            dots = {"color": colour, "size": 4.5, "symbol": "circle-open"}
            figure.add_scatter(**ours, line={"color": colour, "width": 1.2}, **style)
            figure.add_scatter(
                **theirs, name=f"GRASP, {plane}", mode="markers", marker=dots, **style
            )
    figure.update_xaxes(title="θ (°)").update_yaxes(title="Total gain (dBi)", range=[-10, 45])
    figure.update_yaxes(range=[-40, 45], row=3)
    figure.update_annotations(font_size=13)
    figure.update_layout(template=TEMPLATE, legend_y=1.04, margin_t=60)
    save_figures({IMAGES / "grasp.png": figure}, width=900, height=900)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    default = HERE.parent.parent / "shared" / "reference" / "grasp"
    parser.add_argument("folder", type=Path, nargs="?", default=default)
    parser.add_argument("--picture", action="store_true", help="draw docs/images/grasp.png")
    parser.add_argument("--samples", action="store_true", help=f"write {SAMPLES.name}")
    args = parser.parse_args()
    if not args.folder.is_dir():
        print(f"{args.folder} is absent: the docs say where GRASP's results come from")
        return
    comparisons = list(compare(args.folder))
    print("| Case | GHz | GRASP, dBi | focalis, dBi | At the peak, dB | Depth, dB | Worst, dB |")
    print("|---|---|---|---|---|---|---|")
    for each in comparisons:
        print(
            f"| `{each.name}` | {each.frequency_ghz} | {each.grasp.max():.3f} "
            f"| {each.focalis.max():.3f} | {each.peak_difference:+.3f} "
            f"| {each.depth_db} | {each.worst_difference:.3f} |"
        )
    zones = next(each for each in comparisons if each.name == WHOLE_SPHERE).zone_differences
    print(
        f"\n{WHOLE_SPHERE}, nine samples in ten, for each {ZONE_DEG}°:", *np.round(zones, 3), "dB"
    )
    if args.samples:
        write_samples(comparisons)
    if args.picture:
        draw(comparisons)


if __name__ == "__main__":
    main()
