"""The one pipeline from a model to a solution, on any back end."""

import time
from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from solver.arrays import Bools, Floats
from solver.errors import SolveError
from solver.kernel_loading import CELL_KERNELS, load_kernels
from solver.limits import release_freed_memory
from solver.mesh.mesh import Mesh
from solver.method.backend import Backend, LinearSystem, Stiffness
from solver.method.building import build_operators, uses_kernels
from solver.method.cell_terms import summed_cell_terms
from solver.method.conditions import cell_conditions, face_conditions, held_sources
from solver.method.corrections import MISMATCH_ALLOWED, converge
from solver.method.floating import Components, anchors_of, balancing_source
from solver.method.fractures import Fractures
from solver.method.open_bores import open_bores
from solver.method.polynomials import PiecewisePolynomial, space_size
from solver.method.recovery import Recovery
from solver.method.responses import Errand, Operators, add_wells
from solver.method.schemes import SCHEMES, Method
from solver.method.scipy_backend import SciPyBackend
from solver.method.size import count_unknowns
from solver.method.solution import Solution
from solver.method.terms import LinearTerm, matrix_fingerprint
from solver.method.traces import TraceMap
from solver.problem.formula import Node
from solver.problem.materials import Material
from solver.problem.model import Model
from solver.problem.scope import calls_python


@dataclass(frozen=True, eq=False)
class _KeptOperators:
    for_conductivity: object
    operators: Operators
    for_source: object
    source: Floats  # Π_k f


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
        # Each is replaced whole, since a superseded solve may still be using this object.
        self._kept_operators: _KeptOperators | None = None
        self._kept_system: _KeptSystem | None = None

    def is_of(self, mesh: Mesh, order: int, method: Method) -> bool:
        return mesh is self.mesh and (order, method) == (self.order, self.method)

    @property
    def operators(self) -> Operators | None:
        """Of the last solve."""
        return self._kept_operators.operators if self._kept_operators else None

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
        backend.load(model, k)  # like an import, no part of the time that is reported
        if uses_kernels(mesh, k, self.method):
            load_kernels(CELL_KERNELS)
        started = time.perf_counter()

        traces = TraceMap(mesh, model.wall_faces, model.network)
        on_faces = face_conditions(model, traces, k)
        fractures = None if model.network is None else Fractures(model, traces, k, backend)
        if fractures is not None:
            on_faces = fractures.added_to(on_faces)
        is_held = backend.add_shared(on_faces.is_held, traces.faces)
        operators, source = self._operators_and_source(model)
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

    def _operators_and_source(self, model: Model) -> tuple[Operators, Floats]:
        bores = open_bores(model, self._backend.over_ranks)
        for_conductivity = _formulas(model, lambda material: material.K.entries), bores.fingerprint
        for_source = _formulas(model, lambda material: material.source.nodes)
        kept = self._kept_operators
        if kept is not None and kept.for_conductivity == for_conductivity:
            operators = kept.operators
            is_same = kept.for_source == for_source
            source = kept.source if is_same else operators.project_source(model)
        else:
            self._kept_operators = kept = None  # their memory is needed
            self.close()
            self._backend.require_memory(self.mesh, self.order, self.method)
            release_freed_memory()
            operators, source = build_operators(model, self.order, self.method, bores)
        self._kept_operators = _KeptOperators(for_conductivity, operators, for_source, source)
        return operators, source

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


def _formulas(model: Model, of: Callable[[Material], tuple[Node, ...]]) -> object:
    """Equal results mean equal values in every cell, as equal formulas are the same object."""
    nodes = [of(material) for material in model.materials]
    if any(map(calls_python, nodes)):
        return object()  # a function may answer differently each time
    return nodes, model.material_of.tobytes()
