"""The global matrix on the faces whose pressure is unknown."""

import numpy as np
from scipy import sparse

from solver.arrays import Bools, Ints, offsets_of, spatial_order
from solver.mesh.mesh import Mesh
from solver.method.boundary import BoundaryData
from solver.method.responses import CellResponse
from solver.progress import in_threads


def free_faces(mesh: Mesh, fixed: Bools) -> Ints:
    """The other faces, ordered so that neighbours are close in memory."""
    free = np.flatnonzero(~fixed)
    return free[spatial_order(mesh.geometry.face_centroids[free])]


def assemble(
    mesh: Mesh, responses: list[CellResponse], free: Ints, data: BoundaryData, tethered: Ints
) -> sparse.bsr_array:
    """Write each cell's blocks straight to their places.

    A face's row holds its diagonal block, then its first cell's other faces, then its second's.
    The mean pressure of a `tethered` face is tied to zero by a spring. That holds a floating part
    in place and, since its data balance, carries no flow.
    """
    moments = data.pressure.shape[1]
    number = np.full(mesh.face_count, -1)
    number[free] = np.arange(len(free))
    others = np.append(mesh.cell_faces.reduce(np.add, number[mesh.cell_faces.values] >= 0) - 1, 0)
    widths = others[mesh.face_cells[free]]  # the appended zero answers to cell -1
    starts = offsets_of(1 + widths.sum(axis=1))
    side_starts = starts[:-1, None] + 1 + widths[:, :1] * [0, 1]
    total = int(starts[-1])
    blocks = np.empty((total + 1, moments, moments))  # the last takes what is not wanted
    block = np.dtype((np.void, 8 * moments**2))  # moved as one item, which is much quicker
    whole_blocks = blocks.reshape(total + 1, -1).view(block)[:, 0]
    columns = np.empty(total + 1, np.int32)
    diagonals = np.zeros((len(free) + 1, 2, moments, moments))

    def scatter(response: CellResponse) -> None:
        count, size = response.faces.shape
        local = -response.flux[:, :, : size * moments].reshape(count, size, moments, size, moments)
        local = local.transpose(0, 1, 3, 2, 4)
        row = number[response.faces]
        side = (mesh.face_cells[:, 0][response.faces] != response.cells[:, None]).astype(np.intp)
        rank = np.cumsum(row >= 0, axis=1) - 1
        slots = (
            side_starts[row, side][..., None] + rank[:, None] - np.triu(np.ones((size, size), int))
        )
        wanted = (row >= 0)[..., None] & (row >= 0)[:, None] & ~np.eye(size, dtype=bool)
        slots = np.where(wanted, slots, total)
        whole_blocks[slots] = (
            np.ascontiguousarray(local).reshape(*slots.shape, -1).view(block)[..., 0]
        )
        columns[slots] = row[:, None]
        diagonals[row, side] = local[:, np.arange(size), np.arange(size)]

    if len(free):
        list(in_threads(scatter, responses, "Building the matrix"))
    diagonals[number[data.leaky], 1] = data.leakage
    diagonals[number[tethered], :, 0, 0] *= 2
    blocks[starts[:-1]] = diagonals[:-1, 0] + diagonals[:-1, 1]
    columns[starts[:-1]] = np.arange(len(free))
    shape = (len(free) * moments,) * 2
    return sparse.bsr_array((blocks[:-1], columns[:-1], starts.astype(np.int32)), shape=shape)
