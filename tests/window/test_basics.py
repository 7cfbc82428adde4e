import os
import re
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from PIL import Image
from PySide6.QtCore import QMimeData, QPointF, Qt, QUrl
from PySide6.QtGui import QDropEvent, QGuiApplication
from PySide6.QtWidgets import QMessageBox

import solver
from mvvm_gui.bundled import EXAMPLES, example_path
from mvvm_gui.viewmodels.notices import Severity
from mvvm_gui.views.dialogs import GenerateDialog
from mvvm_gui.views.export_dialog import ExportDialog

HEAVY = "order = 6\nsource = 1\n[mesh]\ngenerate = 'grid'\ncells = 20000"


def plain(user):
    user.tick("view.arrows")
    user.tick("view.edges")


def test_the_first_start_shows_the_papers_example(user):
    assert user.window.status.message.text().startswith("Solved in")
    assert (user.window.width(), user.window.height()) == (1280, 720)
    assert dict(user.window.results.results.errors.list.facts)["Velocity, L²"].startswith("1.6")
    assert "at most" in user.window.results.bound.text()
    with_arrows = (user.screen()[100:-100, 100:-100] > 240).all(axis=2).sum()
    plain(user)
    assert with_arrows > 1000 and not (user.screen()[100:-100, 100:-100] > 240).all(axis=2).any()
    assert user.value_at((0.5, 0.5)) == pytest.approx(1 / 16, abs=1e-3)
    assert user.value_at((0.1, 0.5)) == pytest.approx(0.0225, abs=1e-3)


def test_edits_solve_again_and_can_be_undone(quick_user):
    user = quick_user
    plain(user)
    user.type("order", "2")
    user.type("K", "[2, 1]")
    user.type("exact_pressure", "x^3")
    user.choose("view.colour", "Velocity x")
    assert user.session.solution.order == 2
    assert user.value_at((0.8, 0.3)) == pytest.approx(-6 * 0.64, abs=0.06)
    user.type("K.angle", "90")
    assert user.value_at((0.8, 0.3)) == pytest.approx(-3 * 0.64, abs=0.03)
    while user.window.commands["undo"].isEnabled():
        user.press("undo")
    assert user.editor("K").widget.text() == "1 + 0.5*sin(x)" and not user.window.isWindowModified()
    assert user.session.solution.order == 1
    user.press("redo")
    assert not user.session.case.view.arrows


def test_bad_input_is_explained_beside_its_field(user):
    for key, text, cause, mended in (
        ("mesh.cells", "99999999999", "must be from 1 to", "9"),
        ("K", "x - 0.5", "not positive definite at (", "9"),
        ("K", "__import__('os')", "not allowed", "8"),
        ("source", "9^9^9^9", "not finite", "9"),
        ("exact_pressure", "<b>t</b>", "expected", "9"),
    ):
        case, solution = user.session.case, user.session.solution
        user.type(key, text)
        error = user.editor(key).error
        assert error.isVisible() and cause in error.text(), text
        assert error.textFormat() == Qt.TextFormat.PlainText
        user.press("solve")
        assert user.session.case == case and user.session.solution is solution, text
        user.type(key, mended)
        assert not error.isVisible() and user.session.is_current, text


def test_a_field_is_checked_while_it_is_typed(quick_user):
    user = quick_user
    field = user.editor("K")
    user.bot.keyClick(field.widget, Qt.Key.Key_End)
    user.bot.keyClicks(field.widget, " + q")
    user.bot.waitUntil(field.error.isVisible)
    assert "unknown name 'q'" in field.error.text()


