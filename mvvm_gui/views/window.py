"""The main window."""

from dataclasses import replace
from pathlib import Path

from PySide6.QtCore import QEventLoop, QSettings, QTimer
from PySide6.QtGui import QCloseEvent, QDragEnterEvent, QDropEvent
from PySide6.QtWidgets import (
    QApplication,
    QBoxLayout,
    QMainWindow,
    QMessageBox,
    QTabWidget,
)

from mvvm_gui.diagnostics import diagnostic_report
from mvvm_gui.scene.camera import camera_axes
from mvvm_gui.viewmodels import file_io
from mvvm_gui.viewmodels.display import Display
from mvvm_gui.viewmodels.outline import Outline
from mvvm_gui.viewmodels.playback import Playback
from mvvm_gui.viewmodels.recovery_offer import RecoveryOffer
from mvvm_gui.viewmodels.session import Session
from mvvm_gui.viewmodels.studies import Studies
from mvvm_gui.viewmodels.tool_kinds import Tool
from mvvm_gui.viewmodels.tools import Tools
from mvvm_gui.views import about, dialogs
from mvvm_gui.views.actions import Actions
from mvvm_gui.views.arrangement import Arrangement
from mvvm_gui.views.budget_tab import BudgetTab
from mvvm_gui.views.convergence_tab import ConvergenceTab
from mvvm_gui.views.field_tab import FieldTab
from mvvm_gui.views.file_actions import FileActions
from mvvm_gui.views.form import commit_editors
from mvvm_gui.views.menus import Menus
from mvvm_gui.views.notice_banner import NoticeBanner
from mvvm_gui.views.notice_sources import window_notices
from mvvm_gui.views.observations_tab import ObservationsTab
from mvvm_gui.views.profile_tab import ProfileTab
from mvvm_gui.views.result_panel import ResultPanel
from mvvm_gui.views.setup_panel import SetupPanel
from mvvm_gui.views.status import StatusBar
from mvvm_gui.views.theme import Theme, apply_theme, icon, stored_theme
from mvvm_gui.views.time_bar import TimeBar
from mvvm_gui.views.widgets import column, widget_with
from solver import ChoiceNeeded, InputError, MeshError, SolveError
from solver.errors import FieldPath
from solver.facade.cases import Cut

_PLOT_TABS = (ConvergenceTab, ProfileTab, ObservationsTab)


class MainWindow(QMainWindow):
    def __init__(self, session: Session, recovery: file_io.Recovery) -> None:
        super().__init__()
        self.session = session
        self.theme = stored_theme()
        apply_theme(self.theme)
        self.display = Display(session)
        self.playback = Playback(session)
        self.studies = Studies(session)
        self.tools = Tools(session, self.display)
        self.outline = Outline(session, self.tools.reshaping)
        self.files = FileActions(self, session, self.display)
        self._recovery = RecoveryOffer(session, recovery, lambda: self.files.may_discard())
        self.notices = window_notices(
            session, self.display, self.studies, self.files, self._recovery
        )
        self._fault: MeshError | None = None
        self._build()
        self.commands = Actions(parent=self, target=self)
        self.menus = Menus(self, self.commands, self.docks, self.field.toolbar, self.files.open)
        self.status.cancel.setDefaultAction(self.commands["cancel"])
        self.time_bar.use_actions(self.commands["time first"], self.commands["time play"])
        self._wire()
        self.setWindowIcon(icon("mvvm"))
        self.setAcceptDrops(True)
        self._arrangement.restore()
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
        self._arrangement = Arrangement(self, self.setup, self.results)
        self.docks = self._arrangement.docks
        self.status = StatusBar(session)
        self.setStatusBar(self.status)

    def _place_banner(self) -> None:
        """At the top of the tab on show, so that the tab bar never moves."""
        if isinstance(layout := self.tabs.currentWidget().layout(), QBoxLayout):
            layout.insertWidget(0, self.banner)
            self.banner.refresh()

    def _wire(self) -> None:
        session = self.session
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
        self.tabs.currentChanged.connect(
            lambda: self._arrangement.make_room(self.convergence.isVisible())
        )
        session.bounding.changed.connect(self.results.refresh)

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

    def reset_layout(self) -> None:
        self._arrangement.reset(self.menus.toolbar)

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
        self._arrangement.save()
        self.shut_down()
        event.accept()

    def shut_down(self) -> None:
        self._recovery.shut_down()
        self.session.shut_down()
        for view in self.field.views:
            view.plotter.close()
