"""The export dialog."""

import threading
from dataclasses import replace

from pypdf import PdfReader
from PySide6.QtWidgets import QWidget

from mvvm_gui.scene.builder import PictureBuilder
from mvvm_gui.views.export_dialog import ExportDialog
from solver.progress import report


def test_a_pdf_takes_three_clicks_and_is_of_the_picture_being_drawn(user, monkeypatch):
    may_finish, build = threading.Event(), PictureBuilder.build

    def slow_build(*arguments, **options):
        while not may_finish.wait(0.02):
            report("Drawing")
        return build(*arguments, **options)

    monkeypatch.setattr(PictureBuilder, "build", slow_build)
    case = user.session.case
    user.session.edit("Colour", replace(case, view=replace(case.view, colour="speed")))
    try:
        user.press("figure", wait=False)
        user.save_as_suggested()
        user.click(user.window.findChild(ExportDialog).save)
        assert not user.session.writing.is_busy and not list(user.folder.glob("*.pdf"))
    finally:
        may_finish.set()
    user.bot.waitUntil(lambda: (user.folder / "figure.pdf").exists(), timeout=60_000)
    user.wait()
    text = PdfReader(user.folder / "figure.pdf").pages[0].extract_text()
    assert "Speed" in text and "Pressure" not in text


def test_bad_mathematics_shows_beside_its_field(start_on):
    user = start_on("small.toml", "source = 1\nmesh = {generate = 'grid', cells = 4}")
    user.press("figure")
    dialog = user.window.findChild(ExportDialog)
    assert not dialog.findChild(QWidget, "view.figure.z_label").isVisible()
    user.tick("view.figure.math", dialog)
    user.type("view.figure.x_label", "$x^$", dialog)
    editor = user.editor("view.figure.x_label", dialog)
    assert "mathematics cannot be read" in editor.error.text() and not dialog.save.isEnabled()
    assert dialog.width() <= 1280 and dialog.height() <= 660  # with room for a title bar
    user.type("view.figure.x_label", "$x^2$", dialog)
    assert not editor.error.text() and dialog.save.isEnabled()
    dialog.reject()
