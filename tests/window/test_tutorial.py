"""Follow docs/tutorial.md, step by step. docs/redraw.py runs this to take its pictures."""

import os
import re
from pathlib import Path

import pytest
from PySide6.QtCore import QSize

from mvvm_gui.views.export_dialog import ExportDialog
from solver import read_case

TUTORIAL = (Path(__file__).parents[2] / "docs" / "tutorial.md").read_text("utf-8")


def picture(user, name, widget=None):
    assert f"(images/{name}.png)" in TUTORIAL and user.window.size() == QSize(1280, 720)
    assert user.window.setup.scroller.verticalScrollBar().maximum() == 0
    if folder := os.environ.get("MVVM_PICTURES"):
        user.bot.wait(500)  # for the plots, which are drawn when the window is idle
        (widget or user.window).grab().save(str(Path(folder) / f"{name}.png"))


def says(*words):
    return all(word in TUTORIAL for word in words)


def change_the_problem(user):
    def velocity_error():
        return float(dict(user.window.results.results.errors.list.facts)["Velocity, L²"].split()[0])

    assert velocity_error() == pytest.approx(1.6e-4, rel=0.05) and says("1.6e-4")
    user.type("order", "2")
    assert velocity_error() == pytest.approx(2e-6, rel=0.25) and says("2e-6")
    user.select("K")
    user.type("K", "x - 0.5")
    assert "not positive" in user.editor("K").error.text() and user.session.is_current
    user.type("K", "[2 0.5; 0.5 1]")
    assert user.session.case.problem.K == ((2, 0.5), (0.5, 1)) and user.session.is_current


def look_at_the_velocity(user):
    user.choose("view.colour", "Speed")
    user.click_at((0.3, 0.6))
    assert user.window.results.faces.isVisible() and user.editor("view.colour")
    picture(user, "tutorial-cell")


def check_the_convergence(user):
    tab = user.window.convergence
    user.window.tabs.setCurrentWidget(tab)
    user.type("study.orders", "0:2")
    user.type("study.cells", "16, 64, 256")
    user.click(tab.run)
    user.wait()
    legend = [text.get_text() for text in tab.canvas.canvas.figure.legends[0].get_texts()]
    assert [float(text.split()[-1]) for text in legend] == pytest.approx([1, 1, 2, 3], abs=0.1)
    assert tab.table.horizontalHeader().length() <= tab.table.viewport().width()
    picture(user, "tutorial-study")
    user.window.tabs.setCurrentWidget(user.window.field)


def open_a_domain(user):
    user.reply("Discard")
    user.press("new")
    user.open("site.csv", re.search(r"```csv\n(.*?)```", TUTORIAL, re.DOTALL)[1])
    assert user.session.is_current and user.session.mesh.bounds[1].tolist() == [300, 200]
    assert {"Uniform Source", "Manufactured Solution"} <= set(user.window.banner.buttons)
    picture(user, "tutorial-domain")


def set_up_a_flow(user):
    window = user.window
    user.select("boundary", 0)
    user.type("boundary[1].pressure", "10")
    user.press("box")
    user.drag((80, 50), (140, 130))
    user.assign("Region")
    user.type("region[1].K", "0.01")
    user.press("well")
    user.click_at((220, 80))
    user.type("well[1].rate", "-3")
    assert dict(window.results.results.outflows.list.facts)["well 1"] == "3"
    user.click(window.results.lines.heading)
    user.choose("view.streamlines.seeds", "By inflow")
    user.tick("view.arrows")
    user.press("inspect")
    user.click_at((110, 50))
    assert window.outline.chosen == ("region", 0)
    picture(user, "tutorial-flow")


def mend_a_mistake(user):
    banner = user.window.banner
    user.type("region[1].polygon", "[400, 0], [500, 0], [500, 90]")
    assert "outside the domain" in banner.text() and "Show" in banner.buttons
    picture(user, "tutorial-banner")
    user.click(banner.buttons["Undo"])
    user.wait()
    assert user.session.is_current and not banner.isVisible()


def export_a_figure(user):
    user.press("figure")
    dialog = user.window.findChild(ExportDialog)
    user.choose("view.figure.column", "One column, 90 mm", dialog)
    picture(user, "tutorial-export", dialog)
    user.name_file(user.folder / "first.pdf")
    user.click(dialog.save)
    user.wait()
    user.name_file(user.folder / "flow.toml")
    user.press("save")
    assert (user.folder / "first.pdf").read_bytes().startswith(b"%PDF")
    # tests/docs runs the command that draws it again.
    assert read_case(user.folder / "flow.toml").view.figure.width == 90


@pytest.mark.slow
def test_the_tutorial(user):
    if theme := os.environ.get("MVVM_PICTURE_THEME"):
        user.press(f"theme {theme}")
    change_the_problem(user)
    look_at_the_velocity(user)
    check_the_convergence(user)
    open_a_domain(user)
    set_up_a_flow(user)
    mend_a_mistake(user)
    export_a_figure(user)
