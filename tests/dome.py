"""A thin, warped reservoir with i, j and k, as a corner-point grid gives."""

from dataclasses import replace
from itertools import product

import numpy as np

import solver

SHAPE = 6, 4, 3
WIDTH, THICKNESS = 100.0, 4.0  # of a cell
_SIDES = (0, 1, 3, 2), (4, 6, 7, 5), (0, 4, 5, 1), (2, 3, 7, 6), (0, 2, 6, 4), (1, 5, 7, 3)


def dome(inactive=(), twist=1.0):
    """k counts downwards, and PERMX is 10^k. The fault F1 lies at x = 300."""
    i, j, k = np.indices(np.add(SHAPE, 1))
    points = np.stack([WIDTH * i, WIDTH * j, twist * i * j / 2 - 1000 - THICKNESS * k], axis=-1)
    number = np.arange(i.size).reshape(i.shape)
    indices = np.array([own for own in product(*map(range, SHAPE)) if _from_1(own) not in inactive])
    corners = [number[a : a + 2, b : b + 2, c : c + 2].ravel() for a, b, c in indices]
    fields = dict(zip("ijk", indices.T + 1, strict=True)) | {"PERMX": 10.0 ** (indices[:, 2] + 1)}
    cells = [[own[list(side)] for side in _SIDES] for own in corners]
    mesh = solver.polyhedron_mesh(points.reshape(-1, 3), cells, fields=fields)
    fault = np.flatnonzero(np.isclose(mesh.face_centroids[:, 0], 3 * WIDTH))
    return replace(mesh, named_faces={"F1": fault})


def _from_1(index):
    return tuple(own + 1 for own in index)
