"""Polyhedra from pillars and depths."""

from dataclasses import replace

import numpy as np
import pytest
from pytest import approx

import solver
from solver.analysis.submesh import submesh
from solver.mesh.corner_point.building import corner_point_mesh
from solver.mesh.graphs import connected_components
from tests.corner_point.grids import box_grid, rough_grid


def assert_exact(mesh, order=0):
    x, y, z = mesh.bounds[0].tolist()
    problem = solver.Problem([1, 2, 0.1], exact_pressure=f"(x - {x}) - 2*(y - {y}) + 3*(z - {z})")
    exact = (mesh.cell_centroids - mesh.bounds[0]) @ [1, -2, 3]
    solution = solver.solve(mesh, problem, order)
    assert solution.cell_pressure == approx(exact, abs=1e-8 * np.ptp(exact))
    assert solution.mass_balance < 1e-9
    assert not submesh(mesh).unsplit.any()


def contacts(built, axis=0):
    """The area between each two cells of the grid."""
    areas = {}
    for pair, area in zip(
        built.face_sources[built.face_axes == axis].tolist(),
        built.mesh.face_measures[built.face_axes == axis],
        strict=True,
    ):
        if min(pair) >= 0:
            areas[tuple(pair)] = areas.get(tuple(pair), 0) + area
    return areas


def parts(mesh):
    pairs = mesh.face_cells[mesh.face_cells[:, 1] >= 0]
    return connected_components(pairs, mesh.cell_count).max() + 1


def test_a_throw_divides_the_faces():
    grid = box_grid()
    grid.depths[..., 1, :] += 4
    built = corner_point_mesh(grid)
    assert contacts(built) == approx({(0, 1): 600, (2, 1): 400, (2, 3): 600})
    assert built.mesh.cell_measures == approx(1e5) and built.mesh.repairs == ()
    top = built.mesh.face_groups["zmax"]
    assert sorted(built.mesh.face_centroids[top, 2]) == approx([-4, 0])


def test_a_scissor_fault_has_crossings():
    grid = box_grid()
    grid.depths[:, :, :, 0, 1] += 4
    grid.depths[:, :, :, 1, 1] -= 4
    built = corner_point_mesh(grid)
    assert contacts(built) == approx({(0, 1): 800, (2, 1): 100, (0, 3): 100, (2, 3): 800})
    assert_exact(built.mesh, 1)


@pytest.mark.parametrize("turned", ["i", "j", "k"])
def test_the_cells_are_the_same_whichever_way_an_index_runs(turned):
    grid = rough_grid(1, (3, 2, 3))
    axis = "kji".index(turned)
    other = replace(
        grid,
        pillars=np.flip(grid.pillars, axis - 1) if axis else grid.pillars,
        depths=np.flip(grid.depths, (2 * axis, 2 * axis + 1)),
        is_active=np.flip(grid.is_active, axis),
    )
    one, two = corner_point_mesh(grid), corner_point_mesh(other)
    same = np.flip(two.cell_of.reshape(grid.shape), axis).ravel()[one.source]
    assert two.mesh.cell_measures[same] == approx(one.mesh.cell_measures, rel=1e-3)
    for built in (one, two):
        top, bottom = (built.mesh.face_groups[name] for name in ("zmax", "zmin"))
        assert (built.mesh.face_normals[top, 2] > 0).all()
        assert (built.mesh.face_normals[bottom, 2] < 0).all()
        assert all(low < high for low, high in contacts(built, 2))


@pytest.mark.parametrize(("seed", "skew"), [(0, 0), (1, 0), (2, 0.15), (3, 0.15)])
def test_rough_grids_keep_their_cells_and_a_linear_pressure(seed, skew):
    """Between skew pillars, the trilinear cells of a fault's two sides overlap or leave gaps."""
    grid = rough_grid(seed, (5, 3, 3), skew)
    grid.pillars[..., :2] += seed % 2 * np.array([4.6e5, 5.9e6])
    built, volumes = corner_point_mesh(grid), grid.volumes().ravel()
    assert built.source.tolist() == np.flatnonzero(grid.is_active.ravel() * volumes > 0).tolist()
    assert built.mesh.cell_measures.sum() == approx(
        volumes[built.source].sum(), rel=1e-4 + skew / 20
    )
    assert_exact(built.mesh)


