"""Real PETSc on 1, 2 and 3 ranks, against the desktop."""

import json
from dataclasses import replace
from functools import cache
from pathlib import Path

import numpy as np
import pytest
import pyvista
from shapely import LineString, Point, box

from mvvm_gui.commands.main import main
from solver import InputError, budget, generate_mesh, polygon_mesh, read_case, write_mesh
from solver.analysis.report import solve_report
from solver.case import reading
from solver.case.result_file import is_result, read_result
from tests.cluster.feature_cases import FEATURE_CASES, NONLINEAR_CASES
from tests.eclipse.decks import grdecl
from tests.gis.files import SQUARE, write_layer, write_raster
from tests.problem.extra_kinds import RicherProblem

HERE = Path(__file__).parent
SMOOTH = 'K = "1 + 0.5*sin(x)"\nexact_pressure = "sin(2*x)*exp(y)"\n[mesh]\ncells = 90\nlloyd = 2\n'
CASES = {
    **{f"order {k}": f"order = {k}\n{SMOOTH}" for k in (0, 1, 4)},
    **{method: f'order = 2\nmethod = "{method}"\n{SMOOTH}' for method in ("mvem", "mvvm-bdm")},
    "several levels": 'order = 0\nsource = 1\n[mesh]\ngenerate = "grid"\nshape = [30, 30]',
    "few cells": 'source = 1\n[mesh]\ngenerate = "grid"\nshape = [3, 1]',
    "no flow": "[mesh]\ncells = 12",
    "aquifer on a map": """
        K = ["perm", "2*perm"]
        source = 1e-4
        mesh = { cells = 150, lloyd = 1, box = [[500000, 4000000], [500300, 4000200]] }
        fields.perm = { random = "lognormal", sigma = 1.5, lengths = 40 }
        region = [
            { name = "corner", where = "x < 500050 and y < 4000080", K = 1e-4, source = 0 },
            { name = "band", where = "abs(y - 4000120) < 30", K = [[3, 1], [1, 2]] },
        ]
        boundary = [
            { name = "hidden", group = "xmin", pressure = 3 },
            { name = "hills", group = "xmin", flux = -0.01 },
            { name = "lake", where = "y > 4000199.9 and x < 500100", pressure = 1000.5 },
            { name = "river", group = "xmax", pressure = "1000 + y/4e6", conductance = 0.3 },
        ]
        well = [{ at = [500200, 4000050], rate = -2 }]
        """,
    "floating": """
        order = 2
        source = "sin(2*pi*x^2)*x"
        mesh = { generate = "grid", shape = [8, 8] }
        boundary = [{ flux = 0 }, { group = "ymin", flux = 0.5 }]
        well = [{ at = [0.5, 0.5], rate = 1 }, { at = [1, 1], rate = -0.5 }]
        """,
    "islands": """
        K = "1 + pressure"
        mesh.file = "islands.vtu"
        region = [{ group = "sand", K = 5 }]
        boundary = [{ group = "shore", pressure = "x" }]
        well = [{ at = [0.2, 2.5], rate = 1 }, { at = [5.5, 2.1], rate = -1 }]
        """,
    "polyhedra": """
        K = [2, 1, 0.1]
        mesh = { cells = 50, lloyd = 1, box = [[0, 0, 0], [1, 1, 1]] }
        region = [{ where = "z > 0.6", K = 0.01 }]
        boundary = [
            { group = "xmin", pressure = "y*z" },
            { group = "zmax", pressure = 0, conductance = "1 + x" },
            { group = "ymax", flux = "x" },
        ]
        well = [{ at = [0.1, 0.1, 0.1], to = [0.9, 0.8, 0.9], rate = -1 }]
        """,
    "layers and a raster": """
        mesh = { outline = "site.shp", cells = 30, lloyd = 1 }
        fields.dem = { raster = "dem.tif", interpolate = true }
        region = [{ file = "zones.shp", K = "k" }]
        river = [{ file = "rivers.shp", pressure = "dem", conductance = "c" }]
        well = [{ file = "wells.shp", rate = "-Q" }]
        """,
    **FEATURE_CASES,
}
GRID = 'mesh = { generate = "grid", shape = [12, 2] }\n'
REFUSED = {
    "unknown key": ("oder = 1", [], "did you mean 'order'"),
    "well outside": (GRID + "well = [{ at = [2, 2], rate = 1 }]", [], "outside the domain"),
    "on the last rank": (GRID + 'boundary = [{ pressure = "sqrt(0.99 - x)" }]', [], "not finite"),
    "on all ranks": (GRID + 'boundary = [{ pressure = "sqrt(0.99 - y)" }]', [], "not finite"),
    "unbalanced": (GRID + "source = 1\nboundary = [{ flux = 0 }]", [], "imbalance of 1 "),
    "bound": (GRID, ["--bound"], "does not go with --petsc"),
    "serial name": (GRID, ["--out", "result.vtu"], "must end in .pvtu"),
}


