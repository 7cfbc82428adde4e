"""Small meshes for tests, and what every good mesh must satisfy."""

from itertools import product

import numpy as np
import pytest

from solver.analysis.norms import error_norms
from solver.arrays import Ragged
from solver.mesh.elements import solid_faces
from solver.mesh.from_arrays import polygon_mesh
from solver.mesh.polyhedra import build_polyhedra
from solver.method.solve import solve
from solver.problem.problem import Problem

SQUARE = np.array([[0, 0], [1, 0], [1, 1], [0, 1]])
CUBE = np.array([[*corner, z] for z in (0, 1) for corner in SQUARE])


def boundary_measure(mesh):
    return mesh.face_measures[mesh.boundary_faces].sum()


def check(mesh, cells, measure, boundary=None, within=1e-9, exact=1e-8):
    assert mesh.cell_count == cells
    assert mesh.cell_measures.sum() == pytest.approx(measure, rel=within, abs=0)
    if boundary is not None:
        assert boundary_measure(mesh) == pytest.approx(boundary, rel=within, abs=0)
    x, y = (float(low) for low in mesh.bounds[0, :2])
    norms = error_norms(solve(mesh, Problem(exact_pressure=f"(x-({x}))-2*(y-({y}))"), 0))
    assert norms["velocity"] < exact * np.sqrt(measure)


def tree(dim, depth, seed):
    """The corners (cells, 4 or 8, dim) of a random, unbalanced quadtree or octree."""
    random, boxes, pending = np.random.default_rng(seed), [], [(np.zeros(dim), 0)]
    while pending:
        low, level = pending.pop()
        if level == 0 or level < depth and random.random() < 0.45:
            steps = np.array(list(product((0, 0.5**level / 2), repeat=dim)))
            pending += [(low + step, level + 1) for step in steps]
        else:
            boxes.append(low + (SQUARE if dim == 2 else CUBE) * 0.5**level)
    return np.array(boxes)


def grid(*shape):
    unit = SQUARE if len(shape) == 2 else CUBE
    return np.array([(unit + at) / shape for at in product(*map(range, shape))])


def turn(dim, seed):
    return np.linalg.qr(np.random.default_rng(seed).normal(size=(dim, dim)))[0]


def from_corners(corners, shared=True, labels=None):
    """Polygons or standard solids; unless `shared`, each has its own copy of every point."""
    points = np.concatenate(list(corners)).astype(float)
    numbers = np.arange(len(points))
    if shared:
        points, numbers = np.unique(points, axis=0, return_inverse=True)
    rows = Ragged.from_sizes(numbers.ravel(), np.array([len(cell) for cell in corners]))
    if points.shape[1] == 2:
        return polygon_mesh(points, [rows[i] for i in range(len(rows))])
    return build_polyhedra(points, *solid_faces(rows), labels)


def prisms(rings, levels=(0, 1)):
    """Points and faces of polygons extruded in layers, each with its own points."""
    points, cells = [], []
    for ring, (low, high) in product(rings, zip(levels[:-1], levels[1:], strict=True)):
        n, first = len(ring), len(points)
        points += [[*corner, z] for z in (low, high) for corner in ring]
        walls = [[i, (i + 1) % n, (i + 1) % n + n, i + n] for i in range(n)]
        cells.append([[first + i for i in f] for f in [range(n), range(n, 2 * n), *walls]])
    return np.array(points, float), cells
