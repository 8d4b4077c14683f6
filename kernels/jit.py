"""How loops are compiled.

Two speed-ups here use private parts of Numba and llvmlite. If those parts change, the speed-up is
left out, and the results stay the same.
"""

from collections.abc import Callable
from contextlib import suppress
from typing import Any

from numba import njit, types
from numba.extending import intrinsic

FAST_MATH = {"nnan", "ninf", "nsz"}
"""Only flags that change no rounding. With fused or reordered arithmetic, code that was just
compiled and code from the cache differ in the last bits, and a resumed run would too."""

inlined = njit(inline="always", fastmath=FAST_MATH, error_model="numpy")


def _prefer_512_bits(builder: Any) -> None:
    # llvmlite's own `add` takes only the attributes that it has listed.
    with suppress(AttributeError, TypeError):
        set.add(builder.function.attributes, '"prefer-vector-width"="512"')


def _widest_vectors(_: Any) -> Any:
    return types.none(), lambda context, builder, *_: _prefer_512_bits(builder)


use_widest_vectors: Any = intrinsic(_widest_vectors)
"""Call it first in a compiled function: LLVM otherwise fills only half of AVX-512's width."""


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
            # Another version of Numba, or a damaged file. A real error is raised again here.
            return usual_load(*args, **options)

    cache.load_overload = load


def compiled(function: Callable[..., Any]) -> Any:
    """Compile on first use and keep the code on disk, or in memory if no folder is writable.

    Keep to plain loops: loading code that calls `np.where` or similar functions imports all of
    SciPy's linear algebra, which doubles the start-up time of a command.
    """
    options: dict[str, Any] = {"nogil": True, "fastmath": FAST_MATH, "error_model": "numpy"}
    try:
        dispatcher = njit(cache=True, **options)(function)
    except RuntimeError:
        return njit(**options)(function)
    with suppress(AttributeError, ImportError):
        _skip_compiler_setup(dispatcher)
    return dispatcher
