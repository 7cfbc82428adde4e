"""The fields that state the mesh and the problem."""

from collections.abc import Callable
from dataclasses import replace
from pathlib import Path
from typing import Any

from mvvm_gui.viewmodels import edits
from mvvm_gui.viewmodels.edits import Address, value_at, with_value
from mvvm_gui.viewmodels.fields import (
    Choice,
    Field,
    Text,
    Tick,
    Whole,
    count_text,
    field_at,
    list_text,
    words_text,
)
from mvvm_gui.viewmodels.session import Session
from mvvm_gui.viewmodels.spelling import read_list, read_value, spelt
from solver import checks
from solver.case.case import Case
from solver.case.mesh_source import MeshSource
from solver.errors import InputError
from solver.formats.values import GriddedTable, ValueFile
from solver.limits import MAX_ORDER
from solver.mesh.generate.domain import Attractor
from solver.mesh.generate.recipe import RELAXED, SEEDED
from solver.problem.problem import RotatedK
from solver.problem.random_field import COVARIANCES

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
METHOD_TITLES = {"mvvm": "MVVM", "mvvm-bdm": "MVVM, BDM-like", "mvem": "Mixed VEM"}
_EXPRESSION = "A number or an expression in x, y, z and the cell arrays, such as 1 + 0.5*sin(x)."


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


