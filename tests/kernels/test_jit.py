"""Loops still compile, and load from the cache, when the private parts that we use are gone."""

import runpy
import sys
from types import SimpleNamespace

import numba
import numpy as np
import pytest
from numba.core import caching

from focalis.kernels import jit

LOOP = """
def total(values):
    use_widest_vectors()
    result = 0.0
    for value in values:
        result += value
    return result
"""


@pytest.fixture
def loop(tmp_path, monkeypatch):
    (tmp_path / "sample_loop.py").write_text(
        f"from focalis.kernels.jit import use_widest_vectors\n{LOOP}"
    )
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.setattr(numba.config, "CACHE_DIR", str(tmp_path))
    yield __import__("sample_loop").total
    del sys.modules["sample_loop"]


def run(dispatcher):
    assert dispatcher(np.arange(5.0)) == 10
    return dispatcher


def cache_hits(dispatcher):
    return sum(run(dispatcher).stats.cache_hits.values())


def test_both_speed_ups_work_with_the_tested_versions(loop):
    (code,) = run(jit.compiled(loop)).inspect_llvm().values()
    assert '"prefer-vector-width"="512"' in code
    again = jit.compiled(loop)
    assert "load_overload" in vars(again._cache)
    assert cache_hits(again) == 1


def test_without_numbas_runtime_module(loop, monkeypatch):
    with monkeypatch.context() as patch:
        patch.setitem(sys.modules, "numba.core.runtime", None)
        compiled = runpy.run_path(jit.__file__)["compiled"]
        first, second = compiled(loop), compiled(loop)
    assert (cache_hits(first), cache_hits(second)) == (0, 1)


def test_without_numbas_private_load(loop, monkeypatch):
    renamed = caching.Cache._load_overload
    monkeypatch.delattr(caching.Cache, "_load_overload")
    monkeypatch.setattr(caching.Cache, "load_overload", renamed)
    assert [cache_hits(jit.compiled(loop)) for _ in range(2)] == [0, 1]


def test_without_the_dispatchers_cache(loop, monkeypatch):
    monkeypatch.setattr(jit, "njit", lambda **options: lambda function: function)
    assert jit.compiled(loop) is loop


def test_without_a_writable_folder(loop, monkeypatch):
    monkeypatch.setattr(caching.CacheImpl, "_locator_classes", [])
    assert [cache_hits(jit.compiled(loop)) for _ in range(2)] == [0, 0]


@pytest.mark.parametrize("function", [SimpleNamespace(), SimpleNamespace(attributes=[])])
def test_without_llvmlites_set_of_attributes(loop, monkeypatch, function):
    prefer, builder = jit._prefer_512_bits, SimpleNamespace(function=function)
    monkeypatch.setattr(jit, "_prefer_512_bits", lambda _: prefer(builder))
    (code,) = run(jit.compiled(loop)).inspect_llvm().values()
    assert "prefer-vector-width" not in code
