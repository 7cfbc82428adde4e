"""The fields of an observation's form that say what was measured there."""

from pathlib import Path
from typing import Any

from mvvm_gui.viewmodels.edits import Address, value_at, with_value
from mvvm_gui.viewmodels.fields import ComboBox, EditorKind, Field, FileEdit, LineEdit
from mvvm_gui.viewmodels.session import Session
from mvvm_gui.viewmodels.value_text import format_value
from solver import Case
from solver.errors import FieldKey, counted
from solver.facade.problems import checked_number, is_series, measured_file, spelt_out

_FILTERS = ("Tables (*.csv *.txt *.dat *.tsv)", "All files (*)")


def measured_in_words(measured: object) -> str:
    if not is_series(measured):
        return format_value(measured)
    file = measured_file(measured)
    return file.name if file else counted(len(spelt_out(measured)["readings"]), "reading")


def measured_fields(session: Session, address: Address, key: FieldKey) -> list[Field]:
    """A number; or in time a file, with how to read it."""

    def measured() -> Any:
        return value_at(session.case, address)

    is_of_layer = value_at(session.case, address[:-1]).file is not None

    def is_formula(value: object) -> bool:
        """In the columns of a layer. Anywhere else, text names a file."""
        return is_of_layer and isinstance(value, str)

    def has_series() -> bool:
        return is_series(measured()) and not is_formula(measured())

    def has_file() -> bool:
        return has_series() and measured_file(measured()) is not None

    def with_keys(case: Case, keys: dict[str, Any]) -> Case:
        """In the shortest form that says it."""
        given = {
            name: value for name, value in keys.items() if value is not None and value is not False
        }
        is_spelt_out = len(given) > 1 or is_of_layer
        changed: Case = with_value(case, address, given if is_spelt_out else given.popitem()[1])
        return changed

    def put_number(case: Case, value: Any) -> Case:
        checked = value if is_formula(value) else value and checked_number(key, value)
        changed: Case = with_value(case, address, checked)
        return changed

    def put_file(case: Case, name: str | Path) -> Case:
        """A bare name is looked for beside the present file, or else beside the case."""
        if not name:
            return put_number(case, None)
        old = value_at(case, address)
        old = None if is_formula(old) else old
        beside = measured_file(old) or session.document.path
        file = ((beside.parent if beside else Path()) / name).absolute()
        keys = spelt_out(old) if measured_file(old) else {}
        return with_keys(case, keys | {"file": file})

    def option(label: str, name: str, kind: EditorKind, tip: str, of_a_file: bool = False) -> Field:
        default = False if isinstance(kind, ComboBox) else None
        return Field(
            label,
            key / name,
            kind,
            lambda case: spelt_out(value_at(case, address)).get(name, default),
            lambda case, value: with_keys(case, spelt_out(value_at(case, address)) | {name: value}),
            tip,
            has_file if of_a_file else has_series,
        )

    def series(case: Case) -> Any:
        value = value_at(case, address)
        return (
            (measured_file(value) or value) if is_series(value) and not is_formula(value) else None
        )

    column = "Its heading, or its number from 1."
    return [
        Field(
            "Measured",
            key,
            LineEdit(hint="nothing"),
            lambda case: value_at(case, address),
            put_number,
            "The pressure that was measured. In time, at the end of the run.",
            lambda: not has_series(),
        ),
        Field(
            "Readings",
            key,
            FileEdit(
                lambda text, _: text.strip(), measured_in_words, "no file", False, filters=_FILTERS
            ),
            series,
            put_file,
            "A table of times and values." + " It has a column for each point." * is_of_layer,
            lambda: has_series() or session.case.time is not None,
        ),
        option(
            "Values are",
            "drawdown",
            ComboBox({False: "Pressures", True: "Drawdowns"}),
            "A drawdown is the fall from the pressure at t = 0.",
        ),
        option(
            "Time scale",
            "time_scale",
            LineEdit(hint="1", live=False),
            "Multiplies the readings' times: 1/1440 turns minutes into days.",
        ),
        option("Time column", "time_column", LineEdit(hint="automatic", live=False), column, True),
        option("Value column", "column", LineEdit(hint="automatic", live=False), column, True),
    ]
