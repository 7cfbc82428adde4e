"""The tools above the view, each declared once."""

from collections.abc import Callable
from dataclasses import dataclass
from enum import Enum, auto

from mvvm_gui.viewmodels.display import Scene
from mvvm_gui.viewmodels.sketch import Drawn


class Drag(Enum):
    """What dragging in the view does."""

    PAN = auto()
    ORBIT = auto()
    MOVE_CUT = auto()
    MOVE_POINT = auto()
    BOX = auto()
    LINE = auto()
    SKETCH = auto()
    RESHAPE = auto()


class Selection(Enum):
    """What a tool selects."""

    FACES = auto()
    CELLS = auto()


@dataclass(frozen=True)
class ToolSpec:
    name: str  # of its action and its icon
    title: str
    tip: str
    is_usable: Callable[[Scene], bool] = lambda _: True
    drag: Drag | None = None  # None moves the camera
    selects: Selection | None = None
    moves_points: bool = False  # a well or an observation, by a drag that starts on it
    draws: Drawn | None = None
    keys: str = ""  # its shortcut, if that is not Ctrl and its number


def _is_solved(scene: Scene) -> bool:
    return scene.subject.solution is not None


def _is_not_lifted(scene: Scene) -> bool:
    return not scene.picture.is_lifted


class Tool(Enum):
    """In the order of the toolbar."""

    INSPECT = ToolSpec(
        "inspect",
        "Inspect",
        "Click a cell for its values. Drag to move the view, a well, an observation or a vertex.",
        moves_points=True,
    )
    FACES = ToolSpec(
        "faces",
        "Select Faces",
        "Click boundary faces, or drag a box round them.",
        is_usable=_is_not_lifted,
        drag=Drag.BOX,
        selects=Selection.FACES,
    )
    SIDE = ToolSpec(
        "side",
        "Select Sides",
        "Click the boundary to select it from corner to corner.",
        is_usable=_is_not_lifted,
        drag=Drag.BOX,
        selects=Selection.FACES,
    )
    CELLS = ToolSpec(
        "cells",
        "Select Cells",
        "Click cells, or drag a box round them.",
        is_usable=_is_not_lifted,
        drag=Drag.BOX,
        selects=Selection.CELLS,
    )
    WELL = ToolSpec(
        "well", "Place Wells", "Click to place a well. Drag one to move it.", moves_points=True
    )
    SEEDS = ToolSpec(
        "seeds",
        "Start Streamlines",
        "Click to start a streamline, or drag a line of them.",
        is_usable=_is_solved,
        drag=Drag.LINE,
    )
    PROFILE = ToolSpec(
        "line",
        "Draw a Profile",
        "Drag a line to plot the values along it.",
        is_usable=_is_solved,
        drag=Drag.LINE,
    )
    OUTLINE = ToolSpec(
        "outline",
        "Draw an Outline",
        "Click the corners, then the first again. A second ring is a hole.",
        is_usable=lambda scene: scene.picture.flat,
    )
    OBSERVATION = ToolSpec(
        "observation",
        "Place Observations",
        "Click to place an observation. Drag one to move it.",
        moves_points=True,
    )
    POLYGON = ToolSpec(
        "polygon",
        "Draw a Polygon",
        "Click the corners. Double-click or press Enter to finish.",
        is_usable=_is_not_lifted,
        draws=Drawn.POLYGON,
        keys="Ctrl+Shift+P",
    )
    BOX = ToolSpec(
        "box",
        "Draw a Box",
        "Drag from one corner to the opposite one.",
        is_usable=_is_not_lifted,
        drag=Drag.SKETCH,
        draws=Drawn.BOX,
        keys="Ctrl+Shift+B",
    )
    CIRCLE = ToolSpec(
        "circle",
        "Draw a Circle",
        "Drag from the centre to the rim.",
        is_usable=_is_not_lifted,
        drag=Drag.SKETCH,
        draws=Drawn.CIRCLE,
        keys="Ctrl+Shift+C",
    )
    POLYLINE = ToolSpec(
        "polyline",
        "Draw a Line",
        "Drag a river, barrier or fracture, or click its points and press Enter.",
        is_usable=_is_not_lifted,
        drag=Drag.SKETCH,
        draws=Drawn.LINE,
        keys="Ctrl+Shift+L",
    )

    @property
    def spec(self) -> ToolSpec:
        return self.value
