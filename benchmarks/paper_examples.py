"""Each worked example of the paper beside what focalis finds. A function makes one table."""

import tempfile
import tomllib
from collections.abc import Iterator
from functools import cache
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from scipy import optimize

from focalis.kernels import optics, patterns, scan, tuned
from focalis.kernels.feeds.elements import Embedded
from focalis.kernels.geometry.dish import Dish
from focalis.kernels.types import Real, decibels
from focalis.studies import Performance, Study, evaluate
from focalis.studies.contour_beam import ContourBeam
from focalis.studies.evaluation import synthesise_contour
from focalis.studies.examples import HOME
from focalis.studies.workflows.prediction import predict

EDGE = np.radians(3.7)
EIRP = {"eirp_dbw": 60}
SMALL_DISH = {"diameter_wl": 80, "cluster_size": 7, "beam_spacing_deg": 0.4}
TABLE_2 = {
    # d, f/D, φ, n; then the paper's N, τ in %, η and ζ.
    1: ((0.6, 1, 33, 35), ("1080", "1.7", "0.80", "0.13")),
    2: ((0.8, 1.25, 26.5, 16), ("770", "2.1", "0.75", "0.19")),
    3: ((0.8, 0.8, 40, 16), ("440", "1.2", "0.63", "0.33")),
    4: ((1.14, 1.25, 26.5, 16), ("420", "2.4", "0.74", "0.34")),
    5: ((1.14, 1, 33, 16), ("350", "2.0", "0.73", "0.41")),
    6: ((1.14, 1, 33, 9), ("312", "1.8", "0.61", "0.46")),
}


class Row(NamedTuple):
    what: str
    paper: str | None
    """As printed; None where the paper gives no such figure."""
    found: float
    decimals: int


def paper_study(**changes: dict[str, Any]) -> Study:
    """The paper's usual design, with keys added to its tables."""
    tables = tomllib.loads((HOME / "table2.toml").read_text(encoding="utf-8"))
    tables = {name: tables[name] for name in ("reflector", "array", "coverage", "cluster")}
    tables |= {name: tables.get(name, {}) | keys for name, keys in changes.items()}
    return Study.from_dict(tables, HOME)


def beams_at(*directions_deg: Any, **changes: dict[str, Any]) -> Study:
    listed = {"beams_deg": directions_deg, "outline": None, "beam_spacing_deg": None}
    return paper_study(coverage=listed, **changes)


@cache
def table_2_row(row: int) -> Performance:
    keys = ("spacing_wl", "f_over_d", "tilt_deg", "cluster_size")
    return evaluate(paper_study(), **dict(zip(keys, TABLE_2[row][0], strict=True)), **EIRP)


@cache
def small_contour(**limits: float) -> ContourBeam:
    return synthesise_contour(paper_study(), **SMALL_DISH, **EIRP, **limits)


def limited_contour() -> ContourBeam:
    return small_contour(ripple_db=0.8, sidelobe_db=-20, sidelobe_gap_deg=0.72)


def _footprint_factor(psi_deg: float) -> float:
    """c(ψ) by rays: the height of an edge beam's footprint on the smallest array, over D β."""
    dish = Dish(1.0, 0.5 / np.tan(np.radians(psi_deg) / 2), 0.0)
    pose = scan.smallest_array(dish, -EDGE, EDGE)
    spots = [scan.footprint(dish, pose, np.array([0, beta])) for beta in (-EDGE, EDGE)]
    return float(np.mean([np.ptp(spot[:, 1]) for spot in spots]) / EDGE)


def sizing() -> Iterator[Row]:
    least = optimize.minimize_scalar(optics.scale_factor, bounds=(0.5, 2.5))
    yield Row("Minimum scale factor k", "1.1", least.fun, 3)
    yield Row("… at the opening angle ψ (°)", "81", np.degrees(least.x), 1)
    yield Row("… which is f/D", "0.584", 0.5 / np.tan(least.x / 2), 3)
    pose = scan.smallest_array(Dish(1.0, 0.584, 0.0), -EDGE, EDGE)
    yield Row("Tilt φ of the smallest array for ±3.7° (°)", "58", np.degrees(pose.tilt), 1)
    yield Row("Its standoff Δ/D", "0.0086", pose.standoff, 5)
    deep, shallow = map(_footprint_factor, (81, 60))
    yield Row("Footprint factor c at ψ = 81°", "-0.231", deep, 3)
    yield Row("Footprint factor c at ψ = 60°", "-0.131", shallow, 3)
    yield Row("Ratio of the two", "1.7", deep / shallow, 2)
    small = paper_study().with_values(**SMALL_DISH).design
    omega = small.coverage.solid_angle
    yield Row("Solid angle Ω of the coverage (msr)", "6.64", 1e3 * omega, 3)
    for row, paper in ((3, "413"), (6, "252")):
        yield Row(f"N_GO for Table 2's row {row}", paper, table_2_row(row).go.n_go, 0)
    yield Row("N_GO for D = 80", "103", optics.size_array(small.antenna.dish, 0.8, omega).n_go, 0)
    dish = paper_study().design.antenna.dish
    yield Row("N_min for D = 160", "144", optics.minimum_elements(dish, omega), 1)
    yield Row("Clearance margin of row 3 (λ)", None, table_2_row(3).clearance_margin_wl, 1)


