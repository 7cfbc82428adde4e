"""A computable upper bound on the velocity's error in energy. docs/error-bound.md derives it."""

from dataclasses import dataclass, replace
from weakref import WeakKeyDictionary

import numpy as np

from solver.analysis.bound_bores import polygon_energy
from solver.analysis.bound_caveats import bound_caveats
from solver.analysis.bound_terms import bound_terms
from solver.analysis.missed_data import missed_data
from solver.arrays import Floats
from solver.errors import SolveError
from solver.method.solution import Solution


@dataclass(frozen=True, eq=False)
class ErrorBound:
    """An upper bound on the velocity's error, as `error_bound` gives it. It prints as a sentence.

    Attributes
    ----------
    value : float
        At least the "energy" error of `error_norms`.
    relative : float
        The value over the computed velocity's own energy norm.
    shares : ndarray, shape (cells,)
        Each cell's share of the squared bound. They sum to 1.
    caveats : tuple of str
        Why the value is only an estimate. There are none if it is guaranteed.

    Examples
    --------
    >>> import solver
    >>> solution = solver.solve(solver.generate_mesh("grid", 16), solver.Problem(source=1))
    >>> bound = solver.error_bound(solution)
    >>> bound.relative < 0.5, bound.caveats, round(float(bound.shares.sum()), 9)
    (True, (), 1.0)
    """

    value: float
    relative: float
    shares: Floats
    caveats: tuple[str, ...]

    def __str__(self) -> str:
        return bound_in_words(self.relative, not self.caveats)


def bound_in_words(relative: float, guaranteed: bool) -> str:
    if relative > 10:
        return "velocity error may exceed the velocity"
    percent = 100 * relative
    if percent > 0:  # rounded up, so that "at most" stays true
        unit = 10 ** (np.floor(np.log10(percent)) - 1)
        percent = np.ceil(percent / unit) * unit
    number = f"{percent:.0f}" if percent >= 100 else f"{percent:.2g}"
    return f"velocity error {'at most' if guaranteed else 'estimated at'} {number}%"


_bound_by_solution: WeakKeyDictionary[Solution, ErrorBound] = WeakKeyDictionary()


def error_bound(solution: Solution) -> ErrorBound:
    """Bound the velocity's error in the energy norm, with no exact solution.

    Parameters
    ----------
    solution : Solution

    Returns
    -------
    ErrorBound
        It is guaranteed unless it has `caveats`.

    Raises
    ------
    SolveError
        If the data overflow.

    Examples
    --------
    >>> import solver
    >>> problem = solver.Problem(exact_pressure="x*(1 - x)*y*(1 - y)")
    >>> solution = solver.solve(solver.generate_mesh("voronoi", 16), problem)
    >>> solver.error_bound(solution).value >= solver.error_norms(solution)["energy"]
    True
    """
    if solution not in _bound_by_solution:
        _bound_by_solution[solution] = _bound(solution)
    bound = _bound_by_solution[solution]
    return replace(bound, shares=bound.shares.copy())  # the caller may change its own


def _bound(solution: Solution) -> ErrorBound:
    model, order, terms = solution.model, solution.order, bound_terms(solution)
    norm = np.sqrt(terms.energy.sum())
    if not np.isfinite(terms.squares.sum() + norm):
        raise SolveError("the error bound is not finite: the data overflow")
    sampled = float(max(np.sqrt(terms.squares.sum()), terms.noise, 1e-9 * norm))
    missed = missed_data(model, order, terms.degree, sampled, terms.energy, terms.typical_K)
    by_cell = terms.squares + missed.squares
    # The bores' part is no cell's share, since refining cannot lower it.
    value = float(np.sqrt(by_cell.sum() + polygon_energy(solution)))
    relative = value / float(max(norm, 1e-6 * value)) if max(value, norm) > terms.noise else 0.0
    caveats = bound_caveats(model, order, terms.is_unmatched, missed.caveats)
    return ErrorBound(value, relative, by_cell / (by_cell.sum() or 1), tuple(caveats))