def size_fields(source: Callable[[], MeshSource], live: bool) -> list[Field]:
    def generated() -> bool:
        return source().file is None

    return [
        _mesh_field(
            "Kind",
            "generate",
            Choice(GENERATORS),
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
    ]


def generator_fields(source: Callable[[], MeshSource]) -> list[Field]:
    def boxed() -> bool:
        return source().file is None and source().outline is None

    def outlined() -> bool:
        return source().outline is not None

    def flat() -> bool:
        return source().file is not None or source().recipe.dimension == 2

    def read_outline(text: str, key: str) -> Any:
        return (
            read_list(text, key)
            if text.lstrip().startswith("[")
            else Path(text.strip())
            if text.strip()
            else None
        )

    def read_towards(text: str, key: str) -> Any:
        entries = read_value(f"[{text}]", key) if text.strip() else ()
        if not all(isinstance(entry, tuple) and len(entry) >= 3 for entry in entries):
            raise InputError(key, "write each as [size, distance, [x, y], ...]")
        return tuple(Attractor(checks.points(key, e[2:]), e[0], e[1]) for e in entries)  # type: ignore[arg-type]

    def write_towards(attractors: Any) -> str:
        return spelt([[a.size, a.distance, *a.points] for a in attractors], bare=True)

    return [
        *size_fields(source, live=True),
        _mesh_field(
            "Dimension",
            "dimension",
            Choice({2: "2D", 3: "3D"}),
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
            list_text(lambda: spelt(source().recipe.corners.tolist(), bare=True)),
            "The lowest and the highest corner.",
            boxed,
        ),
        _mesh_field(
            "Outline",
            "outline",
            Text(read_outline, lambda v: spelt(v, bare=True), "none: mesh the box"),
            lambda s: s.outline,
            edits.with_outline,
            "A GeoJSON, WKT or CSV file, or corners such as [0, 0], [2, 0], [1, 1]. An outline "
            "can also be drawn in the view.",
            lambda: source().generate == "voronoi" and flat(),
        ),
        field_at(
            "Cell size",
            ("mesh", "size"),
            Text(hint="even"),
            "Relative size, as an expression in x and y.",
            outlined,
        ),
        field_at(
            "Finer near",
            ("mesh", "towards"),
            Text(read_towards, write_towards, "[size, distance, [x, y], ...]"),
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
            "Extrude into prisms between these values of z, such as 0, 25, 60.",
            flat,
        ),
        field_at(
            "Layers",
            ("mesh", "layers"),
            count_text("1"),
            "Between each height and the next.",
            lambda: source().is_extruded,
        ),
    ]


def conductivity_fields(session: Session, address: Address, hint: str) -> list[Field]:
    """Diagonal values with an angle are principal values."""

    def stated(case: Case) -> Any:
        K = value_at(case, address)
        return K.principal if isinstance(K, RotatedK) else K

    def angle(case: Case) -> Any:
        return getattr(value_at(case, address), "angle", None)

    def is_diagonal(K: Any) -> bool:
        return isinstance(K, tuple | list) and not any(isinstance(x, tuple | list) for x in K)

    def put(case: Case, K: Any, turn: Any) -> Case:
        K = RotatedK(K, turn) if turn is not None and is_diagonal(K) else K
        return plain.put(case, K)

    forms = " Write [kx, ky] for principal values, or [[a, b], [b, c]] for a full tensor."
    plain = field_at(
        "K", address, Text(hint=hint), _EXPRESSION + forms, empty=1 if len(address) == 2 else None
    )
    return [
        replace(plain, get=stated, put=lambda case, K: put(case, K, angle(case))),
        Field(
            "Angle",
            f"{plain.key}.angle",
            Text(hint="0"),
            angle,
            lambda case, turn: put(case, stated(case), turn),
            "Degrees anticlockwise from x to the first principal axis. In 3D also [angle, dip, "
            "roll].",
            lambda: is_diagonal(stated(session.case)),
        ),
    ]


def coefficient_fields(session: Session) -> list[Field]:
    return [
        *conductivity_fields(session, ("problem", "K"), "1"),
        field_at(
            "Porosity",
            ("problem", "porosity"),
            Text(hint="1"),
            "Used for travel times only.",
            empty=1,
        ),
    ]


def source_fields(session: Session) -> list[Field]:
    def meaning() -> str:
        return "0" if session.case.problem.exact_pressure is None else "from the exact pressure"

    return [
        field_at(
            "f",
            ("problem", "source"),
            Text(hint=meaning),
            "The source in -div(K grad p) = f. " + _EXPRESSION,
        ),
        field_at(
            "Exact p",
            ("problem", "exact_pressure"),
            Text(hint="none"),
            "An exact pressure gives f, the boundary values and the errors. Clear it for a real "
            "problem.",
        ),
    ]


def order_fields() -> list[Field]:
    return [
        field_at(
            "Order",
            ("order",),
            Whole(0, max(MAX_ORDER.values())),
            "The paper's k: the velocity has degree k, and the pressure k + 1.",
        ),
        field_at(
            "Method", ("method",), Choice(METHOD_TITLES), "The other two are there for comparison."
        ),
    ]


def _selection_fields(
    session: Session, at: Address, groups: Callable[[], list[str]], anywhere: str
) -> list[Field]:
    def options() -> dict[Any, str]:
        return {None: anywhere} | {name: name for name in groups()}

    def picked() -> object:
        return value_at(session.case, (*at, "picked"))

    clicked = field_at("Only those picked in the view", (*at, "picked"), Tick(), applies=picked)
    return [
        field_at("Name", (*at, "name"), words_text()),
        field_at("Group", (*at, "group"), Choice(options), "A group of the mesh."),
        field_at(
            "Where",
            (*at, "where"),
            Text(hint="everywhere"),
            "A condition at centroids, such as x < 0.5 and y > 0.",
        ),
        replace(clicked, get=lambda _: True, put=lambda case, _: clicked.put(case, None)),
    ]


def region_fields(session: Session, row: int) -> list[Field]:
    at = ("problem", "regions", row)
    return [
        *_selection_fields(
            session,
            at,
            lambda: list(m.cell_groups) if (m := session.editable_mesh) else [],
            "Any cell",
        ),
        *conductivity_fields(session, (*at, "K"), "as outside"),
        field_at("f", (*at, "source"), Text(hint="as outside"), _EXPRESSION),
        field_at("Porosity", (*at, "porosity"), Text(hint="as outside"), _EXPRESSION),
    ]


def boundary_fields(session: Session, row: int) -> list[Field]:
    at = ("problem", "boundaries", row)

    def kind(case: Case) -> str:
        return edits.kind_of(value_at(case, at))

    def put_kind(case: Case, name: str) -> Case:
        changed: Case = with_value(case, at, edits.as_kind(value_at(case, at), name))
        return changed

    kinds = Choice({"pressure": "Pressure", "flux": "Flux", "leaky": "Leaky"})
    return [
        *_selection_fields(
            session,
            at,
            lambda: list(m.face_groups) if (m := session.editable_mesh) else [],
            "Any face",
        ),
        Field(
            "Kind",
            f"boundary[{row + 1}]",
            kinds,
            kind,
            put_kind,
            "A leaky boundary has u·n = conductance (p - pressure).",
        ),
        field_at(
            "Pressure",
            (*at, "pressure"),
            Text(),
            _EXPRESSION,
            lambda: kind(session.case) != "flux",
            0,
        ),
        field_at(
            "Flux",
            (*at, "flux"),
            Text(),
            "The outward u·n: negative flows in.",
            lambda: kind(session.case) == "flux",
            0,
        ),
        field_at(
            "Conductance",
            (*at, "conductance"),
            Text(),
            _EXPRESSION,
            lambda: kind(session.case) == "leaky",
            0,
        ),
    ]


def well_fields(session: Session, row: int) -> list[Field]:
    at = ("problem", "wells", row)

    def may_be_screened() -> object:
        return value_at(session.case, (*at, "to")) or session.mesh and session.mesh.dimension == 3

    return [
        field_at("Name", (*at, "name"), words_text()),
        field_at(
            "At", (*at, "at"), list_text(), "Its coordinates. It can also be dragged in the view."
        ),
        field_at(
            "To", (*at, "to"), list_text("a point"), "The other end of a screen.", may_be_screened
        ),
        field_at("Rate", (*at, "rate"), Text(), "Positive injects; negative pumps.", empty=0),
    ]


def cell_value_fields(session: Session, row: int) -> list[Field]:
    name, source = list(session.case.problem.fields.items())[row]

    # By position, since the name is one of the things being edited.
    def entry(label: str, attribute: str, kind: Any, tip: str = "", empty: Any = None) -> Field:
        def now(case: Case) -> Field:
            return field_at(
                label,
                ("problem", "fields", list(case.problem.fields)[row], attribute),
                kind,
                empty=empty,
            )

        return Field(
            label,
            f"fields.{name}.{attribute}",
            kind,
            lambda c: now(c).get(c),
            lambda c, v: now(c).put(c, v),
            tip,
        )

    def rename(case: Case, new: str) -> Case:
        names = list(case.problem.fields)
        if new in names[:row] + names[row + 1 :]:
            raise InputError(f"fields.{new}", "is used twice")
        return edits.renamed_field(case, names[row], new)

    path = Text(lambda text, _: Path(text.strip()), live=False)
    decimal = entry("Decimal mark", "decimal", Choice({None: "Detect", ".": "Point", ",": "Comma"}))
    naming = replace(words_text(), live=False)
    fields = [
        Field(
            "Name",
            f"fields.{name}",
            naming,
            lambda c: list(c.problem.fields)[row],
            rename,
            "Use it in expressions, as in K.",
        )
    ]
    if isinstance(source, ValueFile):
        return [
            *fields,
            entry("File", "file", path),
            entry("Column", "column", Text(hint="all"), "Its name, or its number from 1."),
            decimal,
        ]
    if isinstance(source, GriddedTable):
        return [
            *fields,
            entry("File", "grid", path),
            entry("Box", "box", list_text("the mesh's"), "The corners that the table covers."),
            entry("Shape", "shape", list_text("columns, rows"), "How many values along each axis."),
            decimal,
            entry("First row is the top", "top_down", Tick()),
            entry("Interpolate", "interpolate", Tick()),
        ]
    lengths = Text(lambda text, key: read_list(text, key) if "," in text else read_value(text, key))
    return [
        *fields,
        entry("Median", "median", Text()),
        entry("Sigma", "sigma", Text(), "The standard deviation of its natural logarithm."),
        entry("Lengths", "lengths", lengths, "The correlation length, or one for each axis."),
        entry(
            "Covariance", "covariance", Choice({word: word.capitalize() for word in COVARIANCES})
        ),
        entry("Seed", "seed", count_text(), empty=0),
    ]
