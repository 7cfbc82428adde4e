"""Products and Gauss-Seidel sweeps on a range of the rows of a `SymmetricMatrix`.

Each reads a stored block once, and uses it both as it is and transposed. `size` has one entry
for each row of a block. As a tuple its length is known when compiling, which unrolls the loops
over small blocks. Indices are unsigned, to spare the test for negatives.
"""

from collections.abc import Callable, Sized
from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic

from solver.arrays import Floats, Ints
from solver.compiled import compiled

Lower = tuple[Sized, Ints, Ints, Floats]  # size, row starts, block columns, blocks by rows
Rows = tuple[Ints, Ints, Floats]  # of a scalar matrix: row starts, columns, values
_Index = np.uint64
_AHEAD = 256  # entries. Rows are too short and uneven for the processor to fetch ahead by itself
_LARGEST_BLOCK = 32  # a face has 28 moments at the highest order


@intrinsic
def _scratch(typing_context: Any) -> tuple[Any, Callable[..., Any]]:
    """Room for a block's row on the stack, from where the compiler can move it to registers."""

    def lower(context: Any, builder: Any, signature: Any, operands: Any) -> Any:
        return cgutils.alloca_once(builder, context.get_value_type(types.float64), _LARGEST_BLOCK)

    return types.CPointer(types.float64)(), lower


@intrinsic
def fetch(typing_context: Any, array: Any, index: Any) -> tuple[Any, Callable[..., Any]]:
    """Start to bring an entry into the cache. It does no harm if there is no such entry."""

    def lower(context: Any, builder: Any, signature: Any, operands: Any) -> Any:
        data = context.make_array(array)(context, builder, operands[0]).data
        address = builder.bitcast(builder.gep(data, [operands[1]]), cgutils.voidptr_t)
        kind = ir.FunctionType(ir.VoidType(), [cgutils.voidptr_t, *[cgutils.int32_t] * 3])
        function = cgutils.get_or_insert_function(builder.module, kind, "llvm.prefetch")
        to_read, into_all_caches, as_data = map(cgutils.int32_t, (0, 3, 1))
        builder.call(function, [address, to_read, into_all_caches, as_data])
        return context.get_dummy_value()

    return types.none(array, types.int64), lower


@compiled
def product(
    lower: Lower, diagonal: Floats, x: Floats, result: Floats, first: int, last: int
) -> None:
    """These rows of the lower triangle and the diagonal, and the same columns of the upper."""
    size, starts, columns, blocks = lower
    m = _Index(len(size))
    own, total, other = _scratch(), _scratch(), _scratch()
    for row in range(_Index(first), _Index(last)):
        for i in range(m):
            own[i] = x[row * m + i]
        for i in range(m):
            total[i] = 0.0
            for j in range(m):
                total[i] += diagonal[(row * m + i) * m + j] * own[j]
        for entry in range(_Index(starts[row]), _Index(starts[row + _Index(1)])):
            at = _Index(columns[entry]) * m
            if m > 1:
                fetch(blocks, np.int64(entry * m * m) + _AHEAD)
            for j in range(m):
                value, other[j] = x[at + j], result[at + j]
                for i in range(m):
                    total[i] += blocks[(entry * m + i) * m + j] * value
                    other[j] += blocks[(entry * m + i) * m + j] * own[i]
            for j in range(m):
                result[at + j] = other[j]
        for i in range(m):
            result[row * m + i] = total[i]


@compiled
def sweep_forwards(
    lower: Lower,
    inverses: Floats,
    right: Floats,
    x: Floats,
    mean_residual: Floats,
    copy: Floats,
    first: int,
    last: int,
) -> None:
    """From x = 0, which leaves the residual -U x. Only each block's leading entry is kept of it.

    It also makes the `copy` of the right-hand side that the sweep back will use up.
    """
    size, starts, columns, blocks = lower
    m = _Index(len(size))
    rest, own = _scratch(), _scratch()
    for row in range(_Index(first), _Index(last)):
        for i in range(m):
            rest[i] = copy[row * m + i] = right[row * m + i]
        for entry in range(_Index(starts[row]), _Index(starts[row + _Index(1)])):
            at = _Index(columns[entry]) * m
            if m > 1:
                fetch(blocks, np.int64(entry * m * m) + _AHEAD)
            for i in range(m):
                for j in range(m):
                    rest[i] -= blocks[(entry * m + i) * m + j] * x[at + j]
        for i in range(m):
            own[i] = 0.0
            for j in range(m):
                own[i] += inverses[(row * m + i) * m + j] * rest[j]
        for i in range(m):
            x[row * m + i] = own[i]
        mean_residual[row] = 0.0
        for entry in range(_Index(starts[row]), _Index(starts[row + _Index(1)])):
            total = mean_residual[_Index(columns[entry])]
            for i in range(m):
                total -= blocks[(entry * m + i) * m] * own[i]
            mean_residual[_Index(columns[entry])] = total


