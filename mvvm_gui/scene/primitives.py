"""What a picture is made of. Points are in scene coordinates; see `Placement`."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field
from enum import Enum, StrEnum, auto

from mvvm_gui.scene.arrow_scale import ArrowScale
from mvvm_gui.scene.placement import Placement
from mvvm_gui.scene.scale import ColourScale
from solver.arrays import Bools, Floats, Ints

INK = "ink"  # a colour that stands out from the background, whichever that is
# After Okabe and Ito, so that colour-blind readers can tell them apart.
PALETTE = ("#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#56b4e9", "#f0e442", "#8c564b")
NEUTRAL = "#c9ced6"
HIGHLIGHT = "#ff2d95"
DARK_LINE = "#101418"
DRY_LABEL = "dry ground"


class LayerName(StrEnum):
    SURFACE = "surface"
    GROUND = "ground"  # unseen: the whole surface, for picking, if only its wet part is painted
    WATER_TABLE = "water table"
    OUTLINE = "outline"
    EDGES = "edges"
    MARKERS = "markers"
    ARROWS = "arrows"
    CONTOURS = "contours"
    ISOSURFACES = "isosurfaces"
    FLOW_NET = "flow net"
    STREAMLINES = "streamlines"
    CAPTURE_ZONES = "capture zones"
    FACE_FLUXES = "face fluxes"
    BOX = "box"
    FAULT = "fault"  # in a mesh that was refused
    FAULT_LINES = "fault lines"
    HIGHLIGHTS = "highlights"
    KEPT_LEGEND = "kept legend"
    LOW_DETAIL = "low detail"


class Swatch(Enum):
    """The shape beside an entry of the legend."""

    LINE = auto()
    DOT = auto()
    AREA = auto()


def palette(index: int) -> str:
    return PALETTE[index % len(PALETTE)]


@dataclass(frozen=True, eq=False)
class Primitive:
    """Triangles, segments or dots, in one colour or coloured by the picture's scale."""

    points: Floats  # (n, 3)
    simplices: Ints  # (m, 3), (m, 2) or (m, 1)
    colour: str = INK
    shades: Floats | None = None  # (n,): positions on the scale, from 0 to 1
    scale: ColourScale | None = None
    width: float = 1.0  # of lines and dots, in pixels on a screen
    opacity: float = 1.0
    level: float = 0  # in a flat picture, higher levels cover lower ones
    sources: Ints | None = None  # the surface's triangle that each is part of, if they differ
    back_only: bool = False  # an outline: the far side of a slightly larger copy
    fade_below: float = 0.0  # the cell size: edges fade as it shrinks to a few pixels


@dataclass(frozen=True, eq=False)
class Patch:
    """Simplices in the mesh's own coordinates, each point within one cell."""

    points: Floats  # (n, dim), relative to the mesh's origin
    cells: Ints  # (n,)
    simplices: Ints  # (m, corners)
    faces: Ints  # (m,): the mesh face that each lies on, or -1


@dataclass(frozen=True)
class LegendEntry:
    text: str
    colour: str
    shape: Swatch


@dataclass(frozen=True, eq=False)
class Tag:
    """A name that is written beside a point."""

    point: Floats  # (3,)
    text: str


@dataclass(frozen=True, eq=False)
class Layer:
    primitives: tuple[Primitive, ...] = ()
    legend: tuple[LegendEntry, ...] = ()
    scale: ColourScale | None = None
    arrow_scale: ArrowScale | None = None
    warning: str = ""  # of something that was asked for and is not there
    tags: tuple[Tag, ...] = ()
    levels: tuple[float, ...] = ()  # of its contours


@dataclass(frozen=True, eq=False)
class Picture:
    """A layer that is the same object as in the last picture has not changed."""

    placement: Placement
    flat: bool  # 2D and not lifted
    box: Floats  # (2, 3): what the camera should fit
    layers: Mapping[LayerName, Layer] = field(default_factory=dict)
    surface: Patch | None = None  # for picking: the first primitive of the ground or the surface
    low_detail: Layer | None = None  # a light copy of a heavy picture, for a moving camera
    heights: tuple[float, float] | None = None  # the pressures at a lifted box's foot and top
    shown_cells: Bools | None = None  # those that pass the view's filter, unless all do

    @property
    def is_lifted(self) -> bool:
        """Whether it is of a 2D mesh that the pressure lifts into a surface."""
        return self.placement.dimension == 2 and not self.flat

    @property
    def scales(self) -> list[ColourScale]:
        return [layer.scale for layer in self.layers.values() if layer.scale]

    @property
    def surface_scale(self) -> ColourScale | None:
        """That of the field, as against the streamlines'."""
        return self.layers.get(LayerName.SURFACE, Layer()).scale

    @property
    def arrow_scale(self) -> ArrowScale | None:
        """None unless it has arrows whose lengths follow the speed."""
        return self.layers.get(LayerName.ARROWS, Layer()).arrow_scale

    @property
    def contour_levels(self) -> tuple[float, ...]:
        return self.layers.get(LayerName.CONTOURS, Layer()).levels

    @property
    def contour_warning(self) -> str:
        return self.layers.get(LayerName.CONTOURS, Layer()).warning

    @property
    def tags(self) -> list[Tag]:
        return [tag for layer in self.layers.values() for tag in layer.tags]

    @property
    def capture_warning(self) -> str:
        return self.layers.get(LayerName.CAPTURE_ZONES, Layer()).warning

    @property
    def legend(self) -> list[LegendEntry]:
        return list(dict.fromkeys(e for layer in self.layers.values() for e in layer.legend))


def fading(primitive: Primitive, pixel: float) -> float:
    """How much of its opacity a primitive keeps when a screen pixel is `pixel` scene units wide."""
    if not primitive.fade_below:
        return 1.0
    pixels_per_cell = primitive.fade_below / pixel
    return min(1.0, max(0.0, (pixels_per_cell - 3) / 9))
