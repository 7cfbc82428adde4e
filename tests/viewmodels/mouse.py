"""Use the tools on a flat picture, which needs no renderer to be picked from."""

import numpy as np

from mvvm_gui.scene.camera import Projection, fitted_camera
from mvvm_gui.viewmodels.display import Display
from mvvm_gui.viewmodels.picking import Picker
from mvvm_gui.viewmodels.plan import Plan
from mvvm_gui.viewmodels.tools import Tools


class Mouse:
    """Uses the tools at points of the mesh."""

    def __init__(self, session, wait):
        self.wait = lambda: wait(session)
        self.display = Display(session)
        self.tools = Tools(session, self.display)
        session.changed.emit()
        self.wait()

    @property
    def picker(self):
        scene = self.display.scene
        camera = fitted_camera(self.display.camera, scene.picture)
        return Picker(scene, Projection(camera, 800, 600), lambda *_: None)

    @property
    def plan(self):
        return Plan.of(self.picker)

    def pixel(self, point):
        return self.plan.pixels(np.array(point, float))

    def click(self, tool, *points):
        self.tools.choose(tool)
        for point in points:
            self.tools.click(self.picker, self.pixel(point))
            self.wait()

    def drag(self, tool, start, end):
        self.tools.choose(tool)
        self.tools.finish_drag(self.picker, self.pixel(start), self.pixel(end))
        self.wait()

    def sketch(self, tool, start, end):
        self.tools.choose(tool)
        self.tools.drag_sketch(self.plan, self.pixel(start), self.pixel(end), ongoing=False)

    def make(self, title):
        self.tools.assignments()[title]()
        self.wait()

    def reshape(self, start, end):
        """Drag what lies at `start`, by way of a point in between."""
        first, last, reshaping = self.pixel(start), self.pixel(end), self.tools.reshaping
        self.tools.hover(self.plan, first)
        assert reshaping.can_drag
        reshaping.drag(self.plan, first, (first + last) / 2, ongoing=True)
        reshaping.drag(self.plan, first, last, ongoing=False)
        self.wait()

    def double_click(self, point):
        self.tools.double_click(self.picker, self.pixel(point))
        self.wait()
