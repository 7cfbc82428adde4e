import numpy as np
import pytest

from solver import generate_mesh
from solver.arrays import Ragged
from solver.errors import MeshError
from solver.mesh.draft import Labels
from solver.mesh.from_arrays import polygon_mesh, polyhedron_mesh
from solver.mesh.polygons import build_polygons
from tests.mesh.shapes import (
    CUBE,
    SQUARE,
    boundary_measure,
    check,
    from_corners,
    grid,
    prisms,
    tree,
    turn,
)

U = [(0, 0), (3, 0), (3, 3), (2, 3), (2, 1), (1, 1), (1, 3), (0, 3)]
NOTCH = [(1, 1), (2, 1), (2, 3), (1, 3)]
SIDES = {2: 4, 3: 6}
ROUNDINGS = {
    "exact": (lambda x: x, 1e-9),
    "single": (lambda x: x.astype("f").astype(float), 1e-5),
    "six decimals": (lambda x: x.round(6), 1e-4),
    "four decimals": (lambda x: x.round(4), 2e-3),
    "map": (lambda x: x + [512345.0, 5712345.0, 100.0][: x.shape[-1]], 1e-7),
    "map, millimetres": (lambda x: ((x * 500 + 5712345.0).round(3) - 5712345.0) / 500, 1e-4),
}


@pytest.mark.parametrize("rounding", ROUNDINGS)
@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("dim", [2, 3])
def test_hanging_nodes_of_turned_and_rounded_trees(dim, seed, rounding):
    boxes, (rounded, within) = tree(dim, 7 - dim - (dim == 3), seed), ROUNDINGS[rounding]
    mesh = from_corners(rounded(boxes @ turn(dim, seed)), shared=bool(seed))
    check(mesh, len(boxes), 1, SIDES[dim], within, exact=1e-6 if rounding == "map" else 1e-8)


@pytest.mark.parametrize("dim", [2, 3])
@pytest.mark.parametrize("thin", [1, 1e-3, 1e-6])
@pytest.mark.parametrize("scale", [1e-9, 1, 1e9])
def test_hanging_nodes_in_thin_and_scaled_domains(dim, thin, scale):
    boxes = tree(dim, 3, 4) * [*[1] * (dim - 1), thin] * scale
    sides = (2 + (2 * dim - 2) * thin) * scale ** (dim - 1)
    mesh = from_corners(boxes)
    assert mesh.cell_measures == pytest.approx(np.ptp(boxes, axis=1).prod(axis=1), 1e-12, 0)
    assert boundary_measure(mesh) == pytest.approx(sides, 1e-12, 0)
    assert len(mesh.boundary_faces) == len(from_corners(tree(dim, 3, 4)).boundary_faces)


@pytest.mark.parametrize(("dim", "thin"), [(2, 1e-6), (3, 1e-3)])
def test_a_linear_pressure_is_exact_in_a_thin_domain(dim, thin):
    boxes = tree(dim, 3, 4) * [*[1] * (dim - 1), thin]
    check(from_corners(boxes), len(boxes), thin)


@pytest.mark.parametrize("dim", [2, 3])
@pytest.mark.parametrize("noise", [0, 1e-14, 1e-10, 1e-7])
def test_seams_are_welded(dim, noise):
    boxes = grid(*[4] * dim)
    boxes = boxes + noise * np.random.default_rng(0).uniform(-1, 1, boxes.shape)
    check(from_corners(boxes, shared=False), len(boxes), 1, SIDES[dim], within=1e-5)


@pytest.mark.parametrize("dim", [2, 3])
@pytest.mark.parametrize("gap", [1e-1, 1e-2, 1e-3, 1e-4])
@pytest.mark.parametrize("matching", [True, False])
def test_a_slit_stays_open(dim, gap, matching):
    right = grid(*[2 if matching else 4] * dim) + np.eye(dim)[0] * (1 + gap)
    boxes = np.concatenate([grid(*[2] * dim), right])
    check(from_corners(boxes), len(boxes), 2, 2 * SIDES[dim])


