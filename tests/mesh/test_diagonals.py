"""Cells that cut a shared polygon along different diagonals."""

from itertools import permutations, product

import numpy as np
import pytest

from solver.analysis.submesh import submesh
from solver.mesh.from_arrays import polyhedron_mesh
from tests.mesh.shapes import check, from_corners, turn


def mirrored_cubes(shape, seed):
    """Six tetrahedra to a cube, about one of its long diagonals taken at random."""
    random, cells = np.random.default_rng(seed), []
    for low in product(*map(range, shape)):
        mirror = random.random(3) < 0.5
        for axes in permutations(np.eye(3)):
            corners = np.cumsum([np.zeros(3), *axes], axis=0)
            cells.append(low + np.where(mirror, 1 - corners, corners))
    return np.array(cells)


@pytest.mark.parametrize(("seed", "shared"), list(product(range(3), [True, False])))
@pytest.mark.parametrize(("digits", "within"), [(15, 1e-9), (6, 1e-5), (3, 1e-3)])
def test_cubes_cut_each_their_own_way(seed, shared, digits, within):
    mesh = from_corners((mirrored_cubes((3, 3, 2), seed) @ turn(3, seed)).round(digits), shared)
    check(mesh, 108, 18, 42, within)
    assert not submesh(mesh).unsplit.any()


@pytest.mark.parametrize("scale", [(1, 1, 1e-3), (500, 500, 2), (1e-6, 1e-6, 1e-6)])
def test_thin_and_small_cubes(scale):
    mesh = from_corners(mirrored_cubes((3, 3, 3), 0) * scale)
    x, y, z = 3 * np.array(scale)
    assert mesh.face_measures[mesh.boundary_faces].sum() == pytest.approx(
        2 * (x * y + y * z + z * x), 1e-9, 0
    )


@pytest.mark.parametrize(("corners", "shift"), [(5, 1), (6, 3), (6, 1), (9, 4)])
def test_two_fans_over_one_polygon(corners, shift):
    angles = 2 * np.pi * np.arange(corners) / corners
    ring = np.column_stack([np.cos(angles), np.sin(angles), 0 * angles])
    cells = [
        [fan[0], fan[i], fan[i + 1], (0, 0, z)]
        for z, fan in ((1, ring), (-1, np.roll(ring, shift, axis=0)))
        for i in range(1, corners - 1)
    ]
    mesh = from_corners(np.array(cells))
    check(mesh, len(cells), corners * np.sin(2 * np.pi / corners) / 3)
    assert len(mesh.boundary_faces) == 2 * corners


def test_polyhedra_that_each_hold_both_triangles():
    points = [(0, 0, 0), (1, 0, 0), (1, 1, 0), (0, 1, 0), (0, 0, 1), (0, 0, -1)]
    upper = [[0, 1, 2], [0, 2, 3], *([i, (i + 1) % 4, 4] for i in range(4))]
    lower = [[0, 1, 3], [1, 2, 3], *([i, (i + 1) % 4, 5] for i in range(4))]
    check(polyhedron_mesh(points, [upper, lower]), 2, 2 / 3, 2 + 2 * 2**0.5)


def test_faces_with_different_corners_are_intersected():
    cubes = mirrored_cubes((1, 1, 1), 0)
    check(from_corners(np.concatenate([cubes, cubes + [1, 0.3, 0.1]])), 12, 2, 12 - 2 * 0.7 * 0.9)
