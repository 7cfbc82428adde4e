"""The cells of a layered aquifer: the method in plan, and a resistance to the next layers.

A cell's pressure p does not vary with z. A face's moments are of three kinds:

    in plan   of an upright face, along it     the traces of the method in two dimensions
    level     all those of a lid or a floor    the outflow is K_z (Π_k p - trace) / half the height
    idle      of an upright face, with z       nothing drives them, so they stay zero

The basis φ is that of the plan, and then its products with ξ_z, which only the velocity needs.
"""

from dataclasses import dataclass
from functools import cache
from typing import Self

import numpy as np

from solver.arrays import Floats, Ints
from solver.method.basis import orthonormal_basis
from solver.method.cells import CellBatch, face_stiffness, faces_and_normals
from solver.method.faces import FaceMoments
from solver.method.polynomials import monomial_powers, monomials, space_size
from solver.method.quadrature import BATCH_NUMBERS, Rule, cut_by_cost, rule_on, simplex_rule
from solver.method.responses import CellResponse, Operators
from solver.method.schemes import Scheme
from solver.problem.layers import are_level
from solver.problem.model import Model

_BUBBLE = 6.0


@cache
def with_power_of_z(degree: int, power: int) -> Ints:
    """Where the monomials of the plan, times that power, stand among those of space."""
    return np.flatnonzero(monomial_powers(3, degree)[:, 2] == power)


def layer_costs(model: Model, order: int) -> Ints:
    """About how many numbers the work on each cell holds at once."""
    points = model.cell_simplices.counts * len(simplex_rule(2, 2 * order + 2)[1])
    unknowns = model.mesh.cell_faces.sizes * space_size(2, order) + space_size(3, order)
    return points * (space_size(2, order + 1) + 4) + unknowns**2


def layer_batches(model: Model, order: int) -> list[Ints]:
    """Runs of cells with the same numbers of upright and of level faces."""
    listed, costs = model.mesh.cell_faces, layer_costs(model, order)
    level = np.bincount(listed.rows, are_level(model.mesh, listed.values)).astype(np.int64)
    shapes = listed.sizes * (level.max() + 1) + level
    by_shape = np.lexsort((costs, shapes))
    groups = np.split(by_shape, np.flatnonzero(np.diff(shapes[by_shape])) + 1)
    return [run for group in groups for run in cut_by_cost(group, costs[group], BATCH_NUMBERS)]


