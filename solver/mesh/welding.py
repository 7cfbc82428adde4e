"""Merge points that are the same but for their numbers, or for rounding."""

import numpy as np

from solver.arrays import Floats, Ints, label_equal, lengths
from solver.errors import counted
from solver.mesh.draft import COLLAPSE, ROUNDED_SAME, Draft, rounding_step
from solver.mesh.geometry import edge_keys, loop_edges
from solver.mesh.graphs import connected_components, near_pairs


def weld(draft: Draft, exposed: Ints, cell_thickness: Floats) -> bool:
    """Merge the ends of vanishing edges, and the `exposed` points that coincide."""
    points = draft.points
    scale = draft.thickness_at_points(cell_thickness)
    suspects = np.flatnonzero(draft.survey.shapes.shortest_sides <= 2 * COLLAPSE * scale.max())
    edges = loop_edges(draft.loops.take(suspects))
    sizes = lengths(points.take(edges[:, 0], axis=0) - points.take(edges[:, 1], axis=0))
    pairs = edges[sizes <= np.minimum(COLLAPSE * scale[edges[:, 0]], draft.widest_seam)]
    if draft.may_sew:
        seams = _coincident(draft, exposed, scale)
        draft.is_sewn |= len(seams) > 0
        pairs = np.concatenate([pairs, seams])
    pairs = pairs[pairs[:, 0] != pairs[:, 1]]
    if not len(pairs):
        return False
    labels, first = label_equal(connected_components(pairs, len(points)))
    draft.welded = len(points) - len(first)
    draft.repairs.append(_welded_sentence(draft.welded))
    draft.renumber(labels)
    draft.points = points[first]
    draft.drop_repeated_vertices(announce=False)
    return True


def _coincident(draft: Draft, exposed: Ints, scale: Floats) -> Ints:
    """(n, 2): pairs of different points."""
    points = draft.points
    reach = np.clip(
        2 * rounding_step(points[exposed]),
        draft.least_slack * scale[exposed],
        ROUNDED_SAME * scale[exposed],
    ).clip(max=draft.widest_seam)
    # Exact copies go first: a crowd of them would make the pairs quadratic.
    _, first, copy_of = np.unique(
        points[exposed] + 0.0, axis=0, return_index=True, return_inverse=True
    )
    copies = np.column_stack([exposed, exposed[first][copy_of.ravel()]])
    np.minimum.at(reach, first[copy_of.ravel()], reach.copy())
    exposed, reach = exposed[first], reach[first]
    a, b = near_pairs(points[exposed], points[exposed], reach)
    close = (a < b) & (lengths(points[exposed[a]] - points[exposed[b]]) <= reach[b])
    pairs = np.column_stack([exposed[a[close]], exposed[b[close]]])
    if len(pairs):
        # A short edge is a feature, not a seam.
        same = np.arange(len(points))
        same[copies[:, 0]] = copies[:, 1]
        edges = same[loop_edges(draft.loops)]
        pairs = pairs[~np.isin(edge_keys(pairs, len(points)), edge_keys(edges, len(points)))]
        if len(copies) == len(exposed):
            pairs = _without_slit(draft, pairs, scale)
    return np.concatenate([copies[copies[:, 0] != copies[:, 1]], pairs])


def _without_slit(draft: Draft, pairs: Ints, scale: Floats) -> Ints:
    """Rounding leaves some copies equal and scatters the rest. A steady offset is a slit."""
    offsets = draft.points[pairs[:, 0]] - draft.points[pairs[:, 1]]
    sizes = lengths(offsets)
    if not len(pairs) or (sizes <= draft.least_slack * scale[pairs].min(axis=1)).any():
        return pairs
    if (np.abs(offsets @ offsets[0]) < 0.999 * sizes * sizes[0]).any():
        return pairs
    draft.repairs.append(f"Left a slit of width {sizes.max():.2g} open.")
    return pairs[:0]


def _welded_sentence(count: int) -> str:
    return f"Welded {counted(count, 'duplicate point')}."


def welding_note(draft: Draft, doubled_again: int) -> list[str]:
    """The draft's repairs, less the welds that a wall has undone, and with the way to keep all."""
    notes = list(draft.repairs)
    advice = "If that closed a crack, weld = false keeps its sides apart."
    if draft.welded:
        at = notes.index(_welded_sentence(draft.welded))
        count = draft.welded - doubled_again
        if count <= 0:
            del notes[at]
        else:
            notes[at] = (
                f"{_welded_sentence(count)} {advice}" if draft.is_sewn else _welded_sentence(count)
            )
    elif draft.is_sewn and not doubled_again:
        notes.append(f"Joined cells that touch but share no face. {advice}")
    return notes
