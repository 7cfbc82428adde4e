"""Split cells that are bundles of upright triangular prisms, as those of uneven layers are.

A thin layer that folds has no point that sees all its faces, and a mesh may have millions.
"""

import numpy as np

from solver.arrays import Bools, Ints, Ragged, hash64, label_equal
from solver.mesh.geometry import Simplices, signed_measures

# Of a prism's corners: three below in the order of their numbers, and the three above those.
_TETRAHEDRA = [[0, 1, 2, 5], [0, 1, 4, 5], [0, 3, 4, 5]]
_SIDES = [[0, 1, 2], [0, 1, 3], [0, 2, 3], [1, 2, 3]]


def prism_split(faces: Simplices, cell_faces: Ragged, cells: Ints) -> tuple[Ints, Ints]:
    """Tetrahedra (n, 4) for those of `cells` that are such bundles, and the cell of each.

    They meet the triangles of the `faces` side to side.
    """
    points, listed = faces.points, cell_faces.take(cells)
    used = faces.of(listed.values)
    triangles, row = faces.corners[used.values].astype(np.int64), listed.rows[used.rows]
    x, y = points[triangles.ravel(), :2].T
    place = label_equal(x + 1j * y)[0].reshape(-1, 3)
    is_lid = (place != np.roll(place, 1, axis=1)).all(axis=1)

    # A floor and its roof have the same places.
    lids = np.flatnonzero(is_lid)
    if not len(lids):
        return np.zeros((0, 4), np.int64), lids
    prism = label_equal(hash64(hash64(place[lids]).sum(axis=1).view(np.int64) + row[lids]))[0]
    is_paired = np.bincount(prism)[prism] == 2
    lids, prism = lids[is_paired], prism[is_paired]
    lids = lids[np.lexsort((points[triangles[lids], 2].sum(axis=1), prism))]
    corners = np.take_along_axis(triangles[lids], place[lids].argsort(axis=1), axis=1)
    floors, roofs = corners[::2], corners[1::2]
    order = floors.argsort(axis=1)
    corners = np.hstack([np.take_along_axis(own, order, axis=1) for own in (floors, roofs)])

    tetrahedra, owner = corners[:, _TETRAHEDRA].reshape(-1, 4), np.repeat(row[lids[::2]], 3)
    has_volume = (floors != roofs)[np.arange(len(order))[:, None], order[:, ::-1]].ravel()
    tetrahedra, owner = tetrahedra[has_volume], owner[has_volume]
    is_filled = _are_filled(triangles, row, tetrahedra, owner, len(cells))
    kept = np.flatnonzero(is_filled[owner])
    kept = kept[np.argsort(owner[kept], kind="stable")]
    tetrahedra = tetrahedra[kept]
    is_inverted = signed_measures(points[tetrahedra]) < 0
    tetrahedra[is_inverted, :2] = tetrahedra[is_inverted, 1::-1]
    return tetrahedra, cells[owner[kept]]


def _are_filled(triangles: Ints, row: Ints, tetrahedra: Ints, owner: Ints, count: int) -> Bools:
    """Whether the outer sides of each cell's tetrahedra are just its own `triangles`."""
    sides = np.concatenate([triangles, tetrahedra[:, _SIDES].reshape(-1, 3)])
    unmatched = np.zeros(count, np.uint64)  # the hashes of two that are alike cancel
    prints = hash64(hash64(sides).sum(axis=1).view(np.int64))
    np.bitwise_xor.at(unmatched, np.append(row, np.repeat(owner, 4)), prints)
    return np.asarray(unmatched == 0)