@dataclass(frozen=True, eq=False)
class Prisms:
    """The geometry of a batch. `in_plan`, `level` and `idle` count among a cell's moments."""

    plan: CellBatch  # its rule's points keep their z, for the data
    sides: Ints  # (cells, faces)
    upright_sides: Ints
    in_plan: Ints  # (cells, n), like the next two
    level: Ints
    idle: Ints
    level_traces: Floats  # (cells, level moments, size(k) in plan): the means of ψ_i φ_j
    level_areas: Floats  # (cells, level moments): negative for a floor

    @classmethod
    def of(cls, model: Model, order: int, moments: FaceMoments, cells: Ints) -> Self:
        mesh, count, size = model.mesh, len(cells), space_size(2, order)
        sides, normals = faces_and_normals(mesh, cells)
        faces = sides // 2
        rule = rule_on(model.cell_simplices, cells, 2 * order + 2)
        centres = mesh.geometry.cell_centroids[cells, :2]
        basis, m = orthonormal_basis(Rule(rule.x[:2], rule.weights), centres, order + 1)
        on_faces = monomials(basis.frames.local(moments.nodes(faces)[:2]), order + 1)
        traces = moments.of(faces, on_faces) @ basis.from_monomials.mT

        is_level, rises = are_level(mesh, faces), np.abs(moments.spread_of(faces)[:, :, 2])
        powers_of_z = monomial_powers(2, order).T[rises.argmax(axis=2)]
        kinds = np.where(is_level[..., None], 1, np.where(powers_of_z == 0, 0, 2)).reshape(
            count, -1
        )
        in_plan, level, idle = (np.nonzero(kinds == own)[1].reshape(count, -1) for own in range(3))
        rows, upright = np.arange(count)[:, None], faces[~is_level].reshape(count, -1)
        plan = CellBatch(
            order,
            cells,
            upright,
            mesh.cell_measures[cells],
            mesh.face_measures[upright],
            normals[~is_level].reshape(count, -1, 3)[..., :2],
            basis,
            rule,
            basis.from_monomials[:, :size, :size] @ m[:, :size],
            traces[rows, in_plan],
        )
        areas = np.repeat(mesh.face_measures[faces] * np.sign(normals[..., 2]), size, axis=1)
        upright_sides = sides[~is_level].reshape(count, -1)
        on_level = traces[rows, level, :size], areas[rows, level]
        return cls(plan, sides, upright_sides, in_plan, level, idle, *on_level)

    @property
    def heights(self) -> Floats:
        """(cells,)."""
        lids = self.level_areas[:, :: self.level_traces.shape[2]].clip(min=0)
        return np.asarray(self.plan.measures / lids.sum(axis=1))

    def bases(self) -> tuple[Floats, Floats]:
        """Their `Frames.axes` and `from_monomials`, in space."""
        basis, degree = self.plan.basis, self.plan.order + 1
        axes = np.zeros((len(self.sides), 3, 3))
        axes[:, :2, :2], axes[:, 2, 2] = basis.frames.axes, np.sqrt(12) / self.heights
        from_monomials = np.zeros((len(axes), space_size(3, degree), space_size(3, degree)))
        for at in (with_power_of_z(degree, 0), with_power_of_z(degree, 1)):
            from_monomials[:, at[:, None], at] = basis.from_monomials[:, : len(at), : len(at)]
        return axes, from_monomials

    def conductances(self, K: Floats) -> Floats:
        """(cells, level moments, level moments), for K_z (cells, points or 1).

        A face that is only a part of a lid or a floor takes the cell's mean.
        """
        count, moments, size = self.level_traces.shape
        E = self.level_traces.reshape(count, -1, size, size)
        areas, mean = np.abs(self.level_areas[:, ::size]), self.plan.rule.mean(K)[:, None, None]
        varying = self.plan.weighted_mass(K[None, None]) - mean * np.eye(size)
        is_whole = areas * self.heights[:, None] > (1 - 1e-9) * self.plan.measures[:, None]
        blocks = is_whole[..., None, None] * (E @ varying[:, None] @ E.mT)
        blocks += mean[:, None] * np.eye(size)
        blocks *= (2 * areas / self.heights[:, None])[..., None, None]
        return np.einsum("cfij,fg->cfigj", blocks, np.eye(E.shape[1])).reshape(count, moments, -1)


def _add_bubble(plan: CellResponse, batch: CellBatch, K: Floats) -> None:
    """Let a source of degree k raise the pressure of that degree, as it does in truth.

    MVVM has no unknown for that. Without it, a close tie between layers would bind the upright
    faces of a cell rigidly to each other. At order 0 it is exact for a square.
    """
    k, highest = batch.order, np.arange(batch.size(batch.order - 1), batch.size(batch.order))
    conductance = (
        _BUBBLE * (k + 1) ** 2 * (face_stiffness(batch, K) * batch.face_measures).sum(axis=1)
    )
    plan.fields[:, highest, plan.flux.shape[1] + highest] += (batch.measures / conductance)[:, None]


