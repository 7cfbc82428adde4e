"""The reports that the commands print as JSON."""

from typing import Any

from solver.analysis.bound import error_bound
from solver.analysis.norms import error_norms
from solver.mesh.mesh import Mesh
from solver.method.solution import Solution

Report = dict[str, Any]


def mesh_report(mesh: Mesh) -> Report:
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


def solve_report(solution: Solution, mesh_seconds: float = 0.0, bound: bool = False) -> Report:
    """`mesh_seconds` is how long the mesh took; its faces and geometry count as assembly."""
    mesh = solution.mesh
    seconds = {"mesh": max(0.0, mesh_seconds - mesh.build_seconds), **solution.seconds}
    seconds["assemble"] += mesh.build_seconds
    report = mesh_report(mesh) | {
        "order": solution.order,
        "method": solution.method,
        "unknowns": solution.unknowns,
        "iterations": solution.iterations,
        "mass_balance": solution.mass_balance,
        "outflow": solution.outflow,
        "seconds": seconds,
    }
    if solution.model.exact_pressure is not None:
        report["errors"] = error_norms(solution)
    if bound:
        estimate = error_bound(solution)
        report["error_bound"], report["relative_bound"] = estimate.value, estimate.relative
        report["bound_caveats"] = list(estimate.caveats)
    return report


def solving_seconds(report: Report) -> float:
    return float(sum(report["seconds"][stage] for stage in ("assemble", "solve", "recover")))
