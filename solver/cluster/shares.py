"""Share a case out among the ranks, and solve each share."""

import time
from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import partial

from solver.analysis.consistency import disagreements
from solver.analysis.observed import Readings
from solver.analysis.report import MeshReport, mesh_report
from solver.case.case import Case
from solver.case.measurements import dry_levels, readings_of, warnings_of
from solver.case.running import MeshedCase
from solver.cluster.petsc_backend import PetscBackend
from solver.cluster.piece import Cutter, Piece, PieceModel
from solver.cluster.team import Team
from solver.method.discretisation import Discretisation
from solver.method.schemes import Method
from solver.method.size import count_unknowns
from solver.method.solution import Solution
from solver.method.stepping.plan import TimePlan
from solver.method.stepping.simulation import Simulation, simulating
from solver.progress import report


@dataclass(frozen=True, eq=False)
class Whole:
    """What every rank is told of the whole case."""

    order: int
    method: Method
    mesh: MeshReport
    unknowns: int
    warnings: list[str]
    disagreements: list[str]  # of the data with the exact pressure
    mesh_seconds: float
    sharing_seconds: float
    time: TimePlan | None
    readings: dict[str, Readings]
    dry_levels: dict[str, tuple[str, float]]


@dataclass(frozen=True, eq=False)
class Share:
    """What a rank is given. Of the whole mesh, only a description is left."""

    piece: Piece
    whole: Whole


def distribute(team: Team, case: Case | None) -> Share:
    """Only the leader has the case, and it alone reads or generates the mesh."""
    if case is None:
        return Share(team.deal(None), team.from_leader(None))
    started = time.perf_counter()
    mesh = case.mesh.build()  # whether the solve would fit on this one machine does not matter
    built = time.perf_counter()
    model = MeshedCase(case, mesh).set_up().model
    readings = readings_of(case.problem, case.time, mesh)
    described = mesh_report(model.mesh)
    described["repairs"] += model.notes
    unknowns = count_unknowns(model, case.order, case.chosen_method)
    mismatches = disagreements(model)
    report("Partitioning")
    piece = team.deal(Cutter(model, team.size).piece)
    whole = Whole(
        case.order,
        case.chosen_method,
        described,
        unknowns,
        [*model.warnings, *warnings_of(readings)],
        mismatches,
        mesh_seconds=built - started,
        sharing_seconds=time.perf_counter() - built,
        time=case.time,
        readings=readings,
        dry_levels=dry_levels(model),
    )
    return Share(piece, team.from_leader(whole))


def solve_share(team: Team, share: Share) -> Solution:
    """The solution on this rank's cells."""
    piece, whole = share.piece, share.whole
    backend = PetscBackend(team, piece)
    discretisation = Discretisation(piece.mesh, whole.order, whole.method, backend)
    solution = discretisation.solve(PieceModel(piece), seconds_before=whole.sharing_seconds)
    discretisation.close()
    return replace(solution, unknowns=whole.unknowns)


def simulate_share(team: Team, share: Share) -> Iterator[Simulation]:
    """The same for a case in time: the run so far. Its history is that of the whole mesh."""
    piece, whole = share.piece, share.whole
    assert whole.time is not None
    backend = PetscBackend(team, piece)

    def frame(run: Simulation, number: int) -> Solution:
        return replace(run[number], unknowns=whole.unknowns)

    for run in simulating(
        PieceModel(piece), whole.order, whole.method, whole.time, whole.sharing_seconds, backend
    ):
        yield Simulation(run.times, partial(frame, run), run.history)
