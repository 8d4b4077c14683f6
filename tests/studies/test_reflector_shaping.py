"""Shaped dishes, judged from their written files by the plain solver."""

import json
import signal
import subprocess
import warnings

import numpy as np
import pandas as pd
import pytest
import tomli_w
from dense import gains_dbi, points_of, write_outline
from runs import wait_for

from focalis.app.cli import main
from focalis.studies import (
    FocalisWarning,
    InputError,
    LimitsNotMet,
    Study,
    evaluate,
    export_design,
    init_example,
    load_study,
    run,
    shape_reflector,
    synthesise_contour,
    verify,
)
from focalis.studies.workflows.export import shaped_folder
from focalis.studies.workflows.export.shaping import _with_goal, check_shaping_folder
from helpers import EXAMPLES, FOCALIS

HORN = {
    "positions_wl": [[0, 0]],
    "element": {"model": "gaussian", "taper_db": -12, "angle_deg": 29},
}
SMALL = {
    "frequency_ghz": 20,
    "reflector": {"diameter_wl": 24, "f_over_d": 0.8, "clearance_over_d": 0.3},
    "array": HORN,
    "coverage": {"outline": str(EXAMPLES / "arctic.csv")},
    "shaping": {"goal": "contour", "modes": 14},
}
PENCILS = SMALL | {
    "reflector": {"diameter_wl": 40, "f_over_d": 0.6, "clearance_over_d": 0.3},
    "array": {"spacing_wl": 0.8},
    "coverage": SMALL["coverage"] | {"beam_spacing_deg": 1.6},
    "cluster": {"size": 7},
    "shaping": {"goal": "pencil", "modes": 14},
}


def small(base=SMALL, **tables):
    return Study.from_dict({k: v for k, v in (base | tables).items() if v is not None})


def written(folder, base=SMALL, **tables):
    (folder / "mine.toml").write_text(tomli_w.dumps(base | tables), encoding="utf-8")
    return str(folder / "mine.toml")


def dense_dbi(beam, region):
    return gains_dbi(
        beam.antenna, beam.weights, points_of(region, 0.15 / beam.antenna.dish.diameter)
    )[0]


@pytest.fixture(scope="module")
def horn():
    return shape_reflector(small())


@pytest.mark.slow
def test_one_horn_serves_the_arctic(tmp_path):
    """Another code, with 190 polynomials, reached 30.82 dBi."""
    result = shape_reflector(load_study(init_example("shaped", tmp_path)))
    study = load_study(result.save(tmp_path / "out"))
    beam = synthesise_contour(study)
    assert beam.gain_min_dbi == pytest.approx(result.after.gain_min_dbi, abs=1e-6)
    assert (
        30.8
        < dense_dbi(beam, study.design.coverage.region).min()
        == pytest.approx(beam.gain_min_dbi, abs=0.01)
    )
    assert result.surface.curvature_radius_m > 0.25


@pytest.mark.slow
def test_a_concave_coverage_with_an_island_holds_its_limits_over_the_band(tmp_path):
    corners = [(-7, -4), (3, -4), (3, -1), (-4, -1), (-4, 5), (-7, 5)]
    rows = [f"main,{a},{b}" for a, b in corners] + [
        f"isle,{a},{b}" for a, b in [(6, -4), (8, -4), (7, -2)]
    ]
    (tmp_path / "area.csv").write_text("\n".join(["name,alpha_deg,beta_deg", *rows]))
    spared = write_outline(tmp_path / "spared.csv", [(1, 3), (3, 3), (3, 5), (1, 5)])
    limits = {
        "keep_out": [{"outline": spared, "max_gain_dbi": 5}],
        "power_spread_db": 6,
        "across_band": True,
    }
    study = small(
        array={"spacing_wl": 0.9},
        coverage={"outline": str(tmp_path / "area.csv")},
        cluster={"size": 7, "max_elements": 4},
        band={"fraction": 0.03},
        limits=limits,
        shaping={"goal": "contour", "modes": 27, "min_curvature_radius_wl": 18},
    )
    result = shape_reflector(study)
    moved = result.save(tmp_path / "out").parent.rename(tmp_path / "moved")
    with warnings.catch_warnings(action="error"):
        beam = synthesise_contour(load_study(moved / "study.toml"))
    assert beam.n_elements == 4 and beam.power_spread_db <= 6
    for _, there in beam.band_edges:
        assert dense_dbi(there, beam.keep_out_areas[0].region).max() < 5.01
        assert dense_dbi(there, beam.design.coverage.region).min() > beam.band_gain_min_dbi - 0.01
    assert beam.band_gain_min_dbi > beam.baseline.gain_min_dbi > result.before.band_gain_min_dbi
    wavelength = 0.299792458 / 20
    assert 18 <= result.surface.curvature_radius_m / wavelength < 19.5


