"""Errors against an exact solution."""

from weakref import WeakKeyDictionary

import numpy as np

from solver.arrays import Floats, Ints
from solver.errors import InputError, SolveError
from solver.method.polynomials import monomials
from solver.method.quadrature import batches, rule_on
from solver.method.solution import Solution
from solver.progress import in_threads

_known: WeakKeyDictionary[Solution, dict[str, Floats]] = WeakKeyDictionary()


def error_norms(solution: Solution) -> dict[str, float]:
    """Absolute L² errors: pressure, velocity, energy, divergence, and velocity_rt at order 0."""
    norms = {
        name: float(np.sqrt(squares.sum())) for name, squares in squared_errors(solution).items()
    }
    if not np.isfinite(list(norms.values())).all():
        raise SolveError("the errors are not finite: the data overflow")
    return norms


def squared_errors(solution: Solution) -> dict[str, Floats]:
    """Each cell's share of each squared norm."""
    if solution.model.exact_pressure is None:
        raise InputError("exact_pressure", "is needed to measure errors")
    if solution not in _known:
        mesh = solution.mesh
        degree = 2 * solution.order + 4
        size = solution.pressure_field.coefficients.shape[2]
        runs = batches(mesh.simplices, np.arange(mesh.cell_count), degree, size + 8)
        squares: dict[str, Floats] = {}
        parts = in_threads(
            lambda cells: _mean_squares(solution, cells, degree), runs, "Measuring errors"
        )
        for cells, part in zip(runs, parts, strict=True):
            for name, means in part.items():
                squares.setdefault(name, np.zeros(mesh.cell_count))[cells] = (
                    means * mesh.cell_measures[cells]
                )
        _known[solution] = squares
    return _known[solution]


def _mean_squares(solution: Solution, cells: Ints, degree: int) -> dict[str, Floats]:
    model, rule = solution.model, rule_on(solution.mesh.simplices, cells, degree)
    xi = solution.pressure_field.frames.take(cells).local(rule.x)
    m = monomials(xi, solution.order + 1).transpose(1, 0, 2)

    def miss(coefficients: Floats, exact: Floats) -> Floats:
        return (coefficients[cells] @ m[:, : coefficients.shape[2]]).transpose(1, 0, 2) - exact

    assert model.exact_pressure is not None
    exact = model.values(model.exact_pressure, cells, rule.x)
    squares = {"pressure": miss(solution.pressure_field.coefficients, exact)[0] ** 2}
    if model.has_exact_velocity:
        exact = model.exact_velocity(cells, rule.x)
        error = miss(solution.velocity_field.coefficients, exact)
        squares["velocity"] = (error**2).sum(axis=0)
        squares["energy"] = resistance(model.conductivity(cells, rule.x), error)
    source = model.source(cells, rule.x)
    squares["divergence"] = miss(solution.divergence_field.coefficients, source)[0] ** 2
    if model.has_exact_velocity and solution.order == 0:
        squares["velocity_rt"] = (miss(solution.rt_field.coefficients, exact) ** 2).sum(axis=0)
    return {name: rule.mean(values) for name, values in squares.items()}


def resistance(K: Floats, v: Floats) -> Floats:
    """v·K⁻¹v for K (n, n, ...) and v (dim, ...), by elimination across all points at once."""
    if len(K) == 1:
        return np.asarray((v**2).sum(axis=0) / K[0, 0])
    total = np.zeros(v.shape[1:])
    while len(K):
        total += v[0] ** 2 / K[0, 0]
        factors = K[1:, 0] / K[0, 0]
        v, K = v[1:] - factors * v[0], K[1:, 1:] - factors[:, None] * K[0, 1:]
    return total
