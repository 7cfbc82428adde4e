"""The slider under the view, which chooses the time on show."""

from PySide6.QtCore import QSignalBlocker, QSize, Qt
from PySide6.QtGui import QAction
from PySide6.QtWidgets import QLabel, QSlider, QToolButton, QWidget

from mvvm_gui.scene.captions import time_text
from mvvm_gui.viewmodels.playback import Playback
from mvvm_gui.views.widgets import column, plain_tip, row, separator

_MOST_TICKS = 60


class TimeBar(QWidget):
    def __init__(self, playback: Playback) -> None:
        super().__init__()
        self._playback = playback
        self.first, self.play = QToolButton(autoRaise=True), QToolButton(autoRaise=True)
        self.slider = QSlider(Qt.Orientation.Horizontal, tickInterval=1)
        self.slider.setTickPosition(QSlider.TickPosition.TicksBelow)
        self.slider.setFocusPolicy(Qt.FocusPolicy.StrongFocus)
        self.slider.setAccessibleName("Time")
        self.slider.setToolTip(
            plain_tip("The output on show. The arrow keys, Home and End move it, as do F6 and F7.")
        )
        self.time = QLabel()
        self.time.setMinimumWidth(self.fontMetrics().horizontalAdvance(time_text(0.000123456)))
        for control in (self.first, self.play):
            control.setIconSize(QSize(18, 18))
        controls = row(self.first, self.play, self.slider, self.time)
        controls.setContentsMargins(4, 2, 8, 2)
        layout = column(separator(), controls)
        layout.setSpacing(0)
        self.setLayout(layout)
        self.slider.valueChanged.connect(playback.show)
        playback.changed.connect(self.refresh)

    def use_actions(self, first: QAction, play: QAction) -> None:
        self.first.setDefaultAction(first)
        self.play.setDefaultAction(play)

    def refresh(self) -> None:
        playback = self._playback
        times, frame, places = playback.times, playback.frame, playback.places
        with QSignalBlocker(self.slider):
            self.slider.setMaximum(max(places - 1, 0))
            self.slider.setPageStep(max(places // 10, 1))
            self.slider.setTickInterval(1 if places <= _MOST_TICKS else places // 10)
            self.slider.setValue(frame)
        self.slider.setEnabled(playback.can_move)
        self.time.setText(time_text(times[frame]) if times else "")
        self.time.setToolTip(f"Output {frame + 1:,} of {places:,}" if times else "")
