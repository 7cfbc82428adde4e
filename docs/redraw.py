"""Redraw the gallery from the examples: .venv/bin/python docs/redraw.py

With a display, the README's screenshot is taken again too, and so are the tutorial's and the
catchment's, by the tests that follow those pages.
"""

import os
import subprocess
import sys
import tempfile
import time
from dataclasses import replace
from pathlib import Path

import solver
from mvvm_gui.bundled import EXAMPLES, example_path
from mvvm_gui.commands.launch import has_display
from mvvm_gui.scene.builder import PictureBuilder
from mvvm_gui.scene.figure import field_figure
from mvvm_gui.scene.page import save_page
from solver.analysis.quantities import Subject
from solver.case.view import Figure

IMAGES = Path(__file__).resolve().parent / "images"


def redraw(name: str) -> None:
    case = solver.read_case(example_path(name))
    if name in ("l-shape", "kellogg"):
        *_, last = solver.adapt(
            case.mesh.build(), case.problem, case.order, tolerance=case.study.tolerance
        )
        solution = last.solution
    else:
        solution = case.solve()
    view = replace(case.view, figure=Figure(width=130, dpi=130))
    picture = PictureBuilder().build(Subject(solution.mesh, solution.model, solution), view)
    save_page(field_figure([picture], view), IMAGES / f"{name}.png")


def screenshot() -> None:
    from PySide6.QtWidgets import QApplication

    from mvvm_gui.views.application import open_window

    with tempfile.TemporaryDirectory() as folder:
        os.environ["XDG_CONFIG_HOME"] = folder
        application = QApplication([])
        application.setStyle("Fusion")
        window = open_window(None, Path(folder))
        while window.session.is_busy:
            time.sleep(0.02)
            application.processEvents()
        window.solve()  # once more, with nothing else loading
        while window.session.is_busy:
            time.sleep(0.02)
            application.processEvents()
        application.processEvents()  # lays out the status bar without its progress
        window.grab().save(str(IMAGES / "window.png"))
        window.shut_down()


def guides() -> None:
    tests = "tests/window/test_tutorial.py", "tests/window/test_catchment.py::test_the_how_to_page"
    subprocess.run(
        [sys.executable, "-m", "pytest", "-q", *tests],
        cwd=IMAGES.parents[1],
        env=os.environ | {"MVVM_PICTURES": str(IMAGES)},
        check=True,
    )


if __name__ == "__main__":
    IMAGES.mkdir(exist_ok=True)
    for example in EXAMPLES:
        redraw(example)
    if has_display():
        screenshot()
        guides()
