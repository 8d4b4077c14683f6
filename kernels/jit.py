"""How loops are compiled.

The disk cache and two speed-ups here use private parts of Numba and llvmlite. If those parts
change, the cache or the speed-up is left out, and the results stay the same.
"""

import hashlib
import os
import pickle
from collections.abc import Callable
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import Any

from numba import njit, types
from numba.core import event
from numba.extending import intrinsic

from ..common.progress import compiling

FAST_MATH = {"nnan", "ninf", "nsz"}
"""Only flags that change no rounding. With fused or reordered arithmetic, code that was just
compiled and code from the cache differ in the last bits, and a resumed run would too."""

inlined = njit(inline="always", fastmath=FAST_MATH, error_model="numpy")


class _Compilations(event.Listener):
    """Numba compiles in one thread at a time, and a function's callees inside it."""

    depth = 0

    def on_start(self, _: Any) -> None:
        self.depth += 1
        compiling.set()

    def on_end(self, _: Any) -> None:
        self.depth -= 1
        if not self.depth:
            compiling.clear()


event.register("numba:compile", _Compilations())


def _prefer_512_bits(builder: Any) -> None:
    # llvmlite's own `add` takes only the attributes that it has listed.
    with suppress(AttributeError, TypeError):
        set.add(builder.function.attributes, '"prefer-vector-width"="512"')


def _widest_vectors(_: Any) -> Any:
    return types.none(), lambda context, builder, *_: _prefer_512_bits(builder)


use_widest_vectors: Any = intrinsic(_widest_vectors)
"""Call it first in a compiled function: LLVM otherwise fills only half of AVX-512's width."""


@cache
def _this_file() -> bytes:
    """This file's checksum. Its flags and intrinsics are part of all compiled code."""
    return hashlib.sha256(Path(__file__).read_bytes()).digest()


class _CheckedFiles:
    """One function's machine code on disk, in place of Numba's index and numbered files.

    Numba gives each new signature or CPU the next free number. Two processes that save at once
    take the same one, and the index then leads one CPU to the other's code. Here the key gives the
    file's name and is part of its checksum, so there is no index to race for. A file that cannot be
    read, trusted or written costs only a compilation.
    """

    def __init__(self, usual: Any) -> None:
        self._index, self._dump = Path(usual._index_path), usual._dump
        self._origin = (usual._version, usual._source_stamp, _this_file())

    def _path(self, key: Any) -> Path:
        return self._index.with_suffix(
            f".{hashlib.sha256(repr(key).encode()).hexdigest()[:16]}.nbc"
        )

    def _checksum(self, key: Any, code: bytes) -> bytes:
        return hashlib.sha256(repr((key, self._origin)).encode() + code).digest()

    def load(self, key: Any) -> Any:
        with suppress(Exception):
            data = self._path(key).read_bytes()
            checksum, code = data[:32], data[32:]
            if checksum == self._checksum(key, code):
                saved_key, compiled_code = pickle.loads(code)
                # Two types may print alike.
                return compiled_code if saved_key == key else None
        return None

    def save(self, key: Any, compiled_code: Any) -> None:
        path, code = self._path(key), self._dump((key, compiled_code))
        partial = path.with_suffix(f".{os.urandom(8).hex()}.partial")
        try:
            partial.write_bytes(self._checksum(key, code) + code)
            partial.replace(path)
        finally:
            partial.unlink(missing_ok=True)

    def flush(self) -> None:
        for path in self._index.parent.glob(f"{self._index.stem}.*.nbc"):
            path.unlink(missing_ok=True)


def _guard_cache(dispatcher: Any) -> None:
    cache = dispatcher._cache
    cache._cache_file, usual_save = _CheckedFiles(cache._cache_file), cache.save_overload

    def save(*args: Any, **options: Any) -> None:
        with suppress(OSError):  # a full or read-only disk
            usual_save(*args, **options)

    cache.save_overload = save


def _skip_compiler_setup(dispatcher: Any) -> None:
    """Load from the disk cache without the half second in which Numba sets up its compiler.

    Cached code needs only the memory runtime. On a cache miss, compiling does the setup itself.
    """
    from numba.core.runtime import rtsys

    cache = dispatcher._cache
    usual_load = cache.load_overload

    def load(*args: Any, **options: Any) -> Any:
        try:
            _, target_context = args
            rtsys.initialize(target_context)
            return cache._load_overload(*args, **options)
        except Exception:
            # Another version of Numba. A real error is raised again here.
            return usual_load(*args, **options)

    cache.load_overload = load


def compiled(function: Callable[..., Any]) -> Any:
    """Compile on first use and keep the code on disk, or in memory if no folder is writable.

    Keep to plain loops: loading code that calls `np.where` or similar functions imports all of
    SciPy's linear algebra, which doubles the start-up time of a command. Take what comes from
    another file as an argument: globals are frozen into the code, and the cache watches one file.
    """
    options: dict[str, Any] = {"nogil": True, "fastmath": FAST_MATH, "error_model": "numpy"}
    try:
        dispatcher = njit(cache=True, **options)(function)
        _guard_cache(dispatcher)
    except (AttributeError, OSError, RuntimeError):
        return njit(**options)(function)
    with suppress(AttributeError, ImportError):
        _skip_compiler_setup(dispatcher)
    return dispatcher
