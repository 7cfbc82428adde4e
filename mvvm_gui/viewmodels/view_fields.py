"""The fields that say how a case is shown, studied and exported."""

from collections.abc import Callable
from dataclasses import replace
from pathlib import Path
from typing import Any

from mvvm_gui.scene.quantities import Subject, available_colours
from mvvm_gui.viewmodels.display import Display
from mvvm_gui.viewmodels.edits import tidy_point
from mvvm_gui.viewmodels.fields import (
    Choice,
    Field,
    Slider,
    Text,
    Tick,
    Whole,
    count_text,
    field_at,
    list_text,
    words_text,
)
from mvvm_gui.viewmodels.session import Session
from mvvm_gui.viewmodels.spelling import spelt
from mvvm_gui.viewmodels.studies import completed_plan
from solver import checks
from solver.case.case import Case
from solver.case.view import COLOUR_MAPS

_CUTS = {
    "none": "None",
    "clip": "Clip",
    "slice": "Slice",
    "slices": "Three slices",
    "cells": "Whole cells",
}
_NORMALS = {
    (s * (a == 0), s * (a == 1), s * (a == 2)): f"{'+' if s > 0 else '−'}{'xyz'[a]}"
    for a in range(3)
    for s in (1, -1)
}
_SEEDS = {
    "none": "None",
    "even": "Evenly",
    "inflow": "By inflow",
    "wells": "Around wells",
    "line": "Along a line",
    "points": "At clicked points",
}
COLUMN_WIDTHS = {
    90.0: "One column, 90 mm",
    140.0: "One and a half, 140 mm",
    190.0: "Two columns, 190 mm",
    82.55: "One column, 3.25 in",
    177.8: "Two columns, 7 in",
}
_SEE_THROUGH = 0.15


def _view(
    label: str,
    name: str,
    kind: Any,
    tip: str = "",
    applies: Callable[[], object] = lambda: True,
    empty: Any = None,
) -> Field:
    return field_at(label, ("view", *name.split(".")), kind, tip, applies, empty)


