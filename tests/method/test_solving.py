import threading
from dataclasses import replace

import numpy as np
import pytest

import solver
from solver import Boundary, InputError, Problem, SolveError, Well, limits
from solver.method import linear, symmetric
from solver.method.discretisation import Discretisation
from solver.method.iterative.incomplete_cholesky import IncompleteCholesky
from solver.method.iterative.multigrid import Multigrid
from solver.method.schemes import Method
from solver.problem.fitting import laid_out
from solver.problem.model import Model
from tests.layered_problems import reek_block
from tests.problems import PAPER, PAPER_3D, ends, generated


@pytest.fixture
def iterating(monkeypatch):
    """Small problems take the path of large ones."""
    monkeypatch.setattr(linear, "_DIRECT_UP_TO", {2: 0, 3: 0})


def rough(mesh, decades, seed=0):
    return 10 ** np.random.default_rng(seed).uniform(-decades / 2, decades / 2, mesh.cell_count)


@pytest.mark.parametrize(("dim", "order"), [(2, 0), (2, 1), (2, 4), (3, 0), (3, 2)])
def test_iterating_agrees_with_the_direct_solve(monkeypatch, dim, order):
    mesh, problem = (
        (generated("voronoi", 1024), PAPER)
        if dim == 2
        else (generated("voronoi", 216, 3), PAPER_3D)
    )
    monkeypatch.setattr(linear, "_DIRECT_UP_TO", {2: 10**9, 3: 10**9})
    direct = solver.solve(mesh, problem, order)
    monkeypatch.setattr(linear, "_DIRECT_UP_TO", {2: 0, 3: 0})
    iterated = solver.solve(mesh, problem, order)
    assert direct.iterations == 0 and 0 < iterated.iterations < 50
    assert (
        np.abs(iterated.face_flux - direct.face_flux).max() < 1e-9 * np.abs(direct.face_flux).max()
    )
    assert iterated.mass_balance < 1e-9


@pytest.mark.parametrize("order", [0, 2])
@pytest.mark.parametrize("K", ["contrast", [1, 1e-4], solver.RotatedK([1, 1e-4], 40)])
def test_hard_coefficients_still_balance(iterating, order, K):
    mesh = generated("voronoi", 1024)
    problem = Problem(rough(mesh, 8) if K == "contrast" else K, boundaries=ends())
    solution = solver.solve(mesh, problem, order)
    assert solution.mass_balance < 1e-9
    assert solution.outflow["xmin"] == pytest.approx(-solution.outflow["xmax"], rel=1e-8)


def test_a_stalled_iteration_falls_back_on_the_direct_solve(iterating, monkeypatch):
    monkeypatch.setattr(linear.LinearSolver, "_iterations_worth_a_direct_solve", lambda *_: 3)
    solution = solver.solve(generated("voronoi", 1024), PAPER, 1)
    assert solution.iterations < 6 and solution.mass_balance < 1e-12


def test_a_solve_that_fails_says_so(iterating, monkeypatch):
    monkeypatch.setattr(linear.LinearSolver, "_iterations_worth_a_direct_solve", lambda *_: 3)
    monkeypatch.setattr(linear, "free_memory", lambda: 0)
    with pytest.raises(SolveError, match="did not converge"):
        solver.solve(generated("voronoi", 1024), PAPER, 1)


def test_the_mass_balance_sees_a_wrong_flux():
    solution = solver.solve(generated("voronoi", 64), PAPER, 1)
    moments = solution.face_moments.copy()
    moments[np.abs(solution.face_flux).argmax(), 0] *= 0.999
    assert replace(solution, face_moments=moments).mass_balance == pytest.approx(1e-3, rel=0.01)


def test_progress_is_reported_and_cancel_stops():
    mesh, stages, cancel = generated("voronoi", 1024), [], threading.Event()
    solver.solve(mesh, PAPER, 1, progress=lambda stage, done: stages.append((stage, done)))
    assert "Assembling" in dict(stages) and all(0 <= done <= 1 for _, done in stages)
    with pytest.raises(solver.Cancelled):
        solver.solve(mesh, PAPER, 1, progress=lambda *_: cancel.set(), cancel=cancel)
    with pytest.raises(solver.Cancelled), solver.watch(cancel=cancel):
        solver.generate_mesh("voronoi", 10_000)


@pytest.mark.parametrize(
    ("order", "dim"), [(-1, 2), (11, 2), (7, 3), (1.5, 2), (True, 2), ("1", 2)]
)
def test_orders_past_the_limits(order, dim):
    with pytest.raises(InputError, match="^order: must be"):
        solver.solve(generated("grid", 8, dim), Problem(), order)


