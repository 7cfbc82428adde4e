"""The reports of a mesh and of a solve, which the commands print as JSON.

They are plain dicts of plain values. docs/commands.md says what each entry means.
"""

from collections.abc import Sequence
from typing import NotRequired, TypedDict

from solver.analysis.bound import error_bound
from solver.analysis.consistency import disagreements
from solver.analysis.norms import ErrorsReport, exact_norms, norms_of_errors, quadrature_caveats
from solver.analysis.observed import ObservationReport, Observations
from solver.analysis.stored_heads import StoredHeadsReport, stored_heads_report
from solver.mesh.mesh import Mesh
from solver.method.flow_doubts import flow_doubts
from solver.method.solution import Solution


class MeshReport(TypedDict):
    dimension: int
    cells: int
    faces: int
    measure: float
    boundary_measure: float
    bounds: list[list[float]]  # the lowest corner and the highest
    groups: dict[str, int]  # the number of faces or cells in each
    fields: list[str]
    repairs: list[str]
    active_cells: NotRequired[int]  # of a mesh file that has inactive ones


class SecondsReport(TypedDict):
    mesh: float
    assemble: float
    solve: float
    recover: float


class RunReport(TypedDict):
    steps: int
    inflow: float  # the volumes since t = 0
    outflow: float
    stored: float
    mass_balance: float


class SolveReport(MeshReport):
    order: int
    method: str
    unknowns: int
    iterations: int
    mass_balance: float
    outflow: dict[str, float]
    wells: dict[str, dict[str, float]]
    seconds: SecondsReport
    warnings: list[str]
    # In time:
    times: NotRequired[list[float]]
    run: NotRequired[RunReport]
    # With observations, and with readings at some:
    observations: NotRequired[dict[str, ObservationReport]]
    rms_residual: NotRequired[float]
    # With the heads of another program, at their time:
    stored_heads: NotRequired[StoredHeadsReport]
    # With an exact pressure:
    errors: NotRequired[ErrorsReport]
    exact_norms: NotRequired[ErrorsReport]
    error_caveats: NotRequired[list[str]]
    # If the bound was asked for:
    error_bound: NotRequired[float]
    relative_bound: NotRequired[float]
    bound_caveats: NotRequired[list[str]]
    # In a study:
    largest_diameter: NotRequired[float]
    uncut_cells: NotRequired[int]  # if the mesh was cut
    mesh: NotRequired[str]  # the file's name, if the study is of files


def mesh_report(mesh: Mesh) -> MeshReport:
    groups = {name: len(faces) for name, faces in mesh.face_groups.items()}
    for name, cells in mesh.cell_groups.items():
        groups[f"{name} (cells)" if name in groups else name] = len(cells)
    return {
        "dimension": mesh.dimension,
        "cells": mesh.cell_count,
        "faces": mesh.face_count,
        "measure": float(mesh.cell_measures.sum()),
        "boundary_measure": float(mesh.face_measures[mesh.boundary_faces].sum()),
        "bounds": mesh.bounds.tolist(),
        "groups": groups,
        "fields": list(mesh.fields),
        "repairs": list(mesh.repairs),
    }


def solve_report(
    solution: Solution,
    mesh_seconds: float = 0.0,
    bound: bool = False,
    whole_mesh: MeshReport | None = None,
) -> SolveReport:
    """`mesh_seconds` is how long the mesh took; its faces and geometry count as assembly.

    For a piece of a mesh, `whole_mesh` describes the whole. The checks that need the whole are
    then left out.
    """
    mesh = solution.mesh
    described = whole_mesh or mesh_report(mesh)
    report: SolveReport = {
        **described,
        "repairs": described["repairs"] + ([] if whole_mesh else solution.model.notes),
        "order": solution.order,
        "method": solution.method,
        "unknowns": solution.unknowns,
        "iterations": solution.iterations,
        "mass_balance": solution.mass_balance,
        "outflow": solution.outflow,
        "wells": solution.wells,
        "seconds": {
            "mesh": max(0.0, mesh_seconds - mesh.build_seconds),
            "assemble": solution.seconds["assemble"] + mesh.build_seconds,
            "solve": solution.seconds["solve"],
            "recover": solution.seconds["recover"],
        },
        "warnings": solution.model.warnings + ([] if whole_mesh else flow_doubts(solution)),
    }
    if whole_mesh is None and (compared := stored_heads_report(solution)):
        report["stored_heads"] = compared
    if solution.model.exact_pressure is not None:
        report["errors"] = norms_of_errors(solution)
        report["exact_norms"] = exact_norms(solution)
        mismatches = [] if whole_mesh else disagreements(solution.model)
        report["error_caveats"] = mismatches + quadrature_caveats(solution)
    if bound:
        estimate = error_bound(solution)
        report["error_bound"] = estimate.value
        report["relative_bound"] = estimate.relative
        report["bound_caveats"] = list(estimate.caveats)
    return report


def add_observations(report: SolveReport, observations: Observations) -> None:
    """And the times and the run that they belong to."""
    if observations.times is not None:
        report["times"] = list(observations.times)
    if (history := observations.history) is not None:
        report["run"] = {
            "steps": len(history.times) - 1,
            "inflow": history.inflow,
            "outflow": history.outflow,
            "stored": history.stored,
            "mass_balance": history.mass_balance,
        }
    if observations.each:
        report["observations"] = observations.report()
    if (rms := observations.rms) is not None:
        report["rms_residual"] = rms


def solving_seconds(report: SolveReport) -> float:
    """All but the time to read or generate the mesh."""
    seconds = report["seconds"]
    return float(seconds["assemble"] + seconds["solve"] + seconds["recover"])


def error_caveats(runs: Sequence[SolveReport]) -> list[str]:
    """Why the errors of some runs mislead, as the last run that has a reason says."""
    for run in reversed(runs):
        if caveats := run.get("error_caveats"):
            return caveats
    return []