def islands():
    """Two long strips, so that each is cut between the ranks."""
    strip = generate_mesh("grid", shape=(12, 2), box=[[0, 0], [6, 1]])
    cells = strip.polygons().values.reshape(-1, 4)
    points = np.vstack([strip.points, strip.points + [0, 2]])
    mesh = polygon_mesh(points, np.vstack([cells, cells + len(strip.points)]))
    return replace(
        mesh,
        fields={"pressure": mesh.cell_centroids[:, 0]},
        cell_groups={"sand": np.array([0, 1, 24])},
        named_faces={"shore": mesh.face_groups["ymin"][:3]},
    )


@pytest.fixture(scope="module")
def inputs(tmp_path_factory):
    folder = tmp_path_factory.mktemp("inputs")
    (folder / "faulted.grdecl").write_text(grdecl(8, 2, 2, throw=1))
    write_mesh(islands(), folder / "islands.vtu")
    rivers = [LineString([(0, 100), (400, 200)]), LineString([(400, 200), (1000, 900)])]
    write_layer(folder / "site.shp", [SQUARE])
    write_layer(folder / "zones.shp", [box(-9, -9, 300, 700), box(300, 0, 800, 500)], k=[2, 5])
    write_layer(folder / "rivers.shp", rivers, c=[1, 0.01])
    write_layer(folder / "wells.shp", [Point(100, 800), Point(900, 100)], Q=[1, 2])
    write_raster(folder / "dem.tif", np.array([[3.0, 5.0], [1.0, 2.0]]))
    for name, text in (CASES | {name: text for name, (text, _, _) in REFUSED.items()}).items():
        (folder / f"{name}.toml").write_text(text)
    return folder


@pytest.fixture(scope="module", params=[1, 2, 3])
def job(request, mpiexec, inputs, tmp_path_factory):
    """The folder of results, and what each rank saw of each command."""
    folder = tmp_path_factory.mktemp("results")
    commands = {
        name: ["solve", f"{inputs / name}.toml", "--petsc", "--out", f"{folder / name}.pvtu"]
        for name in (*REFUSED, *CASES)
    }
    for name, words in commands.items():
        words += REFUSED[name][1] if name in REFUSED else ["--json"]
    commands["again"] = [*commands["order 1"][:-1], "--budget", str(folder / "budget.csv")]
    (folder / "jobs.json").write_text(json.dumps(commands))
    done = mpiexec(request.param, HERE / "many_jobs.py", folder / "jobs.json")
    assert done.returncode == 0, done.stderr
    seen = [json.loads((folder / f"seen-{r}.json").read_text()) for r in range(request.param)]
    return folder, seen


@cache
def on_desktop(path):
    return read_case(path).solve()


def leaves(tree, path=""):
    if not isinstance(tree, dict | list):
        return {path: tree}
    branches = tree.items() if isinstance(tree, dict) else enumerate(tree)
    return {k: v for key, branch in branches for k, v in leaves(branch, f"{path}/{key}").items()}


@pytest.mark.parametrize("name", CASES)
def test_the_solution_is_the_desktops(job, inputs, name):
    folder, seen = job
    assert [rank[name]["status"] for rank in seen] == [0] * len(seen), seen[0][name]["err"]
    expected, found = on_desktop(inputs / f"{name}.toml"), read_result(folder / f"{name}.pvtu")[1]
    points = expected.mesh.cell_centroids * 0.9 + expected.mesh.face_centroids.mean(axis=0) * 0.1
    for quantity in (
        lambda s: s.face_moments * s.mesh.face_measures[:, None],
        lambda s: s.face_pressure,
        lambda s: np.nan_to_num(s.pressure(points)),
        lambda s: np.nan_to_num(s.velocity(points)),
    ):
        wanted = quantity(expected)
        miss, scale = np.abs(quantity(found) - wanted).max(), np.abs(wanted).max()
        assert miss <= 1e-8 * scale


