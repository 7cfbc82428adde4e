"""K in each of its forms, as formulas, and the check that it is positive definite."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial
from math import isqrt, pi
from typing import Any

import numpy as np

from solver.arrays import Floats, Ints
from solver.errors import InputError
from solver.problem.derivative import times
from solver.problem.formula import ONE, ZERO, Known, Node, apply
from solver.problem.scope import Scope
from solver.problem.stepped import value_at
from solver.problem.values import Conductivity, RotatedK

_RANGE = 1e-100, 1e100  # squares and products of K stay finite


@dataclass(frozen=True, eq=False)
class Tensor:
    key: str
    entries: tuple[Node, ...]  # one if K is a scalar, else dim x dim, by rows
    is_layered: bool = False  # its last entry then acts alone, and may be of any other size

    def times(self, vector: Sequence[Node]) -> list[Node]:
        dim = len(vector)
        if len(self.entries) == 1:
            return [times(self.entries[0], v) for v in vector]
        rows = (self.entries[i * dim : (i + 1) * dim] for i in range(dim))
        return [sum(map(times, row, vector), ZERO) for row in rows]

    def evaluate(
        self, scope: Scope, cells: Ints, x: Floats, strict: bool = True, known: Known | None = None
    ) -> Floats:
        """(n, n, cells, points or 1), with n = 1 for a scalar.

        Unless `strict`, values that are zero or undefined pass, as they may on the boundary.
        """
        values = np.broadcast_arrays(
            *scope.evaluate(self.key, self.entries, cells, x, strict, known)
        )
        n = isqrt(len(values))
        K = np.reshape(values[0] if n == 1 else values, (n, n, *values[0].shape))
        with np.errstate(all="ignore"):
            for block in (K[:2, :2], K[2:, 2:]) if self.is_layered else (K,):
                self._check(block, scope, x, strict)
        return K

    def _check(self, K: Floats, scope: Scope, x: Floats, strict: bool) -> None:
        def refuse(bad: np.ndarray, fault: str) -> None:
            if bad.any():
                value = K.reshape(len(K), len(K), -1)[..., bad.argmax()]
                rows = ", ".join("[" + ", ".join(f"{v:.4g}" for v in row) + "]" for row in value)
                text = f"[{rows}]" if len(K) > 1 else rows[1:-1]
                raise InputError(self.key, f"{fault} at {scope.place(x, bad)}, where it is {text}")

        scale = np.abs(K[0, 0]) if len(K) == 1 else np.abs(K).max(axis=(0, 1))
        if len(K) > 1:
            skew = np.abs(K - K.swapaxes(0, 1)).max(axis=(0, 1))
            refuse(skew > 1e-10 * scale, "is not symmetric")
        rounding = 1e-15 * scale if len(K) > 1 else 0.0
        least = rounding if strict else -1e-9 * scale - _RANGE[0]
        rest = K
        while len(rest):  # the pivots of Gaussian elimination are all positive
            pivot = rest[0, 0]
            refuse(pivot <= least, "is not positive definite")
            rest = rest[1:, 1:] - rest[1:, :1] * rest[:1, 1:] / pivot
        if strict:
            refuse((scale < _RANGE[0]) | (scale > _RANGE[1]), "is not within 1e-100 to 1e100")


def compile_conductivity(scope: Scope, key: str, K: Conductivity) -> Tensor:
    dim, K = scope.mesh.dimension, value_at(key, K, scope.time)
    if isinstance(K, RotatedK):
        return Tensor(key, _rotated(scope, key, K))
    form = components_of(scope, key, K)
    if not isinstance(form, list | tuple):
        return Tensor(key, (scope.compile(key, form),))
    _require_size(key, len(form), dim)
    if not isinstance(form[0], list | tuple):
        form = [[form[i] if i == j else 0.0 for j in range(dim)] for i in range(dim)]
    return Tensor(key, tuple(scope.compile(key, entry) for row in form for entry in row))


def _require_size(key: str, size: int, dim: int) -> None:
    if size != dim:
        raise InputError(key, f"is given for {size} dimensions, but the mesh has {dim}")


def components_of(scope: Scope, key: str, K: Any) -> Any:
    """Write an array or a function that holds a tensor as a list of its components."""
    dim, count = scope.mesh.dimension, scope.mesh.cell_count
    if isinstance(K, np.ndarray):
        if K.shape in ((dim,), (dim, dim)) and len(K) != count:
            return K.tolist()
        if K.shape[1:] == (dim,):
            return list(K.T)
        if K.shape[1:] == (dim, dim):
            return [list(row) for row in K.transpose(1, 2, 0)]
    if callable(K):
        probe = np.broadcast_to(scope.mesh.cell_centroids[0, :, None, None], (dim, 5, 7))
        shape = _tensor_first(K(*probe), (5, 7)).shape[:-2]
        if shape == (dim,):
            return [partial(_component, K, (i,)) for i in range(dim)]
        if shape == (dim, dim):
            return [[partial(_component, K, (i, j)) for j in range(dim)] for i in range(dim)]
        if shape:
            raise InputError(key, f"the function returns a tensor of shape {shape}")
    return K


def _tensor_first(value: Any, shape: tuple[int, ...]) -> Floats:
    if isinstance(value, list | tuple):
        return np.array([_tensor_first(entry, shape) for entry in value])
    value = np.asarray(value, float)
    if value.ndim > 2 and value.shape[:2] == shape and value.shape[-2:] != shape:
        return np.moveaxis(value, (0, 1), (-2, -1))
    if value.shape[-2:] == shape:
        return value
    return np.broadcast_to(value[..., None, None], (*value.shape, *shape))


def _component(function: Callable[..., Any], index: tuple[int, ...], *x: Floats) -> Floats:
    # Four or more points in a row cannot be mistaken for a tensor's axis.
    flat = [np.resize(axis, (4, max(4, -(-axis.size // 4)))) for axis in x]
    values = _tensor_first(function(*flat), flat[0].shape)[index]
    return np.asarray(values.ravel()[: x[0].size].reshape(x[0].shape))


def _rotated(scope: Scope, key: str, K: RotatedK) -> tuple[Node, ...]:
    dim = scope.mesh.dimension
    _require_size(key, len(K.principal), dim)
    angles: Any = K.angle if isinstance(K.angle, list | tuple) else [K.angle]
    if len(angles) > 1 and dim == 2:
        raise InputError(key, "takes one angle in two dimensions")
    axes = [[ONE if i == j else ZERO for j in range(dim)] for i in range(dim)]
    for angle, (a, b) in zip(angles, ((0, 1), (0, 2), (1, 2)), strict=False):
        radians = scope.compile(key, angle) * (pi / 180)
        cos, sin = apply("cos", radians), apply("sin", radians)
        pairs = list(zip(axes[a], axes[b], strict=True))
        axes[a] = [times(cos, u) + times(sin, v) for u, v in pairs]
        axes[b] = [times(cos, v) - times(sin, u) for u, v in pairs]
    values = [scope.compile(key, value) for value in K.principal]

    def entry(i: int, j: int) -> Node:
        return sum((times(k, times(e[i], e[j])) for k, e in zip(values, axes, strict=True)), ZERO)

    return tuple(entry(min(i, j), max(i, j)) for i in range(dim) for j in range(dim))
