"""A solution's errors at points, against the exact solution."""

import numpy as np

from solver.analysis.cell_exchange import CellExchange
from solver.analysis.error_quantities import ErrorQuantity
from solver.analysis.followed_edges import followed_edges
from solver.arrays import Floats, Ints
from solver.method.polynomials import PiecewisePolynomial, monomials
from solver.method.solution import Solution
from solver.problem.formula import Known
from solver.problem.model import Model
from solver.problem.placed import Expression


class PointErrors:
    def __init__(self, solution: Solution) -> None:
        self.solution = solution
        self._exchange = CellExchange(solution.model)
        self._edges = followed_edges(solution.model)

    def squares(self, cells: Ints, x: Floats) -> dict[ErrorQuantity, Floats]:
        """Each squared error (cells, points) at x (dim, cells, points)."""
        return self.with_exact_squares(cells, x)[0]

    def with_exact_squares(
        self, cells: Ints, x: Floats
    ) -> tuple[dict[ErrorQuantity, Floats], dict[ErrorQuantity, Floats]]:
        """`squares`, and the same of the exact solution itself."""
        solution, model = self.solution, self.solution.model
        xi = solution.pressure_field.frames.take(cells).local(x)
        m = monomials(xi, solution.order + 1).transpose(1, 0, 2)

        def difference(field: PiecewisePolynomial, exact: Floats) -> Floats:
            coefficients = field.coefficients[cells]
            return (coefficients @ m[:, : coefficients.shape[2]]).transpose(1, 0, 2) - exact

        pressure, source, flow = _exact_values(model, cells, x)
        squares = {ErrorQuantity.PRESSURE: difference(solution.pressure_field, pressure)[0] ** 2}
        exact = {ErrorQuantity.PRESSURE: pressure**2}
        if flow is not None:
            velocity, K = flow
            error = difference(solution.velocity_field, velocity)
            squares[ErrorQuantity.VELOCITY] = _square(error)
            squares[ErrorQuantity.ENERGY] = resistance(K, error)
            exact[ErrorQuantity.VELOCITY] = _square(velocity)
            exact[ErrorQuantity.ENERGY] = resistance(K, velocity)
        source = source - self._exchange.withdrawal(cells, x, pressure)
        if model.time is not None:
            source = source - model.exact_storing(cells, x)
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


def _exact_values(
    model: Model, cells: Ints, x: Floats
) -> tuple[Floats, Floats, tuple[Floats, Floats] | None]:
    """The exact pressure, the source, and the exact velocity with K if that velocity is known."""
    assert model.exact_pressure is not None
    numbers = model.material_of[cells]
    is_alike = len(cells) and (numbers == numbers[0]).all() and not model.can_dry
    if not (model.has_exact_velocity and is_alike):
        pressure, source = model.values(model.exact_pressure, cells, x)[0], model.source(cells, x)
        if not model.has_exact_velocity:
            return pressure, source, None
        return pressure, source, (model.exact_velocity(cells, x), model.conductivity(cells, x))

    # The formulas of one material repeat each other's functions, which are dear.
    material = model.materials[numbers[0]]
    known: Known = {}

    def values(term: Expression | None) -> list[Floats]:
        assert term is not None
        return model.scope.evaluate(term.key, term.nodes, cells, x, known=known)

    pressure = values(model.exact_pressure)[0]
    velocity = np.array(np.broadcast_arrays(*values(material.exact_velocity)))
    K = material.K.evaluate(model.scope, cells, x, known=known)
    return pressure, values(material.source)[0], (velocity, K)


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
