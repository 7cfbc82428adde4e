"""Each method, reduced to how a cell answers the pressure on its faces and its source."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np

from solver.arrays import Floats, Ints
from solver.method.polynomials import Frames, monomials, space_size
from solver.method.quadrature import rule_on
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
class Responses:
    """Of all cells, in batches. A large mesh's are computed again at each use, to save memory."""

    batches: Sequence[Ints]
    getters: Sequence[Callable[[], CellResponse]]  # one for each batch

    def __len__(self) -> int:
        return len(self.batches)

    def __iter__(self) -> Iterator[CellResponse]:
        return (get() for get in self.getters)

    def each(self, work: Callable[[CellResponse], None], stage: str = "") -> None:
        """On all cores."""
        in_threads(lambda get: work(get()), self.getters, stage)


class Errand:
    """Work to do once on each batch. It rides on a pass over `responses`, if one is made."""

    def __init__(self, responses: Responses, work: Callable[[CellResponse], None]) -> None:
        self._getters, self._work = responses.getters, work
        self._batches, self._left = responses.batches, set(range(len(responses)))

    @property
    def responses(self) -> Responses:
        getters = [partial(self._get, batch) for batch in range(len(self._batches))]
        return Responses(self._batches, getters)

    def _get(self, batch: int) -> CellResponse:
        response = self._getters[batch]()
        if batch in self._left:
            self._work(response)
            self._left.remove(batch)
        return response

    def finish(self) -> None:
        in_threads(lambda batch: self._get(batch).cells, sorted(self._left))


@dataclass(frozen=True, eq=False)
class Operators:
    """Everything that depends on the mesh, the order, the method and K alone."""

    order: int
    responses: Responses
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

        def fill(cells: Ints) -> None:
            rule = rule_on(model.cell_simplices, cells, 2 * self.order + 2)
            f = model.source(cells, rule.x) * rule.weights
            source[cells] = np.einsum("ciq,cq->ci", self.basis_values(cells, rule.x), f)

        in_threads(fill, self.responses.batches, "Assembling")
        return source


def add_wells(operators: Operators, model: Model, source: Floats) -> Floats:
    """Π_k of a point source is its rate times Σ φ_j(x) φ_j / |P|. A bore's is even."""
    source = source.copy()
    for well in model.wells.values():
        x = well.points.T[..., None].copy()
        if model.is_layered:  # it draws on the whole thickness
            x[2, :, 0] = model.mesh.geometry.cell_centroids[well.cells, 2]
        phi = operators.basis_values(well.cells, x)[..., 0]
        if well.bore is not None:
            phi = np.eye(1, source.shape[1])
        np.add.at(
            source, well.cells, phi * (well.rates / model.mesh.cell_measures[well.cells])[:, None]
        )
    return source
