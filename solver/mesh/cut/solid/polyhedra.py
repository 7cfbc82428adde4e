"""A 3D mesh while it is being cut: faces that know their cells, and little else."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from solver.arrays import Bools, Floats, Ints, Ragged, dots, lengths, sum_by
from solver.mesh.cut.result import Cut
from solver.mesh.cut.shapes import snapping_distance
from solver.mesh.draft import Draft
from solver.mesh.from_faces import mesh_from_faces
from solver.mesh.geometry import loop_areas, loop_edges, loop_means
from solver.mesh.mesh import Mesh
from solver.mesh.quality import cell_thickness

# Of the snapping distance. A corner may miss both a surface and its edge by this much.
_WIDEST_SLACK = 0.66
_SLACK_OF_THICKNESS = 1e-2  # in cells too small for the snapping distance


class Uncuttable(Exception):
    """A shape enters the input's `cell`, but leaves pieces that are not sound."""

    def __init__(self, cell: int) -> None:
        super().__init__(cell)
        self.cell = cell


@dataclass(frozen=True, eq=False)
class Faces:
    loops: Ragged  # their points, turning about the normal
    cells: Ints  # (faces, 2): the normal leaves the first; the second is -1 on the boundary
    inputs: Ints  # (faces,): the input face that each is part of, or -1
    is_kept: Bools  # (faces,): named or on a shape, and so never erased

    def __len__(self) -> int:
        return len(self.cells)

    def take(self, faces: Ints, loops: Ragged | None = None) -> Faces:
        """Copies of some faces, or parts of them that have the given `loops`."""
        return Faces(
            self.loops.take(faces) if loops is None else loops,
            self.cells[faces],
            self.inputs[faces],
            self.is_kept[faces],
        )

    def joined(self, more: Faces) -> Faces:
        return Faces(
            Ragged.stack([self.loops, more.loops]),
            np.concatenate([self.cells, more.cells]),
            np.concatenate([self.inputs, more.inputs]),
            np.concatenate([self.is_kept, more.is_kept]),
        )

    def divided(self, parents: Ints, parts: Ragged) -> Faces:
        """The faces `parents` (parts,) give way to their `parts`, which are numbered last."""
        is_whole = np.ones(len(self), bool)
        is_whole[parents] = False
        return self.take(np.flatnonzero(is_whole)).joined(self.take(parents, parts))


@dataclass(frozen=True, eq=False)
class Shells:
    """The faces of some cells, cell by cell. Each entry is one *use* of a face."""

    faces: Ragged  # a row for each cell
    columns: Ints  # (uses,): where the face's `cells` has this cell
    loops: Ragged  # a row for each use, turning outward

    @property
    def points(self) -> Ragged:
        """Each cell's corners, once for every face that they are on."""
        return Ragged(self.loops.values, self.loops.offsets[self.faces.offsets])

    def edges(self) -> tuple[Ints, Ints]:
        """The cells' edges (n, 2), and the row of the cell that each is on."""
        edges = loop_edges(self.loops)
        once = edges[:, 0] < edges[:, 1]
        return edges[once], self.points.rows[once]

    def measures(self, points: Floats) -> tuple[Floats, Floats, Floats]:
        """The cells' volumes and centroids, and the area of each use."""
        cell, count = self.faces.rows, len(self.faces)
        apexes = points[self.points.firsts]
        middles = loop_means(points, self.loops) - apexes[cell]
        use = self.loops.rows
        arms = points[self.loops.values] - apexes[cell[use]]
        next_arms = arms[self.loops.next_positions()]
        cones = dots(np.cross(arms, next_arms), middles[use]) / 6
        volumes = sum_by(cell[use], cones, count)
        moments = sum_by(cell[use], cones[:, None] * (arms + next_arms + middles[use]) / 4, count)
        centroids = apexes + moments / np.maximum(volumes, 1e-300)[:, None]
        return volumes, centroids, lengths(loop_areas(points, self.loops))


