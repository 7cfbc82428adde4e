"""The axes of a 3D or lifted view: a box with ticks, end values and names. Pure geometry.

Places are on a screen or a page, in any unit, with y upwards.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from itertools import pairwise

import numpy as np

from mvvm_gui.scene.annotations import Label
from mvvm_gui.scene.camera import camera_axes
from mvvm_gui.scene.primitives import INK, Layer, Picture, Primitive
from mvvm_gui.scene.scale import linear_ticks, scientific
from solver.arrays import Floats, lengths
from solver.facade.cases import Camera

BOX_OPACITY, GRID_OPACITY = 0.6, 0.13
# As shares of the height of a line of text:
_TICK, _PAD, _TICK_SPACING, _DIGIT_HEIGHT = 0.35, 0.25, 2.0, 0.88


@dataclass(frozen=True, eq=False)
class PlacedLabel:
    label: Label
    centre: Floats
    size: Floats
    angle: float = 0.0  # anticlockwise, in radians

    @property
    def sides(self) -> Floats:
        """Rows: the directions of its width and its height."""
        cos, sin = np.cos(self.angle), np.sin(self.angle)
        return np.array([[cos, sin], [-sin, cos]])

    @property
    def corners(self) -> Floats:
        signs = np.array([[-1, -1], [1, -1], [1, 1], [-1, 1]])
        return np.asarray(self.centre + signs * self.size / 2 @ self.sides)

    def reach(self, direction: Floats) -> float:
        """How far it extends from its centre."""
        return float(np.abs(self.sides @ direction) @ self.size / 2)

    def moved(self, step: Floats) -> "PlacedLabel":
        return replace(self, centre=self.centre + step)

    def touches(self, other: "PlacedLabel", gap: float) -> bool:
        """`gap` is wanted between neighbours on a line. One above another needs less."""
        return all(
            abs((other.centre - self.centre) @ way)
            < self.reach(way) + other.reach(way) + gap * max(abs(way[0]), 0.3)
            for way in (*self.sides, *other.sides)
        )


@dataclass(frozen=True, eq=False)
class BoxAxes:
    edges: Floats  # (n, 2, 3), in the scene: of the box's far sides, which hide nothing
    grid: Floats  # likewise
    ticks: list[Floats] = field(default_factory=list)  # each (2, 2), on the screen
    labels: list[PlacedLabel] = field(default_factory=list)

    def layer(self) -> Layer:
        """The box, for a renderer that hides it behind the picture."""

        def lines(segments: Floats, opacity: float) -> Primitive:
            ends = np.arange(2 * len(segments)).reshape(-1, 2)
            return Primitive(segments.reshape(-1, 3), ends, INK, opacity=opacity)

        return Layer((lines(self.grid, GRID_OPACITY), lines(self.edges, BOX_OPACITY)))


def axis_names(picture: Picture) -> list[str]:
    if picture.placement.relief is not None:  # z counts the layers
        return ["x", "y", "Height"]
    return ["x", "y", "Pressure" if picture.is_lifted else "z"]


def box_axes(
    picture: Picture,
    camera: Camera,
    scale: float,
    frame: Floats,
    names: Sequence[Label],
    measure: Callable[[Label], Floats],
) -> BoxAxes:
    """About the camera's focus, at `scale` to a scene unit. `frame` is the size of what is seen."""
    screen, eye = camera_axes(camera)[:2], camera_axes(camera)[2]
    box = picture.box
    far = np.where(eye > 0, box[0], box[1])
    writer = _Writer(measure, frame)
    grid = []
    edges = []
    for axis, ends in enumerate(_ranges(picture)):
        along = screen[:, axis]
        if ends is None or lengths(along) < 0.1:  # seen end on
            continue
        outward = np.array([along[1], -along[0]]) / lengths(along)
        outward *= -np.sign(outward[1] if abs(outward[1]) > 0.1 else outward[0])  # down, or left
        corners = np.tile(np.where(outward @ screen > 1e-9, box[1], box[0]), (2, 1))
        corners[:, axis] = box[:, axis]
        start, stop = (corners - camera.focus) @ screen.T * scale
        edges.append(_Edge(axis, start, stop, outward, *ends))
    # The ends of all the axes come first, since they matter most and meet at the corners.
    for edge in reversed(edges):
        writer.write_ends(edge)
    for edge in edges:
        for share in writer.write_ticks(edge):
            point = far.copy()
            point[edge.axis] = box[0, edge.axis] + share * np.ptp(box[:, edge.axis])
            grid += [_across(point, box, other) for other in range(3) if other != edge.axis]
    for edge in edges:
        writer.write_name(edge, names[edge.axis])
    outline = [_across(far, box, axis) for axis in range(3)]
    outline += [_across(outline[a][1], box, b) for a in range(3) for b in range(3) if a != b]
    return BoxAxes(np.array(outline), np.reshape(grid, (-1, 2, 3)), writer.ticks, writer.labels)


