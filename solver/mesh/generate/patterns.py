"""Meshes that repeat a pattern over a box, and prisms over any 2D mesh."""

from dataclasses import replace
from itertools import permutations

import numpy as np

from solver.arrays import Floats, Ints, Ragged, label_equal
from solver.mesh.draft import Labels
from solver.mesh.elements import solid_faces
from solver.mesh.generate.conforming import (
    conforming_polyhedra,
    is_clear_of_rounding,
    stacked_prisms,
    stacks_without_repair,
)
from solver.mesh.geometry import loop_edges, signed_measures
from solver.mesh.mesh import LAYER, Mesh
from solver.mesh.polygons import build_polygons
from solver.mesh.polyhedra import build_polyhedra
from solver.mesh.walls import has_walls, keeping_walls

Shape = tuple[int, ...]

_SQUARE = [[0, 0], [1, 0], [1, 1], [0, 1]]
_CUBE = [[*corner, z] for z in (0, 1) for corner in _SQUARE]
_LARGEST_MOVE = 0.24  # of a tile; under a quarter, so that quadrilaterals stay convex
# A hexagon's corners on a lattice with two steps to a column and six to a row.
_HEXAGON_X, _HEXAGON_Y = [0, 1, 1, 0, -1, -1], [-1, 1, 5, 7, 5, 1]


def _tile(shape: Shape, pattern: list[list[list[int]]], steps: int = 1) -> tuple[Floats, Ragged]:
    """Repeat cells given on a lattice of `steps` per tile, x fastest, over the unit box."""
    cells = Ragged.from_lists([range(len(cell)) for cell in pattern])
    tiles = np.indices(shape[::-1]).reshape(len(shape), -1)[::-1].T
    lattice = (steps * tiles[:, None] + np.concatenate(pattern)).reshape(-1, len(shape))
    return _from_lattice(lattice, np.tile(cells.sizes, len(tiles)))


def _from_lattice(lattice: Ints, sizes: Ints) -> tuple[Floats, Ragged]:
    """Points in the unit box and cells, from the cells' corners on an integer lattice."""
    top = lattice.max(axis=0)
    point, first = label_equal(np.ravel_multi_index(tuple(lattice.T), top + 1))
    return lattice[first] / top, Ragged.from_sizes(point, sizes)


def _stretched(unit_points: Floats, box: Floats) -> Floats:
    """From the unit box to `box`, whose sides the points meet exactly."""
    return np.where(unit_points == 1, box[1], box[0] + unit_points * (box[1] - box[0]))


def _build(unit_points: Floats, cells: Ragged, box: Floats) -> Mesh:
    points = _stretched(unit_points, box)
    if box.shape[1] == 2:
        return build_polygons(points, cells)
    return build_polyhedra(points, *solid_faces(cells))


def _regular(shape: Shape, pattern: list[list[list[int]]], box: Floats) -> Mesh:
    """Cells whose corners are those of their tiles."""
    points, cells = _tile(shape, pattern)
    if len(shape) == 3 and is_clear_of_rounding(((box[1] - box[0]) / shape).min(), box):
        return conforming_polyhedra(_stretched(points, box), *solid_faces(cells))
    return _build(points, cells, box)


def grid(shape: Shape, box: Floats) -> Mesh:
    return _regular(shape, [_SQUARE if len(shape) == 2 else _CUBE], box)


def simplices(shape: Shape, box: Floats) -> Mesh:
    """Two triangles to a rectangle or six tetrahedra to a brick, about the main diagonal."""
    dim = len(shape)
    # Each simplex is a path from one corner to the opposite one, along the axes in some order.
    paths = np.cumsum(np.eye(dim, dtype=int)[list(permutations(range(dim)))], axis=1)
    paths = np.pad(paths, ((0, 0), (1, 0), (0, 0)))
    inverted = signed_measures(paths.astype(float)) < 0
    paths[inverted, :2] = paths[inverted, 1::-1]  # swap the first two corners
    return _regular(shape, paths.tolist(), box)


def distorted(shape: Shape, box: Floats, seed: int) -> Mesh:
    """A grid whose inner points are moved at random; in 3D the faces come out warped."""
    points, cells = _tile(shape, [_SQUARE if len(shape) == 2 else _CUBE])
    moves = np.random.default_rng(seed).uniform(-_LARGEST_MOVE, _LARGEST_MOVE, points.shape) / shape
    may_move = (points > 0) & (points < 1)  # a point on a side stays on it
    return _build(np.where(may_move, points + moves, points), cells, box)