@dataclass(eq=False)
class Polyhedra:
    """Cutting changes it in place. A cut cell's first piece keeps its number."""

    points: Floats  # (points, 3), relative to the mesh's origin
    slack: Floats  # (points,): a plane this close to a point passes through it
    faces: Faces
    inputs: Ints  # (cells,): the input cell that each lies in
    origins: Ints  # (cells,): the cell that each was part of before any plane cut it
    noise: float  # how far rounding in the mesh's own coordinates may move a point

    @staticmethod
    def of(mesh: Mesh) -> Polyhedra:
        cells = np.arange(mesh.cell_count)
        faces = Faces(
            mesh.face_points,
            mesh.face_cells.copy(),
            np.arange(mesh.face_count),
            named_face_mask(mesh),
        )
        points = mesh.geometry.points.copy()
        return Polyhedra.assembled(mesh, points, faces, cells, cell_thickness(mesh, cells))

    @staticmethod
    def assembled(
        mesh: Mesh, points: Floats, faces: Faces, inputs: Ints, thickness: Floats
    ) -> Polyhedra:
        """From pieces of the cells `inputs` of `mesh`, each with its `thickness`."""
        thinnest = np.append(thickness, np.inf)[faces.cells].min(axis=1)
        slack = np.full(len(points), _WIDEST_SLACK * snapping_distance(mesh))
        np.minimum.at(slack, faces.loops.values, _SLACK_OF_THICKNESS * thinnest[faces.loops.rows])
        noise = 8 * float(np.spacing(np.abs(mesh.bounds).max()))
        return Polyhedra(points, slack, faces, inputs, np.arange(len(inputs)), noise)

    @property
    def cell_count(self) -> int:
        return len(self.inputs)

    def copy(self) -> Polyhedra:
        faces = self.faces.take(np.arange(len(self.faces)))
        return replace(self, points=self.points.copy(), slack=self.slack.copy(), faces=faces)

    def add_points(self, points: Floats, slack: Floats) -> Ints:
        """Returns their numbers."""
        self.points = np.concatenate([self.points, points])
        self.slack = np.concatenate([self.slack, slack])
        return np.arange(len(self.points) - len(points), len(self.points))

    def add_cells(self, parents: Ints) -> None:
        self.inputs = np.concatenate([self.inputs, self.inputs[parents]])
        self.origins = np.concatenate([self.origins, self.origins[parents]])

    def pieces(self) -> Ints:
        """The cells that planes have made."""
        return np.flatnonzero(np.bincount(self.origins)[self.origins] > 1)

    def shells(self, cells: Ints) -> Shells:
        """Of distinct `cells`, in their order."""
        row = np.full(self.cell_count + 1, -1)  # the last stands for the outside
        row[cells] = np.arange(len(cells))
        rows = row[self.faces.cells].ravel()
        uses = np.flatnonzero(rows >= 0)
        by_cell = Ragged.grouping(rows[uses], len(cells))
        faces, columns = np.divmod(uses[by_cell.values], 2)
        loops = self.faces.loops.take(faces).reversed(columns == 1)
        return Shells(by_cell.with_values(faces), columns, loops)

    def boxes(self) -> Floats:
        """(cells, 2, 3): the lowest and the highest corner of each cell's bounding box."""
        corners = self.shells(np.arange(self.cell_count)).points
        x = self.points[corners.values]
        return np.stack([corners.reduce(np.minimum, x), corners.reduce(np.maximum, x)], axis=1)

    def set_aside_all_but(self, cells: Ints) -> Faces:
        """Take out the faces that touch neither `cells` nor their neighbours' faces, so that a
        round of cuts costs no more in a large mesh than in a small one.
        """
        is_corner = np.zeros(len(self.points), bool)
        is_corner[self.shells(cells).loops.values] = True
        loops = self.faces.loops
        touches = loops.reduce(np.logical_or, is_corner[loops.values])
        is_near = np.zeros(self.cell_count + 1, bool)
        is_near[self.faces.cells[touches]] = True
        is_near[-1] = False
        stays = is_near[self.faces.cells].any(axis=1)
        aside = self.faces.take(np.flatnonzero(~stays))
        self.faces = self.faces.take(np.flatnonzero(stays))
        return aside

    def as_cut_of(self, uncut: Mesh) -> Cut:
        """The finished mesh, without the cells and the points that no face uses."""
        cells = np.unique(self.faces.cells[self.faces.cells >= 0])
        cells = cells[np.argsort(self.inputs[cells], kind="stable")]
        number = np.full(self.cell_count + 1, -1)
        number[cells] = np.arange(len(cells))
        # Faces follow their cells, which keeps neighbours close in memory.
        faces = self.faces.take(np.argsort(number[self.faces.cells[:, 0]], kind="stable"))
        face_cells = number[faces.cells]
        uses = np.flatnonzero(face_cells.ravel() >= 0)
        by_cell = Ragged.grouping(face_cells.ravel()[uses], len(cells))
        used, corners = np.unique(faces.loops.values, return_inverse=True)
        loops = faces.loops.with_values(corners)
        draft = Draft(self.points[used] + uncut.origin, loops, face_cells[:, 0], len(cells))
        draft.input_cells = self.inputs[cells]  # so that a refusal names the user's cell
        cell_faces = by_cell.with_values(uses[by_cell.values] // 2)
        mesh = mesh_from_faces(draft, loops, face_cells, cell_faces)
        return Cut(mesh, self.inputs[cells], faces.inputs)


def loop_normals(points: Floats, loops: Ragged) -> Floats:
    """(loops, 3), of unit length."""
    areas = loop_areas(points, loops)
    return np.asarray(areas / lengths(areas).clip(1e-300)[:, None])


def named_face_mask(mesh: Mesh) -> Bools:
    is_named = np.zeros(mesh.face_count, bool)
    for members in mesh.named_faces.values():
        is_named[members] = True
    return is_named
