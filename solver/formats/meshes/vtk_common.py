"""What VTK's legacy and XML layouts share."""

import math
from collections.abc import Sequence

import numpy as np

from solver.arrays import Floats, Ints, Ragged, ranges
from solver.formats.meshes.content import PIXEL, POLYGON, POLYLINE, STRIP, VERTEX, VOXEL, Content
from solver.formats.meshes.numbers import Array, whole
from solver.formats.meshes.source import Malformed, claimed
from solver.limits import MAX_CELLS, require_memory
from solver.progress import stop_if_cancelled

POLYDATA_KINDS = (VERTEX, POLYLINE, POLYGON, STRIP)  # in the order that cell arrays follow
GHOSTS = "vtkGhostType"
_DUPLICATE_OR_HIDDEN = 1 | 8 | 32  # 8: replaced by finer cells
_HIDDEN_POINT = 2
_BYTES_PER_CELL = 1000


def polydata(points: Floats, lists: Sequence[Ragged]) -> Content:
    kinds = np.repeat(POLYDATA_KINDS, [len(part) for part in lists])
    return Content(points, kinds, Ragged.stack(lists))


def stream_faces(streams: Ragged) -> tuple[Ragged, Ints]:
    """Faces from each polyhedron's run of: face count, then each face's size and points."""
    damaged = Malformed("the face list of a polyhedron is damaged")
    values, at, stop = streams.values, streams.offsets[:-1] + 1, streams.offsets[1:]
    if (at > stop).any():
        raise damaged
    counts = streams.firsts
    if ((counts < 0) | (counts > streams.sizes)).any():
        raise damaged
    heads, first = np.empty(counts.sum(), np.int64), np.cumsum(counts) - counts
    busy = np.arange(len(counts))
    for face in range(counts.max(initial=0)):
        stop_if_cancelled()
        busy = busy[counts[busy] > face]
        here = at[busy]
        if (here >= stop[busy]).any() or ((values[here] < 0) | (values[here] > len(values))).any():
            raise damaged
        heads[first[busy] + face] = here
        at[busy] += values[here] + 1
    if (at != stop).any():
        raise damaged
    places = ranges(heads + 1, values[heads])
    return places.holding(values[places.values]), counts


def grid_shape(sizes: Array) -> list[int]:
    """The number of points along each of three axes."""
    if len(sizes) != 3:
        raise Malformed("the grid's extent is missing or damaged")
    shape = [claimed(size, "points along an axis") for size in sizes.tolist()]
    cells = claimed(math.prod(max(size - 1, 1) for size in shape), "cells", MAX_CELLS)
    require_memory(cells * _BYTES_PER_CELL, "mesh", f"a grid of {cells:,} cells")
    return shape


def lattice(axes: Sequence[Array], shape: list[int]) -> Floats:
    """The points of a rectilinear grid, with x fastest."""
    if [len(axis) for axis in axes] != shape:
        raise Malformed("the grid's coordinates do not match its extent")
    return np.stack(np.meshgrid(*axes[::-1], indexing="ij")[::-1], axis=-1).reshape(-1, 3) * 1.0


def structured(points: Floats, shape: list[int]) -> Content:
    if len(points) != math.prod(shape):
        raise Malformed(f"it has {len(points):,} points for a grid of {math.prod(shape):,}")
    strides = [math.prod(shape[:axis]) for axis in range(3) if shape[axis] > 1]
    if len(strides) < 2:
        raise Malformed("it has no cells with area or volume, only points and lines")
    x, y, z = (slice(max(size - 1, 1)) for size in shape)
    lowest = np.arange(len(points)).reshape(shape[::-1])[z, y, x].ravel()
    steps = [0]
    for stride in strides:
        steps += [step + stride for step in steps]
    kinds = np.full(len(lowest), PIXEL if len(strides) == 2 else VOXEL)
    return Content(points, kinds, Ragged.from_matrix(lowest[:, None] + steps))


def hide_blanked(content: Content, point_marks: Array) -> None:
    """A structured grid's cell is blank if one of its points is."""
    if point_marks.shape != (len(content.points),):
        raise Malformed(f"the points' array '{GHOSTS}' has the wrong length")
    blank = (whole(point_marks, GHOSTS) & _HIDDEN_POINT)[content.nodes.values] > 0
    marks = whole(content.fields.get(GHOSTS, np.zeros(len(content.kinds), int)), GHOSTS)
    content.fields[GHOSTS] = marks | 32 * content.nodes.reduce(np.logical_or, blank)


def interpret_arrays(content: Content) -> Content:
    """Some cell arrays stand for groups, or mark cells that are no part of the domain."""
    for name, values in list(content.fields.items()):
        if values.shape != content.kinds.shape:
            continue
        if name.startswith("group:"):
            content.groups[name.removeprefix("group:")] = np.flatnonzero(content.fields.pop(name))
        elif name == GHOSTS:
            content.hidden = whole(content.fields.pop(name), name) & _DUPLICATE_OR_HIDDEN > 0
        elif name == "vtkGhostLevels":
            content.hidden = content.fields.pop(name) > 0
    return content


def named_faces(arrays: dict[str, Array]) -> dict[str, Ragged]:
    """The face groups that a result file keeps in its field data."""
    groups = {}
    for key, sizes in arrays.items():
        if key.startswith("faces:") and key.endswith(":sizes"):
            name, sizes = key[len("faces:") : -len(":sizes")], whole(sizes.ravel(), key)
            points = arrays.get(f"faces:{name}:points", sizes[:0]).ravel()
            if ((sizes < 1) | (sizes > len(points))).any() or sizes.sum() != len(points):
                raise Malformed(f"the faces of group '{name}' do not match their sizes")
            groups[name] = Ragged.from_sizes(whole(points, key), sizes)
    return groups