def test_opening_and_dropping_meshes_keeps_the_set_up(user):
    solver.write_mesh(solver.generate_mesh("hexagons", 30), user.folder / "mé sh.vtu")
    user.open("mé sh.vtu")
    assert (
        user.session.solution.mesh.cell_count == 33
        and user.session.case.problem.K == "1 + 0.5*sin(x)"
    )
    user.open("cut.vtu", (user.folder / "mé sh.vtu").read_text()[:700])
    assert "cut.vtu" in user.window.banner.text() and user.session.mesh.cell_count == 33

    (user.folder / "one.off").write_text("OFF\n4 1 0\n0 0 0\n0 1 0\n1 1 0\n1 0 0\n4 0 1 2 3\n")
    data = QMimeData()
    data.setUrls([QUrl.fromLocalFile(str(user.folder / "one.off"))])
    user.window.dropEvent(
        QDropEvent(
            QPointF(),
            Qt.DropAction.CopyAction,
            data,
            Qt.MouseButton.LeftButton,
            Qt.KeyboardModifier.NoModifier,
        )
    )
    user.bot.waitUntil(lambda: user.session.mesh.cell_count == 1)
    assert "clockwise" in user.window.setup.editor.mesh.repairs.text()
    assert [notice.severity for notice in user.window.notices.current()] == [Severity.INFORMATION]
    user.click(user.window.setup.editor.mesh.details.heading)
    user.wait()
    assert user.window.setup.editor.mesh.histogram.counts.sum() == 1


def test_a_refused_mesh_is_shown_where_it_is_broken(quick_user):
    user = quick_user
    user.open("bow.off", "OFF\n4 1 0\n0 0 0\n2 1 0\n2 0 0\n0 2 0\n4 0 1 2 3\n")
    assert "cell 0" in user.window.banner.text()
    assert (np.abs(user.screen() - [255, 45, 149]).sum(axis=2) < 30).sum() > 500
    user.click(user.window.banner.buttons["Dismiss"])
    assert "surface" in user.view.picture.layers


def test_generating(user):
    user.press("generate")
    dialog = user.window.findChild(GenerateDialog)
    user.choose("mesh.generate", "Grid", dialog)
    user.type("mesh.shape", "4, 3", dialog)
    user.type("mesh.box", "[0, 0], [4, 3]", dialog)
    user.type("mesh.heights", "0, 1, 3", dialog)
    user.click(dialog.generate)
    user.wait()
    assert (
        user.session.solution.mesh.cell_count == 24
        and user.session.mesh.cell_measures.sum() == pytest.approx(36)
    )


def test_a_large_problem_waits_for_solve_and_can_be_cancelled(start_on):
    user = start_on("heavy.toml", HEAVY)
    assert user.session.solution is None and "Press Solve" in user.window.status.message.text()
    user.press("solve", wait=False)
    user.bot.waitUntil(
        lambda: user.window.status.progress.isVisible() and user.session.computing.fraction > 0,
        timeout=30_000,
    )
    user.press("cancel")
    assert user.window.status.message.text() == "Cancelled" and user.session.solution is None


def test_a_late_result_never_replaces_a_newer_one(user):
    user.type("order", "4", wait=False)
    user.type("order", "0")
    user.session.computing.join(30)
    user.wait()
    assert user.session.solution.order == 0 and user.session.is_current


@pytest.mark.slow
def test_closing_during_a_solve_exits_cleanly(tmp_path):
    (tmp_path / "heavy.toml").write_text(HEAVY)
    script = """
import sys
from mvvm_gui.commands.main import main
from mvvm_gui.views import application
real = application.open_window
def opened(*arguments):
    window = real(*arguments)
    session = window.session
    def step():
        if session.computing.stage == "Assembling" and session.computing.is_busy:
            session.computing.changed.disconnect(step)
            print("closing", window.close())
        elif session.message.startswith("Press Solve") and not session.computing.is_busy:
            window.commands["solve"].trigger()
    session.computing.changed.connect(step)
    return window
application.open_window = opened
sys.exit(main(["heavy.toml"]))
"""
    folders = dict.fromkeys(["XDG_CONFIG_HOME", "XDG_DATA_HOME"], str(tmp_path))
    environment = os.environ | folders | {"PYTHONPATH": str(Path(__file__).parents[2])}
    done = subprocess.run(
        [sys.executable, "-c", script],
        cwd=tmp_path,
        env=environment,
        capture_output=True,
        text=True,
        timeout=120,
    )
    assert (done.returncode, done.stdout.strip()) == (
        0,
        "closing True",
    ) and "Traceback" not in done.stderr


