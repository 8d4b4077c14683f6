"""The rules of the layout."""

import ast
import re
import subprocess
import sys
import tomllib
from collections import defaultdict
from graphlib import TopologicalSorter

import pytest

from focalis import studies
from focalis.studies.schema.parameters import all_keys
from focalis.sweep.runs.saving import LIBRARIES
from helpers import ROOT, write_study

MAY_IMPORT = {
    "common": set(),
    "kernels": {"common"},
    "formats": {"kernels", "common"},
    "sweep": {"common"},
    "studies": {"sweep", "formats", "kernels", "common"},
    "app": {"studies", "sweep", "formats", "kernels", "common"},
}


STUDIES_IN_ORDER = [
    *("schema", "inputs", "build", "assessment", "synthesis", "front", "contour_beam"),
    *("scenario_figures", "own_figures", "selection", "performance", "checks", "experiment"),
    *("study", "evaluation", "examples", "frames", "workflows", "__init__"),
]
SOURCE = sorted(path for package in MAY_IMPORT for path in (ROOT / package).rglob("*.py"))


def parts_of(path):
    return path.relative_to(ROOT).with_suffix("").parts


def imported_modules(path):
    """Every module that a file imports, even inside a function or only for types."""
    package = parts_of(path)[:-1]
    for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
        if isinstance(node, ast.Import):
            yield from (tuple(alias.name.split(".")) for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            base = package[: len(package) + 1 - node.level] if node.level else ()
            parts = (*base, *(node.module.split(".") if node.module else ()))
            if not (node.level and (folder := ROOT.joinpath(*parts)).is_dir()):
                yield parts
                continue
            for name in (alias.name for alias in node.names):
                is_module = (folder / name).is_dir() or (folder / f"{name}.py").exists()
                yield (*parts, name if is_module else "__init__")


def imports_of(path):
    return {parts[0] for parts in imported_modules(path)}


def imports_among_siblings():
    """For each folder, which of its files and folders import which."""
    graphs = defaultdict(lambda: defaultdict(set))
    for path in SOURCE:
        own = parts_of(path)
        for other in imported_modules(path):
            depth = sum(own[:n] == other[:n] for n in range(1, len(own) + 1))
            if other[0] in MAY_IMPORT and depth < min(len(own), len(other)):
                graphs[own[:depth]][own[depth]].add(other[depth])
    return graphs


@pytest.mark.parametrize("package", MAY_IMPORT)
def test_imports_run_one_way(package):
    banned = {*MAY_IMPORT, "focalis"} - MAY_IMPORT[package] - {package}
    if package == "kernels":
        banned |= {"dask", "distributed", "zarr", "pathlib", "rich", "pandas"}
    for path in (ROOT / package).rglob("*.py"):
        allowed = {"pathlib"} if path.name == "jit.py" else set()  # for the cache of compiled code
        assert not (banned - allowed) & imports_of(path), path


def test_no_two_files_or_folders_import_each_other():
    graphs = imports_among_siblings()
    assert "geometry" in graphs["kernels",]["po"]
    for graph in graphs.values():
        TopologicalSorter(graph).prepare()


def test_each_part_of_studies_imports_only_those_before_it():
    for part, others in imports_among_siblings()["studies",].items():
        assert others <= set(STUDIES_IN_ORDER[: STUDIES_IN_ORDER.index(part)]), part


@pytest.mark.parametrize("part", ["assessment", "synthesis"])
def test_designing_and_judging_read_no_settings(part):
    for path in (ROOT / "studies" / part).glob("*.py"):
        nodes = ast.walk(ast.parse(path.read_text(encoding="utf-8")))
        assert "settings" not in {n.attr for n in nodes if isinstance(n, ast.Attribute)}, path
        assert ("studies", "build", "design") not in imported_modules(path), path


def test_kernels_name_no_study_key_in_their_errors():
    keys = {path[-1] for path, _ in all_keys() if "_" in path[-1]}
    keys |= {f"[{path[0]}]" for path, _ in all_keys() if len(path) > 1}
    for path in (ROOT / "kernels").rglob("*.py"):
        for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
            parts = ast.walk(node) if isinstance(node, ast.Raise) else ()
            text = " ".join(str(part.value) for part in parts if isinstance(part, ast.Constant))
            assert [key for key in keys if key in text] == [], path


def test_an_editor_sees_every_public_name_and_its_type():
    assert all((ROOT / package / "py.typed").exists() for package in MAY_IMPORT)
    tree = ast.parse((ROOT / "studies" / "__init__.py").read_text(encoding="utf-8"))
    assert set(studies.__all__) <= {n.asname for n in ast.walk(tree) if isinstance(n, ast.alias)}


def test_every_package_is_shipped():
    shipped = tomllib.loads((ROOT / "pyproject.toml").read_text())["tool"]["setuptools"]["packages"]
    folders = {path.parent for name in MAY_IMPORT for path in (ROOT / name).rglob("*.py")}
    assert {".".join(("focalis", *f.relative_to(ROOT).parts)) for f in folders} <= set(shipped)


def test_the_source_needs_only_declared_libraries():
    project = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]
    needed, optional = (
        {re.split("[=>]", line)[0].replace("-", "_") for line in lines}
        for lines in (project["dependencies"], project["optional-dependencies"]["mpi"])
    )
    assert {name.replace("-", "_") for name in LIBRARIES} <= needed | {"focalis"}
    imported = {
        n for package in MAY_IMPORT for f in (ROOT / package).rglob("*.py") for n in imports_of(f)
    }
    needed |= {"shapefile", "__init__"}  # pyshp's module, and ours that holds the version
    assert imported - {*MAY_IMPORT, *sys.stdlib_module_names, *needed, *optional} == set()


def test_design_loads_no_heavy_library(tmp_path):
    script = (
        "import sys; from focalis.app.cli import main; main(['design', sys.argv[1]]);"
        "heavy = 'dask zarr pandas xarray optuna plotly pyproj scipy.interpolate'.split();"
        "print(*set(heavy) & set(sys.modules))"
    )
    command = [sys.executable, "-c", script, write_study(tmp_path)]
    assert subprocess.check_output(command, text=True).endswith("\n\n")
