"""The initial pressure of a run in time, less the present one."""

from weakref import WeakKeyDictionary

import numpy as np

from solver.analysis import sampling
from solver.analysis.sampling import Sampler
from solver.arrays import Floats, Ints
from solver.mesh.mesh import Mesh
from solver.method.discretisation import Discretisation
from solver.method.polynomials import PiecewisePolynomial
from solver.method.schemes import Method
from solver.method.solution import Solution
from solver.problem.model import Model
from solver.problem.placed import Expression, compile_value
from solver.problem.problem import starts_steady

_ROUNDING = 1e-10  # of the pressure
# The last on each mesh, with what it was solved from. All of a run's outputs ask for the same.
_steady_starts: WeakKeyDictionary[Mesh, tuple[object, PiecewisePolynomial]] = WeakKeyDictionary()


def drawdown(solution: Solution) -> Sampler:
    """In plan, the pressure of dry ground counts as the aquifer's bottom."""
    initial, present = _initial_pressure(solution), sampling.pressure(solution)
    model, strata = solution.model, solution.model.strata
    rounding = _ROUNDING * float(np.median(np.abs(solution.cell_pressure)))

    def fall(cells: Ints, points: Floats) -> Floats:
        both = np.array([initial(cells, points), present(cells, points)])
        if strata is not None and strata.is_plan and strata.can_dry:
            base = _values_of(model, strata.base)(cells, points)
            both = np.maximum(both, np.where(strata.is_confined[cells], -np.inf, base))
        return np.where(np.abs(both[0] - both[1]) > rounding, both[0] - both[1], 0.0)

    return fall


def _initial_pressure(solution: Solution) -> Sampler:
    if starts_steady(solution.problem):
        field = _steady_start(solution)
        return lambda cells, points: field.at(cells, points)[:, 0]
    model = solution.model.wetted(None).at(0.0)
    given = compile_value(model.scope, "initial_pressure", model.problem.initial_pressure)
    if (stated := given or model.exact_pressure) is None:
        return lambda cells, _: np.zeros(len(cells))
    return _values_of(model, stated)


def _values_of(model: Model, term: Expression) -> Sampler:
    return sampling.just_inside(model.mesh, lambda cells, x: model.values(term, cells, x)[0, :, 0])


def _steady_start(solution: Solution) -> PiecewisePolynomial:
    """It is solved again, since a run keeps only its outputs."""
    mesh, inputs = solution.mesh, (solution.problem, solution.order, solution.method)
    known = _steady_starts.get(mesh)
    if known is None or known[0] != inputs:
        discretisation = Discretisation(mesh, solution.order, Method(solution.method))
        steady = discretisation.solve(solution.model.wetted(None).at(0.0))
        known = _steady_starts[mesh] = inputs, steady.pressure_field
    return known[1]