@pytest.mark.parametrize("name", CASES)
def test_one_report_has_the_desktops_entries(job, inputs, name):
    seen, solution = job[1], on_desktop(inputs / f"{name}.toml")
    assert not any(rank[name]["out"] + rank[name]["err"] for rank in seen[1:])
    found = leaves(json.loads(seen[0][name]["out"]))
    expected = leaves(solve_report(solution) | {"budget": budget(solution).report()})
    assert found.pop("/ranks") == len(seen)
    assert list(found) == list(expected)
    assert found["/mass_balance"] < 1e-9
    for key, value in expected.items():
        if not key.startswith(("/seconds", "/iterations")):
            near = pytest.approx(value, rel=1e-8, abs=1e-8) if isinstance(value, float) else value
            assert found[key] == near, key


@pytest.mark.parametrize("name", FEATURE_CASES)
def test_the_pieces_keep_the_features(job, inputs, name):
    expected, found = on_desktop(inputs / f"{name}.toml"), read_result(job[0] / f"{name}.pvtu")[1]

    def flows(solution):
        inside = vars(solution.fracture_flow) if solution.fracture_flow else {}
        arrays = {key: getattr(own, "values", own).tolist() for key, own in inside.items()}
        rows = {f"{kind} {name}": row for kind, name, *row in budget(solution).table().rows}
        return leaves([solution.outflow, solution.wells, rows, arrays])

    assert flows(found) == pytest.approx(flows(expected), rel=1e-8, abs=1e-8)


@pytest.mark.parametrize("name", REFUSED)
def test_bad_input_stops_every_rank_with_one_message(job, name):
    folder, seen = job
    assert [rank[name]["status"] for rank in seen] == [2] * len(seen)
    said = "".join(rank[name]["out"] + rank[name]["err"] for rank in seen)
    assert said.count("mvvm: error") == 1 and REFUSED[name][2] in said
    assert not list(folder.glob(f"{name}*"))


def test_a_second_run_replaces_the_pieces(job):
    folder, seen = job
    assert "Mass balance" in seen[0]["again"]["out"]
    assert "boundary" in (folder / "budget.csv").read_text()
    pieces = list((folder / "order 1_pieces").iterdir())
    assert len(pieces) == len(seen)
    assert is_result(folder / "order 1.pvtu") and not any(map(is_result, pieces))


@pytest.mark.parametrize("name", ["islands", "polyhedra"])
def test_the_pieces_open_in_vtk_and_as_a_case(job, inputs, name):
    path, expected = job[0] / f"{name}.pvtu", on_desktop(inputs / f"{name}.toml")
    grid = pyvista.read(path)
    assert np.allclose(np.sort(grid["pressure"]), np.sort(expected.cell_pressure), atol=1e-8)
    assert grid["velocity"].shape == (expected.mesh.cell_count, 3)
    assert read_result(path)[0].solve().outflow == pytest.approx(expected.outflow, abs=1e-8)


def test_a_missing_piece_is_named(job, tmp_path):
    (tmp_path / "moved.pvtu").write_bytes((job[0] / "order 0.pvtu").read_bytes())
    with pytest.raises(InputError, match="order 0_pieces/.* is missing"):
        read_result(tmp_path / "moved.pvtu")


@pytest.fixture
def command(inputs, tmp_path):
    return ["solve", inputs / "order 1.toml", "--petsc", "--json", "--out", tmp_path / "r.pvtu"]


def test_petsc_options_are_honoured(mpiexec, command, tmp_path):
    options = "-pc_type jacobi -ksp_view -ksp_converged_reason"
    done = mpiexec(2, "-m", "mvvm_gui", *command, PETSC_OPTIONS=options)
    assert done.returncode == 0 and "type: jacobi" in done.stderr
    assert json.loads(done.stdout)["errors"]["pressure"] < 1e-3
    assert main(["figure", str(tmp_path / "r.pvtu"), "--out", str(tmp_path / "r.svg")]) == 0


