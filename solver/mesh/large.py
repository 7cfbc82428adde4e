"""Large meshes are built by compiled kernels, and small ones never load them."""

from types import ModuleType

from solver.arrays import Ints, Ragged
from solver.kernel_loading import MESH_KERNELS, load_kernels

_COMPILED_FROM = 80_000  # vertices of all the loops; solving on such a mesh loads Numba anyway


def are_many(loops: Ragged | Ints) -> bool:
    """Whether these polygons, faces or pairs make a large mesh."""
    return (loops.values if isinstance(loops, Ragged) else loops).size >= _COMPILED_FROM


def kernels() -> ModuleType:
    """Those for geometry, ready to run."""
    load_kernels(MESH_KERNELS)
    from solver.mesh import kernels

    return kernels


def matching_kernels() -> ModuleType:
    """Those for matching, ready to run."""
    load_kernels(MESH_KERNELS)
    from solver.mesh import matching_kernels

    return matching_kernels
