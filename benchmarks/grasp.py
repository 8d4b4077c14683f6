"""focalis against four results of TICRA GRASP: the table and the picture in the docs.

python benchmarks/grasp.py FOLDER_OF_CUT_FILES [--picture] [--samples]

The tests use the few values in grasp_studies/samples.csv, and need no GRASP file.
"""

import argparse
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from focalis.formats.patterns.cut import read_cut
from focalis.formats.source import read_source
from focalis.kernels import tuned
from focalis.kernels.feeds.grids import directions_at
from focalis.kernels.types import Real, decibels
from focalis.studies import load_study

HERE = Path(__file__).resolve().parent
CASES = {
    "offset": ((10, 12, 14), np.pi / 2),
    "focus": ((20,), 0.0),
    "lateral_10mm": ((20,), 0.0),
    "lateral_34mm": ((20,), 0.0),
}
"""Each result's frequencies in GHz, and the turn about z from GRASP's frame to the study's."""

DEPTH_DB = 20
SAMPLE_DEPTHS_DB = (3, 10, 15, 20)
SAMPLES = HERE / "grasp_studies" / "samples.csv"
CREDITS = """\
# Total gain from four results of TICRA GRASP, in its frame. For each: the peak, the sample where
# focalis differs most, and in each cut the lowest samples within 3, 10, 15 and 20 dB of the peak.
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
    def worst_difference(self) -> float:
        """Over every sample within `DEPTH_DB` of the peak."""
        strong = self.grasp >= self.grasp.max() - DEPTH_DB
        return float(np.abs(self.focalis - self.grasp)[strong].max())


def total_gain_dbi(name: str, frequency_ghz: float, theta: Real, phi: Real) -> Real:
    """What focalis gives for a case, at angles in radians in GRASP's frame, which broadcast."""
    study = load_study(HERE / "grasp_studies" / f"{name}.toml")
    antenna = study.with_values(frequency_ghz=frequency_ghz).design.antenna
    directions = np.arcsin(directions_at("theta-phi", theta, phi + CASES[name][1])[..., :2])
    fields = tuned.field(antenna, np.ones(1), directions.reshape(-1, 2))
    return decibels(np.sum(np.abs(fields) ** 2, axis=0)).reshape(directions.shape[:-1])


def compare(folder: Path) -> Iterator[Comparison]:
    for name, (frequencies, _) in CASES.items():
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
        errors = np.abs(each.focalis - each.grasp) * (depth <= DEPTH_DB)
        places = {np.unravel_index(i, depth.shape) for i in (depth.argmin(), errors.argmax())}
        for limit in SAMPLE_DEPTHS_DB:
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
    figure = make_subplots(2, 2, subplot_titles=titles, vertical_spacing=0.15)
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
    figure.update_annotations(font_size=13)
    figure.update_layout(template=TEMPLATE, legend_y=1.06, margin_t=60)
    save_figures({IMAGES / "grasp.png": figure}, width=900, height=620)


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
    print(f"| Case | GHz | GRASP, dBi | focalis, dBi | At the peak, dB | Down {DEPTH_DB} dB, dB |")
    print("|---|---|---|---|---|---|")
    for each in comparisons:
        print(
            f"| `{each.name}` | {each.frequency_ghz} | {each.grasp.max():.3f} "
            f"| {each.focalis.max():.3f} | {each.peak_difference:+.3f} "
            f"| {each.worst_difference:.3f} |"
        )
    if args.samples:
        write_samples(comparisons)
    if args.picture:
        draw(comparisons)


if __name__ == "__main__":
    main()