def elements() -> Iterator[Row]:
    theta = np.radians(np.linspace(0, 89, 891))
    for spacing, width, gain in ((0.6, "110", "5.4"), (0.8, "80", "8.4"), (1.14, "60", "11.5")):
        element, widths = Embedded(spacing), []
        for turn in np.radians([0, 90]):
            across = np.outer(np.sin(theta), [np.cos(turn), np.sin(turn)])
            gains = element.gain(np.column_stack([across, np.cos(theta)]))
            widths.append(2 * np.degrees(theta[np.argmax(gains < gains[0] / 2)]))
        yield Row(
            f"d = {spacing}: half-power width, mean of x and y (°)", width, np.mean(widths), 0
        )
        yield Row(f"d = {spacing}: gain (dBi)", gain, decibels(gains[0]), 2)


def single_beams() -> Iterator[Row]:
    papers = {(3.7, 0): "0.65", (2, 0): "0.78", (0, -2): "0.77", (0, 0): "0.79"}
    found = evaluate(beams_at(*papers))
    for ((alpha, beta), paper), eta in zip(papers.items(), found.eta, strict=True):
        yield Row(f"η at ({alpha}°, {beta}°)".replace("-", "−"), paper, eta, 3)
    antenna, weights = found.clusters.feed_of(0)
    shape = patterns.beam_shape(antenna, weights, found.design.beams[0])
    yield Row("Beam at (3.7°, 0°): gain (dBi)", "52.1", found.beam_gain_dbi[0], 2)
    width = (shape.width_alpha_deg + shape.width_beta_deg) / 2
    yield Row("… half-power width, mean of α and β (°)", "0.4", width, 3)
    yield Row("… highest sidelobe in any plane (dB)", "-19", shape.first_sidelobe_db, 1)
    yield Row("… span of the amplitudes (dB)", "7.4", np.ptp(decibels(np.abs(weights) ** 2)), 1)
    for ratio, tilt, paper in ((1, 33, "0.70"), (1.5, 22, "0.75")):
        eta = evaluate(beams_at((3.7, 0)), f_over_d=ratio, tilt_deg=tilt).eta_min
        yield Row(f"… η with f/D = {ratio} and φ = {tilt}°", paper, eta, 3)


def table_2() -> Iterator[Row]:
    for row, (keys, (count, tau, eta, zeta)) in TABLE_2.items():
        found = table_2_row(row)
        name = "Row {}, d = {}, f/D = {}, φ = {}°, n = {}".format(row, *keys)
        yield Row(f"{name}: N", count, found.n_elements, 0)
        yield Row("… τ (%)", tau, 100 * found.tau, 2)
        yield Row("… minimum η", eta, found.eta_min, 3)
        yield Row("… ζ", zeta, found.zeta, 3)


def _crossing_gains_dbi(found: Performance) -> Real:
    """Each beam's minimum gain where it meets two neighbours; NaN if it has no such point."""
    design = found.design
    turns = np.radians(np.arange(30, 360, 60))
    corners = design.beam_spacing / np.sqrt(3) * np.column_stack([np.cos(turns), np.sin(turns)])
    points = design.beams[:, None] + corners
    apart = np.linalg.norm(points[:, :, None] - design.beams, axis=-1)
    shared = np.sum(apart < 0.6 * design.beam_spacing, axis=-1) == 3
    fields = [tuned.field(*found.clusters.feed_of(i), at).co for i, at in enumerate(points)]
    return np.fmin.reduce(np.where(shared, decibels(np.abs(fields) ** 2), np.nan), axis=1)


def _multibeam_power(row: int, papers: tuple[str | None, ...]) -> Iterator[Row]:
    found = table_2_row(row)
    crossings = np.nanmin(_crossing_gains_dbi(found))
    yield Row(f"Row {row}: minimum gain where three beams cross (dBi)", papers[0], crossings, 2)
    yield Row(
        "… minimum gain over the cells, out to the outline (dBi)", None, found.edge_gain_dbi, 2
    )
    watts = found.payload.beam_power_w
    yield Row("… minimum power of a beam (W)", papers[1], watts.min(), 1)
    yield Row("… maximum power of a beam (W)", papers[2], watts.max(), 1)
    yield Row("… power of all beams (kW)", papers[3], watts.sum() / 1e3, 2)
    sidelobes = [
        patterns.beam_shape(*found.clusters.feed_of(beam), direction).first_sidelobe_db
        for beam, direction in enumerate(found.design.beams)
        if direction[0] >= 0 and direction[1] == 0
    ]
    yield Row("… highest sidelobe of the beams along β = 0 (dB)", papers[4], max(sidelobes), 1)


