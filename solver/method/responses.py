"""Each method, reduced to how a cell answers the pressure on its faces and its source."""

from dataclasses import dataclass

import numpy as np

from solver.arrays import Floats, Ints
from solver.errors import SolveError, point_text
from solver.method import mvem, mvvm
from solver.method.cells import cell_batch, cell_batches
from solver.method.faces import face_moments
from solver.method.polynomials import Frames, monomials, space_size
from solver.method.quadrature import rule_on
from solver.problem.model import Model
from solver.progress import in_threads

METHODS = ("mvvm", "mvvm-bdm", "mvem")


@dataclass(frozen=True, eq=False)
class CellResponse:
    """Both matrices act on [the pressure's face moments; the coefficients of Π_k f]."""

    cells: Ints  # (cells,)
    faces: Ints  # (cells, faces)
    flux: Floats  # (cells, faces x moments, inputs): the integrals of u_h·n ψ, n outward
    fields: Floats  # (cells, size(k + 1) + dim x size(k), inputs): Π_{k+1} p_h, then Π_k u_h

    def inputs(self, traces: Floats, source: Floats | None) -> tuple[Floats, Floats]:
        """The inputs (cells, inputs, 1) less a constant pressure, and that constant.

        A constant drives no flow, so taking it out first spares the flux its rounding error.
        """
        local = traces.take(self.faces, axis=0)
        level = local[:, 0, 0].copy()
        local[:, :, 0] -= level[:, None]
        n = self.flux.shape[1]
        inputs = np.zeros((len(self.cells), self.flux.shape[2]))
        inputs[:, :n] = local.reshape(-1, n)
        if source is not None:
            inputs[:, n:] = source[self.cells]
        return inputs, level


@dataclass(frozen=True, eq=False)
class Operators:
    """Everything that depends on the mesh, the order, the method and K alone."""

    order: int
    responses: list[CellResponse]
    frames: Frames
    from_monomials: Floats  # (cells, size(k + 1), size(k + 1))

    def basis_values(self, cells: Ints, x: Floats) -> Floats:
        """φ to degree k (cells, size(k), points) at x (dim, cells, points)."""
        m = monomials(self.frames.take(cells).local(x), self.order)
        return self.from_monomials[cells, : len(m), : len(m)] @ m.transpose(1, 0, 2)

    def project_source(self, model: Model) -> Floats:
        """Π_k f again, for a new f."""
        source = np.zeros((model.mesh.cell_count, space_size(model.mesh.dimension, self.order)))
        if all(material.source.nodes[0].equals(0) for material in model.materials):
            return source

        def fill(response: CellResponse) -> None:
            rule = rule_on(model.mesh.simplices, response.cells, 2 * self.order + 2)
            f = model.source(response.cells, rule.x) * rule.weights
            source[response.cells] = np.einsum(
                "ciq,cq->ci", self.basis_values(response.cells, rule.x), f
            )

        list(in_threads(fill, self.responses, "Assembling"))
        return source


def build_operators(
    model: Model, order: int, method: str, cells: Ints | None = None
) -> tuple[Operators, Floats]:
    """The operators of all cells or some, and Π_k f (cells, size(k)), which shares their work."""
    mesh = model.mesh
    count, dim, top = mesh.cell_count, mesh.dimension, space_size(mesh.dimension, order + 1)
    faces = None if cells is None else np.unique(mesh.cell_faces.take(cells).values)
    moments = face_moments(mesh, order, faces)
    axes, from_monomials = np.zeros((count, dim, dim)), np.zeros((count, top, top))
    source = np.zeros((count, space_size(dim, order)))
    respond = mvem.response if method == "mvem" else mvvm.response

    def build(cells: Ints) -> CellResponse:
        try:
            batch = cell_batch(mesh, order, moments, cells)
            matrices = respond(batch, model.conductivity(cells, batch.rule.x))
        except np.linalg.LinAlgError:
            if len(cells) > 1:  # find the culprit
                for half in np.array_split(cells, 2):
                    build(half)
            raise SolveError(
                f"cell {cells[0]} at {point_text(mesh.cell_centroids[cells[0]])} is too "
                f"degenerate, or K varies too much in it, for order {order}"
            ) from None
        source[cells] = batch.project(model.source(cells, batch.rule.x))
        axes[cells], from_monomials[cells] = batch.basis.frames.axes, batch.basis.from_monomials
        return CellResponse(cells, batch.faces.astype(np.int32), *matrices)

    responses = list(in_threads(build, cell_batches(mesh, order, cells), "Assembling"))
    frames = Frames(mesh.geometry.cell_centroids, axes)
    return Operators(order, responses, frames, from_monomials), source


def add_wells(operators: Operators, model: Model, source: Floats) -> Floats:
    """Π_k of a point source is its rate times Σ φ_j(x) φ_j / |P|."""
    source = source.copy()
    for well in model.wells.values():
        phi = operators.basis_values(well.cells, well.points.T[..., None])[..., 0]
        np.add.at(
            source, well.cells, phi * (well.rates / model.mesh.cell_measures[well.cells])[:, None]
        )
    return source