def _ranges(picture: Picture) -> list[tuple[float, float] | None]:
    world = [(low, high) for low, high in picture.placement.to_world(picture.box).T.tolist()]
    return [*world, picture.heights] if picture.is_lifted else [*world]


def _across(point: Floats, box: Floats, axis: int) -> Floats:
    """From a point on a side of the box to the opposite side."""
    ends = np.array([point, point])
    ends[1, axis] = box[:, axis].sum() - point[axis]
    return ends


def end_text(value: float, span: float) -> str:
    """To about a hundredth of the axis's span, with no idle zeros."""
    last = int(np.floor(np.log10(span) - 1.7))  # the power of ten of the last digit
    rounded = round(value, -last)
    if rounded == 0:
        return "0"
    if last < 4 and abs(rounded) >= 1e-3:
        text = f"{value:.{max(0, -last)}f}".replace("-", "−")
        return text.rstrip("0").rstrip(".") if "." in text else text
    digits = int(np.floor(np.log10(abs(rounded)))) - last
    mantissa = f"{abs(rounded):.{max(0, digits)}e}".partition("e")[0]
    return scientific(rounded, len(mantissa.partition(".")[2].rstrip("0")))


@dataclass(frozen=True, eq=False)
class _Edge:
    """The edge of the box along which an axis is written."""

    axis: int
    start: Floats
    stop: Floats
    outward: Floats
    low: float
    high: float

    @property
    def length(self) -> float:
        return float(lengths(self.stop - self.start))

    @property
    def along(self) -> Floats:
        return (self.stop - self.start) / self.length

    def at(self, share: float) -> Floats:
        return self.start + share * (self.stop - self.start)


