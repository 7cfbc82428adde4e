"""Ground that can run dry: its data at the quadrature points, and how sharply it dries."""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from solver.arrays import Bools, Floats
from solver.method.cells import CellBatch
from solver.method.polynomials import monomials
from solver.problem.model import Model


@dataclass(frozen=True, eq=False)
class Ground:
    """What a batch that can run dry needs at its quadrature points."""

    phi: Floats  # (cells, size(k + 1), points)
    weights: Floats  # (cells, points)
    base: Floats  # (cells, points or 1), like the next three
    most: Floats
    storage: Floats
    specific_yield: Floats
    dimension: int
    is_plan: bool
    is_open: Bools  # (cells,): bores, which conduct whatever their pressure
    is_confined: Bools  # (cells, 1)
    of_polynomial: Floats  # (cells, outflows, dim x size(k)): the outflows of a velocity

    @classmethod
    def of(cls, model: Model, batch: CellBatch, sources: int, is_storing: Bools) -> Self:
        assert model.strata is not None
        cells, x, size = batch.cells, batch.rule.x, batch.size(batch.order)
        m = monomials(batch.basis.frames.local(x[: batch.dim]), batch.order + 1).transpose(1, 0, 2)
        normals = batch.per_moment(batch.face_measures[..., None] * batch.normals)
        flux = normals[..., None] * batch.traces[:, :, None, :size]
        slopes = np.einsum(
            "cad,caij->cjdi",
            batch.basis.frames.axes,
            batch.basis.local_derivatives()[:, :, :size, :sources],
        )
        outflows = np.concatenate([flux, batch.measures[:, None, None, None] * slopes], axis=1)
        base, most = model.strata.heights(model.scope, cells, x)
        storage, specific_yield = model.capacities(cells, x) * is_storing[cells, None]
        return cls(
            batch.basis.from_monomials @ m,
            batch.rule.weights,
            base,
            most,
            storage,
            specific_yield * ~model.strata.is_confined[cells, None],
            batch.dim,
            model.strata.is_plan,
            np.isin(cells, model.bore_cells),
            model.strata.is_confined[cells, None],
            outflows.reshape(len(cells), -1, batch.dim * size),
        )

    def values(self, coefficients: Floats) -> Floats:
        """(cells, n, points) from (cells, n, size)."""
        return coefficients @ self.phi[:, : coefficients.shape[2]]

    def project(self, values: Floats, size: int) -> Floats:
        """(cells, n, size) from (cells, n, points)."""
        return (values * self.weights[:, None]) @ self.phi[:, :size].mT

    def storing(self, depth: Floats, share: Floats, size: int) -> Floats:
        """(cells, size, points): what is stored, times each φ.

        A water table's store is spread evenly over its cell. Its higher moments would tie the
        pressure to shapes that no polynomial has.
        """
        drained = self.specific_yield * share
        if self.is_plan:
            return (self.storage * depth + drained)[:, None] * self.phi[:, :size]
        values = (self.storage * depth)[:, None] * self.phi[:, :size]
        values[:, 0] += drained
        return values


@dataclass(frozen=True, eq=False)
class Drying:
    """The settings of the wet share, for the whole mesh."""

    fringe: Floats  # (cells,)
    in_bores: float  # their share
    is_all_wet: bool = False  # all cells take that share, as a first guess


@dataclass(frozen=True, eq=False)
class Sharpness:
    """The fringes that are sought, and the widest that make sense."""

    drying: Drying
    widest: Floats  # (cells,)

    def widened(self, factor: float) -> Drying:
        if factor == 1:
            return self.drying
        fringe = self.drying.fringe
        return replace(self.drying, fringe=np.clip(self.widest, fringe, factor * fringe))
