"""Boundary conditions as moments on faces, and the parts of the mesh that none holds in place."""

from dataclasses import dataclass

import numpy as np

from solver.arrays import Bools, Floats, Ints, sum_by
from solver.errors import InputError, point_text
from solver.mesh.draft import components
from solver.method.faces import face_basis
from solver.method.polynomials import space_size
from solver.method.quadrature import batches, rule_on
from solver.problem.model import Model
from solver.progress import stop_if_cancelled


@dataclass(frozen=True, eq=False)
class BoundaryData:
    given: Bools  # (faces,): the pressure is given
    pressure: Floats  # (faces, moments): on those faces, and outside the leaky ones
    flux: Floats  # (faces, moments): given integrals of u·n ψ, zero on closed faces
    leaky: Ints  # faces with a conductance
    leakage: Floats  # (leaky, moments, moments): the integrals of conductance ψ_i ψ_j

    @property
    def anchored(self) -> Bools:
        """Faces that tie the pressure to an outside value."""
        anchored = self.given.copy()
        anchored[self.leaky] = True
        return anchored


def boundary_data(model: Model, order: int) -> BoundaryData:
    mesh, degree = model.mesh, 2 * order + 6
    moments, simplices = space_size(mesh.dimension - 1, order), mesh.geometry.face_simplices
    given = np.zeros(mesh.face_count, bool)
    pressure, flux = np.zeros((2, mesh.face_count, moments))
    leaky, leakage = [np.zeros(0, np.int64)], [np.zeros((0, moments, moments))]
    for condition in model.conditions:
        for faces in batches(simplices, condition.faces, degree, 2 * moments + 16):
            stop_if_cancelled()
            rule, cells = rule_on(simplices, faces, degree), mesh.face_cells[faces, 0]
            psi = face_basis(mesh, faces, order + 1).values(rule.x)[:, :moments]
            weighted, areas = psi * rule.weights[:, None], mesh.face_measures[faces, None]
            term = condition.pressure or condition.flux
            assert term is not None
            values = model.values(term, cells, rule.x)[0]
            level = values[:, :1]  # kept apart, so that a constant is exact
            moments_of = np.einsum("fiq,fq->fi", weighted, values - level) + level * np.eye(
                1, moments
            )
            if condition.flux:
                flux[faces] = areas * moments_of
            elif condition.conductance is None:
                given[faces], pressure[faces] = True, moments_of
            else:
                C = model.values(condition.conductance, cells, rule.x)[0]
                if (C < 0).any():
                    where = model.scope.place(rule.x, C < 0)
                    raise InputError(condition.conductance.key, f"is negative at {where}")
                mass = (weighted * (areas * C)[:, None]) @ psi.mT
                drive = np.einsum("fiq,fq->fi", weighted, areas * C * (values - level))
                outside = (np.linalg.pinv(mass, hermitian=True) @ drive[..., None])[..., 0]
                pressure[faces] = outside + level * np.eye(1, moments)
                leaky.append(faces[mass[:, 0, 0] > 0])
                leakage.append(mass[mass[:, 0, 0] > 0])
    return BoundaryData(given, pressure, flux, np.concatenate(leaky), np.concatenate(leakage))


@dataclass(frozen=True, eq=False)
class Parts:
    """The connected parts of the mesh. A floating one has its pressure fixed by its mean."""

    of_cell: Ints
    of_face: Ints
    floating: Bools  # (parts,)

    def across_pieces(self, per_part: Floats, combine: np.ufunc = np.add) -> Floats:
        """Where the mesh is one piece of a larger one, this brings in the other pieces' values."""
        return per_part

    def total(self, per_cell: Floats) -> Floats:
        return self.across_pieces(sum_by(self.of_cell, per_cell, len(self.floating)))

    def face_total(self, per_face: Floats, faces: Ints | slice = slice(None)) -> Floats:
        return self.across_pieces(sum_by(self.of_face[faces], per_face, len(self.floating)))

    def first_faces(self) -> Ints:
        """One face of each floating part."""
        if not self.floating.any():
            return np.zeros(0, np.int64)
        return np.unique(self.of_face, return_index=True)[1][self.floating]