class ViewFields:
    def __init__(self, session: Session, display: Display) -> None:
        self._session, self._display = session, display

    def _solid(self) -> bool:
        return self._session.mesh is not None and self._session.mesh.dimension == 3

    def _solved(self) -> bool:
        return self._session.solution is not None

    def _colours(self) -> dict[str, str]:
        session = self._session
        return (
            available_colours(Subject(session.mesh, session.model, session.solution))
            if session.mesh
            else {}
        )

    def _shown_colour(self, case: Case) -> str:
        return (
            case.view.colour
            if case.view.colour in self._colours()
            else "pressure"
            if self._solved()
            else "setup"
        )

    def _revealing(self, field: Field, hidden: Callable[[Any], object]) -> Field:
        """What lies inside a solid makes the solid see-through, or it would seem to do nothing."""

        def put(case: Case, value: Any) -> Case:
            new = field.put(case, value)
            if (
                self._solid()
                and hidden(value)
                and not hidden(field.get(case))
                and case.view.opacity == 1
                and "slice" not in case.view.cut
            ):
                return replace(new, view=replace(new.view, opacity=_SEE_THROUGH))
            return new

        return replace(field, put=put)

    def colouring(self) -> list[Field]:
        session = self._session

        def scaled() -> bool:
            return self._shown_colour(session.case) not in ("setup", "capture")

        def lock(case: Case, locked: bool) -> Case:
            pane = self._display.pane
            scale = pane.picture.layers["surface"].scale if pane and locked else None
            span = None
            if scale:
                digits = 3 + len(f"{abs(scale.high) / (scale.high - scale.low):.0f}")
                span = float(f"{scale.low:.{digits}g}"), float(f"{scale.high:.{digits}g}")
            return replace(case, view=replace(case.view, range=span))

        def recolour(case: Case, colour: str) -> Case:
            return replace(case, view=replace(case.view, colour=colour, range=None))

        def velocities() -> dict[str, str]:
            lowest = session.solution is not None and session.solution.order == 0
            return {
                "projection": "Projection",
                **({"rt": "Raviart-Thomas type"} if lowest else {}),
                "conservative": "Conservative",
            }

        def velocity(case: Case) -> str:
            return case.view.velocity if case.view.velocity in velocities() else "projection"

        return [
            Field("Colour by", "view.colour", Choice(self._colours), self._shown_colour, recolour),
            _view(
                "Colours",
                "colour_map",
                Choice({name: name.capitalize() for name in COLOUR_MAPS}),
                applies=scaled,
            ),
            replace(
                _view(
                    "Velocity",
                    "velocity",
                    Choice(velocities),
                    "Which form of the velocity colours and arrows show. Only the conservative "
                    "one has a continuous normal component.",
                    self._solved,
                ),
                get=velocity,
            ),
            _view("Log scale", "log", Tick(), applies=scaled),
            Field(
                "Lock range",
                "view.lock",
                Tick(),
                lambda case: case.view.range is not None,
                lock,
                "Keep the colour range as results change.",
                scaled,
            ),
            _view(
                "Range",
                "range",
                list_text(),
                "Low, high.",
                lambda: scaled() and session.case.view.range,
            ),
            _view("Arrows", "arrows", Tick(), applies=self._solved),
            _view(
                "Cell edges", "edges", Tick(), "They fade when cells are only a few pixels wide."
            ),
            _view(
                "Face fluxes",
                "face_fluxes",
                Tick(),
                "An arrow across each face, as long as u·n.",
                self._solved,
            ),
            _view(
                "Lifted",
                "lift",
                Tick(),
                "Lift the mesh by the pressure, into a surface.",
                lambda: self._solved() and not self._solid(),
            ),
        ]

    def cutting(self) -> list[Field]:
        def cut(*kinds: str) -> Callable[[], bool]:
            return lambda: self._session.case.view.cut in kinds

        def normals() -> dict[Any, str]:
            normal = self._session.case.view.cut_normal
            return _NORMALS | ({} if normal in _NORMALS else {normal: "Oblique"})

        return [
            _view("Cut", "cut", Choice(_CUTS)),
            _view(
                "Normal",
                "cut_normal",
                Choice(normals),
                "The side that is cut away. View > Cut Facing the Camera gives any other.",
                cut("clip", "slice", "cells"),
            ),
            _view(
                "Position",
                "cut_position",
                Slider(),
                "Or drag in the view with Ctrl held.",
                cut("clip", "slice", "slices", "cells"),
            ),
            _view("Opacity", "opacity", Slider()),
        ]

    def lines(self) -> list[Field]:
        session = self._session

        def seeded(*kinds: str) -> Callable[[], bool]:
            return lambda: session.case.view.streamlines.seeds in (kinds or list(_SEEDS)[1:])

        def options() -> dict[str, str]:
            return {
                key: title
                for key, title in _SEEDS.items()
                if key != "wells" or session.case.problem.wells
            }

        def seed(case: Case, kind: str) -> Case:
            lines, mesh = replace(case.view.streamlines, seeds=kind), session.mesh
            if (
                kind == "line"
                and mesh
                and (lines.line is None or len(lines.line[0]) != mesh.dimension)
            ):
                lines = replace(
                    lines, line=tuple(tidy_point(mesh, corner) for corner in mesh.bounds)
                )
            return replace(case, view=replace(case.view, streamlines=lines))

        contours = _view("Contours", "contours", Whole(0, 200), "Levels of equal pressure.")
        seeds = replace(
            _view(
                "Streamlines",
                "streamlines.seeds",
                Choice(options),
                "Where they start. The streamline tool above the view adds clicked points, or a "
                "dragged line.",
            ),
            put=seed,
        )
        return [
            replace(contours, applies=lambda: not self._solid()),
            self._revealing(replace(contours, label="Isosurfaces", applies=self._solid), bool),
            _view(
                "Flow net",
                "flow_net",
                Tick(),
                "Contours, and streamlines that make squares with them where K is uniform.",
                lambda: not self._solid(),
            ),
            self._revealing(seeds, lambda kind: kind != "none"),
            _view(
                "Count",
                "streamlines.count",
                Whole(1, 10_000),
                applies=seeded("even", "inflow", "wells", "line"),
            ),
            _view("Line", "streamlines.line", list_text(), applies=seeded("line")),
            _view(
                "Points",
                "streamlines.points",
                Text(
                    lambda text, key: list_text().read(f"[{text}]", key) if text.strip() else (),
                    list_text().write,
                    "click in the view",
                ),
                applies=seeded("points"),
            ),
            _view(
                "Direction",
                "streamlines.direction",
                Choice({"both": "Both ways", "forward": "Forwards", "backward": "Backwards"}),
                applies=seeded(),
            ),
            _view(
                "Colour",
                "streamlines.colour",
                Choice({"plain": "Plain", "time": "Travel time", "destination": "Destination"}),
                applies=seeded(),
            ),
        ]

    def details(self) -> list[Field]:
        def arrows() -> bool:
            return self._solved() and self._session.case.view.arrows

        places = Choice({"surface": "On the cut", "volume": "In the volume"})
        return [
            _view("Arrow count", "arrow_count", Whole(10, 5000), "About how many.", arrows),
            self._revealing(
                _view("Arrows", "arrows_in", places, applies=lambda: arrows() and self._solid()),
                lambda place: place == "volume",
            ),
            _view(
                "Exaggeration",
                "exaggeration",
                Text(hint="1"),
                "Stretches the vertical: y in 2D, z in 3D.",
                empty=1,
            ),
            _view(
                "Arrows of equal length",
                "equal_arrows",
                Tick(),
                "Show the direction alone.",
                arrows,
            ),
            _view("Axes", "axes", Tick()),
            _view("Set-up", "markers", Tick(), "Mark boundaries, regions and wells."),
        ]


