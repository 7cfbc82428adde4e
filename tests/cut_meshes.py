"""What the tests of cutting share."""

import numpy as np
import pytest

KINDS_2D = ["voronoi", "grid", "triangles", "hexagons", "distorted", "nonconvex"]
LINEAR = "1 + 2*x - 3*y"
SQUARE = np.array([[0, 0], [1, 0], [1, 1], [0, 1]])


def assert_measure_is_kept(mesh, cut):
    assert cut.cell_measures.min() > 0
    assert cut.cell_measures.sum() == pytest.approx(mesh.cell_measures.sum(), rel=1e-9)
    for name, faces in mesh.face_groups.items():
        measure = cut.face_measures[cut.face_groups[name]].sum()
        assert measure == pytest.approx(mesh.face_measures[faces].sum(), rel=1e-9)
    outer = cut.face_measures[cut.boundary_faces].sum()
    assert outer == pytest.approx(mesh.face_measures[mesh.boundary_faces].sum(), rel=1e-9)


def area_of(solution, zone=0):
    return solution.mesh.cell_measures[solution.model.zones[zone].cells].sum()


def input_cells(cut):
    return cut.fields["input_cell"].astype(int)
