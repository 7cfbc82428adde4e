"""The fields that say how a case is shown."""

import math
from dataclasses import replace

from mvvm_gui.scene.fault_lines import fault_groups, shows_faults
from mvvm_gui.viewmodels.colour_fields import colour_fields
from mvvm_gui.viewmodels.display import Display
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
from mvvm_gui.viewmodels.filter_fields import filter_fields
from mvvm_gui.viewmodels.line_fields import capture_field, contour_fields, streamline_fields
from mvvm_gui.viewmodels.session import Session
from mvvm_gui.viewmodels.solid_fields import cut_fields, is_solid, revealing
from solver.facade.cases import ArrowPlace

_ARROW_PLACES = {ArrowPlace.SURFACE: "On the cut", ArrowPlace.VOLUME: "In the volume"}

_ARROW_STRETCH = 4.0  # the slider runs from the usual length over this, to that times this


class ViewFields:
    """The fields of the right panel, in its groups."""

    def __init__(self, session: Session, display: Display) -> None:
        self._session, self._display = session, display

    def _solid(self) -> bool:
        return is_solid(self._session)

    def _solved(self) -> bool:
        return self._session.solution is not None

    def _has_arrows(self) -> bool:
        return self._solved() and self._session.case.view.arrows

    def _arrow_length(self) -> Field:
        """On a slider whose middle is the usual length."""
        field = view_field(
            "Arrow size",
            "arrow_length",
            Slider(),
            "The arrows' length. The reference arrow under the view follows.",
            self._has_arrows,
        )
        return replace(
            field,
            get=lambda case: (1 + math.log(field.get(case), _ARROW_STRETCH)) / 2,
            put=lambda case, at: field.put(case, round(_ARROW_STRETCH ** (2 * at - 1), 3)),
        )

    def _faults(self) -> Field:
        session = self._session
        field = view_field(
            "Faults",
            "faults",
            CheckBox(),
            "The mesh's named groups of inner faces, and the barriers on them.",
            lambda: session.mesh is not None and fault_groups(session.mesh),
        )
        return replace(
            field,
            get=lambda case: session.mesh is not None and shows_faults(session.mesh, case.view),
        )

    def colouring(self) -> list[Field]:
        arrows = view_field("Arrows", "arrows", CheckBox(), applies=self._solved)
        return [
            *colour_fields(self._session, self._display),
            revealing(self._session, arrows),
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
            self._faults(),
            self._arrow_length(),
        ]

    def cutting(self) -> list[Field]:
        return cut_fields(self._session)

    def filtering(self) -> list[Field]:
        return filter_fields(self._session)

    def lines(self) -> list[Field]:
        session = self._session
        return [*contour_fields(session), *streamline_fields(session), capture_field(session)]

    def details(self) -> list[Field]:
        arrows = self._has_arrows
        places = ComboBox(_ARROW_PLACES)
        return [
            view_field("Arrow count", "arrow_count", SpinBox(10, 5000), "About how many.", arrows),
            revealing(
                self._session,
                view_field(
                    "Arrows", "arrows_in", places, applies=lambda: arrows() and self._solid()
                ),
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
