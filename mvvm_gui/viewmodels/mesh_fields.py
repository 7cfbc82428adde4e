"""The fields that state how a mesh is generated."""

from collections.abc import Callable
from dataclasses import replace
from pathlib import Path
from typing import Any

from mvvm_gui.viewmodels import edits
from mvvm_gui.viewmodels.fields import (
    CheckBox,
    ComboBox,
    Field,
    LineEdit,
    count_text,
    field_at,
    list_text,
)
from mvvm_gui.viewmodels.value_text import format_value, read_list, read_value
from solver import Attractor, InputError
from solver.facade.cases import MeshSource
from solver.facade.meshes import RELAXED, SEEDED
from solver.facade.problems import checked_points

GENERATORS = {
    "voronoi": "Voronoi",
    "grid": "Grid",
    "triangles": "Triangles",
    "hexagons": "Hexagons",
    "distorted": "Distorted grid",
    "nonconvex": "Non-convex",
    "tetrahedra": "Tetrahedra (3D)",
    "prisms": "Voronoi prisms (3D)",
}


def _mesh_field(
    label: str,
    key: str,
    kind: Any,
    get: Callable[[MeshSource], Any],
    put: Callable[[MeshSource, Any], MeshSource],
    tip: str,
    applies: Callable[[], object],
) -> Field:
    return Field(
        label,
        f"mesh.{key}",
        kind,
        lambda case: get(case.mesh),
        lambda case, value: replace(case, mesh=put(case.mesh, value)),
        tip,
        applies,
    )


def fit_field(applies: Callable[[], object] = lambda: True) -> Field:
    return field_at(
        "Fit to Where conditions",
        ("mesh", "fit"),
        CheckBox(),
        "Cut the cells along the edges of the regions' Where conditions. Otherwise a region takes "
        "whole cells. Lines and polygons are always followed.",
        applies,
    )


def size_fields(source: Callable[[], MeshSource], live: bool) -> list[Field]:
    def generated() -> bool:
        return source().file is None

    return [
        _mesh_field(
            "Kind",
            "generate",
            ComboBox(GENERATORS),
            lambda s: s.generate,
            edits.with_generator,
            "The shape of the cells.",
            generated,
        ),
        _mesh_field(
            "Cells",
            "cells",
            count_text(live=live),
            lambda s: s.recipe.cell_estimate,
            lambda s, n: s.with_plan_cells(n),
            "Voronoi meshes have exactly this many; the others about as many.",
            generated,
        ),
        field_at(
            "Weld nodes",
            ("mesh", "weld"),
            CheckBox(),
            "Join doubled nodes, except on faces that a group names. Untick it to keep them all "
            "apart, as cracks that no water crosses.",
            lambda: not generated(),
        ),
    ]


def generator_fields(source: Callable[[], MeshSource]) -> list[Field]:
    def boxed() -> bool:
        return source().file is None and source().outline is None

    def outlined() -> bool:
        return source().outline is not None

    def flat() -> bool:
        return source().file is not None or source().recipe.dimension == 2

    def read_outline(text: str, key: str) -> Any:
        if text.lstrip().startswith("["):
            return read_list(text, key)
        return Path(text.strip()) if text.strip() else None

    def read_towards(text: str, key: str) -> Any:
        entries = read_value(f"[{text}]", key) if text.strip() else ()
        if not all(isinstance(entry, tuple) and len(entry) >= 3 for entry in entries):
            raise InputError(key, "write each as [size, distance, [x, y], ...]")
        return tuple(Attractor(checked_points(key, e[2:]), e[0], e[1]) for e in entries)  # type: ignore[arg-type]

    def write_towards(attractors: Any) -> str:
        return format_value([[a.size, a.distance, *a.points] for a in attractors], bare=True)

    return [
        *size_fields(source, live=True),
        _mesh_field(
            "Dimension",
            "dimension",
            ComboBox({2: "2D", 3: "3D"}),
            lambda s: s.recipe.dimension,
            edits.with_dimension,
            "",
            boxed,
        ),
        _mesh_field(
            "Shape",
            "shape",
            list_text("from the cells"),
            lambda s: s.shape,
            lambda s, v: replace(s, shape=v, cells=None if v else s.recipe.cell_estimate),
            "How many along each axis, such as 60, 220.",
            lambda: boxed() and source().generate != "voronoi",
        ),
        field_at(
            "Box",
            ("mesh", "box"),
            list_text(lambda: format_value(source().recipe.corners.tolist(), bare=True)),
            "The lowest and the highest corner.",
            boxed,
        ),
        _mesh_field(
            "Outline",
            "outline",
            LineEdit(read_outline, lambda v: format_value(v, bare=True), "none: mesh the box"),
            lambda s: s.outline,
            edits.with_outline,
            "A GIS layer, a WKT or CSV file, or corners such as [0, 0], [2, 0], [1, 1]. An outline "
            "can also be drawn in the view.",
            lambda: source().generate == "voronoi" and flat(),
        ),
        field_at(
            "Cell size",
            ("mesh", "size"),
            LineEdit(hint="even"),
            "Relative size, as an expression in x and y.",
            outlined,
        ),
        field_at(
            "Finer near",
            ("mesh", "towards"),
            LineEdit(read_towards, write_towards, "[size, distance, [x, y], ...]"),
            "Cells have this relative size at a point or along a line of points, and their full "
            "size at this distance. Example: [0.2, 10, [50, 30]].",
            outlined,
        ),
        field_at(
            "Seed",
            ("mesh", "seed"),
            count_text(),
            "The same seed gives the same mesh.",
            lambda: source().generate in SEEDED,
            0,
        ),
        field_at(
            "Lloyd sweeps",
            ("mesh", "lloyd"),
            count_text(),
            "0 leaves the cells as random as they fell.",
            lambda: source().generate in RELAXED,
            0,
        ),
        field_at(
            "Heights",
            ("mesh", "heights"),
            list_text("none: stay in 2D"),
            "Extrude into layers between these surfaces, lowest first: numbers such as 0, 25, 60, "
            "or expressions in x, y and the cell values, such as base, dem - 20, dem.",
            flat,
        ),
        field_at(
            "Layers",
            ("mesh", "layers"),
            count_text("1"),
            "Between each height and the next.",
            lambda: source().is_extruded,
        ),
        fit_field(),
    ]
