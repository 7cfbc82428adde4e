"""Take a case through its steps, for the window and the commands alike.

    Case --mesh_case--> MeshedCase --set_up--> SetUp --solve--> Solution --result--> Result

Each step gives an object of its own, so that a caller can show it, or stop, before the next.
"""

from __future__ import annotations

import time
from collections import deque
from collections.abc import Generator, Iterator
from contextlib import closing
from dataclasses import dataclass, replace
from pathlib import Path

from solver.analysis.adapt import Step, adapt
from solver.analysis.bound import ErrorBound, error_bound
from solver.analysis.budget import budget
from solver.analysis.budget_rows import Budget
from solver.analysis.observed import Observations, Readings
from solver.analysis.paths import Direction, Paths
from solver.analysis.report import (
    MeshReport,
    SolveReport,
    add_observations,
    mesh_report,
    solve_report,
    solving_seconds,
)
from solver.analysis.tracing import trace
from solver.analysis.upscaling import EffectivePermeability, effective_permeability
from solver.case.case import Case, require_room
from solver.case.importing import import_model, is_model
from solver.case.measurements import dry_levels, dry_warnings, readings_of, warnings_of
from solver.case.mesh_source import MeshSource
from solver.case.reading import is_case_file, read_case
from solver.case.result_file import is_result, read_result, read_series
from solver.errors import FieldKey, InputError, warn_of
from solver.formats.delimited.points import read_points
from solver.formats.files import PathLike
from solver.formats.meshes import with_inactive_cells
from solver.formats.meshes.eclipse.models import is_grid_file
from solver.formats.result_series import is_series_file, read_collection
from solver.limits import require_memory_to_solve
from solver.mesh.grid_indices import is_corner_point
from solver.mesh.mesh import Mesh
from solver.method.discretisation import Discretisation
from solver.method.size import checked_order_and_method, memory_for
from solver.method.solution import Solution
from solver.method.stepping.simulation import Simulation, simulating
from solver.problem.fitting import laid_out
from solver.problem.model import Model
from solver.problem.stepped import NO_TIME


def mesh_case(case: Case, mesh: Mesh | None = None) -> MeshedCase:
    """Read or generate the case's mesh, unless the caller already has it."""
    if mesh is not None:
        return MeshedCase(case, mesh)
    started = time.perf_counter()
    require_room(case.mesh, case.order)
    mesh = case.mesh.build()
    return MeshedCase(case, mesh, time.perf_counter() - started)


@dataclass(frozen=True, eq=False)
class MeshedCase:
    """A case with its mesh. The notes on how that was repaired are `mesh.repairs`."""

    case: Case
    mesh: Mesh
    seconds: float = 0.0  # that the mesh took

    @property
    def memory_needed(self) -> float:
        """Bytes, at the peak of a solve."""
        return memory_for(self.mesh, self.case.order)

    def require_memory(self) -> None:
        """Raise `TooLarge` now, rather than when the solve starts."""
        require_memory_to_solve(self.memory_needed, "order", self.case.order, self.mesh.cell_count)

    def check_order(self) -> None:
        """The highest order depends on the dimension, which a mesh file shows only when read."""
        checked_order_and_method(self.case.order, self.case.method, self.mesh.dimension)

    def _readings(self) -> dict[str, Readings]:
        return readings_of(self.case.problem, self.case.time, self.mesh)

    def set_up(self) -> SetUp:
        """Lay the problem on the mesh. Raises `InputError` if they do not fit."""
        started = time.perf_counter()
        self.check_order()
        self._readings()  # for a bad file's error, before the solve
        model = laid_out(self.mesh, self.case.problem, self.case.order, self.case.start)
        return SetUp(self.case, model, time.perf_counter() - started)

    def solve(self) -> Solution:
        """Set up and solve in one go, and warn of doubtful input in between."""
        return self.case.solve(self.mesh)

    def simulate(self) -> Generator[Simulation, None, None]:
        """The same for a case in time: the run so far, after each output and at its end."""
        set_up = self.set_up()
        warn_of([*set_up.model.warnings, *warnings_of(self._readings())])
        yield from set_up.simulate()

    def solve_until(self, frame: int) -> Solution:
        """In time, the output with that number from 0, after which the run is not continued."""
        if self.case.time is None:
            return self.solve()
        with closing(self.simulate()) as runs:
            return next(run for run in runs if len(run) > frame)[frame]

    def result(
        self, solution: Solution, *, bound: bool = False, simulation: Simulation | None = None
    ) -> Result:
        """Measure the solution's errors and, if asked, bound them."""
        report = solve_report(solution, self.seconds, bound)
        result = Result.of(self.case, solution, report, simulation)
        return result.with_bound() if bound else result

    def result_in_time(self, simulation: Simulation, frame: int = -1) -> Result:
        """At one of its outputs."""
        return self.result(simulation[frame], simulation=simulation)

    def trace(self, points_file: PathLike, direction: Direction, frame: int = 0) -> Paths:
        """Solve, and follow the flow from the points in a table; in time, that of one output."""
        points = read_points(points_file, self.mesh.dimension)  # first, as it may be refused
        return trace(self.solve_until(frame), points, direction=direction)

    def adapt(
        self, tolerance: float | None = None, max_unknowns: int | None = None
    ) -> Iterator[Step]:
        """Refine adaptively. A limit that is not given is that of the case's [study]."""
        case = self.case
        if case.time is not None:
            raise InputError("time", "only a steady flow can be refined to a tolerance")
        return adapt(
            self.mesh,
            case.problem,
            case.order,
            method=case.method,
            tolerance=case.study.tolerance if tolerance is None else tolerance,
            max_unknowns=case.study.max_unknowns if max_unknowns is None else max_unknowns,
        )

    def upscale(self, sides: str | None = None) -> EffectivePermeability:
        case = self.case
        try:
            return effective_permeability(
                self.mesh, case.problem, case.order, method=case.method, sides=sides
            )
        except InputError as error:
            if case.time is None or NO_TIME not in error.cause:
                raise
            key = FieldKey(error.key, error.path)
            raise InputError(key, "changes in time, so there is no one effective value") from None