def find_parts(model: Model, data: BoundaryData) -> Parts:
    face_cells = model.mesh.face_cells
    of_cell = components(face_cells[face_cells[:, 1] >= 0], model.mesh.cell_count)
    of_face = of_cell[face_cells[:, 0]]
    return Parts(of_cell, of_face, np.bincount(of_face, data.anchored) == 0)


def starting_traces(data: BoundaryData, parts: Parts) -> Floats:
    """The given pressures, and between them their mean, so that a high datum costs no digits."""
    anchored = np.flatnonzero(data.anchored)
    part, count = parts.of_face[anchored], len(parts.floating)
    base = np.full(count, -np.inf)
    base[part] = data.pressure[anchored, 0]
    base = np.where(parts.floating, 0, parts.across_pieces(base, np.maximum))
    above = parts.face_total(data.pressure[anchored, 0] - base[part], anchored)
    anchors = parts.face_total(np.ones(len(anchored)), anchored)
    traces = np.zeros_like(data.pressure)
    traces[:, 0] = (base + above / np.maximum(anchors, 1))[parts.of_face]
    traces[anchored] = data.pressure[anchored]
    return traces


def balancing_source(model: Model, data: BoundaryData, parts: Parts, mean_source: Floats) -> Floats:
    """The even source that cancels the quadrature error of each floating part's balance.

    Data whose imbalance is more than quadrature can explain are refused.
    """
    mesh, count = model.mesh, len(parts.floating)
    if not parts.floating.any():
        return np.zeros(mesh.cell_count)
    supplied, drained = mean_source * mesh.cell_measures, data.flux[:, 0]
    net = parts.total(supplied) - parts.face_total(drained)
    gross = parts.total(np.abs(supplied)) + parts.face_total(np.abs(drained))
    doubtful = parts.floating & (np.abs(net) > 1e-9 * gross)
    if doubtful.any():
        (coarse, _), (fine, sizes) = (_net_supply(model, parts, degree) for degree in (7, 10))
        uncertainty = np.abs(coarse - fine)
        true = parts.total(fine)
        allowed = 1e-6 * parts.total(sizes) + 3 * np.sqrt(parts.total(uncertainty**2))
        if (refused := (doubtful & (np.abs(true) > allowed))[parts.of_cell]).any():
            part = parts.of_cell[refused.argmax()]
            place = point_text(mesh.cell_centroids[refused.argmax()])
            where = f" on the part of the mesh at {place}" if count > 1 else ""
            raise InputError(
                "boundary",
                f"no pressure is given{where}, so inflow and outflow must balance, but sources, "
                f"wells and boundary fluxes leave an imbalance of {true[part]:.6g} (net inflow)",
            )
    even = np.where(parts.floating, -net / parts.total(mesh.cell_measures), 0)
    return np.asarray(even[parts.of_cell])


def _net_supply(model: Model, parts: Parts, degree: int) -> Floats:
    """What sources, wells and given fluxes bring into each floating cell: net, and gross."""
    mesh = model.mesh
    totals = np.zeros((mesh.cell_count, 2))
    for cells in batches(mesh.simplices, np.flatnonzero(parts.floating[parts.of_cell]), degree):
        stop_if_cancelled()
        rule = rule_on(mesh.simplices, cells, degree)
        f = model.source(cells, rule.x)
        totals[cells] = (rule.mean(np.array([f, np.abs(f)])) * mesh.cell_measures[cells]).T
    for well in model.wells.values():
        np.add.at(totals, well.cells, np.column_stack([well.rates, np.abs(well.rates)]))
    for condition in model.conditions:
        if condition.flux:
            for faces in batches(mesh.geometry.face_simplices, condition.faces, 2 * degree):
                rule = rule_on(mesh.geometry.face_simplices, faces, 2 * degree)
                cells = mesh.face_cells[faces, 0]
                g = model.values(condition.flux, cells, rule.x)[0]
                both = rule.mean(np.array([-g, np.abs(g)])) * mesh.face_measures[faces]
                np.add.at(totals, cells, both.T)
    return totals.T
