"""Start the application."""

import gc
import logging
import signal
import sys
from pathlib import Path
from types import TracebackType
from typing import TYPE_CHECKING

from PySide6.QtCore import QStandardPaths
from PySide6.QtWidgets import QApplication

from mvvm_gui.bundled import EXAMPLES, example_path
from mvvm_gui.diagnostics import recent_log
from mvvm_gui.viewmodels import file_io
from mvvm_gui.viewmodels.document import Document
from mvvm_gui.viewmodels.session import Session
from solver import read_case
from solver.facade.cases import compile_ahead

if TYPE_CHECKING:
    from mvvm_gui.views.window import MainWindow


def open_window(file: Path | None, recovery_folder: Path) -> "MainWindow":
    """On the paper's example, or on a case or mesh."""
    recent_log()  # from the first job on
    document = Document(read_case(example_path("paper-1")), EXAMPLES["paper-1"])
    session = Session(document, recovery_folder)
    if file is None:
        session.solve()  # it runs while VTK loads
    from mvvm_gui.views.window import MainWindow

    window = MainWindow(session, file_io.Recovery(recovery_folder))
    window.show()
    if file is not None:
        window.files.open(file)
    return window


def run_application(file: Path | None) -> int:
    application = QApplication(sys.argv[:1])
    application.setOrganizationName("MVVM")
    application.setApplicationName("MVVM")
    application.setStyle("Fusion")
    signal.signal(signal.SIGINT, signal.SIG_DFL)  # Qt's loop would never let Python hear Ctrl+C
    data = QStandardPaths.writableLocation(QStandardPaths.StandardLocation.AppLocalDataLocation)
    window = open_window(file, Path(data) / "recovery")
    compile_ahead(Path(data) / "compiled")
    gc.freeze()
    gc.enable()

    def show_uncaught(_: type, error: BaseException, __: TracebackType | None) -> None:
        logging.getLogger(__name__).error("Uncaught error", exc_info=error)
        window.show_failure(error)

    sys.excepthook = show_uncaught
    return application.exec()
