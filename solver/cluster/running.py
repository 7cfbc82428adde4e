"""Run a case on a team. Every rank makes the same calls, and only the leader has the case."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from pathlib import Path

from solver.analysis.budget_rows import Budget
from solver.case.case import Case
from solver.cluster.piece import Piece
from solver.cluster.reports import ClusterReport, whole_budget, whole_report
from solver.cluster.shares import distribute, simulate_share, solve_share
from solver.cluster.team import Team
from solver.cluster.writing import write_pieces
from solver.method.solution import Solution
from solver.method.stepping.simulation import Simulation


@dataclass(frozen=True, eq=False)
class TeamResult:
    """The report and the budget are of the whole mesh; the solution is of this rank's piece."""

    report: ClusterReport
    budget: Budget
    team: Team
    case: Case | None
    piece: Piece
    solution: Solution  # in time, the last
    simulation: Simulation | None

    def write(self, path: Path) -> None:
        """A .pvtu, and a file for each piece."""
        write_pieces(self.team, self.piece, self.solution, path, self.case)


def run_on_team(
    team: Team, case: Case | None, note_repairs: Callable[[Sequence[str]], None]
) -> TeamResult:
    """Share the case out and solve it. The leader calls `note_repairs` before the solve."""
    share = distribute(team, case)
    if team.leads:
        note_repairs(share.whole.mesh["repairs"])
    simulation = None if share.whole.time is None else simulate_share(team, share)
    solution = solve_share(team, share) if simulation is None else simulation[-1]
    report = whole_report(team, share, solution)
    budget = whole_budget(team, share, solution)
    return TeamResult(report, budget, team, case, share.piece, solution, simulation)
