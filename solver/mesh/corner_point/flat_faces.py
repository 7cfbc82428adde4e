"""Split the warped faces of a grid into triangles."""

import numpy as np

from solver.arrays import Bools, Floats, Ints, Ragged, dots, lengths
from solver.mesh.geometry import area_vectors, loop_edges
from solver.mesh.survey import Survey

_FLAT = 2e-10  # of the thickness, which is well within what reading a mesh takes as flat


def are_flat_quadrilaterals(survey: Survey, thickness: Floats) -> Bools:
    noise = 4 * np.spacing(np.abs(survey.points).max())
    return (survey.loops.sizes == 4) & (survey.shapes.warps <= _FLAT * thickness + noise)


def diagonal_volumes(survey: Survey) -> Floats:
    """Of each quadrilateral: what lies between its twisted surface and two triangles."""
    return np.asarray(survey.shapes.warps * lengths(survey.shapes.areas) / 3)


def from_best_corner(points: Floats, loops: Ragged, eyes: Floats) -> Ragged:
    """Quadrilaterals start at the diagonal whose triangles best face both `eyes` (loops, 2, 3).

    The first eye is behind the loop, and the second, which may be NaN, in front.
    """
    rows = np.flatnonzero(loops.sizes == 4)
    at = loops.offsets[rows, None] + np.arange(4)
    corners = points[loops.values[at]]
    ears = np.stack([np.roll(corners, turn, axis=1) for turn in (1, 0, -1)], axis=2)
    areas = area_vectors(ears.reshape(-1, 3, 3)).reshape(-1, 4, 3)
    arms = (corners[:, None] - eyes[rows, :, None]) * np.array([1, -1])[:, None, None]
    views = np.fmin.reduce(dots(areas[:, None], arms) / lengths(arms).clip(1e-300), axis=1)
    is_turned = views[:, ::2].min(axis=1) > views[:, 1::2].min(axis=1)
    values = loops.values.copy()
    values[at[is_turned]] = loops.values[np.roll(at[is_turned], -1, axis=1)]
    return loops.with_values(values)


def flat_faces(
    points: Floats, loops: Ragged, hubs: Floats, is_fanned: Bools, is_halved: Bools
) -> tuple[Floats, Ragged, Ints]:
    """Fans about `hubs`, two triangles, or else the loops themselves; and the loop of each face."""
    fanned, halved = np.flatnonzero(is_fanned), np.flatnonzero(is_halved)
    whole = np.flatnonzero(~is_fanned & ~is_halved)
    rims, quadrilaterals = loops.take(fanned), loops.take(halved).values.reshape(-1, 4)
    fans = np.column_stack([len(points) + rims.rows, loop_edges(rims)])
    halves = quadrilaterals[:, [0, 1, 2, 0, 2, 3]].reshape(-1, 3)
    faces = Ragged.stack([Ragged.from_matrix(fans), Ragged.from_matrix(halves), loops.take(whole)])
    parent = np.concatenate([fanned[rims.rows], halved.repeat(2), whole])
    order = np.argsort(parent, kind="stable")
    return np.concatenate([points, hubs[fanned]]), faces.take(order), parent[order]
