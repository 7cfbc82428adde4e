"""A shape that is being drawn, and is no item yet."""

from collections.abc import Sequence
from enum import Enum

import numpy as np

from mvvm_gui.viewmodels.plan import Plan
from mvvm_gui.viewmodels.shapes import LINE, POLYGON, Box, Circle, Shape, shape_from
from solver import InputError
from solver.arrays import Floats


class Drawn(Enum):
    """What is drawn. The value is its noun."""

    POLYGON = "polygon"
    BOX = "box"
    CIRCLE = "circle"
    LINE = "line"

    @property
    def has_two_points(self) -> bool:
        return self in (Drawn.BOX, Drawn.CIRCLE)


class Sketch:
    """Places are pixels. `others` are the shapes to which it snaps."""

    def __init__(self, drawn: Drawn) -> None:
        self.drawn = drawn
        self.points: list[Floats] = []
        self.pointer: Floats | None = None  # where the next point would go
        self.finished: Shape | None = None
        self.refusal = ""  # why it could not be finished
        self._resolution = 0.0

    @property
    def rubber_band(self) -> Shape | None:
        """What a click would make of it."""
        if self.finished or not self.points:
            return self.finished
        return self._shape(self.points if self.pointer is None else [*self.points, self.pointer])

    def _shape(self, points: list[Floats]) -> Shape:
        if self.drawn is Drawn.BOX:
            return Box.between(points[0], points[-1])
        if self.drawn is Drawn.CIRCLE:
            return Circle.through(points[0], points[-1], self._resolution)
        return Shape(LINE if self.drawn is Drawn.LINE else POLYGON, (np.array(points),))

    def aim(self, plan: Plan, pixel: Floats, others: Sequence[Shape]) -> None:
        self._resolution = float(plan.steps[0])
        if self.finished or not plan.is_visible:
            self.pointer = None
        elif len(self.points) > 2 and plan.nearest_point(pixel, self.points[0][None]) is not None:
            self.pointer = self.points[0]
        else:
            self.pointer = plan.snapped(pixel, others)

    def click(self, plan: Plan, pixel: Floats, others: Sequence[Shape]) -> None:
        """A click on the first point closes the shape, and one on the last ends it."""
        self.aim(plan, pixel, others)
        if self.pointer is None:
            return
        self.refusal = ""
        if self.points and self.pointer is self.points[0]:
            self._accept(Shape(POLYGON, (np.array(self.points),)))
        elif self.points and np.array_equal(self.pointer, self.points[-1]):
            self.finish()
        else:
            self.points.append(self.pointer)
            if self.drawn.has_two_points:
                self.finish()

    def end_at(self, plan: Plan, pixel: Floats, others: Sequence[Shape]) -> None:
        """For a double click, whose first click may have put the last point a pixel away."""
        if self.points and plan.nearest_point(pixel, self.points[-1][None]) is None:
            self.click(plan, pixel, others)
        self.finish()

    def drag(
        self, plan: Plan, start: Floats, end: Floats, others: Sequence[Shape], ongoing: bool
    ) -> None:
        """Draw it afresh, from two points."""
        self.points, self.finished = [], None
        self.click(plan, start, others)
        if ongoing:
            self.aim(plan, end, others)
        else:
            self.click(plan, end, others)
            self.finish()

    def finish(self) -> None:
        if len(self.points) > 1 and not self.finished:
            self._accept(self._shape(self.points))

    def _accept(self, shape: Shape) -> None:
        """A shape that is refused keeps its points, so that they can be taken back."""
        try:
            self.finished = shape_from(shape.key, shape.value)
        except InputError as error:
            if self.drawn.has_two_points:
                self.points.pop()
                self.refusal = f"The {self.drawn.value} has no area."
            else:
                self.refusal = f"The {shape.key} {error.cause}."
        else:
            self.pointer = None

    def take_back(self) -> None:
        self.finished, self.refusal = None, ""
        del self.points[-1:]
