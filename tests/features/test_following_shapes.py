"""What polygons, lines and conditions choose on a 2D mesh, through refinement and studies too."""

from dataclasses import replace

import numpy as np
import pytest
import shapely

import solver
from solver import Barrier, Boundary, Problem, Region, River, Well
from solver.mesh.cut.shapes import regular_polygon
from solver.problem.fitting import fitted
from tests.cut_meshes import LINEAR, SQUARE, area_of, assert_measure_is_kept, input_cells
from tests.problems import generated


@pytest.mark.parametrize(
    ("polygon", "area"),
    [
        (0.3 + 0.01 * SQUARE, 1e-4),  # inside one cell
        ([0.1 + 0.7 * SQUARE, 0.3 + 0.01 * SQUARE], 0.49 - 1e-4),  # with such a hole
        ([0.1 + 0.2 * SQUARE, 0.3 + 0.2 * SQUARE], 0.08),  # two parts that touch
        (0.8 + SQUARE, 0.04),  # partly outside
        (3 * SQUARE - 1, 1),  # round everything
        ([[0.25, 0.25], [0.3, 0.27], [0.27, 0.3]], 0.00105),  # hanging from a vertex
        (0.4 + 0.02 * regular_polygon(40), np.pi * 0.02**2),  # a smooth island
        (0.3 + 0.05 * regular_polygon(40) / regular_polygon(40)[0, 0], None),  # touching two sides
    ],
)
@pytest.mark.parametrize("kind", ["grid", "voronoi"])
def test_a_polygon_holds_its_own_area(kind, polygon, area):
    mesh = generated(kind, 16)
    solution = solver.solve(mesh, Problem(exact_pressure=LINEAR, regions=[Region(polygon=polygon)]))
    assert area_of(solution) == pytest.approx(area or shapely.Polygon(polygon).area, rel=1e-10)
    assert solver.error_norms(solution)["velocity"] < 1e-10
    assert_measure_is_kept(mesh, solution.mesh)


@pytest.mark.parametrize(
    ("where", "area", "tolerance"),
    [
        ("0.21 < x < 0.62 and y > 0.33", 0.41 * 0.67, 1e-10),
        ("max(abs(x - 0.4), abs(y - 0.5)) < 0.17", 0.34**2, 1e-10),
        ("abs(x - 0.4) + abs(y - 0.5) < 0.3", 0.18, 1e-10),
        ("mod(y - 0.01, 0.25) < 0.1", 0.4, 1e-10),
        ("mod(floor(3*x) + floor(3*y), 2) == 0", 5 / 9, 1e-10),
        ("(x - 0.5)^2 + (y - 0.5)^2 < 0.09", 0.09 * np.pi, 1e-4),
        ("(x - 0.31)^2 + (y - 0.62)^2 < 1e-6", 1e-6 * np.pi, 1e-3),
        ("x^2 + y^2 < 0.5 and x > y", np.pi / 16, 1e-4),
        ("y < 0.5 + 0.1*sin(4*pi*x)", 0.5, 1e-4),
        ("x < reach", None, 1e-10),  # of a cell array
        (lambda x, y: (x - 0.5) ** 2 + (y - 0.5) ** 2 < 0.09, 0.09 * np.pi, 1e-4),
    ],
)
def test_fit_follows_a_condition(where, area, tolerance):
    mesh = solver.generate_mesh("voronoi" if area else "grid", 36, fit=True)
    fields = {"reach": np.where(mesh.cell_centroids[:, 1] < 0.5, 0.3, 0.6)}
    solution = solver.solve(mesh, Problem(regions=[Region(where=where)], fields=fields), 2)
    assert area_of(solution) == pytest.approx(area or 0.45, rel=tolerance)
    assert solution.mesh.cell_count < 90


def test_fit_cuts_only_where_the_condition_changes():
    mesh = solver.generate_mesh("grid", 100, fit=True)
    cut = fitted(mesh, Problem(regions=[Region(where="x > 0.85 and y > 0.85")]), 1)
    assert set(np.flatnonzero(np.bincount(input_cells(cut)) > 1)) == {88, 89, 98}


def test_without_geometry_the_mesh_is_left_alone():
    mesh = generated("voronoi", 16)
    assert solver.solve(mesh, Problem(regions=[Region(where="x < 0.4", K=2)])).mesh is mesh


