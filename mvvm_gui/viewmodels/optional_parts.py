"""The entries of the outline that a case has once or not at all: aquifer, water table and time."""

from collections.abc import Callable
from dataclasses import dataclass

from mvvm_gui.viewmodels import time_setup, water_setup
from mvvm_gui.viewmodels.fields import Field
from mvvm_gui.viewmodels.session import Session
from solver import Case, Mesh
from solver.facade.results import Subject


@dataclass(frozen=True)
class OptionalPart:
    title: str
    keys: tuple[str, ...]  # those of the case file that it edits; the first is its own
    is_in: Callable[[Case], bool]
    suits: Callable[[Case, Mesh], bool]
    added: Callable[[Case, Subject], Case]  # with values that suit the flow on show
    removed: Callable[[Case], Case]
    detail: Callable[[Case], str]
    explanation: Callable[[Case], str]
    fields: Callable[[Session], list[Field]]

    def add(self, session: Session) -> None:
        if (shown := session.subject) is not None:
            session.attempt(f"Add {self.title.lower()}", lambda case: self.added(case, shown))

    def remove(self, session: Session) -> None:
        session.document.edit(f"Remove {self.title.lower()}", self.removed(session.case))


_AQUIFER = OptionalPart(
    "Aquifer",
    ("aquifer",),
    is_in=lambda case: case.problem.aquifer is not None,
    suits=lambda case, mesh: mesh.dimension == 2 and not case.problem.water_table,
    added=water_setup.with_aquifer,
    removed=water_setup.without_aquifer,
    detail=water_setup.aquifer_in_words,
    explanation=lambda _: (
        "Seen in plan. The pressure is the head, and K is multiplied by the saturated thickness."
    ),
    fields=water_setup.aquifer_fields,
)
_WATER_TABLE = OptionalPart(
    "Water table",
    ("water_table",),
    is_in=lambda case: case.problem.water_table,
    suits=lambda case, _: case.problem.aquifer is None,
    added=water_setup.with_water_table,
    removed=water_setup.without_water_table,
    detail=lambda _: "free surface",
    explanation=lambda _: (
        "The pressure is the head, and the last axis is up. The ground is dry "
        "where the head is below the height. Where water may seep out, give a boundary the kind "
        "Seepage face."
    ),
    fields=lambda _: [],
)
_TIME = OptionalPart(
    "Time",
    ("time", "storage", "specific_yield", "initial_pressure"),
    is_in=lambda case: case.time is not None,
    suits=lambda case, mesh: True,
    added=time_setup.with_time,
    removed=time_setup.without_time,
    detail=time_setup.time_in_words,
    explanation=time_setup.time_explanation,
    fields=time_setup.time_fields,
)
OPTIONAL_PARTS = _AQUIFER, _WATER_TABLE, _TIME


def parts_in(case: Case) -> dict[str, OptionalPart]:
    """By their own keys."""
    return {part.keys[0]: part for part in OPTIONAL_PARTS if part.is_in(case)}
