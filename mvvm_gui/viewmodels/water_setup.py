"""Add, edit and remove an aquifer in plan, or a water table in a section or a solid."""

from dataclasses import replace
from numbers import Real

from mvvm_gui.viewmodels.edits import value_at, with_problem
from mvvm_gui.viewmodels.fields import CheckBox, Field, LineEdit, field_at
from mvvm_gui.viewmodels.session import Session
from mvvm_gui.viewmodels.starting_values import SPECIFIC_YIELD, aquifer_heights
from mvvm_gui.viewmodels.value_text import format_value
from solver import Aquifer, Boundary, Case, Problem
from solver.facade.problems import BOUNDARY, EXPRESSION_TIP, Condition, listed_items
from solver.facade.results import Subject


def can_dry(problem: Problem) -> bool:
    aquifer = problem.aquifer
    return problem.water_table or (aquifer is not None and aquifer.unconfined is not False)


def with_fitting_yield(case: Case) -> Case:
    """A water table that moves needs a specific yield, and nothing else has a use for one."""
    if case.time is None:
        return case
    if not can_dry(case.problem):
        return with_problem(case, specific_yield=0.0)
    return with_problem(case, specific_yield=case.problem.specific_yield or SPECIFIC_YIELD)


def with_aquifer(case: Case, shown: Subject) -> Case:
    aquifer = Aquifer(bottom=aquifer_heights(shown)[0], unconfined=True)
    return with_fitting_yield(with_problem(case, aquifer=aquifer))


def without_aquifer(case: Case) -> Case:
    walls = [replace(wall, per_thickness=False) for wall in case.problem.barriers]
    return with_fitting_yield(with_problem(case, aquifer=None, barriers=walls))


def aquifer_in_words(case: Case) -> str:
    aquifer = case.problem.aquifer
    assert aquifer is not None
    if not isinstance(aquifer.unconfined, bool):
        return "partly unconfined"
    if aquifer.unconfined:
        return f"unconfined, on {format_value(aquifer.bottom)}"
    return f"{format_value(aquifer.bottom)} to {format_value(aquifer.top)}"


def _unless_a_flag(value: object) -> object:
    return None if isinstance(value, bool) else value


def aquifer_fields(session: Session) -> list[Field]:
    def top_hint() -> str:
        return "none" if can_dry(session.case.problem) else ""

    def confine(case: Case, is_unconfined: bool) -> Case:
        aquifer = case.problem.aquifer
        assert aquifer is not None
        top = aquifer.top
        if top is None and not is_unconfined:
            low, high = aquifer_heights(session.subject) if session.subject else (0, 1)
            bottom = aquifer.bottom
            if isinstance(bottom, int | float):
                top = float(f"{bottom + high - low:.12g}")
            else:
                top = f"{bottom} + {high - low:g}"
        aquifer = replace(aquifer, top=top, unconfined=is_unconfined)
        return with_fitting_yield(with_problem(case, aquifer=aquifer))

    aquifer = "problem", "aquifer"
    unconfined = field_at(
        "Unconfined",
        (*aquifer, "unconfined"),
        CheckBox(),
        "The water stands only as high as the pressure, and the ground may run dry.",
    )
    only_where = field_at(
        "Only where",
        (*aquifer, "unconfined"),
        LineEdit(hint="everywhere"),
        "A condition at centroids, such as x < 500. The other cells stay confined.",
        lambda: can_dry(session.case.problem) and value_at(session.case, aquifer).top is not None,
        empty=True,
    )
    return [
        field_at(
            "Bottom",
            (*aquifer, "bottom"),
            LineEdit(hint="0"),
            "The height of its base. " + EXPRESSION_TIP,
            empty=0,
        ),
        field_at(
            "Top",
            (*aquifer, "top"),
            LineEdit(hint=top_hint),
            "The height of its top, which only an unconfined aquifer can do without.",
        ),
        replace(
            unconfined, key="", get=lambda case: unconfined.get(case) is not False, put=confine
        ),
        replace(only_where, get=lambda case: _unless_a_flag(only_where.get(case))),
    ]


def with_water_table(case: Case, shown: Subject) -> Case:
    """A boundary that rises above its own pressure becomes a seepage face with that level."""
    boundaries, model, mesh = list(case.problem.boundaries), shown.model, shown.mesh
    for listed in listed_items(case.problem, BOUNDARY) if model else ():
        placed, level = model and model.placed.get(listed.key.path), listed.item.pressure
        if not isinstance(placed, Condition) or not isinstance(level, Real) or placed.conductance:
            continue
        if (mesh.face_centroids[placed.faces, -1] > level).any():
            boundaries[listed.index] = replace(listed.item, seepage=True)
    return with_fitting_yield(with_problem(case, water_table=True, boundaries=boundaries))


def without_water_table(case: Case) -> Case:
    """Seepage faces with a level hold that as their pressure."""

    def held(boundary: Boundary) -> Boundary:
        return boundary if boundary.pressure is None else replace(boundary, seepage=False)

    boundaries = [held(boundary) for boundary in case.problem.boundaries]
    return with_fitting_yield(with_problem(case, water_table=False, boundaries=boundaries))
