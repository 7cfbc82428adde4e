"""Steady nonlinear flow from a cold start: all wet at first, and then ever sharper."""

import os
import time
from dataclasses import replace
from math import log

import numpy as np

from solver.arrays import Floats
from solver.errors import InputError, SolveError, point_text
from solver.method.backend import Backend
from solver.method.floating import Anchors, Components, anchors_of
from solver.method.newton.balance import Balance
from solver.method.newton.cells import Drying
from solver.method.newton.diagnosis import failure, require_water
from solver.method.newton.equations import Equations
from solver.method.newton.fringe import fringes, typical_thickness
from solver.method.newton.iteration import MISMATCH_SOUGHT, Attempt, Newton
from solver.method.newton.solutions import solution_of
from solver.method.schemes import Method
from solver.method.solution import Solution
from solver.problem.model import Model
from solver.progress import report

_ON_THE_WAY = float(
    os.environ.get("OW", 1e-2)
)  # the mismatch at which a wider fringe has done its work
_MOST_FOR_FLOORS = 200  # Jacobians. Each moves the edge of a drain's wet part by a few cells
_LEAST_NARROWING = 1.15
_WIDEST_TAKEN = 16  # times the fringe that was sought


def solve_nonlinear(
    model: Model, order: int, method: Method, backend: Backend, seconds_before: float
) -> Solution:
    started = time.perf_counter()
    equations = Equations(model, order, method, backend)
    assembled = time.perf_counter()
    balance = steady_balance(equations)
    seconds = {
        "assemble": seconds_before + assembled - started,
        "solve": time.perf_counter() - assembled,
    }
    return solution_of(equations, balance, seconds)


def anchors_in(equations: Equations) -> Anchors:
    forcing = equations.forcing
    return anchors_of(equations.traces, forcing.on_faces, forcing.terms, equations.backend)


def anchored_components(equations: Equations, anchors: Anchors, lack: str) -> Components:
    """Each must have something that sets the level of its pressure."""
    components = Components(equations.model, equations.traces, anchors, equations.backend)
    if components.is_floating.any():
        is_floating, where = components.is_floating[components.of_cell], ""
        if components.count > 1 and is_floating.any():
            place = point_text(equations.mesh.cell_centroids[is_floating.argmax()])
            where = f" on the connected component at {place}"
        raise InputError("boundary", f"{lack}{where}, so nothing sets the level of the water")
    return components


def drying_of(
    equations: Equations, anchors: Anchors, initial: Floats | None = None
) -> tuple[Drying, Floats]:
    """With the fringe that is sought; and the widest fringe."""
    strata = equations.model.strata
    assert strata is not None
    thickness = typical_thickness(equations, anchors, initial) if strata.is_plan else 1.0
    sought, widest = fringes(equations, thickness)
    return Drying(sought, thickness), widest


def steady_balance(equations: Equations) -> Balance:
    """It leaves the equations with the fringe that it reached."""
    anchors = anchors_in(equations)
    components = anchored_components(equations, anchors, "no pressure is given")
    traces = components.starting_traces()
    # Above all floors, so that the first step is that of rivers and drains that all flow.
    levels = [anchors.trace_pressure[:, 0], anchors.cell_pressure]
    if equations.backend.over_ranks(bool(equations.forcing.floors), np.logical_or):
        traces[:] = 0
        traces[:, 0] = equations.backend.over_ranks(
            np.concatenate(levels).max(initial=-np.inf), np.maximum
        )
    start = equations.iterate(traces, np.zeros((equations.mesh.cell_count, equations.sources)))
    newton = Newton(equations)
    newton.on_iteration = _report
    try:
        if not equations.model.can_dry:
            attempt = newton.solve(equations.balance(start), None, most=_MOST_FOR_FLOORS)
            if not attempt.has_converged:
                raise SolveError(failure(equations, attempt.misfit))
            return attempt.misfit.balance
        sought, widest = drying_of(equations, anchors)
        equations.drying = replace(sought, is_all_wet=True)
        balance = newton.solve(equations.balance(start), None, _ON_THE_WAY, most=1).misfit.balance
        return _narrowed(newton, balance, sought, widest)
    finally:
        newton.close()


def _report(mismatch: float) -> None:
    done = log(max(mismatch, MISMATCH_SOUGHT)) / log(MISMATCH_SOUGHT)
    report("Iterating", max(done, 0.0), f"residual {mismatch:.0e}")


def _narrowed(newton: Newton, balance: Balance, sought: Drying, widest: Floats) -> Balance:
    """Each fringe's flow starts the next. A failure is tried again with less of a change."""
    equations = newton.equations
    first = float(equations.backend.over_ranks((widest / sought.fringe).max(), np.maximum))
    reached, widening, narrowing = np.inf, max(first, 1.0), 4.0

    def attempt_at(widening: float, mismatch: float, most: int) -> Attempt:
        fringe = np.maximum(np.minimum(widening * sought.fringe, widest), sought.fringe)
        equations.drying = replace(sought, fringe=fringe)
        return newton.solve(equations.balance(balance.iterate), None, mismatch, most)

    while reached > 1:
        attempt = attempt_at(
            widening, MISMATCH_SOUGHT if widening == 1 else _ON_THE_WAY, 25 if widening == 1 else 12
        )
        if os.environ.get("DBG") or os.environ.get("LV"):
            print("level", round(widening, 2), attempt.has_converged, attempt.jacobians)
        if attempt.has_converged:
            balance, reached = attempt.misfit.balance, widening
            require_water(equations, balance)
            narrowing = min(narrowing**2, 64) if attempt.jacobians <= 2 else narrowing
        elif reached == np.inf or (narrowing := np.sqrt(reached / widening)) < _LEAST_NARROWING:
            break
        widening = max(reached / narrowing, 1.0)
    if 1 < reached <= _WIDEST_TAKEN:
        attempt = attempt_at(reached, MISMATCH_SOUGHT, 25)
    if not attempt.has_converged:
        raise SolveError(failure(equations, attempt.misfit))
    return attempt.misfit.balance
