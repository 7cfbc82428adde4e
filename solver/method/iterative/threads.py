"""Run a kernel on ranges of rows at once."""

from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from functools import cache, partial
from itertools import pairwise
from typing import Any, TypeVar

import numpy as np

from solver.forking import in_forked_child
from solver.method.symmetric import part_count
from solver.progress import thread_count

Result = TypeVar("Result")


@cache
def _pool() -> ThreadPoolExecutor:
    """Threads that stay, as a sweep is too short to start its own."""
    return ThreadPoolExecutor(thread_count(), "mvvm-sweep")


in_forked_child(_pool.cache_clear)


def even_bounds(rows: int, numbers: int) -> list[int]:
    """Of ranges that share out independent rows, which hold so many numbers in all."""
    return [int(bound) for bound in np.linspace(0, rows, part_count(numbers) + 1)]


def in_ranges(bounds: Sequence[int], kernel: Callable[..., Result], *arrays: Any) -> list[Result]:
    """`kernel(*arrays, first, last)` for each range."""
    own, *others = (partial(kernel, *arrays, *rows) for rows in pairwise(bounds))
    futures = [_pool().submit(work) for work in others]
    return [own(), *(future.result() for future in futures)]


def forwards(bounds: Sequence[int], rows: int, kernel: Callable[..., None], *arrays: Any) -> None:
    """On the parts of a `SymmetricMatrix`, and then on its separator."""
    in_ranges(bounds, kernel, *arrays)
    kernel(*arrays, bounds[-1], rows)


def backwards(bounds: Sequence[int], rows: int, kernel: Callable[..., None], *arrays: Any) -> None:
    """On the separator, and then on the parts."""
    kernel(*arrays, bounds[-1], rows)
    in_ranges(bounds, kernel, *arrays)
