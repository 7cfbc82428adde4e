"""Solve, bound, mark and refine, until the bound is small enough."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import TypedDict

import numpy as np

from solver import checks
from solver.analysis.bound import error_bound
from solver.analysis.report import SolveReport, solve_report
from solver.analysis.staircases import staircase_caveats
from solver.arrays import Floats, Ints
from solver.choices import Choice
from solver.errors import warn_of
from solver.mesh.mesh import Mesh
from solver.mesh.refine import refinable, refine
from solver.method.discretisation import Discretisation
from solver.method.size import checked_order_and_method, count_unknowns
from solver.method.solution import Solution
from solver.problem.anchoring import anchored
from solver.problem.fitting import laid_out
from solver.problem.model import Model
from solver.problem.problem import Problem

_BULK = 0.5  # of the squared bound lies in the marked cells
_LEAST_REFINABLE = 0.2  # of the squared bound must lie in cells that can be refined
_MOST_STEPS = 200


class StopReason(Choice):
    """Why a refinement ends. Each is the text of `Step.stopped`, once its limit is filled in."""

    REACHED = "the tolerance was reached"
    STEP_LIMIT = f"the limit of {_MOST_STEPS} steps was reached"
    UNREFINABLE = "the error lies in cells that cannot be refined: too small, or not convex in 3D"
    UNKNOWNS_CAP = "the next mesh would pass the cap of {max_unknowns:,} unknowns"


@dataclass(frozen=True, eq=False)
class Step:
    """One solve of an adaptive refinement, as `adapt` gives it.

    Only the attributes below are public.

    Attributes
    ----------
    solution : Solution
        On this step's mesh, which is `solution.mesh`.
    report : dict
        As `mvvm solve --bound --json` prints it, but with no budget.
    stopped : str
        Why this step is the last. It is empty on the others.

    Examples
    --------
    >>> import solver
    >>> mesh = solver.generate_mesh("grid", 16)
    >>> step = next(solver.adapt(mesh, solver.Problem(source=1), tolerance=0.5))
    >>> step.report["cells"], step.stopped
    (16, 'the tolerance was reached')
    """

    solution: Solution
    report: SolveReport
    stopped: str = ""

    @property
    def has_reached_tolerance(self) -> bool:
        return self.stopped == StopReason.REACHED


class AdaptReport(TypedDict):
    steps: list[SolveReport]
    reached: bool
    stopped: str


def adapt_report(reports: Sequence[SolveReport], last: Step) -> AdaptReport:
    """It takes the steps' reports alone, so that their solutions need not be kept."""
    return {"steps": list(reports), "reached": last.has_reached_tolerance, "stopped": last.stopped}


def marked_cells(shares: Floats) -> Ints:
    """Dörfler's rule: the fewest cells that hold the bulk. Equal shares are marked together."""
    ordered = np.sort(shares)[::-1]
    least = ordered[np.searchsorted(np.cumsum(ordered), _BULK * ordered.sum())]
    return np.flatnonzero((shares >= least * (1 - 1e-6)) & (shares > 0))


def adapt(
    mesh: Mesh,
    problem: Problem,
    order: int = 1,
    *,
    tolerance: float,
    max_unknowns: int = 200_000,
    method: str = "mvvm",
) -> Iterator[Step]:
    """Refine the mesh where the error bound is largest, until the bound is small enough.

    Parameters
    ----------
    mesh : Mesh
        The first mesh.
    problem : Problem
    order : int, optional
    tolerance : float
        For the bound relative to the velocity's energy norm: 0.01 is 1%.
    max_unknowns : int, optional
        Stop before a mesh that would have more.
    method : str, optional
        As in `solve`.

    Yields
    ------
    Step
        Each solve in turn. The last says in `stopped` why it is the last.

    Raises
    ------
    InputError, SolveError
        As `solve` does, once the first step is asked for.

    Examples
    --------
    >>> import solver
    >>> mesh = solver.generate_mesh("grid", 4)
    >>> *_, last = solver.adapt(mesh, solver.Problem(source=1), tolerance=0.1)
    >>> last.stopped, last.report["relative_bound"] <= 0.1, last.solution.mesh.cell_count > 4
    ('the tolerance was reached', True, True)
    """
    order, method = checked_order_and_method(order, method, mesh.dimension)
    checks.positive("tolerance", tolerance)
    checks.whole_number("max_unknowns", max_unknowns, 1, 10**9)
    stated = laid_out(mesh, problem, order)
    warn_of(stated.warnings)
    model = Model(*anchored(stated), staircase_caveats(stated))
    for number in range(1, _MOST_STEPS + 1):
        solution = Discretisation(model.mesh, order, method).solve(model)
        report = solve_report(solution, bound=True)
        bound = error_bound(solution)
        shares = np.where(refinable(model.mesh), bound.shares, 0.0)
        reason = None
        if bound.relative <= tolerance:
            reason = StopReason.REACHED
        elif number == _MOST_STEPS:
            reason = StopReason.STEP_LIMIT
        elif shares.sum() < _LEAST_REFINABLE:
            reason = StopReason.UNREFINABLE
        else:
            finer_mesh, _ = refine(model.mesh, marked_cells(shares))
            model = Model(finer_mesh, model.problem, model.staircases)
            if count_unknowns(model, order, method) > max_unknowns:
                reason = StopReason.UNKNOWNS_CAP
        if reason is not None:
            yield Step(solution, report, reason.value.format(max_unknowns=max_unknowns))
            return
        yield Step(solution, report)