class _Writer:
    """Places each label clear of those before it."""

    def __init__(self, measure: Callable[[Label], Floats], frame: Floats) -> None:
        self.ticks: list[Floats] = []
        self.labels: list[PlacedLabel] = []
        self._measure, self._frame = measure, frame
        self._line = float(measure(Label("0"))[1])
        self._numbers: dict[int, list[PlacedLabel]] = {0: [], 1: [], 2: []}

    def _is_seen(self, point: Floats) -> bool:
        return bool((np.abs(point) <= 0.5001 * self._frame).all())

    def _is_clear(self, new: PlacedLabel, gap: float) -> bool:
        return not any(new.touches(old, gap * self._line) for old in self.labels)

    def _number(self, edge: _Edge, share: float, text: str) -> PlacedLabel:
        size = self._measure(Label(text)) * [1, _DIGIT_HEIGHT]
        tip = edge.at(share) + (_TICK + _PAD) * self._line * edge.outward
        # Its nearest corner or side is at the tip, so that it is clear which tick it belongs to.
        centre = tip + np.clip(2 * edge.outward, -1, 1) * size / 2
        return PlacedLabel(Label(text), centre, size)

    def _add(self, edge: _Edge, number: PlacedLabel) -> None:
        self.labels.append(number)
        self._numbers[edge.axis].append(number)

    def _tick(self, edge: _Edge, share: float) -> None:
        self.ticks.append(edge.at(share) + np.outer([0, _TICK * self._line], edge.outward))

    def write_ends(self, edge: _Edge) -> None:
        span = edge.high - edge.low
        low, high = end_text(edge.low, span), end_text(edge.high, span)
        ends = [(0.0, low), (1.0, high)]
        for share, _ in ends:
            if self._is_seen(edge.at(share)):
                self._tick(edge, share)
        if self._number(edge, *ends[0]).touches(self._number(edge, *ends[1]), _PAD * self._line):
            ends = [(0.5, f"{low} to {high}")]
        for share, text in ends:
            if not self._is_seen(edge.at(share)):
                continue
            number = self._number(edge, share, text)
            way = np.sign(0.5 - share) * edge.along + 0.2 * edge.outward
            while not self._is_clear(number, 0.7):
                number = number.moved(0.1 * self._line * way / lengths(way))
            self._add(edge, number)

    def write_ticks(self, edge: _Edge) -> list[float]:
        """Returns where they are, as shares of the edge."""
        span = edge.high - edge.low
        seen = self._seen_part(edge)
        if seen is None:
            return []
        most = int(np.clip(np.ptp(seen) * edge.length / (_TICK_SPACING * self._line) + 1, 3, 6))
        best: list[tuple[float, PlacedLabel]] = []
        for count in range(2, most + 1):
            ticks = linear_ticks(edge.low + seen[0] * span, edge.low + seen[1] * span, count)
            shares = [((value - edge.low) / span, text) for value, text in ticks]
            inner = [(at, self._number(edge, at, text)) for at, text in shares if 0.01 < at < 0.99]
            if any(a.touches(b, self._line) for (_, a), (_, b) in pairwise(inner)):
                continue
            clear = [(at, number) for at, number in inner if self._is_clear(number, 0.6)]
            if len(clear) > len(best):
                best = clear
        for share, number in best:
            self._tick(edge, share)
            self._add(edge, number)
        return [share for share, _ in best]

    def _seen_part(self, edge: _Edge) -> tuple[float, float] | None:
        """Where the edge enters the frame and leaves it, as shares."""
        step = edge.stop - edge.start
        step = np.where(np.abs(step) < 1e-12, 1e-12, step)
        crossings = (np.outer([-0.5001, 0.5001], self._frame) - edge.start) / step
        first = max(0.0, float(crossings.min(axis=0).max()))
        last = min(1.0, float(crossings.max(axis=0).min()))
        return (first, last) if last - first > 1e-9 else None

    def write_name(self, edge: _Edge, name: Label) -> None:
        numbers, seen = self._numbers[edge.axis], self._seen_part(edge)
        if not numbers or seen is None:
            return
        size = self._measure(name)
        angle = 0.0
        if size[0] > 1.5 * self._line:  # a letter stands upright, and words follow the edge
            angle = float(np.arctan2(edge.along[1], edge.along[0]))
            angle = (angle + np.pi / 2 - 0.01) % np.pi - np.pi / 2 + 0.01
        placed = PlacedLabel(name, edge.at(sum(seen) / 2), size, angle)
        beyond = max(
            (number.centre - placed.centre) @ edge.outward + number.reach(edge.outward)
            for number in numbers
        )
        # A letter on the line of a number would read as one label with it.
        pad = self._line * (_PAD if angle else max(_PAD, abs(edge.outward[0])))
        placed = placed.moved((beyond + pad + placed.reach(edge.outward)) * edge.outward)
        while not self._is_clear(placed, 0.2):
            placed = placed.moved(0.2 * self._line * edge.outward)
        self.labels.append(placed)
