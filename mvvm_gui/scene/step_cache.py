"""Remember the last result of each step of a drawing."""

from collections.abc import Callable
from typing import Any, TypeVar

import numpy as np

from solver.progress import report

Made = TypeVar("Made")


class StepCache:
    """Call it with a step, which is a function of its arguments alone, and those arguments."""

    def __init__(self) -> None:
        self._last: dict[tuple[Callable[..., Any], str], tuple[tuple[Any, ...], Any]] = {}

    def __call__(self, step: Callable[..., Made], *arguments: Any, use: str = "") -> Made:
        """`use` tells apart the calls of a step that one picture makes several times."""
        key = step, use
        if key not in self._last or not _same(self._last[key][0], arguments):
            report("Drawing")
            self._last[key] = arguments, step(*arguments)
        result: Made = self._last[key][1]
        return result


def _same(a: Any, b: Any) -> bool:
    """Arrays are compared by identity, which is quick."""
    if isinstance(a, tuple) and isinstance(b, tuple):
        return len(a) == len(b) and all(map(_same, a, b))
    if isinstance(a, np.ndarray) or isinstance(b, np.ndarray):
        return a is b
    return a is b or a == b
