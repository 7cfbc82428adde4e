"""The mesh: cells bounded by flat faces, in two or three dimensions."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

from solver import checks
from solver.arrays import Floats, Ints, Ragged
from solver.mesh.geometry import Geometry, Simplices, local_origin
from solver.mesh.locate import Locator

AXES = "xyz"
INPUT_CELL = "input_cell"  # the array of a cut mesh that gives each cell's number before
LAYER = "layer"  # the array of an extruded mesh that counts its layers from 0, upwards


@dataclass(frozen=True, eq=False, repr=False)
class Mesh:
    """Polygons in 2D or polyhedra in 3D. In 2D a face is an edge.

    Make one with `read_mesh`, `generate_mesh`, `mesh_outline`, `polygon_mesh`, `polyhedron_mesh`
    or `extrude`, rather than by calling the class. Points, faces and cells are numbered from 0.
    Treat the arrays as read-only.

    Attributes
    ----------
    dimension : int
        2 or 3.
    cell_count, face_count : int
        The numbers of cells and of faces.
    points : ndarray, shape (points, dimension)
        The coordinates of the vertices.
    bounds : ndarray, shape (2, dimension)
        The lowest and the highest corner of the bounding box.
    cell_measures, face_measures : ndarray, shapes (cells,) and (faces,)
        Areas and lengths in 2D; volumes and areas in 3D.
    cell_centroids, face_centroids : ndarray, shapes (cells, dimension) and (faces, dimension)
        The centres of mass.
    face_normals : ndarray, shape (faces, dimension)
        Unit normals. Each leaves the first of its `face_cells`.
    face_cells : ndarray of int, shape (faces, 2)
        The cells on the two sides of each face. The second is -1 on the boundary.
    boundary_faces : ndarray of int
        The faces that have only one cell.
    face_groups, cell_groups : mapping of str to ndarray of int
        Named sets of faces and of cells, which a boundary or a region chooses with `group`.
    fields : mapping of str to ndarray
        The mesh's cell arrays, which expressions may use by name. The first axis is the cells.
    repairs : tuple of str
        A sentence for each thing that was repaired or left out when the mesh was made.
    fit : bool
        Whether a solve cuts it along the edges of `where` conditions too.
    crs : str or None
        The coordinate system of its outline, if that has one.

    Examples
    --------
    >>> import solver
    >>> points = [[0, 0], [1, 0], [1, 1], [0, 1]]
    >>> mesh = solver.polygon_mesh(points, [[0, 1, 2], [0, 3, 2]], fields={"k": [1, 5]})
    >>> mesh
    <Mesh: 2 cells in 2D>
    >>> mesh.points.shape
    (4, 2)
    >>> mesh.face_cells.tolist()
    [[0, -1], [0, -1], [0, 1], [1, -1], [1, -1]]
    >>> mesh.fields["k"].tolist()
    [1.0, 5.0]
    >>> mesh.repairs
    ('Reversed 1 clockwise cell.',)
    """

    points: Floats  # (points, dim)
    face_points: Ragged  # in order round the face, whose normal leaves its first cell
    face_cells: Ints  # (faces, 2); the second is -1 on the boundary
    cell_faces: Ragged  # anticlockwise in 2D
    geometry: Geometry  # in coordinates relative to `origin`
    simplices: Simplices  # the cells, split for integrating and drawing
    fields: Mapping[str, Floats] = field(default_factory=dict)  # first axis: cells
    cell_groups: Mapping[str, Ints] = field(default_factory=dict)
    named_faces: Mapping[str, Ints] = field(default_factory=dict)  # the file's own face groups
    repairs: tuple[str, ...] = ()
    kept_cells: np.ndarray | None = None  # mask over the input's cells, if any were dropped
    build_seconds: float = 0.0  # from points and cells to faces and geometry
    # The values and the box of the grid that an array was interpolated from, in a result file.
    grids: Mapping[str, tuple[Floats, Floats]] = field(default_factory=dict)
    fit: bool = False  # whether a solve cuts it along the edges of `where` conditions too
    crs: str | None = None  # the coordinate system of its outline
    uncut: Mesh | None = None  # the mesh that it was cut from, whose cells users' values count
    extruded_from: tuple[Mesh, Ints] | None = None  # its plan, and the cell of that under each

    def __repr__(self) -> str:
        return f"<Mesh: {self.cell_count} cells in {self.dimension}D>"

    @property
    def dimension(self) -> int:
        """The number of coordinates.

        Returns
        -------
        int
            2 or 3.

        Examples
        --------
        >>> import solver
        >>> solver.generate_mesh("tetrahedra", 6).dimension
        3
        """
        return int(self.points.shape[1])

    @property
    def cell_count(self) -> int:
        """The number of cells.

        Returns
        -------
        int

        Examples
        --------
        >>> import solver
        >>> solver.generate_mesh("grid", shape=(3, 2)).cell_count
        6
        """
        return len(self.cell_faces)

    @property
    def face_count(self) -> int:
        """The number of faces. A face between two cells counts once.

        Returns
        -------
        int

        Examples
        --------
        >>> import solver
        >>> solver.generate_mesh("grid", shape=(2, 1)).face_count
        7
        """
        return len(self.face_cells)

    @cached_property
    def origin(self) -> Floats:
        """(dim,): the point that `geometry` is relative to. Zero but for distant meshes."""
        return local_origin(self.points)

    @cached_property
    def bounds(self) -> Floats:
        """The bounding box.

        Returns
        -------
        ndarray, shape (2, dimension)
            Its lowest corner, then its highest.

        Examples
        --------
        >>> import solver
        >>> solver.polygon_mesh([[1, 0], [4, 1], [2, 3]], [[0, 1, 2]]).bounds.tolist()
        [[1.0, 0.0], [4.0, 3.0]]
        """
        return np.array([[x.min(), x.max()] for x in self.points.T]).T

    @property
    def cell_measures(self) -> Floats:
        """The area of each cell in 2D, or its volume in 3D.

        Returns
        -------
        ndarray, shape (cells,)

        Examples
        --------
        >>> import solver
        >>> solver.generate_mesh("grid", shape=(2, 1)).cell_measures.round(6).tolist()
        [0.5, 0.5]
        """
        return self.geometry.cell_measures

    @property
    def cell_centroids(self) -> Floats:
        """The centre of mass of each cell, which may lie outside one that is not convex.

        Returns
        -------
        ndarray, shape (cells, dimension)

        Examples
        --------
        >>> import solver
        >>> solver.generate_mesh("grid", shape=(2, 1)).cell_centroids.round(6).tolist()
        [[0.25, 0.5], [0.75, 0.5]]
        """
        return self.geometry.cell_centroids + self.origin

    @property
    def face_measures(self) -> Floats:
        """The length of each face in 2D, or its area in 3D.

        Returns
        -------
        ndarray, shape (faces,)

        Examples
        --------
        >>> import solver
        >>> triangle = solver.polygon_mesh([[0, 0], [4, 0], [0, 3]], [[0, 1, 2]])
        >>> triangle.face_measures.round(6).tolist()
        [4.0, 5.0, 3.0]
        """
        return self.geometry.face_measures

    @property
    def face_centroids(self) -> Floats:
        """The centre of mass of each face.

        Returns
        -------
        ndarray, shape (faces, dimension)

        Examples
        --------
        >>> import solver
        >>> triangle = solver.polygon_mesh([[0, 0], [4, 0], [0, 3]], [[0, 1, 2]])
        >>> triangle.face_centroids.round(6).tolist()
        [[2.0, 0.0], [2.0, 1.5], [0.0, 1.5]]
        """
        return self.geometry.face_centroids + self.origin

    @property
    def face_normals(self) -> Floats:
        """The unit normal of each face, which leaves the first of its `face_cells`.

        Returns
        -------
        ndarray, shape (faces, dimension)
            On the boundary the normals point out of the domain.

        Examples
        --------
        >>> import solver
        >>> triangle = solver.polygon_mesh([[0, 0], [4, 0], [0, 3]], [[0, 1, 2]])
        >>> triangle.face_normals[1].round(6).tolist()
        [0.6, 0.8]
        """
        return self.geometry.face_normals

    @cached_property
    def boundary_faces(self) -> Ints:
        """The faces that have only one cell, both sides of any wall included.

        Returns
        -------
        ndarray of int
            Their numbers, in ascending order.

        Examples
        --------
        >>> import solver
        >>> mesh = solver.generate_mesh("grid", shape=(3, 2))
        >>> round(float(mesh.face_measures[mesh.boundary_faces].sum()), 6)  # the perimeter
        4.0
        """
        return np.flatnonzero(self.face_cells[:, 1] < 0)

    @cached_property
    def face_groups(self) -> dict[str, Ints]:
        """Named sets of faces, which a `Boundary` chooses with `group`.

        Returns
        -------
        dict of str to ndarray of int
            The boundary faces on each side of the bounding box, from `xmin` to `zmax`, and then
            the groups of the mesh's file or outline. Those take the place of a side of their name.
            Between uneven surfaces, `zmin` and `zmax` are the lowest surface and the highest.

        Examples
        --------
        >>> import solver
        >>> groups = solver.generate_mesh("grid", shape=(3, 2)).face_groups
        >>> {name: len(faces) for name, faces in groups.items()}
        {'xmin': 2, 'xmax': 2, 'ymin': 3, 'ymax': 3}
        """
        faces = self.boundary_faces
        loops = self.face_points.take(faces)
        groups = {}
        for axis, (low, high) in enumerate(self.bounds.T):
            x = self.points[loops.values, axis]
            # A side written with few digits wobbles, but its faces still look along the axis.
            facing = np.abs(self.face_normals[faces, axis]) > 1 - 1e-6
            tolerance = np.where(facing, 1e-6, 1e-9) * (high - low)
            for side, level in (("min", low), ("max", high)):
                on_side = loops.reduce(np.maximum, np.abs(x - level)) <= tolerance
                groups[AXES[axis] + side] = faces[on_side]
        return groups | dict(self.named_faces)

    def outward_signs(self) -> Floats:
        """For each entry of `cell_faces`: 1 if the face's normal leaves the cell, else -1."""
        leaves = self.face_cells[self.cell_faces.values, 0] == self.cell_faces.rows
        return np.where(leaves, 1.0, -1.0)

    def polygons(self) -> Ragged:
        """The corners of each cell of a 2D mesh, anticlockwise."""
        # A cell that the normal enters runs along the face backwards, from its second point.
        first_end = np.where(self.outward_signs() < 0, 1, 0)
        corners = self.face_points.values[2 * self.cell_faces.values + first_end]
        return self.cell_faces.with_values(corners)

    @cached_property
    def locator(self) -> Locator:
        return Locator(self.simplices)

    def locate(self, points: Floats) -> Ints:
        """Find the cell that holds each point.

        Parameters
        ----------
        points : array_like, shape (n, dimension)
            In the mesh's own coordinates.

        Returns
        -------
        ndarray of int, shape (n,)
            The cells' numbers, with -1 for a point outside the mesh. A point on a face gets one
            of the cells that meet there.

        Examples
        --------
        >>> import solver
        >>> mesh = solver.generate_mesh("grid", shape=(2, 1))
        >>> mesh.locate([[0.1, 0.5], [0.9, 0.5], [2, 2]]).tolist()
        [0, 1, -1]
        """
        return self.locator.cells_at(np.asarray(points, float) - self.origin)


def to_be_fitted(mesh: Mesh, fit: object) -> Mesh:
    """With a user's choice of `fit`."""
    return replace(mesh, fit=True) if checks.flag("mesh.fit", fit) else mesh
