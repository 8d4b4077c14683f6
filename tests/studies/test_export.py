"""Exported files hold the design, and load again here and in other tools."""

import json
import warnings

import numpy as np
import pandas as pd
import pytest
import shapely
from outline_files import box, geojson

from focalis.common.files import Files
from focalis.common.source import read_source
from focalis.formats.outlines import describe, read_outline
from focalis.formats.patterns.cut import read_cut
from focalis.formats.patterns.grd import read_grd
from focalis.kernels import plain
from focalis.kernels.types import decibels
from focalis.studies import FocalisWarning, InputError, evaluate, load_study
from focalis.studies.inputs.coverage import satellite_view, service_area
from focalis.studies.schema.coverage import CoverageKeys
from focalis.studies.workflows import gain_maps
from focalis.studies.workflows.export import export_design
from helpers import focalis, write_study

SMALL = {"diameter_wl": 40, "clearance_over_d": 0.3}
ODD_NAME = '=1+1 <b>&"\n[C9]\nÑ]]>\x1b'

pytestmark = pytest.mark.filterwarnings("ignore:GXT holds only", "ignore:Calling the getitem")


def small_study(folder, array=None, **changes):
    array = {"tilt_deg": None, **(array or {})}
    return load_study(write_study(folder, reflector=SMALL, array=array, **changes))


def one_beam(folder, direction=(2, -1), satellite=None, **changes):
    coverage = {"outline": None, "beams_deg": [direction], "satellite": satellite}
    return small_study(folder, coverage=coverage, **changes)


def ticra_components(study, theta, phi, basis):
    """The plain solver's field at (θ, φ), put in a basis by TICRA's own definitions."""
    sines = np.stack([np.sin(theta) * np.cos(phi), np.sin(theta) * np.sin(phi)], axis=-1)
    co, cross = plain.field(*evaluate(study).clusters.feed_of(0), np.arcsin(sines))
    polarization = study.design.antenna.polarization
    x, y = (co, cross) if polarization in ("x", "rhcp") else (cross, co)
    if polarization in ("rhcp", "lhcp"):
        x, y = (x + y) / np.sqrt(2), (x - y) / (1j * np.sqrt(2))
    pairs = {
        "ludwig3": (x, y),
        "circular": ((x + 1j * y) / np.sqrt(2), (x - 1j * y) / np.sqrt(2)),
        "theta-phi": (x * np.cos(phi) + y * np.sin(phi), y * np.cos(phi) - x * np.sin(phi)),
    }
    return np.stack(pairs[basis], axis=-1)


@pytest.mark.parametrize("basis", ["ludwig3", "circular", "theta-phi"])
@pytest.mark.parametrize("polarization", ["x", "y", "rhcp", "lhcp"])
def test_patterns_hold_the_field_in_every_basis(tmp_path, polarization, basis):
    study = one_beam(tmp_path, array={"polarization": polarization})
    cut, grd = tmp_path / "a.cut", tmp_path / "a.grd"
    export_design(study, pattern=[cut, grd], basis=basis, points=7, cuts=3, margin_deg=1)
    for (field,) in (read_cut(read_source(cut)).sets, read_grd(read_source(grd)).sets):
        first, second = (axis.ravel() for axis in np.meshgrid(*field.axes, indexing="ij"))
        if field.grid == "uv":
            first, second = np.arcsin(np.hypot(first, second)), np.arctan2(second, first)
        expected = ticra_components(study, first, second, basis)
        assert field.basis == basis
        np.testing.assert_allclose(
            field.values.reshape(-1, 2), expected, atol=3e-3 * abs(expected).max()
        )


@pytest.mark.parametrize(("polarization", "column"), [("x", 0), ("y", 1), ("rhcp", 0), ("lhcp", 1)])
@pytest.mark.slow
def test_pycra_tools_reads_the_same_patterns_with_the_beams_gain(tmp_path, polarization, column):
    from pycra_tools.fields import cutfile, gridfile

    study = one_beam(
        tmp_path, array={"polarization": polarization}, frequency_ghz=12, name=ODD_NAME
    )
    cut, grd = tmp_path / "a.cut", tmp_path / "a.grd"
    export_design(study, pattern=[cut, grd])
    kind = {"class_name": "spherical", "field_type": "e_field"}
    cuts = cutfile.readcut(cut, userdict=dict(kind)).squeeze()
    grid = gridfile.readgrid(grd, userdict=dict(kind)).squeeze().sortby("Y").transpose("X", ...)
    assert grid.freq == 12e9
    for theirs, axes, ours in (
        (cuts, map(np.radians, (cuts.Y, cuts.X)), read_cut(read_source(cut)).sets[0]),
        (grid, (grid.X, grid.Y), read_grd(read_source(grd)).sets[0]),
    ):
        values = theirs.values
        np.testing.assert_allclose(values, ours.values, rtol=1e-9)
        np.testing.assert_allclose(np.concatenate([*axes]), np.concatenate(ours.axes), atol=1e-9)
        peak = decibels(np.abs(values[..., column]).max() ** 2)
        assert peak == pytest.approx(evaluate(study).gain_min_dbi, abs=0.05)


