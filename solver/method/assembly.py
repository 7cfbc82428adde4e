"""The global matrix on the traces that are not held, in block sparse rows.

A trace's row holds its diagonal block, then its first cell's other traces, then its second's,
then those that terms couple it to. So each cell's blocks can be written straight to their places.
"""

import numpy as np
from scipy import sparse

from solver.arrays import Bools, Floats, Ints, Ragged, offsets_of, ranges, spatial_order
from solver.method.backend import Stiffness
from solver.method.responses import CellResponse
from solver.method.traces import TraceMap
from solver.progress import in_threads


def free_traces(traces: TraceMap, is_held: Bools) -> Ints:
    """Those that are not held, ordered so that neighbours are close in memory."""
    free = np.flatnonzero(~is_held)
    return free[spatial_order(traces.centres(free))]


def assemble(stiffness: Stiffness, free: Ints) -> sparse.bsr_array:
    """Its block rows are the traces `free`, in that order."""
    traces, moments = stiffness.traces, stiffness.moments
    row_of = np.full(traces.count, -1)
    row_of[free] = np.arange(len(free))
    # By side of the trace. The last row takes what belongs to held traces.
    diagonals = np.zeros((len(free) + 1, 2, moments, moments))
    term_rows, term_columns, term_blocks = _term_blocks(stiffness, row_of)
    on_diagonal = term_rows == term_columns
    couplings = Ragged.grouping(term_rows[~on_diagonal], len(free))

    free_in_cell = traces.mesh.cell_faces.reduce(np.add, row_of[traces.of_cell_faces()] >= 0)
    others_in_cell = np.append(free_in_cell - 1, 0)  # the appended zero answers to cell -1
    widths = others_in_cell[traces.cells[free]]  # (rows, 2)
    starts = offsets_of(1 + widths.sum(axis=1) + couplings.sizes)
    side_starts = starts[:-1, None] + 1 + widths[:, :1] * [0, 1]
    total = int(starts[-1])
    blocks = np.empty((total + 1, moments, moments))  # the last takes what is not wanted
    one_block = np.dtype((np.void, 8 * moments**2))  # moved as one item, which is much quicker
    whole_blocks = blocks.reshape(total + 1, -1).view(one_block)[:, 0]
    columns = np.empty(total + 1, np.int32)

    def scatter(response: CellResponse) -> None:
        own, local = stiffness.of_cells(response)
        local, size = local.transpose(0, 1, 3, 2, 4), own.shape[1]
        row, side = row_of[own], response.sides % 2
        is_free = row >= 0
        # A block's place among a cell's free traces, not counting the row's own.
        place = np.cumsum(is_free, axis=1)[:, None] - 1 - np.triu(np.ones((size, size), int))
        is_wanted = is_free[..., None] & is_free[:, None] & ~np.eye(size, dtype=bool)
        slots = np.where(is_wanted, side_starts[row, side][..., None] + place, total)
        flat = np.ascontiguousarray(local).reshape(*slots.shape, -1)
        whole_blocks[slots] = flat.view(one_block)[..., 0]
        columns[slots] = row[:, None]
        diagonals[row, side] = local[:, np.arange(size), np.arange(size)]

    if len(free):
        in_threads(scatter, stiffness.responses, "Building the matrix")
    np.add.at(diagonals[:, 1], term_rows[on_diagonal], term_blocks[on_diagonal])
    blocks[starts[:-1]] = diagonals[:-1, 0] + diagonals[:-1, 1]
    columns[starts[:-1]] = np.arange(len(free))
    if len(couplings.values):
        slots = ranges(starts[1:] - couplings.sizes, couplings.sizes).values
        blocks[slots] = term_blocks[~on_diagonal][couplings.values]
        columns[slots] = term_columns[~on_diagonal][couplings.values]
    shape = (len(free) * moments,) * 2
    return sparse.bsr_array((blocks[:-1], columns[:-1], starts.astype(np.int32)), shape=shape)


def _term_blocks(stiffness: Stiffness, row_of: Ints) -> tuple[Ints, Ints, Floats]:
    """The row, the column and the values of each block that terms add between free traces."""
    none = np.zeros(0, np.int64)
    found: list[tuple[Ints, Ints, Floats]] = [
        (none, none, np.zeros((0, stiffness.moments, stiffness.moments)))
    ]
    for term in stiffness.trace_terms:
        places, local = stiffness.of_term(term)
        rows, columns = np.broadcast_arrays(row_of[places][:, :, None], row_of[places][:, None])
        is_free = (rows >= 0) & (columns >= 0)
        found.append((rows[is_free], columns[is_free], local.transpose(0, 1, 3, 2, 4)[is_free]))
    rows, columns, blocks = (np.concatenate(arrays) for arrays in zip(*found, strict=True))
    return rows, columns, blocks
