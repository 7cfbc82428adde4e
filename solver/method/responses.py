"""Each method, reduced to how a cell answers the pressure on its faces and its source."""

from dataclasses import dataclass

import numpy as np

from solver.arrays import Floats, Ints
from solver.errors import SolveError, point_text
from solver.method.cells import cell_batch, cell_batches
from solver.method.faces import face_moments
from solver.method.open_bores import OpenBores
from solver.method.polynomials import Frames, monomials, space_size
from solver.method.quadrature import rule_on
from solver.method.schemes import Scheme
from solver.method.traces import sides_of
from solver.problem.model import Model
from solver.progress import in_threads


@dataclass(frozen=True, eq=False)
class CellResponse:
    """Both matrices act on [the pressure's face moments; the coefficients of Π_k f]."""

    cells: Ints  # (cells,)
    sides: Ints  # (cells, faces): the side of each face that the cell sees
    flux: Floats  # (cells, faces x moments, inputs): the integrals of u_h·n ψ, n outward
    fields: Floats  # (cells, size(k + 1) + dim x size(k), inputs): Π_{k+1} p_h, then Π_k u_h

    def inputs(self, local: Floats, source: Floats | None) -> tuple[Floats, Floats]:
        """The inputs (cells, inputs) less a constant pressure, and that constant.

        `local` is a copy of the cells' traces (cells, faces, moments), and is changed. A constant
        drives no flow, so taking it out first spares the flux its rounding error.
        """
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

        in_threads(fill, self.responses, "Assembling")
        return source


def build_operators(
    model: Model, order: int, scheme: Scheme, bores: OpenBores
) -> tuple[Operators, Floats]:
    """The operators, and Π_k f (cells, size(k)), which shares their work."""
    mesh = model.mesh
    count, dim, top = mesh.cell_count, mesh.dimension, space_size(mesh.dimension, order + 1)
    moments = face_moments(mesh, order)
    axes, from_monomials = np.zeros((count, dim, dim)), np.zeros((count, top, top))
    source = np.zeros((count, space_size(dim, order)))

    def build(cells: Ints) -> CellResponse:
        try:
            batch = cell_batch(mesh, order, moments, cells)
            K = bores.put_into(model.conductivity(cells, batch.rule.x), cells)
            matrices = scheme.response(batch, K)
        except np.linalg.LinAlgError:
            if len(cells) > 1:  # find the culprit
                for half in np.array_split(cells, 2):
                    build(half)
            number, place = model.cell_numbers(cells)[0], mesh.cell_centroids[cells[0]]
            raise SolveError(
                f"cell {number} at {point_text(place)} is too "
                f"degenerate, or K varies too much in it, for order {order}"
            ) from None
        source[cells] = batch.project(model.source(cells, batch.rule.x))
        axes[cells], from_monomials[cells] = batch.basis.frames.axes, batch.basis.from_monomials
        sides = sides_of(mesh, batch.faces, cells[:, None])
        return CellResponse(cells, sides.astype(np.int32), *matrices)

    responses = in_threads(build, cell_batches(mesh, order), "Assembling")
    frames = Frames(mesh.geometry.cell_centroids, axes)
    return Operators(order, responses, frames, from_monomials), source


def add_wells(operators: Operators, model: Model, source: Floats) -> Floats:
    """Π_k of a point source is its rate times Σ φ_j(x) φ_j / |P|. A bore's is even."""
    source = source.copy()
    for well in model.wells.values():
        phi = operators.basis_values(well.cells, well.points.T[..., None])[..., 0]
        if well.bore is not None:
            phi = np.eye(1, source.shape[1])
        np.add.at(
            source, well.cells, phi * (well.rates / model.mesh.cell_measures[well.cells])[:, None]
        )
    return source
