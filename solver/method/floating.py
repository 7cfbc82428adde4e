"""The connected components of the mesh, and those in which nothing holds the pressure's level."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from solver.arrays import Bools, Floats, Ints, sum_by
from solver.errors import InputError, point_text
from solver.method.backend import Backend
from solver.method.conditions import FaceConditions
from solver.method.quadrature import Rule, batches, rule_on
from solver.method.terms import LinearTerm
from solver.method.traces import TraceMap
from solver.problem.model import Model
from solver.progress import stop_if_cancelled


@dataclass(frozen=True, eq=False)
class Anchors:
    """Where the pressure is held, or tied to a reference."""

    traces: Ints  # ascending
    trace_pressure: Floats  # (those traces, moments)
    cells: Ints
    cell_pressure: Floats  # a mean for each of those cells


def anchors_of(
    traces: TraceMap, on_faces: FaceConditions, terms: Sequence[LinearTerm], backend: Backend
) -> Anchors:
    is_anchored, pressure = on_faces.is_held.copy(), on_faces.held_pressure.copy()
    cells: list[np.ndarray] = [np.zeros(0, np.int64)]
    cell_pressure: list[Floats] = [np.zeros(0)]
    for term in terms:
        if term.reference is not None and term.is_on_cells:
            cells.append(term.places[:, 0])
            cell_pressure.append(term.reference[:, 0])
        elif term.reference is not None:
            is_anchored[term.places] = True
            pressure[term.places] = term.reference.reshape(*term.places.shape, pressure.shape[1])
    pressure[on_faces.is_held] = on_faces.held_pressure[on_faces.is_held]
    anchored = np.flatnonzero(backend.add_shared(is_anchored, traces.faces))
    return Anchors(
        anchored,
        backend.add_shared(pressure, traces.faces)[anchored],
        np.concatenate(cells),
        np.concatenate(cell_pressure),
    )


class Components:
    """A floating one has no anchor, so its mean pressure is set to zero and its data must balance.

    On a cluster they are those of the whole mesh, and their sums run over all ranks.
    """

    def __init__(self, model: Model, traces: TraceMap, anchors: Anchors, backend: Backend) -> None:
        self._anchors, self._backend, self._model = anchors, backend, model
        self.traces = traces
        self.of_cell = model.connected_components()
        self.count = int(backend.over_ranks(self.of_cell.max(initial=-1) + 1, np.maximum))
        of_cell_faces = traces.of_cell_faces()
        self._first_trace = of_cell_faces[model.mesh.cell_faces.offsets[:-1]]  # of each cell
        from_one = np.zeros(traces.count, np.int32)
        from_one[of_cell_faces] = model.mesh.cell_faces.spread(1 + self.of_cell)
        if (network := model.network) is not None:
            rows = np.arange(len(network.faces))
            from_one[traces.of_fractures(rows)] = own = from_one[network.faces]
            of_joints = np.zeros(len(network.joint_faces), np.int64)
            np.maximum.at(of_joints, network.joints.values, own[network.joints.rows])
            joints = traces.of_joints(np.arange(len(of_joints)))
            from_one[joints] = backend.over_ranks(of_joints, np.maximum)
        # Only another rank may know the far side of a wall.
        self.of_trace = np.where(from_one, from_one, backend.add_shared(from_one, traces.faces)) - 1
        self._of_anchor = np.concatenate(
            [self.of_trace[anchors.traces], self.of_cell[anchors.cells]]
        )
        self._anchor_counts = self.total(np.ones(len(self._of_anchor)), self._of_anchor)
        self.is_floating: Bools = self._anchor_counts == 0

    def total(self, values: Floats, components: Ints | None = None) -> Floats:
        """(components,), of values that are one for each cell unless `components` says."""
        components = self.of_cell if components is None else components
        return np.asarray(self._backend.over_ranks(sum_by(components, values, self.count)))

    def tethered_traces(self) -> Ints:
        """One trace of each floating component, on the rank that has its first cell."""
        if not self.is_floating.any():
            return np.zeros(0, np.int64)
        present, first_cells = np.unique(self.of_cell, return_index=True)
        own_first = np.full(self.count, np.inf)
        own_first[present] = self._model.cell_numbers(first_cells)
        is_first = self._backend.over_ranks(own_first, np.minimum) == own_first
        return self._first_trace[first_cells[(self.is_floating & is_first)[present]]]

    def starting_traces(self) -> Floats:
        """The anchors' pressures, and between them their mean, so a high datum costs no digits."""
        anchors, owners = self._anchors, self._of_anchor
        means = np.concatenate([anchors.trace_pressure[:, 0], anchors.cell_pressure])
        base = np.full(self.count, -np.inf)  # one of them, so that equal ones have an exact mean
        base[owners] = means
        base = np.where(self.is_floating, 0, self._backend.over_ranks(base, np.maximum))
        above = self.total(means - base[owners], owners) / np.maximum(self._anchor_counts, 1)
        traces = np.zeros((self.traces.count, anchors.trace_pressure.shape[1]))
        traces[:, 0] = (base + above)[self.of_trace]
        traces[anchors.traces] = anchors.trace_pressure
        return traces

    def floating_means(self, cell_pressure: Floats) -> Floats:
        """(components,): the mean pressure of each floating one, and zero for the others."""
        measures = self._model.mesh.cell_measures
        means = self.total(cell_pressure * measures) / self.total(measures)
        return np.where(self.is_floating, means, 0)


