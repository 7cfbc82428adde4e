"""Steady nonlinear flow from a cold start: all wet at first, and then ever sharper."""

import time
from dataclasses import replace
from math import log

import numpy as np

from solver.errors import InputError, SolveError, point_text
from solver.method.backend import Backend
from solver.method.floating import Anchors, Components, anchors_of
from solver.method.newton.balance import Balance
from solver.method.newton.continuation import Continuation
from solver.method.newton.diagnosis import failure, require_water
from solver.method.newton.equations import Equations
from solver.method.newton.fringe import reaching, sharpness_of
from solver.method.newton.iteration import MISMATCH_SOUGHT, Attempt, Newton
from solver.method.newton.lifting import lifted
from solver.method.newton.solutions import solution_of
from solver.method.schemes import Method
from solver.method.solution import Solution
from solver.problem.model import Model
from solver.progress import report

_MANY_CELLS = 3_000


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


def steady_balance(equations: Equations) -> Balance:
    """It leaves the equations with the fringe that it reached."""
    anchors = anchors_in(equations)
    components = anchored_components(equations, anchors, "no pressure is given")
    newton = Newton(equations)
    newton.on_iteration = _report
    equations.sharpness = sharpness_of(equations, anchors) if equations.model.can_dry else None
    attempt = _from_order_zero(newton)
    if attempt is None or not attempt.has_converged:
        attempt = _from_all_wet(newton, anchors, components)
    sharpness = equations.sharpness
    newton.jacobians.close()
    if not attempt.has_converged:
        raise SolveError(failure(equations, attempt.misfit))
    balance = attempt.misfit.balance
    require_water(equations, balance)
    if sharpness is not None and balance.drying is not None:
        equations.drying = balance.drying
        equations.sharpness = replace(sharpness, drying=balance.drying)
    return balance


def _from_all_wet(newton: Newton, anchors: Anchors, components: Components) -> Attempt:
    equations, sharpness = newton.equations, newton.equations.sharpness
    continuation = Continuation(newton)
    continuation.take(1, continuation.gentlest)
    if sharpness is not None:
        equations.drying = replace(sharpness.drying, is_all_wet=True)
    equations.forcing = equations.forcing.without_ceilings()
    wet = newton.solve(_first_guess(equations, anchors, components), None, most=1).misfit.balance
    if sharpness is not None:
        equations.sharpness = reaching(equations, sharpness, wet.pressure[:, 0])
    return Continuation(newton).solve(wet, MISMATCH_SOUGHT)


def _from_order_zero(newton: Newton) -> Attempt | None:
    """For many cells in layers. Most steps go to finding the dry ones, as order 0 can."""
    equations, model, backend = newton.equations, newton.equations.model, newton.equations.backend
    if not model.is_layered or equations.sharpness is None or equations.order == 0:
        return None
    if backend.over_ranks(model.mesh.cell_count) < _MANY_CELLS:
        return None
    rough = Equations(model, 0, Method.MVVM, backend)
    try:
        balance = steady_balance(rough)
    except SolveError:
        return None
    equations.iterations += rough.iterations
    equations.sharpness = reaching(equations, equations.sharpness, balance.pressure[:, 0])
    guess = lifted(rough, balance, equations)
    del rough, balance  # their memory is needed
    return Continuation(newton).solve_from(guess, MISMATCH_SOUGHT)


def _first_guess(equations: Equations, anchors: Anchors, components: Components) -> Balance:
    """It is above all floors, so that the first step is that of rivers and drains that all flow."""
    traces, over_ranks = components.starting_traces(), equations.backend.over_ranks
    if over_ranks(bool(equations.forcing.floors), np.logical_or):
        levels = np.concatenate([anchors.trace_pressure[:, 0], anchors.cell_pressure])
        traces[:] = 0
        traces[:, 0] = over_ranks(levels.max(initial=-np.inf), np.maximum)
    source = np.zeros((equations.mesh.cell_count, equations.sources))
    return equations.balance(equations.iterate(traces, source))


def _report(mismatch: float) -> None:
    done = log(max(mismatch, MISMATCH_SOUGHT)) / log(MISMATCH_SOUGHT)
    report("Iterating", max(0.0, done), f"residual {mismatch:.0e}")
