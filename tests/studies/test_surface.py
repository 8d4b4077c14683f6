"""Scanned and shaped dishes, from the file to the gain."""

import pickle

import numpy as np
import pytest
from scans import (
    CENTRE,
    FEW_BEAMS,
    FOCAL_LENGTH,
    MM,
    RADIUS,
    grid,
    points_mm,
    scanned_study,
    scattered,
    sfc_text,
    write_csv,
)
from scipy.ndimage import gaussian_filter
from scipy.spatial.transform import Rotation

from focalis.common.errors import FocalisWarning, InputError
from focalis.kernels.geometry.probes import PROBES
from focalis.kernels.geometry.rays import land, reflect
from focalis.studies import evaluate
from focalis.studies.checks.verification import verify
from focalis.studies.workflows.distortion import surface_report
from helpers import make_study, sample_file

pytestmark = pytest.mark.filterwarnings("ignore:the array may block")


@pytest.fixture(scope="module")
def ideal_eta():
    return evaluate(make_study(coverage=FEW_BEAMS)).eta


@pytest.mark.parametrize("places", [grid(7), grid(41), scattered(60), scattered(3000)])
def test_scan_of_the_paraboloid_gives_the_ideal_eta_on_the_ideal_mesh(tmp_path, ideal_eta, places):
    study = scanned_study(write_csv(tmp_path, points_mm(places)))
    assert evaluate(study).eta == pytest.approx(ideal_eta, abs=1e-5)
    assert study.design.antenna.dish.deformation.bandwidth == 0


def test_grid_and_table_of_one_lopsided_surface_agree(tmp_path, ideal_eta):
    x, y = grid(31)
    points = points_mm((x, y), 0.2 * (x / RADIUS) ** 3 + 0.1 * (y / RADIUS) ** 2)
    (tmp_path / "scan.sfc").write_text(sfc_text(points, (31, 31)))
    eta = evaluate(scanned_study(tmp_path / "scan.sfc")).eta
    shuffled = np.random.default_rng(0).permutation(points)
    assert evaluate(scanned_study(write_csv(tmp_path, shuffled))).eta == pytest.approx(
        eta, abs=1e-5
    )
    assert np.abs(eta - ideal_eta).max() > 0.01


def test_scan_of_another_paraboloid_acts_as_that_dish_does(tmp_path):
    x, y = places = scattered(400)
    longer = 1.005 * FOCAL_LENGTH
    heights = (x * x + (y + CENTRE) ** 2) * (
        1 / longer - 1 / FOCAL_LENGTH
    ) / 4 - 0.005 * FOCAL_LENGTH
    scanned = evaluate(scanned_study(write_csv(tmp_path, points_mm(places, heights))))
    exact = evaluate(make_study(coverage=FEW_BEAMS), f_over_d=0.804)
    assert scanned.eta == pytest.approx(exact.eta, abs=1e-4)


@pytest.mark.parametrize(("seed", "half_path"), [(1, 0.02), (2, 0.03), (3, 0.04)])
def test_random_scan_costs_what_ruze_says(tmp_path, seed, half_path):
    x, y = places = grid(81)
    # Noise blurred by a Gaussian of width c/2 correlates as exp(−r²/c²); c = D/20 is 4 steps.
    noise = np.random.default_rng(seed).normal(size=(81, 81))
    errors = gaussian_filter(noise, 2, mode="wrap").ravel()
    inside = np.hypot(x, y) <= RADIUS
    errors = half_path * (errors - errors[inside].mean()) / errors[inside].std()
    heights = errors * (1 + (x * x + (y + CENTRE) ** 2) / (4 * FOCAL_LENGTH**2))
    performance = evaluate(scanned_study(write_csv(tmp_path, points_mm(places, heights))))
    report = surface_report(performance)
    assert report.rms_half_path_wl == pytest.approx(half_path, rel=0.02)
    assert report.rms_z_m == pytest.approx(heights[inside].std() * MM / 1000, rel=0.02)
    assert report.lost_db == pytest.approx(685.8 * half_path**2, abs=0.1)
    assert report.ruze_loss_db == pytest.approx(685.8 * half_path**2, rel=0.04)


