"""From a first observation to its comparison, in the real window."""

import pytest
from pypdf import PdfReader
from PySide6.QtWidgets import QApplication

from mvvm_gui.views.export_dialog import ExportDialog
from tests.case.test_measured import FALLING


@pytest.mark.slow
def test_an_observation_brings_its_tab_and_takes_a_file(start_on):
    user = start_on("falling.toml", FALLING.partition("[[observation]]")[0])
    window, tab = user.window, user.window.observations

    def controls():
        is_offered = window.tabs.isTabVisible(window.tabs.indexOf(tab))
        return is_offered, window.menus.observation_button.isVisible()

    assert controls() == (False, False)
    user.add("Observation")
    assert controls() == (True, True)
    user.drag((0.5, 0.5), (0.3, 0.7))
    assert user.session.case.problem.observations[0].at == (0.3, 0.7)

    (user.folder / "ob.csv").write_text("time,head\n0.5,9.3\n1.5,6.6\n")
    editor = next(e for e in window.setup.editor.form.editors if e.field.label == "Readings")
    user.name_file(user.folder / "ob.csv")
    editor.widget.actions()[0].trigger()
    user.wait()
    assert editor.widget.text() == "ob.csv"

    window.tabs.setCurrentWidget(tab)
    user.wait()
    assert "rms residual is 0.3536, over 2 readings" in tab.note.text()
    assert tab.kind.count() == 3 and window.has_figure()
    user.click(tab.exports[0])
    assert QApplication.clipboard().text().splitlines()[1].startswith("observation 1\t0.5\t")

    user.press("figure")
    dialog = window.findChild(ExportDialog)
    user.save_as_suggested()
    user.click(dialog.save)
    user.bot.waitUntil(lambda: any(user.folder.glob("[!.]*.pdf")), timeout=60_000)
    user.wait()
    assert "Drawdown" in PdfReader(next(user.folder.glob("*.pdf"))).pages[0].extract_text()

    user.click(window.setup.remove)
    user.wait()
    assert controls() == (False, False) and window.tabs.currentWidget() is window.field
