"""Time what a user waits for besides the solve, as ratios to the solve in the same run.

.venv/bin/python -m tests.benchmarks.stages
"""

import time
from dataclasses import replace
from functools import partial

import numpy as np

import solver
from mvvm_gui.scene.builder import PictureBuilder
from solver.analysis.quantities import Subject
from solver.analysis.seeds import inflow_seeds
from solver.case.view import View
from solver.kernel_loading import compile_all
from solver.method.discretisation import Discretisation
from solver.method.schemes import Method
from solver.problem.model import Model
from tests.problems import PAPER, PAPER_3D, ends, generated


def timed(work):
    started = time.perf_counter()
    result = work()
    return time.perf_counter() - started, result


def quickest(work):
    return min(timed(work)[0] for _ in range(3))


def solve_and_bound(mesh, problem, order):
    """The least of three times each, on copies of the mesh, which remember nothing."""
    runs = []
    for _ in range(3):
        solve, solution = timed(partial(solver.solve, replace(mesh), problem, order))
        runs.append((solve, timed(partial(solver.error_bound, solution))[0]))
    return *np.min(runs, axis=0), solution


def show(name, seconds, solve):
    print(f"{name:44} {seconds:7.3f} s {seconds / solve:6.2f} solves", flush=True)


def beside_the_solve():
    across = solver.Problem(PAPER.K, boundaries=ends())
    solver.trace(
        solver.solve(generated("voronoi", 4096), across, 2), [[0.5, 0.5]]
    )  # loads the kernels
    meshing, mesh = timed(lambda: solver.generate_mesh("voronoi", 65_536))
    solve, bound, solution = solve_and_bound(mesh, PAPER, 2)
    show("Solving on 65,536 cells at k=2", solve, solve)
    again = quickest(lambda: solver.generate_mesh("voronoi", 65_536))
    show("Generating the mesh", min(meshing, again), solve)
    show("Error norms", timed(lambda: solver.error_norms(solution))[0], solve)
    show("Error bound", bound, solve)
    builder, subject = PictureBuilder(), Subject(solution.mesh, solution.model, solution)
    show("Building the scene", timed(lambda: builder.build(subject, View()))[0], solve)
    show(
        "Changing its colour to speed",
        timed(lambda: builder.build(subject, View(colour="speed")))[0],
        solve,
    )
    flow = solver.solve(solver.generate_mesh("voronoi", 65_536), across, 2)
    show(
        "Tracing 1,000 paths, building the field too",
        timed(lambda: solver.trace(flow, inflow_seeds(flow, 1000)))[0],
        solve,
    )
    for shown, problem, order in ((mesh, PAPER, 0), (generated("voronoi", 4096, 3), PAPER_3D, 1)):
        solve, bound, _ = solve_and_bound(shown, problem, order)
        name = f"Error bound, {shown.cell_count:,} cells in {shown.dimension}D at k={order}"
        show(name, bound, solve)


def dragging_a_well():
    mesh = generated("voronoi", 10_000)
    discretisation = Discretisation(mesh, 1, Method.MVVM)

    def moved(x, discretisation):
        problem = solver.Problem(
            PAPER.K, boundaries=ends(), wells=[solver.Well(at=(x, 0.5), rate=-1)]
        )
        return timed(lambda: discretisation.solve(Model(mesh, problem)))[0]

    full = min(moved(0.3, Discretisation(mesh, 1, Method.MVVM)) for _ in range(3))
    moved(0.3, discretisation)
    show("Dragging a well: the first move", moved(0.31, discretisation), full)
    discretisation.system.solver.factorising.join()
    show(
        "Dragging a well: later moves",
        np.median([moved(x, discretisation) for x in np.linspace(0.4, 0.6, 9)]),
        full,
    )


if __name__ == "__main__":
    compile_all()
    beside_the_solve()
    dragging_a_well()