@dataclass(frozen=True, eq=False)
class SetUp:
    """A case whose problem is laid on its mesh."""

    case: Case
    model: Model
    seconds: float  # that the model took, which count as assembly

    def solve(self, cache: DiscretisationCache | None = None) -> Solution:
        """With a `cache`, what the last solve assembled is used again where it still holds."""
        if self.case.time is not None:
            return deque(self.simulate(), maxlen=1)[0][-1]
        cache = cache or DiscretisationCache()
        discretisation = cache.discretisation_for(self.model.mesh, self.case)
        return discretisation.solve(self.model, seconds_before=self.seconds)

    def simulate(self) -> Iterator[Simulation]:
        """For a case in time: the run so far, after each output, and at its end."""
        case = self.case
        assert case.time is not None
        return simulating(self.model, case.order, case.chosen_method, case.time, self.seconds)


class DiscretisationCache:
    """Keeps the last discretisation, so that moving a well needs no new assembly."""

    def __init__(self) -> None:
        self._last: Discretisation | None = None

    def discretisation_for(self, mesh: Mesh, case: Case) -> Discretisation:
        discretisation = self._last  # read once, as another thread may replace it
        if discretisation is None or not discretisation.is_of(mesh, case.order, case.chosen_method):
            discretisation = Discretisation(mesh, case.order, case.chosen_method)
            self._last = discretisation
        return discretisation


@dataclass(frozen=True, eq=False)
class Result:
    """A solved case."""

    case: Case
    solution: Solution
    report: SolveReport
    budget: Budget
    bound: ErrorBound | None = None
    simulation: Simulation | None = None  # in time: the run, of which the solution is one output
    observations: Observations = Observations()

    @staticmethod
    def of(
        case: Case, solution: Solution, report: SolveReport, simulation: Simulation | None = None
    ) -> Result:
        """Its report gains the observations, and the times."""
        readings = readings_of(case.problem, case.time, solution.mesh)
        if simulation is None:
            observed = Observations.at_one_time(solution.observations, readings, solution.time)
        else:
            observed = Observations.of_run(simulation.history, simulation.times, readings)
        doubts = warnings_of(readings) + dry_warnings(dry_levels(solution.model), observed)
        report = {**report, "warnings": report["warnings"] + doubts}
        add_observations(report, observed)
        return Result(case, solution, report, budget(solution), None, simulation, observed)

    @property
    def solving_seconds(self) -> float:
        return solving_seconds(self.report)

    @property
    def memory_needed(self) -> float:
        """Bytes, at the peak of its solve."""
        return memory_for(self.solution.mesh, self.solution.order)

    def with_bound(self) -> Result:
        return replace(self, bound=error_bound(self.solution))


def load_result(path: PathLike) -> Result:
    """A result file, with the case that it stores. Nothing is solved again.

    A result in time is at its last output, and its simulation reads the others when asked.
    """
    if is_series_file(path):
        case, simulation = read_series(path)
        return Result.of(case, simulation[-1], solve_report(simulation[-1]), simulation)
    case, solution = read_result(path)
    return Result.of(case, solution, solve_report(solution))


def describe_mesh(path: Path, part: str | None = None) -> MeshReport:
    """Of a mesh file, or of the mesh of a case file or a model."""
    if is_model(path) and not is_grid_file(path):
        imported = import_model(path, skip_unsupported=True)
        return mesh_report(replace(imported.mesh, repairs=imported.notes))
    source = read_case(path).mesh if is_case_file(path) else MeshSource(file=path)
    if is_series_file(path) and is_result(path):  # its outputs all have one mesh
        source = replace(source, part=read_collection(path).files[-1])
    source = replace(source, part=part or source.part)
    active = source.build()
    # A mesh file is described as its own program would count it.
    may_have_inactive = source.file == path and active.kept_cells is not None
    may_have_inactive = may_have_inactive and not is_corner_point(active)
    whole = with_inactive_cells(path, source.part) if may_have_inactive else None
    if whole is None:
        return mesh_report(active)
    report = mesh_report(whole)
    report["repairs"] = list(active.repairs)
    report["active_cells"] = active.cell_count
    return report