def test_both_files_hold_the_surface_on_a_grid_past_the_rim(horn, tmp_path):
    path = horn.save(tmp_path)
    table, dish = pd.read_csv(tmp_path / "surface.csv"), horn.after.antenna.dish
    radius, middle = (0.299792458 / 20 * length for length in (dish.radius, dish.centre_y))
    assert list(table) == ["x_m", "y_m", "z_m"]
    assert table.x_m.max() > radius and table.y_m.min() < middle - radius
    heights = (tmp_path / "surface.sfc").read_text().split("\n", 3)[3].split()
    assert np.array(heights, float) == pytest.approx(table.z_m.to_numpy(), abs=1e-9)
    from_sfc = load_study(path).with_values(surface={"file": "surface.sfc", "unit": "m"})
    assert synthesise_contour(from_sfc).gain_min_dbi == pytest.approx(
        horn.after.gain_min_dbi, abs=0.005
    )
    assert horn.after.gain_min_dbi == pytest.approx(
        evaluate(small()).contour_gain_min_dbi, abs=0.003
    )


@pytest.mark.slow
def test_the_command_gives_the_same_surface_on_other_threads(horn, tmp_path, monkeypatch):
    horn.save(tmp_path / "first")
    monkeypatch.setenv("OMP_NUM_THREADS", "2")
    monkeypatch.setenv("OPENBLAS_NUM_THREADS", "2")
    command = [
        *FOCALIS,
        "shape",
        written(tmp_path, name="study"),
        "--out",
        tmp_path / "second",
        "--json",
    ]
    result = json.loads(subprocess.check_output(command))
    assert result["after"]["gain_min_dbi"] > result["before"]["gain_min_dbi"] + 3
    for name in ("surface.csv", "surface.sfc", "weights.csv"):
        assert (tmp_path / "first" / name).read_bytes() == (tmp_path / "second" / name).read_bytes()


def test_pencil_beams_gain_efficiency_within_the_limit_on_curvature(tmp_path):
    result = shape_reflector(small(PENCILS), min_curvature_radius_wl=44)
    assert result.surface.curvature_radius_m >= result.surface.min_curvature_radius_m
    check = verify(evaluate(load_study(result.save(tmp_path))))
    assert check.agrees and check.eta_min > result.before.eta_min + 0.005


@pytest.mark.slow
def test_a_floor_cuts_elements_and_keeps_the_clearance(tmp_path):
    result = shape_reflector(small(PENCILS, cluster={"size": 7, "min_efficiency": 0.6}))
    after = evaluate(load_study(result.save(tmp_path)))
    assert after.n_elements < result.before.n_elements
    assert verify(after).eta_min >= 0.6 and after.clearance_margin_wl > 0


