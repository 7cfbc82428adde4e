"""Polyhedra whose faces do not match across a plane are joined in the overlaps of those faces."""

import numpy as np
import pytest

import solver
from solver.arrays import Ragged
from solver.errors import MeshError
from solver.mesh.refine import refine
from tests.mesh.blocks import Block, Blocks, is_closed, random_blocks
from tests.mesh.shapes import CUBE, boundary_measure, check, from_corners, grid, tree, turn

MAP = [512345.0, 6712345.0, -2000.0]
# How the points are written, the length that a unit becomes, and how well measures are kept.
WRITINGS = {
    "plain": (lambda x, turned: x, 1, 1e-12),
    "tilted": (lambda x, turned: turned, 1, 1e-12),
    "single": (lambda x, turned: turned.astype("f").astype(float), 1, 1e-6),
    "four decimals": (lambda x, turned: turned.round(4), 1, 2e-4),
    "turned after rounding": (lambda x, turned: turned.round(5) @ turn(3, 0), 1, 2e-5),
    "map": (lambda x, turned: 100 * turned + MAP, 100, 1e-9),
    "map, centimetres": (lambda x, turned: (100 * turned + MAP).round(2), 100, 2e-4),
}


def thrown(throw=0.13):
    return Blocks(Block("bricks", (2, 2, 2)), Block("bricks", (2, 2, 2), (1, 0, throw)))


def assert_joined(blocks, writing, seed):
    write, unit, within = WRITINGS[writing]
    mesh = blocks.build(lambda x: write(x, x @ turn(3, seed)))
    volume, surface = blocks.volume * unit**3, blocks.surface() * unit**2
    check(mesh, len(blocks.counts), volume, surface, within, exact=1e-9)
    assert is_closed(mesh)
    return mesh


@pytest.mark.parametrize(("seed", "writing"), list(enumerate(WRITINGS)))
def test_random_blocks(seed, writing):
    assert_joined(random_blocks(seed), writing, seed)


@pytest.mark.slow
@pytest.mark.parametrize("writing", WRITINGS)
def test_more_random_blocks(writing):
    for seed in range(12, 18):
        assert_joined(random_blocks(seed), writing, seed)


