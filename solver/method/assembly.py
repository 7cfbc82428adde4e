"""The global matrix on the traces that are not held.

A trace's row holds its blocks with its first cell's earlier traces, then its second's, then those
that are listed one by one. So a large system's cells can be written straight to their places.
"""

from collections.abc import Iterable
from itertools import chain

import numpy as np

from solver.arrays import Floats, Ints, Ragged, offsets_of, ranges, spatial_order
from solver.method.backend import Stiffness
from solver.method.responses import CellResponse
from solver.method.symmetric import SymmetricMatrix, bounds_of, part_count


def assemble(stiffness: Stiffness, is_large: bool) -> tuple[SymmetricMatrix, Ints]:
    """The matrix, and the trace of each of its rows. Only a large one uses compiled code."""
    traces, moments = stiffness.traces, stiffness.moments
    free, bounds = _free_traces(stiffness)
    row_of = np.full(traces.count, -1, np.int32)
    row_of[free] = np.arange(len(free))
    elements: Iterable[tuple[Ints, Floats]] = map(stiffness.of_term, stiffness.trace_terms)
    widths = np.zeros((len(free), 2), np.int32)  # the blocks from the cell on each side
    if is_large:
        from solver.method.kernels import scatter

        mesh, own = traces.mesh, traces.mesh.cell_faces
        scatter.count_blocks(
            own.values, own.offsets, mesh.face_cells, traces.of_every_side(), row_of, widths
        )
    else:
        elements = chain(map(stiffness.of_cells, stiffness.responses), elements)
    rows, listed_columns, listed_blocks = _listed_blocks(elements, row_of, moments)
    is_below = listed_columns < rows
    listed = Ragged.grouping(rows[is_below], len(free))

    starts = offsets_of(widths[:, 0] + widths[:, 1] + listed.sizes).astype(np.int32)
    columns, blocks = np.empty(starts[-1], np.int32), np.empty((starts[-1], moments, moments))
    by_side = np.zeros((2, len(free), moments, moments))  # of the diagonal: no two threads meet
    if is_large:

        def write(response: CellResponse) -> None:
            own = traces.of_sides(response.sides)
            element = (
                row_of[own],
                response.sides,
                np.ascontiguousarray(stiffness.outflows(response)),
            )
            scatter.write_blocks(*element, widths, starts, columns, blocks, by_side)

        stiffness.responses.each(write, "Building the matrix")
    np.add.at(by_side[0], rows[~is_below], listed_blocks[~is_below])
    some = np.flatnonzero(listed.sizes)
    slots = ranges(starts[some + 1] - listed.sizes[some], listed.sizes[some]).values
    blocks[slots] = listed_blocks[is_below][listed.values]
    columns[slots] = listed_columns[is_below][listed.values]
    return SymmetricMatrix(by_side[0] + by_side[1], starts, columns, blocks, bounds), free


def _free_traces(stiffness: Stiffness) -> tuple[Ints, tuple[int, ...]]:
    """Those that are not held, with neighbours close in memory; and their matrix's `bounds`."""
    traces = stiffness.traces
    mesh, count = traces.mesh, traces.mesh.cell_count
    parts = part_count(int((mesh.cell_faces.sizes**2).sum()) * stiffness.moments**2 // 2)
    place = np.empty(count, np.int64)
    place[spatial_order(mesh.geometry.cell_centroids)] = np.arange(count)
    inner, outer = mesh.face_cells.T
    first = place[inner]
    second = np.where(outer < 0, first, place[outer])
    part_at = np.repeat(np.arange(parts), np.diff(np.arange(parts + 1) * count // parts))
    part = part_at[first]
    part[part != part_at[second]] = parts
    part = np.append(part, parts)[traces.faces]  # joints have no face, and go to the separator
    for term in stiffness.trace_terms:
        own = part[term.places]
        lowest = own.min(axis=1, keepdims=True)
        part[term.places[own > lowest]] = parts
    free = np.flatnonzero(~stiffness.is_held)
    key = np.minimum(first, second)[traces.faces[free]] + count * part[free]
    return free[np.argsort(key, kind="stable")].astype(np.int32), bounds_of(part[free], parts)


def _listed_blocks(
    elements: Iterable[tuple[Ints, Floats]], row_of: Ints, moments: int
) -> tuple[Ints, Ints, Floats]:
    """The row, the column and the values of each of their blocks, on the diagonal or below."""
    none = np.zeros(0, np.int64)
    found: list[tuple[Ints, Ints, Floats]] = [(none, none, np.zeros((0, moments, moments)))]
    for places, local in elements:
        rows, columns = np.broadcast_arrays(row_of[places][:, :, None], row_of[places][:, None])
        is_kept = (columns >= 0) & (columns <= rows)
        found.append((rows[is_kept], columns[is_kept], local.transpose(0, 1, 3, 2, 4)[is_kept]))
    rows, columns, blocks = (np.concatenate(arrays) for arrays in zip(*found, strict=True))
    return rows, columns, blocks
