"""A model's fractures, as linear terms and held joints; and their flow, once it is solved."""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from solver.arrays import Floats, Ints, sum_by
from solver.errors import SolveError, point_text
from solver.method.backend import Backend
from solver.method.conditions import FaceConditions, Sampling, condition_term
from solver.method.fracture_cells import (
    face_runs,
    fracture_batch,
    joint_rule,
    least_width,
    stiffness,
)
from solver.method.fracture_flow import FractureFlow
from solver.method.open_bores import BORE_CONTRAST
from solver.method.polynomials import space_size
from solver.method.terms import LinearTerm, spring
from solver.method.traces import TraceMap
from solver.problem.model import Model
from solver.problem.network import filling_values
from solver.progress import stop_if_cancelled

# No link conducts more than this many cells of the rock beside it. That moves the pressure by
# as small a share, whereas a stiffer link would drown the rock's terms in its rounding.
_STIFFEST = 1e10
_SHORT = 1e-3  # of a typical face's width: only shorter ones are limited along the fracture


@dataclass(frozen=True, eq=False)
class _Run:
    """The terms of some faces."""

    rows: Ints  # in the network
    aperture: Floats  # the mean on each
    along: LinearTerm
    across: list[LinearTerm]  # from each side


class Fractures:
    """On a piece of a mesh, the faces that it owns. All ranks make its calls together."""

    def __init__(self, model: Model, traces: TraceMap, order: int, backend: Backend) -> None:
        assert model.network is not None
        self._model, self._network, self._traces = model, model.network, traces
        self._order, self._backend = order, backend
        self._rows = np.searchsorted(model.network.faces, model.owned(model.network.faces))
        runs = face_runs(model.mesh, model.network, self._rows, order)
        self._runs = [self._run(rows) for rows in runs]

    def _filling(self, rows: Ints, x: Floats) -> tuple[Floats, Floats]:
        model, network = self._model, self._network
        owners, faces = network.conditions[rows], network.faces[rows]
        return filling_values(model.scope, model.conditions, owners, faces, x)

    def _run(self, rows: Ints) -> _Run:
        stop_if_cancelled()
        mesh, network, traces = self._model.mesh, self._network, self._traces
        batch = fracture_batch(mesh, network, rows, self._order)
        aperture, K = self._filling(rows, batch.rule.x)
        stiffest, width = _STIFFEST * network.rock_K[rows, None], least_width(batch)[:, None]
        shortest = np.minimum(aperture * K / stiffest, _SHORT * network.face_width)
        resistances = network.resistances[network.joints.positions(rows).values]
        try:
            along = stiffness(
                batch,
                aperture * K * width / np.maximum(width, shortest),
                resistances.reshape(len(rows), -1),
            )
        except np.linalg.LinAlgError:
            place = point_text(mesh.face_centroids[batch.cells[width.argmin()]])
            raise SolveError(f"a fracture's face near {place} is too degenerate") from None
        own = traces.of_fractures(rows)
        conductance = np.minimum(2 * K / aperture, stiffest / network.face_width)
        mass = batch.measures[:, None, None] * batch.weighted_mass(conductance[None, None])
        sides = (traces.of_sides(2 * batch.cells + side) for side in (0, 1))
        return _Run(
            rows,
            batch.rule.mean(aperture),
            LinearTerm(False, np.column_stack([own, traces.of_joints(batch.faces)]), along),
            [spring(np.column_stack([side, own]), mass) for side in sides],
        )

    def added_to(self, on_faces: FaceConditions, model: Model) -> FaceConditions:
        """With the fractures' terms, and the model's conditions on faces that their joints meet."""
        network, traces = self._network, self._traces
        is_held, pressure = on_faces.is_held.copy(), on_faces.held_pressure.copy()
        terms = on_faces.terms + [term for run in self._runs for term in (run.along, *run.across)]
        apertures = self._joint_apertures()
        joints = np.flatnonzero(network.joint_faces >= 0)
        feeds_bore = np.ones(len(joints), bool)
        is_acting = np.zeros(model.mesh.face_count, bool)
        is_acting[network.joint_faces[joints]] = True
        for condition in model.conditions:
            if condition.is_wall or not is_acting[condition.faces].any():
                continue
            is_own = np.isin(network.joint_faces[joints], condition.faces)
            if not condition.holds_pressure:
                is_own &= model.mesh.face_cells[network.joint_faces[joints], 1] < 0
            if not is_own.any():
                continue
            feeds_bore &= ~is_own
            sampling, own = self._sampling(joints[is_own]), traces.of_joints(joints[is_own])
            if condition.pressure and condition.holds_pressure:
                is_held[own], pressure[own] = True, sampling.projection(condition.pressure)
            else:
                widths = apertures[joints[is_own]]
                if condition.is_seepage:  # its conductance follows the rock's K
                    rock = model.largest_conductivity(sampling.cells)
                    along = network.joint_transmissivity[joints[is_own]]
                    widths = np.maximum(widths, (along / rock)[:, None])
                sampling = replace(sampling, widths=widths)
                terms.append(condition_term(sampling, condition, own))
        if feeds_bore.any():
            terms.append(self._into_bores(joints[feeds_bore]))
        return FaceConditions(is_held, pressure, terms)

    def own_column(self, term: LinearTerm) -> int | None:
        """Which of a term's traces is a fracture's own; None for a term of another kind."""
        for run in self._runs:
            if term is run.along or term in run.across:
                return 0 if term is run.along else 1
        return None

    def _joint_apertures(self) -> Floats:
        """(joints, points): the sum over each joint's ends, if a face acts on it."""
        mesh, network = self._model.mesh, self._network
        is_acted_on = self._backend.over_ranks(network.joint_faces >= 0, np.logical_or)
        ends = network.joints.take(self._rows)
        ends = ends.where(is_acted_on[ends.values])
        rows, x = (
            self._rows[ends.rows],
            joint_rule(network.joint_corners[ends.values], self._order)[0].x,
        )
        # A hair inside the face, where its aperture is sure to be defined.
        x = x + 1e-9 * (mesh.geometry.face_centroids[network.faces[rows]].T[..., None] - x)
        own = sum_by(ends.values, self._filling(rows, x)[0], len(is_acted_on))
        return np.asarray(self._backend.over_ranks(own))

    def _sampling(self, joints: Ints) -> Sampling:
        mesh, network = self._model.mesh, self._network
        rule, legendre = joint_rule(network.joint_corners[joints], self._order)
        basis = np.zeros(
            (len(joints), space_size(mesh.dimension - 1, self._order), rule.x.shape[2])
        )
        basis[:, : len(legendre)] = legendre
        cells, measures = mesh.face_cells[network.joint_faces[joints], 0], network.joint_measures
        return Sampling(self._model, cells, rule.x, rule.weights, basis, measures[joints])

    def _into_bores(self, joints: Ints) -> LinearTerm:
        """A bore has one pressure, so a joint on its wall is tied to the mean of a face there."""
        model, sampling = self._model, self._sampling(joints)
        faces, size = self._network.joint_faces[joints], sampling.basis.shape[1]
        centres = model.mesh.geometry.cell_centroids[sampling.cells].T[..., None]
        ground = model.conductivity(sampling.cells, centres).max(axis=(0, 1, 3))
        gap = np.hstack([np.eye(size), -np.diag(np.eye(size)[0])])
        along = self._network.joint_transmissivity[joints] / self._network.face_width
        conductance = np.maximum(_STIFFEST * ground, BORE_CONTRAST * along)
        matrix = (conductance * sampling.measures)[:, None, None] * (gap.T @ gap)
        inside = np.where(np.isin(sampling.cells, model.bore_cells), 0, 1)
        walls = self._traces.of_sides(2 * faces + inside)
        return LinearTerm(False, np.column_stack([self._traces.of_joints(joints), walls]), matrix)

    def flow(
        self, outflow_of: Callable[[LinearTerm], Floats], residual: Floats, pressure: Floats
    ) -> FractureFlow:
        """`residual` (traces,) is what the solve has left unbalanced at each trace."""
        network, rows = self._network, self._rows
        aperture, exchange = np.zeros(len(network.faces)), np.zeros((len(network.faces), 2))
        end_flow = np.zeros(len(network.joints.values))
        for run in self._runs:
            aperture[run.rows] = run.aperture
            end_flow[network.joints.positions(run.rows).values] = -outflow_of(run.along)[
                :, 1:
            ].ravel()
            for side, term in enumerate(run.across):
                # It gets all that the cell gives, so that any imbalance shows in the fracture.
                exchange[run.rows, side] = outflow_of(term)[:, 0] + residual[term.places[:, 0]]
        arriving = sum_by(network.joints.values, end_flow, len(network.joint_faces))
        ends = network.joints.positions(rows)
        return FractureFlow(
            faces=network.faces[rows],
            pressure=pressure[self._traces.of_fractures(rows)],
            aperture=aperture[rows],
            exchange=exchange[rows],
            joints=network.joints.take(rows),
            end_flow=end_flow[ends.values],
            joint_corners=network.joint_corners,
            joint_pressure=pressure[self._traces.of_joints(np.arange(len(arriving))), 0],
            joint_faces=network.joint_faces,
            joint_outflow=np.where(network.joint_faces < 0, 0, self._backend.over_ranks(arriving)),
        )
