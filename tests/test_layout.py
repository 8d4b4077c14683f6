"""The rules of the layout."""

import ast
import re
import subprocess
import sys
import tomllib

import pytest

from focalis.studies.runs.saving import LIBRARIES
from helpers import ROOT, write_study

MAY_IMPORT = {
    "kernels": set(),
    "formats": {"kernels"},
    "sweep": set(),
    "studies": {"sweep", "formats", "kernels"},
    "app": {"studies", "sweep", "formats", "kernels"},
}


def imports_of(path):
    """The top package of every import; relative ones are resolved within focalis."""
    package = path.relative_to(ROOT).parts[:-1]
    for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
        if isinstance(node, ast.Import):
            yield from (alias.name.split(".")[0] for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            base = package[: len(package) + 1 - node.level] if node.level else ()
            parts = (*base, *(node.module.split(".") if node.module else ()))
            yield from [parts[0]] if parts else (alias.name for alias in node.names)


@pytest.mark.parametrize("package", MAY_IMPORT)
def test_imports_run_one_way(package):
    banned = {*MAY_IMPORT, "focalis"} - MAY_IMPORT[package] - {package}
    if package == "kernels":
        banned |= {"dask", "distributed", "zarr", "pathlib", "rich", "pandas"}
    for path in (ROOT / package).rglob("*.py"):
        assert not banned & set(imports_of(path)), path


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
    assert imported - {*MAY_IMPORT, *sys.stdlib_module_names, *needed, *optional} == set()


def test_design_loads_no_heavy_library(tmp_path):
    script = (
        "import sys; from focalis.app.cli import main; main(['design', sys.argv[1]]);"
        "heavy = 'dask zarr pandas xarray optuna plotly pyproj'.split();"
        "print(*set(heavy) & set(sys.modules))"
    )
    command = [sys.executable, "-c", script, write_study(tmp_path)]
    assert subprocess.check_output(command, text=True).endswith("\n\n")