@pytest.mark.slow
def test_limits_that_cannot_be_met_exit_1_and_write_nothing(tmp_path, capsys):
    study = written(tmp_path, limits={"keep_out": [{**SMALL["coverage"], "max_gain_dbi": 0}]})
    assert main(["shape", study, "--out", str(tmp_path / "out")]) == 1
    assert "max_gain_dbi = 0 cannot be met" in capsys.readouterr().err
    assert not (tmp_path / "out").exists()
    with pytest.raises(
        LimitsNotMet, match=r"min_efficiency = 0.95 cannot be met.* reached 0\.[67]"
    ):
        evaluate(small(PENCILS, cluster={"size": 7, "min_efficiency": 0.95}))


@pytest.mark.parametrize(
    ("tables", "cause"),
    [
        ({"frequency_ghz": None}, "written in metres, and so needs frequency_ghz"),
        ({"shaping": {"goal": "spot"}}, "goal"),
        ({"shaping": {"goal": "contour", "min_curvature_radius_m": 5}}, "paraboloid itself bends"),
        ({"coverage": {"beams_deg": [[0, 0]]}}, r"needs \[coverage\] outline"),
        ({"limits": {"applies_to": "pencil"}}, r"drop \[limits\] applies_to"),
        ({"output": {"figures": ["eta_min"]}}, 'needs .shaping. goal = "pencil"'),
        ({"sweep": {"shaping_goal": ["contour", "pencil"]}}, "cannot vary"),
        ({"reflector": SMALL["reflector"] | {"diameter_wl": 500}}, "times the limit on size"),
        (PENCILS | {"shaping": None}, r"\[shaping\] is missing"),
    ],
)
def test_bad_input_names_its_cause(tables, cause):
    with pytest.raises(InputError, match=cause):
        shape_reflector(small(**tables))


def test_work_on_one_known_surface_refuses_a_study_that_is_still_to_be_shaped(tmp_path):
    with pytest.raises(InputError, match="run `focalis shape`"):
        export_design(small(), layout=tmp_path / "layout.csv")


def test_a_goal_that_is_guessed_and_figures_that_are_dropped_are_said():
    with pytest.warns(FocalisWarning, match='taken to be "contour", from the single feed'):
        assert _with_goal(small(shaping=None)).settings.shapes_contour
    own = {"cost": "2 * mould", "mould": "departure_rms_wl", "mass": "n_elements"}
    with pytest.warns(FocalisWarning, match="leaves out (.figures. (cost|mould)|the figure curv)"):
        result = shape_reflector(small(figures=own, output={"figures": ["curvature_radius_wl"]}))
    assert list(result.study.settings.figures) == ["mass"]


def test_only_an_earlier_shapings_untouched_files_are_replaced(horn, tmp_path, capsys):
    path = horn.save(tmp_path / "out")
    assert horn.save(tmp_path / "out") == path
    path.write_text(edited := path.read_text() + "# mine\n")
    assert main(["shape", written(tmp_path), "--out", str(path.parent)]) == 2
    assert "study.toml is not an earlier shaping's own file" in capsys.readouterr().err
    assert path.read_text() == edited and (path.parent / "surface.csv").exists()


def test_ctrl_c_while_writing_leaves_every_file_whole(horn, tmp_path, monkeypatch):
    def interrupted(path, data, write=shaped_folder.write_atomically):
        signal.getsignal(signal.SIGINT)(signal.SIGINT, None)
        write(path, data)

    monkeypatch.setattr(shaped_folder, "write_atomically", interrupted)
    before = signal.signal(signal.SIGINT, signal.default_int_handler)
    try:
        with pytest.raises(KeyboardInterrupt):
            horn.save(tmp_path)
    finally:
        signal.signal(signal.SIGINT, before)
    beam = synthesise_contour(load_study(tmp_path / "study.toml"))
    assert beam.gain_min_dbi == pytest.approx(horn.after.gain_min_dbi)


