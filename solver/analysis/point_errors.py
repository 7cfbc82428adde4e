"""A solution's errors at points, against the exact solution."""

import numpy as np

from solver.analysis.cell_exchange import CellExchange
from solver.analysis.error_quantities import ErrorQuantity
from solver.analysis.evaluated import evaluated
from solver.analysis.followed_edges import followed_edges
from solver.arrays import Floats, Ints
from solver.method.polynomials import PiecewisePolynomial, monomials
from solver.method.solution import Solution
from solver.problem.formula import Node
from solver.problem.materials import Material


class PointErrors:
    def __init__(self, solution: Solution) -> None:
        self.solution = solution
        self._exchange = CellExchange(solution.model)
        self._edges = followed_edges(solution.model)

    def _formulas(self, material: Material) -> list[Node]:
        terms = self.solution.model.exact_pressure, material.exact_velocity, material.source
        return [*material.K.entries, *(node for term in terms if term for node in term.nodes)]

    def squares(self, cells: Ints, x: Floats) -> dict[ErrorQuantity, Floats]:
        """Each squared error (cells, points) at x (dim, cells, points)."""
        return self.with_exact_squares(cells, x)[0]

    def with_exact_squares(
        self, cells: Ints, x: Floats
    ) -> tuple[dict[ErrorQuantity, Floats], dict[ErrorQuantity, Floats]]:
        """`squares`, and the same of the exact solution itself."""
        solution, model = self.solution, evaluated(self.solution.model, self._formulas, cells, x)
        xi = solution.pressure_field.frames.take(cells).local(x)
        m = monomials(xi, solution.order + 1).transpose(1, 0, 2)

        def difference(field: PiecewisePolynomial, exact: Floats) -> Floats:
            coefficients = field.coefficients[cells]
            return (coefficients @ m[:, : coefficients.shape[2]]).transpose(1, 0, 2) - exact

        assert model.exact_pressure is not None
        pressure = model.values(model.exact_pressure, cells, x)[0]
        squares = {ErrorQuantity.PRESSURE: difference(solution.pressure_field, pressure)[0] ** 2}
        exact = {ErrorQuantity.PRESSURE: pressure**2}
        if model.has_exact_velocity:
            velocity = model.exact_velocity(cells, x)
            error = difference(solution.velocity_field, velocity)
            squares[ErrorQuantity.VELOCITY] = _square(error)
            K = model.conductivity(cells, x)
            squares[ErrorQuantity.ENERGY] = resistance(K, error)
            exact[ErrorQuantity.VELOCITY] = _square(velocity)
            exact[ErrorQuantity.ENERGY] = resistance(K, velocity)
        source = model.source(cells, x) - self._exchange.withdrawal(cells, x, pressure)
        squares[ErrorQuantity.DIVERGENCE] = difference(solution.divergence_field, source)[0] ** 2
        squares[ErrorQuantity.DIVERGENCE][self._exchange.is_held[cells]] = 0
        exact[ErrorQuantity.DIVERGENCE] = np.where(
            self._exchange.is_held[cells, None], 0, source**2
        )
        if model.has_exact_velocity and solution.order == 0:
            error = difference(solution.rt_field, velocity)
            squares[ErrorQuantity.VELOCITY_RT] = _square(error)
            exact[ErrorQuantity.VELOCITY_RT] = exact[ErrorQuantity.VELOCITY]
        for edge in self._edges:
            in_slivers = edge.in_slivers(cells, x)
            for values in squares.values():
                values[in_slivers] = 0
        return squares, {name: np.broadcast_to(own, x.shape[1:]) for name, own in exact.items()}


def _square(v: Floats) -> Floats:
    return np.asarray(np.einsum("d...,d...->...", v, v))


def resistance(K: Floats, v: Floats) -> Floats:
    """v·K⁻¹v for K (n, n, ...) and v (dim, ...), by elimination across all points at once."""
    if len(K) == 1:
        return np.asarray(_square(v) / K[0, 0])
    total = np.zeros(v.shape[1:])
    while len(K):
        total += v[0] ** 2 / K[0, 0]
        factors = K[1:, 0] / K[0, 0]
        v = v[1:] - factors * v[0]
        K = K[1:, 1:] - factors[:, None] * K[0, 1:]
    return total
