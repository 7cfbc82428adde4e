"""Renumbering, reorienting, moving and scaling a mesh leaves the solution the same."""

import numpy as np
import pytest

from solver.analysis.norms import error_norms
from solver.mesh.from_arrays import polygon_mesh, polyhedron_mesh
from solver.mesh.generate.voronoi import voronoi
from solver.method.solve import solve
from solver.problem.problem import Problem


def errors(mesh, order, scale=1.0, shift=0.0):
    """Those of one smooth pressure, in the units of the mesh before it was moved."""
    x, y = (f"(({axis}-({shift}))/{scale})" for axis in "xy")
    pressure = f"{x}^{order + 2}-2*{x}*{y}^{order + 1}+{y}"  # whose norms are integrated exactly
    norms = error_norms(solve(mesh, Problem(exact_pressure=pressure), order))
    return np.array([norms["pressure"], norms["velocity"] * scale]) / scale ** (mesh.dimension / 2)


@pytest.mark.parametrize("seed", range(4))
@pytest.mark.parametrize("dim", [2, 3])
def test_the_solution_does_not_depend_on_how_the_mesh_is_written(dim, seed):
    random, order = np.random.default_rng(seed), seed % 2
    mesh = voronoi(20, np.array([[0.0] * dim, [1.0] * dim]), seed, 3)
    scale = float(10.0 ** random.integers(-5, 6))
    shift = scale * float(random.integers(-10_000, 10_000))
    number = random.permutation(len(mesh.points))
    points = (mesh.points * scale + shift)[np.argsort(number)]

    def rewritten(loop):
        return np.roll(number[loop], random.integers(9))[:: random.choice([1, -1])]

    cells = random.permutation(mesh.cell_count)
    if dim == 2:
        other = polygon_mesh(points, [rewritten(mesh.polygons()[cell]) for cell in cells])
    else:
        faces = [random.permutation(mesh.cell_faces[cell]) for cell in cells]
        other = polyhedron_mesh(
            points, [[rewritten(mesh.face_points[f]) for f in c] for c in faces]
        )
    assert other.cell_measures / scale**dim == pytest.approx(mesh.cell_measures[cells], rel=1e-8)
    assert errors(other, order, scale, shift) == pytest.approx(errors(mesh, order), rel=1e-6)
