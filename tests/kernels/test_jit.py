"""The cache changes no result and stops no run, also without the private parts that we use."""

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
