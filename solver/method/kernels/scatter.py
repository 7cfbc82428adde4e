"""Write the cells' matrices into a `SymmetricMatrix`, in the places that `assembly.py` gives."""

import numpy as np

from solver.arrays import Floats, Ints
from solver.compiled import compiled

_Index = np.uint64  # spares the test for a negative index


@compiled
def count_blocks(
    faces: Ints, offsets: Ints, face_cells: Ints, trace_of_side: Ints, row_of: Ints, widths: Ints
) -> None:
    """Fill `widths` (rows, 2): how many earlier rows the cell on each side has."""
    most = 0
    for cell in range(len(offsets) - 1):
        most = max(most, offsets[cell + 1] - offsets[cell])
    rows, sides = np.empty(most, np.int64), np.empty(most, np.int64)
    for cell in range(len(offsets) - 1):
        count = 0
        for at in range(offsets[cell], offsets[cell + 1]):
            sides[count] = face_cells[faces[at], 0] != cell
            rows[count] = row_of[trace_of_side[2 * faces[at] + sides[count]]]
            count += rows[count] >= 0
        for a in range(count):
            earlier = 0
            for b in range(count):
                earlier += rows[b] < rows[a]
            widths[rows[a], sides[a]] = earlier


@compiled
def write_blocks(
    rows: Ints,
    sides: Ints,
    outflows: Floats,
    widths: Ints,
    starts: Ints,
    columns: Ints,
    blocks: Floats,
    diagonal_by_side: Floats,
) -> None:
    """`rows` and `sides` are (cells, faces), with row -1 for a held trace."""
    m = _Index(blocks.shape[1])
    for cell in range(len(rows)):
        for a in range(_Index(rows.shape[1])):
            row, side = rows[cell, a], sides[cell, a] & 1
            if row < 0:
                continue
            at = _Index(starts[row] + side * widths[row, 0])
            for b in range(_Index(rows.shape[1])):
                if 0 <= rows[cell, b] < row:
                    columns[at] = rows[cell, b]
                    for i in range(m):
                        for j in range(m):
                            blocks[at, i, j] = -outflows[cell, a * m + i, b * m + j]
                    at += _Index(1)
            for i in range(m):
                for j in range(m):
                    diagonal_by_side[side, row, i, j] = -outflows[cell, a * m + i, a * m + j]
