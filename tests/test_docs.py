"""The docs run, and point at things that exist."""

import json
import re
import shlex
import shutil
import subprocess
import sys
import tomllib

import numpy as np
import pytest

from focalis import studies
from focalis.app.cli import COMMANDS
from focalis.studies.assessment.figures import FIGURES
from focalis.studies.schema.parameters import all_keys
from focalis.sweep.clusters.config import ClusterConfig
from helpers import ROOT, focalis, slow_unless

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]
TUTORIAL = ROOT / "docs" / "tutorial.md"
MANUAL = "\n".join(page.read_text(encoding="utf-8") for page in PAGES)
PLAIN_STUDY = """
frequency_ghz = 20
reflector = { diameter_wl = 80, f_over_d = 0.8, clearance_over_d = 0.2 }
array = { spacing_wl = 0.8 }
coverage = { outline = "area.csv", satellite = { lon_deg = -60 } }
cluster = { size = 2 }
link = { eirp_dbw = 60 }
reuse = { bands = 4 }
band = { fraction = 0.02 }
"""


def blocks(page, language=r"\w+"):
    """(language, code) of each fenced block."""
    return re.findall(rf"(?ms)^```({language})\n(.*?)^```", page.read_text(encoding="utf-8"))


def run_python(code, folder):
    (folder / "page.py").write_text(code, encoding="utf-8")
    done = subprocess.run([sys.executable, "page.py"], cwd=folder, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    return done.stderr


def pages(wanted, is_quick=lambda page: True):
    chosen = slow_unless(is_quick, filter(wanted, PAGES))
    return pytest.mark.parametrize("page", chosen, ids=lambda page: page.name)


@pages(lambda page: page != TUTORIAL and blocks(page, "python"), lambda page: page == PAGES[0])
def test_python_runs(page, tmp_path):
    stderr = run_python("\n".join(code for _, code in blocks(page, "python")), tmp_path)
    if page.name == "README.md":
        assert "Warning" not in stderr


@pytest.mark.slow
def test_the_tutorial_runs_from_top_to_bottom(tmp_path):
    for language, code in blocks(TUTORIAL, "sh|python|toml"):
        if language == "python":
            run_python(code, tmp_path)
        elif language == "toml":
            assert code in (tmp_path / "study.toml").read_text(encoding="utf-8")
        else:
            for line in code.splitlines():
                done = focalis(*shlex.split(line, comments=True)[1:], cwd=tmp_path, timeout=600)
                assert done.returncode == 0, (line, done.stderr)
    assert (tmp_path / "weights.csv").read_text().startswith("beam,")


@pytest.fixture(scope="module")
def inputs(tmp_path_factory):
    """A folder with a small stand-in for each file that a TOML block names."""
    folder = studies.init_example("country", tmp_path_factory.mktemp("inputs")).parent
    for name in ("ch0", "ch1", "ch2", "d07", "d09", "d11"):
        shutil.copy(folder / "horn.cut", folder / f"{name}.cut")
    (folder / "area.csv").write_text("alpha_deg,beta_deg\n-1,-1\n1,-1\n1,1\n-1,1\n")
    (folder / "layout.csv").write_text("x_m,y_m\n0,0\n0.02,0\n0,0.02\n")
    (folder / "channels.csv").write_text("element,eirp_dbw\n0,10\n1,10\n2,10\n")
    x, y = np.mgrid[-1200:1200:21j, 200:2600:21j].reshape(2, -1)
    np.savetxt(folder / "scan.csv", np.column_stack([x, y, (x**2 + y**2) / 7680 - 1920]))
    countries = [
        {
            "type": "Feature",
            "properties": {"name": name},
            "geometry": {"type": "Polygon", "coordinates": [[[w, 0], [w + 9, 0], [w, 9], [w, 0]]]},
        }
        for name, w in (("Brazil", -60), ("Mongolia", -30))
    ]
    collection = {"type": "FeatureCollection", "features": countries}
    (folder / "countries.geojson").write_text(json.dumps(collection))
    return folder


def load_block(code, folder):
    """Load a cluster file, or the study that the block's keys make of a plain one."""
    tables = tomllib.loads(code)
    if "kind" in tables:
        return ClusterConfig.from_tables(tables)
    for name, usual in tomllib.loads(PLAIN_STUDY).items():
        given = tables.setdefault(name, usual)
        if isinstance(usual, dict):
            stated = {re.sub("_m$", "_wl", key) for key in given}
            given |= {key: value for key, value in usual.items() if key not in stated}
    if "optimize" in tables:
        tables["optimize"].setdefault("search", {"f_over_d": [0.8, 1.0]})
    return studies.Study.from_dict(tables, folder)


@pages(lambda page: blocks(page, "toml"))
@pytest.mark.filterwarnings("ignore::focalis.studies.FocalisWarning")
def test_toml_loads(page, inputs):
    for _, code in blocks(page, "toml"):
        load_block(code, inputs)


@pytest.mark.parametrize(
    ("code", "wrong"),
    [
        ("[reflector]\nf_over_dd = 1", "f_over_dd"),
        ("[array]\nf_over_d = 1", "f_over_d"),
        ("[limit]\nripple_db = 1", "limit"),
        ("[array]\nelement = { model = 'cos', q = 2, qq = 2 }", "qq"),
        ("[sweep]\nsize = [2, 3]", "size"),
        ("[optimize.search]\ntilt = [30, 40]", "tilt"),
        ("[optimize]\nobjectives = ['eta_mim']", "eta_mim"),
        ("[optimize]\nrequire = { gain = { min = 1 } }", "gain"),
        ("[optimize.cases.a]\nset = { sise = 2 }", "sise"),
        ("[output]\nfigures = ['edge_gain']", "edge_gain"),
        ("kind = 'slurm'\nwall_time = '01:00:00'", "wall_time"),
    ],
)
def test_a_wrong_name_in_a_block_would_fail(code, wrong, inputs):
    with pytest.raises(studies.InputError, match=rf"\b{wrong}\b"):
        load_block(code, inputs)


def test_the_manual_is_short():
    assert len(MANUAL.split()) < 30_000


def test_every_example_is_listed():
    page = (ROOT / "docs" / "examples.md").read_text(encoding="utf-8")
    shipped = {path.stem for path in (ROOT / "studies" / "examples").glob("*.toml")}
    assert set(re.findall(r"(?m)^\| `(.+?)`", page)) == shipped


def test_the_scripts_and_tests_that_the_manual_names_exist():
    paths = set(re.findall(r"\b(?:benchmarks|tests)/[\w/]+\.py", MANUAL))
    assert [path for path in paths if not (ROOT / path).exists()] == []


@pages(lambda page: True)
def test_links_lead_somewhere(page):
    for link in re.findall(r"\]\((?!https?:)([^)]+)\)", page.read_text(encoding="utf-8")):
        name, _, anchor = link.partition("#")
        target = page.parent / name if name else page
        assert target.exists(), link
        if anchor:
            headings = re.findall(r"^#+ (.*)", target.read_text(encoding="utf-8"), re.M)
            anchors = [re.sub(r"[^\w -]", "", h.lower()).replace(" ", "-") for h in headings]
            assert anchor in anchors, link


def test_the_readme_lists_every_page():
    readme = PAGES[0].read_text(encoding="utf-8")
    paths = [page.relative_to(ROOT).as_posix() for page in PAGES[1:]]
    assert [path for path in paths if f"({path})" not in readme] == []


def test_the_architecture_names_files_that_exist():
    page = (ROOT / "docs" / "architecture.md").read_text(encoding="utf-8")
    paths = re.findall(r"`((?:app|formats|kernels|studies|sweep|tests)/[\w./-]*)`", page)
    assert len(paths) > 20
    assert [path for path in paths if not (ROOT / path).exists()] == []


def test_the_demo_design_gives_no_warning(tmp_path):
    done = focalis("design", studies.init_example("demo", tmp_path), cwd=tmp_path)
    assert (done.returncode, done.stderr) == (0, "")


def test_every_public_name_exists_and_is_listed():
    listed = (ROOT / "docs" / "api.md").read_text(encoding="utf-8")
    assert all(getattr(studies, name) for name in studies.__all__)
    assert [name for name in studies.__all__ if not re.search(rf"`{name}\b", listed)] == []


def test_each_figure_with_a_twin_as_built_is_listed():
    page = (ROOT / "docs" / "as-built.md").read_text(encoding="utf-8")
    twinned = {figure.plain.name for name, figure in FIGURES.items() if "built_" in name}
    assert twinned and [name for name in twinned if f"`{name}`" not in page] == []


def test_every_command_key_and_figure_is_documented():
    keys = {re.sub("_m$", "_wl", path[-1]) for path, _ in all_keys()}
    names = {
        *keys,
        *(name for name in FIGURES if "built_" not in name and "one_failed_" not in name),
        *(f"focalis {command}" for command in COMMANDS),
    }
    assert sorted(name for name in names if not re.search(rf"\b{name}\b", MANUAL)) == []
