"""The one pipeline from a model to a solution, on any back end."""

import time
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from solver.arrays import Bools, Floats
from solver.errors import SolveError
from solver.kernel_loading import CELL_KERNELS, load_kernels
from solver.limits import release_freed_memory
from solver.mesh.mesh import Mesh
from solver.method.backend import Backend, LinearSystem, Stiffness
from solver.method.building import uses_kernels
from solver.method.cell_terms import summed_cell_terms
from solver.method.conditions import cell_conditions, face_conditions, held_sources
from solver.method.corrections import MISMATCH_ALLOWED, converge
from solver.method.floating import Components, anchors_of, balancing_source
from solver.method.fractures import Fractures
from solver.method.kept_operators import KeptOperators
from solver.method.newton.steady import solve_nonlinear
from solver.method.polynomials import PiecewisePolynomial, space_size
from solver.method.recovery import Recovery
from solver.method.responses import Errand, Operators, add_wells
from solver.method.schemes import SCHEMES, Method
from solver.method.scipy_backend import SciPyBackend
from solver.method.size import count_unknowns
from solver.method.solution import Solution
from solver.method.terms import LinearTerm, matrix_fingerprint
from solver.method.traces import TraceMap
from solver.problem.model import Model


@dataclass(frozen=True, eq=False)
class _KeptSystem:
    for_stiffness: object
    system: LinearSystem


