"""Merge pieces: those that one sector of a ring holds, and slivers into a neighbour."""

from dataclasses import replace

import numpy as np

from solver.arrays import Bools, Floats, Ints, cross_2d, dots, lengths, sum_by
from solver.mesh.cut.pieces import Firmness, Pieces, loops_of
from solver.mesh.graphs import connected_components

# By the firmness of the edge between them, a piece joins a larger one if it has less than this
# share of its area, or if it is this much more slender than the cell that it was cut from.
_SMALL = np.array([0.03, 3e-3, 1e-6, 0])
_SLENDER = np.array([0.25, 0.1, 4e-3, 0])
_LEAST_CONTACT = 0.15  # of a sliver's perimeter. Joined by its narrow end, it would be a tail
_ROUNDS = 3


def merged_across(pieces: Pieces, half_edges: Bools) -> Pieces:
    """Join the pieces on the two sides of some half-edges, wherever that gives a simple polygon."""
    links = np.column_stack([pieces.piece, pieces.across])[half_edges & (pieces.across >= 0)]
    if not len(links):
        return pieces
    group = connected_components(links, pieces.count)
    trial, is_inner = _grouped(pieces, group)
    is_unfit = trial.is_pinched()
    is_unfit[group[pieces.piece[is_inner & (pieces.firmness[pieces.edge] == Firmness.FIXED)]]] = (
        True
    )
    following = trial.following()
    is_merged = np.bincount(group) > 1
    is_unfit[trial.piece[trial.is_bent_sliver(following) & is_merged[trial.piece]]] = True
    loops = np.unique(loops_of(following), return_index=True)[1]
    is_unfit |= np.bincount(trial.piece[loops], minlength=trial.count) != 1
    if not is_unfit.any():
        return trial
    return _grouped(
        pieces, connected_components(links[~is_unfit[group[links[:, 0]]]], pieces.count)
    )[0]


def _grouped(pieces: Pieces, group: Ints) -> tuple[Pieces, Bools]:
    """Each group as one piece, of the cell that gave most of it; and the half-edges that went."""
    group = group.astype(np.int64)
    is_inner = (pieces.across >= 0) & (group[pieces.piece] == group[pieces.across])
    by_area = np.argsort(pieces.areas, kind="stable")
    input_cell = np.zeros(group.max() + 1, np.int64)
    input_cell[group[by_area]] = pieces.input_cell[by_area]
    joined = replace(pieces, piece=group[pieces.piece], input_cell=input_cell)
    return joined.only(~is_inner), is_inner


def without_slivers(
    pieces: Pieces, cell_areas: Floats, cell_perimeters: Floats, shrink: Floats
) -> Pieces:
    """A cell that was not cut is no sliver, however thin. Nor is one that `shrink` makes round."""
    for _ in range(_ROUNDS):
        own, other, cell = pieces.piece, pieces.across, pieces.input_cell
        areas, perimeters, sizes = pieces.areas, pieces.perimeters, lengths(pieces.spans)
        shrunk = sum_by(own, lengths(pieces.spans @ shrink), pieces.count)
        plumpness = (
            areas
            / np.minimum(perimeters, shrunk) ** 2
            / (cell_areas[cell] / cell_perimeters[cell] ** 2)
        )
        firmness = pieces.firmness[pieces.edge]
        joins = (areas[own] < _SMALL[firmness] * areas[other]) | (
            plumpness[own] < _SLENDER[firmness]
        )
        joins &= (other >= 0) & (firmness != Firmness.FIXED) & (areas[own] <= areas[other])
        joins &= (areas < 0.9 * cell_areas[cell])[own] & (sizes > _LEAST_CONTACT * perimeters[own])
        chosen = np.flatnonzero(joins)
        chosen = chosen[np.lexsort((-sizes[chosen], firmness[chosen], own[chosen]))]
        joins[:] = False
        joins[chosen[np.unique(own[chosen], return_index=True)[1]]] = True
        count, pieces = pieces.count, merged_across(pieces, joins)
        if pieces.count == count:
            break
    return pieces


def straightened(pieces: Pieces, is_spare: Bools) -> Pieces:
    """Without the `is_spare` points that merging has left in the middle of a straight edge."""
    one_half = np.unique(pieces.edge, return_index=True)[1]
    ends = np.concatenate([pieces.start[one_half], pieces.end[one_half]])
    following, spans = pieces.following(), pieces.spans
    is_straight = np.abs(cross_2d(spans, spans[following])) <= 1e-9 * dots(spans, spans[following])
    is_straight &= pieces.input_face[pieces.edge] == pieces.input_face[pieces.edge[following]]
    goes = is_spare & (np.bincount(ends, minlength=len(is_spare)) == 2)
    goes[pieces.end[~is_straight]] = False

    runs_on = goes[pieces.end]
    links = np.column_stack([pieces.edge, pieces.edge[following]])[runs_on]
    run = connected_components(links, len(pieces.firmness))
    last = np.where(runs_on, following, np.arange(len(following)))
    while runs_on[last].any():
        last = last[last]
    edge = np.unique(run, return_index=True)[1][run[pieces.edge]]
    return replace(pieces, end=pieces.end[last], edge=edge).only(~goes[pieces.start])
