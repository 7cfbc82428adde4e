import csv
import json
import os
import subprocess
import sys
import zipfile
from pathlib import Path

import numpy as np
import pytest
import pyvista
from PIL import Image

import solver
from mvvm_gui.bundled import EXAMPLES
from mvvm_gui.commands.main import main

ROOT = Path(__file__).parents[2]
PAPER = 'K = "1 + 0.5*sin(x)"\nexact_pressure = "x*(1-x)*y*(1-y)"\n[mesh]\ncells = 64\n'
INFO = {"dimension", "cells", "faces", "measure", "boundary_measure", "groups", "fields", "repairs"}
SOLVE = INFO | {"order", "unknowns", "mass_balance", "outflow", "seconds", "errors"}


@pytest.fixture
def mvvm(tmp_path, monkeypatch, capsys):
    """Run a command on case.toml. Returns its JSON, its text, or its error."""
    monkeypatch.chdir(tmp_path)

    def run(line, case=PAPER, status=0):
        Path("case.toml").write_text(case, "utf-8")
        code = main(line.split())
        out, err = capsys.readouterr()
        assert code == status, err
        assert not (status and out) and "Traceback" not in err
        return err if status else json.loads(out) if "--json" in line else out

    return run


def without_display(*arguments, folder, path=ROOT):
    environment = {k: v for k, v in os.environ.items() if k not in ("DISPLAY", "WAYLAND_DISPLAY")}
    environment["PYTHONPATH"] = str(path)
    return subprocess.run(
        [sys.executable, *arguments],
        cwd=folder,
        env=environment,
        capture_output=True,
        text=True,
        check=True,
    )


def test_mesh_then_info_then_solve(mvvm):
    mvvm("mesh case.toml --out mesh.vtu")
    info = mvvm("info mesh.vtu --json")
    assert set(info) >= INFO and info["cells"] == 64 and info["repairs"] == []
    assert (info["measure"], info["boundary_measure"]) == pytest.approx((1, 4))
    assert list(info["groups"]) == ["xmin", "xmax", "ymin", "ymax"]
    generated, read = (
        mvvm(f"solve case.toml --order 0 --json {more}") for more in ("", "--mesh mesh.vtu")
    )
    assert set(read) >= SOLVE and set(read["seconds"]) == {"mesh", "assemble", "solve", "recover"}
    assert set(read["errors"]) == {"pressure", "velocity", "energy", "divergence", "velocity_rt"}
    assert read["errors"] == pytest.approx(generated["errors"])
    assert "64 polygons" in mvvm("info mesh.vtu") and "Velocity error, L²" in mvvm(
        "solve case.toml"
    )


@pytest.mark.parametrize("kind", ["nonconvex", "voronoi 3D", "tetrahedra 3D", "distorted 3D"])
def test_a_result_opens_in_vtk(mvvm, kind):
    box = "box = [[0, 0, 0], [1, 1, 1]]" * ("3D" in kind)
    mvvm(
        "solve case.toml --out result.vtu",
        f'exact_pressure = "x - 2*y"\n[mesh]\ngenerate = "{kind.split()[0]}"\ncells = 24\n{box}',
    )
    grid, mesh = pyvista.read("result.vtu"), solver.read_case("case.toml").mesh.build()
    assert grid["pressure"] == pytest.approx(mesh.cell_centroids[:, :2] @ [1, -2])
    assert grid["velocity"] == pytest.approx(np.tile([-1, 2, 0], (mesh.cell_count, 1)), abs=1e-10)
    assert (
        np.linalg.norm(grid.cell_centers().points[:, :2] - mesh.cell_centroids[:, :2], axis=1).max()
        < 0.15
    )
    assert solver.read_mesh("result.vtu").cell_measures == pytest.approx(mesh.cell_measures)


def test_a_study_and_its_files(mvvm):
    report = mvvm(
        "study case.toml --orders 0,1 --cells 16,64,256 --json --out table.csv --plot plot.png"
    )
    assert [(run["order"], run["cells"]) for run in report["runs"]] == [
        (k, n) for k in (0, 1) for n in (16, 64, 256)
    ]
    assert [rate["velocity"] for rate in report["rates"]] == pytest.approx([1, 2], abs=0.2)
    rows = list(csv.DictReader(Path("table.csv").read_text().splitlines()))
    assert [float(row["velocity"]) for row in rows] == [
        run["errors"]["velocity"] for run in report["runs"]
    ]
    assert Image.open("plot.png").width == 1654


def test_file_names_stay_text_in_tables(mvvm):
    mvvm("mesh case.toml --out =a_1%$.vtu")
    for ending in ("csv", "tex"):
        mvvm(f"study case.toml --methods mvvm,mvem --meshes =a_1%$.vtu --out table.{ending}")
    assert ",'=a_1%$.vtu," in Path("table.csv").read_text()
    assert r"=a\_1\%\$.vtu" in Path("table.tex").read_text()


