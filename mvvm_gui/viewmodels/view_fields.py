"""The fields that say how a case is shown."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any

from mvvm_gui.scene.primitives import LayerName
from mvvm_gui.viewmodels.display import Display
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
from solver import Case
from solver.facade.cases import ArrowPlace, ColourMap, Cut, StreamlineColour
from solver.facade.results import (
    SETUP,
    Direction,
    Quantity,
    SeedKind,
    VelocityKind,
    available_quantities,
    shown_quantity,
)

_CUTS = {
    Cut.NONE: "None",
    Cut.CLIP: "Clip",
    Cut.SLICE: "Slice",
    Cut.SLICES: "Three slices",
    Cut.CELLS: "Whole cells",
}
_NORMALS = {
    (1, 0, 0): "+x",
    (-1, 0, 0): "−x",
    (0, 1, 0): "+y",
    (0, -1, 0): "−y",
    (0, 0, 1): "+z",
    (0, 0, -1): "−z",
}
_VELOCITIES = {
    VelocityKind.PROJECTION: "Projection",
    VelocityKind.RAVIART_THOMAS: "Raviart-Thomas type",
    VelocityKind.CONSERVATIVE: "Conservative",
}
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
_ARROW_PLACES = {ArrowPlace.SURFACE: "On the cut", ArrowPlace.VOLUME: "In the volume"}

_SEE_THROUGH = 0.15


class ViewFields:
    """The fields of the right panel, in its four groups."""

    def __init__(self, session: Session, display: Display) -> None:
        self._session, self._display = session, display

    def _solid(self) -> bool:
        return self._session.mesh is not None and self._session.mesh.dimension == 3

    def _solved(self) -> bool:
        return self._session.solution is not None

    def _quantity_titles(self) -> dict[str, str]:
        subject = self._session.subject
        if subject is None:
            return {}
        quantities = available_quantities(subject)
        return {word: quantity.title_for(subject) for word, quantity in quantities.items()}

    def _shown_quantity(self, case: Case) -> Quantity:
        subject = self._session.subject
        return shown_quantity(subject, case.view.colour) if subject else SETUP

    def _revealing(self, field: Field, hidden: Callable[[Any], object]) -> Field:
        """What lies inside a solid makes the solid see-through, or it would seem to do nothing."""

        def put(case: Case, value: Any) -> Case:
            new = field.put(case, value)
            is_opaque = case.view.opacity == 1 and case.view.cut not in (Cut.SLICE, Cut.SLICES)
            goes_inside = hidden(value) and not hidden(field.get(case))
            if self._solid() and is_opaque and goes_inside:
                return replace(new, view=replace(new.view, opacity=_SEE_THROUGH))
            return new

        return replace(field, put=put)

    def colouring(self) -> list[Field]:
        session = self._session

        def scaled() -> bool:
            return self._shown_quantity(session.case).is_numeric

        def lock(case: Case, locked: bool) -> Case:
            scene = self._display.scene
            scale = scene.picture.layers[LayerName.SURFACE].scale if scene and locked else None
            span = None
            if scale:
                digits = 3 + len(f"{abs(scale.high) / (scale.high - scale.low):.0f}")
                span = float(f"{scale.low:.{digits}g}"), float(f"{scale.high:.{digits}g}")
            return replace(case, view=replace(case.view, range=span))

        def recolour(case: Case, colour: str) -> Case:
            return replace(case, view=replace(case.view, colour=colour, range=None))

        def velocities() -> dict[VelocityKind, str]:
            options = dict(_VELOCITIES)
            if session.solution is None or session.solution.order > 0:
                del options[VelocityKind.RAVIART_THOMAS]
            return options

        def velocity(case: Case) -> VelocityKind:
            kind = case.view.velocity
            return kind if kind in velocities() else VelocityKind.PROJECTION

        return [
            Field(
                "Colour by",
                "view.colour",
                ComboBox(self._quantity_titles),
                lambda case: self._shown_quantity(case).word,
                recolour,
            ),
            view_field(
                "Colours",
                "colour_map",
                ComboBox({name: name.capitalize() for name in ColourMap}),
                applies=scaled,
            ),
            replace(
                view_field(
                    "Velocity",
                    "velocity",
                    ComboBox(velocities),
                    "Which form of the velocity colours and arrows show. Only the conservative "
                    "one has a continuous normal component.",
                    self._solved,
                ),
                get=velocity,
            ),
            view_field("Log scale", "log", CheckBox(), applies=scaled),
            Field(
                "Lock range",
                "view.lock",
                CheckBox(),
                lambda case: case.view.range is not None,
                lock,
                "Keep the colour range as results change.",
                scaled,
            ),
            view_field(
                "Range",
                "range",
                list_text(),
                "Low, high.",
                lambda: scaled() and session.case.view.range,
            ),
            view_field("Arrows", "arrows", CheckBox(), applies=self._solved),
            view_field(
                "Cell edges",
                "edges",
                CheckBox(),
                "They fade when cells are only a few pixels wide.",
            ),
            view_field(
                "Face fluxes",
                "face_fluxes",
                CheckBox(),
                "An arrow across each face, as long as u·n.",
                self._solved,
            ),
            view_field(
                "Lifted",
                "lift",
                CheckBox(),
                "Lift the mesh by the pressure, into a surface.",
                lambda: self._solved() and not self._solid(),
            ),
        ]

    def cutting(self) -> list[Field]:
        def cut(*kinds: Cut) -> Callable[[], bool]:
            return lambda: self._session.case.view.cut in kinds

        def normals() -> dict[Any, str]:
            normal = self._session.case.view.cut_normal
            return _NORMALS | ({} if normal in _NORMALS else {normal: "Oblique"})

        return [
            view_field("Cut", "cut", ComboBox(_CUTS)),
            view_field(
                "Normal",
                "cut_normal",
                ComboBox(normals),
                "The side that is cut away. View > Cut Facing the Camera gives any other.",
                cut(Cut.CLIP, Cut.SLICE, Cut.CELLS),
            ),
            view_field(
                "Position",
                "cut_position",
                Slider(),
                "Or drag in the view with Ctrl held.",
                cut(Cut.CLIP, Cut.SLICE, Cut.SLICES, Cut.CELLS),
            ),
            view_field("Opacity", "opacity", Slider()),
        ]

    def lines(self) -> list[Field]:
        session = self._session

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

        contours = view_field("Contours", "contours", SpinBox(0, 200), "Levels of equal pressure.")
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
            replace(contours, applies=lambda: not self._solid()),
            self._revealing(replace(contours, label="Isosurfaces", applies=self._solid), bool),
            view_field(
                "Flow net",
                "flow_net",
                CheckBox(),
                "Contours, and streamlines that make squares with them where K is uniform.",
                lambda: not self._solid(),
            ),
            self._revealing(seeds, lambda kind: kind is not SeedKind.NONE),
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

    def details(self) -> list[Field]:
        def arrows() -> bool:
            return self._solved() and self._session.case.view.arrows

        places = ComboBox(_ARROW_PLACES)
        return [
            view_field("Arrow count", "arrow_count", SpinBox(10, 5000), "About how many.", arrows),
            self._revealing(
                view_field(
                    "Arrows", "arrows_in", places, applies=lambda: arrows() and self._solid()
                ),
                lambda place: place is ArrowPlace.VOLUME,
            ),
            view_field(
                "Exaggeration",
                "exaggeration",
                LineEdit(hint="1"),
                "Stretches the vertical: y in 2D, z in 3D.",
                empty=1,
            ),
            view_field(
                "Arrows of equal length",
                "equal_arrows",
                CheckBox(),
                "Show the direction alone.",
                arrows,
            ),
            view_field("Axes", "axes", CheckBox()),
            view_field("Set-up", "markers", CheckBox(), "Mark boundaries, regions and wells."),
        ]


def profile_fields() -> list[Field]:
    return [
        view_field(
            "Line",
            "profile",
            list_text("[x, y], [x, y]"),
            "Its two ends. It can also be drawn on the Field tab.",
        )
    ]
