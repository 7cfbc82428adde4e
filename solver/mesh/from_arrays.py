"""Meshes from a program's own points and cells."""

from collections.abc import Mapping, Sequence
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
    """A 2D mesh. Each cell lists its points in order, either way round."""
    return build_polygons(np.array(points, float), _loops(cells), _labels(fields))


def polyhedron_mesh(
    points: ArrayLike,
    cells: Sequence[Sequence[Sequence[int]]] | np.ndarray,
    *,
    fields: Mapping[str, ArrayLike] | None = None,
) -> Mesh:
    """A 3D mesh. Each cell lists its faces, and each face its points, either way round."""
    loops = _loops([face for cell in cells for face in cell])
    counts = np.array([len(cell) for cell in cells], int)
    return build_polyhedra(np.array(points, float), loops, counts, _labels(fields))


def _loops(rows: Any) -> Ragged:
    if not len(rows):
        raise MeshError("mesh", "it has no cells")
    values = np.concatenate(rows, axis=None) if isinstance(rows, list | tuple) else np.hstack(rows)
    if values.dtype.kind not in "iu" and (values != np.round(values)).any():
        raise MeshError("mesh", "cells must list their points by whole numbers")
    return Ragged.from_sizes(values, np.fromiter(map(len, rows), int))


def _labels(fields: Mapping[str, ArrayLike] | None) -> Labels:
    return Labels({name: np.array(values, float) for name, values in (fields or {}).items()})