@pytest.mark.filterwarnings("ignore:.*scanner's noise", "ignore:.*shaped on purpose")
@pytest.mark.parametrize(
    "heights",
    [
        lambda x, y: 0.02 * np.random.default_rng(0).normal(size=len(x)),
        lambda x, y: 0.1 * np.abs(np.sin(9 * np.arctan2(x, y))) * (x * x + y * y) / RADIUS**2,
        lambda x, y: 0.05 * np.cos(np.hypot(x, y) * 0.7),
        lambda x, y: 1.5 * (x / RADIUS) ** 2,
    ],
    ids=["noise", "ribs", "rings", "shaped"],
)
def test_mesh_is_fine_enough(tmp_path, heights):
    path = write_csv(tmp_path, points_mm(grid(61), heights(*grid(61))))
    study = scanned_study(path, coverage={"outline": None, "beams_deg": [[2, 1]]})
    assert verify(evaluate(study)).eta_difference < 1e-3


def test_noise_neither_swings_the_surface_nor_scatters_the_rays(tmp_path):
    noise = 0.02 * np.random.default_rng(0).normal(size=6000)
    with pytest.warns(FocalisWarning, match="scanner's noise; if it is real, it costs"):
        antenna = scanned_study(
            write_csv(tmp_path, points_mm(scattered(6000), noise))
        ).design.antenna
    surface, (x, y) = antenna.dish.deformation, scattered(2000)
    assert surface.height_and_slopes(x, y + CENTRE)[0].std() < 0.02
    rough, smooth = (
        land(reflect(dish, np.zeros(2), PROBES), antenna.pose).positions
        for dish in (antenna.dish, surface.ideal)
    )
    assert np.linalg.norm(rough - smooth, axis=-1).mean() < antenna.spacing


@pytest.mark.parametrize(("period", "kept"), [(12, 1 / 17), (24, 1 / 2), (48, 16 / 17)])
def test_smoothing_halves_a_ripple_of_its_own_period(tmp_path, period, kept):
    x, y = grid(45)
    path = write_csv(tmp_path, points_mm((x, y), 0.05 * np.sin(2 * np.pi * x / period)))
    surface = scanned_study(path, smoothing_wl=24).design.antenna.dish.deformation
    crest = surface.height_and_slopes(np.array(period / 4), np.array(CENTRE))[0]
    assert crest == pytest.approx(0.05 * kept, abs=0.001)


def test_best_fit_finds_a_moved_dish_and_new_weights_win_its_loss_back(tmp_path):
    turn, shift = Rotation.from_rotvec([0.001, -0.0015, 0]), np.array([-3.0, 2.0, 4.0])
    points = turn.apply(1.002 * points_mm(grid(25))) + shift
    report = surface_report(evaluate(scanned_study(write_csv(tmp_path, points))))
    fit = report.best_fit
    assert fit.focal_length_m == pytest.approx(1.002 * FOCAL_LENGTH * MM / 1000, abs=2e-5)
    assert fit.focus_m == pytest.approx(shift / 1000, abs=1e-4)
    assert fit.axis_deg == pytest.approx(np.degrees([-0.0015, -0.001]), abs=0.003)
    assert fit.rms_z_m < 1e-6 < 1e-3 < report.rms_z_m
    assert report.lost_db > 0.5
    assert report.won_back_db == pytest.approx(report.lost_db, abs=0.1)


def test_no_surface_has_no_report():
    assert surface_report(evaluate(make_study(coverage=FEW_BEAMS))) is None


def in_frame(points, unit="mm", origin="focus", offset_axis="y", heights="absolute"):
    """The points as another tool would write them."""
    points = points.copy()
    if heights == "deviation":
        points[:, 2] -= points_mm((points[:, 0] / MM, points[:, 1] / MM - CENTRE))[:, 2]
    origins = {"focus": [0, 0, 0], "vertex": [0, 0, -FOCAL_LENGTH * MM]}
    origin = np.array(origins.get(origin, points_mm((np.zeros(1), np.zeros(1)))[0]))
    points -= origin * [1, 1, heights == "absolute"]
    turn = Rotation.from_euler(
        "z", {"y": 0, "x": -90, "-y": 180, "-x": 90}[offset_axis], degrees=True
    )
    return turn.apply(points) / {"mm": 1, "cm": 10, "m": 1000, "in": 25.4, "um": 1e-3}[unit]


