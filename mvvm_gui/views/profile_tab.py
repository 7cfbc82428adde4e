"""The Profile tab: values along a line."""

from collections.abc import Callable
from functools import partial

from PySide6.QtWidgets import QWidget

from mvvm_gui.viewmodels.display import Display
from mvvm_gui.viewmodels.session import Session
from mvvm_gui.viewmodels.view_fields import profile_fields
from mvvm_gui.views.form import Form
from mvvm_gui.views.plot_canvas import PlotCanvas
from mvvm_gui.views.tab_parts import Picker, clear_label_on_choice, export_table
from mvvm_gui.views.widgets import Note, Role, button, column, row, scrolling, widget_with
from solver.facade.results import (
    ProfileQuantity,
    stacked,
)


class ProfileTab(QWidget):
    def __init__(
        self,
        session: Session,
        display: Display,
        draw_line: Callable[[], None],
        export_plot: Callable[[], None],
    ) -> None:
        super().__init__()
        self._session, self._display = session, display
        self.form = Form(session, profile_fields())
        self.flux = Note(role=Role.WindowText)
        self.quantity = Picker("Quantity", self._show)
        clear_label_on_choice(self.quantity, session, "profile", "y_label")
        self.canvas = PlotCanvas("profile")
        self.exports = [
            button("Export Plot…", export_plot),
            button("Export Table…", self._export, "As CSV or LaTeX."),
        ]
        layout = column(row(self.form, button("Draw a Profile", draw_line)), self.flux, margin=8)
        layout.addWidget(self.canvas, 1)
        layout.addLayout(row(self.quantity, None, *self.exports))
        self.setLayout(column(scrolling(widget_with(layout))))  # for a small screen
        display.profile_changed.connect(self._show)
        self._show()

    def _export(self) -> None:
        if profiles := self._display.profiles:
            tables = {caption: profile.table() for caption, profile in profiles}
            export_table(self, self._session, stacked(tables, "solution"), "profile")

    def _show(self) -> None:
        profile, error = self._display.profile, self._display.profile_error
        for widget in self.exports:
            widget.setEnabled(profile is not None)
        if profile is None:
            self.flux.say("")
            self.quantity.offer({ProfileQuantity.PRESSURE.value: ProfileQuantity.PRESSURE.label})
            self.quantity.setEnabled(False)
            if error is None:
                hint = "Draw a line across a solved field to see the values along it."
            else:
                hint = f"The line {error.cause.removeprefix('the line ')}."
            self.canvas.show_plot(None, hint)
            return
        from mvvm_gui.scene.plots import plot_profile

        if profile.flux is None:
            self.flux.say("")
        else:
            self.flux.say(f"Flow through the line, from its left to its right: {profile.flux:.6g}")
        self.quantity.offer({name: ProfileQuantity(name).label for name in profile.values})
        chosen = ProfileQuantity(self.quantity.currentData())
        self.canvas.show_plot(
            partial(plot_profile, profiles=self._display.profiles, quantity=chosen)
        )
