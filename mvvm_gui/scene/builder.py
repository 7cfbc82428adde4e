"""Build the picture that a `View` asks for, redoing only the layers whose inputs changed."""

import threading
from dataclasses import replace

from mvvm_gui.scene.drawing import Drawing, Scales
from mvvm_gui.scene.placement import Placement
from mvvm_gui.scene.primitives import Picture
from mvvm_gui.scene.step_cache import StepCache
from mvvm_gui.scene.transform import SceneTransform
from solver import Mesh
from solver.facade.cases import Cut, View
from solver.facade.results import Subject


class PictureBuilder:
    """Draws one subject after another, and keeps the steps of the last."""

    def __init__(self) -> None:
        self._mesh: Mesh | None = None
        self._cache = StepCache()
        self._lock = threading.RLock()

    def build(
        self,
        subject: Subject,
        view: View,
        placement: Placement | None = None,
        scales: Scales | None = None,
    ) -> Picture:
        """`placement` and `scales` may be given, to match another picture."""
        with self._lock:
            drawing = self._drawing(subject, view, placement)
            return drawing.picture(scales or drawing.scales())

    def scales(self, subject: Subject, view: View, placement: Placement) -> Scales:
        """Those that its picture would have by itself."""
        with self._lock:
            return self._drawing(subject, view, placement).scales()

    def build_difference(
        self,
        subject: Subject,
        baseline: Subject,
        view: View,
        placement: Placement | None = None,
        scales: Scales | None = None,
    ) -> Picture:
        """Colours and arrows show the subject less the baseline. Lines are the subject's."""
        with self._lock:
            drawing = self._drawing(subject, replace(view, range=None), placement, baseline)
            return drawing.picture(scales or drawing.scales())

    def _drawing(
        self,
        subject: Subject,
        view: View,
        placement: Placement | None,
        baseline: Subject | None = None,
    ) -> Drawing:
        mesh = subject.mesh
        if placement is None:
            placement = Placement.of(subject, view.exaggeration)
        lifted_by = subject.solution if view.lift and mesh.dimension == 2 else None
        to_scene = SceneTransform(placement.about(mesh.origin), lifted_by)
        if mesh.dimension == 2:
            view = replace(view, cut=Cut.NONE, opacity=1.0)
        if self._mesh is not mesh:
            self._mesh, self._cache = mesh, StepCache()  # lets the last mesh go
        return Drawing(self._cache, subject, view, to_scene, baseline)
