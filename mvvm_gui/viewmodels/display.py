"""The pictures on show, built in the background whenever the session or the view changes."""

from dataclasses import dataclass, replace
from functools import partial

from PySide6.QtCore import QObject, Signal

from mvvm_gui.scene.builder import PictureBuilder
from mvvm_gui.scene.primitives import LayerName, Picture
from mvvm_gui.viewmodels.jobs import Post
from mvvm_gui.viewmodels.session import Session
from solver import InputError, Profile, Solution, profile
from solver.facade.cases import Camera, Figure, Streamlines, View
from solver.facade.results import Subject, quantity_named


@dataclass(frozen=True, eq=False)
class Scene:
    """A picture, with what it was drawn from."""

    subject: Subject
    picture: Picture

    @property
    def caption(self) -> str:
        cells = f"{self.subject.mesh.cell_count:,} cells"
        solution = self.subject.solution
        return f"{solution.method.upper()}, k = {solution.order}, {cells}" if solution else cells


class Display(QObject):
    """The scenes, the camera and the profile that the window shows."""

    changed = Signal()
    camera_moved = Signal()
    profile_changed = Signal()

    def __init__(self, session: Session) -> None:
        super().__init__()
        self._session = session
        self.scenes: list[Scene] = []  # the kept solution, if there is one, then the current
        self.kept: Solution | None = None
        self.camera: Camera | None = session.case.view.camera  # None fits the picture
        self.profile: Profile | InputError | None = None
        self.profiles: list[tuple[str, Profile]] = []  # by caption, as the scenes are ordered
        self._builders = PictureBuilder(), PictureBuilder()
        self._asked: tuple[object, ...] | None = None
        self._opened = session.document.openings
        session.changed.connect(self._follow_session)
        session.drawing_cancelled.connect(lambda: self._follow_session(plainly=True))

    @property
    def scene(self) -> Scene | None:
        return self.scenes[-1] if self.scenes else None

    def look(self, camera: Camera | None) -> None:
        self.camera = camera
        self.camera_moved.emit()

    def keep_for_comparison(self, keep: bool) -> None:
        self.kept = self._session.solution if keep else None
        self._follow_session()

    def _follow_session(self, plainly: bool = False) -> None:
        """`plainly` leaves out what takes long to draw."""
        session = self._session
        if (subject := session.subject) is None:
            return
        if self.kept and self.kept.mesh.dimension != subject.mesh.dimension:
            self.kept = None
        view = replace(session.case.view, figure=Figure())
        opened = session.document.openings
        if self._asked == (subject, view, self.kept, opened) and not plainly:
            return
        if opened != self._opened and session.computing.is_busy and not session.shows_own_mesh:
            return  # a new case's view is not for the old case's mesh
        self._asked = subject, view, self.kept, opened
        if plainly:
            colour = View.colour if quantity_named(view.colour).is_slow else view.colour
            view = replace(
                view, colour=colour, contours=0, flow_net=False, streamlines=Streamlines()
            )
        kept = Subject(self.kept.mesh, self.kept.model, self.kept) if self.kept else None
        work = partial(self._build, subject, kept, view)
        session.drawing.start("Drawing", work, self._show_profile, session.failed.emit)

    def _build(
        self, subject: Subject, kept: Subject | None, view: View, post: Post
    ) -> list[tuple[str, Profile]] | InputError:
        own, other = self._builders
        picture = own.build(subject, view)
        scenes = [Scene(subject, picture)]
        if kept is not None:
            placement = picture.placement
            own_scale = picture.layers[LayerName.SURFACE].scale
            kept_scale = other.build(kept, view, placement).layers[LayerName.SURFACE].scale
            scale = own_scale.joined(kept_scale) if own_scale and kept_scale else None
            scenes = [
                Scene(kept, other.build(kept, view, placement, scale)),
                Scene(subject, own.build(subject, view, placement, scale)),
            ]
        post(partial(self._show, scenes, view))
        if view.profile is None or subject.solution is None:
            return []
        profiles = []
        for scene in scenes:
            assert scene.subject.solution is not None
            try:
                profiles.append((scene.caption, profile(scene.subject.solution, *view.profile)))
            except InputError as error:
                if scene is scenes[-1]:  # the line may well miss the kept solution's mesh
                    return error
        return profiles

    def _show(self, scenes: list[Scene], view: View) -> None:
        old, new = self.scene, scenes[-1]
        if self._opened != self._session.document.openings:
            self._opened = self._session.document.openings
            self.camera = view.camera
        elif old and (old.picture.flat != new.picture.flat or not _same_box(old, new)):
            self.camera = None
        self.scenes = scenes
        self.changed.emit()

    def _show_profile(self, result: list[tuple[str, Profile]] | InputError) -> None:
        if isinstance(result, InputError):
            self.profiles, self.profile = [], result
        elif result or self.profile is not None:
            self.profiles, self.profile = result, result[-1][1] if result else None
        else:
            return
        self.profile_changed.emit()


def _same_box(a: Scene, b: Scene) -> bool:
    first, second = a.subject.mesh.bounds, b.subject.mesh.bounds
    if first.shape != second.shape:
        return False
    return bool((abs(first - second) < 0.02 * (first[1] - first[0])).all())
