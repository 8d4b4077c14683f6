"""The docs run, and point at things that exist."""

import re
import shlex
import subprocess
import sys
import tomllib

import pytest

from focalis import studies
from focalis.app.cli import COMMANDS
from focalis.studies.assessment.figures import FIGURES
from focalis.studies.schema.parameters import all_keys
from helpers import ROOT, focalis

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]
TUTORIAL = ROOT / "docs" / "tutorial.md"
MANUAL = "\n".join(page.read_text(encoding="utf-8") for page in PAGES)


def blocks(page, language=r"\w+"):
    """(language, code) of each fenced block."""
    return re.findall(rf"(?ms)^```({language})\n(.*?)^```", page.read_text(encoding="utf-8"))


def run_python(code, folder):
    (folder / "page.py").write_text(code, encoding="utf-8")
    done = subprocess.run([sys.executable, "page.py"], cwd=folder, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    return done.stderr


def pages(wanted):
    return pytest.mark.parametrize("page", list(filter(wanted, PAGES)), ids=lambda page: page.name)


@pages(lambda page: page != TUTORIAL and blocks(page, "python"))
def test_python_runs(page, tmp_path):
    stderr = run_python("\n".join(code for _, code in blocks(page, "python")), tmp_path)
    if page.name == "README.md":
        assert "Warning" not in stderr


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


@pages(lambda page: blocks(page, "toml"))
def test_toml_is_valid(page):
    assert all(tomllib.loads(code) for _, code in blocks(page, "toml"))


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


def test_every_command_key_and_figure_is_documented():
    keys = {re.sub("_m$", "_wl", path[-1]) for path, _ in all_keys()}
    names = {*keys, *FIGURES, *(f"focalis {command}" for command in COMMANDS)}
    assert sorted(name for name in names if not re.search(rf"\b{name}\b", MANUAL)) == []
