"""The fields that state the problem and how it is solved."""

from dataclasses import replace
from itertools import count, takewhile
from pathlib import Path
from typing import Any

from mvvm_gui.viewmodels import edits
from mvvm_gui.viewmodels.edits import Address, value_at
from mvvm_gui.viewmodels.fields import (
    CheckBox,
    ComboBox,
    Field,
    FileEdit,
    LineEdit,
    SpinBox,
    count_text,
    field_at,
    list_text,
    timed_text,
    timed_tip,
    words_text,
)
from mvvm_gui.viewmodels.session import Session
from mvvm_gui.viewmodels.value_text import format_value, read_list, read_value
from solver import Case, GriddedTable, InputError, RasterFile, RotatedK, ValueFile
from solver.errors import FieldKey, field_key
from solver.facade.cases import MAX_ORDER, SCHEMES
from solver.facade.gis import RASTER_PATTERNS
from solver.facade.meshes import INPUT_CELL
from solver.facade.problems import COVARIANCES, EXPRESSION_TIP

SMOOTH_TIP = (
    "Interpolate between the pixels, as suits heights. Otherwise each cell takes one value."
)
_RASTER_FILTERS = (f"Rasters ({' '.join(RASTER_PATTERNS)})", "All files (*)")


def K_in_words(K: Any) -> str:
    if isinstance(K, RotatedK):
        return f"K = {format_value(K.principal)}, turned"
    return f"K = {format_value(K)}"


def arrays_as_K(session: Session) -> dict[Any, str]:
    """The cell arrays that could be K, by how K spells them. Components also come together."""
    if (subject := session.subject) is None:
        return {}
    arrays, dim = subject.cell_arrays, subject.mesh.dimension
    options: dict[Any, str] = {}
    for name, values in arrays.items():
        if name.endswith("_0"):
            stem = name.removesuffix("_0")
            parts = tuple(takewhile(arrays.__contains__, (f"{stem}_{i}" for i in count())))
            rows = tuple(parts[i : i + dim] for i in range(0, len(parts), dim))
            if len(parts) == dim * dim:
                options[rows] = f"{stem} (tensor)"
            elif len(parts) in (dim, 3) and all((arrays[part] > 0).any() for part in parts[:dim]):
                options[rows[0]] = f"{stem} (principal)"
        if name != INPUT_CELL and (values > 0).any():
            options[name] = name
    return options


def conductivity_fields(
    session: Session, address: Address, key: FieldKey, hint: str, empty: Any = None
) -> list[Field]:
    """Diagonal values with an angle are principal values."""

    def stated(case: Case) -> Any:
        K = value_at(case, address)
        return K.principal if isinstance(K, RotatedK) else K

    def angle(case: Case) -> Any:
        return getattr(value_at(case, address), "angle", None)

    def is_diagonal(K: Any) -> bool:
        return isinstance(K, tuple | list) and not any(isinstance(x, tuple | list) for x in K)

    def put(case: Case, K: Any, degrees: Any) -> Case:
        K = RotatedK(K, degrees) if degrees is not None and is_diagonal(K) else K
        return plain.put(case, K)

    def array(case: Case) -> Any:
        spelt = format_value(stated(case))
        return next((K for K in arrays_as_K(session) if format_value(K) == spelt), None)

    forms = " Write [kx, ky] for principal values, or [[a, b], [b, c]] for a full tensor."
    plain = field_at(
        "K",
        address,
        timed_text(hint),
        timed_tip(session.case, EXPRESSION_TIP + forms),
        empty=empty,
        key=key,
    )
    return [
        replace(plain, get=stated, put=lambda case, K: put(case, K, angle(case))),
        Field(
            "K from",
            key / "array",
            ComboBox(lambda: {None: "Value or formula", **arrays_as_K(session)}),
            array,
            lambda case, K: put(case, K, angle(case)),
            "Take K from one of the mesh's arrays, or from cell values.",
            lambda: arrays_as_K(session),
        ),
        Field(
            "Angle",
            key / "angle",
            timed_text("0"),
            angle,
            lambda case, degrees: put(case, stated(case), degrees),
            "Degrees anticlockwise from x to the first principal axis. In 3D also [angle, dip, "
            "roll].",
            lambda: is_diagonal(stated(session.case)),
        ),
    ]


