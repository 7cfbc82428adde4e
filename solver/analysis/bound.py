"""A computable upper bound on the velocity's error in energy. docs/error-bound.md derives it."""

from dataclasses import dataclass
from weakref import WeakKeyDictionary

import numpy as np

from solver.analysis.bound_boundary import hold_boundary, leakage_misfit, unmatched_energy
from solver.analysis.continuous import continuous_space, energy_metric, lower_energy
from solver.analysis.flux_bound import exact_balance, flux_misfit
from solver.analysis.norms import resistance
from solver.analysis.submesh import SimplexBatch, simplex_batch, simplex_runs, submesh
from solver.arrays import Floats, Ints
from solver.errors import counted
from solver.method.quadrature import simplex_rule
from solver.method.solution import Solution
from solver.progress import in_threads, report


@dataclass(frozen=True, eq=False)
class ErrorBound:
    value: float  # at least the `energy` error
    relative: float  # over the computed velocity's own energy norm
    shares: Floats  # (cells,): each one's part of the squared bound; they sum to 1
    caveats: tuple[str, ...]  # why the value is only an estimate; none if it is guaranteed

    def __str__(self) -> str:
        return bound_in_words(self.relative, not self.caveats)


def bound_in_words(relative: float, guaranteed: bool) -> str:
    percent = 100 * relative
    if percent > 0:  # rounded up, so that "at most" stays true
        unit = 10 ** (np.floor(np.log10(percent)) - 1)
        percent = np.ceil(percent / unit) * unit
    number = f"{percent:.0f}" if percent >= 100 else f"{percent:.2g}"
    return f"velocity error {'at most' if guaranteed else 'estimated at'} {number}%"


_known: WeakKeyDictionary[Solution, ErrorBound] = WeakKeyDictionary()


def error_bound(solution: Solution) -> ErrorBound:
    """It needs no exact solution."""
    if solution not in _known:
        _known[solution] = _Bounder(solution).bound()
    return _known[solution]


def known_bound(solution: Solution) -> ErrorBound | None:
    return _known.get(solution)


class _Bounder:
    """η² = Σ_T (‖σ - v‖ + oscillation)² + ‖v + K∇s‖², with v = Π_k u_h and norms in K⁻¹."""

    def __init__(self, solution: Solution) -> None:
        report("Bounding the error")
        mesh, k, dim = solution.mesh, solution.order, solution.mesh.dimension
        self.solution, self.links = solution, submesh(mesh)
        self.balance = exact_balance(solution, 2 * k + 4)
        self.points, self.weights = simplex_rule(dim, self.balance.degree)
        self.space = continuous_space(mesh, k + 1)
        self.slopes = self.space.element.gradients(self.points)
        self.runs = simplex_runs(mesh, 6 * dim * len(self.weights))
        count = len(self.links.cell)
        self.metric = np.empty((dim, dim, count))
        self.pulls = np.empty(self.space.nodes.shape)
        self.unbalanced, self.nonconforming, self.energy = np.zeros((3, count))
        self.pressure = self._averaged_pressure()

    def bound(self) -> ErrorBound:
        solution, space = self.solution, self.space
        fixed, springs, pull = hold_boundary(self.balance, space, self.pressure)
        fixed[space.nodes[self.links.unsplit[self.links.cell]]] = True
        list(in_threads(self._first_pass, self.runs, "Bounding the error"))
        before = self.nonconforming.sum() + leakage_misfit(self.balance, space, self.pressure).sum()
        pull += space.total(self.pulls)
        self.pressure += lower_energy(
            space, self.metric, pull, fixed, springs, before, self.unbalanced.sum()
        )
        list(in_threads(self._second_pass, self.runs))

        unmatched = unmatched_energy(solution.model, space, self.pressure, self.metric)
        squares = self.unbalanced + (np.sqrt(self.nonconforming) + np.sqrt(unmatched)) ** 2
        squares += leakage_misfit(self.balance, space, self.pressure)
        by_cell, norm = np.bincount(self.links.cell, squares), np.sqrt(self.energy.sum())
        value = float(np.sqrt(by_cell.sum()))
        relative = value / float(max(norm, 1e-6 * value)) if value else 0.0
        return ErrorBound(
            value, relative, by_cell / (by_cell.sum() or 1), self._caveats(bool(unmatched.any()))
        )

    def _caveats(self, unmatched: bool) -> tuple[str, ...]:
        caveats = []
        if self.solution.model.wells:
            caveats.append(
                "the exact velocity at a well has infinite energy, so wells count as spread "
                "over their cells"
            )
        if unmatched:
            degree = self.space.element.degree
            caveats.append(
                f"the boundary pressure is not matched by polynomials of degree {degree}"
            )
        if count := int(self.links.unsplit.sum()):
            caveats.append(f"{counted(count, 'cell')} cannot be split into matching simplices")
        return tuple(caveats)

    def _averaged_pressure(self) -> Floats:
        """Where cells disagree the most permeable is believed, since a change there costs most."""
        solution, space = self.solution, self.space
        values, weights = np.empty((2, *space.nodes.shape))

        def fill(cells: Ints) -> None:
            batch = simplex_batch(solution.mesh, cells)
            values[batch.simplices] = batch.by_simplex(
                solution.pressure_field.on(cells, batch.points(space.element.nodes))[0]
            )
            K = solution.model.conductivity(cells, batch.points(self.points[:, :1])[..., :1])
            weights[batch.simplices] = batch.by_simplex(np.einsum("iicq->cq", K) / len(K))

        list(in_threads(fill, self.runs))
        return space.total(values * weights) / np.maximum(space.total(weights), 1e-300)

    def _sampled(self, cells: Ints) -> tuple[SimplexBatch, Floats, Floats, Floats]:
        batch = simplex_batch(self.solution.mesh, cells)
        x = batch.points(self.points)
        velocity = batch.by_simplex(self.solution.velocity_field.on(cells, x))
        return batch, x, velocity, batch.by_simplex(self.solution.model.conductivity(cells, x))

    def _square(self, batch: SimplexBatch, K: Floats, field: Floats) -> Floats:
        return batch.measures * (resistance(K, field) @ self.weights)

    def _darcy_misfit(self, batch: SimplexBatch, velocity: Floats, K: Floats) -> Floats:
        """v + K∇s."""
        nodal = self.pressure[self.space.nodes[batch.simplices]]
        gradient = batch.gradient((nodal - nodal[:, :1]) @ self.slopes)
        return velocity + (K[0] * gradient if len(K) == 1 else (K * gradient).sum(axis=1))

    def _first_pass(self, cells: Ints) -> None:
        batch, x, velocity, K = self._sampled(cells)
        at = batch.simplices
        misfit, oscillation = flux_misfit(self.balance, batch, x, velocity, K)
        self.unbalanced[at] = (np.sqrt(self._square(batch, K, misfit)) + oscillation) ** 2
        self.energy[at] = self._square(batch, K, velocity)
        self.metric[..., at] = energy_metric(
            batch, K[..., 0] if K.shape[3] == 1 else K @ self.weights
        )
        misfit = self._darcy_misfit(batch, velocity, K)
        self.nonconforming[at] = self._square(batch, K, misfit)
        self.pulls[at] = -(batch.pull(misfit) @ (self.slopes * self.weights).mT).sum(axis=0)

    def _second_pass(self, cells: Ints) -> None:
        batch, _, velocity, K = self._sampled(cells)
        self.nonconforming[batch.simplices] = self._square(
            batch, K, self._darcy_misfit(batch, velocity, K)
        )
