"""Meshes from a program's own points and cells."""

from array import array
from collections.abc import Mapping, Sequence
from contextlib import suppress
from itertools import chain
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from solver.arrays import Ragged
from solver.errors import MeshError
from solver.mesh.draft import Labels
from solver.mesh.mesh import Mesh
from solver.mesh.polygons import build_polygons
from solver.mesh.polyhedra import build_polyhedra


def polygon_mesh(
    points: ArrayLike,
    cells: Sequence[Sequence[int]] | np.ndarray,
    *,
    fields: Mapping[str, ArrayLike] | None = None,
) -> Mesh:
    """Make a 2D mesh from points and polygons, with the repairs that a file would get.

    Parameters
    ----------
    points : array_like, shape (points, 2)
        A third coordinate is allowed if the mesh is flat along one axis.
    cells : sequence of sequences of int
        Each cell's points in order, either way round, counting from 0.
    fields : mapping of str to array_like, optional
        Cell arrays, each with one entry for each of `cells`.

    Returns
    -------
    Mesh

    Raises
    ------
    InputError
        If cells overlap, cross themselves or refer to points that do not exist.

    Examples
    --------
    >>> import solver
    >>> points = [[0, 0], [1, 0], [1, 1], [0, 1], [2, 0.5]]
    >>> mesh = solver.polygon_mesh(points, [[0, 1, 2, 3], [1, 4, 2]], fields={"k": [1, 10]})
    >>> mesh.cell_measures.round(6).tolist()
    [1.0, 0.5]
    """
    return build_polygons(np.array(points, float), _loops(cells), _labels(fields))


def polyhedron_mesh(
    points: ArrayLike,
    cells: Sequence[Sequence[Sequence[int]]] | np.ndarray,
    *,
    fields: Mapping[str, ArrayLike] | None = None,
) -> Mesh:
    """Make a 3D mesh from points and polyhedra, with the repairs that a file would get.

    Parameters
    ----------
    points : array_like, shape (points, 3)
        The coordinates of the vertices.
    cells : sequence of sequences of sequences of int
        Each cell lists its faces. Each face lists its points in order, either way round,
        counting from 0. Faces that are not flat are split into triangles.
    fields : mapping of str to array_like, optional
        Cell arrays, each with one entry for each of `cells`.

    Returns
    -------
    Mesh

    Raises
    ------
    InputError
        If cells overlap, are not closed or refer to points that do not exist.

    Examples
    --------
    >>> import solver
    >>> points = [[0, 0, 0], [1, 0, 0], [1, 1, 0], [0, 1, 0], [0.5, 0.5, 3]]
    >>> pyramid = [[0, 3, 2, 1], [0, 1, 4], [1, 2, 4], [2, 3, 4], [3, 0, 4]]
    >>> mesh = solver.polyhedron_mesh(points, [pyramid])
    >>> mesh.face_count, mesh.cell_measures.round(6).tolist()
    (5, [1.0])
    """
    loops = _loops([face for cell in cells for face in cell])
    counts = np.array([len(cell) for cell in cells], int)
    return build_polyhedra(np.array(points, float), loops, counts, _labels(fields))


def _loops(rows: Any) -> Ragged:
    if not len(rows):
        raise MeshError("mesh", "it has no cells")
    values = _flattened(rows)
    if values.dtype.kind not in "iu" and (values != np.round(values)).any():
        raise MeshError("mesh", "cells must list their points by whole numbers")
    return Ragged.from_sizes(values, np.fromiter(map(len, rows), int))


def _flattened(rows: Any) -> np.ndarray:
    if isinstance(rows, np.ndarray) and rows.ndim == 2 and rows.dtype != object:
        return rows.flatten()
    if not isinstance(rows, list | tuple):
        return np.hstack(rows)
    if set(map(type, rows)) <= {list, tuple}:
        with suppress(TypeError, OverflowError):  # the quick way takes integers only
            return np.array(array("q", list(chain.from_iterable(rows))))
    return np.asarray(np.concatenate(rows, axis=None))


def _labels(fields: Mapping[str, ArrayLike] | None) -> Labels:
    return Labels({name: np.array(values, float) for name, values in (fields or {}).items()})
