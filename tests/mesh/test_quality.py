import numpy as np
import pytest
from scipy.optimize import linprog
from scipy.spatial.distance import pdist

from solver.mesh.from_arrays import polyhedron_mesh
from solver.mesh.generate.voronoi import voronoi
from solver.mesh.quality import cell_quality
from tests.mesh.shapes import CUBE, SQUARE, from_corners, prisms

U = [(0, 0), (3, 0), (3, 3), (2, 3), (2, 1), (1, 1), (1, 3), (0, 3)]


@pytest.mark.parametrize(
    ("corners", "expected"),
    [
        (SQUARE, 0.5 / 2**0.5),
        (SQUARE * 1e-3 + 5e5, 0.5 / 2**0.5),
        (CUBE, 0.5 / 3**0.5),
        ([(0, 0), (4, 0), (0, 3)], 1 / 5),
        ([(0, 0), (0.01, 0), (1, 0), (1, 1), (0, 1)], 0.01 / 2**0.5),
        ([(0, 0), (9, 0), (9, 1), (1, 1), (1, 9), (0, 9)], 0.5 / (9 * 2**0.5)),
        (U, 0),
    ],
)
def test_single_cells(corners, expected):
    assert cell_quality(from_corners([corners])) == pytest.approx([expected], rel=1e-6)


def test_an_extruded_u_is_not_star_shaped():
    assert cell_quality(polyhedron_mesh(*prisms([U]))).tolist() == [0]


@pytest.mark.parametrize("dim", [2, 3])
def test_against_a_linear_program_for_each_cell(dim):
    mesh = voronoi(40, np.array([[0.0] * dim, [1.0] * dim]), seed=1, sweeps=1)
    expected = []
    for cell in range(mesh.cell_count):
        faces = mesh.cell_faces[cell]
        normals = mesh.face_normals[faces] * np.where(mesh.face_cells[faces, :1] == cell, 1, -1)
        heights = (normals * mesh.face_centroids[faces]).sum(axis=1)
        rows = np.column_stack([normals, np.ones(len(faces))])
        radius = -linprog(-np.eye(dim + 1)[dim], rows, heights, bounds=(None, None)).fun
        smallest = min(pdist(mesh.points[mesh.face_points[face]]).max() for face in faces)
        diameter = pdist(mesh.points[mesh.face_points.take(faces).values]).max()
        expected.append(min(radius, smallest) / diameter)
    assert cell_quality(mesh) == pytest.approx(expected, abs=1e-7)