def study_fields(session: Session) -> list[Field]:
    def plan(**changes: Any) -> Callable[[Case], Case]:
        return lambda case: replace(case, study=replace(case.study, **changes))

    def method(name: str, title: str) -> Field:
        def chosen(case: Case) -> tuple[str, ...]:
            return case.study.methods or (case.method,)

        def put(case: Case, wanted: bool) -> Case:
            return plan(methods=(*(m for m in chosen(case) if m != name), *[name] * wanted))(case)

        return Field(title, f"study.{name}", Tick(), lambda case: name in chosen(case), put)

    def files(text: str, _: str) -> tuple[Path, ...]:
        return tuple(Path(word.strip()) for word in text.split(";") if word.strip())

    def default_cells() -> str:
        return spelt(completed_plan(session.case).cells, bare=True) or "choose mesh files"

    return [
        field_at(
            "Orders", ("study", "orders"), list_text(lambda: str(session.case.order)), empty=()
        ),
        replace(
            field_at(
                "Cells",
                ("study", "cells"),
                list_text(default_cells),
                "The sizes of the generated meshes.",
                lambda: not session.case.study.meshes,
            ),
            put=lambda case, cells: plan(cells=cells or ())(case),
        ),
        field_at(
            "Meshes",
            ("study", "meshes"),
            Text(files, lambda paths: "; ".join(map(str, paths))),
            "Clear this to go back to generated meshes.",
            lambda: session.case.study.meshes,
        ),
        method("mvvm", "MVVM"),
        method("mvvm-bdm", "BDM-like"),
        method("mvem", "Mixed VEM"),
        field_at(
            "Error bound",
            ("study", "bound"),
            Tick(),
            "Compute the bound beside the true error.",
            lambda: session.case.problem.exact_pressure is not None,
        ),
    ]


def refinement_fields() -> list[Field]:
    return [
        field_at(
            "Tolerance",
            ("study", "tolerance"),
            Text(),
            "Of the error bound, relative to the velocity: 0.01 is 1%.",
            empty=0.01,
        ),
        field_at("Most unknowns", ("study", "max_unknowns"), count_text(), empty=200_000),
    ]


def profile_fields() -> list[Field]:
    return [
        _view(
            "Line",
            "profile",
            list_text("[x, y], [x, y]"),
            "Its two ends. It can also be drawn on the Field tab.",
        )
    ]


def figure_fields(is_field: bool, unit: Callable[[], float]) -> list[Field]:
    """`unit` is the length, in millimetres, of the unit that widths are typed in."""
    width = _view("Width", "figure.width", Text())

    def presets() -> dict[Any, str]:
        return {None: "Custom"} | COLUMN_WIDTHS

    return [
        replace(
            width,
            label="Column",
            key="view.figure.column",
            kind=Choice(presets),
            get=lambda case: w if (w := width.get(case)) in COLUMN_WIDTHS else None,
            put=lambda case, w: width.put(case, w) if w else case,
        ),
        replace(
            width,
            get=lambda case: round(width.get(case) / unit(), 3),
            put=lambda case, w: width.put(case, round(checks.number("width", w) * unit(), 4)),
        ),
        _view("DPI", "figure.dpi", count_text(), "Pixels to the inch, for images."),
        _view("Font size", "figure.font_size", Text(), "In points."),
        _view("Title", "figure.title", words_text("none")),
        _view("Axes", "figure.axes", Tick(), applies=lambda: is_field),
        _view("Colour bar", "figure.colour_bar", Tick(), "And the legend.", lambda: is_field),
        _view("Transparent background", "figure.transparent", Tick()),
    ]
