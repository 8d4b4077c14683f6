"""Stored runs resume only while each function keeps its fingerprint."""

import sys
from pathlib import Path

import pytest

from focalis import studies
from focalis.common.files import Files
from focalis.common.source import Source

TABLES = {"reflector": {"diameter_wl": 50}, "coverage": {"outline": "area.csv"}}
SCRIPT = """
import focalis.studies
from focalis.app.report import shaping_page, write_report
from focalis.kernels.patterns import cut
from focalis.kernels.plain import field
from focalis.kernels.tuned import partials
from focalis.studies import *

def plain(x, k=1):
    return (x - 0.3) ** 2 * k

def errors(x):
    raise (InputError, LimitsNotMet, WorkFailed, FocalisWarning)[x]

def global_study(x):
    return evaluate(antenna, f_over_d=x).eta_min

def by_module(x):
    return focalis.studies.evaluate(antenna, f_over_d=x).eta_min

def public_names(x):
    return (run, status, load_results, load_study, function_study, Study, Results, Performance,
            pareto, best, knee, importance, beams_frame, elements_frame, verify)

def other_names(x):
    return (export_design, inspect_file, predict, surface_report, write_report, shaping_page,
            synthesise_contour, shape_reflector, loss_budget, field, partials, cut)

def held_method(x, make=Study.from_dict):
    return make

def holding(held):
    return lambda x: held

study_in_closure = holding(antenna)
inner = function_study(plain, "y", values={"x": 1})
function_study_in_closure = holding(type(inner)(inner.document, antenna.files, "inner", plain))
"""
RELEASED = {
    "plain": "sha256:075fd4010113433a",
    "errors": "sha256:b17e3d345de8fca2",
    "global_study": "sha256:7d4cc75f9828b3ea",
    "by_module": "sha256:b03a0fec484b7f96",
    "public_names": "sha256:4441132fe6cce7a1",
    "other_names": "sha256:959f45e747b614ba",
    "held_method": "sha256:6b86b079602d89da",
    "study_in_closure": "sha256:1dc9330ea5354c94",
    "function_study_in_closure": "sha256:0a764b7a92baeebc",
}
"""As the release b022c30 gave them."""


def fingerprint_of(name):
    files = Files(Path("/folder"), {"area.csv": Source("area.csv", b"0,0")})
    space = {"__name__": "script", "antenna": studies.Study(TABLES, files)}
    exec(SCRIPT, space)
    study = studies.function_study(space[name], "y", values={"x": 1})
    return study.document["function"]["fingerprint"]


@pytest.mark.skipif(sys.version_info[:2] != (3, 11), reason="it hashes Python's bytecode")
@pytest.mark.parametrize("name", RELEASED)
def test_a_function_keeps_the_fingerprint_of_the_release(name):
    assert fingerprint_of(name) == RELEASED[name]