def test_a_tapering_crack_stays_open():
    upper, lower = [(0, 0), (1, 0.002), (1, 1), (0, 1)], [(0, 0), (0, -1), (1, -1), (1, -0.002)]
    check(from_corners([upper, lower]), 2, 1.998, 7.996, within=1e-5)


def test_two_blocks_that_do_not_match_join_in_2d():
    boxes = np.concatenate([grid(3, 7), grid(2, 5) + [1, 0.13]]) @ turn(2, 1)
    check(from_corners(boxes.round(7)), 31, 2, 6.26, within=1e-6)


def test_bars_that_pierce_each_other_are_refused():
    bars = [CUBE * [20, 1, 1] - [1, 0, 0], CUBE * [1, 20, 0.5] + [0, -1, 0.25]]
    with pytest.raises(MeshError, match="cells 0 and 1"):
        from_corners(bars)


def test_blocks_that_share_only_an_edge_or_a_corner_are_accepted():
    boxes = np.array([CUBE, CUBE + [1, 1, 0], CUBE + [2, 2, 1], CUBE + [-1, 0.5, 1]])
    check(from_corners(boxes @ turn(3, 0)), 4, 4, 24)


def test_a_quadrilateral_face_takes_its_neighbours_triangles():
    halves = [CUBE[[0, 1, 2, 4, 5, 6]] + [0, 0, 1], CUBE[[0, 2, 3, 4, 6, 7]] + [0, 0, 1]]
    check(from_corners([CUBE, *halves]), 3, 2, 10)


def test_hanging_nodes_on_warped_faces():
    boxes = tree(3, 2, 1)
    x, y, z = np.moveaxis(boxes, -1, 0)
    mesh = from_corners(np.stack([x, y, z * (1 + 0.3 * x * y)], axis=-1))
    check(mesh, len(boxes), 1.075, 6.33, within=2e-3)


@pytest.mark.parametrize("dim", [2, 3])
@pytest.mark.parametrize(
    ("size", "shift"), [(1, 0.5), (1, 0.999), (0.2, 0.3), (0.5, 0), (3, -1), (1, 0.01)]
)
def test_overlaps_are_refused_with_outlines(dim, size, shift):
    unit = SQUARE if dim == 2 else CUBE
    with pytest.raises(MeshError, match="cells 0 and 1 .*overlap") as caught:
        from_corners([unit, unit * size + shift])
    assert caught.value.culprit.shape[1:] == (2, dim)


@pytest.mark.parametrize("dim", [2, 3])
def test_a_tangled_grid_is_refused(dim):
    boxes = grid(*[4] * dim)
    boxes[(boxes == 0.5).all(axis=-1)] = 0.9
    with pytest.raises(MeshError, match="cell"):
        from_corners(boxes)


@pytest.mark.parametrize(
    "ring",
    [
        [(0, 0), (1, 1), (1, 0), (0, 1)],
        [(0, 0), (3, 1), (3, 0), (0, 2)],
        [(np.cos(a), np.sin(a)) for a in np.arange(5) * 4 * np.pi / 5],
        [(0, 0), (4, 0), (4, 4), (1, 1), (3, 1), (0, 4)],
    ],
)
def test_cells_that_cross_themselves_are_refused(ring):
    with pytest.raises(MeshError, match="cell 0 .*cross"):
        from_corners([ring])
    with pytest.raises(MeshError, match="cell 0 "):
        polyhedron_mesh(*prisms([ring]))


def test_a_spike_of_no_width_is_dropped():
    mesh = polygon_mesh([*SQUARE, (2, 2)], [[0, 1, 2, 4, 2, 3]])
    check(mesh, 1, 1, 4)


