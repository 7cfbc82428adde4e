"""Add, edit and remove a case's time."""

from dataclasses import replace
from typing import Any

from mvvm_gui.viewmodels.edits import with_problem
from mvvm_gui.viewmodels.fields import ComboBox, Field, LineEdit, field_at
from mvvm_gui.viewmodels.session import Session
from mvvm_gui.viewmodels.starting_values import STORAGE, mean_pressure, settling_time
from mvvm_gui.viewmodels.value_text import STEPS_EXAMPLE, format_value, read_count, read_list
from mvvm_gui.viewmodels.water_setup import can_dry, with_fitting_yield
from solver import Case
from solver.errors import field_key
from solver.facade.cases import TimePlan, View
from solver.facade.problems import EXPRESSION_TIP, STORAGE_TIP, YIELD_TIP, starts_steady
from solver.facade.results import DRAWDOWN, Subject

_STEADY = "steady"


def with_time(case: Case, shown: Subject) -> Case:
    """It starts steady, or from the exact pressure, and lasts until a change would have settled."""
    initial = case.problem.initial_pressure
    if initial is None and case.problem.exact_pressure is None:
        initial = _STEADY
    case = with_problem(case, storage=case.problem.storage or STORAGE, initial_pressure=initial)
    case = with_fitting_yield(replace(case, time=TimePlan(1)))
    return replace(case, time=TimePlan(settling_time(case.problem, shown)))


def without_time(case: Case) -> Case:
    view = replace(case.view, time=None)
    if view.colour == DRAWDOWN.word:
        view = replace(view, colour=View.colour, range=None)
    steady = with_problem(case, storage=0.0, specific_yield=0.0, initial_pressure=None)
    return replace(steady, time=None, view=view)


def time_in_words(case: Case) -> str:
    assert case.time is not None
    return f"0 to {case.time.end:g}"


def time_explanation(case: Case) -> str:
    if not starts_steady(case.problem):
        return ""
    how = f"Let one use t, or step, as in {STEPS_EXAMPLE}."
    return f"From a steady start, the flow changes only when a value does. {how}"


def _read_outputs(text: str, key: str) -> Any:
    """A whole number alone is a count."""
    count = read_count(text, key) if "," not in text and "[" not in text else None
    return count if isinstance(count, int) else read_list(text, key)


def _write_outputs(outputs: Any) -> str:
    return format_value(outputs, bare=isinstance(outputs, tuple) and len(outputs) > 1)


def _read_spans(text: str, key: str) -> Any:
    """One span needs no brackets round it."""
    spans = read_list(text, key)
    return spans if spans is None or isinstance(spans[0], tuple) else (spans,)


def _write_spans(spans: Any) -> str:
    return "; ".join(format_value(span, bare=True) for span in spans or ())


def time_fields(session: Session) -> list[Field]:
    def start(case: Case, is_steady: bool) -> Case:
        given = mean_pressure(session.subject) if session.subject else 0.0
        is_exact = case.problem.exact_pressure is not None
        return with_problem(
            case, initial_pressure=_STEADY if is_steady else None if is_exact else given
        )

    def initial_hint() -> str:
        return "0" if session.case.problem.exact_pressure is None else "the exact pressure"

    return [
        field_at("End", ("time", "end"), LineEdit(), "The run lasts from t = 0 until then."),
        field_at(
            "Outputs",
            ("time", "outputs"),
            LineEdit(_read_outputs, _write_outputs, f"{TimePlan.outputs}"),
            "How many times are kept, evenly spaced; or a list of them, such as 0.01, 0.1, 1.",
            empty=TimePlan.outputs,
        ),
        field_at(
            "Tolerance",
            ("time", "tolerance"),
            LineEdit(hint=f"{TimePlan.tolerance:g}"),
            "Of each step's error, relative to the change in pressure. The steps follow from it.",
            empty=TimePlan.tolerance,
        ),
        field_at(
            "Steady spans",
            ("time", "steady"),
            LineEdit(_read_spans, _write_spans, "none"),
            "The start and the end of each span in which nothing is stored, such as 0, 10; 50, 60.",
            empty=(),
        ),
        field_at("Storage", ("problem", "storage"), LineEdit(hint="0"), STORAGE_TIP, empty=0),
        field_at(
            "Specific yield",
            ("problem", "specific_yield"),
            LineEdit(hint="0"),
            YIELD_TIP,
            lambda: can_dry(session.case.problem) or session.case.problem.specific_yield,
            empty=0,
        ),
        Field(
            "Start from",
            field_key("time", "start"),
            ComboBox({True: "Steady flow", False: "A given pressure"}),
            lambda case: starts_steady(case.problem),
            start,
            "The steady flow is that of the values at t = 0, a well's rate included.",
        ),
        field_at(
            "Initial p",
            ("problem", "initial_pressure"),
            LineEdit(hint=initial_hint),
            "The pressure at t = 0. " + EXPRESSION_TIP,
            lambda: not starts_steady(session.case.problem),
        ),
    ]
