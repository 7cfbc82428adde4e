"""Monomials, graded by degree, and piecewise polynomials on a mesh."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cache
from itertools import combinations_with_replacement
from math import comb

import numpy as np

from solver.arrays import Floats, Ints


def space_size(dim: int, degree: int) -> int:
    """The dimension of the polynomials up to `degree`; none for degree -1."""
    return comb(degree + dim, dim) if degree >= 0 else 0


@cache
def _factors(dim: int, degree: int) -> dict[tuple[int, ...], int]:
    """The position of each monomial, by the axes that it multiplies: x²y is (0, 0, 1)."""
    products = (s for n in range(degree + 1) for s in combinations_with_replacement(range(dim), n))
    return {axes: position for position, axes in enumerate(products)}


def monomials(x: Floats, degree: int) -> Floats:
    """(monomials, ...) at x (dim, ...)."""
    positions = _factors(len(x), degree)
    values = np.empty((len(positions), *x.shape[1:]))
    values[0] = 1
    for axes, position in positions.items():
        if axes:
            np.multiply(values[positions[axes[:-1]]], x[axes[-1]], out=values[position])
    return values


@cache
def monomial_derivatives(dim: int, degree: int) -> Floats:
    """(dim, monomials, monomials of one degree less): ∂_d m_i = Σ_j D[d, i, j] m_j."""
    positions = _factors(dim, degree)
    D = np.zeros((dim, len(positions), space_size(dim, degree - 1)))
    for axes, position in positions.items():
        for i, axis in enumerate(axes):
            D[axis, position, positions[axes[:i] + axes[i + 1 :]]] += 1
    return D


@dataclass(frozen=True, eq=False)
class Frames:
    """Each region's own coordinates, ξ = axes (x - centre), in which it has unit covariance.

    Monomials in ξ are as well conditioned on a long, thin cell as on a round one.
    """

    centres: Floats  # (regions, dim)
    axes: Floats  # (regions, the region's dimension, dim)

    def take(self, regions: Ints) -> Frames:
        return Frames(self.centres.take(regions, axis=0), self.axes.take(regions, axis=0))

    def local(self, x: Floats) -> Floats:
        """ξ (its dimension, regions, points) at x (dim, regions, points)."""
        arms = x - self.centres.T[..., None]
        xi = np.empty((self.axes.shape[1], *x.shape[1:]))
        np.matmul(self.axes, arms.transpose(1, 0, 2), out=xi.transpose(1, 0, 2))
        return xi


@dataclass(frozen=True, eq=False)
class PiecewisePolynomial:
    frames: Frames
    degree: int
    coefficients: Floats  # (cells, components, monomials in ξ)

    def on(self, cells: Ints, x: Floats) -> Floats:
        """(components, cells, points) at x (dim, cells, points), relative to the mesh's origin."""
        values = monomials(self.frames.take(cells).local(x), self.degree)
        return (self.coefficients[cells] @ values.transpose(1, 0, 2)).transpose(1, 0, 2)

    def at(self, cells: Ints, points: Floats) -> Floats:
        """(n, components) at points (n, dim), each in its own cell."""
        values = np.empty((len(cells), self.coefficients.shape[1]))
        step = max(1, 2**20 // self.coefficients[0].size)
        for start in range(0, len(cells), step):
            some = slice(start, start + step)
            frames = self.frames.take(cells[some])
            xi = np.einsum("nad,nd->an", frames.axes, points[some] - frames.centres)
            coefficients = self.coefficients.take(cells[some], axis=0)
            values[some] = np.einsum("ncm,mn->nc", coefficients, monomials(xi, self.degree))
        return values

    def gradient(self) -> PiecewisePolynomial:
        """Of a field with one component."""
        D = monomial_derivatives(self.frames.axes.shape[1], self.degree)
        in_xi = np.einsum("ci,aij->caj", self.coefficients[:, 0], D, optimize=True)
        return PiecewisePolynomial(self.frames, self.degree - 1, self.frames.axes.mT @ in_xi)


def monomial_powers(dim: int, degree: int) -> Ints:
    """(monomials, dim): the power of each coordinate."""
    return np.array([[axes.count(axis) for axis in range(dim)] for axes in _factors(dim, degree)])


def monomial_recurrence(dim: int, degree: int) -> Ints:
    """(monomials, 2): each but the first is an earlier one, times a coordinate."""
    positions = _factors(dim, degree)
    return np.array([(positions[axes[:-1]], axes[-1]) if axes else (0, 0) for axes in positions])


def monomial_products(dim: int, degree: int) -> Ints:
    """(monomials, monomials): the position of each product among those to twice the degree."""
    own, positions = _factors(dim, degree), _factors(dim, 2 * degree)
    return np.array([[positions[tuple(sorted(a + b))] for b in own] for a in own])