def balancing_source(
    model: Model, terms: Sequence[LinearTerm], components: Components, mean_source: Floats
) -> Floats:
    """The even source that cancels the quadrature error of each floating component's balance.

    Data whose imbalance is more than quadrature can explain are refused.
    """
    mesh = model.mesh
    if not components.is_floating.any():
        return np.zeros(mesh.cell_count)
    supplies: list[Floats] = [mean_source * mesh.cell_measures]
    receivers, into_fractures = [components.of_cell], np.zeros(components.count)
    for term in terms:
        if term.load is not None:
            component_of = components.of_cell if term.is_on_cells else components.of_trace
            supplies.append(term.load.reshape(*term.places.shape, -1)[..., 0].ravel())
            receivers.append(component_of[term.places].ravel())
            if not term.is_on_cells:
                is_joint = components.traces.faces[term.places.ravel()] < 0
                np.add.at(into_fractures, receivers[-1][is_joint], supplies[-1][is_joint])
    supplied, receiver = np.concatenate(supplies), np.concatenate(receivers)
    net, gross = components.total(supplied, receiver), components.total(np.abs(supplied), receiver)
    is_doubtful = components.is_floating & (np.abs(net) > 1e-9 * gross)
    if is_doubtful.any():
        _refuse_imbalance(model, components, is_doubtful, into_fractures)
    even = np.where(components.is_floating, -net / components.total(mesh.cell_measures), 0)
    return np.asarray(even[components.of_cell])


def _refuse_imbalance(
    model: Model, components: Components, is_doubtful: Bools, into_fractures: Floats
) -> None:
    """Integrate again with two finer rules, whose difference measures their error."""
    (coarse, _), (fine, sizes) = (_net_supply(model, components, degree) for degree in (7, 10))
    imbalance = components.total(fine) + components.total(
        into_fractures, np.arange(components.count)
    )
    allowed = 1e-6 * components.total(sizes) + 3 * np.sqrt(components.total((coarse - fine) ** 2))
    is_refused = (is_doubtful & (np.abs(imbalance) > allowed))[components.of_cell]
    if is_refused.any():
        cell = is_refused.argmax()
        place = point_text(model.mesh.cell_centroids[cell])
        where = f" on the connected component at {place}" if components.count > 1 else ""
        raise InputError(
            "boundary",
            f"no pressure is given{where}, so inflow and outflow must balance, but sources, wells "
            "and boundary fluxes leave an imbalance of "
            f"{imbalance[components.of_cell[cell]]:.6g} (net inflow)",
        )


def _net_supply(model: Model, components: Components, degree: int) -> Floats:
    """What sources, wells and given fluxes bring into each floating cell: net, and gross."""
    mesh = model.mesh
    totals = np.zeros((mesh.cell_count, 2))

    def add(cells: Ints, rule: Rule, supply: Floats, measures: Floats) -> None:
        stop_if_cancelled()
        np.add.at(totals, cells, (rule.mean(np.array([supply, np.abs(supply)])) * measures).T)

    floating_cells = np.flatnonzero(components.is_floating[components.of_cell])
    for cells in batches(mesh.simplices, floating_cells, degree):
        rule = rule_on(mesh.simplices, cells, degree)
        add(cells, rule, model.source(cells, rule.x), mesh.cell_measures[cells])
    for well in model.wells.values():
        np.add.at(totals, well.cells, np.column_stack([well.rates, np.abs(well.rates)]))
    for condition in model.conditions:
        if condition.flux and condition.is_on_cells:
            for cells in batches(mesh.simplices, condition.members, degree):
                rule = rule_on(mesh.simplices, cells, degree)
                outflow = model.values(condition.flux, cells, rule.x)[0]
                add(cells, rule, -outflow, mesh.cell_measures[cells])
        elif condition.flux:
            split = mesh.geometry.face_simplices
            for faces in batches(split, model.owned(condition.faces), 2 * degree):
                rule, cells = rule_on(split, faces, 2 * degree), mesh.face_cells[faces, 0]
                outflow = model.values(condition.flux, cells, rule.x)[0]
                add(cells, rule, -outflow, mesh.face_measures[faces])
    return totals.T
