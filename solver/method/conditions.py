"""A model's conditions, as held traces and linear terms."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from solver.arrays import Bools, Floats, Ints
from solver.errors import InputError
from solver.method.faces import face_basis
from solver.method.polynomials import space_size
from solver.method.quadrature import batches, rule_on
from solver.method.responses import Operators
from solver.method.terms import FlooredTerm, LinearTerm, WettedTerm, spring
from solver.method.traces import TraceMap
from solver.problem.held import parting_faces
from solver.problem.model import Model
from solver.problem.placed import Condition, Expression
from solver.progress import stop_if_cancelled


@dataclass(frozen=True, eq=False)
class FaceConditions:
    is_held: Bools  # (traces,)
    held_pressure: Floats  # (traces, moments); zero on the others
    terms: list[LinearTerm]


@dataclass(frozen=True, eq=False)
class Sampling:
    """Quadrature on some faces or cells, with their orthonormal bases."""

    model: Model
    cells: Ints  # (n,), whose arrays the data take
    x: Floats  # (dim, n, points)
    weights: Floats  # (n, points), summing to one
    basis: Floats  # (n, size, points)
    measures: Floats  # (n,)
    widths: Floats | None = (
        None  # (n, points): the aperture that a law acts on, at a fracture's end
    )

    def values(self, expression: Expression) -> Floats:
        return np.asarray(self.model.values(expression, self.cells, self.x)[0])

    def _means(self, values: Floats) -> Floats:
        return np.asarray(np.einsum("niq,nq->ni", self.basis * self.weights[:, None], values))

    def _constant(self, level: Floats) -> Floats:
        return level * np.eye(1, self.basis.shape[1])

    def projection(self, expression: Expression) -> Floats:
        values = self.values(expression)
        level = values[:, :1]  # kept apart, so that a constant is exact
        return self._means(values - level) + self._constant(level)

    def conductance(self, expression: Expression) -> Floats:
        """Times the measure."""
        values = self.values(expression)
        if (values < 0).any():
            where = self.model.scope.place(self.x, values < 0)
            raise InputError(expression.key, f"is negative at {where}")
        return self.measures[:, None] * (values if self.widths is None else values * self.widths)

    def flux(self, expression: Expression) -> Floats:
        """Its integrals against the basis."""
        if self.widths is None:
            return self.measures[:, None] * self.projection(expression)
        return self.measures[:, None] * self._means(self.widths * self.values(expression))

    def mass(self, weight: Floats) -> Floats:
        return (self.basis * self.weights[:, None] * weight[:, None]) @ self.basis.mT

    def leak(self, pressure: Expression, conductance: Expression) -> tuple[Floats, Floats]:
        """Its matrix, and the pressure outside as projected with the conductance for a weight."""
        weight, values = self.conductance(conductance), self.values(pressure)
        mass, level = self.mass(weight), values[:, :1]
        drive = self._means(weight * (values - level))
        above_level = (np.linalg.pinv(mass, hermitian=True) @ drive[..., None])[..., 0]
        return mass, above_level + self._constant(level)


def condition_term(sampling: Sampling, condition: Condition, places: Ints) -> LinearTerm:
    """Of a condition with a flux, or a pressure and a conductance. `places` is (n,)."""
    on_cells = condition.is_on_cells
    if condition.flux:
        return LinearTerm(on_cells, places[:, None], load=-sampling.flux(condition.flux))
    assert condition.pressure and condition.conductance
    matrix, reference = sampling.leak(condition.pressure, condition.conductance)
    is_open = matrix[:, 0, 0] > 0
    linear = on_cells, places[is_open, None], matrix[is_open], reference[is_open]
    if condition.floor is None:
        return LinearTerm(*linear)
    weights = sampling.weights * sampling.conductance(condition.conductance)
    floor, outside, _ = np.broadcast_arrays(
        sampling.values(condition.floor), sampling.values(condition.pressure), weights
    )
    if (is_above := floor > outside + 1e-12 * np.abs(outside)).any():
        place = sampling.model.scope.place(sampling.x, is_above, 6)
        raise InputError(condition.floor.key, f"is above the `pressure` at {place}")
    ceiling = None
    if condition.ceiling is not None:
        ceiling = np.broadcast_to(sampling.values(condition.ceiling), weights.shape)
        if (is_below := (ceiling < outside) & is_open[:, None]).any():
            place = sampling.model.scope.place(sampling.x, is_below, 6)
            raise InputError(condition.ceiling.key, f"is below the `pressure` at {place}")
    return FlooredTerm(
        *linear,
        basis=sampling.basis[is_open],
        weights=weights[is_open],
        floor=floor[is_open],
        outside=outside[is_open],
        ceiling=None if ceiling is None else ceiling[is_open],
    )


def _terms_on_both_sides(sampling: Sampling, condition: Condition, pairs: Ints) -> list[LinearTerm]:
    """On a wall, whose `pairs` of traces differ, each side takes half."""
    is_split = pairs[:, 0] != pairs[:, 1]
    if not is_split.any():
        return [condition_term(sampling, condition, pairs[:, 0])]
    shares = np.where(is_split, 0.5, 1.0), np.where(is_split, 0.5, 0.0)
    return [
        condition_term(replace(sampling, measures=share * sampling.measures), condition, own)
        for share, own in zip(shares, pairs.T, strict=True)
    ]


def face_samplings(model: Model, faces: Ints, order: int) -> Iterator[tuple[Ints, Sampling]]:
    mesh, degree = model.mesh, 2 * order + 6
    moments, simplices = space_size(mesh.dimension - 1, order), mesh.geometry.face_simplices
    for some in batches(simplices, faces, degree, 2 * moments + 16):
        stop_if_cancelled()
        rule, cells = rule_on(simplices, some, degree), mesh.face_cells[some, 0]
        basis = face_basis(mesh, some, order + 1).values(rule.x)[:, :moments]
        yield some, Sampling(model, cells, rule.x, rule.weights, basis, mesh.face_measures[some])


def _side_samplings(model: Model, sides: Ints, order: int) -> Iterator[tuple[Ints, Sampling]]:
    """Of those whose cells this piece of the mesh has, and with the data of those cells."""
    mesh = model.mesh
    for side in (0, 1):
        faces = sides[sides % 2 == side] // 2
        faces = faces[mesh.face_cells[faces, side] < mesh.cell_count]
        for some, sampling in face_samplings(model, faces, order):
            yield 2 * some + side, replace(sampling, cells=mesh.face_cells[some, side])


def _half_walls(model: Model, wall: Condition, traces: TraceMap, order: int) -> list[LinearTerm]:
    """Of one whose conductance follows the thickness on each side."""
    assert wall.conductance is not None
    terms: list[LinearTerm] = []
    both = np.concatenate([2 * wall.faces, 2 * wall.faces + 1])
    for sides, sampling in _side_samplings(model, both, order):
        mass = sampling.mass(sampling.conductance(wall.conductance)) / 2
        term = spring(traces.of_sides(np.column_stack([sides, sides ^ 1])), mass)
        terms.append(WettedTerm(False, term.places, term.matrix, cells=sampling.cells))
    return terms


def _cells_held_apart(model: Model, traces: TraceMap, order: int) -> FaceConditions:
    mesh, terms = model.mesh, []
    is_held = np.zeros(traces.count, bool)
    pressure = np.zeros((traces.count, space_size(mesh.dimension - 1, order)))
    between, to_other_layers = parting_faces(mesh, model.held_apart, model.is_layered)
    for condition in model.held_apart:
        assert condition.held_cells is not None and condition.pressure is not None
        sides = condition.held_cells.sides
        is_own = np.isin(mesh.face_cells.ravel()[sides], condition.held_cells.cells)
        is_own &= np.isin(sides // 2, np.concatenate([condition.faces, between]))
        for some, sampling in _side_samplings(model, sides[is_own], order):
            own = traces.of_sides(some)
            is_held[own], pressure[own] = True, sampling.projection(condition.pressure)
    to_other_layers = to_other_layers[~np.isin(to_other_layers // 2, model.stated_walls)]
    for sides, sampling in _side_samplings(model, to_other_layers, order):
        middle = mesh.geometry.cell_centroids[sampling.cells, 2:]
        inside = np.array([*sampling.x[:2], np.broadcast_to(middle, sampling.x.shape[1:])])
        across = model.conductivity(sampling.cells, inside)[2, 2] / np.abs(sampling.x[2] - middle)
        pairs = traces.of_sides(np.column_stack([sides, sides ^ 1]))
        terms.append(spring(pairs, sampling.mass(sampling.measures[:, None] * across)))
    return FaceConditions(is_held, pressure, terms)


def face_conditions(model: Model, traces: TraceMap, order: int) -> FaceConditions:
    """On a piece of a mesh, those of the faces that it owns."""
    in_cells = _cells_held_apart(model, traces, order)
    is_held, pressure, terms = in_cells.is_held, in_cells.held_pressure, in_cells.terms
    for condition in model.conditions:
        if condition in model.held_apart:
            continue
        if condition.is_wall and condition.conductance is None:
            continue  # its sides' traces are apart, which is all that seals it
        if condition.filling:
            continue  # all fractures are taken together
        if condition.is_per_thickness:
            terms += _half_walls(model, condition, traces, order)
            continue
        for faces, sampling in face_samplings(model, model.owned(condition.faces), order):
            sides = np.column_stack([2 * faces, 2 * faces + 1])
            pairs = traces.of_sides(sides)
            if condition.is_wall and condition.conductance:
                weight = sampling.conductance(condition.conductance) * condition.factors_on(faces)
                terms.append(spring(pairs, sampling.mass(weight)))
            elif condition.pressure and condition.holds_pressure:
                holds = np.ones(sides.shape, bool)
                if condition.held_cells is not None:
                    holds = np.isin(sides, condition.held_cells.sides)
                is_held[pairs[holds]] = True
                pressure[pairs[holds]] = sampling.projection(condition.pressure)[holds.nonzero()[0]]
            else:
                terms += _terms_on_both_sides(sampling, condition, pairs)
    return FaceConditions(is_held, pressure, terms)


def cell_conditions(model: Model, operators: Operators, divergence_size: int) -> list[LinearTerm]:
    """They act on the first `divergence_size` functions of each cell's basis, as f does."""
    mesh, degree, terms = model.mesh, 2 * operators.order + 2, []
    for condition in model.conditions:
        if condition.is_on_cells:
            for cells in batches(model.cell_simplices, condition.members, degree):
                stop_if_cancelled()
                rule = rule_on(model.cell_simplices, cells, degree)
                basis = operators.basis_values(cells, rule.x)
                basis[:, divergence_size:] = 0
                measures = mesh.cell_measures[cells]
                sampling = Sampling(model, cells, rule.x, rule.weights, basis, measures)
                terms.append(condition_term(sampling, condition, cells))
    return terms


def held_sources(model: Model, source: Floats) -> list[LinearTerm]:
    """Cells of a given pressure take their own sources (cells, size), which would raise it."""
    held = [c.held_cells.cells for c in model.conditions if c.held_cells is not None]
    cells = np.concatenate([np.zeros(0, np.int64), *held])
    cells = cells[source[cells].any(axis=1)]
    load = -source[cells] * model.mesh.cell_measures[cells, None]
    return [LinearTerm(True, cells[:, None], load=load)] if len(cells) else []