def test_trace(mvvm):
    Path("points.csv").write_text("x;y\n0,5;0,25\n3;3\n")
    case = 'exact_pressure = "x^2 - y^2"\n[mesh]\ncells = 64'
    first, second = mvvm("trace case.toml --from points.csv --json --out paths.vtp", case)["paths"]
    assert first == {
        "end": pytest.approx([0.125, 1]),
        "time": pytest.approx(np.log(2)),
        "ends_at": "ymax",
    }
    assert second["ends_at"] == "outside the domain"
    lines = pyvista.read("paths.vtp")
    assert lines.n_lines == 2 and lines["travel_time"][0] == first["time"]
    assert lines.field_data["destinations"][lines["destination"][0]] == "ymax"
    mvvm("trace case.toml --from points.csv --backward --out paths.csv", case)
    assert Path("paths.csv").read_text().splitlines()[1].endswith("xmax")


def test_bound_and_adapt(mvvm):
    report = mvvm("solve case.toml --bound --json")
    assert 1 < report["error_bound"] / report["errors"]["energy"] < 1.6
    steps = mvvm("adapt case.toml --tolerance 0.01 --json --out fine.vtu")["steps"]
    assert steps[-1]["relative_bound"] <= 0.01 < steps[-2]["relative_bound"]
    assert mvvm("info fine.vtu --json")["cells"] == steps[-1]["cells"]


def test_upscale(mvvm):
    assert mvvm("upscale case.toml --json", "K = [2, 3]\n[mesh]\ncells = 9")[
        "along_axes"
    ] == pytest.approx([2, 3])


@pytest.mark.parametrize(
    ("line", "case", "message"),
    [
        ("solve case.toml", 'K = "x - 0.5"', "K: is not positive definite at ("),
        ("solve case.toml --json", "source = inf", "source: must be finite"),
        ("solve case.toml", 'source = "9^9^9^9"', "source: the value is not finite"),
        ("solve case.toml", "source = \"open('made', 'w')\"", "source:"),
        ("solve case.toml --order 40", PAPER, "order: must be from 0 to 10"),
        ("solve case.toml --order 10", "[mesh]\ncells = 20_000_000", "GB of memory"),
        ("solve missing.toml", PAPER, "missing.toml: there is no such file"),
        ("solve case.toml --mesh missing.vtu", PAPER, "missing.vtu: there is no such file"),
        ("info empty.vtu", PAPER, "empty.vtu: the file is empty"),
        ("info cut.vtu", PAPER, "cut.vtu: "),
        ("solve case.toml --out result.txt", PAPER, "must end in .vtu"),
        ("solve case.toml --out nowhere/result.vtu", PAPER, "does not exist"),
        ("solve case.toml --mesh whole.vtu --out whole.vtu", PAPER, "also an input"),
        ("solve case.toml --budget k.csv", "[fields]\nk = 'k.csv'", "also an input"),
        ("solve case.toml", "[mesh]\nbox = [[0, 0], [1e6, 1]]", "mesh.box: it is too thin"),
        ("study case.toml --orders 1", PAPER, "study.cells"),
        ("adapt case.toml --tolerance -1", PAPER, "tolerance: must be positive"),
        ("missing.toml", PAPER, "no such file"),
    ],
)
def test_bad_input_exits_with_2(mvvm, line, case, message):
    solver.write_mesh(solver.generate_mesh("grid", 9), "whole.vtu")
    Path("empty.vtu").touch()
    Path("cut.vtu").write_bytes(Path("whole.vtu").read_bytes()[:600])
    assert message in mvvm(line, case, status=2)
    assert not Path("made").exists()


def test_a_failed_computation_exits_with_1_and_spares_the_old_result(mvvm):
    Path("result.vtu").write_text("old")
    error = mvvm(
        "solve case.toml --out result.vtu",
        "K = 1e-100\nsource = 1e300\n[mesh]\ncells = 9",
        status=1,
    )
    assert "not finite" in error and Path("result.vtu").read_text() == "old"


def test_only_the_window_imports_qt(tmp_path):
    (tmp_path / "case.toml").write_text(
        PAPER + "box = [[0, 0, 0], [1, 1, 1]]\n[view.figure]\ndpi = 60"
    )
    script = (
        "import sys; from mvvm_gui.commands.main import main;"
        "assert main('solve case.toml'.split()) == 0 and 'vtkmodules' not in sys.modules;"
        "assert main('figure case.toml --out cube.png'.split()) == 0;"
        "assert 'PySide6' not in sys.modules"
    )
    without_display("-c", script, folder=tmp_path)
    assert np.asarray(Image.open(tmp_path / "cube.png").convert("HSV"))[..., 1].mean() > 30


@pytest.mark.slow
def test_a_wheel_runs_outside_the_checkout(tmp_path):
    without_display("-m", "hatchling", "build", "-t", "wheel", "-d", tmp_path, folder=ROOT)
    site = tmp_path / "site"
    zipfile.ZipFile(next(tmp_path.glob("*.whl"))).extractall(site)
    assert {p.name for p in site.iterdir() if "dist-info" not in p.name} == {"mvvm_gui", "solver"}
    assert (site / "mvvm_gui/resources/icons/mvvm.svg").exists()
    told = without_display("-m", "mvvm_gui", folder=tmp_path, path=site).stdout
    assert "mvvm-example.png" in told and Image.open(tmp_path / "mvvm-example.png").width > 1000
    without_display("-m", "mvvm_gui", "examples", "cases", folder=tmp_path, path=site)
    assert {p.stem for p in (tmp_path / "cases").iterdir()} == set(EXAMPLES)
