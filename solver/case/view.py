"""How a case is shown and exported: its [view] table."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from solver import checks
from solver.analysis.capture.zones import MOST_TIMES
from solver.analysis.flow_net import flow_net_paths
from solver.analysis.paths import Direction, Paths
from solver.analysis.quantities import FIELD_PREFIX, PRESSURE, QUANTITIES
from solver.analysis.sampling import VelocityKind
from solver.analysis.seeds import SeedKind, seeds_for
from solver.analysis.tracing import trace
from solver.case.settings import Settings, list_of, member_of, setting, whole, within
from solver.choices import Choice
from solver.errors import InputError
from solver.mesh.grid_indices import is_grid
from solver.mesh.mesh import Mesh
from solver.method.solution import Solution

Point = tuple[float, ...]

_FLOW_NET_CONTOURS = 15  # unless the view says how many
_TALLNESS = 0.2  # of a picture of flat ground, beside its width
_FLAT = 7.5  # width over height, from which a solid is exaggerated


class ColourMap(Choice):
    """By their names in Matplotlib."""

    VIRIDIS = "viridis"
    CIVIDIS = "cividis"
    PLASMA = "plasma"
    INFERNO = "inferno"
    MAGMA = "magma"
    COOLWARM = "coolwarm"
    GRAY = "gray"


class Cut(Choice):
    """How the inside of a 3D mesh is shown."""

    NONE = "none"
    CLIP = "clip"  # all on one side of a plane is taken away
    SLICE = "slice"
    SLICES = "slices"  # one across each axis
    CELLS = "cells"  # a clip that keeps cells whole


class ArrowPlace(Choice):
    """Where the arrows of a 3D view lie."""

    SURFACE = "surface"
    VOLUME = "volume"


class StreamlineColour(Choice):
    PLAIN = "plain"
    TIME = "time"
    DESTINATION = "destination"


_levels = list_of(checks.number, range(201), "up to 200 numbers")
_capture_times = list_of(checks.positive, range(MOST_TIMES + 1), f"up to {MOST_TIMES} times")
_colour_numbers = list_of(whole(0, 10**6), range(10**5))


def _quantity_word(key: str, value: object) -> str:
    word = checks.text(key, value)
    if word.startswith(FIELD_PREFIX):  # whether that array exists depends on the mesh
        return word
    return checks.choice(key, word, [quantity.word for quantity in QUANTITIES])


def _numeric_word(key: str, value: object) -> str:
    word = checks.text(key, value)
    if word.startswith(FIELD_PREFIX):
        return word
    return checks.choice(key, word, [own.word for own in QUANTITIES if own.is_numeric])


def _index_range(key: str, value: object) -> tuple[int, ...]:
    """A single index stands for a range of one."""
    pair = value if isinstance(value, list | tuple) else (value, value)
    first, last = list_of(whole(0, 10**9), (2,), "[first, last]")(key, pair)
    if first > last:
        raise InputError(key, "the first must not be over the last")
    return first, last


def _flow_direction(key: str, value: object) -> Direction:
    default_first = Direction.BOTH, Direction.FORWARD, Direction.BACKWARD
    return Direction(checks.choice(key, value, default_first))


def _range(key: str, value: object) -> Point:
    low, high = list_of(checks.number, (2,), "[low, high]")(key, value)
    if not low < high:
        raise InputError(key, "the first value must be under the second")
    return low, high


def _direction(key: str, value: object) -> Point:
    vector: Point = list_of(within(-1e30, 1e30), (3,), "three numbers")(key, value)
    if max(map(abs, vector)) < 1e-30:
        raise InputError(key, "must not be zero")
    return vector


def _line(key: str, value: object) -> tuple[Point, ...]:
    ends = checks.points(key, checks.items(key, value, (2,), "two points"))
    if ends[0] == ends[1]:
        raise InputError(key, "its ends must differ")
    return ends


@dataclass(frozen=True)
class Camera(Settings):
    """A parallel projection, in coordinates in which the mesh is centred and 1 long."""

    table = "view.camera"
    focus: Point = setting((0.0, 0.0, 0.0), list_of(checks.number, (3,), "three numbers"))
    direction: Point = setting((0.0, 0.0, 1.0), _direction)  # from the focus to the eye
    up: Point = setting((0.0, 1.0, 0.0), _direction)
    size: Point | None = setting(None, list_of(checks.positive, (2,), "[width, height]"))


@dataclass(frozen=True)
class Streamlines(Settings):
    table = "view.streamlines"
    seeds: SeedKind = setting(SeedKind.NONE, member_of(SeedKind))
    count: int = setting(40, whole(1, 10_000))
    points: tuple[Point, ...] = setting((), checks.points)
    line: tuple[Point, ...] | None = setting(None, _line)
    direction: Direction = setting(Direction.BOTH, _flow_direction)
    colour: StreamlineColour = setting(StreamlineColour.PLAIN, member_of(StreamlineColour))

    @property
    def are_shown(self) -> bool:
        return self.seeds is not SeedKind.NONE

    def paths(self, solution: Solution) -> Paths:
        seeds = seeds_for(solution, self.seeds, self.count, self.points, self.line)
        return trace(solution, seeds, direction=self.direction)


@dataclass(frozen=True)
class CellFilter(Settings):
    """The cells of a 3D mesh that are shown: those within all of its ranges, ends included."""

    table = "view.filter"
    i: tuple[int, ...] | None = setting(None, _index_range)
    j: tuple[int, ...] | None = setting(None, _index_range)
    k: tuple[int, ...] | None = setting(None, _index_range)
    value: str | None = setting(None, _numeric_word)
    min: float | None = setting(None, checks.number)
    max: float | None = setting(None, checks.number)

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.value is None and (self.min, self.max) != (None, None):
            raise InputError("view.filter.value", "is missing: it names what `min` and `max` limit")
        if self.min is not None and self.max is not None and self.min > self.max:
            raise InputError("view.filter.max", f"must not be under the least value, {self.min:g}")


@dataclass(frozen=True)
class PlotLabels(Settings):
    """A plot's axes are not the mesh's, so each kind of plot has labels of its own."""

    x_label: str = setting("", checks.label)
    y_label: str = setting("", checks.label)


class ConvergenceLabels(PlotLabels):
    table = "view.figure.convergence"


class ProfileLabels(PlotLabels):
    table = "view.figure.profile"


class ObservationLabels(PlotLabels):
    table = "view.figure.observations"


@dataclass(frozen=True)
class ItemColours(Settings):
    """For each kind, which of its colours each item has. Those left out take the first free."""

    table = "view.item_colours"
    region: tuple[int, ...] = setting((), _colour_numbers)
    boundary: tuple[int, ...] = setting((), _colour_numbers)
    well: tuple[int, ...] = setting((), _colour_numbers)
    river: tuple[int, ...] = setting((), _colour_numbers)
    recharge: tuple[int, ...] = setting((), _colour_numbers)
    leakage: tuple[int, ...] = setting((), _colour_numbers)


@dataclass(frozen=True)
class Figure(Settings):
    table = "view.figure"
    width: float = setting(140.0, within(20, 2000))  # millimetres
    dpi: int = setting(300, whole(30, 4800))
    font_size: float = setting(9.0, within(3, 72))  # points
    title: str = setting("", checks.label)
    axes: bool = setting(True, checks.flag)
    colour_bar: bool = setting(True, checks.flag)
    transparent: bool = setting(False, checks.flag)
    height: float | None = setting(None, within(20, 2000))  # None follows from the width
    x_label: str = setting("", checks.label)
    y_label: str = setting("", checks.label)
    z_label: str = setting("", checks.label)
    colour_label: str = setting("", checks.label)
    legend: bool | None = setting(None, checks.flag)
    font: str = setting("sans-serif", checks.text)
    math: bool = setting(False, checks.flag)
    convergence: PlotLabels = ConvergenceLabels()
    profile: PlotLabels = ProfileLabels()
    observations: PlotLabels = ObservationLabels()

    def has_legend(self, is_field: bool) -> bool:
        """Unless `legend` says, a plot has one, and a field's goes with its colour bar."""
        if self.legend is not None:
            return self.legend
        return self.colour_bar or not is_field