@compiled
def sweep_backwards(
    lower: Lower, inverses: Floats, rest: Floats, x: Floats, first: int, last: int
) -> None:
    """`rest` starts as the right-hand side. Each row takes its new share from the earlier ones."""
    size, starts, columns, blocks = lower
    m = _Index(len(size))
    total, own = _scratch(), _scratch()
    for step in range(last - 1, first - 1, -1):
        row = _Index(step)
        fetch(inverses, step * np.int64(m * m) - _AHEAD)
        fetch(rest, step * np.int64(m) - _AHEAD)
        fetch(x, step * np.int64(m) - _AHEAD)
        for i in range(m):
            total[i] = 0.0
        # Downwards here too, or the processor would not fetch ahead.
        for position in range(starts[row + _Index(1)] - 1, starts[row] - 1, -1):
            at = _Index(columns[_Index(position)]) * m
            if m > 1:
                fetch(blocks, position * np.int64(m * m) - _AHEAD)
            for i in range(m):
                for j in range(m):
                    total[i] += blocks[(_Index(position) * m + i) * m + j] * x[at + j]
        for i in range(m):
            own[i] = 0.0
            for j in range(m):
                own[i] += inverses[(row * m + i) * m + j] * (rest[row * m + j] - total[j])
        for i in range(m):
            x[row * m + i] = own[i]
        for entry in range(_Index(starts[row]), _Index(starts[row + _Index(1)])):
            at = _Index(columns[entry]) * m
            for j in range(m):
                total[j] = rest[at + j]
                for i in range(m):
                    total[j] -= blocks[(entry * m + i) * m + j] * own[i]
            for j in range(m):
                rest[at + j] = total[j]


@compiled
def transfer(
    matrix: Rows, x: Floats, result: Floats, is_added: bool, first: int, last: int
) -> None:
    """Some rows of a product with a matrix that is stored whole."""
    starts, columns, values = matrix
    for row in range(_Index(first), _Index(last)):
        total = result[row] if is_added else 0.0
        for entry in range(_Index(starts[row]), _Index(starts[row + _Index(1)])):
            total += values[entry] * x[_Index(columns[entry])]
        result[row] = total


@compiled
def invert(blocks: Floats, inverses: Floats, first: int, last: int) -> None:
    """By Gauss-Jordan elimination, which needs no pivoting on positive definite blocks."""
    m = _Index(blocks.shape[1])
    for row in range(_Index(first), _Index(last)):
        for i in range(m):
            for j in range(m):
                inverses[row, i, j] = blocks[row, i, j]
        for k in range(m):
            scale, inverses[row, k, k] = 1 / inverses[row, k, k], 1.0
            for j in range(m):
                inverses[row, k, j] *= scale
            for i in range(m):
                if i != k:
                    factor, inverses[row, i, k] = inverses[row, i, k], 0.0
                    for j in range(m):
                        inverses[row, i, j] -= factor * inverses[row, k, j]


@compiled
def advance(
    step: float,
    direction: Floats,
    image: Floats,
    x: Floats,
    residual: Floats,
    first: int,
    last: int,
) -> None:
    """A step of conjugate gradients, on some entries. `image` is A times the direction."""
    for i in range(_Index(first), _Index(last)):
        x[i] += step * direction[i]
        residual[i] -= step * image[i]


@compiled
def turn(share: float, direction: Floats, correction: Floats, first: int, last: int) -> None:
    """The next direction of conjugate gradients, on some entries."""
    for i in range(_Index(first), _Index(last)):
        direction[i] = correction[i] + share * direction[i]