def multibeam() -> Iterator[Row]:
    yield Row("Beams at 0.2°", "579", table_2_row(3).n_beams, 0)
    yield from _multibeam_power(3, ("51", "6.3", "7.9", "3.8", None))
    yield from _multibeam_power(6, (None, "6.6", "8.2", "4", "-17"))
    small = evaluate(paper_study(), **SMALL_DISH)
    yield Row("D = 80, n = 7: beams at 0.4°", "140", small.n_beams, 0)
    yield Row("… N", "120", small.n_elements, 0)
    yield Row("… gain of the weakest beam (dBi)", "46", small.gain_min_dbi, 2)
    yield Row("… gain of the strongest beam (dBi)", "46.8", small.beam_gain_dbi.max(), 2)


def contour() -> Iterator[Row]:
    yield Row("D = 80, no limits: minimum gain (dBi)", None, small_contour().gain_min_dbi, 2)
    beam = limited_contour()
    yield Row(
        "Ripple ≤ 0.8 dB, sidelobes ≤ −20 dB: minimum gain (dBi)", "30.7", beam.gain_min_dbi, 2
    )
    yield Row("… ν", "0.63", beam.nu, 3)
    yield Row("… power (kW)", "0.85", beam.total_power_w / 1e3, 3)
    for spread, paper in ((3, "0.91"), (1, "1.05")):
        even = small_contour(power_spread_db=spread)
        yield Row(f"Powers within {spread} dB: minimum gain (dBi)", None, even.gain_min_dbi, 2)
        yield Row("… power (kW)", paper, even.total_power_w / 1e3, 3)
    large = synthesise_contour(paper_study())
    yield Row("D = 160, no limits: minimum gain (dBi)", "31", large.gain_min_dbi, 2)
    yield Row("… ν", "0.67", large.nu, 3)
    plain = beam.baseline
    yield Row("One elliptical beam: long side of the aperture (λ)", "20", plain.aperture_wl[0], 1)
    yield Row("… short side (λ)", "10", plain.aperture_wl[1], 1)
    yield Row("… peak gain (dBi)", "30.8", plain.gain_max_dbi, 2)
    yield Row("… gain at the edge (dBi)", "27.6", plain.gain_min_dbi, 2)
    yield Row("… ν", "0.31", plain.nu, 3)


def channel_cap() -> Iterator[Row]:
    axial = beams_at((0, 0))
    free, capped = (evaluate(axial, eirp_dbw=80, **cap) for cap in ({}, {"channel_max_w": 100}))
    yield Row("Power for 80 dBW (W)", "660", free.total_power_w, 0)
    yield Row("… with channels capped at 100 W (W)", None, capped.total_power_w, 0)
    strong = evaluate(axial, power_w=660)
    yield Row("At 660 W: strongest channel (W)", "267", strong.channel_max_w, 0)
    same_eirp = evaluate(axial, eirp_dbw=strong.eirp_min_dbw, channel_max_w=100)
    yield Row("… gain lost to the cap, if the EIRP is kept (dB)", "0.8", same_eirp.cap_cost_db, 2)
    same_power = evaluate(axial, power_w=660, channel_max_w=100)
    yield Row("… and if the power is kept (dB)", None, same_power.cap_cost_db, 2)


def noise() -> Iterator[Row]:
    built = evaluate(beams_at((0, 0))).antenna.sites
    molniya = {"lat_deg": 60, "lon_deg": 80, "altitude_km": 39900}
    with tempfile.TemporaryDirectory() as folder:
        # The scene's temperature does not depend on the channels' G/T, but the study needs one.
        channels = Path(folder) / "channels.csv"
        channels.write_text("g_over_t_dbk\n" + "-19\n" * len(built))
        study = paper_study(
            array={"positions_wl": built},
            coverage={"beams_deg": [[0, 0]], "satellite": molniya},
            measurement={"channels": channels},
        )
    warm, cold = (predict(study, spillover_k=kelvin) for kelvin in (300, 3))
    yield Row("Scene temperature in the axial beam's own pattern (K)", "295", warm.scene_k[0], 1)
    yield Row("Antenna temperature, with the spillover at 300 K (K)", None, warm.antenna_k[0], 1)
    yield Row("… and at 3 K (K)", None, cold.antenna_k[0], 1)


TABLES = (sizing, elements, single_beams, table_2, multibeam, contour, channel_cap, noise)
