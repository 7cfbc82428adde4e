"""The decorators for compiled kernels. Modules that use them are imported only when needed."""

import hashlib
import inspect
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar, cast

from numba import njit
from numba.core.compiler_lock import global_compiler_lock

from solver.forking import hold_while_forking

Function = TypeVar("Function", bound=Callable[..., Any])

_OPTIONS = {"nogil": True, "error_model": "numpy", "no_cfunc_wrapper": True}

hold_while_forking(global_compiler_lock)  # a cancelled solve may leave a thread compiling


def compiled(function: Function) -> Function:
    """Machine code that is cached on disk and lets other threads run."""
    return _cached(function, fastmath={"contract", "reassoc"})


def compiled_strictly(function: Function) -> Function:
    """The same, but rounding each operation as written, so that what should cancel does."""
    return _cached(function, fastmath=False)


def subroutine(function: Function) -> Function:
    """Machine code that only `compiled_with_subroutines` calls, and which is cached with that."""
    return cast(Function, njit(no_cpython_wrapper=True, **_OPTIONS)(function))


def inlined(function: Function) -> Function:
    """A subroutine that is copied into its callers, which are in its own file."""
    return cast(Function, njit(no_cpython_wrapper=True, forceinline=True, **_OPTIONS)(function))


def compiled_with_subroutines(function: Function) -> Function:
    """As `compiled_strictly`, for a function whose subroutines may be in any file beside it."""
    # Numba's cache notices changes to a function's own file only. So its name there follows all.
    files = sorted(Path(inspect.getfile(function)).parent.glob("*.py"))
    digest = hashlib.sha256(b"".join(file.read_bytes() for file in files)).hexdigest()
    function.__qualname__ += f"_{digest[:12]}"
    return compiled_strictly(function)


def _cached(function: Function, **options: Any) -> Function:
    options |= _OPTIONS
    try:
        return cast(Function, njit(cache=True, **options)(function))
    except RuntimeError:  # nowhere to write the cache
        return cast(Function, njit(**options)(function))
