"""The compiled form of the method against the NumPy one, and how it is loaded."""

import subprocess
import sys
from dataclasses import replace

import numpy as np
import pytest

import solver
from solver import Problem, Region, SolveError, Well, kernel_loading
from solver.mesh import large
from solver.mesh.graphs import connected_components
from solver.method import building, linear, symmetric
from solver.method.discretisation import Discretisation
from solver.method.open_bores import open_bores
from solver.method.schemes import Method
from solver.problem.fitting import laid_out
from solver.problem.model import Model
from tests.problems import awkward_polygons, ends, generated, tensor

MESHES = {
    "polygons": lambda: generated("voronoi", 37),
    "awkward": awkward_polygons,
    "thin": lambda: solver.generate_mesh("distorted", shape=(3, 3), box=((0, 0), (1, 1e-3))),
    "polyhedra": lambda: generated("voronoi", 13, 3),
    "warped": lambda: generated("distorted", 8, 3),
    "tetrahedra": lambda: generated("tetrahedra", 6, 3),
}


@pytest.fixture
def compiling(monkeypatch):
    """Small problems take the path of large ones."""
    monkeypatch.setattr(building, "_COMPILED_FROM", 0)
    return monkeypatch


def operators_of(mesh, problem, order):
    model = Model(mesh, problem)
    bores = open_bores(model, lambda values, _: values)
    operators, source = building.build_operators(model, order, Method.MVVM, bores)
    matrices = [m for own in operators.responses for m in (own.flux, own.fields)]
    return [operators.frames.axes, operators.from_monomials, source, *matrices]


@pytest.mark.parametrize("order", [0, 1, 2])
@pytest.mark.parametrize("name", MESHES)
def test_the_kernels_agree_with_numpy_to_rounding(monkeypatch, name, order):
    mesh = MESHES[name]()
    varying = [[f"{entry}*(2 + sin(x*y))" for entry in row] for row in tensor(mesh.dimension)]
    for K, source in [
        (3, "exp(x) - y"),
        ("1 + x*x", 2),
        (tensor(mesh.dimension), 0),
        (varying, "x"),
    ]:
        problem = Problem(K, source=source)
        reference = operators_of(mesh, problem, order)
        with monkeypatch.context() as patch:
            patch.setattr(building, "_COMPILED_FROM", 0)
            patch.delattr(building._Builder, "by_numpy")
            compiled = operators_of(mesh, problem, order)
        for ours, theirs in zip(compiled, reference, strict=True):
            assert np.abs(ours - theirs).max() <= 1e-10 * np.abs(theirs).max()


@pytest.mark.parametrize("kept", [0, 0.5])
@pytest.mark.parametrize("order", [0, 2])
def test_a_solve_with_every_kind_of_term_is_the_same_when_compiled(monkeypatch, order, kept):
    problem = Problem(
        "1 + x",
        source="y",
        boundaries=ends(),
        regions=[Region(where="y > 0.8", K=tensor(2))],
        wells=[Well(at=(0.3, 0.3), rate=-1, radius=0.01)],
        barriers=[solver.Barrier(line=[[0.7, 0.1], [0.7, 0.5]], conductance=2)],
        fractures=[solver.Fracture(line=[[0.1, 0.6], [0.9, 0.7]], aperture=0.01, K=100)],
        leakages=[solver.Leakage(where="x < 0.2", pressure=2, conductance=3)],
    )
    model = laid_out(generated("voronoi", 100), problem, order)
    reference = Discretisation(model.mesh, order, Method.MVVM).solve(model)
    monkeypatch.setattr(building, "_COMPILED_FROM", 0)
    monkeypatch.setattr(building, "kept_share", lambda *_: kept)
    monkeypatch.setattr(linear, "_DIRECT_UP_TO", {2: 0})
    monkeypatch.setattr(symmetric, "_NUMBERS_PER_THREAD", 1)
    monkeypatch.setenv("MVVM_THREADS", "3")
    discretisation = Discretisation(model.mesh, order, Method.MVVM)
    compiled = discretisation.solve(model)
    assert compiled.iterations > 0 and compiled.mass_balance < 1e-9
    assert compiled.face_flux == pytest.approx(reference.face_flux, abs=1e-8)
    assert compiled.cell_pressure == pytest.approx(reference.cell_pressure, abs=1e-8)

    matrix = discretisation.system.matrix
    part = np.searchsorted(matrix.bounds, np.arange(matrix.rows), "right")
    row_parts = np.repeat(part, np.diff(matrix.starts))
    assert ((row_parts == part[matrix.columns]) | (row_parts == len(matrix.bounds))).all()


def test_a_cell_that_defeats_the_kernels_is_still_named(compiling):
    mesh = solver.generate_mesh("grid", shape=(3, 1))
    points = mesh.simplices.points.copy()
    points[mesh.simplices.corners[mesh.simplices.of(np.array([1])).values]] *= [1, 0]
    points[:, 1] += mesh.cell_centroids[1, 1]
    flattened = replace(mesh, simplices=replace(mesh.simplices, points=points))
    with pytest.raises(SolveError, match="cell 1 at .* too degenerate"):
        solver.solve(flattened, Problem(), 1)


def test_a_small_solve_does_not_load_the_compiler():
    script = (
        "import solver, sys; solver.solve(solver.generate_mesh('voronoi', 1024), solver.Problem())"
        "; sys.exit('numba' in sys.modules)"
    )
    assert subprocess.run([sys.executable, "-c", script]).returncode == 0


def test_compiling_ahead_runs_once_and_a_solve_waits_for_it(tmp_path, monkeypatch):
    monkeypatch.setattr(kernel_loading, "_loaded", set())
    monkeypatch.setattr(kernel_loading, "_compiling_ahead", {})
    record, stages = tmp_path / "new" / "compiled", []
    thread = kernel_loading.compile_ahead(record)
    with solver.watch(lambda stage, _: stages.append(stage)):
        kernel_loading.load_kernels(kernel_loading.CELL_KERNELS)
    assert kernel_loading._compiling_ahead[kernel_loading.CELL_KERNELS].done()
    assert len(stages) == 1 and "first time" in stages[0]
    thread.join()
    assert record.is_file()
    monkeypatch.setattr(kernel_loading, "_run_compiler", lambda _: stages.append("again"))
    kernel_loading.compile_ahead(record).join()
    assert "again" not in stages


def test_compiled_components_are_numbered_as_scipys():
    rng = np.random.default_rng(0)
    for count in (1, 30, 300, 3000):
        pairs = rng.integers(0, count, (2 * count // 3, 2))
        compiled = large.matching_kernels().connected_components(pairs, count)
        assert np.array_equal(compiled, connected_components(pairs, count))
