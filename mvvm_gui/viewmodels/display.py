"""The pictures on show, built in the background whenever the session or the view changes."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial

from PySide6.QtCore import QObject, QTimer, Signal

from mvvm_gui.scene.builder import PictureBuilder
from mvvm_gui.scene.captions import captions, difference_caption, time_caption
from mvvm_gui.scene.comparison import side_by_side
from mvvm_gui.scene.item_colours import carried_over
from mvvm_gui.scene.primitives import Picture
from mvvm_gui.scene.run_builder import RunBuilder
from mvvm_gui.scene.sight import Sight
from mvvm_gui.viewmodels.edits import fills_same_box
from mvvm_gui.viewmodels.figure_fields import without_label
from mvvm_gui.viewmodels.jobs import Post
from mvvm_gui.viewmodels.session import Session
from solver import InputError, Profile, Simulation, Solution, profile
from solver.facade.cases import Camera, Figure, Streamlines, View
from solver.facade.results import Subject, quantity_named

_REST_MS = 200  # that the camera must be still for, before arrows are placed afresh


@dataclass(frozen=True, eq=False)
class Scene:
    """A picture, with what it was drawn from."""

    subject: Subject
    picture: Picture
    caption: str = ""  # says what differs, in a comparison

    @property
    def title(self) -> str:
        """In a figure, which has no slider to tell the time."""
        return self.caption or time_caption(self.subject.solution)


@dataclass(frozen=True)
class _Request:
    subject: Subject
    view: View
    kept: Subject | None
    is_difference: bool
    run: Simulation | None  # whose outputs share their scales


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
        self.shows_difference = False
        self.camera: Camera | None = session.case.view.camera  # None fits the picture
        self.profiles: list[tuple[str, Profile]] = []  # by caption, as the scenes are ordered
        self.profile_error: InputError | None = None  # why the line has no profile
        self._builders = PictureBuilder(), RunBuilder()
        self._asked: tuple[object, ...] | None = None
        self._request: _Request | None = None
        self._drawn_for: Camera | None = None  # the camera that the arrows were last placed for
        self._resting = QTimer(self, singleShot=True, interval=_REST_MS)
        self._resting.timeout.connect(self._follow_camera)
        self._opened = session.document.openings
        session.changed.connect(self._follow_session)
        session.drawing_cancelled.connect(lambda: self._follow_session(plainly=True))

    @property
    def scene(self) -> Scene | None:
        return self.scenes[-1] if self.scenes else None

    @property
    def profile(self) -> Profile | None:
        """That of the current solution."""
        return self.profiles[-1][1] if self.profiles else None

    @property
    def baseline(self) -> Subject | None:
        """The kept solution, while the picture is of the difference from it."""
        is_shown = self.shows_difference and self._session.solution is not None
        return _subject_of(self.kept) if self.kept and is_shown else None

    def look(self, camera: Camera | None) -> None:
        self.camera = camera
        self._resting.start()
        self.camera_moved.emit()

    def keep_for_comparison(self, keep: bool) -> None:
        self.kept = self._session.solution if keep else None
        self.show_difference(False)

    def show_difference(self, is_shown: bool) -> None:
        """Of the current solution from the kept one, in place of the two side by side."""
        is_shown = is_shown and self.kept is not None
        has_changed, self.shows_difference = is_shown != self.shows_difference, is_shown
        if has_changed:
            self._session.attempt(
                "Clear the label", lambda case: without_label(case, "colour_label")
            )
        self._follow_session()
        self._session.changed.emit()  # other controls now apply

    def _follow_camera(self) -> None:
        """Draw again if the arrows belong elsewhere."""
        session, scene = self._session, self.scene
        if scene is None or session.is_shut_down:
            return
        if session.case.view.arrows and scene.subject.solution is not None:
            box, is_flat = scene.picture.box, scene.picture.flat
            if Sight.of(self.camera, box, is_flat) != Sight.of(self._drawn_for, box, is_flat):
                self._draw()

    def _follow_session(self, plainly: bool = False) -> None:
        """`plainly` leaves out what takes long to draw."""
        session = self._session
        if (subject := session.subject) is None:
            return
        if self.kept and self.kept.mesh.dimension != subject.mesh.dimension:
            self.kept, self.shows_difference = None, False
        view = replace(session.case.view, figure=Figure(), time=None)
        opened = session.document.openings
        asked = subject, session.simulation, view, self.kept, self.shows_difference, opened
        if self._asked == asked and not plainly:
            return
        if opened != self._opened and session.computing.is_busy and not session.shows_own_mesh:
            return  # a new case's view is not for the old case's mesh
        self._asked = asked
        if plainly:
            colour = View.colour if quantity_named(view.colour).is_slow else view.colour
            view = replace(
                view,
                colour=colour,
                contours=0,
                contour_values=(),
                flow_net=False,
                capture_times=(),
                streamlines=Streamlines(),
            )
        if subject.model:  # which may be that of an earlier edit
            colours = carried_over(view.item_colours, session.case.problem, subject.model.problem)
            view = replace(view, item_colours=colours)
        kept = _subject_of(self.kept) if self.kept else None
        run = None if plainly else session.simulation
        self._request = _Request(subject, view, kept, self.baseline is not None, run)
        self._draw()

    def _draw(self) -> None:
        session, request = self._session, self._request
        assert request is not None
        if self._opened == session.document.openings:  # or else the new case brings its camera
            request = replace(request, view=replace(request.view, camera=self.camera))
        self._drawn_for = request.view.camera
        work = partial(self._build, request)
        session.drawing.start("Drawing", work, self._show_profile, session.failed.emit)

    def _build(self, request: _Request, post: Post) -> list[tuple[str, Profile]] | InputError:
        subject, view, kept = request.subject, request.view, request.kept
        post(partial(self._show, _scenes(request, self._builders), view))
        if view.profile is None or subject.solution is None:
            return []
        try:
            current = profile(subject.solution, *view.profile)
        except InputError as error:
            return error
        if kept is None:
            return [(time_caption(subject.solution), current)]
        old, new = captions(kept.solved, subject.solution)
        try:
            return [(old, profile(kept.solved, *view.profile)), (new, current)]
        except InputError:  # the line may well miss the kept solution's mesh
            return [(new, current)]

    def scenes_in_time(self) -> Callable[[int], list[Scene]]:
        """Gives what would be on show at each output of the run, for a job to call."""
        run, builders = self._session.simulation, (PictureBuilder(), RunBuilder())
        assert self._request is not None and run is not None
        view = replace(self._request.view, camera=self.camera)
        request = replace(self._request, view=view, run=run)
        return lambda frame: _scenes(replace(request, subject=_subject_of(run[frame])), builders)

    def _show(self, scenes: list[Scene], view: View) -> None:
        old, new = self.scene, scenes[-1]
        if self._opened != self._session.document.openings:
            self._opened = self._session.document.openings
            self.camera = view.camera
        elif old and (
            old.picture.flat != new.picture.flat
            or not fills_same_box(new.subject.mesh, old.subject.mesh)
            or (
                len(scenes) != len(self.scenes)
                and not new.picture.placement.has_frame_of(old.picture.placement)
            )
        ):
            self.camera = None
        self.scenes = scenes
        if self.camera != view.camera:
            self._resting.start()
        self.changed.emit()

    def _show_profile(self, result: list[tuple[str, Profile]] | InputError) -> None:
        if isinstance(result, InputError):
            self.profiles, self.profile_error = [], result
        elif result or self.profiles or self.profile_error:
            self.profiles, self.profile_error = result, None
        else:
            return
        self.profile_changed.emit()


def _subject_of(solution: Solution) -> Subject:
    return Subject(solution.mesh, solution.model, solution)


def _scenes(request: _Request, builders: tuple[PictureBuilder, RunBuilder]) -> list[Scene]:
    subject, view, kept, run = request.subject, request.view, request.kept, request.run
    builder = builders[-1]
    if kept is None:
        return [Scene(subject, builder.build_in(run, subject, view))]
    if request.is_difference:
        picture = builder.build_in(run, subject, view, kept)
        return [Scene(subject, picture, difference_caption(kept.solved, subject.solved))]
    scales = builder.scales_in(run, subject, view)
    left, right = side_by_side(builders, kept, subject, view, scales)
    old, new = "Kept", "Not solved"
    if subject.solution is not None:
        old, new = captions(kept.solved, subject.solution)
    return [Scene(kept, left, old), Scene(subject, right, new)]
