"""Large meshes are built by the compiled forms in `kernels.py`, and small ones never load them."""

from types import ModuleType

from solver.arrays import Ragged
from solver.kernel_loading import MESH_KERNELS, load_kernels

_COMPILED_FROM = 80_000  # vertices of all the loops; solving on such a mesh loads Numba anyway


def are_many(loops: Ragged) -> bool:
    """Whether these polygons or faces make a large mesh."""
    return len(loops.values) >= _COMPILED_FROM


def kernels() -> ModuleType:
    """That module, ready to run."""
    load_kernels(MESH_KERNELS)
    from solver.mesh import kernels

    return kernels