@pytest.mark.parametrize("writing", ["plain", "four decimals"])
def test_each_overlap_is_one_face(writing):
    mesh = assert_joined(thrown(), writing, 0)
    across = np.diff(mesh.face_cells // 8).ravel() == 1
    areas = [0.5 * 0.13] * 2 + [0.5 * 0.37] * 4
    assert np.sort(mesh.face_measures[across]) == pytest.approx(areas, abs=2e-4)
    assert any("Intersected 8 faces" in note and "6 inner faces" in note for note in mesh.repairs)


@pytest.mark.parametrize("throw", [1e-2, 1e-3, 1e-4, 1e-5, 3e-6, 1e-7, 0.5 + 1e-5, 1 - 1e-3])
def test_slivers(throw):
    blocks = Blocks(Block("bricks", (1, 2, 2)), Block("tetrahedra", (1, 3, 2), (1, throw, throw)))
    mesh = blocks.build()
    check(mesh, 40, 2, blocks.surface(), within=1e-6, exact=1e-9)
    assert is_closed(mesh)


@pytest.mark.parametrize("throw", [1e-4, 1e-5])
def test_a_throw_too_small_to_be_refused_leaves_no_cell_open(throw):
    mesh = thrown(throw).build()
    check(mesh, 16, 2, 10, within=throw, exact=1e-9)
    assert is_closed(mesh)


def test_bars_that_touch_crosswise():
    bars = [CUBE * [10, 1, 1] - [1, 0, 0], CUBE * [1, 10, 1] + [0, -1, 1]]
    check(from_corners(bars), 2, 20, 82)


@pytest.mark.parametrize("place", [(0.1, 0.1), (0, 0.3), (0, 0)])
def test_small_blocks_on_a_large_face(place):
    small = [CUBE * 0.2 + [*place, 1], CUBE * 0.2 + [*np.add(place, 0.2), 1]]
    mesh = from_corners([CUBE * 1.0, *small])
    check(mesh, 3, 1.016, 6.32)
    assert is_closed(mesh)


def test_a_fault_through_hanging_nodes():
    boxes = np.concatenate([tree(3, 2, 1), tree(3, 2, 2) + [1, 0.1, 0.3]])
    mesh = from_corners(boxes @ turn(3, 0))
    check(mesh, len(boxes), 2, 12 - 2 * 0.9 * 0.7)
    assert is_closed(mesh)


@pytest.mark.parametrize("digits", [15, 4])
def test_a_fault_that_bends(digits):
    boxes = np.concatenate([grid(1, 6, 2), grid(1, 6, 3) + [1, 0, 0.2]])
    boxes[..., 0] += 0.3 * boxes[..., 1] ** 2
    mesh = from_corners((boxes @ turn(3, 1)).round(digits))
    across = (mesh.face_cells[:, 0] < 12) & (mesh.face_cells[:, 1] >= 12)
    length = np.hypot(1 / 6, np.diff(0.3 * np.linspace(0, 1, 7) ** 2)).sum()
    assert mesh.face_measures[across].sum() == pytest.approx(0.8 * length, 1e-3)
    check(mesh, 30, 2, within=1e-3)


@pytest.mark.parametrize(("twist", "height"), [(1e-3, 1), (0.05, 0.05)])
def test_a_slight_twist_is_flattened_along_the_layers(twist, height):
    boxes = np.concatenate([grid(1, 2, 2), grid(1, 2, 3) + [1, 0, 0.2]])
    boxes[..., 0] += twist * boxes[..., 1] * boxes[..., 2]
    mesh = from_corners(boxes * [1, 1, height] @ turn(3, 2))
    check(mesh, 10, 2 * height, within=2e-3)
    across = (mesh.face_cells[:, 0] < 4) & (mesh.face_cells[:, 1] >= 4)
    seen = mesh.face_measures[across] @ mesh.face_normals[across] @ turn(3, 2)[0]
    assert seen == pytest.approx(0.8 * height, 1e-2)


def test_a_slit_beside_a_fault_stays_open():
    blocks = Blocks(*thrown().blocks, Block("bricks", (1, 3, 3), (-1.0001, 0, 0)))
    check(blocks.build(), 25, 3, blocks.surface())


def test_groups_follow_faces_that_gain_points():
    blocks = Blocks(Block("bricks", (2, 2, 2)), Block("voronoi", (2, 2, 3), (1, 0, 0.3)))
    groups = {"front": blocks.faces_at(0, 1, 0), "base": blocks.faces_at(1, 2, 0.3)}
    mesh = blocks.build(lambda x: (x @ turn(3, 0)).round(5), face_groups=groups)
    assert boundary_measure(mesh) == pytest.approx(blocks.surface(), 1e-4)
    for name, outward in (("front", [0, -1, 0]), ("base", [0, 0, -1])):
        faces = mesh.named_faces[name]
        total = mesh.face_measures[faces] @ mesh.face_normals[faces]
        assert total == pytest.approx(outward @ turn(3, 0), abs=1e-4)


@pytest.mark.parametrize("side", [0, 2])
def test_a_named_contact_stays_a_wall_beside_one_that_is_joined(side):
    blocks = Blocks(*thrown().blocks, Block("tetrahedra", (1, 3, 1), (0, 1, 0)))
    mesh = blocks.build(face_groups={"wall": blocks.faces_at(side, 1, 1)})
    assert boundary_measure(mesh) == pytest.approx(blocks.surface() + 2)
    assert mesh.face_measures[mesh.named_faces["wall"]].sum() == pytest.approx(1)
    assert "2 separate parts" in mesh.repairs[-1]


def test_coupled_patches_are_joined_and_keep_their_names():
    blocks = thrown()
    sides = {"left": blocks.faces_at(0, 0, 1), "right": blocks.faces_at(1, 0, 1)}
    mesh = blocks.build(face_groups=sides, seams=Ragged.stack(sides.values()))
    assert boundary_measure(mesh) == pytest.approx(blocks.surface())
    for faces in mesh.named_faces.values():
        assert mesh.face_measures[faces].sum() == pytest.approx(1)


def test_nothing_is_joined_without_welding():
    assert boundary_measure(thrown().build(weld=False)) == pytest.approx(12)


@pytest.mark.parametrize("low", [(0.9, 0, 0.13), (1, 0.4, 0.4)])
def test_an_overlap_is_still_refused(low):
    with pytest.raises(MeshError, match="overlap"):
        Blocks(*thrown().blocks, Block("bricks", (1, 1, 1), low)).build()


def test_a_fault_with_a_strong_twist_is_refused():
    boxes = np.concatenate([grid(1, 2, 2), grid(1, 3, 3) + [1, 0, 0.2]])
    boxes[..., 0] += 0.5 * boxes[..., 1] * boxes[..., 2]
    with pytest.raises(MeshError, match="do not lie in one plane"):
        from_corners(boxes)


def test_the_joined_mesh_is_like_any_other(tmp_path):
    blocks = Blocks(Block("tetrahedra", (1, 2, 1)), Block("voronoi", (2, 2, 2), (1, 0.2, 0.3)))
    mesh = blocks.build(lambda x: x @ turn(3, 0))
    solution = solver.solve(mesh, solver.Problem(exact_pressure="x*x - y*z"), 1)
    assert solver.error_bound(solution).relative < 1e-6
    solver.write_mesh(mesh, tmp_path / "mesh.vtu")
    reopened = solver.read_mesh(tmp_path / "mesh.vtu")
    assert reopened.face_count == mesh.face_count and not reopened.repairs
    finer = refine(mesh, np.arange(0, mesh.cell_count, 4))[0]
    assert boundary_measure(finer) == pytest.approx(blocks.surface())


def test_edges_in_one_line_do_not_cross():
    assert_joined(random_blocks(19), "tilted", 19)
