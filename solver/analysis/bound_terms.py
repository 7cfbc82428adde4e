"""The terms of the error bound, from a balanced flux σ and a continuous pressure s."""

from dataclasses import dataclass

import numpy as np

from solver.analysis.bound_boundary import (
    hold_pressures,
    leakage_misfit,
    pressure_sides,
    unmatched_energy,
)
from solver.analysis.continuous import (
    ContinuousSpace,
    continuous_space,
    energy_metric,
    lower_energy,
    pressure_space,
)
from solver.analysis.flux_bound import balanced_flux, exact_balance
from solver.analysis.places import held_cells, is_ground, marked
from solver.analysis.point_errors import resistance
from solver.analysis.reference import reference_monomials
from solver.analysis.submesh import SimplexBatch, simplex_batch, simplex_runs, submesh
from solver.arrays import Floats, Ints, sum_by
from solver.method.quadrature import simplex_rule
from solver.method.solution import Solution
from solver.progress import in_threads, report


@dataclass(frozen=True, eq=False)
class BoundTerms:
    squares: Floats  # (cells,): each one's part of η²
    energy: Floats  # (simplices,): ‖v‖²
    noise: float  # what the rounding of the pressure alone would give
    is_unmatched: bool  # whether s misses a given pressure
    degree: int  # of the quadrature
    typical_K: Floats  # (cells,)


def bound_terms(solution: Solution) -> BoundTerms:
    return _Bounder(solution).terms()


@dataclass(frozen=True, eq=False)
class _StreamFunction:
    """In 2D, adding the curl of a continuous ψ to σ keeps its balance."""

    space: ContinuousSpace
    slopes: Floats
    flux: Floats  # σ, as w
    metric: Floats
    pulls: Floats
    psi: Floats


