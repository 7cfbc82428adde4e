"""The terms of the error bound, from a balanced flux σ and a continuous pressure s."""

from dataclasses import dataclass

import numpy as np

from solver.analysis.bound_boundary import (
    hold_pressures,
    leakage_misfit,
    pressure_sides,
    unmatched_energy,
)
from solver.analysis.bound_samples import Samples, sample
from solver.analysis.continuous import (
    ContinuousSpace,
    Gradients,
    continuous_space,
    energy_metric,
    lower_energy,
    pressure_space,
)
from solver.analysis.draining import easiest_drains
from solver.analysis.flux_bound import (
    balanced_flux,
    cells_with_wells,
    exact_balance,
    typical_conductivity,
)
from solver.analysis.places import held_cells, is_ground, marked
from solver.analysis.point_errors import resistance
from solver.analysis.reference import lagrange, reference_monomials, to_rule
from solver.analysis.submesh import SimplexBatch, simplex_runs, submesh
from solver.arrays import Floats, Ints, sum_by
from solver.method.quadrature import simplex_rule
from solver.method.solution import Solution
from solver.progress import awaited, in_threads, meanwhile, report

_FINE_FROM = 200_000  # simplices. Their data vary so little that fewer points give the same digits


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


def _spaces(solution: Solution) -> tuple[ContinuousSpace, ContinuousSpace | None]:
    """For s, and for ψ if that is worth having."""
    mesh, model, k = solution.mesh, solution.model, solution.order
    plain = continuous_space(mesh, k + 1)
    space = pressure_space(model, plain)
    # σ is built with no regard to K, which leaves much to gain if K is a tensor.
    if mesh.dimension == 3 or all(len(material.K.entries) == 1 for material in model.materials):
        return space, None
    # At order 0 it takes a quadratic to turn σ's spread into K's strong direction.
    return space, plain if k > 0 else continuous_space(mesh, 2)


@dataclass(frozen=True, eq=False)
class _StreamFunction:
    """In 2D, adding the curl of a continuous ψ to σ keeps its balance."""

    gradients: Gradients
    flux: Floats  # σ, as w
    metric: Floats
    pulls: Floats
    psi: Floats