@pytest.mark.slow
def test_progress_is_shown_and_ctrl_c_leaves_nothing(tmp_path, monkeypatch):
    monkeypatch.delenv("FOCALIS_PROGRESS")
    large = SMALL["reflector"] | {"diameter_wl": 200}
    study, log = written(tmp_path, reflector=large, shaping={"goal": "contour"}), tmp_path / "log"
    with log.open("w") as stream:
        process = subprocess.Popen(
            [*FOCALIS, "shape", study, "--out", tmp_path / "out"],
            stderr=stream,
            preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
        )
    wait_for(lambda: "so far" in log.read_text(), process)
    process.send_signal(signal.SIGINT)
    assert process.wait(60) == 130 and not (tmp_path / "out").exists()


@pytest.mark.slow
def test_a_sweep_shapes_every_design(client, tmp_path):
    study = small(array={"spacing_wl": 0.9}, cluster={"size": 7}, sweep={"max_elements": [1, 7]})
    results = run(study, tmp_path, client, progress=False)
    gains = results.dataset["contour_gain_min_dbi"].to_numpy()
    assert results.dataset["n_elements"].to_numpy().tolist() == [1, 7] and np.all(
        np.diff(gains) > 0
    )
    assert "eta_min" not in results.dataset and results.dataset["departure_rms_wl"].min() > 0
    assert gains[0] == synthesise_contour(study, max_elements=1).gain_min_dbi
    assert results.dataset["curvature_radius_wl"].min() > 0.8 * 24 / 4


def test_a_shaping_never_removes_an_input(horn, tmp_path):
    (copy := tmp_path / "inputs" / "arctic.csv").parent.mkdir()
    copy.write_bytes((EXAMPLES / "arctic.csv").read_bytes())
    path = horn.save(tmp_path)
    with pytest.raises(InputError, match="belongs to the study that is shaped"):
        check_shaping_folder(load_study(path), tmp_path)
    files = {name: data for name, data in horn._files.items() if "arctic" not in name}
    shaped_folder.write_folder(tmp_path, files, ())
    assert copy.exists() and "arctic" not in (tmp_path / shaped_folder.RECORD).read_text()


def test_written_pencil_beams_hold_a_limit_and_need_no_contour(tmp_path):
    study = small(PENCILS, limits={"sidelobe_db": -22}, output={"figures": ["nu"]})
    with pytest.warns(FocalisWarning, match="leaves out the figure nu|beats the paraboloid"):
        path = shape_reflector(study).save(tmp_path)
    # The search for peaks resolves about 0.001 dB.
    assert evaluate(load_study(path)).to_dict()["sidelobe_db"] < -22 + 0.001


def test_a_floor_that_only_a_shaped_dish_reaches_on_so_few_elements():
    cluster = {"size": 7, "max_elements": 36}
    free = shape_reflector(small(PENCILS, cluster=cluster))
    floor = (free.before.eta_min + free.after.eta_min) / 2
    held = shape_reflector(small(PENCILS, cluster=cluster | {"min_efficiency": floor}))
    assert (
        held.after.eta_min > floor and held.after.n_elements <= 36 and not held.before_holds_limits
    )


def test_a_shaped_contour_has_no_pencil_figures_and_is_verified_whole(tmp_path, capsys):
    assert main(["design", written(tmp_path), "--json", "--verify"]) == 0
    result = json.loads(capsys.readouterr().out)
    gain = pytest.approx(result["contour_gain_min_dbi"], abs=0.01)
    assert result["beams"][0]["edge_gain_dbi"] == gain == result["verification"]["gain_min_dbi"]
    assert "eta_min" not in result


def test_a_written_array_still_warns_of_supergain_and_exports_its_contour(tmp_path):
    close = HORN | {"positions_wl": [[-0.35, 0], [0.35, 0]]}
    with pytest.warns(FocalisWarning, match="radiates more than it is given"):
        study = load_study(shape_reflector(small(array=close)).save(tmp_path))
    with pytest.warns(FocalisWarning, match="radiates more than it is given"):
        written = export_design(study, pattern=tmp_path / "beam.cut")
    assert [*written.values()] == ["pattern of the contour beam"]
