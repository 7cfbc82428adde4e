"""Share a case out among the ranks, and solve each share."""

import time
from collections import deque
from dataclasses import dataclass, replace

from solver.analysis.consistency import disagreements
from solver.analysis.report import MeshReport, mesh_report
from solver.case.case import Case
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
    described = mesh_report(model.mesh)
    unknowns = count_unknowns(model, case.order, case.chosen_method)
    mismatches = disagreements(model)
    report("Partitioning")
    piece = team.deal(Cutter(model, team.size).piece)
    whole = Whole(
        case.order,
        case.chosen_method,
        described,
        unknowns,
        list(model.warnings),
        mismatches,
        mesh_seconds=built - started,
        sharing_seconds=time.perf_counter() - built,
        time=case.time,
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


def simulate_share(team: Team, share: Share) -> Simulation:
    """The same for a case in time. Its history is that of the whole mesh."""
    piece, whole = share.piece, share.whole
    assert whole.time is not None
    backend = PetscBackend(team, piece)
    runs = simulating(
        PieceModel(piece), whole.order, whole.method, whole.time, whole.sharing_seconds, backend
    )
    run = deque(runs, maxlen=1)[0]
    return Simulation(run.times, lambda at: replace(run[at], unknowns=whole.unknowns), run.history)
