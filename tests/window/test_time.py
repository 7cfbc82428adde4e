"""A run in time, set up by clicks, played and exported."""

import pytest
from PySide6.QtCore import Qt

from mvvm_gui.views.export_dialog import ExportDialog

BOX = """order = 0
[mesh]
generate = "grid"
cells = 9
[[boundary]]
pressure = 0
[view]
arrows = false
figure = { dpi = 40 }
"""


@pytest.mark.slow
def test_the_slider_shows_each_time_on_one_colour_range(start_on):
    user = start_on("box.toml", BOX)
    window, bar = user.window, user.window.time_bar
    assert not bar.isVisible() and not window.commands["time play"].isVisible()
    user.add("Time")
    for key, text in (("time.end", "3"), ("time.outputs", "3"), ("boundary[1].pressure", "t")):
        user.type(key, text)
    assert user.value_at((0.5, 0.5)) == pytest.approx(3, abs=0.03)
    user.bot.keyClick(bar.slider, Qt.Key.Key_Left)
    user.wait()
    assert bar.time.text() == "t = 2"
    assert user.value_at((0.5, 0.5)) == pytest.approx(2, abs=0.03)
    (scale,) = window.field.bars.scales
    assert (scale.low, scale.high) == pytest.approx((1, 3), abs=1e-3)

    user.press("figure")
    user.name_file(user.folder / "flow.svg")
    user.click(window.findChild(ExportDialog).frames)
    user.wait()
    for time in (1, 2, 3):
        assert f">t = {time}<" in (user.folder / f"flow-00{time}.svg").read_text()
