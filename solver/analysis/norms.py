"""Errors against an exact solution."""

from collections import defaultdict
from dataclasses import dataclass
from weakref import WeakKeyDictionary

import numpy as np

from solver.analysis.consistency import disagreements
from solver.analysis.error_quantities import ErrorQuantity
from solver.analysis.places import is_ground
from solver.analysis.point_errors import PointErrors
from solver.analysis.subdivision import Subdivision, Tolerances, subdivide_cells
from solver.arrays import Floats, Ints, sum_by
from solver.errors import InputError, SolveError, warn_of
from solver.method.quadrature import batches, rule_on
from solver.method.solution import Solution
from solver.problem.materials import Material
from solver.progress import in_threads

_NEGLIGIBLE = 1e-3  # of an error: smaller features of the exact solution are not looked into

ErrorsReport = dict[str, float]  # each norm, under the plain word of its `ErrorQuantity`
_Squares = dict[ErrorQuantity, Floats]  # each cell's share of each squared norm


@dataclass(frozen=True, eq=False)
class _Errors:
    squares: _Squares
    exact_norms: dict[ErrorQuantity, float]
    caveats: list[str]


_errors_by_solution: WeakKeyDictionary[Solution, _Errors] = WeakKeyDictionary()


def error_norms(solution: Solution) -> ErrorsReport:
    """Measure the errors against the problem's exact solution, in absolute L² norms.

    They leave out the bores of wells, and the slivers between a curve of the exact solution and
    the faces that were cut along it.

    Parameters
    ----------
    solution : Solution
        Of a problem with an `exact_pressure`.

    Returns
    -------
    dict of str to float
        "pressure" and "divergence". Where the exact velocity is known or can be derived, also
        "velocity", "energy" (the same, weighted by K^(-1/2)), and at order 0 "velocity_rt".

    Raises
    ------
    InputError
        If the problem has no exact pressure.

    Warns
    -----
    DoubtfulResult
        If the errors mislead, as when the exact pressure does not solve the problem.

    Examples
    --------
    >>> import solver
    >>> problem = solver.Problem(exact_pressure="x^2 + y^2")
    >>> solution = solver.solve(solver.generate_mesh("grid", 16), problem, order=0)
    >>> round(solver.error_norms(solution)["velocity"], 4)
    0.2041
    """
    norms = norms_of_errors(solution)
    warn_of([*disagreements(solution.model), *quadrature_caveats(solution)])
    return norms


def norms_of_errors(solution: Solution) -> ErrorsReport:
    """As `error_norms`, for callers that show the caveats themselves."""
    norms = _norms(squared_errors(solution))
    if not np.isfinite(list(norms.values())).all():
        raise SolveError("the errors are not finite: the data overflow")
    return {quantity.value: norm for quantity, norm in norms.items()}


def exact_norms(solution: Solution) -> ErrorsReport:
    """The same norms of the exact solution, which make the errors relative."""
    return {name.value: norm for name, norm in _errors(solution).exact_norms.items()}


def squared_errors(solution: Solution) -> dict[ErrorQuantity, Floats]:
    """Each cell's share of each squared norm."""
    return _errors(solution).squares


def quadrature_caveats(solution: Solution) -> list[str]:
    """Why the norms themselves may be too small."""
    return list(_errors(solution).caveats)


def _norms(squares: _Squares) -> dict[ErrorQuantity, float]:
    return {name: float(np.sqrt(values.sum())) for name, values in squares.items()}


def _errors(solution: Solution) -> _Errors:
    if solution.model.exact_pressure is None:
        raise InputError("exact_pressure", "is needed to measure errors")
    if solution not in _errors_by_solution:
        degree = 2 * solution.order + 4
        errors = PointErrors(solution)
        plain, exact = _plain_squares(errors, degree)
        squares, caveats = _checked(errors, degree, plain)
        _errors_by_solution[solution] = _Errors(squares, _norms(exact), caveats)
    return _errors_by_solution[solution]


def _plain_squares(errors: PointErrors, degree: int) -> list[_Squares]:
    """Of the errors, and of the exact solution."""
    solution, mesh = errors.solution, errors.solution.mesh
    size = solution.pressure_field.coefficients.shape[2]

    def integrate(cells: Ints) -> list[_Squares]:
        rule = rule_on(mesh.simplices, cells, degree)
        return [
            {name: rule.mean(values) * mesh.cell_measures[cells] for name, values in own.items()}
            for own in errors.with_exact_squares(cells, rule.x)
        ]

    cell_batches = batches(
        mesh.simplices, np.flatnonzero(is_ground(solution.model)), degree, size + 8
    )
    squares: list[_Squares] = [defaultdict(lambda: np.zeros(mesh.cell_count)) for _ in range(2)]
    by_batch = in_threads(integrate, cell_batches, "Measuring errors")
    for cells, integrals in zip(cell_batches, by_batch, strict=True):
        for whole, part in zip(squares, integrals, strict=True):
            for name, values in part.items():
                whole[name][cells] = values
    return [dict(own) for own in squares]


def _checked(errors: PointErrors, degree: int, plain: _Squares) -> tuple[_Squares, list[str]]:
    """Integrate again where the exact solution may do something between the samples."""
    solution = errors.solution
    model, mesh = solution.model, solution.mesh
    norms = _norms(plain)
    volume = mesh.cell_measures.sum()

    def tolerances(material: Material) -> Tolerances:
        terms = {
            ErrorQuantity.PRESSURE: model.exact_pressure,
            ErrorQuantity.VELOCITY: material.exact_velocity,
            ErrorQuantity.DIVERGENCE: material.source,
        }
        return [
            (node, _NEGLIGIBLE * norms[name] / np.sqrt(volume))
            for name, term in terms.items()
            if term is not None and name in norms
            for node in term.nodes
        ]

    subdivisions = subdivide_cells(model, tolerances, degree)
    fine = {name: values.copy() for name, values in plain.items()}
    for pieces in subdivisions:
        cells = np.unique(pieces.cells)
        for name, squares in zip(plain, _fine_squares(errors, pieces), strict=True):
            fine[name][cells] = squares[cells]
    finer = _norms(fine)
    # A change in errors that are mere rounding means nothing.
    speed = np.abs(solution.cell_velocity[is_ground(model)]).max()
    noise = 1e-11 * max(speed, np.abs(solution.cell_pressure).max())
    changes = {
        name: abs(finer[name] - norm) / max(norm, noise * np.sqrt(volume), 1e-300)
        for name, norm in norms.items()
    }
    if not any(pieces.meets_singularity for pieces in subdivisions):
        return fine if max(changes.values()) > 0.01 else plain, []
    # No rule converges at a singularity, so the plain one stays, as papers use it.
    name = ErrorQuantity.ENERGY if ErrorQuantity.ENERGY in norms else ErrorQuantity.PRESSURE
    if changes[name] < 0.1:
        return plain, []
    caveat = (
        "quadrature misses part of the exact solution, which is singular: integrated more "
        f"finely, the {name} error is {finer[name]:.3g}"
    )
    return plain, [caveat]


def _fine_squares(errors: PointErrors, pieces: Subdivision) -> Floats:
    """(norms, cells)."""

    def squares(parents: Ints, x: Floats, _: Floats) -> Floats:
        return np.array(list(errors.squares(pieces.cells[parents], x).values()))

    by_simplex = pieces.means(squares) * pieces.measures
    return sum_by(pieces.cells, by_simplex.T, errors.solution.mesh.cell_count).T