@pytest.mark.parametrize(
    "frame",
    [
        {"unit": "m"},
        {"unit": "in"},
        {"unit": "cm"},
        {"origin": "vertex"},
        {"origin": "centre"},
        {"offset_axis": "x"},
        {"offset_axis": "-y"},
        {"heights": "deviation"},
        {"unit": "m", "origin": "vertex", "offset_axis": "x"},
    ],
    ids=str,
)
def test_wrong_frame_is_refused_with_the_keys_that_cure_it(tmp_path, frame):
    x, y = places = scattered(300)
    heights = 0.1 * x / RADIUS + 0.05 * x * y / RADIUS**2
    path = write_csv(tmp_path, in_frame(points_mm(places, heights), **frame))
    keys = ", ".join(f'{key} = "{value}"' for key, value in frame.items())
    with pytest.raises(InputError, match=f"scan.csv: .*seems? to be.*; set {keys} in"):
        scanned_study(path)
    surface = scanned_study(path, **frame).design.antenna.dish.deformation
    assert surface.height_and_slopes(x, y + CENTRE)[0] == pytest.approx(heights, abs=1e-5)


def test_missing_unit_is_asked_for_with_the_likely_one(tmp_path):
    path = write_csv(tmp_path, points_mm(grid(15)) / 25.4)
    with pytest.raises(InputError, match=r'unit of length is missing.*set unit = "in"'):
        scanned_study(path, unit=None)


@pytest.mark.parametrize("unit", [{}, {"unit": "cm"}])
def test_flat_middle_of_a_scan_in_too_large_a_unit_is_not_the_dish(tmp_path, unit):
    x, y = grid(61)
    path = write_csv(tmp_path, MM * np.column_stack([x, y, (x * x + y * y) / (4 * 320)]))
    surface = {"file": str(path), "origin": "vertex", **unit}
    dish = {"f_over_d": 2, "clearance_over_d": -0.5, "surface": surface}
    with pytest.raises(InputError, match='set unit = "mm" in'):
        make_study(frequency_ghz=20, reflector=dish)


def test_scan_of_the_whole_parent_paraboloid_serves_an_offset_part(tmp_path, ideal_eta):
    x, y = grid(61)
    study = scanned_study(write_csv(tmp_path, points_mm((3 * x, 3 * y - CENTRE))))
    assert evaluate(study).eta == pytest.approx(ideal_eta, abs=1e-5)


def test_header_gives_the_units_and_binds_the_key(tmp_path, ideal_eta):
    path = write_csv(tmp_path, points_mm(grid(15)) / [1000, 1000, 1], "X [m],y_m,Z (mm)")
    assert evaluate(scanned_study(path, unit=None)).eta == pytest.approx(ideal_eta, abs=1e-5)
    with pytest.raises(InputError, match=r'header gives the unit m, but .* unit = "in"'):
        scanned_study(path, unit="inches")


def test_surface_needs_a_frequency_and_a_known_unit(tmp_path):
    path = write_csv(tmp_path, points_mm(grid(15)))
    with pytest.raises(InputError, match="surface needs frequency_ghz"):
        make_study(reflector={"surface": {"file": str(path), "unit": "mm"}})
    with pytest.raises(InputError, match=r"surface.unit: must be one of m, cm"):
        scanned_study(path, unit="furlong")


def test_scan_may_stop_a_little_short_of_the_rim(tmp_path):
    def eta(places):
        points = points_mm(places, 0.1 * (places[0] / RADIUS) ** 3)
        return evaluate(scanned_study(write_csv(tmp_path, points))).eta

    with pytest.warns(FocalisWarning, match="extrapolated smoothly"):
        short = eta([0.88 * part for part in grid(91)])
    assert short == pytest.approx(eta(grid(31)), abs=1e-3)
    assert eta(scattered(500, reach=0.95)) == pytest.approx(eta(grid(31)), abs=1e-3)


