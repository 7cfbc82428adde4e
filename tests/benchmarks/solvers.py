"""Count iterations on thin cells, and time plain PyAMG beside our multigrid.

    .venv/bin/python -m tests.benchmarks.solvers [iterations] [pyamg]

MVVM_SHARED is the folder of the SPE10 and Reek data; without it those are skipped.
"""

import os
import sys
import time
from pathlib import Path

import numpy as np
from pyamg import smoothed_aggregation_solver
from scipy import sparse

import solver
from solver.kernel_loading import compile_all
from solver.method.discretisation import Discretisation
from solver.method.linear import LinearSolver
from solver.method.schemes import Method
from solver.problem.model import Model
from tests.layered_problems import reek_block, six_layers
from tests.problems import PAPER, PAPER_3D, generated, spe10

TOLERANCE = 1e-11


def iterations():
    cases = {
        "Round polyhedra": lambda: (generated("voronoi", 10_000, 3), PAPER_3D),
        "Six layers of boxes": six_layers,
        "Six layers of prisms": lambda: six_layers("voronoi", 2000),
    }
    if folder := os.environ.get("MVVM_SHARED"):
        cases |= {
            "SPE10's slab": lambda: spe10(Path(folder), "layers33to38", 6),
            "Reek's block": lambda: reek_block(Path(folder)),
            "The same, 30 times thinner": lambda: reek_block(Path(folder), 30),
        }
    for name, make in cases.items():
        mesh, problem = make()
        for order in (0, 1):
            solution = solver.solve(mesh, problem, order)
            print(
                f"{name:28} k={order} {solution.unknowns:10,} unknowns {solution.iterations:4} "
                f"iterations {sum(solution.seconds.values()):6.2f} s",
                flush=True,
            )


def pyamg():
    """From the assembled matrix to the same fall of the error's energy, with setting up."""
    for cells, dim, order in ((65_536, 2, 0), (16_384, 2, 2), (10_000, 3, 1)):
        mesh = generated("voronoi", cells, dim)
        discretisation = Discretisation(mesh, order, Method.MVVM)
        discretisation.solve(Model(mesh, PAPER if dim == 2 else PAPER_3D))
        matrix = discretisation.system.matrix
        constant = np.tile(np.eye(1, matrix.moments)[0], matrix.rows)
        started = time.perf_counter()
        ours = LinearSolver(matrix, dim, None)
        ours.solve(constant, TOLERANCE)
        seconds = time.perf_counter() - started

        whole = sparse.bsr_matrix(matrix.to_scipy(), blocksize=(matrix.moments,) * 2)
        whole = whole.tocsr() if matrix.moments == 1 else whole
        started = time.perf_counter()
        cycle = smoothed_aggregation_solver(whole, B=constant[:, None]).aspreconditioner()
        steps = conjugate_gradients(whole, cycle, constant)
        ratio = (time.perf_counter() - started) / seconds
        print(
            f"{cells:,} cells in {dim}D, k={order}: {seconds:.2f} s and {ours.iterations} "
            f"iterations; PyAMG takes {ratio:.1f} times as long, and {steps}",
            flush=True,
        )


def conjugate_gradients(matrix, cycle, load):
    """The number of iterations, by our own measure of the error."""
    residual, direction = load.copy(), cycle @ load
    first = energy = residual @ direction
    for step in range(1, 1000):
        image = matrix @ direction
        residual -= energy / (direction @ image) * image
        correction = cycle @ residual
        previous, energy = energy, residual @ correction
        if energy <= TOLERANCE**2 * first:
            return step
        direction = correction + energy / previous * direction
    return None


if __name__ == "__main__":
    compile_all()
    for part in (iterations, pyamg):
        if part.__name__ in sys.argv or len(sys.argv) == 1:
            part()
