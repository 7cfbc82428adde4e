"""How near each stage of a solve comes to the machine's arithmetic or bandwidth.

.venv/bin/python -m tests.benchmarks.limits

The bytes are the least that a stage must move, and the operations those of its matrix products.
"""

import time
from dataclasses import fields

import numpy as np

from solver.kernel_loading import compile_all
from solver.mesh.polygons import build_polygons
from solver.method import compiled_cells
from solver.method.cells import cell_batches
from solver.method.discretisation import Discretisation
from solver.method.faces import face_moments
from solver.method.iterative.multigrid import Multigrid
from solver.method.iterative.smoothers import multiply
from solver.method.polynomials import space_size
from solver.method.schemes import Method
from solver.method.scipy_backend import SciPyBackend
from solver.problem.model import Model
from solver.progress import in_threads
from tests.problems import PAPER, generated

ORDER, DIM = 2, 2
LOW, SIZE, TOP = (space_size(DIM, ORDER + step) for step in (-1, 0, 1))


def least_time(work):
    seconds = []
    for _ in range(3):
        started = time.perf_counter()
        work()
        seconds.append(time.perf_counter() - started)
    return min(seconds)


def machine():
    """Bytes and operations a second, on two threads."""
    halves, squares = np.ones((2, 2, 30_000_000)), np.ones((2, 1500, 1500))
    bandwidth = halves.nbytes / least_time(lambda: in_threads(lambda h: np.copyto(*h), halves))
    return bandwidth, 4 * 1500**3 / least_time(lambda: in_threads(lambda a: a @ a, squares))


def response_operations(faces):
    n, vector = faces * (ORDER + 1), DIM * SIZE
    unknowns = n + LOW
    products = n * TOP * (ORDER + 2 + TOP + unknowns) + vector * (TOP**2 + 2.5 * (TOP - 1) ** 2)
    products += vector * unknowns * (TOP - LOW + vector) + unknowns**2 * (n + vector) / 2
    return 2 * (products + (n + TOP + vector) * LOW * (n + SIZE)).sum()


def array_bytes(*records):
    values = [getattr(record, field.name) for record in records for field in fields(record)]
    return sum({id(value): getattr(value, "nbytes", 0) for value in values}.values())


class RecordingBackend(SciPyBackend):
    def assemble(self, stiffness):
        self.stiffness = stiffness
        return super().assemble(stiffness)


def cell_stages(mesh, model):
    batches, moments = cell_batches(mesh, ORDER), face_moments(mesh, ORDER)

    def place(cells):
        return cells, compiled_cells.rule_on(mesh.simplices, cells, 2 * ORDER + 2)

    def evaluate(placed):
        return *placed, *model.conductivity_and_source(placed[0], placed[1].x)

    def integrate(evaluated):
        cells, rule, K, f = evaluated
        centres = mesh.geometry.cell_centroids[cells]
        return cells, compiled_cells.cell_means(rule, centres, ORDER, K, f)

    def respond(integrated):
        cells, means = integrated
        inside = means.axes, means.from_monomials, means.masses
        compiled_cells.response(mesh, ORDER, moments, cells, inside)

    placed = in_threads(place, batches)
    evaluated = in_threads(evaluate, placed)
    integrated = in_threads(integrate, evaluated)
    points = sum(rule.weights.size for _, rule in placed)
    sums = space_size(DIM, 2 * ORDER + 2) + space_size(DIM, 2 * ORDER) + SIZE + 2 * DIM**2
    yield "Placing the points", lambda: in_threads(place, batches), 24 * points, 14 * points
    yield "K and f there", lambda: in_threads(evaluate, placed), 32 * points, 0
    yield (
        "Bases and means",
        lambda: in_threads(integrate, evaluated),
        40 * points,
        2 * sums * points,
    )
    operations = response_operations(mesh.cell_faces.sizes)
    yield "Cell matrices", lambda: in_threads(respond, integrated), 0, operations


def stages():
    """Each one's name, its work, its bytes and its operations."""
    mesh, backend = generated("voronoi", 49_000), RecordingBackend()
    model, loops, geometry = Model(mesh, PAPER), mesh.polygons(), mesh.geometry
    held = array_bytes(mesh, geometry, geometry.face_simplices, mesh.simplices, mesh.cell_faces)
    yield "Checking the mesh", lambda: build_polygons(mesh.points, loops), held, 0
    yield from cell_stages(mesh, model)
    discretisation = Discretisation(mesh, ORDER, Method.MVVM, backend)
    discretisation.solve(model)
    matrix, responses = discretisation.system.matrix, discretisation.operators.responses
    stored, flux = array_bytes(matrix), sum(own.flux.nbytes for own in responses)
    yield "Building the matrix", lambda: backend.assemble(backend.stiffness), flux + stored, 0
    yield "Preparing the multigrid", lambda: Multigrid(matrix), stored, 0
    (x, image), cycle = np.ones((2, matrix.unknowns)), Multigrid(matrix).cycle()
    yield (
        "One product",
        lambda: multiply(matrix, x, image),
        stored + 2 * x.nbytes,
        2 * matrix.nonzeros,
    )
    on_means = array_bytes(matrix.on_means())
    yield "One cycle", lambda: cycle(x), 2 * (stored + on_means) + 5 * x.nbytes, 0
    recovered = min(discretisation.solve(model).seconds["recover"] for _ in range(2))
    yield (
        "Recovering the velocity",
        recovered,
        flux + sum(own.fields.nbytes for own in responses),
        0,
    )


if __name__ == "__main__":
    compile_all()
    bandwidth, arithmetic = machine()
    print(f"Copying moves {bandwidth / 1e9:.1f} GB/s; BLAS does {arithmetic / 1e9:.0f} Gflop/s.")
    for name, work, moved, operations in stages():
        seconds = least_time(work) if callable(work) else work
        shares = {"bandwidth": moved / bandwidth, "arithmetic": operations / arithmetic}
        limit = max(shares, key=shares.get)
        print(f"| {name} | {seconds:.3f} | {shares[limit] / seconds:.0%} of the {limit} |")
