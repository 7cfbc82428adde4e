"""Build the cells' operators: by the NumPy form of the method, or if large by its kernels."""

from collections.abc import Callable

import numpy as np

from solver.arrays import Floats, Ints
from solver.errors import SolveError, point_text
from solver.method.cells import cell_batch, cell_batches, cell_costs
from solver.method.faces import face_moments
from solver.method.layered import (
    LayerCells,
    LayeredOperators,
    Prisms,
    layer_batches,
    with_power_of_z,
)
from solver.method.open_bores import OpenBores
from solver.method.polynomials import Frames, space_size
from solver.method.quadrature import BATCH_NUMBERS
from solver.method.responses import CellResponse, Operators, Responses
from solver.method.schemes import SCHEMES, Method
from solver.method.size import face_counts, has_kernels, kept_share
from solver.method.traces import sides_of
from solver.problem.model import Model
from solver.progress import in_threads

_COMPILED_FROM = 5_000_000  # of `cell_costs`. NumPy takes less time than loading the kernels would


def uses_kernels(model: Model, order: int, method: Method) -> bool:
    mesh = model.mesh
    some = slice(None, None, 1 + mesh.cell_count // 100_000)  # a sample of so many is enough
    return (
        has_kernels(order, method)
        and not model.is_layered
        and cell_costs(mesh, order, some).sum() * some.step >= _COMPILED_FROM
    )


def build_operators(
    model: Model, order: int, method: Method, bores: OpenBores
) -> tuple[Operators, Floats]:
    """The operators, and Π_k f (cells, size(k)), which shares their work."""
    mesh, builder = model.mesh, _Builder(model, order, method, bores)
    layers: list[LayerCells] = []
    if model.is_layered:
        batches = layer_batches(model, order)
        layers = in_threads(builder.in_layers, batches, "Assembling")
        getters: list[Callable[[], CellResponse]] = [own.response for own in layers]
    elif builder.is_compiled:
        # The kernels hold only eight cells at once, so their batches can be larger.
        batches = cell_batches(mesh, order, numbers=BATCH_NUMBERS * (mesh.dimension - 1))
        share = kept_share(mesh.dimension, order, mesh.cell_count, *face_counts(mesh))
        plans = [(cells, i < share * len(batches)) for i, cells in enumerate(batches)]
        getters = in_threads(lambda plan: builder.by_kernels(*plan), plans, "Assembling")
    else:
        batches = cell_batches(mesh, order)
        getters = in_threads(builder.by_numpy, batches, "Assembling")
    responses = Responses(batches, getters)
    frames = Frames(mesh.geometry.cell_centroids, builder.axes)
    parts = order, responses, frames, builder.from_monomials
    return LayeredOperators(*parts, layers) if layers else Operators(*parts), builder.source


class _Builder:
    """Either form fills in a batch's bases and source, and returns what gets its response."""

    def __init__(self, model: Model, order: int, method: Method, bores: OpenBores) -> None:
        self._model, self._order, self._scheme, self._bores = model, order, SCHEMES[method], bores
        mesh = model.mesh
        count, dim, top = mesh.cell_count, mesh.dimension, space_size(mesh.dimension, order + 1)
        self.is_compiled = uses_kernels(model, order, method)
        self._moments = face_moments(mesh, order, self.is_compiled)
        self.axes, self.from_monomials = np.empty((count, dim, dim)), np.empty((count, top, top))
        self.source = np.zeros((count, space_size(dim, order)))

    def _data(self, cells: Ints, x: Floats) -> tuple[Floats, Floats]:
        K, f = self._model.conductivity_and_source(cells, x)
        return self._bores.put_into(K, cells), f

    def _degenerate(self, build: Callable[[Ints], object], cells: Ints) -> SolveError:
        if len(cells) > 1:  # find the culprit
            for half in np.array_split(cells, 2):
                build(half)
        number, place = (
            self._model.cell_numbers(cells)[0],
            self._model.mesh.cell_centroids[cells[0]],
        )
        return SolveError(
            f"cell {number} at {point_text(place)} is too "
            f"degenerate, or K varies too much in it, for order {self._order}"
        )

    def in_layers(self, cells: Ints) -> LayerCells:
        try:
            prisms = Prisms.of(self._model, self._order, self._moments, cells)
            K, f = self._data(cells, prisms.plan.rule.x)
            layer = LayerCells.of(prisms, K, self._scheme)
        except np.linalg.LinAlgError:
            raise self._degenerate(self.in_layers, cells) from None
        self.source[cells[:, None], with_power_of_z(self._order, 0)] = prisms.plan.project(f)
        self.axes[cells], self.from_monomials[cells] = prisms.bases()
        return layer

    def by_numpy(self, cells: Ints) -> Callable[[], CellResponse]:
        mesh = self._model.mesh
        try:
            batch = cell_batch(mesh, self._order, self._moments, cells)
            K, f = self._data(cells, batch.rule.x)
            matrices = self._scheme.response(batch, K)
        except np.linalg.LinAlgError:
            raise self._degenerate(self.by_numpy, cells) from None
        self.source[cells] = batch.project(f)
        self.axes[cells] = batch.basis.frames.axes
        self.from_monomials[cells] = batch.basis.from_monomials
        sides = sides_of(mesh, batch.faces, cells[:, None])
        response = CellResponse(cells, sides.astype(np.int32), *matrices)
        return lambda: response

    def by_kernels(self, cells: Ints, is_kept: bool) -> Callable[[], CellResponse]:
        """Where they fail, NumPy has a second try, and names the cell if it fails too."""
        from solver.method import compiled_cells

        mesh, order = self._model.mesh, self._order
        rule = compiled_cells.rule_on(mesh.simplices, cells, 2 * order + 2)
        K, f = self._data(cells, rule.x)
        centres = mesh.geometry.cell_centroids.take(cells, axis=0)
        means = compiled_cells.cell_means(rule, centres, order, K, f)
        if not np.isfinite(means.from_monomials[:, -1, -1]).all():
            return self.by_numpy(cells)
        self.axes[cells], self.from_monomials[cells] = means.axes, means.from_monomials
        self.source[cells], masses = means.source, means.masses

        def respond() -> CellResponse:
            inside = self.axes.take(cells, axis=0), self.from_monomials.take(cells, axis=0), masses
            sides, flux, fields = compiled_cells.response(mesh, order, self._moments, cells, inside)
            if not np.isfinite(flux[:, 0, 0]).all():
                return self.by_numpy(cells)()
            return CellResponse(cells, sides.astype(np.int32), flux, fields)

        if not is_kept:
            return respond
        response = respond()
        return lambda: response
