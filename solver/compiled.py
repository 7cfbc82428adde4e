"""The decorator for compiled kernels. Modules that use it are imported only when needed."""

from collections.abc import Callable
from typing import Any, TypeVar, cast

from numba import float64, njit
from numba.core.compiler_lock import global_compiler_lock
from numba.extending import intrinsic

from solver.forking import hold_while_forking

Function = TypeVar("Function", bound=Callable[..., Any])

hold_while_forking(global_compiler_lock)  # a cancelled solve may leave a thread compiling


def compiled(function: Function) -> Function:
    """Machine code that is cached on disk and lets other threads run."""
    return _cached(function, fastmath={"contract", "reassoc"})


def compiled_strictly(function: Function) -> Function:
    """The same, but rounding each operation as written, so that what should cancel does."""
    return _cached(function, fastmath=False)


def _fused(context: Any, a: Any, b: Any, c: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.fma(*arguments)

    return float64(float64, float64, float64), emit


# In compiled code, `fused(a, b, c)` is a * b + c, rounded only once on any processor.
fused = cast(Callable[[float, float, float], float], intrinsic(_fused))


def _cached(function: Function, **options: Any) -> Function:
    options |= {"nogil": True, "error_model": "numpy"}
    try:
        return cast(Function, njit(cache=True, **options)(function))
    except RuntimeError:  # nowhere to write the cache
        return cast(Function, njit(**options)(function))