@pytest.mark.parametrize("seed", range(3))
def test_extruded_u_shapes(seed):
    points, cells = prisms([U, NOTCH], (0, 1, 2.5))
    random = np.random.default_rng(seed)
    cells = [[face[:: random.choice([1, -1])] for face in cell] for cell in cells]
    check(polyhedron_mesh(points @ turn(3, seed) if seed else points, cells), 4, 22.5, 48)


@pytest.mark.parametrize("digits", [5, 7, 9])
def test_extruded_u_shapes_with_rounded_coordinates(digits):
    points, cells = prisms([U, NOTCH], (0, 1, 2.5))
    check(polyhedron_mesh((points @ turn(3, 4)).round(digits), cells), 4, 22.5, 48, within=1e-4)


def test_warped_faces_keep_a_linear_pressure_exact():
    boxes = grid(4, 4, 4)
    inner = ((boxes > 0) & (boxes < 1)).all(axis=-1, keepdims=True)
    check(from_corners(boxes + 0.06 * inner * np.sin(boxes @ turn(3, 2) * 40)), 64, 1, 6)


@pytest.mark.parametrize("size", [(2000, 1500, 40), (1000, 5, 3), (1, 1, 6)])
def test_faces_that_are_warped_by_more_than_their_width(size):
    mesh = generate_mesh("distorted", shape=(5, 4, 3), box=[(0, 0, 0), size], seed=2)
    check(mesh, 60, np.prod(size), 2 * np.dot(size, np.roll(size, 1)))


def test_collapsed_hexahedra_are_prisms_and_pinched_layers_vanish():
    flat = CUBE * [1, 1, 0] + [0, 0, 1]
    mesh = from_corners([CUBE, flat, CUBE[[0, 1, 2, 3, 4, 1, 2, 7]] + [0, 0, 1]])
    check(mesh, 2, 1.5, 7 + 2**0.5)
    assert mesh.kept_cells.tolist() == [True, False, True]


def test_an_open_polyhedron_is_refused():
    points, cells = prisms([SQUARE])
    with pytest.raises(MeshError, match="cell 0 .*not closed"):
        polyhedron_mesh(points, [cells[0][:-1]])
    points, cells = prisms([[(0, 0), (1, 0), (0, 1)], SQUARE + 2])
    with pytest.raises(MeshError, match="cell 0 .*not closed"):
        polyhedron_mesh(points, [cells[0][2:], cells[1]])


def test_a_repeated_cell_hands_its_groups_to_the_copy_that_stays():
    loops = Ragged.from_lists([[0, 1, 2], [0, 2, 3], [2, 1, 0]])
    labels = Labels({"k": np.array([1.0, 2.0, 1.0])}, {"sand": np.array([2])})
    mesh = build_polygons(SQUARE * 1.0, loops, labels)
    assert mesh.cell_groups["sand"].tolist() == [0]
    assert mesh.fields["k"].tolist() == [1, 2]


def test_a_named_face_stays_named_when_it_is_divided():
    points = np.array([*SQUARE, (1, 0.5), (2, 0), (2, 0.5), (2, 1)], float)
    loops = Ragged.from_lists([[0, 1, 2, 3], [1, 5, 6, 4], [4, 6, 7, 2]])
    mesh = build_polygons(points, loops, Labels(face_groups={"cut": Ragged.from_lists([[2, 1]])}))
    assert mesh.face_measures[mesh.named_faces["cut"]].tolist() == [0.5, 0.5]


@pytest.mark.parametrize("axis", range(3))
def test_a_flat_mesh_in_any_coordinate_plane_is_2d(axis):
    mesh = polygon_mesh(np.insert(SQUARE * [2.0, 3.0], axis, 7.0, axis=1), [[0, 1, 2, 3]])
    assert mesh.dimension == 2
    check(mesh, 1, 6, 10)


def test_a_curved_surface_is_refused():
    with pytest.raises(MeshError, match="cell 1 .*curved"):
        polygon_mesh([(0, 0, 0), (1, 0, 0), (1, 1, 0), (0, 1, 0.2)], [[0, 1, 2], [0, 2, 3]])
