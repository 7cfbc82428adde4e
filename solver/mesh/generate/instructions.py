"""Two machine instructions that Numba has no name for. Only compiled code can call them."""

from collections.abc import Callable
from typing import Any, cast

from numba import boolean, float64, int64, uint32
from numba.extending import intrinsic


def _fused(typing_context: Any, a: Any, b: Any, c: Any) -> Any:
    """a * b + c, rounded only once on any processor."""

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.fma(*arguments)

    return float64(float64, float64, float64), emit


def _lowest_bit(typing_context: Any, bits: Any) -> Any:
    """The place of the lowest bit that is set. There must be one."""

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        place = builder.cttz(arguments[0], context.get_constant(boolean, True))
        return context.cast(builder, place, int64, uint32)

    return uint32(int64), emit


fused = cast(Callable[[float, float, float], float], intrinsic(_fused))
lowest_bit = cast(Callable[[int], int], intrinsic(_lowest_bit))