@dataclass(frozen=True)
class View(Settings):
    table = "view"
    time: float | None = setting(None, within(0, 1e100))  # None is the last output
    colour: str = setting(PRESSURE.word, _quantity_word)
    colour_map: ColourMap = setting(ColourMap.VIRIDIS, member_of(ColourMap))
    log: bool = setting(False, checks.flag)
    range: Point | None = setting(None, _range)
    velocity: VelocityKind = setting(VelocityKind.PROJECTION, member_of(VelocityKind))
    arrows: bool = setting(True, checks.flag)
    arrow_count: int = setting(300, whole(10, 5000))
    arrow_length: float = setting(1.0, within(0.1, 10))  # at 1 the long ones nearly meet
    equal_arrows: bool = setting(False, checks.flag)
    arrows_in: ArrowPlace = setting(ArrowPlace.SURFACE, member_of(ArrowPlace))
    edges: bool = setting(True, checks.flag)
    axes: bool = setting(True, checks.flag)
    markers: bool = setting(True, checks.flag)
    face_fluxes: bool = setting(False, checks.flag)
    contours: int = setting(0, whole(0, 200))
    contour_values: tuple[float, ...] = setting((), _levels)
    isosurface_opacity: float = setting(1.0, within(0, 1))
    flow_net: bool = setting(False, checks.flag)
    capture_times: tuple[float, ...] = setting((), _capture_times)
    lift: bool = setting(False, checks.flag)
    exaggeration: float = setting(1.0, within(1e-6, 1e9))
    cut: Cut = setting(Cut.CLIP, member_of(Cut))
    cut_normal: Point = setting((0.0, -1.0, 0.0), _direction)
    cut_position: float = setting(0.5, within(0, 1))
    opacity: float = setting(1.0, within(0, 1))
    profile: tuple[Point, ...] | None = setting(None, _line)
    camera: Camera | None = None
    streamlines: Streamlines = Streamlines()
    item_colours: ItemColours = ItemColours()
    figure: Figure = Figure()
    faults: bool | None = setting(None, checks.flag)  # None draws those of a corner-point grid
    filter: CellFilter = CellFilter()

    @property
    def has_contours(self) -> bool:
        return bool(self.contours or self.contour_values)

    @property
    def contour_count(self) -> int:
        """How many contours are drawn, if any are. A flow net needs some."""
        return self.contours or _FLOW_NET_CONTOURS

    def frame_among(self, times: Sequence[float]) -> int:
        """The number of the output that it shows: the nearest to its time."""
        if (time := self.time) is None:
            return len(times) - 1
        return min(range(len(times)), key=lambda frame: abs(times[frame] - time))

    def paths(self, solution: Solution) -> Paths:
        """Its streamlines, or else those of its flow net."""
        if self.streamlines.are_shown:
            return self.streamlines.paths(solution)
        return flow_net_paths(solution, self.contour_count)


def view_of_ground(width: float, height: float) -> View:
    """Layers are drawn whole, and tall enough to tell apart."""
    exaggeration = float(f"{_TALLNESS * width / height:.1g}")
    return View(exaggeration=min(max(exaggeration, 1), 1e6), cut=Cut.NONE)


def first_view(mesh: Mesh) -> View:
    """The default, unless the mesh is a grid or a flat solid. A bar is long, but not flat."""
    *plan, height = np.ptp(mesh.bounds, axis=0).tolist()
    is_ground = mesh.dimension == 3 and (min(plan) > 2 * height or max(plan) > 20 * height)
    if is_grid(mesh):  # its faults are best seen from well above
        camera = Camera(direction=(0.5, -0.8, 0.9), up=(0, 0, 1))
        return replace(view_of_ground(max(plan), height), camera=camera)
    return view_of_ground(max(plan), height) if is_ground and max(plan) > _FLAT * height else View()
