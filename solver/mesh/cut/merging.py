"""Merge pieces: those that one sector of a ring holds, and slivers into a neighbour."""

from dataclasses import replace

import numpy as np

from solver.arrays import Bools, Floats, Ints, cross_2d, dots, lengths, sum_by
from solver.mesh.cut.pieces import Firmness, Pieces, loops_of
from solver.mesh.cut.segments import mapped
from solver.mesh.graphs import connected_components

# By the firmness of the edge between them, a piece joins a larger one if it has less than this
# share of its area, or if it is this much more slender than the cell that it was cut from.
_SMALL = np.array([0.03, 3e-3, 1e-6, 0])
_SLENDER = np.array([0.25, 0.1, 4e-3, 0])
_LEAST_CONTACT = 0.15  # of a sliver's perimeter. Joined by its narrow end, it would be a tail
_ROUNDS = 3


def merged_across(pieces: Pieces, half_edges: Ints) -> Pieces:
    """Join the pieces on the two sides of some half-edges, wherever that gives a simple polygon."""
    half_edges = half_edges[pieces.across[half_edges] >= 0]
    if not len(half_edges):
        return pieces
    links = np.column_stack([pieces.piece[half_edges], pieces.across[half_edges]])
    is_linked = np.bincount(links.ravel(), minlength=pieces.count) > 0
    linked = pieces.among(is_linked)
    group = connected_components((np.cumsum(is_linked) - 1)[links], linked.count)
    trial, is_inner = _grouped(linked, group)

    is_unfit = trial.is_pinched()
    is_lost = is_inner & (linked.firmness[linked.edge] == Firmness.FIXED)
    is_unfit[group[linked.piece[is_lost]]] = True
    following = trial.following()
    corners, angles = trial.hollow_corners(following)
    is_unfit[trial.piece[corners[trial.is_bent_sliver(corners, angles)]]] = True
    loop = loops_of(following)
    piece_of_loop = np.zeros(loop.max(initial=-1) + 1, np.int64)
    piece_of_loop[loop] = trial.piece
    is_unfit |= np.bincount(piece_of_loop, minlength=trial.count) != 1

    stays = ~is_linked
    stays[is_linked] = is_unfit[group]
    return pieces.among(stays).joined(trial.among(~is_unfit))


def _grouped(pieces: Pieces, group: Ints) -> tuple[Pieces, Bools]:
    """Each group as one piece, of the cell that gave most of it; and the half-edges that went."""
    group = group.astype(np.int64)
    is_inner = (pieces.across >= 0) & (group[pieces.piece] == group[pieces.across])
    largest = np.full(group.max() + 1, -np.inf)
    np.maximum.at(largest, group, pieces.areas)
    is_largest = pieces.areas == largest[group]
    input_cell = np.zeros(len(largest), np.int64)
    input_cell[group[is_largest]] = pieces.input_cell[is_largest]
    joined = replace(pieces, piece=group[pieces.piece], input_cell=input_cell)
    return joined.only(~is_inner), is_inner


def without_slivers(
    pieces: Pieces, cell_areas: Floats, cell_perimeters: Floats, shrink: Floats
) -> Pieces:
    """A cell that was not cut is no sliver, however thin. Nor is one that `shrink` makes round."""
    cell_plumpness = cell_areas / cell_perimeters**2
    for _ in range(_ROUNDS):
        cell, areas, perimeters = pieces.input_cell, pieces.areas, pieces.perimeters
        shrunk = perimeters
        if not np.array_equal(shrink, np.eye(2)):
            shrunk = sum_by(pieces.piece, lengths(mapped(pieces.spans, shrink)), pieces.count)
        plumpness = areas / np.minimum(perimeters, shrunk) ** 2 / cell_plumpness[cell]
        sides = np.flatnonzero((areas < 0.9 * cell_areas[cell])[pieces.piece])
        own, other, sizes = pieces.piece[sides], pieces.across[sides], pieces.sizes[sides]
        firmness = pieces.firmness[pieces.edge[sides]]
        joins = (areas[own] < _SMALL[firmness] * areas[other]) | (
            plumpness[own] < _SLENDER[firmness]
        )
        joins &= (other >= 0) & (firmness != Firmness.FIXED) & (areas[own] <= areas[other])
        joins &= sizes > _LEAST_CONTACT * perimeters[own]
        chosen = np.flatnonzero(joins)
        chosen = chosen[np.lexsort((-sizes[chosen], firmness[chosen], own[chosen]))]
        chosen = chosen[np.unique(own[chosen], return_index=True)[1]]
        count, pieces = pieces.count, merged_across(pieces, sides[chosen])
        if pieces.count == count:
            break
    return pieces


def straightened(pieces: Pieces) -> Pieces:
    """Without the spare points that merging has left in the middle of a straight edge."""
    half_of = np.full(len(pieces.firmness), -1)
    half_of[pieces.edge] = np.arange(len(pieces.edge))
    one_half = half_of[half_of >= 0]
    ends = np.concatenate([pieces.start[one_half], pieces.end[one_half]])
    goes = pieces.is_spare & (np.bincount(ends, minlength=len(pieces.points)) == 2)

    # Each half-edge that arrives at such a point, and the one that goes on from it.
    arriving, leaving = np.flatnonzero(goes[pieces.end]), np.flatnonzero(goes[pieces.start])
    keys = pieces.piece * len(pieces.points)
    arriving = arriving[np.argsort(keys[arriving] + pieces.end[arriving])]
    leaving = leaving[np.argsort(keys[leaving] + pieces.start[leaving])]
    before, after = pieces.spans.take(arriving, axis=0), pieces.spans.take(leaving, axis=0)
    links = np.column_stack([pieces.edge[arriving], pieces.edge[leaving]])
    is_straight = np.abs(cross_2d(before, after)) <= 1e-9 * dots(before, after)
    is_straight &= pieces.input_face[links[:, 0]] == pieces.input_face[links[:, 1]]
    goes[pieces.end[arriving[~is_straight]]] = False

    runs_on = goes[pieces.end[arriving]]
    arriving, links = arriving[runs_on], links[runs_on]
    last = np.arange(len(pieces.edge))
    last[arriving] = leaving[runs_on]
    while goes[pieces.end[last[arriving]]].any():
        last[arriving] = last[last[arriving]]
    run = connected_components(links, len(pieces.firmness))
    edge_of_run = np.zeros(run.max() + 1, np.int64)
    edge_of_run[run[::-1]] = np.arange(len(run))[::-1]
    edge = edge_of_run[run[pieces.edge]]
    return replace(pieces, end=pieces.end[last], edge=edge).only(~goes[pieces.start])
