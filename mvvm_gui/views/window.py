"""The main window."""

from collections.abc import Iterator
from dataclasses import replace
from functools import partial
from pathlib import Path

from PySide6.QtCore import QByteArray, QEventLoop, QMargins, QSettings, QSize, Qt, QTimer
from PySide6.QtGui import QCloseEvent, QDragEnterEvent, QDropEvent
from PySide6.QtWidgets import (
    QApplication,
    QBoxLayout,
    QDockWidget,
    QMainWindow,
    QMessageBox,
    QTabWidget,
    QWidget,
)

from mvvm_gui.diagnostics import diagnostic_report
from mvvm_gui.scene.camera import camera_axes
from mvvm_gui.viewmodels import file_io
from mvvm_gui.viewmodels.capture_notice import capture_notice
from mvvm_gui.viewmodels.contour_notice import contour_notice
from mvvm_gui.viewmodels.display import Display
from mvvm_gui.viewmodels.filter_fields import filter_notice
from mvvm_gui.viewmodels.notices import Button, Notice, Notices, Severity
from mvvm_gui.viewmodels.outline import Outline
from mvvm_gui.viewmodels.playback import Playback
from mvvm_gui.viewmodels.session import Session
from mvvm_gui.viewmodels.setup_offer import setup_offer
from mvvm_gui.viewmodels.studies import Studies
from mvvm_gui.viewmodels.tool_kinds import Tool
from mvvm_gui.viewmodels.tools import Tools
from mvvm_gui.views import about, dialogs
from mvvm_gui.views.actions import Actions
from mvvm_gui.views.budget_tab import BudgetTab
from mvvm_gui.views.convergence_tab import ConvergenceTab
from mvvm_gui.views.field_tab import FieldTab
from mvvm_gui.views.file_actions import FileActions
from mvvm_gui.views.form import commit_editors
from mvvm_gui.views.menus import Menus
from mvvm_gui.views.notice_banner import NoticeBanner
from mvvm_gui.views.observations_tab import ObservationsTab
from mvvm_gui.views.profile_tab import ProfileTab
from mvvm_gui.views.result_panel import ResultPanel
from mvvm_gui.views.setup_panel import SetupPanel
from mvvm_gui.views.status import StatusBar
from mvvm_gui.views.theme import Theme, apply_theme, icon, stored_theme
from mvvm_gui.views.time_bar import TimeBar
from mvvm_gui.views.widgets import column, widget_with
from solver import ChoiceNeeded, InputError, MeshError, SolveError, TooLarge
from solver.errors import FieldPath
from solver.facade.cases import Cut

_SIZE = QSize(1280, 720)
_FRAME = QMargins(0, 32, 0, 0)  # about a title bar, whose height is unknown until it shows
_PANEL_WIDTH = 270
_PLOT_TABS = (ConvergenceTab, ProfileTab, ObservationsTab)


