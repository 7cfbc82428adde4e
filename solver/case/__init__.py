"""A case: the mesh's source, the problem, and how to solve, study and show it."""
