"""Read a MODFLOW 6 simulation, in its own terms. `solver.case.importing` makes a case of it."""
