"""What was done to an imported model, or to the case's layers and rasters to make them fit."""

from PySide6.QtWidgets import QWidget

from mvvm_gui.views.widgets import Note, Role, column, heading


class NotesTab(QWidget):
    def __init__(self) -> None:
        super().__init__()
        self.notes: dict[str, list[str]] = {}
        self._labels: list[Note] = []
        self._layout = column(None, margin=8)
        self.setLayout(self._layout)

    def show_notes(self, notes: dict[str, list[str]]) -> None:
        if notes == self.notes:
            return
        for old in self._labels:
            old.hide()
            old.deleteLater()
        self.notes, self._labels = notes, []
        for subject, own in notes.items():
            self._labels += [heading(subject), *(Note(note, Role.WindowText) for note in own)]
        for place, label in enumerate(self._labels):
            self._layout.insertWidget(place, label)
