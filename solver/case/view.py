"""How a case is shown and exported: its [view] table."""

from dataclasses import dataclass

from solver import checks
from solver.case.settings import Settings, list_of, one_of, setting, whole, within
from solver.errors import InputError

Point = tuple[float, ...]

COLOURS = (
    "pressure", "speed", "ux", "uy", "uz", "K", "error", "pressure_error", "imbalance", "bound",
    "capture", "quality", "setup",
)  # fmt: skip
COLOUR_MAPS = ("viridis", "cividis", "plasma", "inferno", "magma", "coolwarm", "gray")
FIELD_PREFIX = "field:"


def _colour(key: str, value: object) -> str:
    word = checks.text(key, value)
    return word if word.startswith(FIELD_PREFIX) else checks.choice(key, word, COLOURS)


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
    seeds: str = setting("none", one_of("none", "even", "inflow", "wells", "line", "points"))
    count: int = setting(40, whole(1, 10_000))
    points: tuple[Point, ...] = setting((), checks.points)
    line: tuple[Point, ...] | None = setting(None, _line)
    direction: str = setting("both", one_of("both", "forward", "backward"))
    colour: str = setting("plain", one_of("plain", "time", "destination"))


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


@dataclass(frozen=True)
class View(Settings):
    table = "view"
    colour: str = setting("pressure", _colour)
    colour_map: str = setting("viridis", one_of(*COLOUR_MAPS))
    log: bool = setting(False, checks.flag)
    range: Point | None = setting(None, _range)
    velocity: str = setting("projection", one_of("projection", "rt", "conservative"))
    arrows: bool = setting(True, checks.flag)
    arrow_count: int = setting(300, whole(10, 5000))
    equal_arrows: bool = setting(False, checks.flag)
    arrows_in: str = setting("surface", one_of("surface", "volume"))
    edges: bool = setting(True, checks.flag)
    axes: bool = setting(True, checks.flag)
    markers: bool = setting(True, checks.flag)
    face_fluxes: bool = setting(False, checks.flag)
    contours: int = setting(0, whole(0, 200))
    flow_net: bool = setting(False, checks.flag)
    lift: bool = setting(False, checks.flag)
    exaggeration: float = setting(1.0, within(1e-6, 1e9))
    cut: str = setting("clip", one_of("none", "clip", "slice", "slices", "cells"))
    cut_normal: Point = setting((0.0, -1.0, 0.0), _direction)
    cut_position: float = setting(0.5, within(0, 1))
    opacity: float = setting(1.0, within(0, 1))
    profile: tuple[Point, ...] | None = setting(None, _line)
    camera: Camera | None = None
    streamlines: Streamlines = Streamlines()
    figure: Figure = Figure()