def nonconvex(shape: Shape, box: Floats) -> Mesh:
    """Each rectangle is cut in two along a zigzag, so that no cell is convex."""
    zigzag = [[0, 2], [1, 3], [3, 1], [4, 2]]
    lower = [[0, 0], [4, 0], *zigzag[::-1]]
    upper = [*zigzag, [4, 4], [0, 4]]
    return _build(*_tile(shape, [lower, upper], steps=4), box)


def hexagons(shape: Shape, box: Floats) -> Mesh:
    """Rows of hexagons, cut off by the box. Every other row has a half cell at each end."""
    columns, rows = shape
    row, centre = np.indices((rows, 2 * columns + 1)).reshape(2, -1)
    is_centre = (row + centre) % 2 == 1
    row, centre = row[is_centre], centre[is_centre]
    x = centre[:, None] + _HEXAGON_X
    y = 6 * row[:, None] + _HEXAGON_Y
    # Flatten the zigzags at the bottom and the top, and drop the corners beyond the sides.
    y[y <= 1] = 0
    y[y >= 6 * rows - 1] = 6 * rows
    inside = (x >= 0) & (x <= 2 * columns)
    return _build(*_from_lattice(np.column_stack([x[inside], y[inside]]), inside.sum(axis=1)), box)


def level_layers(plan: Mesh, levels: Floats) -> Mesh:
    """Prisms over a 2D mesh, between `levels` that ascend."""
    layers = len(levels) - 1
    count, cells = len(plan.points), plan.cell_count  # of points and of cells, in the plan
    points = np.column_stack([np.tile(plan.points, (layers + 1, 1)), np.repeat(levels, count)])
    rings = plan.polygons()

    def side_faces(edges: Ints) -> Ragged:
        return Ragged.from_matrix(np.column_stack([edges, edges[:, ::-1] + count]))

    def in_every_layer(loops: Ragged) -> Ragged:
        values = loops.values + count * np.arange(layers)[:, None]
        return Ragged.from_sizes(values.ravel(), np.tile(loops.sizes, layers))

    floors = rings.reversed(np.ones(cells, bool))
    roofs = rings.with_values(rings.values + count)
    owner = np.concatenate([np.arange(cells), np.arange(cells), rings.rows])
    layer = Ragged.stack([floors, roofs, side_faces(loop_edges(rings))])
    layer = layer.take(np.argsort(owner, kind="stable"))
    fields = {name: np.concatenate([values] * layers) for name, values in plan.fields.items()}
    fields[LAYER] = np.repeat(np.arange(layers, dtype=float), cells)
    cell_groups = {
        name: (np.unique(members) + cells * np.arange(layers)[:, None]).ravel()
        for name, members in plan.cell_groups.items()
    }
    is_walled = has_walls(plan)
    if not is_walled and stacks_without_repair(plan, levels):
        mesh = stacked_prisms(plan, points, layer, layers)
        mesh = replace(mesh, fields=fields, cell_groups=cell_groups, repairs=plan.repairs)
    else:
        edges = plan.face_points.values.reshape(-1, 2)
        face_groups = {
            name: in_every_layer(side_faces(edges[faces]))
            for name, faces in plan.named_faces.items()
        }
        labels = Labels(fields, cell_groups, face_groups, notices=plan.repairs)
        if is_walled:
            labels = keeping_walls(labels, in_every_layer(side_faces(edges[plan.boundary_faces])))
        face_counts = np.tile(rings.sizes + 2, layers)
        mesh = build_polyhedra(points, in_every_layer(layer), face_counts, labels)
    columns = np.tile(np.arange(cells), layers)
    columns = columns if mesh.kept_cells is None else columns[mesh.kept_cells]
    if plan.kept_cells is not None and mesh.kept_cells is None:  # values may count the file's cells
        mesh = replace(mesh, kept_cells=np.tile(plan.kept_cells, layers))
    return replace(
        mesh, grids=plan.grids, fit=plan.fit, crs=plan.crs, extruded_from=(plan, columns)
    )
