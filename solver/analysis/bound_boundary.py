"""What given pressures and leaky boundaries ask of s, and add to the bound."""

from dataclasses import dataclass

import numpy as np

from solver.analysis.bound_caveats import is_covered
from solver.analysis.continuous import ContinuousSpace
from solver.analysis.flux_bound import ExactBalance
from solver.analysis.places import held_cells, is_shared, sides_under
from solver.analysis.reference import lagrange, on_face
from solver.analysis.submesh import submesh
from solver.arrays import Bools, Floats, Ints, Ragged, lengths
from solver.errors import InputError
from solver.mesh.geometry import area_vectors
from solver.method.quadrature import simplex_rule
from solver.method.traces import sides_of
from solver.problem.model import Model
from solver.problem.placed import Condition, Expression


@dataclass(frozen=True, eq=False)
class Sides:
    """The simplices that have the same side under one condition with a pressure."""

    model: Model
    condition: Condition
    side: int
    simplices: Ints
    faces: Ints
    cells: Ints  # whose arrays the data take

    def points(self, barycentric: Floats) -> Floats:
        split = self.model.mesh.simplices
        return split.points[split.corners[self.simplices]].transpose(2, 0, 1) @ barycentric

    def values(self, term: Expression | None, barycentric: Floats) -> Floats:
        assert term is not None
        cells = self.cells
        middle = on_face(np.full((len(barycentric) - 1, 1), 1 / (len(barycentric) - 1)), self.side)

        def inset(share: float) -> Floats:
            x = self.points(barycentric + share * (middle - barycentric))
            return self.model.values(term, cells, x)[0]

        # Data may jump, or be undefined, exactly at a corner, where the solver never looks.
        try:
            values = inset(1e-12)
        except InputError:
            values = inset(1e-7)
        return np.broadcast_to(values, (len(cells), barycentric.shape[1]))

    @property
    def measures(self) -> Floats:
        split = self.model.mesh.simplices
        return lengths(
            area_vectors(split.points[np.delete(split.corners[self.simplices], self.side, axis=1)])
        )


def pressure_sides(model: Model) -> list[Sides]:
    """Where a pressure is held, or a boundary leaks and nothing else acts on its face."""
    mesh, links, shared = model.mesh, submesh(model.mesh), is_shared(model)
    conditions = [c for c in model.conditions if c.pressure and is_covered(c)]
    holder = np.full(2 * mesh.face_count, -1)
    for number, condition in enumerate(conditions):
        under = sides_under(model, condition)
        holder[under if condition.holds_pressure else under[~shared[under // 2]]] = number
    found = []
    for side, face in enumerate(links.face.T):
        simplices = np.flatnonzero(face >= 0)
        numbers = holder[sides_of(mesh, face[simplices], links.cell[simplices])]
        simplices = simplices[numbers >= 0]
        by_condition = Ragged.grouping(numbers[numbers >= 0], len(conditions))
        for number in np.flatnonzero(by_condition.sizes).tolist():
            some = simplices[by_condition[number]]
            cells = mesh.face_cells[face[some], 0]
            if conditions[number] in model.held_apart:  # the data are the held cell's
                own = links.cell[some]
                beyond = mesh.face_cells[face[some]].sum(axis=1) - own
                cells = np.where(np.isin(own, held_cells(model)), own, beyond)
            found.append(Sides(model, conditions[number], side, some, face[some], cells))
    return found


def hold_pressures(
    balance: ExactBalance, all_sides: list[Sides], space: ContinuousSpace, pressure: Floats
) -> tuple[Bools, Floats, Floats]:
    """Set `pressure` where it is given. Returns those nodes, and the leaks' springs and pull."""
    fixed = np.zeros(space.size, bool)
    springs, pull = np.zeros(space.size), np.zeros(space.size)
    _hold_cells(balance.solution.model, space, pressure, fixed)
    for sides in all_sides:
        on_side = space.element.counts[:, sides.side] == 0
        at = space.element.nodes[:, on_side]
        nodes = space.nodes[sides.simplices][:, on_side]
        outside = sides.values(sides.condition.pressure, at)
        if sides.condition.conductance is None:
            fixed[nodes] = True
            pressure[nodes] = outside
            continue
        share = sides.measures[:, None] / on_side.sum()
        C = np.abs(sides.values(sides.condition.conductance, at))
        np.add.at(springs, nodes, share * C)
        np.add.at(
            pull, nodes, share * (balance.on_sides(2 * sides.faces, sides.points(at)) + C * outside)
        )
    return fixed, springs, pull - springs * pressure


def _hold_cells(model: Model, space: ContinuousSpace, pressure: Floats, fixed: Bools) -> None:
    split, corners = model.mesh.simplices, model.mesh.dimension + 1
    inside = space.element.nodes + 1e-12 * (1 / corners - space.element.nodes)
    for condition in model.conditions:
        if condition.held_cells is not None and condition.pressure:
            cells = condition.held_cells.cells
            listed = split.of(cells)
            x = split.points[split.corners[listed.values]].transpose(2, 0, 1) @ inside
            nodes = space.nodes[listed.values]
            pressure[nodes] = model.values(condition.pressure, cells[listed.rows], x)[0]
            fixed[nodes] = True


def leakage_misfit(
    balance: ExactBalance, all_sides: list[Sides], space: ContinuousSpace, pressure: Floats
) -> Floats:
    """By simplex: the integral of (σ·n - C (s - outside))² / C over its leaky sides."""
    model = balance.solution.model
    squares = np.zeros(len(space.nodes))
    points, weights = simplex_rule(model.mesh.dimension - 1, balance.degree)
    for sides in all_sides:
        if sides.condition.conductance is not None:
            at = on_face(points, sides.side)
            C = sides.values(sides.condition.conductance, at)
            rise = pressure[space.nodes[sides.simplices]] @ space.element.values(at)
            rise -= sides.values(sides.condition.pressure, at)
            miss = balance.on_sides(2 * sides.faces, sides.points(at)) - C * rise
            ratio = np.divide(miss**2, C, out=np.zeros_like(miss), where=C > 0)
            squares[sides.simplices] += sides.measures * (ratio @ weights)
    return squares


def unmatched_energy(
    all_sides: list[Sides], space: ContinuousSpace, pressure: Floats, metric: Floats
) -> Floats:
    """By simplex: the energy of a function that adds what s misses of the given pressure."""
    dim, rounding = len(metric), 1e-11 * np.abs(pressure).max()
    squares = np.zeros(len(space.nodes))
    finer = lagrange(dim, space.element.degree + 2)
    points, weights = simplex_rule(dim, 2 * finer.degree - 2)
    gradients = finer.gradients(points)
    for sides in all_sides:
        if sides.condition.conductance is None:
            # Each node takes the miss at its foot on the side, fading towards the far corner.
            height = finer.nodes[sides.side]
            feet = np.where(height < 1, finer.nodes, 1.0)
            feet[sides.side] = 0
            feet /= feet.sum(axis=0)
            given = sides.values(sides.condition.pressure, feet)
            miss = given - pressure[space.nodes[sides.simplices]] @ space.element.values(feet)
            miss[np.abs(miss).max(axis=1) <= rounding] = 0
            slopes = (miss * (1 - height) ** 3) @ gradients
            squares[sides.simplices] += (
                np.einsum("anq,abn,bnq->nq", slopes, metric[..., sides.simplices], slopes) @ weights
            )
    return squares
