"""Solve one case on many MPI ranks with PETSc. Both are imported only when a solve starts."""
