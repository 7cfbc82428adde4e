"""The mesh generators' choices, and the geometry that drawing needs."""

from solver.mesh.cut.shapes import regular_polygon
from solver.mesh.generate.recipe import DIMENSIONS, RELAXED, SEEDED
from solver.mesh.geometry import area_vectors, loop_edges, tangents
from solver.mesh.grid_indices import INDICES, grid_indices, is_grid
from solver.mesh.mesh import INPUT_CELL
from solver.mesh.quality import cell_quality

__all__ = [
    "DIMENSIONS",
    "INDICES",
    "INPUT_CELL",
    "RELAXED",
    "SEEDED",
    "area_vectors",
    "cell_quality",
    "grid_indices",
    "is_grid",
    "loop_edges",
    "regular_polygon",
    "tangents",
]
