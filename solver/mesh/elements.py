"""The faces of the standard solids, with corners numbered as in VTK and Gmsh."""

import numpy as np

from solver.arrays import Ints, Ragged, ranges


def _prism(sides: int) -> list[list[int]]:
    walls = [[i, (i + 1) % sides, (i + 1) % sides + sides, i + sides] for i in range(sides)]
    return [list(range(sides))[::-1], list(range(sides, 2 * sides)), *walls]


_FACES = {
    4: [[0, 2, 1], [0, 1, 3], [1, 2, 3], [0, 3, 2]],
    5: [[0, 3, 2, 1], [0, 1, 4], [1, 2, 4], [2, 3, 4], [3, 0, 4]],
    **{2 * sides: _prism(sides) for sides in (3, 4, 5, 6)},
}


def solid_faces(corners: Ragged) -> tuple[Ragged, Ints]:
    """The face loops and face counts of solids that are known by their number of corners."""
    if len(corners) and (corners.sizes == corners.sizes[0]).all():  # as a rule, and quicker
        template = Ragged.from_lists(_FACES[int(corners.sizes[0])])
        values = corners.values.reshape(len(corners), -1).take(template.values, axis=1)
        loops = Ragged.from_sizes(values.ravel(), np.tile(template.sizes, len(corners)))
        return loops, np.full(len(corners), len(template))
    templates = Ragged.from_lists([face for faces in _FACES.values() for face in faces])
    counts = np.zeros(max(_FACES) + 1, np.int64)
    counts[list(_FACES)] = [len(faces) for faces in _FACES.values()]
    faces = ranges((np.cumsum(counts) - counts)[corners.sizes], counts[corners.sizes])
    loops = templates.take(faces.values)
    at = corners.offsets[faces.rows][loops.rows] + loops.values
    return loops.with_values(corners.values[at]), faces.sizes