@dataclass(frozen=True, eq=False)
class LayerCells:
    """A batch's operators in plan, and what joins them to the next layers."""

    order: int
    plan: CellResponse
    sides: Ints
    in_plan: Ints
    level: Ints
    idle: Ints
    measures: Floats  # (cells,)
    sampling: Floats  # (cells, level moments, size(k) in plan): from p to what drives the outflows
    conductances: Floats  # (cells, level moments, level moments)
    rising: Floats  # (cells, size(k), level moments): from those outflows to Π_k u_z

    @classmethod
    def of(cls, prisms: Prisms, K: Floats, scheme: Scheme) -> Self:
        batch, k = prisms.plan, prisms.plan.order
        plan = CellResponse(batch.cells, prisms.upright_sides, *scheme.response(batch, K[:2, :2]))
        if not scheme.is_saddle_point and not scheme.divergence_lag:
            _add_bubble(plan, batch, K[:2, :2])
        sampling = prisms.level_traces.copy()
        sampling[:, :, batch.size(k - scheme.divergence_lag) :] = 0
        # u_z is linear in z, from the floor's flux to the lid's.
        per_area = prisms.level_traces.mT * (prisms.heights / batch.measures)[:, None, None]
        rising = np.zeros((len(sampling), space_size(3, k), sampling.shape[1]))
        rising[:, with_power_of_z(k, 0)] = per_area * np.sign(prisms.level_areas)[:, None] / 2
        rising[:, with_power_of_z(k, 1)] = per_area[:, : batch.size(k - 1)] / np.sqrt(12)
        positions = prisms.sides.astype(np.int32), prisms.in_plan, prisms.level, prisms.idle
        return cls(
            k, plan, *positions, batch.measures, sampling, prisms.conductances(K[2, 2]), rising
        )

    @property
    def fluxes(self) -> int:
        return self.sides.shape[1] * space_size(2, self.order)

    @property
    def idle_conductance(self) -> Floats:
        """(cells, 1): any will do that is like the others."""
        return np.asarray(np.abs(self.plan.flux[:, 0, :1]))

    def level_outflows(self, pressure: Floats, traces: Floats) -> Floats:
        """(cells, level moments, n), for n pressures in plan and n level traces."""
        size = self.sampling.shape[2]
        return self.conductances @ (self.sampling @ pressure[:, :size] - traces)

    def fields(self, pressure: Floats, velocity: Floats, outflows: Floats) -> tuple[Floats, Floats]:
        """p and u in space (cells, size, n), from those in plan and the `level_outflows`."""
        (count, _, n), k = pressure.shape, self.order
        p, u = np.zeros((count, space_size(3, k + 1), n)), np.zeros((count, 3, space_size(3, k), n))
        p[:, with_power_of_z(k + 1, 0)] = pressure
        u[:, :2, with_power_of_z(k, 0)] = velocity.reshape(count, 2, -1, n)
        u[:, 2] = self.rising @ outflows
        return p, u.reshape(count, -1, n)

    def response(self) -> CellResponse:
        """With the flow to other layers taken from each cell's source."""
        count, n, k = len(self.sides), self.fluxes, self.order
        rows, inputs = np.arange(count)[:, None], np.eye(n + space_size(3, k))
        size, top, own = space_size(2, k), space_size(2, k + 1), self.in_plan.shape[1]
        source = np.tile(inputs[n + with_power_of_z(k, 0)], (count, 1, 1))
        driving = np.concatenate([inputs[self.in_plan], source], axis=1)
        taking = self.sampling.mT / self.measures[:, None, None]
        feedback = taking @ self.conductances @ self.sampling @ self.plan.fields[:, :size, own:]
        outflows = self.level_outflows(self.plan.fields[:, :size] @ driving, inputs[self.level])
        driving[:, own:] -= np.linalg.solve(np.eye(size) + feedback, taking @ outflows)
        in_plan = self.plan.fields @ driving
        outflows = self.level_outflows(in_plan, inputs[self.level])

        flux = np.zeros((count, n, len(inputs)))
        flux[rows, self.in_plan], flux[rows, self.level] = self.plan.flux @ driving, outflows
        flux[rows, self.idle, self.idle] = -self.idle_conductance
        fields = np.concatenate(self.fields(in_plan[:, :top], in_plan[:, top:], outflows), axis=1)
        return CellResponse(self.plan.cells, self.sides, flux, fields)


@dataclass(frozen=True, eq=False)
class LayeredOperators(Operators):
    layers: list[LayerCells]  # what each batch's response is made from, at each use
