"""The fields that say what the colours show, and on which scale."""

from dataclasses import replace

from mvvm_gui.scene.colouring import spans_decades
from mvvm_gui.scene.primitives import LayerName
from mvvm_gui.viewmodels.display import Display
from mvvm_gui.viewmodels.edits import with_value
from mvvm_gui.viewmodels.fields import (
    CheckBox,
    ComboBox,
    Field,
    list_text,
    view_field,
)
from mvvm_gui.viewmodels.session import Session
from solver import Case
from solver.facade.cases import ColourMap
from solver.facade.meshes import is_grid
from solver.facade.results import (
    CONDUCTIVITY,
    FIELD_PREFIX,
    PERMEABILITY,
    SETUP,
    Quantity,
    VelocityKind,
    available_quantities,
    shown_quantity,
)

_VELOCITIES = {
    VelocityKind.PROJECTION: "Projection",
    VelocityKind.RAVIART_THOMAS: "Raviart-Thomas type",
    VelocityKind.CONSERVATIVE: "Conservative",
}


def recolour(case: Case, colour: str) -> Case:
    """The range and the label were those of the last quantity."""
    figure = replace(case.view.figure, colour_label="")
    return replace(case, view=replace(case.view, colour=colour, range=None, figure=figure))


def _is_permeability(word: str) -> bool:
    return word == CONDUCTIVITY.word or word.upper().startswith(f"{FIELD_PREFIX}PERM".upper())


def colour_fields(session: Session, display: Display) -> list[Field]:
    def solved() -> bool:
        return session.solution is not None

    def titles() -> dict[str, str]:
        if (subject := session.subject) is None:
            return {}
        quantities = available_quantities(subject, display.baseline)
        return {word: quantity.title_for(subject) for word, quantity in quantities.items()}

    def shown(case: Case) -> Quantity:
        subject = session.subject
        return shown_quantity(subject, case.view.colour, display.baseline) if subject else SETUP

    def choose(case: Case, word: str) -> Case:
        """A grid's permeability comes with a log scale, and takes that away again."""
        changed, subject = recolour(case, word), session.subject
        if subject is None or not is_grid(subject.mesh):
            return changed
        if _is_permeability(word):
            return with_value(changed, ("view", "log"), spans_decades(subject, word))
        if _is_permeability(case.view.colour):
            return with_value(changed, ("view", "log"), False)
        return changed

    def has_colour_map() -> bool:
        """A difference with a sign has colours of its own."""
        return scaled() and (display.baseline is None or session.case.view.log)

    def can_lock() -> bool:
        return is_chosen() and display.baseline is None

    def is_chosen() -> bool:
        """A permeability that stands in for the pressure has a scale of its own."""
        quantity = shown(session.case)
        return scaled() and (
            quantity is not PERMEABILITY or session.case.view.colour == quantity.word
        )

    def scaled() -> bool:
        return shown(session.case).is_numeric

    def lock(case: Case, locked: bool) -> Case:
        scene = display.scene
        scale = scene.picture.layers[LayerName.SURFACE].scale if scene and locked else None
        span = None
        if scale:
            digits = 3 + len(f"{abs(scale.high) / (scale.high - scale.low):.0f}")
            span = float(f"{scale.low:.{digits}g}"), float(f"{scale.high:.{digits}g}")
        return replace(case, view=replace(case.view, range=span))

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
            ComboBox(titles),
            lambda case: shown(case).word,
            choose,
        ),
        view_field(
            "Colours",
            "colour_map",
            ComboBox({name: name.capitalize() for name in ColourMap}),
            applies=has_colour_map,
        ),
        replace(
            view_field(
                "Velocity",
                "velocity",
                ComboBox(velocities),
                "Which form of the velocity colours and arrows show. Only the conservative "
                "one has a continuous normal component.",
                solved,
            ),
            get=velocity,
        ),
        view_field(
            "Log scale",
            "log",
            CheckBox(),
            "What it cannot show is marked, with a key.",
            applies=is_chosen,
        ),
        Field(
            "Lock range",
            "view.lock",
            CheckBox(),
            lambda case: case.view.range is not None,
            lock,
            "Keep the colour range as results change.",
            can_lock,
        ),
        view_field(
            "Range",
            "range",
            list_text(),
            "Low, high.",
            lambda: can_lock() and session.case.view.range,
        ),
    ]
