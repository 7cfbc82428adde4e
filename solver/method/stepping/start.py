"""The states that steps start from: at t = 0, after a steady span, and with other cells held."""

from dataclasses import replace

import numpy as np

from solver.arrays import Floats, Ints
from solver.method.conditions import face_samplings
from solver.method.newton.equations import Equations
from solver.method.newton.fringe import sharpness_of
from solver.method.newton.steady import anchored_components, anchors_in, steady_balance
from solver.method.polynomials import monomials
from solver.method.quadrature import rule_on
from solver.method.stepping.esdirk import State, in_and_out, rate_at
from solver.problem.formula import ZERO, apply, name, number
from solver.problem.placed import Expression, compile_value
from solver.problem.problem import starts_steady
from solver.problem.scope import CellArray
from solver.progress import in_threads

_DRY_FRINGES = 8  # below the base: the lowest start
_NO_LIMIT = 1e300


def initial_state(equations: Equations) -> State:
    """Unless it is steady, its balance is only a first guess."""
    model, nothing = equations.model, np.zeros(equations.mesh.cell_count)
    if starts_steady(model.problem):
        balance = steady_balance(equations)
        return State(0.0, balance, balance.pressure, balance.stored, np.zeros(2), None, nothing)

    given = compile_value(model.scope, "initial_pressure", model.problem.initial_pressure)
    given = given or model.exact_pressure or Expression("initial_pressure", (ZERO,))
    pressure, stores = _in_cells(equations, given)
    anchors = anchors_in(equations)
    if model.can_dry:
        equations.sharpness = sharpness_of(equations, anchors, pressure[:, 0])
        equations.drying = equations.sharpness.drying
        given = _not_far_below(equations, given, equations.drying.fringe)
        pressure = _in_cells(equations, given)[0]
    with_storage = replace(
        anchors,
        cells=np.concatenate([anchors.cells, stores]),
        cell_pressure=np.concatenate([anchors.cell_pressure, pressure[stores, 0]]),
    )
    lack = "there is no storage, and no pressure is given"
    traces = anchored_components(equations, with_storage, lack).starting_traces()
    on_faces = np.zeros((equations.mesh.face_count, equations.moments))
    for faces, sampling in face_samplings(
        model, model.owned(np.arange(len(on_faces))), equations.order
    ):
        on_faces[faces] = sampling.projection(given)
    on_faces = equations.backend.add_shared(on_faces, np.arange(len(on_faces)))
    has_face = equations.traces.faces >= 0
    traces[has_face] = on_faces[equations.traces.faces[has_face]]
    guess = equations.iterate(traces, np.zeros((len(pressure), equations.sources)))
    stored = equations.stored_at(pressure)
    return State(0.0, equations.balance(guess), pressure, stored, np.zeros(2), None, nothing)


def steady_state(equations: Equations, before: State, end: float, is_known: bool) -> State:
    """At `end`, with the flows held since `before`, whose own they are if it `is_known`."""
    balance = before.balance if is_known else steady_balance(equations)
    volumes = before.volumes + in_and_out((end - before.time) * rate_at(balance).inward)
    nothing = np.zeros(equations.mesh.cell_count)
    return State(end, balance, balance.pressure, balance.stored, volumes, None, nothing)


def carried_over(state: State, old: Equations, new: Equations) -> State:
    """To equations that hold other cells. One that is let go starts from the pressure it had."""
    new.sharpness, new.drying = old.sharpness, old.drying
    before, traces = state.balance.iterate, np.empty((new.traces.count, new.moments))
    traces[new.traces.of_every_side()] = before.traces[old.traces.of_every_side()]
    traces[new.traces.count_in_rock :] = before.traces[old.traces.count_in_rock :]
    is_same = (new.is_storing == old.is_storing)[:, None]
    stored = np.where(is_same, state.stored, new.stored_at(state.pressure))
    return replace(state, balance=new.balance(new.iterate(traces, before.source)), stored=stored)


def _not_far_below(equations: Equations, given: Expression, fringe: Floats) -> Expression:
    """Dry ground is no drier for a lower pressure, but its suction would keep the water out."""
    strata, over_ranks = equations.model.strata, equations.backend.over_ranks
    assert strata is not None
    if strata.is_plan:
        # In layers, the head of a dry cell is that of the water under it.
        is_free = strata.is_confined | (strata.layers is not None)
        least = strata.base.nodes[0] - name(
            CellArray.of(np.where(is_free, _NO_LIMIT, _DRY_FRINGES * fringe))
        )
    else:  # a level, so that water at rest stays so
        lowest = equations.base_ranges[0] - _DRY_FRINGES * fringe
        least = number(over_ranks(lowest.min(), np.minimum))
    return Expression(given.key, (apply("max", given.nodes[0], least),))


def _in_cells(equations: Equations, given: Expression) -> tuple[Floats, Ints]:
    """Its projection (cells, size(k + 1)); and the cells that can store water."""
    model, operators, degree = equations.model, equations.operators, equations.order + 1
    pressure = np.empty((model.mesh.cell_count, equations.top))
    stores = equations.is_storing.copy()

    def fill(cells: Ints) -> None:
        rule = rule_on(model.cell_simplices, cells, 2 * degree)
        m = monomials(operators.frames.take(cells).local(rule.x), degree).transpose(1, 0, 2)
        values = model.values(given, cells, rule.x)[0]
        level = values[:, 0]  # kept apart, so that a constant is exact
        means = m @ ((values - level[:, None]) * rule.weights)[..., None]
        pressure[cells] = (operators.from_monomials[cells] @ means)[..., 0]
        pressure[cells, 0] += level
        stores[cells] &= model.capacities(cells, rule.x)[: 1 + model.can_dry].any(axis=(0, 2))

    in_threads(fill, operators.responses.batches)
    return pressure, np.flatnonzero(stores)
