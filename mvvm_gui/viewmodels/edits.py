"""Edits of a case, each a function from the old case to the new."""

import re
from collections.abc import Iterable
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from solver import Case, Mesh
from solver.arrays import Floats
from solver.facade.cases import MeshSource
from solver.facade.meshes import DIMENSIONS
from solver.facade.problems import RESERVED, listed_items

Address = tuple[str | int, ...]  # such as ("problem", "wells", 0, "rate")


def value_at(whole: Any, address: Address) -> Any:
    for step in address:
        is_container = isinstance(whole, tuple | dict)
        whole = whole[step] if is_container else getattr(whole, str(step))
    return whole


def with_value(whole: Any, address: Address, value: Any) -> Any:
    if not address:
        return value
    step = address[0]
    inner = with_value(value_at(whole, (step,)), address[1:], value)
    if isinstance(whole, tuple):
        return tuple(inner if i == step else entry for i, entry in enumerate(whole))
    if isinstance(whole, dict):
        return whole | {step: inner}
    return replace(whole, **{str(step): inner})


def with_problem(case: Case, **changes: Any) -> Case:
    return replace(case, problem=replace(case.problem, **changes))


def unused_name(stem: str, taken: Iterable[str], separator: str = " ") -> str:
    taken = set(taken)
    return next(
        name for n in range(1, len(taken) + 2) if (name := f"{stem}{separator}{n}") not in taken
    )


def field_name_for(file: Path, otherwise: str) -> str:
    """The file's own or its first word, if expressions can use that and it is short."""
    whole = re.sub(r"\W+", "_", file.stem)
    for name in (whole, whole.partition("_")[0]):
        if name.isidentifier() and name.lower() not in (*RESERVED, "t") and len(name) < 16:
            return name
    return otherwise


def without_field(case: Case, row: int) -> Case:
    entries = list(case.problem.fields.items())
    del entries[row]
    return replace(case, problem=replace(case.problem, fields=dict(entries)))


def with_field(case: Case, stem: str, source: Any) -> Case:
    fields = case.problem.fields
    name = stem if stem not in fields else unused_name(stem, fields, "_")
    return replace(case, problem=replace(case.problem, fields={**fields, name: source}))


def renamed_field(case: Case, old: str, new: str) -> Case:
    fields = {new if name == old else name: entry for name, entry in case.problem.fields.items()}
    return replace(case, problem=replace(case.problem, fields=fields))


def tidy_point(mesh: Mesh, point: Floats) -> tuple[float, ...]:
    """With no more digits than a click can mean."""
    digits = 4 - np.floor(np.log10(mesh.bounds[1] - mesh.bounds[0])).astype(int)
    return tuple(round(float(x), int(n)) + 0.0 for x, n in zip(point, digits, strict=True))


def point_in(mesh: Mesh, point: Floats) -> tuple[float, ...]:
    tidy = tidy_point(mesh, point)
    return tidy if mesh.locate(np.array([tidy]))[0] >= 0 else tuple(point.tolist())


def middle_of(mesh: Mesh) -> Floats:
    middle = mesh.bounds.mean(axis=0)
    if mesh.locate(middle[None])[0] >= 0:
        return middle
    cell = np.linalg.norm(mesh.cell_centroids - middle, axis=1).argmin()
    simplex = mesh.simplices.corners[mesh.simplices.offsets[cell]]
    return np.asarray(mesh.simplices.points[simplex].mean(axis=0) + mesh.origin)


def fills_same_box(mesh: Mesh, old: Mesh) -> bool:
    if mesh.dimension != old.dimension:
        return False
    return bool((np.abs(mesh.bounds - old.bounds) < 0.02 * np.ptp(old.bounds, axis=0)).all())


def with_groups_of(mesh: Mesh, other: Mesh) -> Mesh:
    """Without the groups whose names the other lacks."""
    cells = {name: group for name, group in mesh.cell_groups.items() if name in other.cell_groups}
    faces = {name: group for name, group in mesh.named_faces.items() if name in other.named_faces}
    if (len(cells), len(faces)) == (len(mesh.cell_groups), len(mesh.named_faces)):
        return mesh  # with what it has cached
    return replace(mesh, cell_groups=cells, named_faces=faces)


def has_conditions(case: Case) -> bool:
    """Whether an item has a `where`, along whose edge the mesh could be cut."""
    items = [listed.item for listed in listed_items(case.problem)]
    return any(getattr(item, "where", None) is not None for item in items)


def with_new_domain(case: Case, source: MeshSource, is_saved: bool) -> Case:
    """That starts a new case, whose mesh is fitted, unless an old one would change its meaning."""
    is_new = not is_saved and not has_conditions(case)
    return replace(case, mesh=replace(source, fit=case.mesh.fit or is_new))


def with_generator(source: MeshSource, kind: str) -> MeshSource:
    """The same box and about as many cells, from another generator."""
    if source.outline is not None and kind != "voronoi":
        source = with_outline(source, None)
    dim = source.recipe.dimension
    if dim not in DIMENSIONS[kind]:
        other_dimension = 3 if dim == 2 else 2
        source = with_dimension(replace(source, generate="grid"), other_dimension)
    cells = source.recipe.cell_estimate if source.shape else source.cells
    return replace(source, generate=kind, cells=cells, shape=None)


def with_dimension(source: MeshSource, dim: int) -> MeshSource:
    if dim == source.recipe.dimension:
        return source
    low, high = source.recipe.corners.tolist()
    box = (*low, 0.0)[:dim], (*high, min(np.subtract(high, low).tolist()))[:dim]
    twins = {"triangles": "tetrahedra", "tetrahedra": "triangles", "prisms": "voronoi"}
    kind = twins.get(source.recipe.kind, source.recipe.kind)
    return MeshSource(
        generate=kind,
        cells=source.recipe.cell_estimate,
        box=box,
        seed=source.seed,
        lloyd=source.lloyd,
        fit=source.fit,
    )


def with_outline(source: MeshSource, outline: Any) -> MeshSource:
    if outline is None:
        return replace(source, outline=None, layer=None, select=None, size=None, towards=())
    if source.outline == outline:
        return source
    if source.outline is not None:
        return replace(source, outline=outline, layer=None, select=None)
    cells = None if source.file else source.recipe.cell_estimate
    return MeshSource(
        cells=cells, outline=outline, seed=source.seed, lloyd=source.lloyd, fit=source.fit
    )


def generated_like(source: MeshSource, mesh: Mesh | None) -> MeshSource:
    """A starting point for generating a mesh in place of a file's."""
    if source.file is None:
        return source
    return MeshSource(
        cells=1024, box=None if mesh is None else mesh.bounds.tolist(), fit=source.fit
    )
