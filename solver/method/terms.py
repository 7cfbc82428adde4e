"""Linear terms: the one form in which all but Darcy's law enters the system.

A leaky boundary, a river and a wall are terms on traces. A lake, or storage in a step of time,
is a term on cells.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from solver.arrays import Floats, Ints


@dataclass(frozen=True, eq=False)
class LinearTerm:
    """An outflow of `matrix (p - reference) - load`, at each of n places.

    A place couples some traces, or is one cell. Then p is their pressures' coefficients, one after
    another, and the outflow is integrated against their bases.
    """

    is_on_cells: bool
    places: Ints  # (n, traces to a place), or (n, 1) cells, of which none comes twice
    matrix: Floats | None = None  # (n, size, size), symmetric and positive semi-definite
    reference: Floats | None = None  # (n, size). Only a term with one holds the pressure's level
    load: Floats | None = None  # (n, size)

    @property
    def is_link(self) -> bool:
        """Whether it only carries flow from some traces to others."""
        return self.places.shape[1] > 1 and self.matrix is not None and self.reference is None

    def linear_outflow(self, pressure: Floats, is_change: bool) -> Floats:
        """(n, traces to a place, moments), for `pressure` (traces, moments), without the load.

        The reference is taken off first, so that a high datum costs no digits. Without one, a
        constant drives no flow between traces, so the first one's mean is taken off.
        """
        assert self.matrix is not None
        local = pressure[self.places]
        if self.is_link:
            local[:, :, 0] -= local[:, :1, 0].copy()
        local = local.reshape(self.matrix.shape[:2])
        if self.reference is not None and not is_change:
            local = local - self.reference
        outflow = np.einsum("nij,nj->ni", self.matrix, local)
        return np.asarray(outflow.reshape(*self.places.shape, pressure.shape[1]))


@dataclass(frozen=True, eq=False, kw_only=True)
class FlooredTerm(LinearTerm):
    """An outflow of conductance (p - outside) at the quadrature points of each place, with p kept
    between a floor and a ceiling. As a linear term, it is what that comes to between them.
    """

    basis: Floats  # (n, size, points)
    weights: Floats  # (n, points): of the quadrature, times the measure and the conductance
    floor: Floats  # (n, points)
    outside: Floats  # (n, points)
    ceiling: Floats | None = None  # (n, points)

    def softened(self, most: Floats) -> Self:
        """With each place's whole conductance cut down to at `most` (n,).

        Its floor sinks, so that a river that perches loses as much as before. Its ceiling rises.
        """
        share = np.minimum(most / self.weights.sum(axis=1), 1)[:, None]
        floor = self.outside - np.minimum(self.outside - self.floor, 1e200) / share
        floor, ceiling = np.where(share < 1, floor, self.floor), self.ceiling
        if ceiling is not None:
            ceiling = np.where(share < 1, self.outside + (ceiling - self.outside) / share, ceiling)
        return replace(self, weights=share * self.weights, floor=floor, ceiling=ceiling)

    def _at_points(self, pressure: Floats) -> Floats:
        return np.asarray(np.einsum("ni,niq->nq", pressure[:, : self.basis.shape[1]], self.basis))

    def outflow(self, pressure: Floats) -> Floats:
        """(n, size), for the coefficients of each place's pressure."""
        drive = np.clip(self._at_points(pressure), self.floor, self.ceiling) - self.outside
        return np.asarray(np.einsum("niq,nq->ni", self.basis, self.weights * drive))

    def slope(self, pressure: Floats) -> Floats:
        """(n, size, size). A trace of it is left beyond them, or it could be singular."""
        values = self._at_points(pressure)
        is_between = values == np.clip(values, self.floor, self.ceiling)
        weights = self.weights * np.where(is_between, 1, 1e-15)
        return (self.basis * weights[:, None]) @ self.basis.mT


@dataclass(frozen=True, eq=False, kw_only=True)
class WettedTerm(LinearTerm):
    """One that is multiplied by the wet share of some cells, at the first trace of each place."""

    cells: Ints  # (n,)


def spring(pairs: Ints, mass: Floats) -> LinearTerm:
    """A flow of `mass` times their difference, between the traces of `pairs` (n, 2)."""
    return LinearTerm(False, pairs, np.block([[mass, -mass], [-mass, mass]]))


def matrix_fingerprint(terms: Sequence[LinearTerm]) -> list[tuple[bool, bytes, bytes]]:
    """Equal for terms that add the same to the system's matrix."""
    return [
        (term.is_on_cells, term.places.tobytes(), term.matrix.tobytes())
        for term in terms
        if term.matrix is not None
    ]