def test_display_changes_keep_the_camera(user):
    user.drag((0.5, 0.5), (0.7, 0.5))
    moved = user.pixel((0.5, 0.5))
    user.choose("view.colour", "Speed")
    user.type("order", "0")
    assert user.pixel((0.5, 0.5)) == moved
    plain(user)
    flat = user.screen()
    user.choose("view.velocity", "Raviart-Thomas type")
    assert (user.screen() != flat).any(axis=2).mean() > 0.1
    user.tick("view.lift")
    assert np.ptp(user.view.picture.layers["surface"].primitives[0].points[:, 2]) > 0.4


def test_clicking_a_cell_and_hovering(user):
    user.click_at((0.3, 0.6))
    cell = user.session.mesh.locate([[0.3, 0.6]])[0]
    panel = user.window.results
    assert dict(panel.cell.facts)["Cell"] == str(cell)
    assert sum(row[2] for row in panel.faces.table.rows) == pytest.approx(
        user.session.solution.cell_source[cell]
    )
    user.bot.mouseMove(user.view.plotter, user.pixel((0.5, 0.5)))
    user.bot.waitUntil(lambda: "p 0.062" in user.window.status.pointer.text())


def test_saving_prompting_and_reopening(user):
    user.type("source", "2*x")
    user.drag((0.5, 0.5), (0.6, 0.5))
    seen = user.pixel((0.5, 0.5))
    user.reply("Cancel")
    assert not user.window.close()
    user.name_file(user.folder / "mine")
    user.press("save")
    assert not user.window.isWindowModified()
    user.press("example paper-2")
    user.open("mine.toml")
    assert user.editor("source").widget.text() == "2*x"
    assert (user.pixel((0.5, 0.5)) - seen).manhattanLength() <= 2


def test_a_crash_leaves_a_copy_to_restore(user):
    user.type("K", "7")
    user.bot.waitUntil(lambda: any((user.folder / "recovery").glob("*.toml")))
    next((user.folder / "recovery").glob("*.toml")).rename(user.folder / "recovery" / "1-1.toml")
    user.reply("Discard")
    user.window.close()
    user.start()
    user.click(user.window.banner.buttons["Restore"])
    user.wait()
    assert user.session.case.problem.K == 7 and user.window.isWindowModified()


def test_an_unexpected_error_is_shown_and_survived(quick_user, monkeypatch):
    user = quick_user
    with monkeypatch.context() as patch:
        patch.setattr("solver.method.discretisation.Discretisation.solve", lambda *_, **__: 1 / 0)
        user.press("solve")
    box = user.window.findChild(QMessageBox, "unexpected")
    next(button for button in box.buttons() if button.text() == "Copy Details").click()
    assert "ZeroDivisionError" in QGuiApplication.clipboard().text()
    user.type("order", "2")
    assert user.session.solution.order == 2


@pytest.mark.parametrize("example", ["paper-1", "cube"])
def test_exporting_a_figure(start_on, example):
    user = start_on(example_path(example))
    user.press("figure")
    dialog = user.window.findChild(ExportDialog)
    user.choose("view.figure.column", "One column, 90 mm", dialog)
    user.type("view.figure.dpi", "254", dialog)
    user.bot.waitUntil(lambda: "900 ×" in dialog.size_note.text(), timeout=60_000)
    user.name_file(user.folder / "figure.png")
    user.click(dialog.save)
    user.wait()
    with Image.open(user.folder / "figure.png") as image:
        assert image.width == 900 and np.asarray(image.convert("HSV"))[..., 1].mean() > 40
    assert user.screen().std() > 30  # the view is unharmed
    user.press("figure")
    user.click(user.window.findChildren(ExportDialog)[-1].copy)
    user.wait()
    assert QGuiApplication.clipboard().image().width() == pytest.approx(900, abs=1)