@pytest.mark.parametrize("key", ["positions_wl", "positions_m"])
def test_an_exported_layout_loads_again_as_positions(tmp_path, key):
    study = small_study(tmp_path, frequency_ghz=20)
    export_design(study, layout=tmp_path / "layout.csv")
    again = small_study(tmp_path, {key: "layout.csv"}, frequency_ghz=20)
    np.testing.assert_allclose(again.design.antenna.sites, evaluate(study).antenna.sites)
    assert evaluate(again).eta_min == pytest.approx(evaluate(study).eta_min, abs=1e-3)


def test_the_weights_table_alone_forms_each_beam(tmp_path):
    study = small_study(tmp_path)
    export_design(study, weights=tmp_path / "w.csv", layout=tmp_path / "l.csv")
    table, performance = pd.read_csv(tmp_path / "w.csv"), evaluate(study)
    layout = pd.read_csv(tmp_path / "l.csv").set_index("element")
    assert np.array_equal(layout.loc[table.element], table[["x_wl", "y_wl"]])
    assert table.beam.nunique() == performance.n_beams
    rows = table[table.beam == 5]
    weights = 10 ** (rows.amplitude_db / 20) * np.exp(1j * np.radians(rows.phase_deg))
    np.testing.assert_allclose(weights, rows.re + 1j * rows.im)
    antenna = study.design.antenna.with_positions(rows[["x_wl", "y_wl"]])
    direction = np.radians(rows[["alpha_deg", "beta_deg"]].to_numpy()[:1])
    gain = abs(plain.field(antenna, weights.to_numpy(), direction).co[0]) ** 2
    assert gain == pytest.approx(performance.clusters.gain[5], rel=3e-3)


def test_the_contour_beam_is_exported_with_its_own_gain(tmp_path):
    study = small_study(tmp_path)
    export_design(study, beam="contour", weights=tmp_path / "w.csv", pattern=tmp_path / "p.grd")
    shaped, table = evaluate(study).contour, pd.read_csv(tmp_path / "w.csv")
    np.testing.assert_allclose(table.re + 1j * table.im, shaped.weights, atol=1e-9)
    np.testing.assert_allclose(table[["x_wl", "y_wl"]], shaped.antenna.sites)
    (field,) = read_grd(read_source(tmp_path / "p.grd")).sets
    inside = shapely.contains_xy(
        study.design.coverage.region, *np.arcsin(field.directions[..., :2]).T
    )
    least = decibels(np.abs(field.values[..., 0].T[inside]).min() ** 2)
    assert least == pytest.approx(shaped.gain_min_dbi, abs=0.1)


def test_the_contour_beam_needs_an_outline(tmp_path):
    with pytest.raises(InputError, match="outline"):
        export_design(one_beam(tmp_path), beam="contour", layout=tmp_path / "l.csv")


def test_a_contour_runs_where_the_gain_has_its_level(tmp_path):
    study = one_beam(tmp_path, satellite={"lon_deg": 10})
    feed, view = (
        evaluate(study).clusters.feed_of(0),
        satellite_view(study.settings.coverage, study.files),
    )
    gains = gain_maps.gain_map(study.design, *feed)
    for contour in gain_maps.gain_contours(
        study.design, gains, gains.peak_dbi - np.array([1, 3, 10])
    ):
        directions = view.to_directions(shapely.get_coordinates(contour.ground)[::5])
        levels = decibels(abs(plain.field(*feed, directions).co) ** 2)
        np.testing.assert_allclose(levels, contour.level_dbi, atol=0.05)
    with pytest.warns(FocalisWarning, match="cut off"):
        gain_maps.gain_contours(
            study.design, gain_maps.gain_map(study.design, *feed, margin=0.01), [30]
        )


def test_the_best_beam_map_is_the_greatest_of_all_beams(tmp_path):
    study = small_study(tmp_path, coverage={"beam_spacing_deg": 1.6})
    clusters = evaluate(study).clusters
    gains = gain_maps.best_beam_map(study.design, clusters)
    grid = np.stack(np.meshgrid(gains.alpha[::9], gains.beta[::9]), axis=-1).reshape(-1, 2)
    fields = [plain.field(*clusters.feed_of(b), grid).co for b in range(len(clusters.beams))]
    best = decibels(np.abs(fields).max(axis=0) ** 2)
    lit = best > gains.peak_dbi - 12
    np.testing.assert_allclose(gains.gain_dbi[::9, ::9].ravel()[lit], best[lit], atol=0.05)


def test_the_outline_and_the_beams_project_back_to_the_ground(tmp_path):
    (tmp_path / "a.json").write_text(geojson([box(0, 20, 30, 50)]))
    study = small_study(tmp_path, coverage={"outline": "a.json", "satellite": {"lon_deg": 10}})
    view = satellite_view(study.settings.coverage, study.files)
    outline = view.region_on_ground(study.design.service_area.region)
    assert outline.hausdorff_distance(shapely.box(0, 20, 30, 50)) < 2e-3
    assert shapely.contains_xy(outline, *view.to_ground(study.design.beams).T).all()