def test_padding_past_the_rim_is_ignored(tmp_path, ideal_eta):
    points = points_mm(grid(21))
    points[np.hypot(*grid(21)) > RADIUS + 0.1, 2] = 0
    assert evaluate(scanned_study(write_csv(tmp_path, points))).eta == pytest.approx(
        ideal_eta, abs=1e-5
    )


@pytest.mark.parametrize(
    "kept",
    [
        lambda x, y: x > 0,
        lambda x, y: np.hypot(x, y) < 0.7 * RADIUS,
        lambda x, y: np.hypot(x, y) > 0.5 * RADIUS,
        lambda x, y: x == 0,
        lambda x, y: (x == 0) & (y == 0),
    ],
    ids=["half", "middle", "rim", "line", "point"],
)
def test_scan_that_misses_the_aperture_is_refused(tmp_path, kept):
    path = write_csv(tmp_path, points_mm(grid(41))[kept(*grid(41))])
    with pytest.raises(InputError, match=r"do not cover the aperture: they span x ="):
        scanned_study(path)


def test_other_dish_is_refused_with_its_own_figures(tmp_path):
    x, y = places = grid(21)
    heights = (x * x + (y + CENTRE) ** 2) * (1 / 160 - 1 / 128) / 4 - 32
    with pytest.raises(InputError, match=r"fit f/D = 1 with the focus at \(0, 0, 0\) mm"):
        scanned_study(write_csv(tmp_path, points_mm(places, heights)))
    with pytest.raises(InputError, match=r"no dish that opens towards \+z"):
        scanned_study(write_csv(tmp_path, points_mm(places) * [1, 1, -1]))


def test_boldly_shaped_dish_is_taken_at_its_word(tmp_path):
    x, y = grid(21)
    with pytest.warns(FocalisWarning, match="if it is not shaped on purpose"):
        study = scanned_study(write_csv(tmp_path, points_mm((x, y), 15 * (x / RADIUS) ** 2)))
    rim, _, _ = study.design.antenna.dish.deformation.height_and_slopes(*np.array([RADIUS, CENTRE]))
    assert rim == pytest.approx(15, abs=1e-5)


def test_stray_point_is_named_by_its_line(tmp_path):
    points = points_mm(scattered(300))
    points[41, 2] += 20
    with pytest.warns(FocalisWarning, match=r"line 43: the point .* lies 0.02 m off"):
        scanned_study(write_csv(tmp_path, points))
    points[41, 2] /= 10
    with pytest.raises(InputError, match=r"line 43: the point .* off the dish"):
        scanned_study(write_csv(tmp_path, points))


def test_sweep_fits_once_even_over_frequency(tmp_path):
    study = scanned_study(write_csv(tmp_path, points_mm(grid(15))))
    study = study.with_values(diameter_m=2 * RADIUS * MM / 1000)
    first = study.design.antenna.dish.deformation
    assert study.with_values(tilt_deg=35).design.antenna.dish.deformation is first
    assert pickle.loads(pickle.dumps(study)).design.antenna.dish.deformation is first
    assert (
        study.with_values(frequency_ghz=17.3).design.antenna.dish.deformation.spline is first.spline
    )


def test_grasp_surface_is_its_own_paraboloid():
    def study(**surface):
        dish = {
            "diameter_wl": None,
            "diameter_m": 2.54,
            "f_over_d": 0.93115,
            "clearance_over_d": 0.215,
        }
        file = {"file": str(sample_file("sfc/parent_parabola.sfc")), **surface}
        return make_study(
            frequency_ghz=12,
            reflector=dish | {"surface": (surface and file) or None},
            coverage=FEW_BEAMS,
        )

    with pytest.raises(InputError, match='unit = "in", origin = "vertex", offset_axis = "x"'):
        study(unit="mm")
    scanned = study(unit="in", origin="vertex", offset_axis="x")
    assert evaluate(scanned).eta == pytest.approx(evaluate(study()).eta, abs=1e-5)
