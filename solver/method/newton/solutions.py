"""A balance of the equations, as a `Solution`."""

import time

import numpy as np

from solver.arrays import Floats
from solver.method.newton.balance import Balance
from solver.method.newton.equations import Equations
from solver.method.polynomials import PiecewisePolynomial, space_size
from solver.method.recovery import cell_fields, normal_fluxes
from solver.method.size import count_unknowns
from solver.method.solution import Solution


def solution_of(
    equations: Equations,
    balance: Balance,
    seconds: dict[str, float],
    when: float | None = None,
    storing: Floats | None = None,
) -> Solution:
    """`storing` (cells, sources) is the rate at which water goes into storage."""
    started, mesh, k = time.perf_counter(), equations.mesh, equations.order
    forcing, frames, pressure = (
        balance.forcing,
        equations.operators.frames,
        balance.iterate.traces,
    )
    withdrawal = balance.withdrawal
    if storing is None:  # a stiff term's law rounds worse than the flows that feed it
        withdrawal = withdrawal + np.where(withdrawal[:, :1] != 0, balance.storing, 0)
    divergence = np.zeros((mesh.cell_count, space_size(mesh.dimension, k)))
    divergence[:, : equations.sources] = forcing.source - withdrawal
    if storing is not None:
        divergence[:, : equations.sources] -= storing
    in_phi = np.hstack([balance.pressure, balance.velocity])
    fields = cell_fields(equations.operators, in_phi, divergence, "")
    coupled = [*forcing.springs, *(term for term in forcing.floors if not term.is_on_cells)]
    face_moments, second_sides = normal_fluxes(
        equations.traces,
        equations.backend,
        balance.side_outflow,
        forcing.load,
        coupled,
        forcing.is_held,
        pressure,
    )
    fracture_flow = None
    if forcing.fractures is not None:
        outflows = dict(zip(forcing.springs, balance.spring_outflow, strict=True))
        fracture_flow = forcing.fractures.flow(
            lambda term: outflows[term][..., 0], balance.trace_residual[:, 0], pressure
        )
    withdraws = any(term.is_on_cells for term in forcing.terms)
    return Solution(
        model=forcing.model,
        order=k,
        method=equations.method.value,
        pressure_field=PiecewisePolynomial(frames, k + 1, fields.pressure),
        velocity_field=PiecewisePolynomial(frames, k, fields.velocity),
        divergence_field=PiecewisePolynomial(frames, k, fields.divergence),
        cell_pressure=fields.mean_pressure,
        cell_velocity=fields.mean_velocity,
        cell_source=divergence[:, 0] * mesh.cell_measures,
        face_pressure=pressure[: mesh.face_count],
        face_moments=face_moments,
        unknowns=count_unknowns(forcing.model, k, equations.method),
        iterations=equations.iterations,
        seconds=seconds | {"recover": time.perf_counter() - started},
        second_sides=second_sides,
        cell_withdrawal=withdrawal[:, 0] * mesh.cell_measures if withdraws else None,
        fracture_flow=fracture_flow,
        time=when,
        cell_storing=None if storing is None else storing[:, 0] * mesh.cell_measures,
        fringe=None if balance.drying is None else balance.drying.fringe,
    )
