"""Every action, declared once. `menus` puts them in the menus and toolbars."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial
from typing import Protocol

from PySide6.QtGui import QAction, QKeySequence
from PySide6.QtWidgets import QWidget

from mvvm_gui.bundled import EXAMPLES
from mvvm_gui.scene.camera import PRESETS
from mvvm_gui.viewmodels.display import Display
from mvvm_gui.viewmodels.playback import Playback
from mvvm_gui.viewmodels.session import Session
from mvvm_gui.viewmodels.studies import Studies
from mvvm_gui.viewmodels.tool_kinds import Tool
from mvvm_gui.viewmodels.tools import Tools
from mvvm_gui.views.file_actions import FileActions
from mvvm_gui.views.theme import Theme, icon
from mvvm_gui.views.widgets import plain_tip

Keys = QKeySequence.StandardKey


@dataclass(frozen=True)
class Action:
    text: str
    run: Callable[[], object]
    keys: tuple[str | Keys, ...] = ()
    icon: str = ""
    tip: str = ""
    enabled: Callable[[], object] = lambda: True
    checked: Callable[[], bool] | None = None
    shown: Callable[[], bool] = lambda: True
    checked_icon: str = ""


class ActionTarget(Protocol):
    """What the actions need of the window: its view models, and its slots."""

    session: Session
    display: Display
    playback: Playback
    studies: Studies
    tools: Tools
    files: FileActions
    theme: Theme

    def solve(self) -> None: ...
    def cancel(self) -> None: ...
    def generate(self) -> None: ...
    def run_study(self) -> None: ...
    def refine(self) -> None: ...
    def upscale(self) -> None: ...
    def use_tool(self, tool: Tool) -> None: ...
    def fit_view(self) -> None: ...
    def cut_facing_camera(self) -> None: ...
    def has_figure(self) -> bool: ...
    def export_figure(self) -> None: ...
    def set_theme(self, theme: Theme) -> None: ...
    def reset_layout(self) -> None: ...
    def show_help(self) -> None: ...
    def copy_diagnostics(self) -> None: ...
    def show_about(self) -> None: ...
    def close(self) -> bool: ...


def _declared(window: ActionTarget) -> dict[str, Action]:
    session, display, tools, files = window.session, window.display, window.tools, window.files
    document, playback = session.document, window.playback

    def solved() -> object:
        return session.solution

    def solid() -> object:
        return session.mesh and session.mesh.dimension == 3

    def turnable() -> object:
        return display.scene and not display.scene.picture.flat

    def has_paths() -> object:
        view = session.case.view
        has_flow_net = view.flow_net and not solid()
        return solved() and (view.streamlines.are_shown or has_flow_net)

    def tool_action(tool: Tool, digit: int) -> Action:
        return Action(
            tool.spec.title,
            partial(window.use_tool, tool),
            keys=(tool.spec.keys or f"Ctrl+{digit}",),
            icon=tool.spec.name,
            tip=tool.spec.tip,
            enabled=partial(tools.is_usable, tool),
            checked=lambda: tools.current is tool,
        )

    def time_action(text: str, run: Callable[[], object], key: str, tip: str) -> Action:
        return Action(
            text,
            run,
            (key,),
            tip=tip,
            enabled=lambda: playback.can_move,
            shown=lambda: playback.applies,
        )

    def theme_action(theme: Theme) -> Action:
        return Action(
            theme.value, partial(window.set_theme, theme), checked=lambda: window.theme is theme
        )

    return {
        "new": Action(
            "&New", files.new, (Keys.New,), "new", "Start from a plain flow in a square."
        ),
        "open": Action(
            "&Open…",
            files.choose_and_open,
            (Keys.Open,),
            "open",
            "Open a case, a mesh or GIS data. A file can also be dropped on the window.",
        ),
        "add gis": Action("Add GIS &Data…", files.choose_gis_data),
        "save": Action("&Save", files.save, (Keys.Save,), "save", "Save the case."),
        "save as": Action("Save &As…", partial(files.save, ask=True), ("Ctrl+Shift+S",)),
        "generate": Action(
            "&Generate…", window.generate, ("Ctrl+G",), "generate", "Generate a mesh."
        ),
        "figure": Action(
            "Export &Figure…",
            window.export_figure,
            ("Ctrl+E",),
            "figure",
            "Export the view or plot on show.",
            window.has_figure,
        ),
        "export result": Action("&Result as VTU…", files.export_result, enabled=solved),
        "export series": Action(
            "Result in &Time as PVD…",
            files.export_series,
            enabled=lambda: session.simulation,
            shown=lambda: playback.applies,
        ),
        "export mesh": Action("&Mesh as VTU…", files.export_mesh, enabled=lambda: session.mesh),
        "export streamlines": Action(
            "&Streamlines as CSV or VTP…", files.export_streamlines, enabled=has_paths
        ),
        "export script": Action("&Python Script…", files.export_script),
        "map cells": Action("&Cells with Their Values…", files.for_gis.cells, enabled=solved),
        "map contours": Action("C&ontours…", files.for_gis.contours, enabled=solved),
        "map streamlines": Action("&Streamlines…", files.for_gis.streamlines, enabled=has_paths),
        "map zones": Action(
            "Capture &Zones…",
            files.for_gis.capture_zones,
            enabled=lambda: solved() and session.case.view.capture_times,
        ),
        "map raster": Action("Field as Geo&TIFF…", files.for_gis.raster, enabled=solved),
        "quit": Action("&Quit", window.close, ("Ctrl+Q",)),
        "undo": Action(
            "&Undo", document.undo, (Keys.Undo,), "undo", enabled=lambda: document.undo_label
        ),
        "redo": Action(
            "&Redo", document.redo, (Keys.Redo,), "redo", enabled=lambda: document.redo_label
        ),
        **{tool.spec.name: tool_action(tool, digit) for digit, tool in enumerate(Tool, 1)},
        "fit": Action("&Fit", window.fit_view, ("Ctrl+0",), "fit", "Show the whole mesh."),
        **{
            f"camera {name}": Action(name, partial(display.look, camera), enabled=turnable)
            for name, camera in PRESETS.items()
        },
        "face camera": Action("Cut Facing the Camera", window.cut_facing_camera, enabled=solid),
        "compare": Action(
            "&Compare",
            lambda: display.keep_for_comparison(display.kept is None),
            ("Ctrl+K",),
            "compare",
            "Keep this solution on the left. Then change the order or the mesh, and see the new "
            "one beside it.",
            lambda: solved() or display.kept,
            lambda: display.kept is not None,
        ),
        "difference": Action(
            "&Difference",
            lambda: display.show_difference(not display.shows_difference),
            ("Ctrl+Shift+K",),
            "",
            "While comparing: show the current solution less the kept one.",
            lambda: solved() and display.kept,
            lambda: display.shows_difference,
        ),
        "time play": replace(
            time_action("&Play", playback.play_or_pause, "F8", "Play the outputs, or pause."),
            icon="play",
            checked=lambda: playback.is_playing,
            checked_icon="pause",
        ),
        "time first": replace(
            time_action(
                "F&irst Time", partial(playback.show, 0), "Shift+F6", "Show the first output."
            ),
            icon="first",
        ),
        "time earlier": time_action("&Earlier Time", partial(playback.step, -1), "F6", ""),
        "time later": time_action("&Later Time", partial(playback.step, 1), "F7", ""),
        **{f"theme {theme.value}": theme_action(theme) for theme in Theme},
        "reset layout": Action("&Reset Layout", window.reset_layout),
        "solve": Action("&Solve", window.solve, ("F5", "Ctrl+Return"), "solve", "Solve the case."),
        "cancel": Action(
            "&Cancel",
            window.cancel,
            ("Esc",),
            "cancel",
            "Stop the work under way.",
            lambda: session.is_busy or tools.is_under_way or tools.current is not Tool.INSPECT,
        ),
        "bound": Action(
            "&Bound the Error",
            session.bound_error,
            enabled=lambda: session.is_current and session.result and not session.result.bound,
        ),
        "study": Action("Run S&tudy", window.run_study),
        "refine": Action(
            "&Refine to Tolerance", window.refine, enabled=lambda: not session.case.time
        ),
        "upscale": Action("&Effective Permeability", window.upscale),
        "help": Action("&Expressions and Mouse", window.show_help, (Keys.HelpContents,)),
        "diagnostics": Action("Copy &Diagnostic Report", window.copy_diagnostics),
        "about": Action("&About MVVM", window.show_about),
        **{
            f"example {name}": Action(title, partial(files.open_example, name))
            for name, title in EXAMPLES.items()
        },
    }


class Actions:
    """The QActions of a window, by name. `parent` owns them."""

    def __init__(self, parent: QWidget, target: ActionTarget) -> None:
        self._document = target.session.document
        self._declared = _declared(target)
        self._made = {
            name: self._make(parent, name, action) for name, action in self._declared.items()
        }
        parent.addActions(list(self._made.values()))  # so that fields know which keys to leave it
        self.paint_icons()

    def __getitem__(self, name: str) -> QAction:
        return self._made[name]

    def family(self, word: str) -> list[str]:
        """The names that start with a word, such as "camera"."""
        return [name for name in self._made if name.startswith(f"{word} ")]

    def _make(self, parent: QWidget, name: str, declared: Action) -> QAction:
        action = QAction(declared.text, parent, checkable=declared.checked is not None)
        action.setObjectName(name)
        keys = [
            QKeySequence.keyBindings(k) if isinstance(k, Keys) else [QKeySequence(k)]
            for k in declared.keys
        ]
        action.setShortcuts([key for some in keys for key in some])
        shortcut = action.shortcut().toString(QKeySequence.SequenceFormat.NativeText)
        if declared.tip:
            action.setToolTip(plain_tip(declared.tip + (f" ({shortcut})" if shortcut else "")))
        action.triggered.connect(lambda: declared.run())
        action.triggered.connect(self.refresh)
        return action

    def paint_icons(self) -> None:
        for name, declared in self._declared.items():
            if declared.icon:
                self[name].setIcon(icon(declared.icon, declared.checked_icon))

    def refresh(self) -> None:
        for name, declared in self._declared.items():
            self[name].setVisible(declared.shown())
            self[name].setEnabled(bool(declared.enabled()))
            if declared.checked:
                self[name].setChecked(declared.checked())
        document = self._document
        self["undo"].setText(f"&Undo {document.undo_label or ''}".strip())
        self["redo"].setText(f"&Redo {document.redo_label or ''}".strip())