@pytest.mark.parametrize("seed", [0, 4])
def test_cells_between_pillars_that_cross_are_mended_with_no_hole(seed):
    grid = rough_grid(seed, skew=1, inactive=0)
    built = corner_point_mesh(grid)
    notes = " ".join(built.mesh.repairs)
    assert "Merged" in notes and "to unfold cells" in notes and "The volume differs" in notes
    assert (built.cell_of[grid.volumes().ravel() > 0] >= 0).all()
    assert built.cell_of[built.source].tolist() == list(range(built.mesh.cell_count))
    assert_exact(built.mesh)


def test_wells_balance_in_a_closed_grid_with_wedges_of_a_millimetre():
    mesh = corner_point_mesh(rough_grid(1, inactive=0)).mesh
    wells = [solver.Well(at=(70, 60), rate=1), solver.Well(at=(440, 330), rate=-1)]
    problem = solver.Problem(wells=wells, boundaries=[solver.Boundary(flux=0)])
    assert solver.solve(mesh, problem, 0).mass_balance < 1e-9


def test_a_column_that_is_inside_out_still_carries_the_flow():
    grid = box_grid(5, 1, 2)
    grid.pillars[:, 3, :, 0] = 195
    mesh = corner_point_mesh(grid).mesh
    assert mesh.cell_count == 10 and parts(mesh) == 1
    assert_exact(mesh)


def test_pillars_that_coincide():
    """One column is a triangle, and a whole row of columns has no width."""
    grid = box_grid(4, 2, 2)
    grid.pillars[:, 2] = grid.pillars[:, 1]
    grid.pillars[0, 4] = grid.pillars[0, 3]
    grid.depths[..., 2:, :] += 3
    mesh = corner_point_mesh(grid).mesh
    assert mesh.cell_count == 12 and parts(mesh) == 1
    assert mesh.cell_measures.sum() == approx(20 * (400 * 200 - 100 * 100 / 2))
    assert_exact(mesh)


def test_a_hollow_column_needs_no_mending():
    grid = box_grid(2, 2, 2)
    grid.pillars[1, 1, :, :2] = 25
    grid.depths[:, :, 0, 0, 0, 0] += 30
    mesh = corner_point_mesh(grid).mesh
    assert mesh.repairs == ()
    assert_exact(mesh)


def test_layers_join_across_an_empty_one_and_across_a_gap_only_with_pinch():
    grid = box_grid(1, 1, 5)
    levels = np.array([0, 10, 10, 20, 20.3, 30])[:, None, None, None, None]
    grid.depths[:, 0], grid.depths[:, 1], grid.is_active[3] = levels[:-1], levels[1:], False
    assert list(contacts(corner_point_mesh(grid), 2)) == [(0, 2)]
    assert list(contacts(corner_point_mesh(replace(grid, widest_pinch=0.2)), 2)) == [(0, 2)]
    built = corner_point_mesh(replace(grid, widest_pinch=0.4))
    assert sorted(contacts(built, 2)) == [(0, 2), (2, 4)]
    assert "Closed 1 gap" in " ".join(built.mesh.repairs)


def test_rounding_makes_no_fault_but_a_thin_cell_stays():
    grid = box_grid(2, 1, 3)
    grid.depths[1, 1] = grid.depths[2, 0] = 10.001
    grid.depths[2, 1, ..., 1, :] += 0.001
    assert sorted(contacts(corner_point_mesh(grid))) == [(0, 1), (2, 3), (4, 5)]
    assert corner_point_mesh(grid).mesh.face_count == 29


def test_surfaces_that_cross_are_put_in_order():
    grid = box_grid(1, 1, 3)
    grid.depths[1, 1, 0, 0, 0, 0] = grid.depths[2, 0, 0, 0, 0, 0] = 8
    mesh = corner_point_mesh(grid).mesh
    assert mesh.repairs[0].startswith("Lowered corners of 2 cells, by up to 2,")
    assert mesh.cell_measures == approx([1e5, 0.75e5, 1.25e5])


def test_what_inactive_cells_hold_does_not_matter():
    grid = box_grid(3, 1, 2)
    grid.is_active[..., 2], grid.depths[..., 2, :], grid.pillars[:, 3] = False, 1e20, 0
    assert corner_point_mesh(grid).mesh.cell_measures == approx([1e5] * 4)
    grid.is_active[:] = False
    with pytest.raises(solver.InputError, match="no active cell"):
        corner_point_mesh(grid)
