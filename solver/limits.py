"""The documented limits on order and size."""

import ctypes
import sys
from pathlib import Path

import psutil

from solver.errors import InputError, TooLarge

MAX_ORDER = {2: 10, 3: 6}  # by dimension; rounding spoils the bases beyond
MAX_CELLS = 20_000_000
MAX_LLOYD_SWEEPS = 1000

_CONTAINER_LIMITS = ("/sys/fs/cgroup/memory.max", "/sys/fs/cgroup/memory/memory.limit_in_bytes")


def free_memory() -> int:
    free = int(psutil.virtual_memory().available)
    for name in _CONTAINER_LIMITS:
        try:
            free = min(free, int(Path(name).read_text()) - psutil.Process().memory_info().rss)
        except (OSError, ValueError):
            continue
    return free


def release_freed_memory() -> None:
    """glibc keeps what each thread has freed, which after a large stage is a tenth of the peak."""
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