def test_a_solve_too_large_for_the_memory(monkeypatch):
    mesh = generated("voronoi", 1024)
    monkeypatch.setattr(limits, "free_memory", lambda: 10**6)
    with pytest.raises(InputError, match="order 3 on 1,024 cells needs about"):
        solver.solve(mesh, PAPER, 3)


@pytest.mark.parametrize(
    ("change", "reused"),
    [
        ({"source": "x"}, True),
        ({"wells": [Well(at=(0.3, 0.4), rate=2)]}, True),
        ({"boundaries": ends(drop="y")}, True),
        ({"boundaries": ends("y")}, False),
        ({"boundaries": [Boundary(pressure=1, conductance=2)]}, False),
        ({"K": "2*k"}, False),
        ({"fields": {"k": np.linspace(1, 3, 256)}}, False),
    ],
)
def test_operators_are_reused_only_where_they_hold(change, reused):
    mesh = generated("voronoi", 256)
    discretisation = Discretisation(mesh, 1, Method.MVVM)
    first = Problem("k", boundaries=ends(), fields={"k": np.linspace(1, 2, 256)})
    discretisation.solve(Model(mesh, first))
    kept, second = discretisation.system, replace(first, **change)
    again = discretisation.solve(Model(mesh, second))
    assert (discretisation.system is kept) == reused
    assert again.face_flux == pytest.approx(solver.solve(mesh, second, 1).face_flux, abs=1e-12)


def test_evaluating_a_solution():
    solution = solver.solve(generated("nonconvex", 32), Problem(2, exact_pressure="x^3 - y^2"), 2)
    points = np.random.default_rng(0).random((5, 7, 2))
    x, y = np.moveaxis(points, -1, 0)
    assert solution.pressure(points) == pytest.approx(x**3 - y**2, abs=1e-11)
    assert solution.velocity(points) == pytest.approx(np.stack([-6 * x**2, 4 * y], -1), abs=1e-10)
    assert solution.divergence(points) == pytest.approx(4 - 12 * x, abs=1e-10)
    assert solution.pressure([1, 1]) == pytest.approx(0, abs=1e-11)
    assert np.isnan(solution.pressure([[1.5, 0.5], [np.nan, 0]])).all()


def test_the_raviart_thomas_type_field_has_the_sources_divergence():
    mesh = generated("grid", 16)
    solution = solver.solve(mesh, Problem(source=3), 0)
    steps = 0.01 * np.eye(2)
    rise = sum(
        (solution.velocity_rt(mesh.cell_centroids + s) - solution.cell_velocity) @ s for s in steps
    )
    assert rise / 0.01**2 == pytest.approx(3)


@pytest.mark.parametrize(
    ("cells", "dim"), [(1, 2), (2, 2), (7, 2), (300, 2), (5000, 2), (1, 3), (3, 3), (100, 3)]
)
@pytest.mark.parametrize("lloyd", [0, 3])
def test_voronoi_meshes_have_the_cells_asked_for(cells, dim, lloyd):
    box = np.array([[-1, 2, 0], [3, 2.5, 7]])[:, :dim]
    mesh, again, other = (
        solver.generate_mesh("voronoi", cells, box=box, seed=s, lloyd=lloyd) for s in (4, 4, 5)
    )
    size = box[1] - box[0]
    assert mesh.cell_count == cells and (mesh.bounds == box).all()
    assert mesh.cell_measures.sum() == pytest.approx(size.prod())
    assert mesh.face_measures[mesh.boundary_faces].sum() == pytest.approx(
        2 * (size.prod() / size).sum()
    )
    assert np.array_equal(mesh.points, again.points)
    assert cells == 1 or not np.array_equal(mesh.points, other.points)


def test_a_grid_numbers_its_cells_with_x_fastest():
    mesh = solver.generate_mesh("grid", shape=(3, 2, 2), box=((0, 0, 0), (3, 2, 2)))
    assert (mesh.cell_centroids - 0.5) @ [1, 3, 6] == pytest.approx(np.arange(12))


