"""Run a case on a team. Every rank makes the same calls, and only the leader has the case."""

from collections import deque
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

from solver.analysis.budget_rows import Budget
from solver.analysis.observed import Observations
from solver.case.case import Case
from solver.cluster.piece import Piece
from solver.cluster.reports import ClusterReport, whole_budget, whole_observations, whole_report
from solver.cluster.shares import distribute, simulate_share, solve_share
from solver.cluster.team import Team
from solver.cluster.writing import series_in_pieces, write_pieces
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
    observations: Observations

    def write(self, path: Path) -> None:
        """A .pvtu, and a file for each piece."""
        write_pieces(self.team, self.piece, self.solution, path, self.case)


def run_on_team(
    team: Team,
    case: Case | None,
    note: Callable[[str], None],
    series: Path | None = None,
) -> TeamResult:
    """Share the case out and solve it. The leader makes a `note` of each repair to the mesh.

    The outputs of a case in time are written to the .pvd file `series` as they come.
    """
    share = distribute(team, case)
    if team.leads:
        for repair in share.whole.mesh["repairs"]:
            note(repair)
    simulation = None
    if share.whole.time is None:
        solution = solve_share(team, share)
    else:
        runs = simulate_share(team, share)
        if series is None:
            simulation = deque(runs, maxlen=1)[0]
        else:
            simulation = series_in_pieces(team, share.piece, series, case).follow(runs, note)
        solution = simulation[-1]
    observations = whole_observations(team, share, solution, simulation)
    report = whole_report(team, share, solution, observations)
    budget = whole_budget(team, share, solution)
    return TeamResult(report, budget, team, case, share.piece, solution, simulation, observations)
