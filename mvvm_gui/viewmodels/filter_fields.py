"""The fields that choose which cells of a solid are shown, and the notice when none is."""

import re
from collections.abc import Iterator
from dataclasses import replace

from mvvm_gui.viewmodels.display import Display
from mvvm_gui.viewmodels.fields import ComboBox, Field, LineEdit, view_field
from mvvm_gui.viewmodels.notices import Button, Notice, Severity
from mvvm_gui.viewmodels.session import Session
from solver import Case, InputError
from solver.facade.cases import CellFilter
from solver.facade.meshes import INDICES, is_grid
from solver.facade.results import available_quantities

_SPAN = re.compile(r"\[?\s*(\d{1,9})\s*(?:(?:[-–:,\s]|to|\.\.)\s*(\d{1,9}))?\s*\]?")


def _read_span(text: str, key: str) -> tuple[int, int] | None:
    if not text.strip():
        return None
    if (found := _SPAN.fullmatch(text.strip())) is None:
        raise InputError(key, "must be one number, or a range such as 3-8")
    return int(found[1]), int(found[2] or found[1])


def _span_text(span: tuple[int, int] | None) -> str:
    return "" if span is None else "-".join(map(str, dict.fromkeys(span)))


def _index_field(session: Session, name: str) -> Field:
    def applies() -> bool:
        return session.mesh is not None and is_grid(session.mesh)

    def hint() -> str:
        assert session.mesh is not None
        own = session.mesh.fields[name]
        return f"all: {own.min():.0f}-{own.max():.0f}"

    editor = LineEdit(_read_span, _span_text, hint)
    return view_field(name, f"filter.{name}", editor, "One number, or a range: 3-8.", applies)


def _with_filter(case: Case, chosen: CellFilter) -> Case:
    return replace(case, view=replace(case.view, filter=chosen))


def filter_fields(session: Session) -> list[Field]:
    def titles() -> dict[str | None, str]:
        options: dict[str | None, str] = {None: "None"}
        if subject := session.subject:
            quantities = available_quantities(subject).items()
            options |= {word: own.title_for(subject) for word, own in quantities if own.is_numeric}
        return options

    def choose(case: Case, word: str | None) -> Case:
        """The limits were those of the last quantity."""
        return _with_filter(case, replace(case.view.filter, value=word, min=None, max=None))

    def limit(label: str, name: str) -> Field:
        return view_field(
            label,
            f"filter.{name}",
            LineEdit(hint="no limit"),
            "Of the value at each cell's centroid.",
            lambda: session.case.view.filter.value is not None,
        )

    value = view_field(
        "Value", "filter.value", ComboBox(titles), "Show the cells in a range of it."
    )
    return [
        *(_index_field(session, name) for name in INDICES),
        replace(value, put=choose),
        limit("At least", "min"),
        limit("At most", "max"),
    ]


def filter_notice(session: Session, display: Display) -> Iterator[Notice]:
    shown = display.scene.picture.shown_cells if display.scene else None
    if shown is not None and not shown.any():
        mend = Button(
            "Show All",
            lambda: session.attempt(
                "Show all cells", lambda case: _with_filter(case, CellFilter())
            ),
        )
        yield Notice("No cell passes the filter.", Severity.WARNING, [mend])
