"""Wells with no radius, whose flow neither the mesh nor a formula resolves, are given one."""

from dataclasses import replace

import numpy as np

from solver.analysis.capture.approach import Approach
from solver.analysis.places import in_words
from solver.errors import InputError, SolveError
from solver.method.discretisation import Discretisation
from solver.method.schemes import Method
from solver.method.solution import Solution
from solver.problem.fitting import laid_out
from solver.problem.items.well import WELL

_GOOD_FIT = 0.025  # a larger `Approach.misfit` may cost 1% of the area
_BAD_FIT = 0.1
_RADIUS = 1e-3  # of the width of the well's cell


def with_resolved_wells(solution: Solution, names: list[str]) -> tuple[Solution, list[str]]:
    """The solution, or a new one in which those wells that need it have bores; and any caveat.

    A screen gets none, as a bore would share the rate out along it differently.
    """
    mesh, problem, wells = solution.mesh, solution.model.standalone_problem, solution.model.wells
    misfits = {n: Approach(solution, wells[n]).misfit() for n in names if wells[n].bore is None}
    radii = {
        name: _RADIUS * float(mesh.cell_measures[wells[name].cells].min()) ** 0.5
        for name, misfit in misfits.items()
        if misfit > _GOOD_FIT and mesh.dimension == 2 and not np.ptp(wells[name].ends, axis=0).any()
    }
    if radii and solution.time is None:
        bored = [
            replace(own.item, radius=radii.get(own.name, own.item.radius))
            for own in solution.model.items
            if own.kind is WELL
        ]
        try:
            model = laid_out(mesh, replace(problem, wells=bored), solution.order)
            method = Method(solution.method)
            return Discretisation(model.mesh, solution.order, method).solve(model), []
        except (InputError, SolveError):  # such as a bore on the boundary, or one that runs dry
            pass
    if doubtful := [name for name, misfit in misfits.items() if misfit > _BAD_FIT]:
        cause = f"the cells do not resolve the flow round {in_words('well', doubtful)}"
        return solution, [f"capture zones may be far out, as {cause}; use a radius, or finer cells"]
    return solution, []
