"""Cut a mesh of columns in plan, and lift the pieces to every layer."""

import numpy as np
import shapely

from solver.arrays import Bools, Floats, Ints, Ragged, dots, label_equal, lengths, ranges
from solver.mesh.cut.plan import cut_plan
from solver.mesh.cut.result import Cut
from solver.mesh.cut.shapes import Shapes, snapping_distance
from solver.mesh.cut.solid.columns import Columns, lid_heights
from solver.mesh.cut.solid.polyhedra import Faces, Polyhedra, named_face_mask
from solver.mesh.graphs import connected_components
from solver.mesh.mesh import Mesh


def cut_in_plan(mesh: Mesh, columns: Columns, shapes: Shapes, order: int) -> tuple[Polyhedra, Ints]:
    """The prisms over the plan as cut along 2D `shapes`, and those of them that have changed."""
    cut = cut_plan(columns.plan, shapes, order, columns.material)
    prisms = _Prisms(mesh, columns, cut)
    (lids, lid_links), (walls, wall_links) = (
        prisms.lids(),
        prisms.walls(on_shapes(cut.mesh, shapes)),
    )
    faces = lids.joined(walls)

    # Corners that inner faces join are one point, so cracks stay open.
    links = np.concatenate([lid_links, wall_links])
    point, first = label_equal(connected_components(links, 2 * len(prisms.corners.values)))
    faces = faces.take(np.arange(len(faces)), faces.loops.with_values(point[faces.loops.values]))
    faces.is_kept[:] |= np.append(named_face_mask(mesh), False)[faces.inputs]
    solid = Polyhedra.assembled(
        mesh, prisms.points(first), faces, prisms.inputs, prisms.thickness()
    )

    old, new = (plan.points[:, 0] + 1j * plan.points[:, 1] for plan in (columns.plan, cut.mesh))
    has_new_corner = prisms.corners.reduce(np.logical_or, ~np.isin(new, old)[prisms.corners.values])
    return solid, np.flatnonzero(has_new_corner | prisms.has_new_side())