class _Bounder:
    """η² = Σ_T (‖σ - v‖ + oscillation)² + ‖v + K∇s‖², with v = Π_k u_h and norms in K⁻¹."""

    def __init__(self, solution: Solution) -> None:
        report("Bounding the error")
        mesh, k, dim = solution.mesh, solution.order, solution.mesh.dimension
        self.solution = solution
        self.links = submesh(mesh)
        self.balance = exact_balance(solution, 2 * k + 4)
        self.points, self.weights = simplex_rule(dim, self.balance.degree)
        plain = continuous_space(mesh, k + 1)
        self.space = pressure_space(solution.model, plain)
        self.slopes = self.space.element.gradients(self.points)
        # A bore is no part of the domain, so its simplices keep zeros in all the arrays.
        ground = np.flatnonzero(is_ground(solution.model))
        self.cell_batches = simplex_runs(mesh, 6 * dim * len(self.weights), ground)
        self.is_held = marked(mesh.cell_count, [held_cells(solution.model)])[self.links.cell]
        count = len(self.links.cell)
        self.metric = np.zeros((dim, dim, count))
        self.pulls = np.zeros(self.space.nodes.shape)
        self.unbalanced, self.oscillation, self.nonconforming, self.energy = np.zeros((4, count))
        self.monomials = reference_monomials(self.points, k + 1)
        # σ is built with no regard to K, which leaves much to gain if K is a tensor.
        is_tensor = any(len(material.K.entries) > 1 for material in solution.model.materials)
        self.stream = None
        if dim == 2 and is_tensor:
            # At order 0 it takes a quadratic to turn σ's spread into K's strong direction.
            space = plain if k > 0 else continuous_space(mesh, 2)
            self.stream = _StreamFunction(
                space,
                space.element.gradients(self.points),
                np.empty((count, dim, len(self.monomials))),
                np.zeros_like(self.metric),
                np.zeros(space.nodes.shape),
                np.zeros(space.size),
            )
        self.pressure = self._averaged_pressure()

    def terms(self) -> BoundTerms:
        model, space, balance = self.solution.model, self.space, self.balance
        sides = pressure_sides(model)
        fixed, springs, pull = hold_pressures(balance, sides, space, self.pressure)
        fixed[space.nodes[self.links.unsplit[self.links.cell]]] = True
        in_threads(self._first_pass, self.cell_batches, "Bounding the error")
        leaks = leakage_misfit(balance, sides, space, self.pressure)
        before = self.nonconforming.sum() + leaks.sum()
        pull += space.total(self.pulls)
        self.pressure += lower_energy(
            space, self.metric, pull, fixed, springs, before, self.unbalanced.sum()
        )
        if self.stream:
            self._fit_stream(self.stream)
        in_threads(self._second_pass, self.cell_batches)

        unmatched = unmatched_energy(sides, space, self.pressure, self.metric)
        squares = self.unbalanced + (np.sqrt(self.nonconforming) + np.sqrt(unmatched)) ** 2
        squares += leakage_misfit(balance, sides, space, self.pressure)
        return BoundTerms(
            sum_by(self.links.cell, squares, model.mesh.cell_count),
            self.energy,
            1e-13 * np.abs(self.pressure).max() * np.sqrt(np.einsum("aan->", self.metric)),
            bool(unmatched.any()),
            balance.degree,
            balance.typical_K,
        )

    def _fit_stream(self, stream: _StreamFunction) -> None:
        """ψ vanishes wherever σ·n is prescribed, or counts in the bound.

        It is free on the wall of a bore: having one value at each point, it keeps the rate.
        """
        model, space = self.solution.model, stream.space
        held = np.append(model.mesh.face_cells[:, 1] < 0, False)  # the last answers to no face
        for condition in model.conditions:
            held[condition.faces] = not condition.holds_pressure
        held[model.wall_faces] = True
        fixed = np.zeros(space.size, bool)
        fixed[space.nodes[held[self.links.face] @ (space.element.counts.T == 0)]] = True
        pull = space.total(stream.pulls)
        springs = np.zeros(space.size)
        stream.psi[:] = lower_energy(
            space, stream.metric, pull, fixed, springs, self.unbalanced.sum(), 0
        )

    def _averaged_pressure(self) -> Floats:
        """Where cells disagree the most permeable is believed, since a change there costs most."""
        solution, space = self.solution, self.space
        values, weights = np.zeros((2, *space.nodes.shape))

        def fill(cells: Ints) -> None:
            batch = simplex_batch(solution.mesh, cells)
            values[batch.simplices] = batch.by_simplex(
                solution.pressure_field.on(cells, batch.points(space.element.nodes))[0]
            )
            K = solution.model.conductivity(cells, batch.points(self.points[:, :1])[..., :1])
            weights[batch.simplices] = batch.by_simplex(np.einsum("iicq->cq", K) / len(K))

        in_threads(fill, self.cell_batches)
        pressure = space.total(values * weights) / np.maximum(space.total(weights), 1e-300)
        in_bores = solution.mesh.simplices.of(solution.model.bore_cells).values
        pressure[space.nodes[in_bores, 0]] = solution.cell_pressure[self.links.cell[in_bores]]
        return pressure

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
        if len(K) == 1:  # a scalar
            return velocity + K[0] * gradient
        return velocity + (K * gradient).sum(axis=1)

    def _first_pass(self, cells: Ints) -> None:
        batch, x, velocity, K = self._sampled(cells)
        at = batch.simplices
        w, self.oscillation[at] = balanced_flux(self.balance, batch, x, velocity, K)
        flux_misfit = self._flux_misfit(batch, w, velocity, K)
        self.energy[at] = self._square(batch, K, velocity)
        self.metric[..., at] = energy_metric(batch, self._mean(K))
        misfit = self._darcy_misfit(batch, velocity, K)
        self.nonconforming[at] = self._square(batch, K, misfit)
        self.pulls[at] = self._pull(batch, misfit, self.slopes)

        if self.stream:
            # Turned by a right angle, K⁻¹ becomes K / det K.
            tensor = K * np.eye(2)[..., None, None] if len(K) == 1 else K
            turned = tensor / (tensor[0, 0] * tensor[1, 1] - tensor[0, 1] ** 2)
            self.stream.flux[at] = w
            self.stream.metric[..., at] = energy_metric(batch, self._mean(turned))
            rotated = np.array([-flux_misfit[1], flux_misfit[0]])
            self.stream.pulls[at] = self._pull(
                batch, (turned * rotated).sum(axis=1), self.stream.slopes
            )

    def _mean(self, values: Floats) -> Floats:
        return values[..., 0] if values.shape[-1] == 1 else values @ self.weights

    def _pull(self, batch: SimplexBatch, field: Floats, slopes: Floats) -> Floats:
        """-(field, ∇φ) for each nodal function φ."""
        return np.asarray(-(batch.pull(field) @ (slopes * self.weights).mT).sum(axis=0))

    def _flux_misfit(
        self,
        batch: SimplexBatch,
        w: Floats,
        velocity: Floats,
        K: Floats,
        stream: _StreamFunction | None = None,
    ) -> Floats:
        """σ - v, whose size is noted."""
        misfit = batch.push((w @ self.monomials).transpose(1, 0, 2)) - velocity
        if stream is not None:
            slope = batch.gradient(stream.psi[stream.space.nodes[batch.simplices]] @ stream.slopes)
            misfit += [slope[1], -slope[0]]
        size = np.sqrt(self._square(batch, K, misfit)) + self.oscillation[batch.simplices]
        # Cells of a given pressure take whatever arrives, so they need no balance.
        self.unbalanced[batch.simplices] = np.where(self.is_held[batch.simplices], 0, size**2)
        return misfit

    def _second_pass(self, cells: Ints) -> None:
        batch, _, velocity, K = self._sampled(cells)
        if self.stream:
            self._flux_misfit(batch, self.stream.flux[batch.simplices], velocity, K, self.stream)
        self.nonconforming[batch.simplices] = self._square(
            batch, K, self._darcy_misfit(batch, velocity, K)
        )