class _Bounder:
    """η² = Σ_T (‖σ - v‖ + oscillation)² + ‖v + K∇s‖², with v = Π_k u_h and norms in K⁻¹."""

    def __init__(self, solution: Solution) -> None:
        report("Bounding the error")
        mesh, k, dim = solution.mesh, solution.order, solution.mesh.dimension
        is_fine = len(mesh.simplices.corners) >= _FINE_FROM
        self.solution, self.degree = solution, 2 * k + (3 if is_fine else 4)
        points, self.weights = simplex_rule(dim, self.degree)
        self.to_rule = to_rule(dim, k, self.degree)
        self.monomials = reference_monomials(points, k + 1).T
        self.typical_K = typical_conductivity(solution.model)
        count = len(mesh.simplices.corners)

        # Numbering the nodes and finding the drains are serial, so they go on beside the sampling.
        spaces = meanwhile(lambda: _spaces(solution))
        drains = meanwhile(lambda: easiest_drains(solution, self.typical_K))
        self.samples, votes = self._sampled()
        self.space, stream_space = awaited(spaces)

        self.links = submesh(mesh)
        supply = np.zeros(mesh.cell_count)
        for samples in self.samples:
            supply[samples.batch.cells] = samples.supply
        self.balance = exact_balance(solution, self.degree, supply, awaited(drains))
        self.gradients = Gradients(self.space, self.degree)
        self.is_held = marked(mesh.cell_count, [held_cells(solution.model)])[self.links.cell]
        self.metric = np.zeros((dim, dim, count))
        self.pulls = np.zeros(self.space.nodes.shape)
        self.unbalanced, self.oscillation, self.nonconforming, self.energy = np.zeros((4, count))
        self.stream = None
        if stream_space is not None:
            self.stream = _StreamFunction(
                Gradients(stream_space, self.degree),
                np.empty((dim, self.monomials.shape[1], count)),
                np.zeros_like(self.metric),
                np.zeros(stream_space.nodes.shape),
                np.zeros(stream_space.size),
            )
        self.pressure = self._averaged(votes)

    def terms(self) -> BoundTerms:
        model, space, balance = self.solution.model, self.space, self.balance
        sides = pressure_sides(model)
        fixed, springs, pull = hold_pressures(balance, sides, space, self.pressure)
        fixed[space.nodes[self.links.unsplit[self.links.cell]]] = True
        in_threads(self._first_pass, self.samples, "Bounding the error")
        leaks = leakage_misfit(balance, sides, space, self.pressure)
        before = self.nonconforming.sum() + leaks.sum()
        space.add(self.pulls, pull)
        self.pressure += lower_energy(
            space, self.metric, pull, fixed, springs, before, self.unbalanced.sum()
        )
        if self.stream:
            self._fit_stream(self.stream)
        in_threads(self._second_pass, self.samples)

        unmatched = unmatched_energy(sides, space, self.pressure, self.metric)
        squares = self.unbalanced + (np.sqrt(self.nonconforming) + np.sqrt(unmatched)) ** 2
        squares += leakage_misfit(balance, sides, space, self.pressure)
        return BoundTerms(
            sum_by(self.links.cell, squares, model.mesh.cell_count),
            self.energy,
            1e-13 * np.abs(self.pressure).max() * np.sqrt(np.einsum("aan->", self.metric)),
            bool(unmatched.any()),
            balance.degree,
            self.typical_K,
        )

    def _fit_stream(self, stream: _StreamFunction) -> None:
        """ψ vanishes wherever σ·n is prescribed, or counts in the bound.

        It is free on the wall of a bore: having one value at each point, it keeps the rate.
        """
        model, space = self.solution.model, stream.gradients.space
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

    def _sampled(self) -> tuple[list[Samples], Floats]:
        """Also the cells' own pressures at the nodes of s times their weights, and those weights.

        Where cells disagree the most permeable is believed, since a change there costs most.
        """
        solution, mesh = self.solution, self.solution.mesh
        has_well = cells_with_wells(solution.model)
        at = lagrange(mesh.dimension, solution.order + 1).nodes
        votes = np.zeros((2, len(mesh.simplices.corners), at.shape[1]))

        def fill(cells: Ints) -> Samples:
            samples = sample(solution, cells, self.degree, has_well)
            batch = samples.batch
            values = solution.pressure_field.on(cells, batch.points(at))[0]
            votes[0, batch.simplices] = batch.by_simplex(values * samples.ease[:, None])
            votes[1, batch.simplices] = batch.by_simplex(samples.ease[:, None])
            return samples

        # A bore is no part of the domain, so its simplices keep zeros in all the arrays.
        ground = np.flatnonzero(is_ground(solution.model))
        runs = simplex_runs(mesh, 6 * mesh.dimension * len(self.weights), ground)
        return in_threads(fill, runs), votes

    def _averaged(self, votes: Floats) -> Floats:
        solution, space = self.solution, self.space
        pressure, weights = map(space.total, votes)
        pressure /= np.maximum(weights, 1e-300, out=weights)
        in_bores = solution.mesh.simplices.of(solution.model.bore_cells).values
        pressure[space.nodes[in_bores, 0]] = solution.cell_pressure[self.links.cell[in_bores]]
        return pressure

    def _square(self, batch: SimplexBatch, K: Floats, field: Floats) -> Floats:
        return batch.measures * (self.weights @ resistance(K, field))

    def _darcy_misfit(self, batch: SimplexBatch, velocity: Floats, K: Floats) -> Floats:
        """v + K∇s, whose size is noted."""
        misfit = _times(K, self.gradients.of(batch, self.pressure))
        misfit += velocity
        self.nonconforming[batch.simplices] = self._square(batch, K, misfit)
        return misfit

    def _first_pass(self, samples: Samples) -> None:
        batch, K, velocity = samples.batch, samples.conductivity(), self.to_rule @ samples.velocity
        at = batch.simplices
        self.energy[at] = self._square(batch, K, velocity)
        self.metric[..., at] = energy_metric(batch, self._mean(K))
        self.pulls[at] = self.gradients.pull(batch, self._darcy_misfit(batch, velocity, K))
        w, self.oscillation[at] = balanced_flux(self.balance, samples, K)
        flux_misfit = self._flux_misfit(batch, w, velocity, K)

        if self.stream:
            # Turned by a right angle, K⁻¹ becomes K / det K.
            tensor = K * np.eye(2)[..., None, None] if len(K) == 1 else K
            turned = tensor / (tensor[0, 0] * tensor[1, 1] - tensor[0, 1] ** 2)
            self.stream.flux[..., at] = w
            self.stream.metric[..., at] = energy_metric(batch, self._mean(turned))
            rotated = np.array([-flux_misfit[1], flux_misfit[0]])
            self.stream.pulls[at] = self.stream.gradients.pull(batch, _times(turned, rotated))

    def _mean(self, values: Floats) -> Floats:
        return values[..., 0, :] if values.shape[-2] == 1 else self.weights @ values

    def _flux_misfit(
        self,
        batch: SimplexBatch,
        w: Floats,
        velocity: Floats,
        K: Floats,
        stream: _StreamFunction | None = None,
    ) -> Floats:
        """σ - v, whose size is noted."""
        misfit = self.monomials @ batch.push(w)
        misfit -= velocity
        if stream is not None:
            slope = stream.gradients.of(batch, stream.psi)
            misfit[0] += slope[1]
            misfit[1] -= slope[0]
        size = np.sqrt(self._square(batch, K, misfit)) + self.oscillation[batch.simplices]
        # Cells of a given pressure take whatever arrives, so they need no balance.
        self.unbalanced[batch.simplices] = np.where(self.is_held[batch.simplices], 0, size**2)
        return misfit

    def _second_pass(self, samples: Samples) -> None:
        batch, K, velocity = samples.batch, samples.conductivity(), self.to_rule @ samples.velocity
        if self.stream:
            w = self.stream.flux.take(batch.simplices, axis=2)
            self._flux_misfit(batch, w, velocity, K, self.stream)
        self._darcy_misfit(batch, velocity, K)


def _times(K: Floats, field: Floats) -> Floats:
    """K times a field, which it may overwrite."""
    if len(K) == 1:
        return np.multiply(field, K[0], out=field)
    return np.asarray(np.einsum("de...,e...->d...", K, field))