class Discretisation:
    """A method of some order on one mesh, which can be solved again for new data.

    The cells' operators are kept while K stays the same. The assembled system is kept while the
    held faces and the terms' matrices do too.
    """

    def __init__(
        self, mesh: Mesh, order: int, method: Method, backend: Backend | None = None
    ) -> None:
        self.mesh, self.order, self.method = mesh, order, method
        self._backend = backend or SciPyBackend()
        self._kept_operators = KeptOperators(order, method, self._backend)
        # It is replaced whole, since a superseded solve may still be using this object.
        self._kept_system: _KeptSystem | None = None

    def is_of(self, mesh: Mesh, order: int, method: Method) -> bool:
        return mesh is self.mesh and (order, method) == (self.order, self.method)

    @property
    def operators(self) -> Operators | None:
        """Of the last solve."""
        return self._kept_operators.last

    @property
    def system(self) -> LinearSystem | None:
        """Of the last solve."""
        return self._kept_system.system if self._kept_system else None

    def close(self) -> None:
        """Free the system. On a cluster, all ranks must do so together."""
        kept, self._kept_system = self._kept_system, None
        if kept is not None:
            kept.system.close()

    def solve(
        self, model: Model, *, terms: Sequence[LinearTerm] = (), seconds_before: float = 0.0
    ) -> Solution:
        """`terms` are added to the model's own. `seconds_before` count as assembly."""
        mesh, backend, k = self.mesh, self._backend, self.order
        if model.is_nonlinear:
            self.close()
            return solve_nonlinear(model, k, self.method, backend, seconds_before)
        backend.load(model, k)  # like an import, no part of the time that is reported
        if uses_kernels(model, k, self.method):
            load_kernels(CELL_KERNELS)
        started = time.perf_counter()

        traces = TraceMap(mesh, model.wall_faces, model.network)
        on_faces = face_conditions(model, traces, k)
        fractures = None if model.network is None else Fractures(model, traces, k, backend)
        if fractures is not None:
            on_faces = fractures.added_to(on_faces, model)
        is_held = backend.add_shared(on_faces.is_held, traces.faces)
        operators, source = self._kept_operators.with_source(model, self.close)
        divergence_size = space_size(mesh.dimension, k - SCHEMES[self.method].divergence_lag)
        source = add_wells(operators, model, source)
        source[:, divergence_size:] = 0
        on_cells = cell_conditions(model, operators, divergence_size) + held_sources(model, source)
        terms = [*on_faces.terms, *on_cells, *terms]
        cell_terms = summed_cell_terms(mesh, terms, source.shape[1])
        components = Components(
            model, traces, anchors_of(traces, on_faces, terms, backend), backend
        )

        source[:, 0] += balancing_source(model, terms, components, source[:, 0])
        guess = components.starting_traces()
        recovery = Recovery(operators, traces, terms, cell_terms, source, guess, backend)
        guess_fluxes = Errand(operators.responses, recovery.add_guess)
        stiffness = Stiffness(
            traces,
            space_size(mesh.dimension - 1, k),
            is_held,
            guess_fluxes.responses,
            cell_terms,
            [term for term in terms if term.matrix is not None and not term.is_on_cells],
            components.tethered_traces(),
            is_layered=model.is_layered,
        )
        system = self._system(operators, stiffness, terms)
        assembled, earlier_iterations = time.perf_counter(), system.iterations

        guess_fluxes.finish()
        self._converge(recovery, system, is_held)
        seconds = {
            "assemble": seconds_before + assembled - started,
            "solve": time.perf_counter() - assembled - recovery.seconds,
            "recover": recovery.seconds,
        }
        iterations = system.iterations - earlier_iterations
        return self._solution(
            model, operators, recovery, components, fractures, is_held, iterations, seconds
        )

    def _system(
        self, operators: Operators, stiffness: Stiffness, terms: Sequence[LinearTerm]
    ) -> LinearSystem:
        layout = np.packbits(stiffness.is_held), stiffness.traces.wall_faces, stiffness.tethered
        for_stiffness = operators, [array.tobytes() for array in layout], matrix_fingerprint(terms)
        kept = self._kept_system
        is_same = kept is not None and kept.for_stiffness == for_stiffness
        if self._backend.over_ranks(is_same, np.logical_and) and kept is not None:
            kept.system.expect_more()
            return kept.system
        del kept  # its memory is needed
        self.close()
        system = self._backend.assemble(stiffness)
        release_freed_memory()
        self._kept_system = _KeptSystem(for_stiffness, system)
        return system

    def _converge(self, recovery: Recovery, system: LinearSystem, is_held: Bools) -> None:
        """The residual comes from the cells' own fluxes, so it holds whatever the solver did."""

        def free(values: Floats) -> Floats:
            values[is_held] = 0
            if not np.isfinite(values).all():
                raise SolveError("the fluxes are not finite: the data overflow")
            return values

        residual = free(recovery.first_residual())

        def improve(tolerance: float) -> float:
            nonlocal residual
            if (change := system.solve(residual, tolerance)) is not None:
                recovery.correct(change)
                residual = free(recovery.residual())
            worst = self._backend.over_ranks(np.abs(residual).max(initial=0), np.maximum)
            return float(worst) / max(recovery.flux_scale(), float(np.finfo(float).tiny))

        # A second direct solve costs little, and high orders gain digits by it.
        solves = 2 if system.is_direct and self.order > 1 else 1
        mismatch = converge(improve, self.order, at_least=solves)
        if not mismatch <= MISMATCH_ALLOWED:
            raise SolveError(system.failure(mismatch))

    def _solution(
        self,
        model: Model,
        operators: Operators,
        recovery: Recovery,
        components: Components,
        fractures: Fractures | None,
        is_held: Bools,
        iterations: int,
        seconds: dict[str, float],
    ) -> Solution:
        started, mesh, k = time.perf_counter(), self.mesh, self.order
        fields, trace_pressure = recovery.fields(), recovery.pressure
        if components.is_floating.any():
            means = components.floating_means(fields.mean_pressure)
            for constant in (fields.pressure[:, 0, 0], fields.mean_pressure):
                constant -= means[components.of_cell]
            trace_pressure[:, 0] -= means[components.of_trace]
        if not (np.isfinite(fields.pressure).all() and np.isfinite(fields.velocity).all()):
            raise SolveError("the solution is not finite: the data overflow")
        face_moments, second_sides = recovery.normal_fluxes(is_held, trace_pressure)
        withdrawal, divergence = recovery.withdrawal, recovery.divergence

        fracture_flow = None
        if fractures is not None:
            residual = np.where(is_held, 0, recovery.residual()[:, 0])
            fracture_flow = fractures.flow(recovery.link_outflow, residual, trace_pressure)

        return Solution(
            model=model,
            order=k,
            method=self.method.value,
            pressure_field=PiecewisePolynomial(operators.frames, k + 1, fields.pressure),
            velocity_field=PiecewisePolynomial(operators.frames, k, fields.velocity),
            divergence_field=PiecewisePolynomial(operators.frames, k, fields.divergence),
            cell_pressure=fields.mean_pressure,
            cell_velocity=fields.mean_velocity,
            cell_source=divergence[:, 0] * mesh.cell_measures,
            face_pressure=trace_pressure[: mesh.face_count],
            face_moments=face_moments,
            unknowns=count_unknowns(model, k, self.method),
            iterations=iterations,
            seconds=seconds | {"recover": seconds["recover"] + time.perf_counter() - started},
            second_sides=second_sides,
            cell_withdrawal=None if withdrawal is None else withdrawal[:, 0] * mesh.cell_measures,
            fracture_flow=fracture_flow,
        )
