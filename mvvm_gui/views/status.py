"""The status bar: the stage and progress of background work, and the values under the pointer."""

from PySide6.QtCore import Qt, QTimer
from PySide6.QtWidgets import QLabel, QProgressBar, QSizePolicy, QStatusBar, QToolButton

from mvvm_gui.viewmodels.session import Session

_QUIET_MS = 200  # quicker work would only flicker


class StatusBar(QStatusBar):
    def __init__(self, session: Session) -> None:
        super().__init__()
        self._session = session
        self.message = QLabel()
        self.pointer = QLabel()
        self.progress = QProgressBar(textVisible=False)
        self.cancel = QToolButton()
        self.cancel.setToolButtonStyle(Qt.ToolButtonStyle.ToolButtonTextOnly)
        # No taller than the text beside it, or the view would jump whenever it shows.
        self.cancel.setFixedHeight(self.fontMetrics().height() + 4)
        self.message.setMinimumHeight(self.fontMetrics().height() + 4)
        self.message.setTextFormat(Qt.TextFormat.PlainText)
        self.message.setSizePolicy(QSizePolicy.Policy.Ignored, QSizePolicy.Policy.Preferred)
        self.message.setIndent(6)
        self.progress.setFixedSize(180, 12)
        self.addWidget(self.progress)
        self.addWidget(self.cancel)
        self.addWidget(self.message, 1)
        self.addPermanentWidget(self.pointer)
        self.progress.hide()
        self.cancel.hide()
        self._patience = QTimer(self, singleShot=True, interval=_QUIET_MS)
        self._patience.timeout.connect(lambda: self.refresh(overdue=True))

    def refresh(self, overdue: bool = False) -> None:
        runner = next((runner for runner in self._session.runners if runner.is_busy), None)
        if runner is None:
            self._patience.stop()
            self.progress.hide()
            self.cancel.hide()
        elif overdue or self.progress.isVisible():
            self.progress.show()
            self.cancel.show()
            # Left to itself the bar repaints at once, and the workers wait for the whole window.
            self.progress.setUpdatesEnabled(False)
            self.progress.setValue(2 * round(50 * runner.fraction))
            self.progress.setUpdatesEnabled(True)
            self.message.setText(f"{runner.stage}…")
            return
        elif not self._patience.isActive():
            self._patience.start()
        self.message.setText(self._session.message)
