"""Outlines, tables, scans and words that could be misread in silence."""

import json
import pickle
import shutil
import tomllib

import numpy as np
import pytest
from outline_files import box, shapefile_parts, source

from focalis.app.cli import main
from focalis.formats.surfaces import read_surface
from focalis.studies import FocalisWarning, InputError, Study, inspect_file, load_study
from focalis.studies.inputs.coverage import picked_outlines
from focalis.studies.inputs.positions import read_positions
from focalis.studies.schema.parameters import validate
from focalis.sweep.runs.folder import saved_study
from focalis.sweep.runs.placement import cluster_config
from focalis.sweep.runs.saving import save_record
from helpers import ROOT, tables

FAULTS = ROOT / "tests" / "faults"
COUNTRIES = FAULTS / "country-code-picks-wrong-country"

pytestmark = pytest.mark.filterwarnings("error::focalis.kernels.errors.FocalisWarning")


def test_a_code_with_two_meanings_needs_its_property():
    cure = "\"ISO_A2=GB\" for 'United Kingdom', or \"FIPS_10_=GB\" for 'Gabon'"
    with pytest.raises(InputError, match=cure):
        load_study(COUNTRIES / "study.toml")
    keys = tomllib.loads((COUNTRIES / "study.toml").read_text())
    keys["coverage"]["feature"] = "iso_a2=GB"
    keep_out = {"outline": "countries.geojson", "feature": "FIPS_10_=GB", "max_gain_dbi": 20}
    study = Study.from_dict(keys | {"limits": {"keep_out": [keep_out]}}, COUNTRIES)
    assert study.design.coverage.solid_angle == pytest.approx(1.296e-4, rel=1e-3)
    picked = picked_outlines(study.settings, study.files)
    assert [area["features"] for area in picked] == [["United Kingdom"], ["Gabon"]]


@pytest.mark.filterwarnings("ignore::focalis.kernels.errors.FocalisWarning")
def test_design_and_run_say_what_was_picked(tmp_path, capsys):
    shutil.copy(COUNTRIES / "countries.geojson", tmp_path)
    text = (COUNTRIES / "study.toml").read_text().replace('"GB"', '"GA"')
    (path := tmp_path / "study.toml").write_text(text + "[sweep]\nf_over_d = [1, 1.1]\n")
    said = "Coverage, from countries.geojson: 'Gabon', found by 'GA' as 'ISO_A2'."
    assert main(["design", str(path)]) == 0
    assert said in capsys.readouterr().out
    assert main(["run", str(path), "--out", str(tmp_path / "out"), "--dry-run"]) == 0
    assert said in capsys.readouterr().err
    assert main(["design", str(path), "--json"]) == 0
    (area,) = json.loads(capsys.readouterr().out)["outlines"]
    assert (area["features"], area["picked_by"]) == (["Gabon"], {"GA": "ISO_A2"})


def test_the_case_of_a_name_does_not_split_its_ring():
    design = load_study(FAULTS / "name-case-splits-ring" / "case.toml").design
    assert design.coverage.solid_angle == pytest.approx(2.424e-4, rel=1e-3)


def test_hemispheres_give_the_signs():
    found = inspect_file(FAULTS / "hemisphere-columns" / "o_hemi.csv")
    assert (found["lon_deg"], found["lat_deg"], found["notes"]) == ([-49, -42], [-26, -13], [])


@pytest.mark.parametrize(
    ("name", "count", "label"),
    [
        ("hash-label-rows/p_hash.csv", 5, "name"),
        ("quoted-newline/p_nl.csv", 3, "note"),
        ("quoted-newline/p_nl2.csv", 3, "note"),
    ],
)
def test_every_row_is_an_element(name, count, label):
    found = inspect_file(FAULTS / name)
    assert (found["n_elements"], found["notes"]) == (count, [f"the column '{label}' is not used"])


@pytest.mark.parametrize(
    ("text", "said"),
    [
        ("x,y\n0,0\n#1,0\n2,0\n", "line 3: this looks like a row"),
        ("id x y\n1 0 0\n% 2 1 0\n3 2 0\n", "line 3: this looks like a row"),
        ("A,0,0\n#2,1,0\nC,2,0\n", "line 2: this looks like a row"),
        ('x,y,note\n0,0,"\n1,0,"\n2,0,c\n', "line 2: a quote opens here"),
        ("x,y,rotation\n0,0,90\n2,0,0\n", "'rotation' is not used"),
        ("0,0,on\n2,0,off\n", "column 3 is not used"),
    ],
)
def test_a_dropped_row_or_column_is_said_every_time(text, said):
    for _ in range(2):
        with pytest.warns(FocalisWarning, match=said):
            assert len(read_positions(source("csv", text), "wl")) == 2


@pytest.mark.parametrize(
    "text",
    [
        "# 2 feeds at 20 GHz\n0 0\n# ring 1\n2 0\n",
        "element,x_wl,y_wl,x_m,y_m\n0,0,0,0,0\n1,2,0,0.03,0\n",
        "x,y,eirp_dbw,g_over_t_dbk,phase_deg\n0,0,1,1,0\n2,0,1,1,0\n",
        "name;x;y\n#1;0;0\n#2;2,5;0\n",
    ],
)
def test_an_ordinary_table_gives_no_warning(text):
    assert len(read_positions(source("csv", text), "wl")) == 2


