"""The documented limits on order and size."""

import ctypes
import sys

import psutil

from solver.control_groups import memory_left
from solver.errors import InputError, TooLarge

MAX_ORDER = {2: 10, 3: 6}  # by dimension; rounding spoils the bases beyond
MAX_CELLS = 20_000_000
MAX_LLOYD_SWEEPS = 1000
_WORTH_RELEASING = 10**9  # bytes in use. Memory that is given back is slow to take again


def free_memory() -> int:
    """Bytes that this process may still take, within any limit on its container or job."""
    free = int(psutil.virtual_memory().available)
    allowed = memory_left() if sys.platform == "linux" else None
    return free if allowed is None else min(free, allowed)


def release_freed_memory() -> None:
    """glibc keeps what each thread has freed, which after a large stage is a tenth of the peak."""
    if psutil.Process().memory_info().rss < _WORTH_RELEASING:
        return
    if sys.platform == "linux" and (trim := getattr(ctypes.CDLL(None), "malloc_trim", None)):
        trim(0)


def require_memory(needed: float, key: str, what: str) -> None:
    if cause := _shortage(needed, what):
        raise InputError(key, cause)


def require_memory_to_solve(needed: float, key: str, order: int, cells: int) -> None:
    if cause := _shortage(needed, f"order {order} on {cells:,} cells"):
        raise TooLarge(key, cause, needed)


def _shortage(needed: float, what: str) -> str:
    if needed <= (free := free_memory()):
        return ""
    return f"{what} needs about {needed / 1e9:,.1f} GB of memory; {free / 1e9:.1f} GB is free"