class _Prisms:
    """The prisms over each piece of a plan, lowest first.

    Their faces are given by *slots*: twice a position in `corners`, plus one at the roof.
    """

    def __init__(self, mesh: Mesh, columns: Columns, cut: Cut) -> None:
        self._mesh, self._columns, self._cut = mesh, columns, cut
        self._stacks = columns.stacks.take(cut.input_cells)
        self.inputs = self._stacks.values  # (prisms,): the input cell of each
        self.corners = cut.mesh.polygons().take(self._stacks.rows)  # points of the plan

    def points(self, slots: Ints) -> Floats:
        """(n, 3)."""
        position, level = np.divmod(slots, 2)
        places = self._cut.mesh.geometry.points[self.corners.values[position]]
        lids = self._columns.lids[self.inputs[self.corners.rows[position]], level]
        return np.column_stack([places, lid_heights(self._mesh, lids, places)])

    def thickness(self) -> Floats:
        """(prisms,): three times volume over surface."""
        plan, piece = self._cut.mesh, self._stacks.rows
        column_areas = self._columns.plan.cell_measures[self._cut.input_cells[piece]]
        heights = self._mesh.cell_measures[self.inputs] / column_areas
        perimeters = plan.cell_faces.reduce(np.add, plan.face_measures[plan.cell_faces.values])
        return np.asarray(3 / (2 / heights + (perimeters / plan.cell_measures)[piece]))

    def has_new_side(self) -> Bools:
        faces = self._cut.mesh.cell_faces
        is_new = self._cut.input_faces[faces.values] < 0
        return faces.reduce(np.logical_or, is_new)[self._stacks.rows]

    def lids(self) -> tuple[Faces, Ints]:
        """Every roof and the floors on the boundary, and the pairs of slots (n, 2) they join."""
        mesh, corners = self._mesh, self.corners
        floors, roofs = self._columns.lids[self.inputs].T
        prism = np.arange(len(self.inputs))
        is_covered = mesh.face_cells[roofs, 1] >= 0
        lowest = np.flatnonzero(mesh.face_cells[floors, 1] < 0)
        low = corners.with_values(2 * np.arange(len(corners.values)))
        loops = Ragged.stack(
            [low.with_values(low.values + 1), low.take(lowest).reversed(np.ones(len(lowest), bool))]
        )
        above = np.append(np.where(is_covered, prism + 1, -1), np.full(len(lowest), -1))
        inputs = np.append(roofs, floors[lowest])
        cells = np.column_stack([np.append(prism, lowest), above])
        covered = np.flatnonzero(is_covered)
        links = np.column_stack([low.take(covered).values + 1, low.take(covered + 1).values])
        return Faces(loops, cells, inputs, np.zeros(len(cells), bool)), links

    def walls(self, is_on_shape: Bools) -> tuple[Faces, Ints]:
        """The upright faces, and the pairs of slots (n, 2) that they join."""
        plan = self._cut.mesh
        footing, ranks, inputs = self._footings()
        # Where each face of the plan stands in the rings of its two pieces.
        uses = plan.cell_faces
        steps = np.zeros((plan.face_count, 2), np.int64)
        own_steps = np.arange(len(uses.values)) - uses.offsets[uses.rows]
        steps[uses.values, (plan.outward_signs() < 0).astype(int)] = own_steps
        cells = np.where(ranks < 0, -1, self._stacks.offsets[plan.face_cells[footing]] + ranks)
        steps = steps[footing]
        turned = ranks[:, 0] < 0  # a boundary face of the second piece
        cells[turned], steps[turned] = cells[turned, ::-1], steps[turned, ::-1]

        after = self.corners.next_positions()

        def slots(side: int, some: Bools | slice) -> Ints:
            start = self.corners.offsets[cells[some, side]] + steps[some, side]
            return 2 * np.column_stack([start, after[start], after[start], start]) + [0, 0, 1, 1]

        is_inner = cells[:, 1] >= 0
        links = np.stack([slots(0, is_inner), slots(1, is_inner)[:, [1, 0, 3, 2]]], axis=2)
        loops = Ragged.from_matrix(slots(0, slice(None)))
        return Faces(loops, cells, inputs, is_on_shape[footing]), links.reshape(-1, 2)

    def _footings(self) -> tuple[Ints, Ints, Ints]:
        """For each wall: its face of the cut plan, the ranks (n, 2) of the cells on that face's
        two sides, and its input face.
        """
        columns, plan, input_faces = self._columns, self._cut.mesh, self._cut.input_faces
        old, new = np.flatnonzero(input_faces >= 0), np.flatnonzero(input_faces < 0)
        walls = columns.walls.take(input_faces[old])
        agrees = dots(plan.face_normals[old], columns.plan.face_normals[input_faces[old]]) > 0
        ranks = columns.ranks[walls.values]
        ranks = np.where(agrees[walls.rows, None], ranks, ranks[:, ::-1])
        # A new face lies between pieces of columns that are alike.
        levels = ranges(np.zeros(len(new), np.int64), self._stacks.sizes[plan.face_cells[new, 0]])
        new_ranks = np.where(plan.face_cells[new[levels.rows]] < 0, -1, levels.values[:, None])
        return (
            np.append(old[walls.rows], new[levels.rows]),
            np.concatenate([ranks, new_ranks]),
            np.append(walls.values, np.full(len(levels.values), -1)),
        )


def on_shapes(plan: Mesh, shapes: Shapes) -> Bools:
    """Which faces of a cut plan lie on a line or round a bore."""
    middles = plan.geometry.face_centroids
    tree = shapely.STRtree(shapely.linestrings(shapes.segments))
    is_on = np.zeros(plan.face_count, bool)
    is_on[tree.query(shapely.points(middles), "dwithin", snapping_distance(plan))[0]] = True
    for bore in shapes.bores:
        is_on |= np.abs(lengths(middles - bore.ends[0]) / bore.radius - 1) < 0.01
    return is_on
