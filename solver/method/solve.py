"""The public call that solves a problem on a mesh."""

import threading
import time

from solver.errors import warn_of
from solver.mesh.mesh import Mesh
from solver.method.discretisation import Discretisation
from solver.method.flow_doubts import flow_doubts
from solver.method.size import checked_order_and_method
from solver.method.solution import Solution
from solver.problem.fitting import laid_out
from solver.problem.problem import Problem
from solver.progress import Callback, watch


def solve(
    mesh: Mesh,
    problem: Problem,
    order: int = 1,
    *,
    method: str = "mvvm",
    progress: Callback | None = None,
    cancel: threading.Event | None = None,
) -> Solution:
    """Solve -div(K grad p) = f, and recover the conservative velocity u = -K grad p.

    One symmetric positive definite system gives the pressure on the faces. The pressure and the
    velocity inside each cell then follow from that cell's faces alone.

    Parameters
    ----------
    mesh : Mesh
    problem : Problem
    order : int, optional
        The paper's k: the velocity has degree k, and the pressure k + 1. From 0 to 10 in 2D, and
        to 6 in 3D.
    method : {"mvvm", "mvvm-bdm", "mvem"}, optional
        The Mixed Virtual Volume Method; its variant MVVM-BDM, from order 1; or the mixed virtual
        element method, for comparison.
    progress : callable, optional
        Called on this thread as `progress(stage, fraction)`.
    cancel : threading.Event, optional
        Set it, from any thread, to stop the solve.

    Returns
    -------
    Solution

    Raises
    ------
    InputError
        If the problem does not fit the mesh, its data are not valid where they are used, or the
        solve would not fit in memory.
    SolveError
        If the system cannot be solved accurately.
    Cancelled
        If `cancel` is set.

    Warns
    -----
    DoubtfulResult
        For input that is used, but perhaps not as it was meant.

    Examples
    --------
    >>> import solver
    >>> mesh = solver.generate_mesh("voronoi", 64)
    >>> problem = solver.Problem(K=2, exact_pressure="x^2 - y")
    >>> solution = solver.solve(mesh, problem, order=1)
    >>> solution.velocity([0.25, 0.5]).round(9).tolist()
    [-1.0, 2.0]
    """
    with watch(progress, cancel):
        order, method = checked_order_and_method(order, method, mesh.dimension)
        started = time.perf_counter()
        model = laid_out(mesh, problem, order)
        warn_of(model.warnings)
        seconds = time.perf_counter() - started
        solution = Discretisation(model.mesh, order, method).solve(model, seconds_before=seconds)
        warn_of(flow_doubts(solution))
        return solution
