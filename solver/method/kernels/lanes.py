"""A number type for compiled code: eight floats, one for each of eight cells.

Code that reads as if for one cell then does eight at once, in the processor's vector registers.
Each cell keeps its own order of operations, so no sum is reassociated.
"""

import operator
from collections.abc import Callable
from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic, lower_builtin, models, register_model, type_callable

LANES = 8
_BYTES = 8 * LANES
_VECTOR = ir.VectorType(ir.DoubleType(), LANES)
_ROUNDING = ("contract",)  # a product and a sum may share one rounding

Lanes = Any
Matrix = Any  # a two-dimensional array of `Lanes`
_Lowering = tuple[Any, Callable[..., Any]]  # an intrinsic's signature, and what writes its code


class _LanesType(types.Type):
    def __init__(self) -> None:
        super().__init__("Lanes")


@register_model(_LanesType)
class _LanesModel(models.PrimitiveModel):
    def __init__(self, manager: Any, own_type: Any) -> None:
        super().__init__(manager, own_type, _VECTOR)


_lanes = _LanesType()
_matrix = types.Array(_lanes, 2, "A")  # of any strides, so that slices need no code of their own


def _define(plain: Callable[..., Any], in_place: Callable[..., Any], instruction: str) -> None:
    def typer(left: Any, right: Any) -> Any:
        return _lanes if left == right == _lanes else None

    def lower(context: Any, builder: Any, signature: Any, operands: Any) -> Any:
        return getattr(builder, instruction)(*operands, flags=_ROUNDING)

    for operation in (plain, in_place):
        type_callable(operation)(lambda context: typer)
        lower_builtin(operation, _LanesType, _LanesType)(lower)


_define(operator.add, operator.iadd, "fadd")
_define(operator.sub, operator.isub, "fsub")
_define(operator.mul, operator.imul, "fmul")
_define(operator.truediv, operator.itruediv, "fdiv")


@intrinsic
def each(typing_context: Any, number: Any) -> _Lowering:
    """A number, in every lane."""

    def lower(context: Any, builder: Any, signature: Any, operands: Any) -> Any:
        vector = _VECTOR(ir.Undefined)
        for lane in range(LANES):
            vector = builder.insert_element(vector, operands[0], ir.IntType(32)(lane))
        return vector

    return _lanes(types.float64), lower


@intrinsic
def sqrt(typing_context: Any, value: Any) -> _Lowering:
    def lower(context: Any, builder: Any, signature: Any, operands: Any) -> Any:
        kind = ir.FunctionType(_VECTOR, [_VECTOR])
        function = cgutils.get_or_insert_function(builder.module, kind, f"llvm.sqrt.v{LANES}f64")
        return builder.call(function, operands)

    return _lanes(_lanes), lower


@intrinsic
def floats(typing_context: Any, matrix: Any) -> _Lowering:
    """A pointer to a matrix's floats, by row, column and lane. It keeps nothing alive."""
    pointer = types.CPointer(types.float64)

    def lower(context: Any, builder: Any, signature: Any, operands: Any) -> Any:
        data = context.make_array(matrix)(context, builder, operands[0]).data
        return builder.bitcast(data, context.get_value_type(pointer))

    return pointer(matrix), lower


@intrinsic
def matrix_in(typing_context: Any, buffer: Any, rows: Any, columns: Any) -> _Lowering:
    """A matrix in an array of floats, which has room for one more entry, to align it."""

    def lower(context: Any, builder: Any, signature: Any, operands: Any) -> Any:
        whole = context.get_value_type(types.intp)
        source = context.make_array(buffer)(context, builder, operands[0])
        address = builder.add(builder.ptrtoint(source.data, whole), whole(_BYTES - 1))
        matrix = context.make_array(_matrix)(context, builder)
        context.populate_array(
            matrix,
            data=builder.inttoptr(builder.and_(address, whole(-_BYTES)), _VECTOR.as_pointer()),
            shape=list(operands[1:]),
            strides=[builder.mul(operands[2], whole(_BYTES)), whole(_BYTES)],
            itemsize=whole(_BYTES),
            meminfo=source.meminfo,
        )
        context.nrt.incref(builder, buffer, operands[0])
        return matrix._getvalue()

    return _matrix(buffer, types.intp, types.intp), lower
