"""`import focalis`, and a study that is written in Python."""

import inspect
import subprocess
import sys
from importlib.metadata import version

import numpy as np
import pytest
from tools import keywords_stub

import focalis
from focalis import studies
from focalis.studies.schema.parameters import parameters
from helpers import EXAMPLES, ROOT, make_study

ROW_3 = {
    "diameter_wl": 160,
    "f_over_d": 0.8,
    "clearance_over_d": 0.083,
    "spacing_wl": 0.8,
    "tilt_deg": 40,
    "standoff_over_d": 0.01,
    "outline": "arctic.csv",
    "cluster_size": 16,
}


def test_the_package_offers_the_whole_api_and_its_version():
    assert focalis.__all__ == studies.__all__ and {*focalis.__all__} <= {*dir(focalis)}
    assert all(getattr(focalis, name) is getattr(studies, name) for name in studies.__all__)
    assert focalis.__version__ == version("focalis")
    with pytest.raises(AttributeError, match="evalute"):
        focalis.evalute  # noqa: B018


def test_the_import_loads_no_library_and_a_name_only_its_own():
    script = (
        "import sys, focalis; print(*{'numpy', 'pydantic', 'focalis.studies'} & {*sys.modules});"
        "assert focalis.run is focalis.sweep.run and focalis.function_study;"
        "print(*{'numba', 'focalis.studies', 'focalis.kernels'} & {*sys.modules})"
    )
    assert subprocess.check_output([sys.executable, "-c", script], text=True) == "\n\n"


def test_a_study_from_keys_is_the_study_of_its_tables():
    study = focalis.Study.from_keys(folder=EXAMPLES, **ROW_3)
    assert study.document == make_study().document
    named = focalis.Study.from_keys(
        name="north", figures=["cross_db"], **ROW_3 | {"outline": EXAMPLES / "arctic.csv"}
    )
    assert named.name == "north" and "cross_db" in named.figure_names


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"diameter": 160}, "did you mean .*diameter_wl"),
        ({"f_over_d": -1}, r"\[reflector\] f_over_d must be greater than 0"),
        ({"f_over_d": None}, "f_over_d is missing"),
    ],
)
def test_a_wrong_keyword_is_named(change, message):
    with pytest.raises(focalis.InputError, match=message):
        focalis.Study.from_keys(folder=EXAMPLES, **ROW_3 | change)


def test_a_sweep_is_changed_by_keywords():
    study = make_study().with_sweep(f_over_d=np.linspace(0.6, 1, 3), cluster_size=range(7, 10))
    assert study.axes == {"f_over_d": (0.6, 0.8, 1.0), "cluster_size": (7, 8, 9)}
    assert study.with_sweep(f_over_d=None).axes == {"cluster_size": (7, 8, 9)}
    with pytest.raises(focalis.InputError, match="did you mean f_over_d"):
        study.with_sweep(f_over_D=[1])


def test_editors_and_jupyter_know_every_key():
    assert keywords_stub.STUB.read_text(encoding="utf-8") == keywords_stub.TEXT
    study = make_study()
    for method in (study.from_keys, study.with_values, study.with_sweep, study.with_search):
        assert set(parameters()) <= set(inspect.signature(method).parameters)
        assert inspect.getdoc(method)


@pytest.mark.filterwarnings("ignore::focalis.FocalisWarning")
def test_results_print_a_few_lines_and_a_table():
    study = focalis.load_study(ROOT / "tests/release/examples/hardware.toml")
    for result in (study, study.design, focalis.loss_budget(study), focalis.predict(study)):
        assert 2 < len(repr(result).splitlines()) < 15 and "0x" not in repr(result)
        assert result._repr_html_().startswith("<table>")


def test_the_study_of_a_function_passes_for_a_study():
    assert isinstance(focalis.function_study(lambda x=1: x, "y"), focalis.Study)
