"""The fields that say how a figure is exported."""

from collections.abc import Callable, Collection, Mapping
from dataclasses import replace
from typing import Any

from mvvm_gui.viewmodels.edits import with_value
from mvvm_gui.viewmodels.fields import (
    CheckBox,
    ComboBox,
    Field,
    LineEdit,
    count_text,
    view_field,
    words_text,
)
from solver import Case
from solver.facade.problems import checked_number

COLUMN_WIDTHS = {
    90.0: "One column, 90 mm",
    140.0: "One and a half, 140 mm",
    190.0: "Two columns, 190 mm",
    82.55: "One column, 3.25 in",
    177.8: "Two columns, 7 in",
}
_MATH_TIP = r"Typeset what stands between dollars in the title and labels, as in $\|u - u_h\|_0$."


def size_fields(unit: Callable[[], float]) -> list[Field]:
    """`unit` is the length, in millimetres, of the unit that sizes are typed in."""

    def in_units(field: Field) -> Field:
        def get(case: Case) -> float | None:
            length = field.get(case)
            return None if length is None else round(length / unit(), 3)

        def put(case: Case, typed: Any) -> Case:
            if typed is None and field is height:
                return field.put(case, None)
            return field.put(case, round(checked_number(field.key, typed) * unit(), 4))

        return replace(field, get=get, put=put)

    def presets() -> dict[Any, str]:
        return {None: "Custom"} | COLUMN_WIDTHS

    width = view_field("Width", "figure.width", LineEdit())
    height = view_field("Height", "figure.height", LineEdit(hint="automatic"))
    return [
        replace(
            width,
            label="Column",
            key="view.figure.column",
            kind=ComboBox(presets),
            get=lambda case: w if (w := width.get(case)) in COLUMN_WIDTHS else None,
            put=lambda case, w: width.put(case, w) if w else case,
        ),
        in_units(width),
        in_units(height),
        view_field("DPI", "figure.dpi", count_text(), "Pixels to the inch, for images."),
    ]


def text_fields(
    plot: str | None, fonts: Mapping[str, str], shown: Callable[[], Collection[str]]
) -> list[Field]:
    """For a field, or for a kind of `plot`. `shown` gives the keys that bear on the figure."""

    def field(label: str, key: str, kind: LineEdit | CheckBox, tip: str = "") -> Field:
        table = f"figure.{plot}" if plot and key.endswith("_label") else "figure"
        return view_field(label, f"{table}.{key}", kind, tip, lambda: key in shown())

    def has_legend(case: Case) -> bool:
        return case.view.figure.has_legend(is_field=plot is None)

    names = {"x_label": "x label", "y_label": "y label"}
    if plot is None:
        names |= {"z_label": "z label", "colour_label": "Colour label"}
    return [
        view_field("Font", "figure.font", ComboBox(fonts)),
        view_field("Font size", "figure.font_size", LineEdit(), "In points."),
        view_field("Title", "figure.title", words_text("none")),
        *(field(label, key, words_text("automatic")) for key, label in names.items()),
        view_field("Mathematics between $ signs", "figure.math", CheckBox(), _MATH_TIP),
        field("Axes", "axes", CheckBox()),
        field("Colour bar", "colour_bar", CheckBox()),
        replace(field("Legend", "legend", CheckBox()), get=has_legend),
        view_field("Transparent", "figure.transparent", CheckBox(), "With no white background."),
    ]


def without_label(case: Case, *address: str) -> Case:
    """For when an axis or a colour bar comes to show something else."""
    changed: Case = with_value(case, ("view", "figure", *address), "")
    return changed