@pytest.mark.parametrize("order", [0, 1])
@pytest.mark.parametrize("threads", [2, 40])
def test_the_preconditioner_stays_positive_however_threads_share_it(monkeypatch, order, threads):
    monkeypatch.setenv("MVVM_THREADS", str(threads))
    monkeypatch.setattr(symmetric, "_NUMBERS_PER_THREAD", 1)
    mesh = solver.generate_mesh("grid", shape=(3, 3, 3), box=((0, 0, 0), (20, 10, 1)))
    discretisation = Discretisation(mesh, order, Method.MVVM)
    discretisation.solve(Model(mesh, Problem(rough(mesh, 6), boundaries=ends())))
    matrix = discretisation.system.matrix
    assert len(matrix.bounds) == threads + 1
    sweeping = Multigrid(matrix)
    for multigrid in (sweeping, sweeping.smoothed_by(IncompleteCholesky(matrix, 0.01, 1.0))):
        cycle = multigrid.cycle()
        inverse = np.array([cycle(column).copy() for column in np.eye(matrix.unknowns)])
        assert np.abs(inverse - inverse.T).max() < 1e-10 * np.abs(inverse).max()
        spectrum = np.linalg.eigvals(inverse @ matrix.to_scipy()).real
        assert spectrum.min() > 0 and spectrum.max() < 1 + 1e-6


def test_an_incomplete_factor_that_drops_nothing_solves_the_system():
    mesh = generated("voronoi", 27, 3)
    discretisation = Discretisation(mesh, 1, Method.MVVM)
    discretisation.solve(Model(mesh, PAPER_3D))
    matrix = discretisation.system.matrix
    exact = np.random.default_rng(0).random(matrix.unknowns)
    x, spare = np.zeros((2, matrix.unknowns))
    IncompleteCholesky(matrix, 0.0, 0.0).after(matrix.to_scipy() @ exact, x, spare)
    assert x == pytest.approx(exact, abs=1e-5)  # it is kept in single precision


@pytest.mark.parametrize(("warp", "order"), [(0, 1), (0.3, 0)])
def test_thin_layers_take_few_iterations(warp, order):
    """Cells are a hundred times as wide as thick, and their corners rise by a share of that."""
    plan = generated("distorted", 144)
    mesh = solver.extrude(plan, np.arange(7) / 1200)
    if warp:
        rises = np.random.default_rng(0).uniform(-warp, warp, len(mesh.points)) / 1200
        cells = [[mesh.face_points[f] for f in mesh.cell_faces[c]] for c in range(mesh.cell_count)]
        mesh = solver.polyhedron_mesh(mesh.points + np.outer(rises, [0, 0, 1]), cells)
    solution = solver.solve(mesh, Problem([1, 1, 0.1], exact_pressure="x + 2*y + 3*z"), order)
    assert 0 < solution.iterations < 100
    assert np.abs(solution.cell_velocity - [-1, -2, -0.3]).max() < 1e-6


def test_a_block_of_the_reek_grid_takes_under_100_iterations(shared):
    solution = solver.solve(*reek_block(shared), 0)
    assert solution.unknowns == 9600 and 0 < solution.iterations < 100
    assert np.abs(solution.cell_velocity - [-1, -2, -0.3]).max() < 1e-6


@pytest.mark.parametrize("gap", [1e-3, 1e-4])
def test_mvem_stays_exact_in_needles(gap):
    lines = [[0, 0.3], [1, 0.6]], [[0, 0.3], [1, 0.6 + gap]]
    rivers = [solver.River(line=line, pressure=0, conductance=0) for line in lines]
    mesh = laid_out(generated("voronoi", 64), Problem(rivers=rivers), 2).mesh
    solution = solver.solve(mesh, Problem(exact_pressure="x + 2*y"), 2, method="mvem")
    assert solution.mass_balance < 1e-9 and solver.error_norms(solution)["velocity"] < 1e-8


@pytest.mark.parametrize(("side", "order"), [(120, 0), (100, 1)])
def test_a_lens_of_very_high_K_balances(side, order):
    mesh = solver.generate_mesh("grid", shape=(side, side))
    K = np.where(np.abs(mesh.cell_centroids - 0.5).max(axis=1) < 0.3, 1e5, 1e-5)
    solution = solver.solve(mesh, Problem(K, boundaries=ends()), order)
    assert 0 < solution.iterations < 60 and solution.mass_balance < 1e-9


def test_scattered_cells_of_very_high_K_take_few_iterations():
    mesh = solver.generate_mesh("grid", shape=(20, 20, 12), box=((0, 0, 0), (1, 1, 1)))
    K = np.where(np.random.default_rng(0).random(mesh.cell_count) < 0.25, 1e5, 1e-5)
    solution = solver.solve(mesh, Problem(K, boundaries=ends()), 0)
    assert 0 < solution.iterations < 70 and solution.mass_balance < 1e-9
