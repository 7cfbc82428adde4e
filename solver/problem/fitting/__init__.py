"""Cut a mesh to follow a problem's geometry."""

from solver.problem.fitting.layout import fitted, laid_out

__all__ = ["fitted", "laid_out"]