@pytest.mark.parametrize(
    ("options", "status", "message"),
    [("-ksp_max_it 1", 1, "fluxes disagree"), ("-pc_type magic", 2, "PETSC_OPTIONS: ")],
)
def test_a_failed_solve_leaves_no_result(mpiexec, command, tmp_path, options, status, message):
    done = mpiexec(2, "-m", "mvvm_gui", *command, PETSC_OPTIONS=options)
    assert (done.returncode, done.stdout) == (status, "")
    assert done.stderr.count("mvvm: error") == 1 and message in done.stderr
    assert "WARNING" not in done.stderr
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize("fault", ["writing", "inside PETSc"])
def test_a_fault_on_one_rank_ends_the_job(mpiexec, command, tmp_path, fault):
    done = mpiexec(2, HERE / "with_fault.py", fault, *command)
    assert (done.returncode, done.stdout) == (1, "")
    assert done.stderr.count("mvvm: error: the machine ran out of memory") == 1
    assert "Traceback" not in done.stderr and not list(tmp_path.iterdir())


def test_a_killed_rank_leaves_no_result(mpiexec, command, tmp_path):
    assert mpiexec(2, HERE / "with_fault.py", "killed", *command).returncode != 0
    assert not any(map(is_result, tmp_path.rglob("*")))


def test_several_ranks_need_petsc(mpiexec, inputs):
    done = mpiexec(2, "-m", "mvvm_gui", "solve", inputs / "order 1.toml")
    assert (done.returncode, done.stdout) == (2, "")
    assert done.stderr.count("--petsc") == 1


@pytest.mark.parametrize("ranks", [2, 3])
def test_kinds_that_are_only_declared(mpiexec, monkeypatch, tmp_path, ranks):
    """Their faces include those that the ranks share."""
    (tmp_path / "case.toml").write_text("""
        mesh = { generate = "grid", shape = [12, 4], box = [[0, 0], [12, 4]] }
        boundary = [{ group = "xmin", pressure = 1 }]
        stream = [
            { where = "abs(y - 2) < 0.1 and x < 9", pressure = "x/4", conductance = 2 },
            { where = "x > 3.9 and x < 6.1 and y < 1", pressure = 0 },
        ]
        pond = [{ where = "x > 2 and x < 7", pressure = 3, conductance = 0.1 }]
        wall = [
            { where = "(x == 4 or x == 6 or x == 8) and y > 2", conductance = 0.5 },
            { where = "x == 10" },
        ]
        """)
    words = "solve", tmp_path / "case.toml", "--petsc", "--json", "--out", tmp_path / "r.pvtu"
    done = mpiexec(ranks, HERE / "with_extra_kinds.py", *words)
    assert done.returncode == 0, done.stderr
    monkeypatch.setattr(reading, "Problem", RicherProblem)
    report, desktop = json.loads(done.stdout), read_case(tmp_path / "case.toml").solve()
    assert report["outflow"] == pytest.approx(desktop.outflow, abs=1e-8)
    assert leaves(report["budget"]) == pytest.approx(leaves(budget(desktop).report()), abs=1e-8)
    reopened = read_result(tmp_path / "r.pvtu")[1]
    assert reopened.cell_pressure == pytest.approx(desktop.cell_pressure, abs=1e-8)
    assert reopened.mass_balance < 1e-8


def test_sources_that_cancel_in_each_cell_leave_a_balance(mpiexec, tmp_path):
    case = 'order = 2\nsource = "6*mod(4*x, 1)^2 - 6*mod(4*x, 1) + 1"\nboundary = [{ flux = 0 }]\n'
    (tmp_path / "case.toml").write_text(case + 'mesh = { generate = "grid", shape = [4, 2] }')
    done = mpiexec(2, "-m", "mvvm_gui", "solve", tmp_path / "case.toml", "--petsc", "--json")
    assert json.loads(done.stdout)["mass_balance"] < 1e-8


def test_water_tables_and_time_are_the_desktops(mpiexec, tmp_path):
    commands = {}
    for name, text in NONLINEAR_CASES.items():
        (path := tmp_path / f"{name}.toml").write_text(text)
        commands[name] = ["solve", str(path), "--petsc", "--out", str(path.with_suffix(".pvtu"))]
    (tmp_path / "jobs.json").write_text(json.dumps(commands))
    done = mpiexec(2, HERE / "many_jobs.py", tmp_path / "jobs.json")
    assert done.returncode == 0, done.stderr
    for name in NONLINEAR_CASES:
        expected, found = (
            on_desktop(tmp_path / f"{name}.toml"),
            read_result(tmp_path / f"{name}.pvtu")[1],
        )
        assert found.face_flux == pytest.approx(expected.face_flux, abs=1e-8)
        assert found.cell_pressure == pytest.approx(expected.cell_pressure, abs=1e-6)
        assert found.time == expected.time and found.mass_balance < 1e-8