def test_the_papers_example_is_one_click(user):
    tab, sizes = user.window.convergence, []
    user.window.tabs.setCurrentWidget(tab)
    user.window.studies.changed.connect(lambda: sizes.append(tab.table.rowCount()))
    user.click(tab.examples[1])
    user.wait()
    assert set(sizes) >= {1, 2, 3, 4, 5}
    legend = [text.get_text() for text in tab.canvas.canvas.figure.legends[0].get_texts()]
    assert [float(text.split()[-1]) for text in legend] == pytest.approx([1, 1], abs=0.05)
    user.name_file(user.folder / "table.tex")
    user.click(tab.exports[1])
    user.wait()
    assert (user.folder / "table.tex").read_text().count(r"\\") == 6
    user.click(tab.exports[0])
    user.name_file(user.folder / "plot.svg")
    user.click(user.window.findChild(ExportDialog).save)
    user.wait()
    assert "RT type" in (user.folder / "plot.svg").read_text("utf-8")


def test_the_diagnostic_report_has_versions_and_the_log(quick_user):
    user = quick_user
    user.open("broken.toml", "order = 'high'")
    user.press("diagnostics")
    report = QGuiApplication.clipboard().text()
    assert f"numpy {np.__version__}" in report and "(not found)" not in report
    assert re.search(r"^OpenGL \d", report, re.MULTILINE)
    assert re.search(r"Assembling took [\d.]+ s", report)
    assert re.search(r"Opening broken.toml: failed after [\d.]+ s\nTraceback", report)


def test_themes_and_layout(user):
    user.press("theme Dark")
    assert user.screen()[2, 2].max() < 50
    user.press("theme Light")
    assert user.screen()[2, 2].min() == 255
    user.window.docks[0].toggleViewAction().trigger()
    user.window.close()
    user.start()
    assert not user.window.setup.isVisible()
    user.press("reset layout")
    assert user.window.setup.isVisible()


@pytest.mark.slow
def test_every_example_solves_and_fits_the_window(user):
    for name in EXAMPLES:
        user.press(f"example {name}")
        assert user.session.is_current, name
        # Kellogg's solution is too singular for its errors to be integrated on the first mesh.
        assert user.window.banner.isVisible() == (name == "kellogg"), name
        assert user.view.picture is user.window.display.scene.picture and user.screen().std() > 20
        assert (user.window.width(), user.window.height()) == (1280, 720)


def test_a_finished_result_opens_without_solving(start_on, monkeypatch):
    user = start_on(example_path("aquifer"))
    outflow = user.session.solution.outflow
    user.name_file(user.folder / "result.vtu")
    user.press("export result")
    user.press("example paper-2")
    monkeypatch.setattr("solver.method.discretisation.Discretisation.solve", None)
    user.open("result.vtu")
    assert user.session.is_current and user.session.solution.outflow == pytest.approx(outflow)
    assert user.view.renderer.drawn("streamlines")


def test_a_case_too_large_is_offered_to_a_cluster(user):
    solution = user.session.solution
    user.type("order", "8", wait=False)
    user.type("mesh.cells", "20,000,000")
    assert "GB of memory" in user.editor("mesh.cells").error.text()
    assert user.session.solution is solution
    user.name_file(user.folder / "large.toml")
    user.click(user.window.banner.buttons["Copy Command"])
    assert QGuiApplication.clipboard().text().endswith("solve large.toml --petsc --out large.pvtu")
    user.name_file(user.folder / "job.sh")
    user.click(user.window.banner.buttons["Slurm Script…"])
    user.wait()
    assert "#SBATCH --ntasks=" in (user.folder / "job.sh").read_text()


def test_exports_queue_up_and_outlast_closing(user):
    for name in "ab":
        path = user.folder / f"{name}.vtu"
        user.session.write(
            path, lambda _, path=path: solver.write_solution(user.session.solution, path)
        )
    assert user.window.close()
    assert sorted(path.name for path in user.folder.glob("*.vtu")) == ["a.vtu", "b.vtu"]


def test_reopening_a_case_reads_its_files_again(user):
    for side in (1, 2):
        (user.folder / "outline.csv").write_text(f"0,0\n{side},0\n{side},1\n0,1\n")
        user.open("case.toml", "[mesh]\noutline = 'outline.csv'\ncells = 9")
        assert user.session.solution.mesh.cell_measures.sum() == pytest.approx(side)