@pytest.mark.parametrize(
    ("text", "said"),
    [
        ("x_mm,y_mm\nm,m\n0,0\n", "in mm, but in m below"),
        ("x,y\n[yd],[yd]\n0,0\n", "the header says yd"),
        ("3\n0 0\n1 0\n", "announces 3 rows, but 2 follow"),
        ("name,x,y\nA,1,0\nMean,2,0\nB,3,0\n", "line 3: a row of totals"),
    ],
)
def test_a_table_that_contradicts_itself_is_refused(text, said):
    with pytest.raises(InputError, match=said):
        read_positions(source("csv", text), "m")


def test_an_aim_inside_the_swapped_outline_is_said():
    load_study(FAULTS / "swapped-lat-lon-in-sight" / "right.toml")
    with pytest.warns(FocalisWarning, match="perhaps swapped"):
        load_study(FAULTS / "swapped-lat-lon-in-sight" / "study.toml")


def test_a_scan_far_wider_than_the_dish_is_said():
    keys = tomllib.loads((FAULTS / "sparse-scan" / "dense.toml").read_text())
    keys["reflector"]["diameter_m"] = 1.6
    with pytest.warns(FocalisWarning, match="304 of its 441 points lie past the rim"):
        Study.from_dict(keys, FAULTS / "sparse-scan")


def test_a_sparse_scan_is_said():
    load_study(FAULTS / "sparse-scan" / "dense.toml")
    for name in ("study", "seven", "study"):
        with pytest.warns(FocalisWarning, match="cannot resolve the surface"):
            load_study(FAULTS / "sparse-scan" / f"{name}.toml")


@pytest.mark.parametrize(
    ("top", "row", "guessed"),
    [
        ("", "{n} {x} 2 3", True),
        ("", "{x} 2 3 0 0.6 0.8", True),
        ("3\n", "{n},{x},2,3,0,0.6,0.8", True),
        ("3\n", "P{n} {x} 2 3", False),
        ("ID X Y Z Nx Ny Nz\n3\n", "{n} {x} 2 3 0 0 1", False),
    ],
)
def test_a_scan_may_have_numbers_normals_and_a_count(top, row, guessed):
    rows = [row.format(n=n, x=x) for n, x in enumerate([0.5, -1, 4], 1)]
    scan = read_surface(source("xyz", top + "\n".join(rows)))
    assert np.array_equal(scan.points, [[0.5, 2, 3], [-1, 2, 3], [4, 2, 3]])
    assert bool(scan.remarks.warnings) == guessed


@pytest.mark.parametrize("text", ["0.5 2 3 7\n1 2 3 7\n", "1 2 3 9 9 9\n2 2 3 9 9 9\n"])
def test_other_columns_of_a_scan_need_a_header(text):
    with pytest.raises(InputError, match="columns of numbers and no header"):
        read_surface(source("xyz", text))


def test_a_placemark_goes_by_the_names_in_its_extended_data():
    folder = FAULTS / "kml-name-in-extended-data"
    spain, espagne = (load_study(folder / f"{n}.toml").design for n in ("study", "french"))
    assert spain.coverage.region.equals(espagne.coverage.region)


def test_enumerated_words_have_any_case(tmp_path):
    assert (
        load_study(FAULTS / "upper-case-enum" / "study.toml").settings.array.polarization == "rhcp"
    )

    def settings(case):
        array = {"tilt_deg": case("auto"), "element": {"model": case("cos"), "q": 2}}
        search = {"search": {"f_over_d": [1]}, "objectives": {"tau": case("min")}}
        surface = {"file": "Vertex", "origin": case("vertex"), "offset_axis": case("-x")}
        return validate(
            tables(name="AUTO", array=array, optimize=search, reflector={"surface": surface})
        )

    assert settings(str.upper) == settings(str.lower)
    assert (settings(str.upper).name, settings(str.upper).reflector.surface.file) == (
        "AUTO",
        "Vertex",
    )
    (tmp_path / "cluster.toml").write_text('kind = "SLURM"\nqueue = "Long"\n')
    config = cluster_config(tmp_path / "cluster.toml")
    assert (config.kind, config.queue, cluster_config("PBS").kind) == ("slurm", "Long", "pbs")


def test_a_study_carries_a_shapefiles_siblings(tmp_path):
    parts = shapefile_parts(("A", [box(0, 40, 20, 50)]), ("B", [box(0, 0, 9, 9)]))
    (gis := tmp_path / "gis").mkdir()

    def loaded(files):
        for name, data in files.items():
            (gis / name).write_bytes(data)
        coverage = {"outline": "gis/area.shp", "feature": "A", "satellite": {"lon_deg": 10}}
        return Study.from_dict(tables(coverage=coverage), tmp_path)

    study = loaded(parts)
    record = save_record(study, tmp_path / "run", None)
    assert loaded({}).changes_since(record.study, {}, record.hashes) == []
    edited = loaded({"area.dbf": parts["area.dbf"].replace(b" B ", b" C ")})
    assert "area.dbf have changed" in edited.changes_since(record.study, {}, record.hashes)[0]
    added = loaded(parts | {"area.cpg": b"1252"})
    assert ".cpg file was added" in added.changes_since(record.study, {}, record.hashes)[0]
    shutil.rmtree(gis)
    copies = pickle.loads(pickle.dumps(study)), saved_study(tmp_path / "run")
    for copy in (*copies, load_study(tmp_path / "run" / "study.toml")):
        assert copy.design.coverage.solid_angle == study.design.coverage.solid_angle
