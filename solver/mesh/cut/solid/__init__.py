"""Cut a 3D mesh: in plan if it is made of columns, and then by one plane after another."""

from solver.mesh.cut.solid.cutting import cut_solid
from solver.mesh.cut.solid.draping import has_folds, in_convex_prisms

__all__ = ["cut_solid", "has_folds", "in_convex_prisms"]
