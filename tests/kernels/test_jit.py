"""The cache changes no result and stops no run, also without the private parts that we use."""

import ast
import os
import runpy
import shutil
import subprocess
import sys
import threading
from concurrent.futures import ThreadPoolExecutor
from types import SimpleNamespace

import numba
import numpy as np
import pytest
from numba.core import caching, codegen

from focalis.kernels import jit
from helpers import ROOT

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
        compiled = runpy.run_path(jit.__file__, run_name="focalis.kernels.copy")["compiled"]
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


def cache_file(tmp_path):
    (path,) = tmp_path.rglob("*.nb?")
    return path


def flipped(data, place):
    return data[:place] + bytes([data[place] ^ 4]) + data[place + 1 :]


def test_a_damaged_file_is_compiled_again_and_replaced(loop, tmp_path):
    run(jit.compiled(loop))
    path = cache_file(tmp_path)
    data = path.read_bytes()
    in_machine_code = data.index(b"\x7fELF") + 100 if b"\x7fELF" in data else len(data) // 2
    for damaged in (b"", data[: len(data) // 2], flipped(data, 3), flipped(data, in_machine_code)):
        path.write_bytes(damaged)
        assert [cache_hits(jit.compiled(loop)) for _ in range(2)] == [0, 1]


def test_a_damaged_index_of_numbas_own_is_not_read(loop, tmp_path):
    run(numba.njit(cache=True)(loop))
    (index,) = tmp_path.rglob("*.nbi")
    index.write_bytes(b"")
    assert [cache_hits(jit.compiled(loop)) for _ in range(2)] == [0, 1]


def test_code_for_another_cpu_is_never_loaded(loop, tmp_path, monkeypatch):
    run(jit.compiled(loop))
    ours = cache_file(tmp_path)
    ours.unlink()
    with monkeypatch.context() as patch:
        patch.setattr(codegen.CPUCodegen, "magic_tuple", lambda _: ("x86_64", "other", "+wide"))
        run(jit.compiled(loop))
    theirs = cache_file(tmp_path)
    assert theirs != ours
    ours.write_bytes(theirs.read_bytes())
    assert [cache_hits(jit.compiled(loop)) for _ in range(2)] == [0, 1]


def test_writers_at_the_same_moment_keep_their_own_code(loop):
    files, together = jit.compiled(loop)._cache._cache_file, threading.Barrier(8)

    def save_and_load(cpu):
        together.wait()
        files.save(cpu, f"code for {cpu}" * 1000)
        together.wait()
        return files.load(cpu) == f"code for {cpu}" * 1000

    with ThreadPoolExecutor(8) as threads:
        assert all(threads.map(save_and_load, "aabbccdd"))


FILL = "head -c 1M /dev/zero > $0/ballast"


@pytest.mark.parametrize("spoil", [FILL, "mount -o remount,ro $0"], ids=["full", "read-only"])
@pytest.mark.slow
def test_a_disk_that_takes_no_code_stops_nothing(loop, tmp_path, spoil):
    """On a small real disk, which only the child process sees."""
    (disk := tmp_path / "disk").mkdir()
    mount = ["unshare", "-rm", "sh", "-c", 'mount -t tmpfs -o size=16k none "$0" && "$@"', disk]
    if not shutil.which("unshare") or subprocess.run([*mount, "true"], check=False).returncode:
        pytest.skip("no file system can be mounted here")
    script = (
        "import subprocess, numpy, sample_loop; from focalis.kernels.jit import compiled\n"
        "total = compiled(sample_loop.total)\n"
        f"subprocess.run(['sh', '-c', {spoil!r}, 'disk'])\n"
        "print(total(numpy.arange(5.0)), total.stats.cache_path)"
    )
    environment = {**os.environ, "NUMBA_CACHE_DIR": str(disk)}
    command = [*mount, sys.executable, "-c", script]
    printed = subprocess.check_output(command, cwd=tmp_path, env=environment, text=True)
    assert printed.startswith(f"10.0 {disk}")


def test_a_change_to_how_loops_are_compiled_renews_the_cache(loop, monkeypatch):
    run(jit.compiled(loop))
    monkeypatch.setattr(jit, "_this_file", lambda: b"another version")
    assert [cache_hits(jit.compiled(loop)) for _ in range(2)] == [0, 1]


def foreign_globals(text):
    """Each (compiled function, name from another of our files that its code depends on).

    A global of its own file counts by what it is made of. The cache watches jit.py itself.
    """
    module, imported, uses, loops = ast.parse(text), set(), {}, []

    def names(*nodes):
        return {n.id for node in nodes for n in ast.walk(node) if isinstance(n, ast.Name)}

    for node in ast.walk(module):
        if isinstance(node, ast.ImportFrom) and node.level and node.module != "jit":
            imported |= {alias.asname or alias.name for alias in node.names}
        elif isinstance(node, ast.FunctionDef):
            local = {argument.arg for argument in node.args.args}
            local |= {
                n.id
                for n in ast.walk(node)
                if isinstance(n, ast.Name) and isinstance(n.ctx, ast.Store)
            }
            uses[node.name] = names(*node.body, *node.args.defaults) - local
            loops += [node.name] * bool({"compiled", "inlined"} & names(*node.decorator_list))
    for node in module.body:
        if isinstance(node, ast.Assign | ast.AnnAssign):
            targets = node.targets if isinstance(node, ast.Assign) else [node.target]
            uses |= dict.fromkeys(names(*targets), names(node.value))
    found = []
    for name in loops:
        reached, new = set(), {name}
        while new:
            reached |= new
            new = {used for each in new for used in uses.get(each, ())} - reached
        found += [(name, used) for used in sorted(reached & imported)]
    return found


def test_no_compiled_function_depends_on_a_global_of_another_file():
    """Its value is frozen into the code, and the cache would not see it change."""
    for path in (ROOT / "kernels").rglob("*.py"):
        assert foreign_globals(path.read_text(encoding="utf-8")) == [], path


@pytest.mark.parametrize("used", ["TINY", "TWICE", "helper()"])
def test_such_a_global_is_found_even_through_others(used):
    text = (
        "from .zones import TINY, Real\nTWICE = 2 * TINY\ndef helper(): return TWICE\n"
        f"@compiled\ndef loop(x: Real) -> Real: return x + {used}"
    )
    assert foreign_globals(text) == [("loop", "TINY")]
