"""What a study was computed from, to tell when it is out of date."""

from collections.abc import Iterable
from dataclasses import fields, replace
from pathlib import Path

from solver import Case
from solver.facade.cases import MeshSource, StudyPlan

Inputs = dict[str, object]  # by the name that the user is told when one changes


def inputs_of_solve(case: Case) -> Inputs:
    """Of work that starts from the case's own mesh: refinement and upscaling."""
    return {
        "problem": case.problem,
        "mesh": case.mesh,
        "order": case.order,
        "method": case.method,
        "content of a file": _versions(replace(case, study=StudyPlan()).files),
    }


def inputs_of_study(case: Case, plan: StudyPlan) -> Inputs:
    """Of a convergence study that ran by `plan`, and took the rest from the case."""
    if plan.meshes:
        case = replace(case, mesh=MeshSource())  # the study never uses it
    return {
        "problem": case.problem,
        "time": case.time,
        "mesh": (case.mesh if plan.refinements else _without_size(case.mesh), case.study.meshes),
        "order": plan.orders or case.order,
        "method": plan.methods or case.method,
        "content of a file": _versions(case.files),
    }


def _without_size(source: MeshSource) -> dict[str, object]:
    """All but the number of cells, which a study sets for itself."""
    settings = {entry.name: getattr(source, entry.name) for entry in fields(source)}
    del settings["cells"]
    if source.shape is not None:
        settings["shape"] = [count / source.shape[0] for count in source.shape]
    return settings


def _versions(paths: Iterable[Path]) -> list[tuple[int, int] | None]:
    versions: list[tuple[int, int] | None] = []
    for path in paths:
        try:
            status = path.stat()
        except OSError:
            versions.append(None)
        else:
            versions.append((status.st_mtime_ns, status.st_size))
    return versions