@pytest.mark.parametrize(
    ("satellite", "direction"),
    [
        ({"lon_deg": 175, "aim": [20, 180]}, (0, 0)),
        ({"lon_deg": 80, "lat_deg": 60, "altitude_km": 39_900, "aim": [89, 0]}, (0, 0)),
        ({"lon_deg": 0, "lat_deg": -90, "aim": [-90, 0], "rotation_deg": 30}, (0, 0)),
        ({"lon_deg": 100, "aim": [30, 172]}, (-0.2, 0.2)),
    ],
    ids=["antimeridian", "north pole", "south pole", "horizon"],
)
def test_contours_load_again_as_outlines(tmp_path, satellite, direction):
    study = one_beam(tmp_path, direction, satellite, name=ODD_NAME)
    paths = [tmp_path / f"c.{suffix}" for suffix in ("geojson", "kml", "gxt", "csv")]
    export_design(study, contours=paths, levels=[-3, -26])
    view = satellite_view(study.settings.coverage, study.files)
    gains = gain_maps.gain_map(study.design, *evaluate(study).clusters.feed_of(0))
    for level in (-3, -26):
        (contour,) = gain_maps.gain_contours(study.design, gains, [gains.peak_dbi + level])
        for path in paths:
            keys = CoverageKeys(outline=path.name, level_db=level, satellite=satellite)
            with warnings.catch_warnings():
                warnings.simplefilter("error")
                region = service_area(keys, Files(tmp_path)).region
            expected = (
                contour.directions & view.disc if path.suffix != ".csv" else contour.directions
            )
            assert (region ^ expected).area < 1e-3 * expected.area, path.name

    for feature in json.loads(paths[0].read_text())["features"]:
        shape = shapely.geometry.shape(feature["geometry"])
        assert shape.is_valid
        assert shapely.box(-180, -90, 180, 90).covers(shape)
        assert all(part.exterior.is_ccw for part in shape.geoms)
        assert feature["properties"]["study"] == ODD_NAME
    assert read_outline(read_source(paths[1])).features[0].properties["study"] == ODD_NAME[:-1]
    assert describe(read_source(paths[2]))["satellite_lon_deg"] == satellite["lon_deg"]


def test_a_level_that_is_never_reached_is_left_out(tmp_path):
    with pytest.warns(FocalisWarning, match="levels 60 nowhere"):
        export_design(one_beam(tmp_path), contours=tmp_path / "c.csv", levels=[60, 35])
    assert describe(read_source(tmp_path / "c.csv"))["levels_db"] == [35]


@pytest.mark.parametrize(
    ("asked", "message"),
    [
        ({"weights": "arctic.csv"}, "one of the study's inputs"),
        ({"weights": "link.csv"}, "one of the study's inputs"),
        ({"weights": "old.csv"}, "named twice"),
        ({"weights": "arctic.csv/w.csv"}, "cannot write in"),
        ({"pattern": "p.txt"}, "must end in .cut or .grd"),
        ({"contours": "c.kml"}, "need .coverage. satellite"),
        ({"contours": "c.csv", "levels": [99]}, "choose lower levels"),
        ({"levels": [-3, 40]}, "one kind"),
        ({"levels": [np.nan]}, "levels must be"),
        ({"beam": 999}, "no beam 999"),
        ({"beam": -1}, "no beam -1"),
        ({"basis": "polar"}, "basis must be"),
        ({"points": 10**6}, "past the limit"),
        ({"margin_deg": 0}, "margin must be"),
    ],
)
def test_a_refused_export_changes_no_file(tmp_path, monkeypatch, asked, message):
    study = small_study(tmp_path)
    monkeypatch.chdir(tmp_path)
    (tmp_path / "link.csv").symlink_to("arctic.csv")
    (tmp_path / "old.csv").write_text("kept")
    before = {path: path.read_bytes() for path in tmp_path.iterdir()}
    with pytest.raises(InputError, match=message):
        export_design(study, layout="old.csv", **asked)
    assert {path: path.read_bytes() for path in tmp_path.iterdir()} == before


def test_the_command_writes_the_nearest_beam_and_refuses_a_bad_outline(tmp_path):
    study = small_study(tmp_path, coverage={"satellite": {"lon_deg": 10}})
    words = ["--nearest", -3, 0.1, "--weights", "out/w.csv", "--contours", "c.kml", "--levels", -3]
    done = focalis("export", "study.toml", *words, "--json", cwd=tmp_path)
    assert [file["path"] for file in json.loads(done.stdout)["files"]] == ["out/w.csv", "c.kml"]
    (beam,) = set(pd.read_csv(tmp_path / "out" / "w.csv").beam)
    assert np.degrees(study.design.beams[beam]) == pytest.approx([-3.2, 0])

    (tmp_path / "arctic.csv").write_text("alpha_deg,beta_deg\n0,0\n1,1\n1,0\n0,1\n")
    done = focalis("export", "study.toml", *words, cwd=tmp_path)
    assert (done.returncode, done.stdout) == (2, "")
    assert "arctic.csv, line 2: the outline crosses itself" in done.stderr