class MainWindow(QMainWindow):
    def __init__(self, session: Session, recovery: file_io.Recovery) -> None:
        super().__init__()
        self.session, self._recovery = session, recovery
        self.theme = stored_theme()
        apply_theme(self.theme)
        self.display = Display(session)
        self.playback = Playback(session)
        self.studies = Studies(session)
        self.tools = Tools(session, self.display)
        self.outline = Outline(session, self.tools.reshaping)
        self.files = FileActions(self, session, self.display)
        self.notices = Notices(session, self._cluster_buttons)
        self.notices.sources += [self._recovery_notice, lambda: setup_offer(session)]
        self.notices.sources.append(lambda: map(self.notices.dismissable, self.studies.notices()))
        self.notices.sources.append(
            lambda: map(self.notices.dismissable, contour_notice(session, self.display))
        )
        self.notices.sources.append(
            lambda: map(self.notices.dismissable, capture_notice(self.display))
        )
        self.notices.sources.append(
            lambda: map(self.notices.dismissable, self.files.models.notices())
        )
        self.notices.sources.append(lambda: filter_notice(session, self.display))
        self.notices.remedies.append(self.files.ways_past)
        self._orphans = recovery.orphans()
        self._fault: MeshError | None = None
        self._has_made_room = False
        self._build()
        self.commands = Actions(parent=self, target=self)
        self.menus = Menus(self, self.commands, self.docks, self.field.toolbar, self.files.open)
        self.status.cancel.setDefaultAction(self.commands["cancel"])
        self.time_bar.use_actions(self.commands["time first"], self.commands["time play"])
        self._wire()
        self.setWindowIcon(icon("mvvm"))
        self.setAcceptDrops(True)
        room = self.screen().availableSize().shrunkBy(_FRAME)
        self.resize(_SIZE.boundedTo(room))
        self._size_panels()
        self._first_layout = self.saveState()
        for key, restore in (("geometry", self.restoreGeometry), ("layout", self.restoreState)):
            if isinstance(saved_state := QSettings().value(key), QByteArray):
                restore(saved_state)
        self.resize(self.size().boundedTo(room))  # it may have been saved on a larger screen
        self._refresh()

    def _build(self) -> None:
        session = self.session
        self.field = FieldTab(session, self.display, self.tools)
        self.convergence = ConvergenceTab(
            session, self.studies, self._run_example, self.refine, self.export_figure
        )
        self.profile = ProfileTab(
            session, self.display, lambda: self.use_tool(Tool.PROFILE), self.export_figure
        )
        self.budget = BudgetTab(session, self.studies)
        self.observations = ObservationsTab(session, self.export_figure)
        self.tabs = QTabWidget(documentMode=True)
        for tab, title in (
            (self.field, "Field"),
            (self.convergence, "Convergence"),
            (self.profile, "Profile"),
            (self.budget, "Budget"),
            (self.observations, "Observations"),
        ):
            self.tabs.addTab(tab, title)
        self.banner = NoticeBanner(self.notices)
        self._place_banner()
        self.time_bar = TimeBar(self.playback)
        middle = column(self.tabs, self.time_bar)
        middle.setSpacing(0)
        middle.setStretch(0, 1)
        self.setCentralWidget(widget_with(middle))
        self.setup = SetupPanel(session, self.outline, self.generate, self.files.choose_gis_data)
        self.results = ResultPanel(session, self.display, self.studies)
        self.docks = [
            self._dock("Set-up", self.setup, Qt.DockWidgetArea.LeftDockWidgetArea),
            self._dock("Display and results", self.results, Qt.DockWidgetArea.RightDockWidgetArea),
        ]
        self.status = StatusBar(session)
        self.setStatusBar(self.status)

    def _place_banner(self) -> None:
        """At the top of the tab on show, so that the tab bar never moves."""
        if isinstance(layout := self.tabs.currentWidget().layout(), QBoxLayout):
            layout.insertWidget(0, self.banner)
            self.banner.refresh()

    def _dock(self, title: str, panel: QWidget, area: Qt.DockWidgetArea) -> QDockWidget:
        dock = QDockWidget(title, self)
        dock.setObjectName(title)
        dock.setWidget(panel)
        dock.setTitleBarWidget(QWidget())
        self.addDockWidget(area, dock)
        return dock

    def _wire(self) -> None:
        session = self.session
        self._recovery_timer = QTimer(self, singleShot=True, interval=500)
        self._recovery_timer.timeout.connect(
            lambda: self._recovery.keep(session.case if session.document.is_modified else None)
        )
        session.document.changed.connect(self._recovery_timer.start)
        self.notices.changed.connect(self._show_fault)
        self.notices.cause_wanted.connect(self._show_cause)
        self.outline.choice_changed.connect(lambda: self.notices.report(None))
        session.changed.connect(self._refresh)
        session.failed.connect(self.show_failure)
        for runner in session.runners:
            runner.changed.connect(self._refresh_activity)
        for signal in (
            self.tools.changed,
            self.tools.reshaping.changed,
            self.display.changed,
            self.display.profile_changed,
            self.playback.changed,
            self.studies.changed,
            self.tabs.currentChanged,
        ):
            signal.connect(self._refresh_activity)
        self.display.changed.connect(self.notices.changed)
        self.display.changed.connect(lambda: self._show_cell(reveal=False))
        self.tools.cell_picked.connect(lambda: self._show_cell(reveal=True))
        self.tools.profile_drawn.connect(lambda: self.tabs.setCurrentWidget(self.profile))
        self.field.gestures.hovered.connect(self.status.pointer.setText)
        self.tabs.currentChanged.connect(self._place_banner)
        self.tabs.currentChanged.connect(lambda: self._make_room(self.convergence.isVisible()))
        session.bounding.changed.connect(self.results.refresh)

    def _make_room(self, needed: bool) -> None:
        """A study's plot and table need the width more than the display settings do."""
        must_change = self.docks[1].isVisible() if needed else self._has_made_room
        if must_change:
            self._has_made_room = needed
            self.docks[1].setVisible(not needed)

    def _refresh(self) -> None:
        document = self.session.document
        self.setWindowTitle(f"{document.title.replace('[*]', '[*][*]')}[*] - MVVM")
        self.setWindowModified(document.is_modified)
        self._offer_observations(bool(self.session.case.problem.observations))
        self.setup.refresh()
        for widget in (self.results, self.convergence, self.profile.form, self.budget):
            widget.refresh()
        self._refresh_activity()

    def _offer_observations(self, has_any: bool) -> None:
        if not has_any and self.tabs.currentWidget() is self.observations:
            self.tabs.setCurrentWidget(self.field)
        self.tabs.setTabVisible(self.tabs.indexOf(self.observations), has_any)
        self.menus.observation_button.setVisible(has_any)
        self.observations.refresh()

    def _refresh_activity(self) -> None:
        self.time_bar.setVisible(
            self.playback.applies and self.tabs.currentWidget() is not self.convergence
        )
        self.status.refresh()
        self.commands.refresh()

    def _show_cell(self, reveal: bool) -> None:
        scene = self.display.scene
        self.results.show_cell(scene.subject if scene else None, self.tools.cell, reveal)

    def show_failure(self, error: BaseException) -> None:
        if isinstance(error, ChoiceNeeded) and Path(error.key).exists():
            if part := dialogs.ask_part(self, error):
                self.files.open(Path(error.key), part)
        elif isinstance(error, InputError | SolveError | MemoryError):
            self.notices.report(error)
        else:
            dialogs.show_unexpected(self, error)

    def _show_fault(self) -> None:
        error = self.notices.failure or self.session.error
        fault = error if isinstance(error, MeshError) else None
        if fault is not self._fault:
            self._fault = fault
            self.field.show_fault(fault)

    def _show_cause(self, path: FieldPath) -> None:
        self.docks[0].show()
        self.setup.reveal(path)

    def _cluster_buttons(self, error: TooLarge) -> list[Button]:
        return [
            Button("Copy Command", partial(self.files.copy_cluster_command, error.needed)),
            Button("Slurm Script…", partial(self.files.export_slurm_script, error.needed)),
        ]

    def _recovery_notice(self) -> Iterator[Notice]:
        if not self._orphans:
            return
        orphan = self._orphans[0]

        def forget() -> None:
            orphan.unlink(missing_ok=True)
            self._orphans = self._recovery.orphans()
            self.notices.changed.emit()

        def restore() -> None:
            if self.files.may_discard():
                file_io.open_case(self.session, orphan, "Recovered case", saved=False, then=forget)

        buttons = [Button("Restore", restore), Button("Discard", forget)]
        yield Notice("MVVM stopped last time with unsaved changes.", Severity.INFORMATION, buttons)

    def _is_ready(self) -> bool:
        """Apply what is being typed. A refused value must not be passed over in silence."""
        refused = commit_editors(self)
        if refused is None:
            self.notices.report(None)
        else:
            refused.widget.setFocus()
            self.notices.report(InputError(refused.field.label, "correct this field first"))
        return refused is None

    def solve(self) -> None:
        if self._is_ready():
            self.session.solve()

    def cancel(self) -> None:
        if self.tools.is_under_way:
            self.tools.abandon()
        elif self.session.is_busy:
            self.session.cancel()
        else:
            self.tools.choose(Tool.INSPECT)

    def generate(self) -> None:
        dialogs.GenerateDialog(self, self.session).open()

    def run_study(self) -> None:
        if self._is_ready():
            self.tabs.setCurrentWidget(self.convergence)
            self.studies.run()

    def _run_example(self, name: str) -> None:
        self.files.open_example(name, then=self.studies.run)

    def refine(self) -> None:
        if self._is_ready():
            self.tabs.setCurrentWidget(self.field)
            self.results.show_results()
            self.studies.adapt()

    def upscale(self) -> None:
        if self._is_ready():
            self.tabs.setCurrentWidget(self.budget)
            self.studies.upscale()

    def use_tool(self, tool: Tool) -> None:
        self.tabs.setCurrentWidget(self.field)
        if self.tools.is_usable(tool):
            self.tools.choose(tool)

    def fit_view(self) -> None:
        camera = self.display.camera
        self.display.look(camera and replace(camera, size=None))

    def cut_facing_camera(self) -> None:
        if scene := self.display.scene:
            normal = (
                camera_axes(self.field.view.projection.camera)[2] * scene.picture.placement.scale
            )
            view = self.session.case.view
            cut = view.cut if view.cut in (Cut.SLICE, Cut.CELLS) else Cut.CLIP
            view = replace(view, cut=cut, cut_normal=tuple((normal / abs(normal).max()).round(3)))
            self.session.attempt("Turn the cut", lambda case: replace(case, view=view))

    def has_figure(self) -> bool:
        tab = self.tabs.currentWidget()
        if isinstance(tab, _PLOT_TABS):
            return tab.canvas.plot is not None
        return self.display.scene is not None

    def export_figure(self) -> None:
        from mvvm_gui.views.export_dialog import ExportDialog  # Matplotlib would slow the start

        commit_editors(self)
        self.playback.pause()
        tab = self.tabs.currentWidget()
        canvas = tab.canvas if isinstance(tab, _PLOT_TABS) else None
        if self.display.camera is not None and self.display.camera.size is not None:
            self.display.look(self.field.view.projection.as_seen())
        ExportDialog(self, self.session, self.display, canvas).open()

    def set_theme(self, theme: Theme) -> None:
        self.theme = theme
        QSettings().setValue("theme", theme.value)
        apply_theme(theme)
        self.commands.paint_icons()
        for view in self.field.views:
            view.apply_theme()

    def _size_panels(self) -> None:
        self.resizeDocks(
            self.docks, [min(_PANEL_WIDTH, self.width() // 4)] * 2, Qt.Orientation.Horizontal
        )

    def reset_layout(self) -> None:
        self.restoreState(self._first_layout)
        for widget in (*self.docks, self.menus.toolbar):
            widget.show()
        self._size_panels()

    def show_help(self) -> None:
        QMessageBox(
            QMessageBox.Icon.NoIcon, "Expressions and mouse", about.HELP, parent=self
        ).open()

    def copy_diagnostics(self) -> None:
        QApplication.clipboard().setText(diagnostic_report(self.field.view.opengl_version()))
        self.session.say("Copied the diagnostic report")

    def show_about(self) -> None:
        QMessageBox.about(self, "About MVVM", about.about())

    def dragEnterEvent(self, event: QDragEnterEvent) -> None:
        if any(url.isLocalFile() for url in event.mimeData().urls()):
            event.acceptProposedAction()

    def dropEvent(self, event: QDropEvent) -> None:
        paths = [Path(url.toLocalFile()) for url in event.mimeData().urls() if url.isLocalFile()]
        if paths:
            event.acceptProposedAction()
            QTimer.singleShot(0, self, lambda: self.files.open_dropped(paths))  # frees the source

    def closeEvent(self, event: QCloseEvent) -> None:
        if not self.files.may_discard():
            event.ignore()
            return
        while self.session.writing.is_busy:  # an export under way is finished, unless cancelled
            QApplication.processEvents(QEventLoop.ProcessEventsFlag.WaitForMoreEvents)
        self._make_room(False)
        QSettings().setValue("geometry", self.saveGeometry())
        QSettings().setValue("layout", self.saveState())
        self.shut_down()
        event.accept()

    def shut_down(self) -> None:
        self._recovery_timer.stop()
        self._recovery.keep(None)
        self.session.shut_down()
        for view in self.field.views:
            view.plotter.close()