def test_fit_ends_a_boundary_inside_a_face_but_not_beside_a_corner():
    boundaries = [
        Boundary(name="inlet", group="ymax", where="x < 0.3", flux=-1),
        Boundary(where="x > 0.999", pressure=0),
    ]
    solution = solver.solve(
        solver.generate_mesh("grid", 16, fit=True), Problem(boundaries=boundaries)
    )
    assert solution.outflow["inlet"] == pytest.approx(-0.3, rel=1e-12)
    assert solution.outflow["xmax"] == pytest.approx(0.3, rel=1e-9)


@pytest.mark.parametrize(
    "keys",
    [
        {"line": [[0.13, 1], [0.43, 1]]},
        {"line": [[0.13, 1.01], [0.43, 0.99]]},  # traced by eye
        {"line": [[0.13, 1], [2, 1]], "where": "x < 0.43"},
        {"polygon": [[0.13, 0.9], [0.43, 0.9], [0.43, 2], [0.13, 2]]},
    ],
)
def test_a_boundary_takes_shapes(keys):
    boundaries = [Boundary(name="inlet", flux=-1, **keys), Boundary(group="ymin", pressure=0)]
    solution = solver.solve(generated("grid", 16), Problem(boundaries=boundaries))
    assert solution.outflow["inlet"] == pytest.approx(-0.3, rel=1e-12)


def test_a_wall_round_a_polygon_seals_it():
    pit = Barrier(polygon=0.3 + 0.31 * SQUARE)
    with pytest.warns(UserWarning, match="shuts off"):
        solution = solver.solve(
            generated("voronoi", 36), Problem(exact_pressure="x", barriers=[pit])
        )
    assert np.abs(solution.velocity([[0.45, 0.45], [0.31, 0.6]])).max() < 1e-12


FEATURES = Problem(
    regions=[Region(polygon=[[0.1, 0.6], [0.4, 0.55], [0.3, 0.9]], K=5)],
    rivers=[River(name="river", line=[[0.1, 0.1], [0.9, 0.2]], pressure=1, conductance=3)],
    barriers=[Barrier(line=[[0.2, 0.4], [0.7, 0.45]])],
    wells=[Well(name="P", at=(0.7, 0.7), radius=0.002, pressure=0)],
)


def test_refining_keeps_the_geometry():
    first, *_, last = solver.adapt(
        generated("voronoi", 25), FEATURES, 1, tolerance=1e-9, max_unknowns=2000
    )
    assert last.solution.mesh.cell_count > first.solution.mesh.cell_count
    mesh, model = last.solution.mesh, last.solution.model
    assert area_of(last.solution) == pytest.approx(0.05)
    assert mesh.face_measures[model.wall_faces].sum() == pytest.approx(np.hypot(0.5, 0.05))
    assert mesh.cell_measures[model.bore_cells].sum() == pytest.approx(np.pi * 0.002**2)
    assert last.solution.wells["P"]["rate"] == pytest.approx(
        first.solution.wells["P"]["rate"], rel=5e-3
    )


def test_a_mesh_that_is_cut_again_stays_as_it_is():
    cut = solver.solve(generated("voronoi", 25), FEATURES).mesh
    again = solver.solve(cut, FEATURES).mesh
    assert (again.cell_count, again.face_count) == (cut.cell_count, cut.face_count)


def test_the_same_geometry_reuses_its_cut():
    mesh = generated("voronoi", 25)
    cut = fitted(mesh, FEATURES, 1)
    assert fitted(mesh, replace(FEATURES, K=7), 1) is cut
    assert fitted(mesh, FEATURES, 2) is not cut


def test_a_study_cuts_each_of_its_meshes():
    across = "x + 0.3*y - 0.6"
    problem = Problem(
        regions=[Region(polygon=[[0.6, 0], [1, 0], [1, 1], [0.3, 1]], K=4)],
        exact_pressure=f"where({across} > 0, 1/4, 1)*sin({across})",
    )
    meshes = [generated("voronoi", cells) for cells in (25, 100, 400)]
    assert solver.study(meshes, problem, [2]).rate("velocity", 2) > 2.7


def test_a_condition_limits_a_polygons_outline():
    square = [[0.2, 0.2], [0.8, 0.2], [0.8, 0.8], [0.2, 0.8]]
    problem = Problem(barriers=[Barrier(polygon=square, where="x < 0.5")])
    model = solver.solve(generated("voronoi", 25), problem).model
    assert model.mesh.face_measures[model.wall_faces].sum() == pytest.approx(1.2, rel=1e-5)
