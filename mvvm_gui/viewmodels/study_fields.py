"""The fields that plan a convergence study or adaptive refinement."""

from collections.abc import Callable
from dataclasses import replace
from pathlib import Path
from typing import Any

from mvvm_gui.viewmodels.fields import (
    CheckBox,
    Field,
    LineEdit,
    count_text,
    field_at,
    list_text,
)
from mvvm_gui.viewmodels.session import Session
from mvvm_gui.viewmodels.study_plans import completed_plan
from mvvm_gui.viewmodels.value_text import format_value
from solver import Case
from solver.facade.cases import SCHEMES, StudyPlan


def study_fields(session: Session) -> list[Field]:
    def plan(**changes: Any) -> Callable[[Case], Case]:
        return lambda case: replace(case, study=replace(case.study, **changes))

    def method(name: str, title: str) -> Field:
        def chosen(case: Case) -> tuple[str, ...]:
            return case.study.methods or (case.chosen_method,)

        def put(case: Case, wanted: bool) -> Case:
            methods = [other for other in chosen(case) if other != name]
            if wanted:
                methods.append(name)
            return plan(methods=tuple(methods))(case)

        return Field(title, f"study.{name}", CheckBox(), lambda case: name in chosen(case), put)

    def files(text: str, _: str) -> tuple[Path, ...]:
        return tuple(Path(word.strip()) for word in text.split(";") if word.strip())

    def completed() -> StudyPlan:
        return completed_plan(session.case, session.mesh_of(session.case.mesh))

    def hint(name: str) -> Callable[[], str]:
        """What a study would use in place of an empty field."""
        return lambda: format_value(getattr(completed(), name), bare=True)

    def default_orders() -> str:
        return hint("orders")() or str(session.case.order)

    def sizes(label: str, name: str, tip: str, applies: Callable[[], bool]) -> Field:
        def put(case: Case, value: Any) -> Case:
            return plan(**{"cells": (), "refinements": (), name: value or ()})(case)

        field = field_at(label, ("study", name), list_text(hint(name)), tip, applies)
        return replace(field, put=put)

    def is_generated() -> bool:
        return session.case.mesh.file is None

    return [
        field_at("Orders", ("study", "orders"), list_text(default_orders), empty=()),
        sizes(
            "Cells",
            "cells",
            "The sizes of the generated meshes.",
            lambda: is_generated() and not session.case.study.meshes,
        ),
        sizes(
            "Refinements",
            "refinements",
            "How many times every cell of the open mesh is divided. 0 is the mesh itself.",
            lambda: not session.case.study.meshes,
        ),
        field_at(
            "Meshes",
            ("study", "meshes"),
            LineEdit(files, lambda paths: "; ".join(map(str, paths))),
            "Clear this to go back to the case's own mesh.",
            lambda: session.case.study.meshes,
        ),
        *(method(name, name.label) for name in SCHEMES),
        field_at(
            "Error bound",
            ("study", "bound"),
            CheckBox(),
            "Compute the bound beside the true error.",
            lambda: session.case.problem.exact_pressure is not None,
        ),
    ]


def refinement_fields() -> list[Field]:
    return [
        field_at(
            "Tolerance",
            ("study", "tolerance"),
            LineEdit(),
            "Of the error bound, relative to the velocity: 0.01 is 1%.",
            empty=0.01,
        ),
        field_at("Most unknowns", ("study", "max_unknowns"), count_text(), empty=200_000),
    ]
