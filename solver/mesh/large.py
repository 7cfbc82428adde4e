"""Large meshes are built by the compiled forms in `kernels.py`, and small ones never load them."""

from collections.abc import Callable
from types import ModuleType

from solver.arrays import Ragged
from solver.progress import abandonable, report

_COMPILED_FROM = 80_000  # vertices of all the loops; solving on such a mesh loads Numba anyway
_loaded: set[Callable[[], None]] = set()


def are_many(loops: Ragged) -> bool:
    """Whether these polygons or faces make a large mesh."""
    return len(loops.values) >= _COMPILED_FROM


def kernels() -> ModuleType:
    """That module, ready to run."""
    from solver.mesh import kernels

    load_once(kernels.load_kernels, "Loading the mesh builder")
    return kernels


def load_once(load_kernels: Callable[[], None], stage: str) -> None:
    """With a message, and so that Cancel need not wait for the compiler."""
    if load_kernels not in _loaded:
        report(stage)
        abandonable(load_kernels)
        _loaded.add(load_kernels)
