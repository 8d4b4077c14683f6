"""How loops are compiled."""

from collections.abc import Callable
from contextlib import suppress
from typing import Any

from numba import njit, types
from numba.core.caching import FunctionCache
from numba.core.runtime import rtsys
from numba.extending import intrinsic

FAST_MATH = {"nnan", "ninf", "nsz"}
"""Only flags that change no rounding. With fused or reordered arithmetic, code that was just
compiled and code from the cache differ in the last bits, and a resumed run would too."""

inlined = njit(inline="always", fastmath=FAST_MATH, error_model="numpy")


def _widest_vectors(_: Any) -> Any:
    def emit(context: Any, builder: Any, *_: Any) -> Any:
        # llvmlite's own `add` takes only the attributes that it has listed.
        set.add(builder.function.attributes, '"prefer-vector-width"="512"')
        return context.get_dummy_value()

    return types.none(), emit


use_widest_vectors: Any = intrinsic(_widest_vectors)
"""Call it first in a compiled function: LLVM otherwise fills only half of AVX-512's width."""


class _QuickCache(FunctionCache):
    """Numba's disk cache, less the half second in which it readies the compiler before a load.

    Cached code needs only the memory runtime. On a miss, compiling readies the compiler itself.
    """

    def load_overload(self, sig: Any, target_context: Any) -> Any:
        try:
            rtsys.initialize(target_context)
            return self._load_overload(sig, target_context)
        except (AttributeError, OSError):
            # A Numba whose insides differ, or a damaged file: take the documented way.
            return super().load_overload(sig, target_context)


def compiled(function: Callable[..., Any]) -> Any:
    """Compile on first use and keep the code on disk, or in memory if no folder is writable.

    Keep to plain loops: loading code that calls `np.where` or its kin imports all of SciPy's
    linear algebra, which doubles the start of a command.
    """
    dispatcher: Any = njit(nogil=True, fastmath=FAST_MATH, error_model="numpy")(function)
    with suppress(RuntimeError):
        dispatcher._cache = _QuickCache(function)
    return dispatcher
