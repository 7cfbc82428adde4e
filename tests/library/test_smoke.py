"""One short use of each dependency. .ci/oldest.py runs this on the oldest versions allowed."""

import json
import os
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from PIL import Image

import solver
from mvvm_gui.bundled import example_path
from mvvm_gui.commands.main import main
from tests.eclipse.decks import egrid_records, write_records

ROOT = Path(__file__).parents[2]
SADDLE = solver.Problem(exact_pressure="x^2 - y^2")

START_AND_CLOSE = """
import sys
from PySide6.QtCore import QTimer
from mvvm_gui.commands.main import main
from mvvm_gui.views import application

open_window = application.open_window

def open_and_close_when_solved(*arguments):
    window = open_window(*arguments)
    timer = QTimer(window)

    def look():
        if window.session.solution is not None and not window.session.is_busy:
            timer.stop()
            print(window.session.solution.mesh.cell_count, window.close())

    timer.timeout.connect(look)
    timer.start(100)
    return window

application.open_window = open_and_close_when_solved
sys.exit(main([]))
"""


def test_the_window_starts_in_a_new_process(tmp_path):
    """Only there does the first solve run while the libraries are still loading."""
    folders = dict.fromkeys(["XDG_CONFIG_HOME", "XDG_DATA_HOME"], str(tmp_path))
    done = subprocess.run(
        [sys.executable, "-c", START_AND_CLOSE],
        cwd=tmp_path,
        env=os.environ | folders | {"PYTHONPATH": str(ROOT)},
        capture_output=True,
        text=True,
        timeout=240,
    )
    assert (done.returncode, done.stdout.strip()) == (0, "1024 True"), done.stderr
    assert "Traceback" not in done.stderr


@pytest.mark.parametrize("name", ["paper-1", "cube"])
def test_solving_with_the_bound(name, tmp_path, capsys):
    result = tmp_path / "result.vtu"
    assert main(["solve", str(example_path(name)), "--bound", "--json", "--out", str(result)]) == 0
    report = json.loads(capsys.readouterr().out)
    assert 1 < report["error_bound"] / report["errors"]["energy"] < 5
    assert solver.read_mesh(result).cell_count == report["cells"]


def test_the_report_in_words(capsys):
    assert main(["solve", str(example_path("aquifer")), "--bound"]) == 0
    assert "river" in capsys.readouterr().out


def test_multigrid():
    solution = solver.solve(solver.generate_mesh("grid", 80**2), SADDLE)
    assert 0 < solution.iterations < 100
    assert solution.velocity([0.3, 0.6]) == pytest.approx([-0.6, 1.2])


def test_tracing_in_an_outline():
    mesh = solver.mesh_outline([(0, 0), (2, 0), (2, 0.5), (1, 1), (0, 1)], 100)
    assert mesh.cell_measures.sum() == pytest.approx(1.75)
    paths = solver.trace(solver.solve(mesh, SADDLE), [[0.5, 0.25]])
    assert paths.ends[0] == pytest.approx([0.125, 1])


def test_a_layer_and_a_raster_are_written_and_read(tmp_path):
    box = [[500_000, 6_000_000], [500_100, 6_000_100]]
    slope = solver.Problem(exact_pressure="x - 500000", crs="EPSG:32633")
    solution = solver.solve(solver.generate_mesh("grid", 4, box=box), slope)
    solver.write_solution(solution, tmp_path / "cells.gpkg")
    solver.write_raster(solution, tmp_path / "head.tif", pixel=10)
    again = solver.Problem(
        source="head",
        fields={"head": solver.RasterFile(tmp_path / "head.tif", interpolate=True)},
        regions=[solver.Region(file=tmp_path / "cells.gpkg", source="head + pressure")],
    )
    solution = solver.solve(solution.mesh, again)
    assert solution.model.crs == "EPSG:32633"
    assert solution.cell_source.sum() == pytest.approx(100 * 100**2)


def test_a_grid_that_resfo_reads(tmp_path):
    path = write_records(tmp_path / "A.EGRID", egrid_records(2, 1, 1, [1, 1]))
    assert solver.read_mesh(path).cell_measures == pytest.approx([400, 400])


def test_a_format_that_meshio_reads(tmp_path):
    import meshio

    triangle = meshio.Mesh([[0.0, 0.0], [2.0, 0.0], [0.0, 3.0]], [("triangle", [[0, 1, 2]])])
    triangle.write(tmp_path / "triangle.xdmf")
    assert solver.read_mesh(tmp_path / "triangle.xdmf").cell_measures == pytest.approx([3])


@pytest.mark.parametrize("name", ["dam", "layered-block"])
def test_a_figure(name, tmp_path):
    assert main(["figure", str(example_path(name)), "--out", str(tmp_path / "figure.png")]) == 0
    pixels = np.array(Image.open(tmp_path / "figure.png").convert("RGB"))
    coloured = np.ptp(pixels, axis=2) > 30
    assert coloured.mean() > 0.05