def coefficient_fields(session: Session) -> list[Field]:
    return [
        *conductivity_fields(session, ("problem", "K"), field_key("K"), hint="1", empty=1),
        field_at(
            "Porosity",
            ("problem", "porosity"),
            timed_text("1"),
            timed_tip(session.case, "Used for travel times only."),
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
            timed_text(meaning),
            timed_tip(session.case, "The source in -div(K grad p) = f. " + EXPRESSION_TIP),
        ),
        field_at(
            "Exact p",
            ("problem", "exact_pressure"),
            timed_text("none"),
            "An exact pressure gives f, the boundary values and the errors. Clear it for a real "
            "problem.",
        ),
    ]


def order_fields() -> list[Field]:
    return [
        field_at(
            "Order",
            ("order",),
            SpinBox(0, max(MAX_ORDER.values())),
            "The paper's k: the velocity has degree k, and the pressure k + 1.",
        ),
        field_at(
            "Method",
            ("method",),
            ComboBox({method: method.label for method in SCHEMES}),
            "\n".join(f"{method.label}: {own.description}." for method, own in SCHEMES.items()),
        ),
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
            field_key("fields", name, attribute),
            kind,
            lambda c: now(c).get(c),
            lambda c, v: now(c).put(c, v),
            tip,
        )

    def rename(case: Case, new: str) -> Case:
        names = list(case.problem.fields)
        if new in names[:row] + names[row + 1 :]:
            raise InputError(field_key("fields", new), "is used twice")
        return edits.renamed_field(case, names[row], new)

    path = LineEdit(lambda text, _: Path(text.strip()), live=False)
    decimal = entry(
        "Decimal mark", "decimal", ComboBox({None: "Detect", ".": "Point", ",": "Comma"})
    )
    naming = replace(words_text(), live=False)
    fields = [
        Field(
            "Name",
            field_key("fields", name),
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
            entry("Column", "column", LineEdit(hint="all"), "Its name, or its number from 1."),
            decimal,
        ]
    if isinstance(source, RasterFile):
        folder = Path(source.raster).parent  # where a bare name is looked for
        chooser = FileEdit(
            lambda text, _: folder / text.strip(),
            lambda file: Path(file).name,
            live=False,
            filters=_RASTER_FILTERS,
        )
        filling = "Where the mesh needs a value and the raster has none, use the nearest."
        return [
            *fields,
            entry("File", "raster", chooser),
            entry("Band", "band", count_text(), "Counted from 1.", empty=1),
            entry("Smooth", "interpolate", CheckBox(), SMOOTH_TIP),
            entry("Fill no-data", "fill", CheckBox(), filling),
        ]
    if isinstance(source, GriddedTable):
        return [
            *fields,
            entry("File", "grid", path),
            entry("Box", "box", list_text("the mesh's"), "The corners that the table covers."),
            entry("Shape", "shape", list_text("columns, rows"), "How many values along each axis."),
            decimal,
            entry("First row is the top", "top_down", CheckBox()),
            entry("Interpolate", "interpolate", CheckBox()),
        ]
    lengths = LineEdit(
        lambda text, key: read_list(text, key) if "," in text else read_value(text, key)
    )
    return [
        *fields,
        entry("Median", "median", LineEdit()),
        entry("Sigma", "sigma", LineEdit(), "The standard deviation of its natural logarithm."),
        entry("Lengths", "lengths", lengths, "The correlation length, or one for each axis."),
        entry(
            "Covariance", "covariance", ComboBox({word: word.capitalize() for word in COVARIANCES})
        ),
        entry("Seed", "seed", count_text(), empty=0),
    ]
