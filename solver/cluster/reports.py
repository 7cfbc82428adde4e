"""One report and one budget from all the pieces."""

import math

import numpy as np

from solver.analysis.budget import budget_of_piece, joined_budget
from solver.analysis.budget_rows import Budget
from solver.analysis.observed import Observations
from solver.analysis.report import SecondsReport, SolveReport, add_observations, solve_report
from solver.case.measurements import dry_warnings
from solver.cluster.shares import Share
from solver.cluster.team import Team
from solver.method.solution import Solution, flux_scale
from solver.method.stepping.simulation import Simulation


class ClusterReport(SolveReport):
    ranks: int


def whole_observations(
    team: Team, share: Share, solution: Solution, simulation: Simulation | None
) -> Observations:
    if simulation is not None:
        return Observations.of_run(simulation.history, simulation.times, share.whole.readings)
    by_rank = team.everyones(solution.observations)
    pressures = {name: sum(own[name] for own in by_rank) for name in solution.observations}
    return Observations.at_one_time(pressures, share.whole.readings)


def whole_report(
    team: Team, share: Share, solution: Solution, observations: Observations
) -> ClusterReport:
    """The desktop's entries, and `ranks`."""
    whole = share.whole
    own = solve_report(solution, whole.mesh_seconds, whole_mesh=whole.mesh)
    report: ClusterReport = {**own, "ranks": team.size}
    report["mass_balance"] = _mass_balance(team, solution)
    report["outflow"] = _outflow(team, solution)
    report["wells"] = _wells(team, solution)
    report["seconds"] = _slowest(team.everyones(own["seconds"]))
    report["warnings"] = whole.warnings + dry_warnings(whole.dry_levels, observations)
    add_observations(report, observations)
    if "errors" in own:
        report["errors"] = _joined_norms(team, own["errors"])
        report["exact_norms"] = _joined_norms(team, own["exact_norms"])
        report["error_caveats"] = list(whole.disagreements)
        if any(team.everyones(bool(own["error_caveats"]))):
            missed = "quadrature misses part of the exact solution, which is singular"
            report["error_caveats"].append(missed)
    return report


def _joined_norms(team: Team, own: dict[str, float]) -> dict[str, float]:
    by_rank = team.everyones(own)
    return {name: math.hypot(*(norms.get(name, 0) for norms in by_rank)) for name in own}


def _mass_balance(team: Team, solution: Solution) -> float:
    imbalances = [solution.cell_imbalance]
    if (fractures := solution.fracture_flow) is not None:
        imbalances += [fractures.face_imbalance, team.combined(fractures.joint_imbalance)]
    extremes = [np.abs(np.concatenate(imbalances)).max(), flux_scale(solution)]
    imbalance, flux = team.combined(np.array(extremes), np.maximum)
    return float(imbalance / flux) if flux > 0 else 0.0


def _outflow(team: Team, solution: Solution) -> dict[str, float]:
    by_rank = team.everyones(solution.outflow)
    conditions = solution.model.stated_conditions
    totals = {}
    for name in [*solution.mesh.face_groups, *(condition.name for condition in conditions)]:
        if flows := [outflow[name] for outflow in by_rank if name in outflow]:
            totals[name] = sum(flows)
    return totals


def _wells(team: Team, solution: Solution) -> dict[str, dict[str, float]]:
    """A bore's cells may lie on several ranks, each of which knows the mean in its own."""
    measures, wells = solution.mesh.cell_measures, solution.model.wells
    sizes = {name: float(measures[well.cells].sum()) for name, well in wells.items()}
    by_rank = team.everyones((solution.wells, sizes))
    whole = {}
    for name, well in wells.items():
        whole[name] = {"rate": sum(own[name]["rate"] for own, _ in by_rank)}
        if well.pressure is not None:
            whole[name]["pressure"] = well.pressure
        elif well.bore is not None:
            parts = [(own[name]["pressure"], size[name]) for own, size in by_rank if size[name]]
            means, weights = np.transpose(parts)
            whole[name]["pressure"] = float(np.average(means, weights=weights))
    return whole


def _slowest(by_rank: list[SecondsReport]) -> SecondsReport:
    """Each stage takes as long as its slowest rank."""
    return {
        "mesh": max(seconds["mesh"] for seconds in by_rank),
        "assemble": max(seconds["assemble"] for seconds in by_rank),
        "solve": max(seconds["solve"] for seconds in by_rank),
        "recover": max(seconds["recover"] for seconds in by_rank),
    }


def whole_budget(team: Team, share: Share, solution: Solution) -> Budget:
    pieces = team.everyones(budget_of_piece(solution, share.piece.face_regions, team.combined))
    return joined_budget(pieces, solution.model)
