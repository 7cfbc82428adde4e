"""The fields for contours, isosurfaces and streamlines."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any

from mvvm_gui.viewmodels.edits import tidy_point
from mvvm_gui.viewmodels.fields import (
    CheckBox,
    ComboBox,
    Field,
    LineEdit,
    Slider,
    SpinBox,
    list_text,
    view_field,
)
from mvvm_gui.viewmodels.session import Session
from mvvm_gui.viewmodels.solid_fields import is_solid, revealing
from solver import Case
from solver.facade.cases import Cut, StreamlineColour
from solver.facade.results import (
    Direction,
    SeedKind,
    pumping_wells,
)

_SEEDS = {
    SeedKind.NONE: "None",
    SeedKind.EVEN: "Evenly",
    SeedKind.INFLOW: "By inflow",
    SeedKind.WELLS: "Around wells",
    SeedKind.LINE: "Along a line",
    SeedKind.POINTS: "At clicked points",
}
_DIRECTIONS = {
    Direction.BOTH: "Both ways",
    Direction.FORWARD: "Forwards",
    Direction.BACKWARD: "Backwards",
}
_STREAMLINE_COLOURS = {
    StreamlineColour.PLAIN: "Plain",
    StreamlineColour.TIME: "Travel time",
    StreamlineColour.DESTINATION: "Destination",
}
_SHEET_OPACITY = 0.6


def contour_fields(session: Session) -> list[Field]:
    def solid() -> bool:
        return is_solid(session)

    def has_sheets() -> bool:
        return solid() and session.case.view.cut is not Cut.SLICE

    def takes_values() -> bool:
        return solid() or not session.case.view.flow_net  # which needs equal drops

    def with_levels(case: Case, **keys: Any) -> Case:
        """The first sheets are see-through, or the nearest would hide the rest."""
        view = replace(case.view, **keys)
        if solid() and view.has_contours != case.view.has_contours:
            usual, chosen = (1.0, _SHEET_OPACITY) if view.has_contours else (_SHEET_OPACITY, 1.0)
            if view.isosurface_opacity == usual:
                view = replace(view, isosurface_opacity=chosen)
        return replace(case, view=view)

    def count_of(case: Case) -> int:
        values = case.view.contour_values if takes_values() else ()
        return len(values) or case.view.contours

    count = Field(
        "Contours",
        "view.contours",
        SpinBox(0, 200),
        count_of,
        lambda case, number: with_levels(case, contours=number, contour_values=()),
        "How many levels of equal pressure, evenly spaced.",
    )
    values = Field(
        "At values",
        "view.contour_values",
        list_text("evenly spaced"),
        lambda case: case.view.contour_values,
        lambda case, numbers: with_levels(case, contour_values=numbers or ()),
        "The pressures to draw, such as 0.2, 0.5 or 0:0.25:1.",
        takes_values,
    )
    return [
        replace(count, applies=lambda: not has_sheets()),
        revealing(session, replace(count, label="Isosurfaces", applies=has_sheets)),
        revealing(session, values),
        view_field(
            "Opacity",
            "isosurface_opacity",
            Slider(),
            "Of the isosurfaces.",
            lambda: has_sheets() and session.case.view.has_contours,
        ),
        view_field(
            "Flow net",
            "flow_net",
            CheckBox(),
            "Contours, and streamlines that make squares with them where K is uniform.",
            lambda: not solid(),
        ),
    ]


def capture_field(session: Session) -> Field:
    def has_pumping_well() -> bool:
        return session.solution is not None and bool(pumping_wells(session.solution))

    return view_field(
        "Capture times",
        "capture_times",
        list_text("no zones", live=False),
        "Travel times, such as 365, 1826. Outlines the ground whose water reaches each pumping "
        "well within each.",
        has_pumping_well,
        empty=(),
    )


def streamline_fields(session: Session) -> list[Field]:
    def seeded(*kinds: SeedKind) -> Callable[[], bool]:
        return lambda: session.case.view.streamlines.seeds in kinds

    def shown() -> bool:
        return session.case.view.streamlines.are_shown

    def options() -> dict[SeedKind, str]:
        titles = dict(_SEEDS)
        if not session.case.problem.wells:
            del titles[SeedKind.WELLS]
        return titles

    def seed(case: Case, kind: SeedKind) -> Case:
        lines = replace(case.view.streamlines, seeds=kind)
        mesh = session.mesh
        if kind is SeedKind.LINE and mesh:
            has_line = lines.line is not None and len(lines.line[0]) == mesh.dimension
            if not has_line:
                diagonal = tuple(tidy_point(mesh, corner) for corner in mesh.bounds)
                lines = replace(lines, line=diagonal)
        return replace(case, view=replace(case.view, streamlines=lines))

    seeds = replace(
        view_field(
            "Streamlines",
            "streamlines.seeds",
            ComboBox(options),
            "Where they start. The streamline tool above the view adds clicked points, or a "
            "dragged line.",
        ),
        put=seed,
    )
    return [
        revealing(session, seeds),
        view_field(
            "Count",
            "streamlines.count",
            SpinBox(1, 10_000),
            applies=seeded(SeedKind.EVEN, SeedKind.INFLOW, SeedKind.WELLS, SeedKind.LINE),
        ),
        view_field("Line", "streamlines.line", list_text(), applies=seeded(SeedKind.LINE)),
        view_field(
            "Points",
            "streamlines.points",
            LineEdit(
                lambda text, key: list_text().read(f"[{text}]", key) if text.strip() else (),
                list_text().write,
                "click in the view",
            ),
            applies=seeded(SeedKind.POINTS),
        ),
        view_field(
            "Direction",
            "streamlines.direction",
            ComboBox(_DIRECTIONS),
            applies=shown,
        ),
        view_field(
            "Colour",
            "streamlines.colour",
            ComboBox(_STREAMLINE_COLOURS),
            applies=shown,
        ),
    ]
