"""Take the swirl out of a balanced flux in slender cells, such as the rings round a long screen.

`equilibrate` corrects the velocity as if each simplex were regular. In a slender cell that drives
water along the cell, faster than the correction itself by the cell's length over its width. So
there the flux gets the correction that is truly least: a field with no divergence and no flux
through the cell's faces is added, to bring it nearest to the velocity in L².
"""

from dataclasses import dataclass
from functools import cache

import numpy as np
from scipy.linalg import null_space

from solver.analysis.reference import fit, lagrange, on_face, reference_monomials, to_rule
from solver.analysis.submesh import SimplexBatch, submesh
from solver.arrays import Floats, Ints, hash64, label_equal
from solver.mesh.mesh import Mesh
from solver.method.polynomials import monomial_derivatives, space_size
from solver.method.quadrature import simplex_rule

_SLENDER = 3.0  # a cell's greatest width over its next
_LEAK_ALLOWED = 1e-9  # of a cell's flux: a correction that rounding spoils by more is dropped
_NUMBERS_AT_ONCE = 2**22


@dataclass(frozen=True, eq=False)
class _Swirls:
    """A basis of the fields of degree k with no divergence on the reference simplex, as w."""

    fields: Floats  # (swirls, dim, monomials of degree k)
    products: Floats  # (dim, dim, swirls, swirls): the means of w_a w_b
    traces: Floats  # (sides x nodes, swirls): the outward flux at the nodes of each side
    counts: Ints  # (sides x nodes, dim + 1): a node's weights on the corners, zero off its side
    weightiest: int  # the node of a side that counts most towards its total flux


@cache
def _swirls(dim: int, order: int) -> _Swirls:
    points, weights = simplex_rule(dim, 2 * order + 1)
    size = space_size(dim, order)
    divergence = monomial_derivatives(dim, order + 1)[:, :size].reshape(dim * size, -1)
    fields = null_space(divergence.T).T.reshape(-1, dim, size)
    values = fields @ reference_monomials(points, order) * np.sqrt(weights)
    triangle = np.linalg.qr(values.reshape(len(fields), -1).T)[1]
    fields = np.linalg.solve(triangle.T, fields.reshape(len(fields), -1)).reshape(fields.shape)
    values = fields @ reference_monomials(points, order)

    # Nodes inside the side, which all orderings of its corners share.
    counts = lagrange(dim - 1, order).counts + 1 if order else np.ones((1, dim), np.int64)
    nodes = counts.T / (order + dim)
    outward = np.concatenate([fields.sum(axis=1, keepdims=True), -fields], axis=1)
    traces = [
        outward[:, side] @ reference_monomials(on_face(nodes, side), order)
        for side in range(dim + 1)
    ]
    side_points, side_weights = simplex_rule(dim - 1, order + 1)
    interpolation = fit(nodes, np.ones(len(counts)), order)
    return _Swirls(
        fields,
        np.einsum("iaq,jbq,q->abij", values, values, weights),
        np.concatenate(traces, axis=1).T,
        np.concatenate([np.insert(counts, side, 0, axis=1) for side in range(dim + 1)]),
        int((interpolation @ reference_monomials(side_points, order) @ side_weights).argmax()),
    )


def remove_swirl(mesh: Mesh, batch: SimplexBatch, order: int, velocity: Floats, w: Floats) -> None:
    """Change `w` (n, dim, monomials). `velocity` (dim, nodes, n) is at the nodes of the order."""
    dim, swirls = mesh.dimension, _swirls(mesh.dimension, order)
    corners = batch.corners.reshape(dim, len(batch.cells), -1).transpose(1, 0, 2)
    arms = corners - corners.mean(axis=2, keepdims=True)
    spreads = np.linalg.eigvalsh(arms @ arms.mT)
    is_slender = spreads[:, -1] > _SLENDER**2 * spreads[:, -2]
    slender = np.flatnonzero(is_slender & ~submesh(mesh).unsplit[batch.cells])
    if not len(slender):
        return
    degree = max(2 * order, 1)
    points, weights = simplex_rule(dim, degree)
    pulled = to_rule(dim, order, degree) @ batch.pull(velocity)
    misfit = w @ reference_monomials(points, order + 1) - pulled.transpose(2, 0, 1)
    tests = swirls.fields @ reference_monomials(points, order) * weights
    edges = batch.edges.transpose(2, 0, 1)
    metric = edges.mT @ edges / batch.measures[:, None, None]

    by_cell = np.arange(len(batch.simplices)).reshape(len(batch.cells), -1)
    numbers = len(slender) * (by_cell.shape[1] * len(swirls.traces)) ** 2
    for some in np.array_split(slender, min(len(slender), 1 + numbers // _NUMBERS_AT_ONCE)):
        at = by_cell[some]
        mass = np.tensordot(metric[at], swirls.products, 2)
        load = -np.tensordot(metric[at] @ misfit[at], tests, ((2, 3), (1, 2)))
        nodes = _node_numbers(mesh.simplices.corners[batch.simplices[at]], swirls.counts)
        amounts = _least_energy(swirls, mass, load, nodes, np.abs(w[at]).max(axis=(1, 2, 3)))
        w[at, :, : swirls.fields.shape[2]] += np.tensordot(amounts, swirls.fields, 1)


def _node_numbers(corners: Ints, counts: Ints) -> Ints:
    """(cells, simplices, sides x nodes), from 0 in each cell. Two sides that meet share theirs."""
    keys = hash64(corners) @ counts.T.astype(np.uint64)
    keys += hash64(-1 - np.arange(len(corners)))[:, None, None]
    labels = label_equal(keys.ravel())[0].reshape(keys.shape)
    return np.asarray(labels - labels[:, :1, :1])


def _least_energy(swirls: _Swirls, mass: Floats, load: Floats, nodes: Ints, flux: Floats) -> Floats:
    """The amounts a (cells, simplices, swirls) with the least a·mass a - 2 load·a, among those
    whose outward fluxes add up to zero at each node. `flux` (cells,) is a scale for the leak.
    """
    count, size = len(nodes), int(nodes.max()) + 1
    rows = np.arange(count)[:, None, None] * size + nodes

    def leaks(amounts: Floats) -> Floats:
        own = (amounts @ swirls.traces.T).ravel()
        return np.asarray(np.bincount(rows.ravel(), own, count * size).reshape(count, size), float)

    inverse = np.linalg.pinv(mass, rcond=1e-15, hermitian=True)
    responses = inverse @ swirls.traces.T
    entries = (rows[..., None] * size + nodes[..., None, :]).ravel()
    system = np.bincount(entries, (swirls.traces @ responses).ravel(), count * size**2)
    system = system.reshape(count, size, size)
    # The fluxes add up to zero by themselves, so one condition is spare.
    diagonal = np.einsum("cii->ci", system)  # a view
    diagonal[:, swirls.weightiest] *= 2
    diagonal[diagonal == 0] = 1  # of the nodes that only other cells have

    amounts = (inverse @ load[..., None])[..., 0]
    for _ in range(2):  # the second mends the rounding of the first
        multipliers = np.linalg.solve(system, leaks(amounts)[..., None]).ravel()
        amounts -= (responses @ multipliers[rows][..., None])[..., 0]
    is_tight = np.abs(leaks(amounts)).max(axis=1) <= _LEAK_ALLOWED * flux
    return np.asarray(amounts * np.reshape(is_tight, (-1, 1, 1)))
